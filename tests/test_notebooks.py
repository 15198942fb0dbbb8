from pathlib import Path

import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def pictures(notebook):
    """How many each cell shows."""
    return [
        sum("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
        for cell in notebook.cells
    ]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_stored_with_small_pictures(path, monkeypatch):
    """After a change, run docs/refresh_notebooks.py."""
    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    assert any(stored)
    assert path.stat().st_size < 500_000
    monkeypatch.delenv("MPLBACKEND", raising=False)
    nbclient.execute(notebook, cwd=str(FOLDER), timeout=600)
    assert pictures(notebook) == stored
