"""``trafficxr inspect``: what was recognised in a file, and what looks wrong."""

import argparse
import warnings
from typing import Any

import xarray as xr

from trafficxr.cli.reading import add_reading_options, read
from trafficxr.errors import TrafficWarning
from trafficxr.trajectories.faults import faults, overview


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "inspect",
        help="say what a file holds and what looks wrong in it",
        description="Say what was recognised and assumed in a file of trajectories,\n"
        "and list gaps, jumps and impossible speeds.",
        epilog="example:\n  trafficxr inspect 01_tracks.csv --direction 2",
    )
    add_reading_options(parser)
    parser.set_defaults(run=run)


def findings(traj: xr.Dataset) -> tuple[list[str], list[str]]:
    """Sentences on what was recognised and assumed, and on what looks wrong."""
    return overview(traj), faults(traj)


def run(args: argparse.Namespace) -> None:
    """Print the findings."""
    # The findings repeat every warning of the reader.
    with warnings.catch_warnings(action="ignore", category=TrafficWarning):
        recognised, wrong = findings(read(args))
    print("Recognised", *recognised, sep="\n  ")
    print("Looks wrong" if wrong else "Nothing looks wrong.", *wrong, sep="\n  ")
