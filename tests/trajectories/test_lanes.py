import numpy as np
import pandas as pd
import pytest

import trafficxr as txr

TIME = np.arange(0, 20, 0.1)


def road(*paths, lanes=(1.75, 5.25, 8.75), noise=0.1):
    """Ten vehicles that keep to each lane, then one for each path of y over time."""
    rng = np.random.default_rng(0)
    ys = [np.full(TIME.size, y) for y in lanes for _ in range(10)]
    ys += [np.interp(TIME, np.linspace(0, 20, len(path)), path) for path in paths]
    return pd.concat(
        pd.DataFrame(
            {"vehicle": i, "time": TIME, "x": 20 * TIME, "y": rng.normal(y, noise)}
        )
        for i, y in enumerate(ys)
    )


def test_changes_are_found_from_y_and_riding_the_line_is_none():
    overtake, exit_, rider = [1.75, 5.25, 5.25, 1.75], [8.75, 1.75], [3.3, 3.7] * 4
    counts = txr.from_dataframe(road(overtake, exit_, rider)).traffic.lane_changes()
    assert counts.to_left.values.tolist() == [0] * 30 + [1, 0, 0]
    assert counts.to_right.values.tolist() == [0] * 30 + [1, 2, 0]
    assert counts.share == 2 / 33


def test_a_lane_column_wins_and_its_direction_comes_from_y():
    table = road([1.75, 1.75, 5.25, 5.25], noise=0)
    table["lane"] = 3 - (table.y // 3.5).astype(int)  # numbered from the left
    table.loc[(table.vehicle == 0) & table.time.between(5, 5.35), "lane"] = 2
    traj = txr.from_dataframe(table)
    traj = traj.isel(obs=np.random.default_rng(0).permutation(traj.sizes["obs"]))
    counts = traj.traffic.lane_changes()
    assert (counts.to_left.sum(), counts.to_right.sum(), counts.changes[-1]) == (
        1,
        0,
        1,
    )
    assert traj.traffic.lane_changes(hold=0).changes[0] == 2


def test_inferred_lanes_agree_with_the_samples_own():
    traj = txr.load_sample()
    inferred = traj.drop_vars("lane")
    assert inferred.traffic.lane_changes().lanes == 3
    shares = [float(t.traffic.lane_changes().share) for t in (traj, inferred)]
    assert shares[1] == pytest.approx(shares[0], abs=0.03)


def test_a_ramp_is_no_through_lane_but_an_unused_middle_lane_is():
    traj = txr.from_dataframe(road([-1.75, -1.75], lanes=(1.75, 8.75)))
    assert traj.traffic.lane_changes().lanes == 3


def test_us101_has_five_lanes_and_in_places_a_sixth(real_data):
    clips = sorted((real_data / "us101-clips").glob("clip*.csv"))
    counts = [txr.read_trajectories(clip).traffic.lane_changes() for clip in clips]
    assert {int(count.lanes) for count in counts} == {5, 6}
