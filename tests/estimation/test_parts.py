"""The parts of the estimate against plain linear algebra."""

import numpy as np
import pytest

from trafficxr.estimation.covariance import IS_SLOWNESS, PARAMETERS, Covariance, Pairs
from trafficxr.estimation.local import LocalProcess
from trafficxr.estimation.placing import shifts
from trafficxr.estimation.points import Points
from trafficxr.estimation.tiles import Tiling

GUESS = np.array([guess for guess, *_ in PARAMETERS.values()], float)
GUESS[~IS_SLOWNESS] = np.log(GUESS[~IS_SLOWNESS])


@pytest.fixture
def points():
    random = np.random.default_rng(0)
    time, x = np.arange(0, 300, 30.0)[:, None], np.array([0, 400, 900.0])
    stations = Points.of(time, x, random.normal(0, 0.3, (10, 3)), 50, fixed=True)
    time, x, value = random.uniform(0, [300, 900, 0.3], (20, 3)).T
    return stations + Points.of(time, x, value, 50, fixed=False)


def test_the_gradient_is_that_of_the_likelihood(points):
    pairs = Pairs(points)
    steps = np.diag(np.where(IS_SLOWNESS, 1e-3, 1e-2))
    rises = [
        Covariance(GUESS + step).surprise(pairs)[0]
        - Covariance(GUESS - step).surprise(pairs)[0]
        for step in steps
    ]
    gradient = Covariance(GUESS).surprise(pairs)[1]
    np.testing.assert_allclose(gradient, rises / (2 * steps.diagonal()), 0.01, 0.02)


def test_leaving_a_station_out_equals_solving_without_it(points):
    covariance, row = Covariance(GUESS), 4
    (found,) = LocalProcess(covariance, points).left_out([row])
    rest = points[points.x != points.x[row]]
    mean, _, variance = LocalProcess(covariance, rest).on(
        points.time[[row]], points.x[[row]]
    )
    assert found.value - found.error == pytest.approx(mean.item(), abs=1e-4)
    # The least noise of any point, a probe's here, stands for a new measurement's.
    assert found.std**2 - variance.item() == pytest.approx(0.15**2, abs=1e-4)


def test_the_tiles_serve_every_point_of_the_plane(points):
    tiling, served = Tiling(points, 6), np.zeros((50, 60))
    assert sorted(np.concatenate([t.rows for t in tiling.tiles])) == list(range(50))
    for tile in tiling.tiles:
        rows, in_time = tiling.share(tile, 0, np.linspace(-500, 800, 50))
        columns, in_x = tiling.share(tile, 1, np.linspace(-100, 1000, 60))
        served[rows, columns] += np.outer(in_time, in_x)
    assert served.min() >= 0.25


def test_a_misplaced_station_is_found_by_its_waves():
    time, x = np.arange(0, 7200, 30.0), 500.0 * np.arange(9)
    true = x + 120 * (x == 2000)
    phase = time[:, None] + true / 5
    speed = 40 + 20 * np.sin(phase / 45) + 10 * np.sin(phase / 71)
    assert abs(x + shifts(speed, time, x) - true).max() < 35
    assert abs(shifts(speed, time, true)).max() < 5
    assert not shifts(speed + 70, time, x).any()
