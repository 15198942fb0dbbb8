import numpy as np
import pytest

import trafficxr as txr


@pytest.fixture
def traj():
    time = np.tile(np.arange(11) / 10, 3)
    vehicle = np.repeat(["a", "b", "c"], 11)
    x = 20 * time + np.repeat([0, 100, 10], 11)
    length = np.repeat([4, 5, 6], 11)
    return txr.from_dataframe(
        {"id": vehicle, "t": time, "x": x, "y": -2, "length": length}
    )


def test_it_equals_a_filter_on_the_table(traj):
    part = traj.traffic.section(x=(4, 50), time=(0.1 + 0.2, 0.8))
    rows = traj.traffic.to_dataframe().query("4 <= x <= 50 and 0.3 <= time <= 0.8")
    assert part.traffic.to_dataframe().equals(rows.reset_index(drop=True))
    assert list(part.vehicle.values) == ["a", "c"]


def test_bounds_are_clipped_to_the_recording_and_to_earlier_sections(traj):
    part = traj.traffic.section(x=(5, 500))
    assert list(part.section_x) == [5, 120]
    assert list(part.traffic.section(x=(-np.inf, 51)).section_x) == [5, 51]


def test_an_empty_section_says_what_is_covered(traj):
    with pytest.raises(txr.InputError, match=r"empty.*covers 0 to 1 s"):
        traj.traffic.section(time=(5, 6))
    with pytest.raises(txr.InputError, match="low < high"):
        traj.traffic.section(x=(6, 5))
