import numpy as np
import pandas as pd
import pytest

import trafficxr as txr


@pytest.fixture(params=[("x", "y"), ("east", "north")])
def uneven(request):
    """Three synthetic vehicles with noise, each on its own uneven clock."""
    random = np.random.default_rng(0)
    time = np.sort(random.uniform(0, 6, (3, 40))).ravel()
    along, across = request.param
    table = {"vehicle": np.repeat([1, 2, 3], 40), "time": time, "lane": 1 + (time > 3)}
    table[along] = 20 * time + random.normal(0, 0.3, 120)
    table[across] = random.normal(0, 0.3, 120)
    return pd.DataFrame(table), request.param


def test_resample_equals_linear_interpolation(uneven):
    table, names = uneven
    traj = txr.from_dataframe(table).isel(obs=slice(None, None, -1))
    result = traj.traffic.resample(0.25).traffic.to_dataframe()
    for vehicle, old in table.groupby("vehicle"):
        new = result[result.vehicle == vehicle]
        ticks = np.arange(25) / 4
        ticks = ticks[(ticks >= old.time.min()) & (ticks <= old.time.max())]
        np.testing.assert_array_equal(new.time, ticks)
        for name in names:
            np.testing.assert_allclose(new[name], np.interp(ticks, old.time, old[name]))
        before = np.searchsorted(old.time, ticks, "right") - 1
        np.testing.assert_array_equal(new.lane, old.lane.iloc[before])


def test_resample_leaves_long_gaps_and_refuses_absurd_steps():
    time = np.array([0, 0.3, 0.6, 3, 3.3])
    traj = txr.from_dataframe({"id": 1, "t": time, "x": 20 * time, "y": 0})
    np.testing.assert_array_equal(traj.traffic.resample(0.3, max_gap=1).time, time)
    assert traj.traffic.resample(0.3).sizes["obs"] == 12
    with pytest.raises(txr.InputError, match="Change dt"):
        traj.traffic.resample(1e-9)


def test_smooth_equals_a_weighted_line_fit(uneven):
    table, names = uneven
    result = txr.from_dataframe(table).traffic.smooth(2)
    for row in range(0, 120, 13):
        own = table[table.vehicle == table.vehicle[row]]
        lag = own.time - table.time[row]
        for name in names:
            line = np.polyfit(lag, own[name], 1, w=np.maximum(1 - lag**2, 0))
            assert result[name][row] == pytest.approx(line[1])


def test_smooth_leaves_lone_samples():
    traj = txr.from_dataframe(
        {"id": [1, 1, 2], "t": [0, 2, 2], "x": [0, 40, 9], "y": 0}
    )
    np.testing.assert_array_equal(traj.traffic.smooth(1).x, traj.x)
