"""Bottlenecks beside queueing theory, whatever the numerics."""

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

TRIANGLE = txr.Triangular(100, 18, 400)
LWR = txr.LWR(TRIANGLE)
CAPACITY = 100 * 18 * 400 / 118
KINDS = [txr.LWR, txr.NonlocalLWR, txr.ARZ]


@pytest.fixture
def hour(empty_road):
    def run(demand, road, model=LWR, dx=20, rows=None, every=300, **options):
        return empty_road(dx, rows).traffic.simulate(
            model, 3600, every=every, boundary=txr.Inflow(demand), road=road, **options
        )

    return run


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "options",
    [
        {"every": 2},
        {"every": 20, "cfl": 0.5},
        {"cfl": 1},
        {"dx": 100},
        {"scheme": "paper"},
        {"scheme": "weno5", "dx": 50},
        {"rows": 3, "dx": 50},
    ],
    ids=str,
)
def test_a_merge_passes_the_capacity(hour, kind, options):
    run = hour(5500, txr.OnRamp(4000, 1000), kind(TRIANGLE), **options)
    passed = run.vehicles_out.sel(time=3600) - run.vehicles_out.sel(time=1800)
    assert 2 * passed == pytest.approx(CAPACITY, rel=2e-3)
    assert run.vehicles_joined[-1, 1] == pytest.approx(1000)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("dx", "rows", "taper"),
    [(20, None, 100), (20, 6, 100), (50, 6, 10), (40, 7, 300), (70, 2, 100)],
)
def test_a_closure_passes_its_share(hour, kind, dx, rows, taper):
    closure = txr.LaneClosure((4000, 4500), lanes=3, taper=taper)
    run = hour(5000, closure, kind(TRIANGLE), dx, rows)
    throughput = run.traffic.congestion().throughput[-1]
    assert throughput == pytest.approx(CAPACITY * 2 / 3, rel=1e-3)


@pytest.mark.parametrize(("side", "closed"), [("right", [0, 1]), ("left", [4, 5])])
def test_traffic_is_shown_in_the_open_lanes(hour, side, closed):
    run = hour(3000, txr.LaneClosure((4000, 4500), lanes=3, side=side), dx=50, rows=6)
    inside, taper, after = (run.density[-1].sel(x=x) for x in (4225, 3975, 5025))
    np.testing.assert_allclose(np.delete(inside.values, closed), 30 / 8)
    assert (inside[closed] == 0).all()
    assert 0 < taper[closed].mean() < 30 / 12
    np.testing.assert_allclose(after, 30 / 12)
    np.testing.assert_allclose(run.speed_x[-1], 100)


def test_one_crowded_lane_merges_like_the_whole_road(empty_road):
    field = empty_road(rows=6)
    field["density"] += 4.0 * (field.y < 4) * (field.x < 3000)  # 48 veh/km would fit
    run = field.traffic.simulate(
        LWR,
        300,
        every=100,
        boundary="empty",
        road=txr.LaneClosure((4000, 4500), lanes=3),
    )
    assert run.vehicles_out[-1] == pytest.approx(48)
    assert run.traffic.congestion().delay[-1] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("dx", [20, 70, 150])
def test_features_have_their_true_length_on_any_grid(hour, dx):
    limits = xr.DataArray([50, 50, 80, np.inf], {"x": [1013, 1222, 1377, 1777]})
    run = hour(2000, txr.SpeedLimit(limits), dx=dx)
    delay = run.traffic.congestion().delay
    lost = 0.364 * (1 / 50 - 1 / 100) + 0.4 * (1 / 80 - 1 / 100)
    assert delay[-1] - delay.sel(time=1800) == pytest.approx(1000 * lost, rel=1e-6)


