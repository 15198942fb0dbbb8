import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

DRIFT = txr.LWR(txr.Linear(72))


def wave(time, x):
    return 50 + 30 * np.sin((x - 20 * time) / 40)


@pytest.fixture
def measured():
    time = xr.DataArray(np.arange(0, 20, 0.05), dims="time")
    x = xr.DataArray(np.arange(-0.5, 201), dims="x")
    return xr.Dataset({"density": wave(time, x)}, {"time": time, "x": x})


def test_a_wave_enters_from_two_detectors(measured):
    initial = measured.isel(time=20, x=slice(1, -1))
    run = initial.traffic.simulate(DRIFT, 15, boundary=measured.isel(x=[0, -1]))
    np.testing.assert_allclose(run.density[-1], wave(16, run.x), atol=0.8)
    spoiled = measured.where((measured.x < 0) | (measured.x > 200))
    xr.testing.assert_equal(initial.traffic.simulate(DRIFT, 15, boundary=spoiled), run)


def test_a_jam_enters_from_downstream(make_field):
    field = make_field(np.full(100, 50.0), dx=10)
    jam = field.assign(density=field.density * 8)
    model = txr.LWR(txr.Triangular(100, 20, 400))
    run = field.traffic.simulate(model, 120, boundary=txr.Boundary(downstream=jam))
    queue = float((run.density[-1] - 50).sum() * 10 / 350)
    assert queue == pytest.approx(5000 / 350 / 3.6 * 120, rel=1e-3)


def test_data_that_does_not_serve_is_named(measured):
    initial = measured.isel(time=0)
    with pytest.raises(txr.InputError, match="only covers 0 to 19"):
        initial.traffic.simulate(DRIFT, 30, boundary=measured)
    with pytest.raises(txr.InputError, match="NaN or negative at 3"):
        initial.traffic.simulate(DRIFT, 5, boundary=measured.where(measured.time < 3))


@pytest.mark.parametrize("model", [DRIFT, txr.ARZ(DRIFT.flux_x)])
@pytest.mark.parametrize("dy", [0.5, None])
def test_vehicles_enter_from_trajectories_cut_to_the_section(drive, model, dy):
    whole = drive([(x, 2 + x % 7, 20, 0) for x in range(-140, 100, 25)])
    cut = whole.traffic.section(x=(0, 100))
    field = whole.traffic.density(time=1, x=(0, 100), y=(0, 10), dy=dy)
    run = field.traffic.simulate(model, 3, boundary=cut)
    assert run.traffic.error(whole)[-1] < 0.02


def test_a_vehicle_at_an_open_end_is_not_multiplied(drive):
    field = drive([(-20, 2, 20, 0)]).traffic.density(time=1, x=(0, 100), y=(-1, 5))
    run = field.traffic.simulate(DRIFT, 2)
    assert run.vehicles_on_road.values == pytest.approx([0.5, 0.5], abs=1e-3)


def test_2d_data_feeds_a_1d_run_with_its_lanes_merged(make_field):
    lanes = make_field([[10, 30]] * 2, dx=10, dy=2, speed_x=[100, 60])
    merged = make_field([80, 80], dx=10, speed_x=70.0)
    field, model = make_field([20, 20], dx=10), txr.ARZ(txr.Greenshields(100, 400))
    runs = [field.traffic.simulate(model, 1, boundary=ends) for ends in (lanes, merged)]
    xr.testing.assert_allclose(*runs)
