"""``trafficxr inspect``: what was recognised in a file, and what looks wrong."""

import argparse
import warnings

from trafficxr.cli.reading import read
from trafficxr.errors import TrafficWarning
from trafficxr.trajectories.faults import faults, overview


def run(args: argparse.Namespace) -> None:
    """Print the findings."""
    # The findings repeat every warning of the reader.
    with warnings.catch_warnings(action="ignore", category=TrafficWarning):
        traj = read(args)
        recognised, wrong = overview(traj), faults(traj)
    print("Recognised", *recognised, sep="\n  ")
    print("Looks wrong" if wrong else "Nothing looks wrong.", *wrong, sep="\n  ")
