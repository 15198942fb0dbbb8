"""Run the notebooks, and store their outputs small enough to live in the repository.

python docs/refresh_notebooks.py [NOTEBOOK ...]
"""

import base64
import io
import re
import sys
from pathlib import Path

import nbclient
import nbformat
from PIL import Image

FOLDER = Path(__file__).parents[1] / "notebooks"
SETUP = """
import xarray
xarray.set_options(display_style="text")
%config InlineBackend.print_figure_kwargs = {"dpi": 80, "bbox_inches": "tight"}
"""
FRAME = re.compile(r'"data:image/png;base64,([^"]+)"')


def picture(text):
    decoded = base64.b64decode(text.replace("\\", ""))
    image = Image.open(io.BytesIO(decoded)).convert("RGB")
    # The default method drops rare colours, such as the ends of a colour bar.
    return image.quantize(256, Image.Quantize.FASTOCTREE)


def encoded(image, kind, **options):
    buffer = io.BytesIO()
    image.save(buffer, kind, optimize=True, **options)
    return base64.b64encode(buffer.getvalue()).decode()


def shrink(data):
    """Give pictures a palette, and turn an animation's player into a GIF."""
    if "image/png" in data:
        data["image/png"] = encoded(picture(data["image/png"]), "png")
    elif frames := FRAME.findall(data.get("text/html", "")):
        first, *others = map(picture, frames[::2])
        film = encoded(
            first, "gif", save_all=True, append_images=others, duration=300, loop=0
        )
        data.clear()
        data.update({"image/gif": film, "text/plain": "<Animation>"})


def refresh(path):
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(SETUP))
    nbclient.execute(notebook, cwd=str(FOLDER), timeout=600, record_timing=False)
    del notebook.cells[0]
    notebook.metadata = metadata
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for count, cell in enumerate(code, 1):
        cell.execution_count = count
        # Progress bars and warnings tell of this machine.
        cell.outputs = [out for out in cell.outputs if out.get("name") != "stderr"]
        for output in cell.outputs:
            shrink(output.get("data", {}))
            if "execution_count" in output:
                output.execution_count = count
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(FOLDER.glob("*.ipynb")):
        refresh(Path(name))
