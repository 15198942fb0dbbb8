import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficxr as txr


def stream(*, lanes=(2.0,), speed=20.0, drift=0.0, duration=120, step=0.2):
    """A vehicle every 2 s in each lane, seen on 0 <= x < 200."""
    rows = []
    for lane in lanes:
        for entry in np.arange(-20.03, duration, 2):
            time = step * np.arange(round(duration / step))
            x = speed * (time - entry)
            part = {"time": time, "x": x, "y": lane + drift * (time - entry)}
            rows.append(pd.DataFrame(part).assign(vehicle=len(rows)))
    table = pd.concat(rows).query("0 <= x < 200")
    return txr.from_dataframe(table).assign_attrs(section_x=np.array([0.0, 200.0]))


def counted_by_hand(table, low, high, window):
    table = table[table.x.between(low, high)]
    table = table.assign(time=table.time - table.time.min())
    rows = []
    for _, track in table.groupby("vehicle"):
        slopes = np.polyfit(track.time, track[["x", "y"]], 1)[0]
        whole = track.time[np.isclose(track.time, track.time.round())]
        rows += [(time // window, 1, *3.6 * slopes) for time in whole.round()]
    sums = pd.DataFrame(rows).groupby(0).sum()
    return sums.to_numpy() / window / ((high - low) / 1000)


@pytest.mark.parametrize("dt", [1, 0.2, 0.5, 0.3])
def test_a_steady_stream_gives_its_exact_state_also_between_frames(dt):
    diagram = stream(drift=-0.05).traffic.section(x=(40, 120)).traffic.diagram(dt=dt)
    expected = {"density": 25, "flow_x": 1800, "speed_x": 72, "speed_y": -0.18}
    for name, value in expected.items():
        np.testing.assert_allclose(diagram[name], [value, value])
    assert diagram.x_bounds.values.tolist() == [40, 120]


def test_the_sample_matches_a_count_by_hand():
    traj = txr.load_sample()
    table = pd.DataFrame({n: traj[n].values for n in ("time", "x", "y")})
    table["vehicle"] = traj.vehicle_index.values
    inside = table[table.x.between(100, 180)].groupby("vehicle").size()
    table = table[table.vehicle.isin(inside.index[inside > 1])]
    part = txr.from_dataframe(table).traffic.section(x=(100, 180))
    diagram = part.traffic.diagram()
    found = diagram[["density", "flow_x", "flow_y"]].to_dataarray().T
    np.testing.assert_allclose(found[:19], counted_by_hand(table, 100, 180, 60)[:19])


def test_sections_add_up_to_the_whole_road():
    traj = txr.load_sample()
    parts, whole = traj.traffic.diagram(dx=75), traj.traffic.diagram()
    assert parts.x.values.tolist() == [37.5, 112.5, 187.5, 262.5]
    np.testing.assert_allclose(parts.density.mean("section"), whole.density)
    # Edie's flow is the distance travelled, over road length and time.
    travelled = np.diff(traj.x)[np.diff(traj.vehicle_index) == 0].sum()
    assert parts.flow_x.mean() == pytest.approx(travelled / 300 * 3, rel=0.02)


def test_a_moving_average_is_the_rolling_mean_of_the_instants():
    traj = txr.load_sample()
    instants = traj.traffic.diagram(window=1).flow_x
    moving = traj.traffic.diagram(window=30, moving=True).flow_x
    np.testing.assert_allclose(moving, instants.rolling(time=30).mean()[29:])


def test_an_empty_road_has_zeros_and_a_lone_sample_borrows_a_speed():
    table = {"vehicle": [1, 1, 2, 3, 3], "time": [0, 1, 3, 5, 6], "y": 0}
    traj = txr.from_dataframe(table | {"x": [0, 10, 5, 0, 10]})
    diagram = traj.traffic.diagram(window=1)
    np.testing.assert_allclose(diagram.density, [100, 100, 0, 100, 0, 100, 100])
    np.testing.assert_allclose(diagram.speed_x, [36, 36, 0, 36, 0, 36, 36])


def test_a_vehicle_is_not_counted_while_it_is_in_another_lane():
    time = np.arange(20.0)
    y = np.where((time >= 5) & (time < 15), 6.0, 2.0)
    traj = txr.from_dataframe({"vehicle": 1, "time": time, "x": 10 * time, "y": y})
    diagram = traj.traffic.section(y=(0, 4)).traffic.diagram(window=5)
    np.testing.assert_allclose(diagram.density * 0.19, [1, 0, 0, 1])


def measured(**dims):
    coords = {"time": 2.5 + 5 * np.arange(24), "x": 5 + 10.0 * np.arange(16)} | dims
    shape = [len(values) for values in coords.values()]
    density, speed = np.random.default_rng(0).uniform(10, 90, (2, *shape))
    variables = {"density": density, "speed_x": speed}
    return xr.Dataset({k: (list(coords), v) for k, v in variables.items()}, coords)


def test_a_field_is_averaged_in_blocks_with_speed_weighted_by_density():
    field = measured()
    diagram = field.traffic.diagram(dx=80).transpose("time", ...)
    flow = (field.density * field.speed_x).coarsen(time=12, x=8).mean()
    density = field.density.coarsen(time=12, x=8).mean()
    np.testing.assert_allclose(diagram.speed_x, flow / density)
    assert diagram.time_bounds.values.tolist() == [[0, 60], [60, 120]]
    assert "flow_y" not in diagram
    assert diagram.traffic.kind == "diagram"


def test_a_2d_field_is_integrated_across_and_other_dimensions_stay():
    field = measured(y=[0.25, 0.75, 1.25], day=[1, 2]).chunk(time=5)
    expected = 0.5 * field.density.sum("y").mean("x").coarsen(time=12).mean()
    found = field.traffic.diagram().density
    np.testing.assert_allclose(found.transpose("time", "day"), expected)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (stream, {"window": 600}, "lasts 119 s, too short"),
        (stream, {"window": 150, "moving": True}, "too short"),
        (stream, {"window": 0.5}, "shorter than the 1 s"),
        (stream, {"dt": 0}, "dt must be a positive"),
        (stream, {"dt": 1e-11}, "GB of memory"),
        (measured, {"dx": 1}, "finer than the data"),
        (lambda: measured().drop_vars("speed_x"), {}, "measured speeds"),
        (lambda: measured().isel(time=0), {}, "several times"),
        (lambda: measured() - 11, {}, "NaN or negative"),
        (lambda: measured().isel(x=[0, 1, 5]), {}, "uneven"),
    ],
)
def test_bad_input_is_named(make, options, message):
    with pytest.raises(txr.InputError, match=message):
        make().traffic.diagram(**options)
