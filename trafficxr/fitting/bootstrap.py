"""Resampling a diagram in blocks of time, since neighbouring points are alike."""

from collections.abc import Iterator

import numpy as np

from trafficxr.errors import InputError


def resample(
    times: np.ndarray, window: float, count: int, seed: int
) -> Iterator[np.ndarray]:
    """Yield the rows of each of `count` circular block resamples.

    Points of one time stay together. A block spans the cube root of the number of
    separate windows, so the overlapping points of a moving average count only once.
    """
    distinct, moment = np.unique(times, return_inverse=True)
    size = distinct.size
    overlap = max(1.0, window / np.median(np.diff(distinct))) if size > 1 else 1.0
    windows = (size - 1) / overlap + 1
    if round(windows) < 5:
        raise InputError(
            f"A bootstrap needs at least 5 separate windows of time, and the diagram "
            f"has {round(windows)}. Use a shorter window or a longer recording."
        )
    length = round(overlap * windows ** (1 / 3))
    generator = np.random.default_rng(seed)
    for _ in range(count):
        starts = generator.integers(size, size=-(-size // length))
        drawn = (starts[:, None] + np.arange(length)).ravel()[:size] % size
        repeats = np.bincount(drawn, minlength=size)[moment]
        yield np.repeat(np.arange(times.size), repeats)
