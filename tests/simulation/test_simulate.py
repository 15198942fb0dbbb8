import _thread
import dataclasses
import signal
import threading
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

MODEL = txr.LWR(txr.Greenshields(108, 400))


@pytest.fixture
def field(make_field):
    return make_field(np.random.default_rng(0).uniform(0, 30, (40, 12)))


def test_a_run_begins_with_its_field_and_ends_on_time(field):
    run = field.assign_coords(time=7.0).traffic.simulate(
        txr.A3, duration=1.2, every=0.5
    )
    assert run.time.values.tolist() == [7, 7.5, 8, 8.2]
    assert run.density.dims == ("time", "x", "y")
    assert (run.density[0].values == field.density.values).all()
    assert all({"units", "long_name"} <= set(v.attrs) for v in run.variables.values())
    xr.testing._assert_internal_invariants(run, check_default_indexes=True)


def test_the_order_of_dimensions_does_not_matter(field):
    runs = [f.traffic.simulate(txr.A3, 1) for f in (field, field.transpose("y", "x"))]
    xr.testing.assert_identical(*runs)


def test_without_drift_2d_is_1d(make_field):
    line = np.random.default_rng(1).uniform(0, 400, 64)
    wide = make_field(np.tile(line[:, None] / 8, 16), dy=0.5).traffic.simulate(MODEL, 1)
    narrow = make_field(line).traffic.simulate(MODEL, 1)
    np.testing.assert_allclose(wide.density.sum("y") / 2, narrow.density, atol=1e-9)


def test_width_sets_what_the_closure_sees(make_field):
    field = make_field(np.full((10, 4), 20.0))
    for width, speed in ((None, 24), (10, 15), (0.001, 30)):
        run = field.traffic.simulate(dataclasses.replace(MODEL, width=width), 1)
        assert run.vehicles_out[-1] == pytest.approx(0.08 * speed, rel=1e-4)


def test_a_linear_closure_runs_backwards(make_field):
    density = np.random.default_rng(2).uniform(-1, 1, 20)
    run = make_field(density).traffic.simulate(
        txr.LWR(txr.Linear(-3.6)), 3, cfl=1, boundary="periodic"
    )
    np.testing.assert_allclose(run.density[-1], np.roll(density, -3), atol=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        txr.A3,
        txr.ARZ.classical(MODEL.flux_x),
        txr.NonlocalLWR(MODEL.flux_x, look_ahead=20),
        txr.LWR(txr.CustomClosure(lambda r: r * (400 - r) / 4, 400), txr.Linear(1)),
    ],
)
def test_a_file_gives_the_model_back(field, model, tmp_path):
    run = field.traffic.simulate(model, 0.5)
    run.to_netcdf(tmp_path / "run.nc")
    opened = txr.open_dataset(tmp_path / "run.nc")
    assert opened.traffic.model == model
    xr.testing.assert_equal(opened, run)


def test_a_run_of_format_version_1_gives_its_model_back():
    run = txr.open_dataset(Path(__file__).parents[1] / "data" / "synthetic-run-v1.nc")
    times = xr.DataArray([10, 20], dims="case")
    assert run.traffic.model == txr.ARZ(
        txr.A3.flux_x, txr.A3.flux_y, relaxation_time=times
    )


def test_a_new_closure_needs_only_its_formula(make_field):
    field = make_field(200 + 150 * np.sin(np.arange(400) / 40))

    @dataclasses.dataclass(frozen=True)
    class Parabola(txr.Closure):
        jam_density: float

        def _flow(self, density):
            return 108 * density * (1 - density / self.jam_density)

    run = field.traffic.simulate(txr.LWR(Parabola(400)), 1)
    # Each value travels along its characteristic.
    density, x = field.density.values[40:-40], field.x.values[40:-40]
    found = run.density[-1].interp(x=x + 30 * (1 - density / 200))
    np.testing.assert_allclose(found, density, atol=0.3)


@pytest.mark.parametrize(
    "model", [txr.A3, txr.ARZ(MODEL.flux_x), txr.NonlocalLWR(MODEL.flux_x)]
)
def test_threads_do_not_change_a_run(make_field, model):
    field = make_field(np.random.default_rng(3).uniform(0, 9, (300, 23)), speed_x=50.0)
    one, three = (field.traffic.simulate(model, 2, every=1, threads=n) for n in (1, 3))
    xr.testing.assert_identical(one, three)


@pytest.mark.filterwarnings("ignore:flux_y moves")
def test_ctrl_c_stops_an_endless_run(field):
    field.traffic.simulate(txr.A3, 0.1)
    # A job that a shell starts in the background ignores Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        field.traffic.simulate(txr.A3, 1e9)


def test_arz_starts_from_the_closure_where_speeds_are_missing(make_field):
    model, density = txr.ARZ(MODEL.flux_x), np.array([100.0, 200, 0, 100])
    bare = make_field(density).traffic.simulate(model, 0.1)
    gappy = make_field(density, speed_x=[np.nan, 7, 0, 9]).traffic.simulate(model, 0.1)
    assert bare.speed_x[0].values == pytest.approx([81, 54, 0, 81])
    assert gappy.speed_x[0].values == pytest.approx([81, 7, 0, 9])


def test_a_field_above_jam_density_warns_and_is_kept(make_field):
    with pytest.warns(txr.TrafficWarning, match="2 times the jam"):
        run = make_field([0, 800, 0, 0]).traffic.simulate(MODEL, 0.01)
    assert run.density[0, 1] == 800


@pytest.mark.parametrize(
    ("spoil", "options", "cause"),
    [
        (lambda f: f.where(f.x != 3.5), {}, "NaN at x = 3.5"),
        (lambda f: f.assign(x=f.x.assign_attrs(units="px")), {}, "x has the units"),
        (lambda f: f.expand_dims(lead=2), {}, "whole run"),
        (lambda f: f - 1, {}, "negative"),
        (lambda f: f.drop_isel(x=3), {}, "uneven"),
        (lambda f: f.drop_vars("y"), {}, "no y coordinate"),
        (lambda f: f.rename(density="rho"), {}, "needs a field"),
        (lambda f: f, {"duration": -1}, "duration"),
        (lambda f: f, {"every": 1e-12}, "memory"),
        (lambda f: f.expand_dims(case=10**8), {}, "memory"),
        (lambda f: f, {"scheme": "upwind"}, "'hancock'"),
        (lambda f: f, {"cfl": 1.5}, "unstable"),
        (lambda f: f, {"boundary": "wall"}, "'periodic'"),
        (lambda f: f, {"dtype": int}, "float32"),
        (lambda f: f, {"model": txr.A3.flux_x}, "needs a model"),
        (lambda f: f, {"road": txr.OnRamp(500, 1)}, "off the road"),
        (lambda f: f, {"road": txr.SpeedLimit(50, (90, 99))}, "covers no cell"),
    ],
)
def test_bad_input_is_named(field, spoil, options, cause):
    with pytest.raises(txr.InputError, match=cause):
        spoil(field).traffic.simulate(**{"model": MODEL, "duration": 1} | options)
