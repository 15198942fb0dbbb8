import numpy as np
import pytest
import xarray as xr

import trafficxr as txr


def detectors(time, x, density, speed):
    dims = ("time", "x")
    return xr.Dataset(
        {"density": (dims, density), "speed_x": (dims, speed)}, {"time": time, "x": x}
    )


def test_it_equals_the_direct_sums():
    random = np.random.default_rng(0)
    time, x = np.cumsum(random.uniform(20, 60, 15)), np.array([0, 400, 1100.0])
    density, speed = random.uniform(5, 110, (2, 15, 3))
    density[3, 1] = speed[3, 1] = np.nan
    field = detectors(time, x, density, speed).traffic.adaptive_smoothing(
        dx=100, dt=50, sigma=300, tau=40
    )
    lag = field.time.values[:, None, None, None] - time[:, None]
    away = field.x.values[:, None, None] - x
    means = []
    for wave in (80 / 3.6, -15 / 3.6):
        weight = np.exp(-abs(away) / 300 - abs(lag - away / wave) / 40) * (density > 0)
        sums = [np.nansum(weight * values, (2, 3)) for values in (density, speed)]
        means.append(sums / weight.sum((2, 3)))
    jam = (1 + np.tanh((60 - np.minimum(means[0][1], means[1][1])) / 20)) / 2
    expected = (1 - jam) * means[0] + jam * means[1]
    np.testing.assert_allclose([field.density, field.speed_x], expected, rtol=1e-10)


def test_a_jam_wave_is_carried_between_detectors():
    def speed(time, x):
        return 20 + 12 * np.sin(2 * np.pi * (time[:, None] + x / (15 / 3.6)) / 240)

    # Half a wavelength apart, so that plain interpolation cancels the wave.
    time, x = np.arange(0, 2000.0, 10), np.array([0, 500.0])
    measured = detectors(time, x, 2000 / speed(time, x), speed(time, x))
    field = measured.traffic.adaptive_smoothing(dx=50, dt=10, time=(200, 1800))
    assert abs(field.speed_x - speed(field.time.values, field.x.values)).max() < 1


def test_a_long_outage_and_an_empty_road_give_no_false_values():
    time = np.array([0, 1, 2, 50_000.0])
    density, speed = np.full((4, 2), 20.0), np.full((4, 2), 100.0)
    density[1], speed[1] = 0, 0
    measured = detectors(time, [0, 100], density, speed)
    field = measured.traffic.adaptive_smoothing(dx=50, dt=1000)
    np.testing.assert_allclose(field.speed_x, 100)
    assert ((field.density > 0) & (field.density <= 20 + 1e-6)).all()
    with pytest.raises(txr.InputError, match="jam_wave must be a negative"):
        measured.traffic.adaptive_smoothing(dx=50, dt=1000, jam_wave=15)


def test_it_beats_linear_interpolation_on_the_real_field(real_data):
    true = txr.read_field(real_data / "us101-field" / "field.csv").isel(x=slice(25, 66))
    ends = true.isel(x=[0, -1])
    bounds = {"x": (true.x[0] - 3.048, true.x[-1] + 3.048), "time": (0, 2700)}
    smoothed = ends.traffic.adaptive_smoothing(dx=6.096, dt=5, **bounds)
    errors = [
        np.abs(guess.speed_x.values - true.speed_x.values).mean()
        for guess in (smoothed, ends.interp(x=true.x))
    ]
    assert errors[0] < 0.8 * errors[1]


def test_scattered_probes_equal_the_direct_sums_far_beyond_them_too():
    time, x, speed = np.random.default_rng(1).uniform(0, [600, 900, 110], (200, 3)).T
    rows = {"time": time, "x": x, "speed_x": speed}
    probes = xr.Dataset({name: ("row", values) for name, values in rows.items()})
    field = probes.traffic.adaptive_smoothing(
        x=[700, x[0], -9e4, 20], time=[1e5, time[0], 300], sigma=20, tau=3
    )
    away = field.x.values[:, None] - x
    means = []
    for wave in (80 / 3.6, -15 / 3.6):
        lag = field.time.values[:, None, None] - time - away / wave
        logs = -abs(away) / 20 - abs(lag) / 3
        weight = np.exp(logs - logs.max(-1, keepdims=True))
        means.append(weight @ speed / weight.sum(-1))
    jam = (1 + np.tanh((60 - np.minimum(*means)) / 20)) / 2
    np.testing.assert_allclose(
        field.speed_x, (1 - jam) * means[0] + jam * means[1], 1e-9
    )
    assert list(field) == ["speed_x"]


def test_vehicles_need_neither_y_nor_speeds(drive):
    traj = drive([(0, 0, 20, 0), (60, 3, 20, 0)])
    rows = traj.traffic.to_dataframe()[["vehicle", "time", "x"]].to_xarray()
    for probes in (traj, rows):
        np.testing.assert_allclose(probes.traffic.adaptive_smoothing().speed_x, 72)


def test_each_day_and_lane_is_smoothed_by_itself():
    speed, flow = np.random.default_rng(2).uniform(5, 110, (2, 2, 3, 8, 2))
    speed[0, :, :, 1] = np.nan
    dims = ("lane", "x", "time", "day")
    coords = {"lane": [1, 2], "x": [0, 300, 900], "time": 30 * np.arange(8)}
    data = xr.Dataset({"speed_x": (dims, speed), "flow_x": (dims, 20 * flow)}, coords)
    field = data.traffic.adaptive_smoothing(dx=100, dt=20)
    assert field.speed_x.dims == ("day", "time", "x", "lane")
    assert field.speed_x[1, ..., 0].isnull().all()
    one = {"lane": 1, "day": 0, "drop": True}
    alone = data.isel(**one).traffic.adaptive_smoothing(dx=100, dt=20)
    xr.testing.assert_allclose(field.isel(**one), alone)
    np.testing.assert_allclose(alone.density * alone.speed_x, alone.flow_x)
