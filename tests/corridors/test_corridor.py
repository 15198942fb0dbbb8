"""What a corridor learns, against the synthetic road that made its data."""

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr
from trafficxr.corridors.reliability import reliability
from trafficxr.corridors.trips import forecast_trips, measured_trips

pytestmark = pytest.mark.xdist_group("corridors")


def test_diagrams_waves_and_the_ramp(corridor):
    queued = corridor.sel(x=slice(1000, 2500))
    np.testing.assert_allclose(corridor.free_speed, 100, atol=0.5)
    assert corridor.wave_speed == pytest.approx(20, rel=0.05)
    np.testing.assert_allclose(queued.capacity, 6000, rtol=0.04)
    np.testing.assert_allclose(queued.jam_density, 360, rtol=0.04)
    ramps = corridor.ramp_flow.sel(time=slice(6.8 * 3600)).mean("time").squeeze()
    np.testing.assert_allclose(ramps, [0, 0, 0, 0, 0, 600], atol=40)


def test_the_bottleneck_and_its_delay(corridor, history):
    (one,) = (corridor.sel(bottleneck=rank) for rank in corridor.bottleneck)
    assert (one.bottleneck_x, one.bottleneck_days) == (2500, 3)
    assert one.bottleneck_queue == pytest.approx(2000)
    assert one.bottleneck_begins == pytest.approx(7 * 3600, abs=300)
    assert one.bottleneck_ends == pytest.approx(8 * 3600, abs=300)
    queued = history.where(history.speed_x < 60)
    lost = queued.flow_x * (1 / queued.speed_x - 1 / 100) * 0.5 / 60
    np.testing.assert_allclose(corridor.delay, lost.sum(["time", "x"]), rtol=0.02)
    assert one.bottleneck_delay == pytest.approx(lost.sum().item() / 3, rel=0.02)


def test_travel_times_and_their_reliability(corridor):
    free = corridor.travel_time.sel(time=slice(6.9 * 3600))
    np.testing.assert_allclose(free, 90, rtol=0.03)
    assert corridor.travel_time[:, -1].isnull().all()
    peak = corridor.travel_time.sel(time=slice(7 * 3600, 8 * 3600)).values
    hour = reliability(corridor).loc[7 * 3600]
    assert hour.planning_index == pytest.approx(np.quantile(peak, 0.95) / 90, rel=0.01)
    assert hour.buffer_index == pytest.approx(np.quantile(peak, 0.95) / peak.mean() - 1)


def test_a_trip_through_a_rising_speed_is_exact():
    """At 10 m/s + 0.05 m/s² × t, 3 km take 200 s."""
    x, time = np.array([0.0, 700, 3000]), np.arange(0.0, 400, 20)
    speed = np.tile(3.6 * (10 + 0.05 * time[:, None]), 3)
    measured = measured_trips(x, time, speed, np.array([0.0, 370]))
    np.testing.assert_allclose(measured, [200, np.nan], rtol=1e-3)
    assert forecast_trips(x, time, speed) == pytest.approx(200, rel=1e-3)


def test_it_prints_what_it_found_and_faults_do_not_poison_it(history, capsys):
    faulty = history.isel(day=[0, 1]).copy(deep=True)
    faulty.speed_x[0, 35:85, 3] = 97.0
    faulty.flow_x[1, :, 2] *= 2.2
    found = faulty.traffic.corridor()
    printed = capsys.readouterr().out
    assert printed == found.traffic.summary() + "\n"
    assert "1. after x = 2,500 m, 07:0" in printed
    assert "x = 2,000 m is stuck on 2025-03-03" in printed
    assert "x = 1,500 m is miscounting on 2025-03-04" in printed
    assert found.sizes["bottleneck"] == 1
    assert found.usual_speed.sel(x=2000, time=slice(26_000, 28_000)).max() < 45


def test_dates_as_time_and_speed_alone(make_days):
    days = make_days(["2025-03-07", "2025-03-08"]).isel(x=[3, 4, 5], time=slice(50))
    time = (days.day + days.time.astype("m8[s]")).values.ravel()
    speed = days.speed_x.values.reshape(time.size, -1)
    flat = xr.Dataset({"speed_x": (("time", "x"), speed)}, {"time": time, "x": days.x})
    found = flat.traffic.corridor(quiet=True)
    assert list(found.day_type) == ["weekday", "weekend"]
    assert "capacity" not in found
    ahead = flat.traffic.forecast(found, starts="07:10", horizons=60)
    assert "flow_x" not in ahead
    np.testing.assert_allclose(ahead.speed_x.sel(x=3000), 100, atol=2)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda ds: ds.isel(x=[0]), {}, "two stations"),
        (lambda ds: ds.where(ds.x == 500), {}, "two stations"),
        (lambda ds: ds.isel(day=0, time=slice(20)), {}, "too little history"),
        (lambda ds: ds.isel(time=[0]), {}, "too little history"),
        (lambda ds: ds[["flow_x"]], {}, "needs speed_x"),
        (lambda ds: ds, {"lanes": [3, 3]}, "lanes has 2 numbers"),
    ],
)
def test_bad_history_is_refused(history, change, options, message):
    with pytest.raises(txr.InputError, match=message):
        change(history).traffic.corridor(**options)
