"""Which files a source stands for, and which of them hold measurements."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from trafficxr import schema
from trafficxr.errors import InputError
from trafficxr.io.detectors import clearinghouse, names, pems, plain, sumo
from trafficxr.io.detectors.loading import open_any
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.formats.plain import NAMES as TRAJECTORY_NAMES
from trafficxr.io.journal import Journal
from trafficxr.io.netcdf import is_saved_dataset, open_dataset
from trafficxr.io.tables.opening import is_xml
from trafficxr.io.tables.source import Source
from trafficxr.io.tables.table import Table
from trafficxr.io.tables.xml import elements

_DATA = re.compile(
    r"(?i)\.(csv|tsv|txt|dat|xml|parquet|xlsx|xlsb|xls|ods|zip|gz|bz2|xz)$"
)
_ASIDE = re.compile(r"(?i)^([.~]|readme|licen[cs]e|copying|notice|changelog)")
_STATIONS = re.compile(r"(?i)meta|station|detector|sensor|location|position|site")
_OF_VEHICLES = {
    key
    for role in ("vehicle", "y", "north", "frame")
    for key in TRAJECTORY_NAMES[role].split()
} - {"id"}


def expand(source: Any, stations: Any, options: DetectorOptions) -> tuple[list, Any]:
    """The paths and DataFrames to read, and the station table, given or among them."""
    found: list[Any] = []
    for item in source if isinstance(source, list | tuple | Iterator) else [source]:
        if isinstance(item, str | os.PathLike):
            found += _paths(Path(item).expanduser(), options)
        elif isinstance(item, dict) or hasattr(item, "columns"):
            found.append(item)
        else:
            raise InputError(
                "Give a path, a pattern, a DataFrame or a list of them, not "
                f"{type(item).__name__}."
            )
    found = list({f if isinstance(f, Path) else id(f): f for f in found}.values())
    if not found:
        raise InputError("The list of detector files is empty. Check the pattern.")
    paths = [item for item in found if isinstance(item, Path)]
    tables = [p for p in paths if len(found) > 1 and _is_station_table(p, options)]
    given = stations if isinstance(stations, list | tuple) else [stations]
    aside = {Path(p).resolve() for p in [*tables, *given] if isinstance(p, str | Path)}
    data = [f for f in found if not (isinstance(f, Path) and f.resolve() in aside)]
    return data or found, (tables or None) if stations is None else stations


def holds_detectors(paths: Any) -> bool:
    """Whether a path, a folder, a pattern or a list of them is for `read_detectors`.

    It looks at the top of the first file alone. What cannot be opened gives False.
    """
    options = DetectorOptions()
    with suppress(InputError, OSError):
        first = expand(paths, None, options)[0][0]
        if is_saved_dataset(first):
            with open_dataset(first, chunks={}) as ds:
                return schema.kind_of(ds) == "detectors"
        return is_of_detectors(open_any(first, options, Journal(first)))
    return False


def is_of_detectors(table: Table) -> bool:
    """Whether the columns are those of stations, rather than of vehicles."""
    if any(reader.recognises(table) for reader in (sumo, pems, clearinghouse)):
        return True
    try:
        measures = plain.layout(table, DetectorOptions(), Journal("")).measures
    except InputError:
        return False
    if {m.quantity for m in measures} & {"flow", "occupancy"}:
        return True
    on_map = "id" in table.keys and table.keys & {"lat", "latitude"}
    if on_map or table.keys & _OF_VEHICLES:
        return False
    return all(not m.station or re.search(r"\d", m.station) for m in measures)


def _paths(path: Path, options: DetectorOptions) -> list[Path]:
    if path.is_dir() and not is_saved_dataset(path):
        files = [f for f in path.iterdir() if _DATA.search(f.name)]
    elif not path.exists() and glob.has_magic(str(path)):
        files = list(map(Path, glob.glob(str(path), recursive=True)))
    else:
        return [path]
    # Numbers in their own order, so that day2 comes before day10.
    files.sort(key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(20), str(f)))
    files = [f for f in files if f.is_file() and not _ASIDE.match(f.name)]
    files = [
        f for f in files if _root(f, options) in (None, "detector", "additional", "net")
    ]
    if not files:
        raise InputError(f"{path}: No file of data is there. Check the path.")
    return files


def _root(path: Path, options: DetectorOptions) -> str | None:
    """The name of an XML file's root."""
    with suppress(InputError):  # The reader will say what is wrong.
        if is_xml(source := Source(path)):
            with closing(elements(source, options)) as found:
                return next(found)[0]
    return None


def _is_station_table(path: Path, options: DetectorOptions) -> bool:
    if root := _root(path, options):
        return root != "detector"
    if _STATIONS.search(path.name) and not re.search(r"station_(5min|raw)", path.name):
        with suppress(InputError):
            table = open_any(path, options, Journal(path))
            roles = plain.find_roles(table, {}, options, Journal(path))
            is_measured = any(map(names.measure_of, table.columns)) and (
                "time" in roles or "date" in roles
            )
            return "station" in roles and "x" in roles and not is_measured
    return False
