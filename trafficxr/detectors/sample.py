"""The synthetic samples that ship with the package."""

import warnings
from functools import cache

import xarray as xr

from trafficxr import checks
from trafficxr.detectors.read import read_detectors
from trafficxr.errors import TrafficWarning
from trafficxr.io.sample import sample_path, sample_trajectories


def load_sample(kind: str = "trajectories") -> xr.Dataset:
    """Load synthetic data of a three-lane motorway, simulated with SUMO.

    Parameters
    ----------
    kind
        ``"trajectories"`` cover 300 m by 12 m for 20 minutes, every 0.2 s. Cars and
        trucks flow freely at first; a jam reaches the view after about 8 minutes and
        later clears.

        ``"detectors"`` are 12 stations over 6 km on five mornings, every minute. An
        on-ramp makes a queue each day. One detector sticks, and another is dead.

    Examples
    --------
    >>> traj = txr.load_sample()
    >>> traj.traffic.kind, traj.title
    ('trajectories', 'Synthetic motorway recording')
    >>> dict(txr.load_sample("detectors").sizes)
    {'day': 5, 'time': 150, 'x': 12, 'lane': 3}
    """
    readers = {"trajectories": sample_trajectories, "detectors": _sample_detectors}
    return readers[checks.one_of("kind", kind, readers)]().copy(deep=True)


@cache
def _sample_detectors() -> xr.Dataset:
    # Its faults are there on purpose, and only the first call would warn of them.
    with warnings.catch_warnings(action="ignore", category=TrafficWarning):
        det = read_detectors(sample_path("detectors"))
    return det.assign_attrs(
        title="Synthetic motorway detectors", source="synthetic: simulated with SUMO"
    )
