"""The options that say how to read a file, for every command that reads one."""

import argparse
from pathlib import Path
from typing import Any

import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError
from trafficxr.io.netcdf import is_saved_dataset, open_dataset
from trafficxr.io.read import FORMATS, read_trajectories


def _value(text: str) -> str | int | float | None:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text or None


def _pairs(text: str) -> Any:
    """``a=b,c=d`` as a mapping, and anything else as one value."""
    if "=" not in text:
        return _value(text)
    pairs = [pair.partition("=") for pair in text.split(",")]
    if not all(sign for _, sign, _ in pairs):
        raise argparse.ArgumentTypeError(f"write {text!r} as NAME=VALUE,NAME=VALUE")
    return {name.strip(): _value(value.strip()) for name, _, value in pairs}


# name: (type, metavar, help)
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "location": (str, "NAME", "the site to read"),
    "period": (str, "NAME", "the period or run to read"),
    "direction": (str, "NAME", "the direction to read; write -x as --direction=-x"),
    "columns": (_pairs, "ROLE=NAME,...", "which column is which: vehicle=car,x=s"),
    "units": (_pairs, "UNITS", "the unit of lengths (ft), or units by role: time=ms"),
    "frame_rate": (float, "HZ", "frames per second, if the file counts frames"),
    "lengths": (_pairs, "M", "vehicle length where unknown: 4.5, or car=4.5,truck=12"),
    "time_format": (str, "FORMAT", "a strptime format for ambiguous dates and times"),
    "decimal": (str, "MARK", "the decimal mark, if numbers are ambiguous"),
    "encoding": (str, "NAME", "the text's code page, such as cp1251"),
    "part": (str, "NAME", "the sheet of a workbook, or the file in a zip archive"),
    "format": (str, "NAME", f"overrule the recognised format: {', '.join(FORMATS)}"),
}


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the positional ``file`` and the reader's flags."""
    parser.add_argument("file", metavar="FILE", help="a file of trajectories")
    group = parser.add_argument_group(
        "reading", "Needed only when an error asks for them."
    )
    for name, (kind, metavar, about) in _OPTIONS.items():
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(flag, type=kind, metavar=metavar, help=about)


def read(args: argparse.Namespace) -> xr.Dataset:
    """Read the trajectories that the arguments name, from netCDF too."""
    given = {n: v for n in _OPTIONS if (v := getattr(args, n, None)) is not None}
    if not is_saved_dataset(Path(args.file)):
        return read_trajectories(args.file, **given)
    if given:
        flag = next(iter(given)).replace("_", "-")
        raise InputError(f"{args.file} is converted already: leave out --{flag}.")
    traj = open_dataset(args.file)
    schema.require(traj, f"Reading {args.file}", "trajectories")
    return traj
