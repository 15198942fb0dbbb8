"""Writing an analysis to a folder."""

from contextlib import ExitStack
from pathlib import Path

from trafficxr.io.atomic import replacing
from trafficxr.report.analysis import Analysis
from trafficxr.report.figures import figure_files
from trafficxr.report.page import render


def write(analysis: Analysis, folder: Path, source: str) -> list[str]:
    """Write every file, or none if one fails. Return their names."""
    figures = figure_files(analysis)
    datasets = {
        "diagram.nc": analysis.diagram,
        "forecast.nc": analysis.forecast,
        "scores.nc": analysis.scores,
    }
    files = {f"{name}.png": png for name, png in figures.items()}
    files["report.html"] = render(analysis, figures, source).encode(errors="replace")
    folder.mkdir(parents=True, exist_ok=True)
    # The renames wait until the last file is written.
    with ExitStack() as stack:
        for name, ds in datasets.items():
            path = stack.enter_context(replacing(folder / name))
            try:
                ds.to_netcdf(path)
            except RuntimeError as error:  # How netCDF4 reports a full disk.
                raise OSError(f"Cannot write {folder / name}: {error}") from error
        for name, content in files.items():
            stack.enter_context(replacing(folder / name)).write_bytes(content)
    return [*datasets, *files]
