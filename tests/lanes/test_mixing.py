"""The flux across the road, against exact solutions and invariants."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import trafficxr as txr

ROAD = txr.Triangular(108, 18, 420)
SHARES = [0.40, 0.35, 0.25]
CHOICE = txr.LaneChoice(SHARES, 30)
MODELS = [txr.LWR, txr.NonlocalLWR, txr.ARZ]


def test_a_step_across_the_road_decays_at_second_order(make_field):
    width, mixing_time, duration = 10.8, 25, 12
    model = txr.LWR(ROAD, txr.LaneChoice([1 / 3] * 3, mixing_time))
    waves = np.arange(1, 200)[:, None] * np.pi / width
    fading = np.exp(-(3.6**2) / mixing_time * waves**2 * duration)
    amplitudes = 8 / width * np.sin(waves * width / 3) / waves * fading
    errors = []
    for rows in (12, 24, 48, 96):
        edges = np.linspace(0, width, rows + 1)
        step = np.tile(1.0 + 4 * (np.arange(rows) < rows // 3), (4, 1))
        field = make_field(step, dx=100, dy=width / rows)
        run = field.traffic.simulate(model, duration, boundary="periodic")
        integral = (amplitudes * np.sin(waves * edges) / waves).sum(axis=0)
        exact = 1 + 4 / 3 + np.diff(integral) * rows / width
        errors.append(abs(run.density[-1, 0].values - exact).mean())
    assert errors[-1] < 2e-4
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.1)


@pytest.mark.parametrize("kind", MODELS)
def test_two_lanes_approach_their_shares_exponentially(lanes, kind):
    model = kind(ROAD, txr.LaneChoice([0.6, 0.4], 40))
    run = lanes([5, 25], 200).traffic.simulate(model, 60, every=10, boundary="periodic")
    exact = 18 - 13 * np.exp(-2 * run.time / 40)
    np.testing.assert_allclose(run.density.isel(x=3, lane=0), exact, atol=0.02)


def test_the_incentive_is_that_of_laval_and_daganzo(lanes):
    def gain(_, left):
        faster = ROAD.speed(2 * left) - ROAD.speed(2 * (140 - left))
        return 0.05 * (140 - left) * faster / ROAD.free_speed

    choice = txr.LaneChoice([0.5, 0.5], np.inf, incentive=0.05)
    run = lanes([40, 100], 200).traffic.simulate(
        txr.LWR(ROAD, choice), 30, every=5, boundary="periodic"
    )
    exact = solve_ivp(gain, (0, 30), [40.0], t_eval=run.time, rtol=1e-8).y[0]
    assert exact[-1] > 60
    np.testing.assert_allclose(run.density.isel(x=0, lane=0), exact, rtol=0.04)


def test_the_incentive_follows_measured_speeds_in_arz(lanes):
    field = lanes([20, 20], 200).assign(speed_x=("lane", [100.0, 60.0]))
    choice = txr.LaneChoice([0.5, 0.5], np.inf, incentive=0.05)
    run = field.traffic.simulate(
        txr.ARZ.classical(ROAD, choice), 1, boundary="periodic"
    )
    moved = run.density[-1, 0, 0].item() - 20
    assert moved == pytest.approx(0.05 * 20 * 40 / 108, rel=0.05)


@pytest.mark.parametrize("kind", [txr.LWR, txr.NonlocalLWR])
def test_lanes_in_balance_are_the_road_in_one_dimension(lanes, kind):
    whole = 90 + 70 * np.sin(np.arange(200) * np.pi / 50)
    field = lanes(whole[:, None] * SHARES)
    run = field.traffic.simulate(kind(ROAD, CHOICE), 120, boundary="periodic")
    alone = field.sum("lane").traffic.simulate(kind(ROAD), 120, boundary="periodic")
    assert abs(run.density.sum("lane") - alone.density)[-1].mean() < 0.15
    np.testing.assert_allclose(
        run.density[-1] / run.density[-1].sum("lane"), [SHARES] * 200
    )


def test_lanes_differ_in_speed_and_the_road_keeps_its_own(lanes):
    choice = txr.LaneChoice(SHARES, speed_ratios=[125, 110, 90])
    run = lanes(np.multiply(SHARES, 40)).traffic.simulate(txr.LWR(ROAD, choice), 100)
    end = run.traffic.by_lane().isel(time=-1, x=100)
    np.testing.assert_allclose(
        end.speed_x / end.speed_x[1], np.array([125, 110, 90]) / 110
    )
    assert end.flow_x.sum() == pytest.approx(40 * 108)


def test_a_platoon_in_one_lane_drives_at_that_lanes_speed(lanes):
    choice = txr.LaneChoice([0.5, 0.5], np.inf, speed_ratios=[1.2, 0.8])
    field = lanes([10, 10])
    field = field.where(abs(field.x - 500) < 200, 0)
    end = field.traffic.simulate(txr.LWR(ROAD, choice), 50).density[-1]
    centres = (end * end.x).sum("x") / end.sum("x")
    np.testing.assert_allclose(centres, 500 + 50 * 30 * np.array([1.2, 0.8]), atol=1)


def test_shares_follow_density(lanes, shares_of):
    table = xr.DataArray(
        [[0.2, 0.4], [0.8, 0.6]], {"density": [10, 30]}, ("lane", "density")
    )
    model = txr.LWR(ROAD, txr.LaneChoice(table, 10))
    for density, left in ((5, 0.2), (15, 0.25), (50, 0.4)):
        run = lanes([density, 0], 200).traffic.simulate(model, 200, boundary="periodic")
        assert shares_of(run)[0, 0] == pytest.approx(left)


@pytest.mark.parametrize("dx", [10, 40])
@pytest.mark.parametrize("density", [30, 200])
def test_traffic_keeps_to_shares_that_change_along_the_road(
    lanes, shares_of, density, dx
):
    left = xr.DataArray([0.4, 0.6, 0.6, 0.4], {"x": [500, 1000, 2500, 3500]})
    choice = txr.LaneChoice(xr.concat([left, 1 - left], "lane"), 60)
    field = lanes([density / 2] * 2, dx=dx)
    run = field.traffic.simulate(txr.LWR(ROAD, choice), 900, boundary="periodic")
    exact = np.interp(run.x, left.x, left)
    np.testing.assert_allclose(shares_of(run)[:, 0], exact, atol=0.02)


@pytest.mark.filterwarnings("ignore:The initial density")
@pytest.mark.parametrize("kind", MODELS)
@given(
    seed=st.integers(0, 1000),
    weights=st.lists(st.sampled_from([0, 1, 2, 3, 9]), min_size=2, max_size=4).filter(
        any
    ),
    fine=st.sampled_from([1, 5]),
    mixing_time=st.sampled_from([0.1, 20, np.inf]),
    incentive=st.sampled_from([0, 0.2]),
    boundary=st.sampled_from(["closed", "periodic"]),
)
def test_vehicles_are_conserved_and_stay_below_jam_density(
    make_field, kind, seed, weights, fine, mixing_time, incentive, boundary
):
    rows, jam = len(weights) * fine, 420 / (3.6 * len(weights))
    density = np.random.default_rng(seed).choice([0, 0.1, 0.5, 1], (30, rows)) * jam
    choice = txr.LaneChoice(
        np.divide(weights, sum(weights)), mixing_time, incentive=incentive
    )
    run = make_field(density, 20, 3.6 / fine).traffic.simulate(
        kind(ROAD, choice), 60, every=7, boundary=boundary
    )
    np.testing.assert_allclose(
        run.vehicles_on_road, run.vehicles_on_road[0], rtol=1e-12
    )
    assert run.density.min() >= 0
    assert np.isfinite(run.speed_x).all()
    if kind is txr.LWR or (kind is txr.NonlocalLWR and boundary == "periodic"):
        assert run.density.max() <= jam * (1 + 1e-12)


@pytest.mark.parametrize("kind", MODELS)
def test_saved_times_and_threads_change_nothing(make_field, kind):
    field = make_field(np.random.default_rng(0).uniform(0, 20, (300, 9)), 10, 1.2)
    model = kind(ROAD, CHOICE)
    plain = field.traffic.simulate(model, 40, every=[13])
    other = field.traffic.simulate(model, 40, every=1, threads=2).sel(time=plain.time)
    xr.testing.assert_allclose(plain, other, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("rows", [3, 12, 48])
def test_the_implied_rate_of_lane_changes_is_that_of_the_mixing_time(make_field, rows):
    field = make_field(np.full((10, rows), 45 / 10.8), 50, 10.8 / rows)
    run = field.traffic.simulate(txr.LWR(ROAD, txr.LaneChoice([1 / 3] * 3, 60)), 10)
    changes = run.traffic.lane_changes()
    # 15 vehicles a lane cross each of two lines, both ways, once a minute.
    np.testing.assert_allclose(changes.rate, 15 * 4 * 60)
    np.testing.assert_allclose(changes.per_vehicle_km, 15 * 4 * 60 / (45 * 108))
