"""The files of the synthetic samples, and the recording among them."""

from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from trafficxr.border.bounds import sealed
from trafficxr.io.read import read_trajectories


def sample_path(name: str = "motorway") -> Path:
    """The file: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    file = Path("sample_data", f"synthetic-{name}.parquet")
    return package / file if (package / file).exists() else package.parent / file


@cache
def sample_trajectories() -> xr.Dataset:
    """The recording, which is read once and shared: copy it before any change."""
    traj = read_trajectories(sample_path()).assign_attrs(
        title="Synthetic motorway recording",
        source="synthetic: simulated with SUMO's sublane model",
        section_x=np.array([0.0, 300.0]),
    )
    return sealed(traj)
