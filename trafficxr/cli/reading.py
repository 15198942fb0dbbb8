"""The options that say how to read a file, for every command that reads one."""

import argparse

import xarray as xr

from trafficxr.io.read import read_trajectories


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the positional ``file`` and the reader's flags."""
    parser.add_argument("file", metavar="FILE", help="a file of trajectories")


def read(args: argparse.Namespace) -> xr.Dataset:
    """Read the file that the arguments name."""
    return read_trajectories(args.file)
