"""Lane choice with a demand, closures and ramps."""

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

ROAD = txr.Triangular(108, 18, 420)
SHARES = [0.40, 0.35, 0.25]
CHOICE = txr.LaneChoice(SHARES, 30)
MODEL = txr.LWR(ROAD, CHOICE)
MODELS = [txr.LWR, txr.NonlocalLWR, txr.ARZ]


def fed(field, load, road=(), model=MODEL, duration=900):
    demand = txr.Inflow(load * ROAD.capacity)
    return field.traffic.simulate(model, duration, every=60, boundary=demand, road=road)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(("load", "rows"), [(0.5, 3), (0.97, 3), (0.8, 20)])
def test_an_hour_below_capacity_has_no_queue(empty_road, shares_of, kind, load, rows):
    run = fed(empty_road(50, rows), load, model=kind(ROAD, CHOICE), duration=3600)
    result = run.traffic.congestion()
    assert result.queue_length.max() == 0
    assert run.vehicles_waiting.max() < 1e-6
    assert result.throughput[-1] == pytest.approx(load * ROAD.capacity, rel=1e-6)
    assert abs(shares_of(run) - SHARES).max() < 0.01


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("over", [None, "density", "x"])
def test_capacity_is_that_of_one_dimension(lanes, kind, over):
    shares = SHARES
    if over:
        nodes = {over: [10, 40] if over == "density" else [1000, 2000]}
        shares = xr.DataArray([[0.2, 0.3, 0.5], SHARES], nodes, (over, "lane"))
    run = fed(lanes(), 1.2, model=kind(ROAD, txr.LaneChoice(shares)))
    assert run.traffic.congestion().throughput[-1] == pytest.approx(
        ROAD.capacity, rel=0.02
    )


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize(("dx", "rows"), [(20, 3), (50, 12)])
def test_traffic_leaves_a_closed_lane_and_spreads_back(
    empty_road, shares_of, side, dx, rows
):
    run = fed(
        empty_road(dx, rows), 0.5, txr.LaneClosure((2000, 2500), lanes=3, side=side)
    )
    lane = 2 if side == "right" else 0
    far, near, at_taper, within, after, beyond = shares_of(
        run, [300, 1500, 1900, 2250, 2800, 5900]
    )[:, lane]
    assert far == pytest.approx(SHARES[lane], abs=0.005)
    assert far > 2 * near > 10 * at_taper
    assert within < 1e-9
    assert 0.05 < after < beyond == pytest.approx(SHARES[lane], abs=0.02)
    assert run.traffic.congestion().delay[-1] < 0.01


@pytest.mark.parametrize("kind", [txr.LWR, txr.ARZ])
@pytest.mark.parametrize(
    ("closed", "dx", "rows"), [(1, 20, 3), (2, 50, 3), (1, 40, 10)]
)
def test_a_closure_queues_as_a_hand_calculation_says(
    empty_road, kind, closed, dx, rows
):
    load, left = 0.8, 1 - closed / 3
    closure = txr.LaneClosure((5400, 5800), lanes=3, closed=closed)
    run = fed(empty_road(dx, rows), load, closure, kind(ROAD, CHOICE), 1200)
    result = run.traffic.congestion()
    assert result.throughput[-1] == pytest.approx(left * ROAD.capacity, rel=0.005)
    hours, flow = (1200 - 5400 / 30) / 3600, left * ROAD.capacity
    queued, arriving = 420 - flow / 18, load * ROAD.capacity / 108
    growth = (load * ROAD.capacity - flow) / (queued - arriving)  # km/h
    assert result.queue_length[-1] == pytest.approx(1000 * growth * hours, rel=0.05)
    delay = growth * hours**2 / 2 * (queued - flow / 108)
    assert result.delay[-1] == pytest.approx(delay, rel=0.02)
    balance = run.vehicles_in - run.vehicles_out - run.vehicles_on_road
    assert abs(balance).max() < 1e-12 * run.vehicles_in.max()


def test_those_caught_in_a_closure_get_out_and_a_red_light_holds_all(lanes):
    works = txr.LaneClosure((2000, 2500), lanes=3, closed=2, time=(300, 600))
    red = txr.LaneClosure((3500, 3520), lanes=3, closed=3, time=(660, 900))
    run = fed(lanes(), 0.3, [works, red])
    assert run.density.sel(time=540, x=slice(2000, 2500), lane=[2, 3]).max() < 1e-6
    passed = run.vehicles_passed.sel(x=3490)
    assert passed.sel(time=840) == passed.sel(time=720)
    assert run.density.max() == pytest.approx(140, rel=1e-3)
    assert run.density.max() <= 140 * (1 + 1e-12)


