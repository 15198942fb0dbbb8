import numpy as np
import pytest

from trafficxr.trajectories.tracks import Tracks
from trafficxr.trajectories.velocity import present_velocities


@pytest.mark.parametrize("step", [0.04, 0.1, 0.5])
@pytest.mark.parametrize("noise", [0, 0.05, 0.5])
def test_no_line_through_the_past_does_clearly_better(step, noise):
    """The best window is picked with hindsight; the filter must find its own."""
    random, count, size = np.random.default_rng(0), 300, round(4 / step)
    fine = 20 + np.cumsum(
        random.normal(0, (step / 10) ** 0.5, (count, size * 10)), axis=1
    )
    x = np.cumsum(fine, axis=1)[:, 9::10] * step / 10 + random.normal(
        0, noise, (count, size)
    )
    time = np.arange(size) * step
    tracks = Tracks(
        np.arange(count).repeat(size),
        np.tile(time, count),
        x.ravel(),
        0 * x.ravel(),
        np.arange(count + 1) * size,
    )
    estimate = present_velocities(tracks, tracks.at(time[-1:]))[0]
    lines = [np.polyfit(time[-n:], x[:, -n:].T, 1)[0] for n in range(2, size + 1)]
    best = min(np.std(line - fine[:, -1]) for line in lines)
    assert np.std(estimate - fine[:, -1]) < 1.02 * best


def test_a_newcomer_moves_like_the_others():
    time, x = np.array([0, 1, 0, 1, 1.0]), np.array([0, 10, 50, 70, 5.0])
    tracks = Tracks(np.array([0, 0, 1, 1, 2]), time, x, 0 * x, np.array([0, 2, 4, 5]))
    assert present_velocities(tracks, tracks.at(np.ones(1)))[0].tolist() == [10, 20, 15]
