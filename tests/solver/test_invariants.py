import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import trafficxr as txr

pytestmark = pytest.mark.filterwarnings(
    "ignore:The initial density", "ignore:flux_y moves"
)

GREENSHIELDS = txr.Greenshields(100, 400)
TRIANGLE = txr.Triangular(100, 20, 400)
shapes = st.tuples(st.integers(2, 40)) | st.tuples(
    st.integers(2, 30), st.integers(2, 11)
)
shares = st.sampled_from([0, 0, 0.1, 1]) | st.floats(1e-6, 1)
states = arrays(float, shapes, elements=shares, fill=st.nothing())
durations = st.floats(0.01, 3)


def road(make_field, state, peak=400, **speeds):
    return make_field(
        state * peak / (state.shape[1] if state.ndim == 2 else 1), **speeds
    )


def assert_sound(run):
    space = [dim for dim in "xy" if dim in run.dims]
    counted = run.density.sum(space) / 1000
    scale = max(counted.max(), run.vehicles_in.max())
    np.testing.assert_allclose(run.vehicles_on_road, counted, rtol=1e-13)
    imbalance = counted - counted[0] - run.vehicles_in + run.vehicles_out
    assert abs(imbalance).max() <= 1e-12 * scale
    assert run.density.min() >= 0
    assert np.isfinite(run.to_dataarray()).all()


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        (txr.A3, "hancock"),
        (txr.A3, "paper"),
        (txr.LWR(TRIANGLE, txr.Greenshields(-30, 400)), "hancock"),
        *(
            (txr.LWR(GREENSHIELDS, txr.Greenshields(30, 400)), scheme)
            for scheme in ("hancock", "paper", "godunov")
        ),
    ],
)
@settings(max_examples=60)
@given(state=states, duration=durations, peak=st.sampled_from([60, 150, 400]))
def test_a_ring_road_keeps_its_range(make_field, model, scheme, state, duration, peak):
    field = road(make_field, state, peak)
    run = field.traffic.simulate(
        model, duration, every=duration / 3, scheme=scheme, boundary="periodic"
    )
    assert_sound(run)
    assert run.density.max() <= field.density.max() * (1 + 1e-13)
    assert run.density.min() >= field.density.min() - 1e-13 * peak


MODELS = [
    (txr.A3, "hancock"),
    (txr.A3, "paper"),
    (txr.LWR(GREENSHIELDS, txr.Greenshields(30, 400)), "weno5"),
    (txr.NonlocalLWR(GREENSHIELDS, txr.Greenshields(-5, 400)), "hancock"),
    (txr.ARZ(GREENSHIELDS, form="local"), "hancock"),
    (txr.ARZ(GREENSHIELDS, form="lane"), "hancock"),
    (txr.ARZ(GREENSHIELDS, form="lane"), "paper"),
]


@pytest.mark.parametrize(("model", "scheme"), MODELS)
@given(
    state=states,
    duration=durations,
    boundary=st.sampled_from(["open", "closed", "empty", "periodic", "data"]),
    seed=st.integers(0, 99),
)
def test_every_model_conserves(
    make_field, model, scheme, state, duration, boundary, seed
):
    random = np.random.default_rng(seed)
    speeds = random.uniform(0, 130, state.shape), random.uniform(-9, 9, state.shape)
    field = road(make_field, state, 800, speed_x=speeds[0], speed_y=speeds[1])
    ends = field.roll(x=1) if boundary == "data" else boundary
    run = field.traffic.simulate(
        model, duration, every=0.7, scheme=scheme, boundary=ends
    )
    assert_sound(run)
    if getattr(model, "form", None) == "lane":
        assert -1e-3 <= run.speed_x.min() <= run.speed_x.max() <= 130.001


@pytest.mark.parametrize("kind", [txr.LWR, txr.NonlocalLWR, txr.ARZ])
@given(
    state=states,
    demand=st.floats(0, 2e4),
    share=st.floats(0, 1),
    closed=st.floats(0, 3),
)
def test_ramps_and_closures_conserve(make_field, kind, state, demand, share, closed):
    end = len(state)
    features = [
        txr.LaneClosure((end / 2, end), lanes=3, closed=closed, taper=6, time=(1, 2.2)),
        txr.SpeedLimit(30, x=(0, end / 2), time=(0.5, 9)),
        txr.OnRamp(end / 3, demand / 2),
        txr.OffRamp(end * 0.7, share),
    ]
    run = road(make_field, state).traffic.simulate(
        kind(GREENSHIELDS, txr.Greenshields(-5, 400)),
        3,
        every=1,
        boundary=txr.Inflow(demand),
        road=features,
    )
    assert_sound(run)
    asked = 1.5 * demand * run.time / 3600
    np.testing.assert_allclose(
        run.vehicles_in + run.vehicles_waiting, asked, atol=1e-10
    )


def test_a_long_run_conserves(make_field):
    state = np.random.default_rng(0).uniform(0, 1, (200, 8))
    assert_sound(
        road(make_field, state).traffic.simulate(txr.A3, 600, boundary="periodic")
    )


def test_empty_road_holds_no_denormal_numbers(make_field):
    density = np.zeros(4000)
    density[5:10] = 10
    for dtype in ("float64", "float32"):
        run = make_field(density).traffic.simulate(txr.A3, 100, every=5, dtype=dtype)
        values = run.density.values
        assert values[values > 0].min() >= np.finfo(dtype).tiny
