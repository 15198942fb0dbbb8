"""The numbers in the figures of detectors, corridors and forecasts."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import trafficxr as txr

pytestmark = pytest.mark.xdist_group("corridors")


@pytest.fixture(autouse=True)
def _close():
    yield
    plt.close("all")


def test_a_day_shows_the_whole_roads_speed_without_faulty_values():
    days = txr.load_sample("detectors").isel(day=[0, 1])
    monday, tuesday = days.traffic.plot().axes[:2]
    assert monday.get_title("left") == "Mon 3 Mar 2025"
    assert tuesday.xaxis.get_major_formatter()(27_000, 0) == "07:30"
    sound = days.where((days.day == days.day[0]) | (days.lane != 2))
    speed = sound.flow_x.sum("lane") / (sound.flow_x / sound.speed_x).sum("lane")
    np.testing.assert_allclose(monday.collections[0].get_array(), speed[0].T)
    stuck = tuesday.collections[0].get_array()[3, 50:80]
    np.testing.assert_allclose(stuck, speed[1, 50:80, 3])
    faults = days.traffic.plot(kind="health").collections[0].get_array()
    assert np.argwhere(faults).tolist() == [[1, 3]]


def test_traffic_runs_upward_on_falling_mileposts(today):
    ax = today.assign_coords(milepost=60 - today.x / 1609.344).traffic.plot()
    assert ax.get_ylabel().startswith("milepost")
    assert ax.yaxis_inverted()


def test_an_estimate_shows_its_deviation(today):
    field = today.isel(time=slice(30)).traffic.estimate(dx=500)
    drawn = field.traffic.plot(variable="speed_x_std").collections[0].get_array()
    np.testing.assert_allclose(drawn, field.speed_x_std[0].T)


def test_the_figures_of_a_corridor(corridor, history):
    assert list(corridor.traffic.plot().lines[0].get_ydata()) == [2.5, 2.5]
    measured = corridor.traffic.plot(kind="stations").axes[1].lines[0]
    assert list(measured.get_xdata()) == [1, 1.5, 2, 2.5]
    free = corridor.traffic.plot(kind="travel-time").lines[-1]
    assert free.get_ydata()[0] == pytest.approx(1.5, rel=0.01)
    triangle = history.traffic.plot(kind="diagrams", model=corridor).axes[2].lines[1]
    expected = [[0, 0], [60, 6000], [360, 0]]
    np.testing.assert_allclose(triangle.get_xydata(), expected, rtol=0.05)


def test_a_forecast_beside_what_happened(today, history, corridor):
    ahead = today.traffic.forecast(corridor, starts=today.time[10:90:20], horizons=300)
    forecast, happened = ahead.traffic.plot(kind="profile", observed=today).lines
    np.testing.assert_allclose(forecast.get_ydata(), ahead.speed_x[0, -1, 0])
    np.testing.assert_allclose(happened.get_ydata(), today.speed_x[0, 75])
    _, trips = ahead.traffic.plot(observed=today).lines
    assert trips.get_ydata()[0] == pytest.approx(1.5, rel=0.03)
    with pytest.raises(txr.InputError, match="the day that was forecast"):
        ahead.traffic.plot(observed=history)
