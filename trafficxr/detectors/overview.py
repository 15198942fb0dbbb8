"""What was read of detectors, in words."""

import numpy as np
import xarray as xr

from trafficxr.border.days import clock
from trafficxr.io.journal import counted
from trafficxr.units import KM


def extent(ds: xr.Dataset) -> str:
    """Stations, lanes, days and hours."""
    time, lanes = ds["time"].values, ds.sizes.get("lane")
    return (
        f"{counted(ds.sizes['x'], 'station')} over {np.ptp(ds['x'].values) / KM:.1f} km"
        f"{f', {lanes} lanes' if lanes else ''}, "
        f"{counted(ds.sizes.get('day', 1), 'day')}, {clock(time[0])} to "
        f"{clock(time[-1])}"
    )


def overview(ds: xr.Dataset) -> list[str]:
    """The extent, and what the reader assumed."""
    return [f"{extent(ds)}.", *ds.attrs.get("assumptions", "").splitlines()]
