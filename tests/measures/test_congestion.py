"""Queue length, delay and throughput beside queueing theory."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import trafficxr as txr

TRIANGLE = txr.Triangular(100, 18, 400)
LWR = txr.LWR(TRIANGLE)
CAPACITY = 100 * 18 * 400 / 118
TWO_LANES = CAPACITY * 2 / 3
WORKS = txr.LaneClosure((2000, 2500), lanes=3)


@pytest.fixture
def simulate(empty_road):
    def run(demand, road, duration=3600, every=60, model=LWR, start=0, **options):
        return empty_road(start=start).traffic.simulate(
            model,
            duration,
            every=every,
            boundary=txr.Inflow(demand),
            road=road,
            **options,
        )

    return run


def tail_speed(demand, flow):
    """Of a queue that passes `flow`, in km/h upstream (Rankine and Hugoniot)."""
    return (demand - flow) / (400 - flow / 18 - demand / 100)


def works_delay(hours):
    """So long after 5,500 veh/h reach `WORKS`: the queue fills 2 km, then goes on."""
    filling = 2 / tail_speed(5500, TWO_LANES)
    filled, crowding = hours - filling, 400 - TWO_LANES / 18 - TWO_LANES / 100
    return 2 * crowding * (filling / 2 + filled) + (5500 - TWO_LANES) * filled**2 / 2


@pytest.mark.parametrize(
    ("demand", "road", "place", "flow"),
    [
        (5500, WORKS, 2, TWO_LANES),
        (5800, txr.OnRamp(4000, 600), 4, CAPACITY - 600),
        (6050, txr.OnRamp(4000, 150), 4, CAPACITY - 150),
        (5500, txr.SpeedLimit(30, (3000, 5000)), 3, 30 * 18 * 400 / 48),
    ],
)
def test_a_queue_goes_on_past_the_entrance(simulate, demand, road, place, flow):
    result = simulate(demand, road).traffic.congestion().isel(time=slice(10, None))
    length = tail_speed(demand, flow) * (result.time / 3.6 - 10 * place)
    np.testing.assert_allclose(result.queue_length, length, rtol=0.01, atol=20)
    outside = (length - 1000 * place).clip(0)
    np.testing.assert_allclose(result.queue_outside, outside, rtol=0.01, atol=20)


@pytest.mark.parametrize("closure", [TRIANGLE, txr.Greenshields(100, 244)], ids=repr)
@pytest.mark.parametrize(("until", "later"), [(9000, 2500), (1800, 4500), (2000, 2000)])
def test_a_queue_that_clears_is_as_on_a_longer_road(simulate, closure, until, later):
    works = txr.LaneClosure((2000, 2500), lanes=3, time=(3000, 3000 + until))

    def lengths(start):
        # The same vehicles pass x = 0 at the same times, unless they are held up.
        lead = -start / 1000 / closure.speed(free_density(closure, 5200)) * 3600
        demand = xr.DataArray([5200, later], {"time": [0, 5400 - lead]})
        run = simulate(demand, works, 9000, model=txr.LWR(closure), start=start)
        return run.traffic.congestion().queue_length

    short, long = lengths(0), lengths(-16000)
    assert long.max() > 4000
    tolerance = 0.02 if closure is TRIANGLE else 0.1
    assert short.max() == pytest.approx(float(long.max()), rel=tolerance)
    assert short.mean() == pytest.approx(float(long.mean()), rel=3 * tolerance)


def free_density(closure, flow):
    density = np.linspace(0, closure.critical_density, 1000)
    return np.interp(flow, closure.flow(density), density)


def test_demand_above_capacity_stands_at_jam_density(simulate):
    result = simulate(7000, []).traffic.congestion()
    assert result.queue_length[-1] == pytest.approx((7000 - CAPACITY) / 0.4)
    assert result.delay[-1] == pytest.approx((7000 - CAPACITY) / 2, rel=1e-3)


def test_a_queue_inside_a_closure_is_seen_at_once(simulate):
    road = [txr.LaneClosure((1000, 6000), lanes=3), txr.OnRamp(5000, 500)]
    result = simulate(3900, road, 1200).traffic.congestion().sel(time=slice(300, None))
    flow = TWO_LANES - 500
    tail = (3900 - flow) / (400 * 2 / 3 - flow / 18 - 39)
    np.testing.assert_allclose(
        result.queue_length, tail * (result.time - 180) / 3.6, atol=20
    )


@pytest.mark.parametrize("kind", [txr.LWR, txr.ARZ])
def test_obeying_a_limit_or_flowing_at_capacity_is_no_queue(simulate, kind):
    limited = simulate(
        2000, txr.SpeedLimit(20, (2000, 3000)), 900, model=kind(TRIANGLE)
    )
    assert limited.traffic.congestion().queue_length[-1] == 0
    assert limited.traffic.congestion(slower_than=30).queue_length[-1] == 1000
    full = simulate(CAPACITY, [], 900, model=kind(TRIANGLE))
    assert full.traffic.congestion().queue_length.max() < 1e-6


@pytest.mark.parametrize("scheme", ["hancock", "godunov"])
def test_a_queue_that_dissolves_from_its_head_keeps_its_ends(make_field, scheme):
    x = np.arange(10, 12000, 20)
    jam = np.select([x < 7000, x < 10000], [40, 200], 0)
    run = make_field(jam, dx=20).traffic.simulate(LWR, 400, every=100, scheme=scheme)
    shrinks = 18 - tail_speed(4000, 18 * 200)
    expected = 3000 - shrinks * run.time / 3.6
    np.testing.assert_allclose(
        run.traffic.congestion().queue_length, expected, rtol=0.02
    )


@pytest.mark.parametrize("every", [7, 600, None])
def test_delay_does_not_depend_on_the_saved_times(simulate, every):
    free = simulate(3000, [], every=every).traffic.congestion()
    assert abs(free.delay).max() < 0.01
    queued = simulate(5500, WORKS, every=every).traffic.congestion()
    assert queued.delay[-1] == pytest.approx(works_delay(0.98), rel=1e-3)


@pytest.mark.parametrize("every", [5, 150])
def test_delay_on_a_plain_road_does_not_either(make_field, every):
    x = np.arange(5, 3000, 10)
    field = make_field(np.where((x > 1000) & (x < 1500), 400, 0), dx=10)
    run = field.traffic.simulate(LWR, 300, every=every, boundary="empty")
    # The 200 vehicles start one after another, over the 100 s that the wave takes.
    assert run.traffic.congestion().delay[-1] == pytest.approx(
        200 * 50 / 3600, rel=0.01
    )


def test_a_stretch_has_its_own_queue_delay_and_throughput(simulate):
    road = [txr.LaneClosure((4000, 4500), lanes=3), txr.OffRamp(5000, 0.25)]
    run = simulate(5000, road, every=1200)
    whole = run.traffic.congestion()
    before, within, after = (
        run.sel(x=slice(*ends)).traffic.congestion()
        for ends in [(0, 1000), (1000, 3000), (3000, 6000)]
    )
    assert within.queue_length[-1] == pytest.approx(2000)
    assert within.throughput[-1] == pytest.approx(TWO_LANES)
    assert after.throughput[-1] == pytest.approx(0.75 * TWO_LANES)
    loss = 2 * (400 - TWO_LANES / 18 - TWO_LANES / 100)  # veh h in each hour
    assert within.delay[-1] - within.delay[-2] == pytest.approx(loss / 3)
    for name in ("queue_length", "delay"):
        total = before[name] + within[name] + after[name]
        np.testing.assert_allclose(total, whole[name], atol=1e-9)


@pytest.fixture
def parts(simulate):
    runs = [simulate(5500, WORKS, 1200)]
    for _ in range(2):
        state = runs[-1].isel(time=-1)
        runs.append(
            state.traffic.simulate(
                LWR, 1200, every=60, boundary=txr.Inflow(5500), road=WORKS
            )
        )
    return runs


@pytest.mark.parametrize(
    "join",
    [
        lambda runs: xr.concat(runs, "time"),
        lambda runs: xr.concat(runs[::-1], "time"),
        lambda runs: xr.concat(runs, "time").drop_duplicates("time"),
        lambda runs: xr.concat(runs, "time").chunk(time=7),
    ],
)
def test_joined_runs_are_measured_as_one(simulate, parts, join):
    whole = simulate(5500, WORKS).traffic.congestion()
    xr.testing.assert_allclose(
        join(parts).traffic.congestion(), whole, rtol=1e-3, atol=1e-6
    )


def in_miles(run):
    if run.x.attrs.get("units") != "m":
        return run
    return run.assign_coords(x=(run.x / 1609.344).assign_attrs(units="mi"))


def through_netcdf(run):
    return xr.load_dataset(run.to_netcdf())


CLEAR = [
    lambda run: run.transpose("x", ...),
    lambda run: run.isel(time=slice(None, None, -1)),
    lambda run: run.isel(x=slice(None, None, -1)),
    lambda run: run.assign_coords(x=run.x.copy(data=run.x.values + 777)),
    lambda run: run.assign_coords(time=run.time.copy(data=run.time.values + 86400)),
    lambda run: run.chunk(x=70),
    lambda run: run.isel(time=[0, 1, -2, -1]),
    lambda run: xr.concat([run, run], "case").isel(case=1),
    lambda run: run.astype("float32"),
    in_miles,
    through_netcdf,
]
UNCLEAR = [
    lambda run: run.drop_attrs(),
    lambda run: run.drop_vars("lead", errors="ignore"),
    lambda run: run.isel(x=slice(None, None, 2)),
    lambda run: run.isel(x=np.delete(np.arange(run.x.size), 5)),
    lambda run: run.where(run.x < run.x.median()),
    lambda run: xr.concat([run, run], "time"),
]


@pytest.fixture(scope="module")
def queueing(empty_road):
    demand = txr.Inflow(5500)
    return empty_road().traffic.simulate(
        LWR, 1200, every=60, boundary=demand, road=WORKS
    )


@given(habits=st.lists(st.sampled_from(CLEAR + UNCLEAR), min_size=1, max_size=3))
def test_random_habits_end_in_the_right_answer_or_an_error(queueing, habits):
    run = queueing
    for habit in habits:
        run = habit(run)
    try:
        last = run.traffic.congestion().isel(time=-1).compute()
    except txr.TrafficError:
        assert set(habits) & set(UNCLEAR)
        return
    hours = (1200 - 72) / 3600
    length = 1000 * tail_speed(5500, TWO_LANES) * hours
    assert last.queue_length.item() == pytest.approx(length, rel=0.005)
    assert last.throughput.item() == pytest.approx(TWO_LANES, rel=1e-4)
    assert last.delay.item() == pytest.approx(works_delay(hours), rel=0.005)


@pytest.mark.parametrize(
    ("habit", "cause"),
    [
        (lambda runs: xr.concat([runs[0], runs[0]], "time"), "overlap"),
        (lambda runs: xr.concat([runs[0], runs[2]], "time"), "no state at that time"),
        (lambda runs: runs[0].isel(x=slice(None, None, 2)), "thinned"),
        (lambda runs: runs[0].coarsen(x=3).mean(), "averaged"),
        (lambda runs: runs[0].where(runs[0].x < 3000), "NaN"),
        (lambda runs: runs[0].isel(time=-1), "at least two"),
        (lambda runs: runs[0].drop_vars("queued"), "needs queued"),
        (lambda runs: runs[0][["density"]], "needs vehicles_out"),
    ],
)
def test_habits_that_lose_it_are_named(parts, habit, cause):
    with pytest.raises(txr.InputError, match=cause):
        habit(parts).traffic.congestion()


def test_parts_that_were_not_counted_are_named(make_field):
    field = make_field(np.full((50, 4), 5.0), dx=20, dy=3)
    plain = field.traffic.simulate(LWR, 9, every=3)
    with pytest.raises(txr.InputError, match="whole field"):
        plain.isel(x=slice(20)).traffic.congestion()
    fed = field.traffic.simulate(LWR, 9, every=3, boundary=txr.Inflow(900))
    with pytest.raises(txr.InputError, match="all its lanes"):
        fed.isel(y=slice(2)).traffic.congestion()


def test_a_batch_of_models_has_a_queue_for_each(simulate):
    waves = xr.DataArray([18.0, 25, 40], dims="case")
    model = txr.LWR(txr.Triangular(100, waves, 400))
    lengths = simulate(5500, WORKS, model=model).traffic.congestion().queue_length
    flow = 2 / 3 * 100 * waves * 400 / (100 + waves)
    expected = ((5500 - flow) / (400 - flow / waves - 55) * 980).where(flow < 5500, 0)
    np.testing.assert_allclose(lengths.isel(time=-1), expected, rtol=0.005, atol=10)
