"""Synthetic stop-and-go waves, whose truth is known everywhere."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficxr as txr

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIME, X = np.arange(15, 900, 30.0), np.array([0, 450, 1100, 1500.0])


def true_speed(time, x, wave=-16):
    phase = time - x / (wave / 3.6)
    return 45 + 22 * np.sin(phase / 47) + 10 * np.sin(phase / 111 + 1)


def measure(time=TIME, x=X, wave=-16, seed=0):
    speed = true_speed(time[:, None], x, wave)
    speed += np.random.default_rng(seed).normal(0, 1, speed.shape)
    return xr.Dataset({"speed_x": (("time", "x"), speed)}, {"time": time, "x": x})


def scattered(count=150):
    time, x = np.random.default_rng(0).uniform(0, [900, 1500], (count, 2)).T
    return pd.DataFrame({"time": time, "x": x, "speed_x": true_speed(time, x)})


def error(field, wave=-16):
    miss = field.speed_x - true_speed(field.time, field.x, wave)
    return float(np.sqrt((miss**2).mean()))


@pytest.fixture(scope="module")
def field():
    return measure().traffic.estimate()


@pytest.mark.parametrize("wave", [-12, -26])
def test_it_finds_the_waves(wave):
    field = measure(wave=wave).traffic.estimate(dx=50, dt=10)
    assert field.jam_wave == pytest.approx(wave, rel=0.04)
    assert error(field, wave) < 2
    assert error(measure(wave=wave).interp(x=field.x), wave) > 2 * error(field, wave)


def test_a_point_does_not_depend_on_the_grid(field):
    some = field.isel(time=[17, 2, 17], x=[20, 3, 11])
    alone = measure().traffic.estimate(time=some.time.values, x=some.x.values)
    xr.testing.assert_allclose(alone, some, rtol=1e-9)


def test_the_order_of_the_data_does_not_matter(field):
    shuffled = measure().isel(x=[2, 0, 3, 1], time=slice(None, None, -1)).transpose()
    xr.testing.assert_allclose(shuffled.traffic.estimate(), field)


def test_the_deviation_grows_away_from_the_data():
    data = measure()
    field = data.traffic.estimate(x=[1500, 2000, 5000, 1e6], time=(300, 330), dt=30)
    assert (field.speed_x_std.diff("x") > 0).all()
    assert field.speed_x_std.max() > 0.9 * data.speed_x.std()
    assert field.speed_x[0, -1] == pytest.approx(data.speed_x.mean().item(), abs=3)


def test_density_and_flow_follow_the_diagram():
    data = measure()
    data["density"] = 2400 / (data.speed_x + 16)
    data["flow_x"] = data.density * data.speed_x
    field = data.drop_vars("density").traffic.estimate()
    true = 2400 / (true_speed(field.time, field.x) + 16)
    assert abs(field.density / true - 1).mean() < 0.03
    np.testing.assert_allclose(field.flow_x, field.density * field.speed_x)
    assert (field.density_std > 0).all()
    assert (field.flow_x_std > 0).all()


def test_days_and_lanes_are_kept_and_dead_ones_are_wider(tmp_path):
    road = measure(TIME[:12], X[:3])
    lanes = xr.concat([road + 6, road - 6, road], "lane").assign_coords(lane=[1, 2, 3])
    day = lanes.where(lanes.lane < 3)
    days = xr.concat(
        [day, day * np.nan], pd.date_range("2024-03-04", periods=2, name="day")
    )

    def refuse(*args, **kwargs):
        raise AssertionError("A lazy Dataset was computed.")

    with dask.config.set(scheduler=refuse):
        lazy = days.chunk(time=5).traffic.estimate()
    field = lazy.compute()
    assert field.speed_x.dims == ("day", "time", "x", "lane")
    assert all(np.isfinite(values).all() for values in field.values())
    first, std = field.speed_x[0], field.speed_x_std.mean(["time", "x"])
    assert (first.sel(lane=1) - first.sel(lane=2)).mean() == pytest.approx(12, abs=1)
    assert std[0, 2] > 1.5 * std[0, 0]
    assert std[1, 0] > 2 * std[0, 0]
    xr.testing.assert_allclose(day.traffic.estimate(), field.isel(day=0, drop=True))
    field.to_netcdf(tmp_path / "field.nc")
    xr.testing.assert_equal(txr.open_dataset(tmp_path / "field.nc"), field)


def test_faults_do_not_poison_it():
    data = measure(np.arange(15, 1500, 30.0))
    data["flow_x"] = 1200 + 5 * data.speed_x
    data.speed_x[10:40, 1] = 110
    data.speed_x[20:25, 2] = -1
    data.speed_x[44, 3] = 190
    data.speed_x[30, 0] = data.flow_x[30, 0] = 0
    assert error(data.traffic.estimate()) < 2


def test_the_counts_of_a_miscounting_detector_are_not_used():
    data = measure(TIME[:12])
    data["flow_x"] = (1200 + 0.1 * data.speed_x).where(data.x > 0, 1700 + data.speed_x)
    field = data.assign(health=("x", [4, 0, 0, 0])).traffic.estimate(x=[0])
    assert field.flow_x.mean() < 1350


def test_filled_in_values_count_for_less():
    data = measure()
    data.speed_x[:, 1] += 15
    marked = data.assign(observed=xr.ones_like(data.speed_x) * (data.x != X[1]))
    assert error(marked.traffic.estimate()) < 0.6 * error(data.traffic.estimate())


@pytest.mark.parametrize("speed", [0, 110])
def test_a_steady_road_stays_as_it_is(speed):
    field = (measure(TIME[:8]) * 0 + speed).traffic.estimate()
    np.testing.assert_allclose(field.speed_x, speed, atol=1e-9)
    assert (field.speed_x >= 0).all()
    assert (field.speed_x_std > 0).all()


def test_a_grid_of_probes_keeps_its_cells():
    grid = measure(np.arange(2.5, 400, 5), np.arange(5, 300, 10.0))
    seen = grid.where((grid.time - grid.x / 12) % 45 < 5)
    field = seen.traffic.estimate()
    xr.testing.assert_equal(field.speed_x.where(seen.speed_x.notnull()), seen.speed_x)
    assert error(field) < 1.5


def test_probes_fill_an_outage_in_any_form():
    data, probes = measure(TIME[:6], X[[0, -1]]), scattered()
    grid = {"dx": 100, "time": TIME}
    fused = data.traffic.estimate(probes=probes, **grid)
    assert error(fused) < 2 < 10 < error(data.traffic.estimate(**grid))

    midnight = pd.Timestamp("2024-03-04")
    dates = midnight + pd.to_timedelta(probes.time, "s")
    in_utc = dates.dt.tz_localize("America/Chicago").dt.tz_convert("UTC")
    day = data.expand_dims(day=[midnight]).assign_attrs(timezone="America/Chicago")
    by_date = day.traffic.estimate(probes=probes.assign(time=in_utc), **grid)
    np.testing.assert_allclose(by_date.speed_x[0], fused.speed_x, atol=0.2)

    points = probes.assign(speed_x=probes.speed_x / 3.6).to_xarray()
    points.speed_x.attrs["units"] = "m/s"
    assert error(points.traffic.estimate(**grid)) < 2


def test_probes_stay_in_their_lane():
    lanes = measure(TIME[:6], X[[0, -1]]).expand_dims(lane=[1, 2])
    left = scattered(60).assign(lane=1)
    probes = pd.concat([left, left.assign(lane=2, speed_x=5)])
    field = lanes.traffic.estimate(probes=probes, x=[750], time=TIME[15:])
    assert field.speed_x.sel(lane=2).mean() < 12 < 30 < field.speed_x.sel(lane=1).mean()


def test_trajectories_alone_give_their_speed(drive):
    traj = drive([(0, 0, 20, 0), (60, 3, 20, 0)])
    np.testing.assert_allclose(traj.traffic.estimate().speed_x, 72)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda ds: ds.isel(x=[0]), {}, "only one has any"),
        (lambda ds: ds * np.nan, {}, "none has any"),
        (lambda ds: ds.rename(speed_x="flow_x"), {}, "needs speed_x"),
        (lambda ds: ds, {"dx": 10, "x": [1, 2, 3]}, "leave dx out"),
        (lambda ds: ds, {"dx": 1e-5}, "Choose larger cells"),
        (lambda ds: ds, {"probes": [1, 2]}, "probes must be"),
        (lambda ds: ds, {"probes": scattered()[["time", "x"]]}, "hold no speed"),
        (lambda ds: ds, {"probes": scattered().assign(x=-9e4)}, "far from"),
        (lambda ds: ds.expand_dims(day=[1, 2]), {"probes": scattered()}, "which day"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(txr.InputError, match=message):
        change(measure()).traffic.estimate(**options)
