"""``trafficxr inspect``: what was recognised in a file, and what looks wrong."""

import argparse
import warnings

from trafficxr import schema
from trafficxr.border.days import by_day, with_days
from trafficxr.border.entry import admit
from trafficxr.cli.reading import read
from trafficxr.detectors.health import describe_faults, health
from trafficxr.detectors.overview import overview as of_detectors
from trafficxr.errors import TrafficWarning
from trafficxr.trajectories.faults import faults, overview


def run(args: argparse.Namespace) -> None:
    """Print the findings."""
    # The findings repeat every warning of the reader.
    with warnings.catch_warnings(action="ignore", category=TrafficWarning):
        ds = read(args)
        if schema.kind_of(ds) == "detectors":
            ds = admit(with_days(ds))
            recognised, wrong = of_detectors(ds), describe_faults(health(by_day(ds)))
        else:
            recognised, wrong = overview(ds), faults(ds)
    print("Recognised", *recognised, sep="\n  ")
    print("Looks wrong" if wrong else "Nothing looks wrong.", *wrong, sep="\n  ")
