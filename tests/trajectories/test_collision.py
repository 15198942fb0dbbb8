import numpy as np
import pytest

import trafficxr as txr


def test_it_equals_a_search_through_all_pairs():
    random = np.random.default_rng(3)
    count = 12
    start, speed = random.uniform(0, 300, count), random.uniform(15, 30, count)
    y, length = random.uniform(-8, 0, count), random.uniform(4, 12, count)
    # Each vehicle is sampled on a clock of its own.
    first = random.uniform(0, 2, count)
    vehicle, age = np.divmod(np.arange(count * 6), 6)
    time = first[vehicle] + age
    table = {"id": vehicle, "t": time, "x": start[vehicle] + speed[vehicle] * time}
    traj = txr.from_dataframe(
        table | {"y": y[vehicle], "length": length[vehicle], "width": 2}
    )
    order = random.permutation(time.size)
    result = traj.isel(obs=order).traffic.time_to_collision()
    expected = []
    for own, now in zip(vehicle[order], time[order], strict=True):
        ahead = start + speed * now - (start[own] + speed[own] * now)
        able = (first <= now) & (now <= first + 5) & (abs(y - y[own]) < 2) & (ahead > 0)
        leader = np.where(able, ahead, np.inf).argmin()
        gap = max(ahead[leader] - (length[leader] + length[own]) / 2, 0)
        closing = speed[own] - speed[leader]
        expected.append(gap / closing if able.any() and closing > 0 else np.inf)
    assert 10 < np.isfinite(expected).sum() < 60
    np.testing.assert_allclose(result, expected)


def test_assumed_sizes_are_pointed_out():
    rows = {"id": [1, 1, 2, 2], "t": [0, 1, 0, 1], "x": [0, 20, 44.5, 54.5], "y": 0}
    with pytest.warns(txr.TrafficWarning, match="is not known"):
        result = txr.from_dataframe(rows).traffic.time_to_collision()
    assert result[0] == 4
    assert result.leader.values.tolist() == [1, 1, -1, -1]
