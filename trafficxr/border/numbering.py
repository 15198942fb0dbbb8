"""The two coordinates from which a selection of trajectories can be understood.

``vehicle_index`` holds positions, which a selection on ``vehicle`` changes.
``vehicle_number`` travels with each vehicle and says which index means it.
``sample_number`` counts the samples by vehicle and time, so that a skip tells a hole
that was cut out of a track from a gap in the recording.
"""

import numpy as np
import xarray as xr

from trafficxr import schema

VEHICLE, SAMPLE = "vehicle_number", "sample_number"
#: A pause of more than this many of the usual steps is a gap.
GAP = 2.5


def numbered(traj: xr.Dataset) -> xr.Dataset:
    """Number trajectories whose samples are sorted and whose index is right."""
    return with_numbers(traj, np.arange(traj.sizes["obs"], dtype=np.int32))


def with_numbers(traj: xr.Dataset, samples: np.ndarray) -> xr.Dataset:
    """Give the samples these numbers, and the vehicles their present positions."""
    vehicles = np.arange(traj.sizes["vehicle"], dtype=np.int32)
    return traj.assign_coords(
        {
            VEHICLE: ("vehicle", vehicles, schema.describe(VEHICLE)),
            SAMPLE: (
                "obs",
                samples.astype(np.int32, copy=False),
                schema.describe(SAMPLE),
            ),
        }
    )


def count_past(holes: np.ndarray) -> np.ndarray:
    """Numbers for sorted samples that skip one at each hole between two of them."""
    return np.r_[0, np.cumsum(1 + holes)]


def sorting(vehicle: np.ndarray, time: np.ndarray) -> np.ndarray | slice:
    """What sorts the samples by vehicle and time: a slice, if they are sorted."""
    same = vehicle[1:] == vehicle[:-1]
    if (vehicle[1:] < vehicle[:-1]).any() or (same & (time[1:] < time[:-1])).any():
        return np.lexsort((time, vehicle))
    return slice(None)
