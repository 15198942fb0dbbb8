"""Fields by lane, partly covered cells, and the grids that we make ourselves."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficxr as txr

MODEL = txr.LWR(txr.Greenshields(100, 400))


@pytest.fixture(scope="module")
def steady():
    """200 m for 100 s: 25 veh/km at 72 km/h in lane 1, and 100 at 36 in lane 2."""
    time, tracks = np.arange(201) / 2, []
    for lane, speed, headway in [(1, 20, 2), (2, 10, 1)]:
        for entry in np.arange(-30.01, 110, headway):
            track = {"vehicle": len(tracks), "time": time, "x": speed * (time - entry)}
            tracks.append(pd.DataFrame(track).assign(y=3.5 * lane, lane=lane))
    rows = pd.concat(tracks).query("-30 < x < 230")
    return txr.from_dataframe(rows).traffic.section(x=(0, 200))


def test_the_sample_by_lane_has_the_capacity_of_the_whole_road():
    sample = txr.load_sample()
    by_lane, whole = (
        sample.traffic.edie(dx=10, dt=5, by_lane=each).traffic.diagram(dx=100)
        for each in (True, False)
    )
    xr.testing.assert_allclose(by_lane, whole)
    assert by_lane.traffic.fit(lanes=3).flux_x.capacity == pytest.approx(5225, rel=0.03)


def test_lanes_are_one_road_except_to_simulate(steady):
    lanes = steady.traffic.edie(dx=20, dt=10, by_lane=True)
    diagram = lanes.traffic.diagram(window=50)
    np.testing.assert_allclose(diagram.density, 125, rtol=1e-4)
    np.testing.assert_allclose(diagram.speed_x, 5400 / 125, rtol=1e-4)
    np.testing.assert_allclose(
        lanes.sel(lane=1).traffic.diagram().density, 25, rtol=1e-4
    )
    np.testing.assert_allclose(
        lanes.traffic.travel_time().instant_x.mean("time"), [10, 20]
    )

    still = txr.LWR(txr.Linear(0))
    run = lanes.isel(time=0).traffic.simulate(still, 10)
    road = steady.traffic.edie(dx=20, dt=10)
    assert run.traffic.error(lanes).sizes == {"lane": 2, "time": 2}
    for forecast, truth in [
        (run, lanes.isel(lane=[1, 0])),
        (run, road),
        (run.sel(lane=2), lanes),
        (road, lanes),
    ]:
        np.testing.assert_allclose(forecast.traffic.error(truth), 0, atol=1e-9)
    with pytest.warns(txr.TrafficWarning, match="each gets all of the boundary"):
        lanes.isel(time=0).traffic.simulate(MODEL, 1, boundary=road)
    with pytest.raises(txr.InputError, match=r"lanes \[1\].*\[1, 2\]"):
        run.traffic.error(lanes.sel(lane=[1]))


@pytest.mark.parametrize(
    ("dx", "dt"), [(60, 20), (50, 30), (90, 40), (500, 20), (60, 500)]
)
def test_partly_covered_cells_do_not_dilute(steady, dx, dt):
    field = steady.traffic.edie(dx=dx, dt=dt)
    diagram = field.traffic.diagram(window=3 * dt if dt < 500 else dt)
    np.testing.assert_allclose(diagram.density, 125, rtol=1e-4)
    np.testing.assert_allclose(diagram.flow_x, 5400, rtol=1e-4)
    np.testing.assert_allclose(diagram.x_bounds, [0, 200], atol=1e-3)


def test_a_partly_covered_cell_gives_the_right_boundary(steady, make_field):
    data = steady.traffic.edie(dx=60, dt=20)
    congested = txr.LWR(txr.Greenshields(100, 200))  # Waves come from downstream.
    run = make_field([125] * 10, dx=20).traffic.simulate(congested, 60, boundary=data)
    np.testing.assert_allclose(run.density[-1], 125, rtol=1e-3)


def detectors(tmp_path, places):
    rows = [(t, x, 125, 43.2) for t in range(0, 90, 30) for x in places]
    table = pd.DataFrame(rows, columns=["time_s", "x_m", "density", "speed"])
    table.to_csv(tmp_path / "loops.csv", index=False)
    return txr.read_field(tmp_path / "loops.csv")


@pytest.mark.parametrize(
    "make",
    [
        lambda t, p: t.traffic.edie(dx=200, dt=20),
        lambda t, p: t.traffic.edie(dx=500, dt=500),
        lambda t, p: t.traffic.edie(dx=20, dt=20, dy=50),
        lambda t, p: t.drop_attrs().traffic.edie(dx=20, dt=20, x=(0.4, 199.9)),
        lambda t, p: t.traffic.edie(dx=20, dt=20).isel(time=[3, 0, 2]),
        lambda t, p: t.traffic.edie(dx=20, dt=20).isel(x=[0, 4, 9]),
        lambda t, p: detectors(p, [10, 30, 120, 190]),
        lambda t, p: detectors(p, [0, 200]).traffic.adaptive_smoothing(dx=200, dt=30),
    ],
)
def test_travel_time_takes_the_grids_that_we_make(steady, tmp_path, make):
    times = make(steady, tmp_path).traffic.travel_time(x=(0, 200))
    np.testing.assert_allclose(times.instant_x, 200 / 12, rtol=5e-3)


def test_travel_time_takes_round_ends_beside_the_first_sample():
    rows = {
        "vehicle": 1,
        "time": np.arange(16),
        "x": 0.3 + 19.96 * np.arange(16),
        "y": 0,
    }
    field = txr.from_dataframe(rows).traffic.edie(dx=10, dt=15)
    assert field.traffic.travel_time(x=(0, 300)).instant_x == pytest.approx(300 / 19.96)


def test_travel_time_leaves_out_a_first_frame_that_has_no_speeds(steady):
    with pytest.warns(txr.TrafficWarning, match="has a past"):
        field = steady.traffic.density(np.arange(0, 50, 2), dx=5, dy=None, bandwidth=30)
    with pytest.warns(txr.TrafficWarning, match="not measured"):
        times = field.traffic.travel_time(x=(80, 120)).isel(time=slice(10))
    np.testing.assert_allclose(times.virtual, [np.nan] + [40 / 12] * 9, rtol=0.01)


def test_travel_time_takes_a_coarser_observed_field_and_whole_seconds(steady):
    fine, coarse = (steady.traffic.edie(dx=dx, dt=20) for dx in (20, 100))
    times = fine.assign_coords(time=fine.time.astype(int)).traffic.travel_time(
        observed=coarse
    )
    np.testing.assert_allclose(times.observed_virtual[:4], 200 / 12, rtol=1e-3)


def test_what_is_left_of_a_2d_field_is_not_taken_for_a_road(steady):
    field = steady.traffic.edie(dx=20, dt=20, dy=1)
    with pytest.raises(txr.InputError, match="one row of a 2D field"):
        field.isel(y=0).traffic.diagram()
    with pytest.raises(txr.InputError, match="per metre of width"):
        field.isel(x=0).traffic.fit(lanes=2)
    with pytest.warns(txr.TrafficWarning, match="has no y"):
        field.mean("y", keep_attrs=True).traffic.diagram()


def test_speeds_that_were_added_up_are_pointed_out(steady):
    summed = steady.traffic.edie(dx=20, dt=20, by_lane=True).sum("lane")
    with pytest.warns(txr.TrafficWarning, match="not flow_x / density"):
        summed.traffic.travel_time()
