import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import trafficxr as txr

VEHICLES = np.random.default_rng(0).uniform(
    [0, -10, 5, -0.3], [150, 0, 30, 0.3], (40, 4)
)


@pytest.fixture(scope="module")
def traj(drive):
    return drive(VEHICLES)


def test_the_estimate_is_the_direct_sum(traj):
    field = traj.traffic.density(time=2.03, x=(20, 180), y=(-12, 2), bandwidth=(3, 0.8))
    x, y, vx, vy = VEHICLES.T
    along = norm.pdf(field.x.values[:, None], x + 2.03 * vx, 3)
    across = norm.pdf(field.y.values[:, None], y + 2.03 * vy, 0.8)
    density = 1000 * along @ across.T
    assert abs(field.density - density).max() < 1e-7 * density.max()
    for name, speed in (("speed_x", vx), ("speed_y", vy)):
        flow = 3600 * along * speed @ across.T
        assert abs(field.density * field[name] - flow).max() < 1e-6 * abs(flow).max()


def test_1d_is_the_integral_over_y(traj):
    options = {"time": [1, 2], "x": (-30, 250)}
    wide = traj.traffic.density(y=(-16, 6), **options)
    line = traj.traffic.density(dy=None, **options)
    np.testing.assert_allclose(wide.density.sum("y") / 2, line.density, atol=1e-5)
    np.testing.assert_allclose(line.density.sum("x") / 2000, 40)


def test_speeds_never_see_the_future(drive):
    noisy = drive(VEHICLES, noise=0.2)
    past = noisy.traffic.section(time=(0, 3.0))
    options = {"time": 3.0, "x": (0, 250), "y": (-12, 2)}
    xr.testing.assert_equal(
        noisy.traffic.density(**options), past.traffic.density(**options)
    )


def test_lazy_fields_equal_eager_ones(drive):
    noisy, times = drive(VEHICLES, noise=0.2), [4, 1, 2.5, 3, 5]
    lazy = noisy.traffic.density(time=times, chunks=2)
    assert lazy.density.chunks[0] == (2, 2, 1)
    xr.testing.assert_identical(lazy.compute(), noisy.traffic.density(time=times))


def test_unknown_speeds_are_announced(traj):
    with pytest.warns(txr.TrafficWarning, match="No vehicle has a past at 0"):
        field = traj.traffic.density(time=0)
    assert field.speed_x.isnull().any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time": 7}, "outside the recording, which runs from 0 to 6"),
        ({"time": np.nan}, "time"),
        ({"x": (900, 990)}, "is empty"),
        ({"x": (0, 1e12)}, "memory"),
        ({"time": np.linspace(1, 2, 10**6), "dx": 0.01}, "memory"),
        ({"dx": 0}, "dx"),
        ({"bandwidth": (4, -1)}, "bandwidth"),
    ],
)
def test_bad_input_is_named(traj, options, cause):
    with pytest.raises(txr.InputError, match=cause):
        traj.traffic.density(**{"time": 1} | options)