@pytest.mark.parametrize("rows", [3, 12])
def test_ramps_meet_the_right_lane(empty_road, shares_of, rows):
    slow = txr.LWR(ROAD, txr.LaneChoice(SHARES, 1e6))
    ramps = [txr.OnRamp(2000, 500), txr.OffRamp(4000, 0.2)]
    run = fed(empty_road(50, rows), 0.5, ramps, slow)
    flow = run.traffic.by_lane().flow_x[-1].interp(x=[1000, 3000, 5000])
    leaving = 0.2 * (0.5 * ROAD.capacity + 500)
    np.testing.assert_allclose(flow.diff("x"), [[0, 0, 500], [0, 0, -leaving]], atol=10)
    mixed = fed(empty_road(50, rows), 0.5, ramps[0])
    just_after, far_after = shares_of(mixed, [2100, 5900])[:, 2]
    assert just_after > 0.31
    assert far_after == pytest.approx(0.25, abs=0.005)


@pytest.mark.parametrize(
    "road",
    [
        [txr.OnRamp(2000, 2500)],
        [txr.OffRamp(2000, 0.6)],
        [txr.OffRamp(2000, 0.3), txr.SpeedLimit(15, x=(2400, 2800))],
        [txr.OnRamp(2001, 900), txr.OffRamp(2002, 0.3)],
    ],
)
def test_ramps_pass_what_they_do_in_one_dimension(lanes, road):
    run, alone = fed(lanes(), 0.9, road), fed(lanes().sum("lane"), 0.9, road)
    np.testing.assert_allclose(
        run.vehicles_joined[-1], alone.vehicles_joined[-1], rtol=0.02
    )
    delays = (each.traffic.congestion().delay[-1].item() for each in (run, alone))
    # After an exit the right lane runs short, which costs a bottleneck a little.
    assert next(delays) == pytest.approx(next(delays), rel=0.05, abs=0.05)


@pytest.mark.parametrize("kind", [txr.LWR, txr.ARZ])
def test_a_run_continues_from_its_own_state(lanes, kind):
    road = [txr.LaneClosure((2000, 2500), lanes=3), txr.OnRamp(1000, 700)]
    choice = txr.LaneChoice(SHARES, speed_ratios=[1.1, 1, 0.9])
    whole = fed(lanes(), 0.7, road, kind(ROAD, choice), 600)
    made = whole.traffic
    rest = whole.sel(time=300).traffic.simulate(
        made.model, 300, boundary=made.boundary, road=made.road
    )
    np.testing.assert_allclose(rest.density[-1], whole.density[-1], atol=1e-6)


def test_boundary_data_is_taken_by_lane_or_shared_out(lanes, shares_of):
    never = txr.LWR(ROAD, txr.LaneChoice(SHARES, np.inf))
    data = lanes([5, 10, 15])
    run = lanes().traffic.simulate(never, 300, boundary=data)
    np.testing.assert_allclose(run.density[-1], data.density)
    run = lanes().traffic.simulate(never, 300, boundary=data.sum("lane"))
    np.testing.assert_allclose(run.density[-1, 100], np.multiply(SHARES, 30))


def test_travel_time_is_the_whole_roads(lanes):
    run = fed(lanes(), 0.5, txr.LaneClosure((2000, 2500), lanes=3)).sel(
        time=slice(300, None)
    )
    assert run.traffic.travel_time().virtual[0] == pytest.approx(4000 / 30)


@pytest.mark.parametrize("rows", [3, 9, 17])
def test_a_closure_under_a_limit_passes_that_limits_capacity(empty_road, rows):
    road = [txr.LaneClosure((3000, 3400), lanes=3), txr.SpeedLimit(60, x=(2700, 3600))]
    model = txr.LWR(ROAD, txr.LaneChoice([0.5, 0.2, 0.3], 15))
    passed = fed(empty_road(25, rows), 0.7, road, model).traffic.congestion().throughput
    assert passed[-1] == pytest.approx(2 / 3 * 420 * 60 * 18 / (60 + 18), rel=0.005)
