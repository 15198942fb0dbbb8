"""The synthetic recording that ships with the package."""

from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from trafficxr.border.bounds import sealed
from trafficxr.io.read import read_trajectories

_NAME = Path("sample_data", "synthetic-motorway.parquet")


def load_sample() -> xr.Dataset:
    """Load a synthetic recording of a three-lane motorway, simulated with SUMO.

    It covers 300 m by 12 m for 20 minutes, every 0.2 s. Cars and trucks flow freely at
    first; a jam reaches the view after about 8 minutes and later clears.

    Examples
    --------
    >>> traj = txr.load_sample()
    >>> traj.traffic.kind, traj.title
    ('trajectories', 'Synthetic motorway recording')
    """
    return _read_once().copy(deep=True)


def sample_path() -> Path:
    """The file: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / _NAME if (package / _NAME).exists() else package.parent / _NAME


@cache
def _read_once() -> xr.Dataset:
    traj = read_trajectories(sample_path()).assign_attrs(
        title="Synthetic motorway recording",
        source="synthetic: simulated with SUMO's sublane model",
        section_x=np.array([0.0, 300.0]),
    )
    return sealed(traj)
