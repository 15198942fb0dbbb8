"""On random roads, the answer does not depend on how it is computed."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import trafficxr as txr

TRIANGLE = txr.Triangular(100, 18, 400)
SCHEMES = ["hancock", "paper", "godunov", "weno5"]
DURATION = 1800
every_model = pytest.mark.parametrize("kind", [txr.LWR, txr.NonlocalLWR, txr.ARZ])
seeds = st.integers(0, 2**32)
rows = st.sampled_from([None, 2, 3])


def random_road(seed):
    """A peak and a lull, and up to four features that owe nothing to any grid."""
    random = np.random.default_rng(seed)
    draw, road = random.uniform, []
    for x in random.permutation(np.arange(600, 5400, 800))[: random.integers(1, 5)]:
        x = x + draw(0, 100)
        stretch, closed = (x, x + draw(150, 650)), random.choice([1, 1, 2])
        time = (draw(0, 600), draw(900, 1700)) if random.random() < 0.5 else None
        features = [
            txr.LaneClosure(
                stretch, lanes=3, closed=closed, taper=draw(30, 200), time=time
            ),
            txr.SpeedLimit(draw(20, 80), stretch, time=time),
            txr.OnRamp(x, draw(300, 1500), time=time),
            txr.OffRamp(x, draw(0.05, 0.3), time=time),
        ]
        road.append(features[random.integers(4)])
    demand = [draw(4300, 6000), draw(1800, 5500)]
    demand = xr.DataArray(demand, {"time": [0, draw(600, 1500)]})
    return {"boundary": txr.Inflow(demand), "road": road}


def assert_agree(run, reference, dx):
    """Within 2 %. A queue's ends are known to a cell each, and delay to a second."""
    found, expected = (r.traffic.congestion() for r in (run, reference))
    vehicles = float(reference.vehicles_in[-1])
    for name, summary, floor in [
        ("throughput", np.mean, 0),
        ("delay", np.max, vehicles / 3600),
        ("queue_length", np.mean, 2 * dx),
    ]:
        value = summary(expected[name].values)
        assert summary(found[name].values) == pytest.approx(value, rel=0.02, abs=floor)
    return found, expected


@every_model
@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=4)
@given(seed=seeds, rows=rows, dx=st.sampled_from([15, 24, 30]), cfl=st.floats(0.6, 1))
def test_grid_step_and_scheme_change_little(
    empty_road, kind, scheme, seed, rows, dx, cfl
):
    model, setting = kind(TRIANGLE), random_road(seed)
    reference = empty_road().traffic.simulate(model, DURATION, every=30, **setting)
    cfl *= {"paper": 0.5, "weno5": 2}.get(scheme, 1)
    # The first-order scheme needs finer cells for the same accuracy.
    run = empty_road(dx / (3 if scheme == "godunov" else 1), rows).traffic.simulate(
        model, DURATION, every=30, scheme=scheme, cfl=cfl, **setting
    )
    found, expected = assert_agree(run, reference, dx)
    if kind is txr.LWR:
        longest = pytest.approx(
            expected.queue_length.max().item(), rel=0.02, abs=2 * dx
        )
        assert found.queue_length.max().item() == longest


@every_model
@settings(max_examples=8)
@given(seed=seeds, rows=rows, scheme=st.sampled_from(SCHEMES), gap=st.floats(3, 900))
def test_every_only_chooses_the_stored_times(empty_road, kind, seed, rows, scheme, gap):
    shared = [123.4, 600, 1111.1]
    sparse, dense = (
        empty_road(100, rows).traffic.simulate(
            kind(TRIANGLE), DURATION, every=every, scheme=scheme, **random_road(seed)
        )
        for every in (shared, [*shared, *np.arange(0, DURATION, gap)])
    )
    xr.testing.assert_identical(dense.sel(time=sparse.time), sparse)
    few, many = (
        run.traffic.congestion()[["delay", "queue_length"]] for run in (sparse, dense)
    )
    xr.testing.assert_allclose(many.sel(time=few.time), few, rtol=1e-12)


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        (txr.A3, "hancock"),
        (txr.A3, "paper"),
        (txr.LWR(txr.Greenshields(100, 400)), "weno5"),
        (
            txr.NonlocalLWR(txr.Greenshields(100, 400), txr.Greenshields(-5, 400)),
            "hancock",
        ),
        (txr.ARZ(txr.Greenshields(100, 400), form="local"), "hancock"),
        (txr.ARZ(txr.Greenshields(100, 400), form="lane"), "hancock"),
    ],
)
@settings(max_examples=8)
@given(seed=seeds, gap=st.floats(0.01, 1), threads=st.sampled_from([1, 2]))
def test_on_a_plain_road_too(make_field, model, scheme, seed, gap, threads):
    field = make_field(np.random.default_rng(seed).uniform(0, 20, (60, 12)), dx=0.5)
    sparse, dense = (
        field.traffic.simulate(model, 1.5, every=every, scheme=scheme, threads=threads)
        for every in ([0.77], [0.77, *np.arange(0, 1.5, gap)])
    )
    xr.testing.assert_identical(dense.sel(time=sparse.time), sparse)


@every_model
@settings(max_examples=8)
@given(seed=seeds, rows=rows, scheme=st.sampled_from(SCHEMES), steps=st.integers(1, 59))
def test_a_run_split_in_two_equals_the_whole(
    empty_road, kind, seed, rows, scheme, steps
):
    model, setting = kind(TRIANGLE), random_road(seed) | {"every": 30, "scheme": scheme}
    field, split = empty_road(60, rows), 30 * steps
    whole = field.traffic.simulate(model, DURATION, **setting)
    first = field.traffic.simulate(model, split, **setting)
    second = first.isel(time=-1).traffic.simulate(model, DURATION - split, **setting)
    found, expected = assert_agree(xr.concat([first, second], "time"), whole, dx=5)
    if split % 60 == 0:  # The steps are then the same.
        for name in ("density", "speed_x", "ramp_queue"):
            np.testing.assert_allclose(second[name][-1], whole[name][-1], atol=1e-5)
        np.testing.assert_allclose(found.delay, expected.delay, atol=1e-6)
