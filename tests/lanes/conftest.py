import numpy as np
import pytest
import xarray as xr


@pytest.fixture(scope="session")
def lanes():
    """A field by lane from densities over (x, lane), or from one for each lane."""

    def make(density=(0, 0, 0), length=4000, dx=20):
        x = np.arange(dx / 2, length, dx)
        values = np.ones((x.size, 1)) * np.asarray(density, float)
        return xr.Dataset({"density": (("x", "lane"), values)}, {"x": x})

    return make


@pytest.fixture(scope="session")
def shares_of():
    """The lanes' shares at the end of a run."""

    def measure(run, x=None):
        density = run.traffic.by_lane().density.isel(time=-1)
        density = density if x is None else density.interp(x=x)
        return (density / density.sum("lane")).values

    return measure
