import numpy as np
import pytest

import trafficxr as txr
from trafficxr.io.sample import sample_path


@pytest.mark.filterwarnings("error")
def test_the_sample_is_small_labelled_and_has_both_branches():
    traj = txr.load_sample()
    assert sample_path().stat().st_size < 3e6
    assert "synthetic" in traj.source
    assert set(traj.vehicle_class.values) == {"car", "truck"}
    diagram = traj.traffic.diagram()
    assert (diagram.speed_x > 80).sum() >= 5
    assert (diagram.speed_x < 25).sum() >= 5
    assert diagram.traffic.fit(lanes=3, lateral=None).fit.notes == ()


def test_changing_the_sample_does_not_change_the_next_one():
    txr.load_sample().x.values[:] = -1
    assert txr.load_sample().x.min() >= 0


def test_the_reader_gives_the_same_samples():
    read, loaded = txr.read_trajectories(sample_path()), txr.load_sample()
    for name in ("vehicle_index", "time", "x", "y"):
        np.testing.assert_array_equal(read[name], loaded[name])
