"""Writing an analysis to a folder."""

from contextlib import ExitStack
from pathlib import Path

from trafficxr.io.atomic import replacing
from trafficxr.io.targets import check_replaceable
from trafficxr.report.analysis import Analysis
from trafficxr.report.figures import figure_files
from trafficxr.report.page import render

_DATASETS = ("diagram", "forecast", "scores")
_LANES = "lanes.nc"


def check_folder(folder: Path, source: Path) -> None:
    """Refuse before the work if a result would replace something that is none."""
    for name in (*(f"{name}.nc" for name in _DATASETS), _LANES, "report.html"):
        _check(folder / name, source)


def _check(target: Path, source: Path) -> None:
    # Pictures and pages of these names may be the user's own; a damaged .nc is not.
    check_replaceable(target, source, by_name=target.suffix == ".nc")


def write(analysis: Analysis, folder: Path, source: Path) -> list[str]:
    """Write every file, or none if one fails. Return their names."""
    figures = figure_files(analysis)
    datasets = {f"{name}.nc": getattr(analysis, name) for name in _DATASETS}
    if not isinstance(analysis.lanes, str) and analysis.lanes.run is not None:
        datasets[_LANES] = analysis.lanes.run
    files = {f"{name}.png": png for name, png in figures.items()}
    page = render(analysis, figures, source.name)
    files["report.html"] = page.encode(errors="replace")
    for name in (*datasets, *files):
        _check(folder / name, source)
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
