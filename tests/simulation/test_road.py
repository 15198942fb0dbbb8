import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

TRIANGLE = txr.Triangular(100, 20, 400)  # 6667 veh/h
LWR = txr.LWR(TRIANGLE)
CAPACITY = TRIANGLE.capacity
DROP = txr.LaneClosure((4000, np.inf), lanes=3)


def steady(make_field, flow, rows=None):
    density = np.full(250, flow / 100)
    if rows:
        return make_field(np.tile(density[:, None] / 12, rows), 20, 12 / rows)
    return make_field(density, dx=20)


@pytest.mark.parametrize(
    ("model", "rows", "scheme"),
    [
        (LWR, None, "hancock"),
        (LWR, None, "paper"),
        (LWR, 6, "hancock"),
        (LWR, 8, "hancock"),
    ],
)
def test_a_lane_drop_queues_as_rankine_and_hugoniot_say(
    make_field, model, rows, scheme
):
    run = steady(make_field, 5500, rows).traffic.simulate(
        model, 1200, every=60, boundary=txr.Inflow(5500), road=DROP, scheme=scheme
    )
    result = run.traffic.congestion().sel(time=slice(300, None))
    outflow = CAPACITY * 2 / 3
    shock = (5500 - outflow) / (400 - outflow / 20 - 55) / 3.6
    assert np.polyfit(result.time, result.queue_length, 1)[0] == pytest.approx(
        shock, rel=0.02
    )
    assert result.throughput[-1] == pytest.approx(outflow, rel=0.005)
    if rows:
        assert run.density[-1].sel(x=slice(4100, None), y=slice(0, 3)).max() < 1e-6


def test_delay_is_that_of_a_point_queue(make_field):
    closure = txr.LaneClosure((4000, 4100), lanes=3, closed=3, time=(100, 220))
    run = steady(make_field, 4000).traffic.simulate(
        LWR, 900, every=2, boundary=txr.Inflow(4000), road=closure
    )
    expected = 4000 * (120 / 3600) ** 2 / 2 / (1 - 4000 / CAPACITY)
    result = run.traffic.congestion()
    # The few vehicles caught inside the closure wait as well.
    assert result.delay[-1] == pytest.approx(expected, rel=0.04)
    assert result.delay.sel(time=100) == pytest.approx(0, abs=1e-9)
    assert result.queue_length[-1] == 0


@pytest.mark.parametrize("kind", [txr.LWR, txr.NonlocalLWR, txr.ARZ])
def test_a_speed_limit_varies_in_space_and_time(make_field, kind):
    limits = xr.DataArray(
        [[100, 50, 100], [100, 80, 100]], {"time": [0, 600], "x": [0, 1000, 3000]}
    )
    run = steady(make_field, 2000).traffic.simulate(
        kind(TRIANGLE),
        1200,
        every=600,
        boundary=txr.Inflow(2000),
        road=txr.SpeedLimit(limits),
    )
    np.testing.assert_allclose(run.density.sel(x=2510)[1:], [40, 25], rtol=1e-3)
    np.testing.assert_allclose(run.density.sel(x=4510)[1:], 20, rtol=1e-3)


def test_a_low_limit_caps_the_flow(make_field):
    run = steady(make_field, 6000).traffic.simulate(
        LWR, 900, every=100, road=txr.SpeedLimit(20, x=(3000, 3500))
    )
    with pytest.warns(txr.TrafficWarning, match="reaches the road's open start"):
        assert run.traffic.congestion().throughput[-1] == pytest.approx(4000, rel=1e-3)


@pytest.mark.parametrize("kind", [txr.LWR, txr.NonlocalLWR, txr.ARZ])
@pytest.mark.parametrize("rows", [None, 4])
def test_ramps_add_and_take_their_flows(make_field, kind, rows):
    ramps = [txr.OnRamp(1000, 1000), txr.OffRamp(3000, 0.25)]
    run = steady(make_field, 3000, rows).traffic.simulate(
        kind(TRIANGLE), 600, every=10, boundary=txr.Inflow(3000), road=ramps
    )
    density = run.density[-1] * (12 if rows else 1)
    for x, expected in ((510, 30), (2010, 40), (4010, 30)):
        np.testing.assert_allclose(density.sel(x=x), expected, rtol=2e-3)
    assert abs(run.traffic.congestion().delay[-1]) < 0.01


def test_demand_above_capacity_waits_and_enters_later(make_field):
    demand = xr.DataArray([9000, 0], {"time": [0, 360]})
    run = steady(make_field, 0).traffic.simulate(
        LWR, 720, every=360, boundary=txr.Inflow(demand)
    )
    assert run.vehicles_waiting.values == pytest.approx(
        [0, 900 - CAPACITY / 10, 0], abs=0.5
    )
    assert run.vehicles_in[-1] == pytest.approx(900)


def test_features_are_batches_too(make_field):
    field, speeds = steady(make_field, 2000), xr.DataArray([40.0, 80.0], dims="limit")
    run = field.traffic.simulate(LWR, 60, road=txr.SpeedLimit(speeds, (1000, 2000)))
    single = field.traffic.simulate(LWR, 60, road=txr.SpeedLimit(80, (1000, 2000)))
    assert (run.density.isel(limit=1) == single.density).all()
    assert run.speedlimit_speed.values.tolist() == [40, 80]
