import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficxr as txr
from trafficxr.values import parameter

TRIANGLE = txr.Triangular(100, 20, 400)


def synthetic(flux_x, flux_y=None, *, span=(3, 330), size=400, noise=0.03, seed=0):
    rng = np.random.default_rng(seed)
    density = rng.uniform(*span, size)
    variables = {"density": ("time", density)}
    for name, flux in {"flow_x": flux_x, "flow_y": flux_y}.items():
        if flux is not None:
            variables[name] = "time", flux.flow(density) * rng.normal(1, noise, size)
    return xr.Dataset(variables, {"time": 60.0 * np.arange(size)})


def parameters(closure):
    return list(dataclasses.asdict(closure).values())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "truth",
    [
        txr.A3.flux_x,
        txr.SmoothTriangular(2000, 12, 0.25),
        TRIANGLE,
        txr.Greenshields(110, 400),
        txr.Linear(80),
    ],
    ids=repr,
)
@pytest.mark.parametrize("jam", [{"lanes": 3}, {}], ids=["given", "fitted"])
def test_exact_data_gives_back_the_parameters(truth, jam):
    model = synthetic(truth, noise=0).traffic.fit(closure=type(truth), **jam)
    np.testing.assert_allclose(parameters(model.flux_x), parameters(truth), rtol=1e-4)
    assert model.flux_y is None
    assert model.fit.error_x < 1e-6


@pytest.mark.parametrize("alpha", [-0.6056, 0.9])
def test_noisy_data_gives_back_the_curve_with_either_drift(alpha):
    truth, across = txr.A3.flux_x, txr.LateralPower(alpha, 0.3712)
    model = synthetic(truth, across, size=2000).traffic.fit(lanes=3)
    for name in ("capacity", "free_speed", "critical_density", "jam_wave_speed"):
        assert getattr(model.flux_x, name) == pytest.approx(getattr(truth, name), 0.03)
    np.testing.assert_allclose(parameters(model.flux_y), parameters(across), rtol=0.05)
    assert model.fit.error_x == pytest.approx(0.03, rel=0.1)
    assert model.fit.notes == ()


def test_a_sharp_corner_does_not_run_away():
    closure = synthetic(TRIANGLE).traffic.fit(lanes=3).flux_x
    assert closure.lam <= 1000
    assert closure.capacity == pytest.approx(TRIANGLE.capacity, rel=0.03)


@pytest.mark.parametrize("closure", [txr.SmoothTriangular, txr.Triangular])
@pytest.mark.parametrize(
    ("span", "missing", "known"),
    [((3, 50), "congested", "free_speed"), ((120, 330), "free", "jam_wave_speed")],
)
def test_a_missing_branch_is_said_and_the_other_holds(closure, span, missing, known):
    with pytest.warns(txr.TrafficWarning, match=f"no {missing} branch"):
        model = synthetic(TRIANGLE, span=span).traffic.fit(lanes=3, closure=closure)
    assert f"no {missing} branch" in repr(model)
    assert getattr(model.flux_x, known) == pytest.approx(getattr(TRIANGLE, known), 0.03)
    assert model.flux_x.capacity < TRIANGLE.capacity


@pytest.mark.parametrize("scatter", [0, 5])
def test_a_road_without_drift_is_said_to_be_1d(scatter):
    noise = np.random.default_rng(1).normal(0, scatter, 400)
    model = synthetic(TRIANGLE).assign(flow_y=("time", noise)).traffic.fit(lanes=3)
    assert abs(model.flux_y.capacity) < 1
    assert "little or no drift" in model.fit.notes[0]


@pytest.mark.filterwarnings("error")
def test_joined_diagrams_count_as_their_points():
    whole = synthetic(TRIANGLE)
    halves = [whole.isel(time=slice(200)), whole.isel(time=slice(200, None))]
    joined = xr.concat(halves, "day", join="outer")
    found, expected = (d.traffic.fit(lanes=3) for d in (joined, whole))
    assert found == expected
    assert found.fit.points == 400


def test_broken_points_are_counted_aloud():
    diagram = synthetic(TRIANGLE)
    diagram.flow_x[:3] = np.nan
    with pytest.warns(txr.TrafficWarning, match="3 diagram points hold NaN"):
        assert diagram.traffic.fit(lanes=3).fit.points == 397


def test_a_new_closure_class_is_fitted_from_an_instance():
    @dataclasses.dataclass(frozen=True, eq=False)
    class Arch(txr.Closure):
        top: float = parameter("h-1")
        jam_density: float = parameter("km-1")

        def _flow(self, density):
            return self.top * np.sin(np.pi * density / self.jam_density)

    diagram = synthetic(Arch(5000, 400), noise=0)
    fitted = diagram.traffic.fit(lanes=3, closure=Arch(2000, 100)).flux_x
    assert parameters(fitted) == pytest.approx([5000, 400])


def test_bootstrap_spread_matches_the_standard_error_of_a_regression():
    diagram = synthetic(txr.Greenshields(100, 400), noise=0)
    diagram["flow_x"] += np.random.default_rng(2).normal(0, 300, 400)
    model = diagram.traffic.fit(lanes=3, closure=txr.Greenshields, bootstrap=300)
    regressor = diagram.density * (1 - diagram.density / 400)
    spread = model.flux_x.free_speed.std("sample")
    assert spread == pytest.approx(300 / np.linalg.norm(regressor), rel=0.25)
    assert model.flux_x.jam_density == 400
    assert "90 %" in repr(model)


def test_overlapping_windows_do_not_narrow_the_interval():
    def spread(**options):
        diagram = txr.load_sample().traffic.diagram(**options)
        model = diagram.traffic.fit(lanes=3, closure=txr.Greenshields, bootstrap=200)
        return float(model.flux_x.capacity.std())

    assert spread(moving=True) == pytest.approx(spread(), rel=0.3)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d, {"lanes": 0}, "lanes must be a positive"),
        (lambda d: d, {"lanes": 3, "jam_density": 400}, "not both"),
        (lambda d: d, {"lanes": 1}, "above the jam density of 133"),
        (lambda d: d, {"lanes": 3, "closure": "cubic"}, "closure must be one of"),
        (lambda d: d, {"lanes": 3, "bootstrap": -1}, "whole number"),
        (lambda d: d.isel(time=slice(2)), {"lanes": 3}, "needs 3 different"),
        (lambda d: d.isel(time=slice(4)), {"lanes": 3, "bootstrap": 9}, "at least 5"),
        (lambda d: d.isel(time=d.density < 50), {}, "pass lanes="),
        (lambda d: d.assign(flow_x=-d.flow_x), {"lanes": 3}, "toward \\+x"),
        (lambda d: -d, {"lanes": 3}, "negative"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with warnings.catch_warnings(), pytest.raises(txr.InputError, match=message):
        warnings.simplefilter("ignore", txr.TrafficWarning)
        change(synthetic(TRIANGLE)).traffic.fit(**options)


def test_the_us101_field_is_fitted_within_a_tenth(real_data):
    table = pd.read_csv(real_data / "us101-field" / "field.csv")
    table.columns = ["time", "x", "density", "speed_x"]
    field = table.set_index(["time", "x"]).to_xarray().isel(x=slice(1, -1))
    assert field.traffic.diagram(dx=80).traffic.fit(lanes=5).fit.error_x < 0.10