def test_a_closure_shorter_than_a_cell_has_its_capacity(hour):
    run = hour(5000, txr.LaneClosure((4010, 4030), lanes=3), dx=100)
    assert run.traffic.congestion().throughput[-1] == pytest.approx(CAPACITY * 2 / 3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("exit_at", [3000, 4000])
def test_a_queue_holds_back_those_who_would_leave(hour, kind, exit_at):
    road = [txr.OffRamp(exit_at, 0.2), txr.LaneClosure((4000, 4500), lanes=3)]
    left = -hour(5900, road, kind(TRIANGLE)).vehicles_joined[:, 1]
    assert 12 * (left[-1] - left[-2]) == pytest.approx(CAPACITY * 2 / 3 / 4, rel=2e-3)


def test_ramps_at_one_face_act_in_their_order(hour):
    on_then_off = [txr.OffRamp(3004, 0.25), txr.OnRamp(2996, 1000)]
    off_then_on = [txr.OnRamp(3004, 1000), txr.OffRamp(2996, 0.25)]
    flows = [
        hour(5600, road).traffic.congestion().throughput[-1]
        for road in (on_then_off, off_then_on)
    ]
    assert flows == pytest.approx([0.75 * CAPACITY, 0.75 * 5600 + 1000])


@pytest.mark.parametrize("kind", [txr.LWR, txr.NonlocalLWR, txr.ARZ.classical])
def test_a_red_light_stores_jam_density_and_releases_at_capacity(hour, kind):
    light = txr.LaneClosure((4000, 4020), lanes=3, closed=3, time=(600, 900))
    run = hour(3000, light, kind(TRIANGLE), every=150)
    assert run.density.sel(time=900, x=3810) == pytest.approx(400, rel=0.01)
    expected = 3000 * (300 / 3600) ** 2 / 2 / (1 - 3000 / CAPACITY)
    assert run.traffic.congestion().delay[-1] == pytest.approx(expected, rel=0.02)


def test_viscosity_leaves_a_red_light_independent_of_the_grid(empty_road):
    light = txr.LaneClosure((4000, 4040), lanes=3, closed=3, time=(200, 400))
    coarse, fine = (
        empty_road(dx, start=3000)
        .traffic.simulate(txr.ARZ(TRIANGLE), 700, boundary=txr.Inflow(3000), road=light)
        .delay[-1]
        .sum()
        for dx in (40, 5)
    )
    assert coarse == pytest.approx(float(fine), rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_a_ring_with_ramps_where_it_closes_conserves(make_field, kind):
    ring = make_field(np.random.default_rng(0).uniform(0, 300, 50), dx=20)
    road = [txr.OnRamp(0, 2000), txr.OffRamp(5, 0.3), txr.SpeedLimit(40, (900, 1000))]
    run = ring.traffic.simulate(kind(TRIANGLE), 200, boundary="periodic", road=road)
    gained = run.vehicles_on_road[-1] - run.vehicles_on_road[0]
    assert gained == pytest.approx(float(run.vehicles_joined[-1].sum()), abs=1e-9)


def test_a_drift_that_piles_traffic_at_a_wall_is_named(empty_road):
    field, demand = empty_road(dx=100, rows=6), txr.Inflow(2000)
    with pytest.warns(txr.TrafficWarning, match=r"piles up.*LWR\(model.flux_x\)"):
        run = field.traffic.simulate(txr.A3, 600, every=60, boundary=demand)
    with pytest.warns(txr.TrafficWarning, match="piles up"):
        run.traffic.congestion()


@pytest.mark.filterwarnings("error")
def test_a_drift_within_its_range_is_not(empty_road):
    field, demand = empty_road(dx=100, rows=6), txr.Inflow(2000)
    field.traffic.simulate(txr.A3, 5, boundary=demand)
    field.traffic.simulate(txr.A3, 600, boundary="periodic")
    field.isel(x=slice(2)).traffic.simulate(txr.A3, 600, boundary=demand)
    advised = field.traffic.simulate(
        txr.LWR(txr.A3.flux_x), 900, every=60, boundary=demand
    )
    assert advised.traffic.congestion().throughput[-1] == pytest.approx(2000)
