import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

X = np.arange(5.0, 1000, 10)
CURVE = txr.Greenshields(90, 400)


def field(speed_x, *, density=20.0, **more):
    grid = xr.Dataset(coords={"time": np.arange(0.0, 200, 4), "x": X})
    values = {"density": density, "speed_x": speed_x} | more
    ones = xr.ones_like(grid.time * grid.x)
    return grid.assign(
        {k: ones * (v(grid) if callable(v) else v) for k, v in values.items()}
    )


def test_the_papers_two_formulas():
    times = field(72.0, speed_y=54.0).traffic.travel_time(x=(103, 603))
    np.testing.assert_allclose(times.instant_x, 500 / 20)
    np.testing.assert_allclose(times.instant_xy, 500 / 25)
    np.testing.assert_allclose(times.virtual.sel(time=slice(0, 170)), 25)
    assert times.virtual.sel(time=slice(172, None)).isnull().all()


def test_a_virtual_vehicle_waits_out_a_standstill_and_adds_up_slow_stretches():
    def speed(grid):
        return xr.where(grid.x < 500, 72, 36) * ((grid.time < 10) | (grid.time > 30))

    times = field(speed).traffic.travel_time()
    assert times.virtual[0] == pytest.approx(25 + 50 + 20)
    assert times.virtual.sel(time=32) == pytest.approx(25 + 50)
    assert times.instant_x.sel(time=20) == np.inf


def test_empty_road_takes_the_speed_of_traffic_nearby():
    def occupied(grid):
        return 1.0 * (abs(grid.x - 500) < 100) * (grid.time != 8)

    sparse = field(lambda grid: 72 * occupied(grid), density=occupied)
    with pytest.warns(txr.TrafficWarning, match="empty at some times"):
        assert sparse.traffic.travel_time().virtual[0] == pytest.approx(50)


def test_a_vehicle_that_meets_a_shock_arrives_when_theory_says():
    # 80 veh/km at 20 m/s meet 320 at 5 m/s in a shock that stands at 600 m.
    start = xr.Dataset({"density": ("x", np.where(X < 600, 80.0, 320))}, {"x": X})
    run = start.traffic.simulate(txr.LWR(CURVE), duration=120, every=5)
    times = run.traffic.travel_time()
    assert times.virtual[0] == pytest.approx(600 / 20 + 400 / 5, rel=0.01)
    assert times.instant_x[0] == pytest.approx(1000 * 176 / (48 * 20 + 128 * 5))


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_a_nonlocal_batch_gets_its_speeds_from_the_closure(boundary):
    level = xr.DataArray([80.0, 200], dims="level")
    start = (level + 0 * xr.DataArray(X, {"x": X})).to_dataset(name="density")
    model = txr.NonlocalLWR(CURVE)
    run = start.traffic.simulate(model, duration=100, every=5, boundary=boundary)
    times = run.traffic.travel_time().isel(time=0)
    np.testing.assert_allclose(times.virtual, [50, 80], rtol=1e-3)


def test_a_speed_limit_and_ramps_are_felt():
    start = xr.Dataset({"density": ("x", 0 * X)}, {"x": X})
    run = start.traffic.simulate(
        txr.LWR(txr.Triangular(90, 18, 400)),
        duration=300,
        every=5,
        boundary=txr.Inflow(1000),
        road=[
            txr.SpeedLimit(45, x=(500, 1000)),
            txr.OnRamp(300, 500),
            txr.OffRamp(700, 0.5),
        ],
    )
    times = run.sel(time=slice(100, None)).traffic.travel_time()
    assert times.virtual.sel(time=150) == pytest.approx(20 + 40, rel=0.02)


def test_measured_times_are_interpolated_between_samples():
    rows = {"vehicle": [1, 1, 2, 2, 3, 3], "time": [0, 10, 4, 24, 0, 9], "y": 0}
    traj = txr.from_dataframe(rows | {"x": [0, 200, 0, 200, 0, 90]})
    times = traj.traffic.travel_time(x=(50, 150))
    assert times.vehicle.values.tolist() == [1, 2]
    np.testing.assert_allclose([times.time, times.measured], [[2.5, 9], [5, 10]])


@pytest.mark.filterwarnings("ignore:The stretch is empty")
def test_virtual_vehicles_in_the_measured_field_match_the_real_ones():
    traj = txr.load_sample()
    virtual = traj.traffic.edie(dx=10, dt=5).traffic.travel_time(x=(50, 250)).virtual
    real = traj.traffic.travel_time(x=(50, 250))
    ratio = virtual.interp(time=real.time) / real.measured
    assert ratio.median() == pytest.approx(1, abs=0.03)


def test_a_run_is_put_beside_the_observed_and_the_measured():
    vehicle, time = np.meshgrid(np.arange(-40, 20), np.arange(0, 30, 0.5))
    rows = {
        "vehicle": vehicle,
        "time": time,
        "x": 25 * vehicle + 10 * time,
        "y": 0 * time,
    }
    traj = txr.from_dataframe({name: values.ravel() for name, values in rows.items()})
    start = traj.traffic.density([5, 9], x=(0, 100), dy=None, dx=2, bandwidth=25)
    run = start.traffic.simulate(txr.LWR(txr.Greenshields(80, 400)), 12, every=1)
    times = run.traffic.travel_time(observed=traj).sel(lead=0)
    for name in ("instant_x", "virtual"):
        np.testing.assert_allclose(times[name], [5, 5], rtol=1e-3)
        np.testing.assert_allclose(times[f"observed_{name}"], [10, 10], rtol=1e-3)
    np.testing.assert_allclose(times.measured, [10, 10])


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: field(50.0), {"x": (0, 2000)}, "reaches past the field"),
        (lambda: field(50.0).drop_vars("speed_x"), {}, "need speeds"),
        (lambda: field(np.nan), {}, "speeds are NaN"),
        (lambda: field(50.0, density=-1.0), {}, "negative"),
        (txr.load_sample, {}, "pass x="),
        (txr.load_sample, {"x": (-5, 100)}, "No vehicle is seen to pass"),
    ],
)
def test_bad_input_is_named(make, options, message):
    with pytest.raises(txr.InputError, match=message):
        make().traffic.travel_time(**options)
