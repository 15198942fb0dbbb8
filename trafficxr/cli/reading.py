"""Reading the file that a command names."""

import argparse
from pathlib import Path

import xarray as xr

from trafficxr import schema
from trafficxr.cli.arguments import READING_OPTIONS
from trafficxr.errors import InputError
from trafficxr.io.netcdf import is_saved_dataset, open_dataset
from trafficxr.io.read import read_trajectories


def read(args: argparse.Namespace) -> xr.Dataset:
    """Read the trajectories that the arguments name, from netCDF too."""
    given = {n: v for n in READING_OPTIONS if (v := getattr(args, n, None)) is not None}
    if not is_saved_dataset(Path(args.file)):
        return read_trajectories(args.file, **given)
    if given:
        flag = next(iter(given)).replace("_", "-")
        raise InputError(f"{args.file} is converted already: leave out --{flag}.")
    traj = open_dataset(args.file)
    schema.require(traj, f"Reading {args.file}", "trajectories")
    return traj
