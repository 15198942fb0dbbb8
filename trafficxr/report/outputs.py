"""Writing an analysis to a folder."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from trafficxr.io.atomic import replacing
from trafficxr.io.targets import check_replaceable
from trafficxr.report.analysis import Analysis
from trafficxr.report.figures import figure_files
from trafficxr.report.page import render

_DATASETS = ("diagram", "forecast", "scores")
_LANES = "lanes.nc"


def check_folder(folder: Path, source: Path) -> None:
    """Refuse before the work if a result would replace something that is none."""
    names = (*(f"{name}.nc" for name in _DATASETS), _LANES, "report.html")
    check_names(folder, names, [source])


def check_names(folder: Path, names: Iterable[str], sources: Sequence[Path]) -> None:
    """Pictures and pages of these names may be the user's own; a damaged .nc is not."""
    for name in names:
        check_replaceable(folder / name, *sources, by_name=name.endswith(".nc"))


def write(analysis: Analysis, folder: Path, source: Path) -> list[str]:
    """Write the analysis of trajectories."""
    figures = figure_files(analysis)
    datasets = {f"{name}.nc": getattr(analysis, name) for name in _DATASETS}
    if not isinstance(analysis.lanes, str) and analysis.lanes.run is not None:
        datasets[_LANES] = analysis.lanes.run
    page = render(analysis, figures, source.name)
    return write_files(folder, datasets, figures, page, [source])


def write_files(
    folder: Path,
    datasets: dict[str, xr.Dataset],
    figures: dict[str, bytes],
    page: str,
    sources: Sequence[Path],
) -> list[str]:
    """Write every file, or none if one fails. Return their names."""
    files = {f"{name}.png": png for name, png in figures.items()}
    files["report.html"] = page.encode(errors="replace")
    check_names(folder, [*datasets, *files], sources)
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
