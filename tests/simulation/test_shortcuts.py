"""What makes small runs fast must not show in their results."""

import dataclasses

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr
from trafficxr.simulation import assembling

MODEL = txr.LWR(txr.Greenshields(90, 400))
WAVE = 150 + 100 * np.sin(np.arange(40) / 3)
CASES = xr.DataArray([60.0, 90.0], dims="case")


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MODEL, {"every": 1}),
        (MODEL, {"boundary": txr.Inflow(900), "road": txr.OnRamp(x=200, flow=300)}),
        (txr.LWR(txr.Greenshields(CASES, 400)), {}),
    ],
)
def test_xarrays_own_constructor_gives_the_same(
    model, options, make_field, monkeypatch
):
    field = make_field(WAVE, 10).assign_coords(site="a", time=5.0)
    quick = field.traffic.simulate(model, 3, **options)
    monkeypatch.setattr(assembling, "_construct_direct", None)
    plain = field.traffic.simulate(model, 3, **options)
    xr.testing.assert_identical(quick, plain)
    assert quick.sizes == plain.sizes
    assert set(quick.xindexes) == set(plain.xindexes)


@pytest.mark.parametrize(
    "change",
    [
        {"duration": 4},
        {"every": 1},
        {"scheme": "godunov"},
        {"splitting": "godunov"},
        {"cfl": 0.5},
        {"dtype": "float32"},
        {"boundary": "closed"},
        {"dx": 5},
        {"bandwidth_x": 2.0},
    ],
)
def test_a_run_does_not_depend_on_the_one_before(change, make_field):
    def run(model, dx=10, bandwidth_x=20.0, duration=3, **options):
        field = make_field(WAVE, dx).assign_attrs(bandwidth_x=bandwidth_x)
        return field.traffic.simulate(model, duration, **options)

    run(MODEL)
    new_model = dataclasses.replace(MODEL)
    xr.testing.assert_identical(run(MODEL, **change), run(new_model, **change))


def test_changing_a_result_in_place_spoils_no_other(make_field):
    field = make_field(WAVE, 10)
    first = field.traffic.simulate(MODEL, 3)
    expected = first.copy(deep=True)
    first.lead.values[:] = first.density.values[:] = -1
    first.density.attrs["units"] = first.x.attrs["units"] = first.attrs["cfl"] = "?"
    xr.testing.assert_identical(field.traffic.simulate(MODEL, 3), expected)


def test_a_parameter_that_is_changed_in_place_counts(make_field):
    field, speeds = make_field([200] * 4, 10), CASES.copy()
    model = txr.LWR(txr.Greenshields(speeds, 400))
    field.traffic.simulate(model, 36)
    model.flux_x.free_speed[0] = 30
    passed = field.traffic.simulate(model, 36).vehicles_out[:, -1]
    assert passed.values == pytest.approx([30, 90])


def test_a_users_closure_is_read_anew_for_each_run(make_field):
    @dataclasses.dataclass(frozen=True, eq=False)
    class Tuned(txr.Closure):
        jam_density: float = 400

        def _flow(self, density):
            return speed * density * (1 - density / self.jam_density)

    field, model = make_field([200] * 4, 10), txr.LWR(Tuned())
    for speed in (30, 90):
        passed = field.traffic.simulate(model, 36).vehicles_out[-1]
        assert passed.item() == pytest.approx(speed)


def test_an_axis_without_an_index_is_read_as_it_is(make_field):
    field = make_field(WAVE, 10)
    bare = field.drop_indexes("x").traffic.simulate(MODEL, 3)
    xr.testing.assert_identical(bare, field.traffic.simulate(MODEL, 3))
