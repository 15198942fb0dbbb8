import dataclasses
import pickle

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

CLOSURES = [
    txr.A3.flux_x,
    txr.A3.flux_y,
    txr.Greenshields(100, 400),
    txr.Triangular(100, 20, 400),
    txr.SmoothTriangular(5e7, 0.05, 0.7),
    txr.CustomClosure(lambda rho: 100 * rho * (1 - (rho / 400) ** 2), 400),
]


def test_a3_gives_the_published_curve():
    density = [10, 20, 40, 70, 200]
    along = [910.9437, 1817.5497, 3483.7985, 3473.5187, 2115.0211]
    across = [-4.5161, -8.1284, -13.9191, -20.1947, -27.4774]
    flux_x, flux_y = txr.A3.flux_x, txr.A3.flux_y
    assert flux_x.flow(density) == pytest.approx(along, abs=1e-4)
    assert flux_y.flow(density) == pytest.approx(across, abs=1e-4)
    assert flux_x.free_speed == pytest.approx(91.21, abs=0.005)
    assert flux_x.jam_wave_speed == pytest.approx(-10.58, abs=0.005)
    assert flux_y.critical_density == pytest.approx(170.89, abs=0.005)
    assert flux_y.capacity == pytest.approx(-28.016, abs=0.0005)


@pytest.mark.parametrize("closure", CLOSURES, ids=lambda c: type(c).__name__)
def test_summary_figures_agree_with_the_curve(closure):
    density = np.linspace(0, 400, 400_001)
    flow = closure.flow(density)
    peak = np.abs(flow).argmax()
    assert closure.capacity == pytest.approx(flow[peak], rel=1e-5)
    assert closure.critical_density == pytest.approx(density[peak], abs=0.01)
    assert closure.speed(0) == pytest.approx(closure.speed(1e-12), rel=1e-4)
    assert closure.jam_wave_speed == pytest.approx(-flow[-2] / 0.001, rel=1e-4)
    assert closure.flow(500) == closure.speed(500) == closure.flow(0) == 0
    assert pickle.loads(pickle.dumps(closure)) == closure


def test_labels_and_batches_broadcast():
    speeds = xr.DataArray([60.0, 120.0], dims="case")
    flow = txr.Greenshields(speeds, 400).flow(xr.DataArray([100.0, 200.0], dims="x"))
    assert flow.transpose("case", "x").values.tolist() == [[4500, 6000], [9000, 12000]]
    assert flow.attrs["units"] == "h-1"


def test_linear_takes_negative_density_and_its_speed_by_name():
    closure = txr.Linear(speed=36)
    assert (closure.flow(-2), closure.speed(-2)) == (-72, 36)
    assert dataclasses.replace(closure, speed=72) == txr.Linear(72)


def test_values_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        txr.A3.width = 3


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: txr.SmoothTriangular(252.6686, 0.1033, 80.862), "swapped"),
        (lambda: txr.Greenshields(100, -1), "jam_density must be positive"),
        (lambda: txr.Greenshields(np.nan, 400), "free_speed"),
        (lambda: txr.Greenshields([90, 100], 400), "DataArray"),
        (lambda: txr.Triangular("fast", 20, 400), "must be a number"),
        (lambda: txr.LateralPower(1, -1), "p must be"),
        (lambda: txr.A3.flux_x.flow(-1), "negative"),
        (lambda: txr.CustomClosure(lambda rho: 100 - rho / 4, 400), "not speed"),
        (lambda: txr.CustomClosure([0, 5, 1, 5, 0], 400), "one peak"),
        (lambda: txr.LWR(lambda rho: rho), "CustomClosure"),
        (lambda: txr.ARZ(txr.A3.flux_x, relaxation_time=0), "relaxation_time"),
        (lambda: txr.LaneClosure((0, 9), lanes=2, closed=3), "between 0 and 2"),
    ],
)
def test_impossible_parameters_are_named(make, cause):
    with pytest.raises(txr.TrafficError, match=cause) as caught:
        make()
    assert isinstance(caught.value, ValueError)
