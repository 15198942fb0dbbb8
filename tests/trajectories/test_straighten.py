import numpy as np
import pandas as pd
import pytest

import trafficxr as txr
from trafficxr.trajectories.straighten import needs_straightening

ROADS = {
    "slanted": lambda s: 2.2 + 0 * s,
    "hairpin": lambda s: s / 150,
    "winding": lambda s: 0.6 * np.sin(s / 90) - 1,
}


def drive(road, *, seen=600, noise=0.0):
    """Synthetic traffic in three lanes, its true road coordinates, its left edge."""
    random = np.random.default_rng(1)
    fine = np.arange(0, 600.01, 0.01)
    edge = np.append(0, np.cumsum(0.01 * np.exp(1j * ROADS[road](fine[1:] - 0.005))))
    vehicle, step = np.divmod(np.arange(60 * (seen // 2)), seen // 2)
    x = 2.0 * step + np.linspace(0, 600 - seen, 60)[vehicle]
    change = np.clip((step - 7 * vehicle % 40) / 40, 0, 1) * (vehicle % 6 == 1)
    y = -1.8 - 3.6 * (vehicle % 3) + 3.6 * change
    place = np.interp(x, fine, edge) + 1j * y * np.exp(1j * ROADS[road](x))
    place += 4e5 + 5e6j + noise * (random.normal(size=(x.size, 2)) @ [1, 1j])
    table = {
        "id": vehicle,
        "t": vehicle + step / 10,
        "east": place.real,
        "north": place.imag,
    }
    points = edge[::1000] + 4e5 + 5e6j
    return pd.DataFrame(table), x, y, np.column_stack([points.real, points.imag])


@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize("way", [1, -1])
def test_with_a_reference_from_either_end(road, way):
    table, x, y, edge = drive(road)
    result = txr.from_dataframe(table).traffic.straighten(edge[::way])
    np.testing.assert_allclose([result.x, result.y], [x, y], atol=0.01)
    assert not needs_straightening(result)


@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize("seen", [600, 120])
def test_without_a_reference(road, seen):
    table, x, y, _ = drive(road, seen=seen, noise=0.03)
    result = txr.from_dataframe(table, direction="all").traffic.straighten()
    # One vehicle in six changes to the left, and must not pull the line with it.
    assert np.abs(result.y - y).max() < 0.5
    np.testing.assert_allclose(result.x, x, atol=1.2)


def test_a_long_straight_beside_short_steps_stays_straight():
    bend = 1000 + 50j - 50j * np.exp(1j * np.arange(0, 1, 0.1))
    edge = np.column_stack([np.append(0, bend.real), np.append(0, bend.imag)])
    east = np.arange(0, 1000.0, 20)
    traj = txr.from_dataframe({"id": 1, "t": east / 20, "east": east, "north": -2})
    np.testing.assert_allclose(traj.traffic.straighten(edge).y, -2, atol=0.1)


@pytest.mark.filterwarnings("ignore::trafficxr.TrafficWarning")
@pytest.mark.parametrize(("degrees", "needed"), [(0, False), (0.5, True), (30, True)])
def test_a_slant_is_noticed(degrees, needed):
    table, x, y, _ = drive("slanted")
    place = (x + 1j * y) * np.exp(1j * np.radians(degrees))
    traj = txr.from_dataframe(table[["id", "t"]].assign(x=place.real, y=place.imag))
    assert needs_straightening(traj) is needed


def test_refusals():
    table, _, _, edge = drive("slanted")
    traj = txr.from_dataframe(table)
    for reference, cause in (
        (edge[:, ::-1], "east before north"),
        (edge.T, r"\(n, 2\)"),
        (edge[[0, 0]], "two different points"),
    ):
        with pytest.raises(txr.InputError, match=cause):
            traj.traffic.straighten(reference)
    with pytest.raises(txr.InputError, match="move too little"):
        txr.from_dataframe(table[:2]).traffic.straighten()
    both = pd.concat([table, table.assign(id=table.id + 99, t=99 - table.t)])
    with pytest.raises(txr.InputError, match="several directions"):
        txr.from_dataframe(both, direction="all").traffic.straighten()
    with pytest.raises(txr.InputError, match="straighten"):
        traj.traffic.section(x=(0, 100))


@pytest.mark.parametrize("clip", ["clip02", "clip22", "clip24"])
def test_real_clips(clip, real_data):
    folder = real_data / "us101-clips"
    world = txr.read_trajectories(folder / "world" / f"{clip}.csv")
    edge = pd.read_csv(folder / "world" / f"{clip}-left-edge.csv")
    true = pd.read_csv(folder / f"{clip}.csv").sort_values(["vehicle", "time"])
    given = world.traffic.straighten(edge).traffic.to_dataframe()
    estimated = world.traffic.straighten().traffic.to_dataframe()

    def moves(rows):
        by_vehicle = rows.groupby("vehicle")[["time", "x", "y"]]
        return by_vehicle.last() - by_vehicle.first()

    def lateral_speed(rows):
        return 3.6 * (moves(rows).y / moves(rows).time).mean()

    np.testing.assert_allclose(given.y, true.y, atol=0.1)
    np.testing.assert_allclose(moves(given).x, moves(true).x, rtol=0.002)
    assert lateral_speed(estimated) == pytest.approx(lateral_speed(true), abs=0.3)


def test_real_straight_clips_are_left_alone(real_data):
    files = sorted((real_data / "us101-clips").glob("clip*.csv"))
    assert files
    assert not any(needs_straightening(txr.read_trajectories(file)) for file in files)
