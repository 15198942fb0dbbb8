"""A vehicle's present velocity from its noisy past alone.

A Kalman filter follows each vehicle through its last seconds. It takes acceleration to
be white noise of a strength typical of driving. The noise of the positions is read from
the same past, so clean data is followed closely and noisy data is smoothed.
"""

import numpy as np

from trafficxr.compiling import entry_point, helper
from trafficxr.trajectories.tracks import Sightings, Tracks

#: How much of the past is used, in s.
MEMORY = 2.5
#: Growth of the variance of velocity, along and across the road, in m²/s³.
_AGITATION = (1.0, 0.15)


def present_velocities(tracks: Tracks, seen: Sightings) -> np.ndarray:
    """Velocity in m/s of each sighting, over (direction, sighting).

    A vehicle at its first sample gets the mean of the others in its frame, and NaN if
    none of them has a past either.
    """
    last = seen.row.astype(np.int64)
    first = tracks.offsets[seen.vehicle].astype(np.int64)
    time = np.require(tracks.time, float, ["C", "W"])
    velocities = np.empty((2, last.size))
    known = last > first
    for axis, velocity in enumerate(velocities):
        agitation = _AGITATION[axis]
        positions = np.require(tracks.y if axis else tracks.x, float, ["C", "W"])
        variance = np.empty(last.size)
        _noise_variances(variance, time, positions, first, last, agitation)
        variance = _frame_medians(variance, seen.frame, last - first >= 3)
        _filter(velocity, time, positions, first, last, agitation, variance)
        if axis:
            # Most keep their lane, so a drift within the noise is just that.
            velocity *= 1 - variance / np.maximum(variance + velocity**2, 1e-300)
        if not known.all():
            counts = np.bincount(seen.frame, known)
            with np.errstate(invalid="ignore"):
                means = np.bincount(seen.frame, velocity * known) / counts
            velocity[~known] = means[seen.frame[~known]]
    return velocities


def _frame_medians(
    values: np.ndarray, frame: np.ndarray, use: np.ndarray
) -> np.ndarray:
    """For each entry, the median of the values in use in its frame, or 0."""
    if not use.any():
        return np.zeros_like(values)
    ranked = values[use][np.lexsort((values[use], frame[use]))]
    counts = np.bincount(frame, use).astype(int)
    middle = np.minimum(counts.cumsum() - (counts + 1) // 2, ranked.size - 1)
    return np.where(counts > 0, ranked[middle], 0.0)[frame]


@helper
def _earliest(time: np.ndarray, first: int, last: int) -> int:
    """The first row to use: the last seconds, and at least four samples."""
    row = max(last - 3, first)
    while row > first and time[last] - time[row - 1] <= MEMORY + 1e-6:
        row -= 1
    return row


@entry_point
def _noise_variances(
    variance: np.ndarray,
    time: np.ndarray,
    position: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    agitation: float,
) -> None:
    """Noise makes neighbouring accelerations alternate; driving does not."""
    for k in range(len(last)):
        total, count, previous, step_before = 0.0, 0, 0.0, 0.0
        begin = _earliest(time, first[k], last[k])
        for row in range(begin + 1, last[k]):
            back = max(time[row] - time[row - 1], 1e-6)
            on = max(time[row + 1] - time[row], 1e-6)
            bend = (position[row + 1] - position[row]) / on
            bend -= (position[row] - position[row - 1]) / back
            if row > begin + 1:
                # The covariance of two such bends is −variance × weight from noise,
                # and agitation × dt / 6 from driving.
                weight = (1 / step_before + 2 / back + 1 / on) / back
                total += (
                    min(agitation * back / 6, bend * bend) - bend * previous
                ) / weight
                count += 1
            previous, step_before = bend, back
        variance[k] = max(total, 0.0) / max(count, 1)


@entry_point
def _filter(
    velocity: np.ndarray,
    time: np.ndarray,
    position: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    agitation: float,
    variance: np.ndarray,
) -> None:
    """`variance` comes in as that of the noise, and goes out as what it adds to v's."""
    for k in range(len(last)):
        begin, noise = _earliest(time, first[k], last[k]), variance[k]
        x, v = position[begin], 0.0
        xx = xv = vv = dt = 0.0  # the state's covariance, and the last step
        for row in range(begin + 1, last[k] + 1):
            dt = max(time[row] - time[row - 1], 1e-6)
            if row == begin + 1:
                x, v = position[row], (position[row] - x) / dt
                xx, xv, vv = noise, noise / dt, 2 * noise / dt**2 + agitation * dt / 3
                continue
            xx += dt * (2 * xv + dt * (vv + agitation * dt / 3))
            xv += dt * (vv + agitation * dt / 2)
            vv += agitation * dt
            surprise, weight = position[row] - (x + v * dt), 1 / (xx + noise)
            x, v = x + v * dt + xx * weight * surprise, v + xv * weight * surprise
            xx, xv, vv = xx * noise * weight, xv * noise * weight, vv - xv * xv * weight
        # Without noise, the variance would be at most agitation × dt / 3.
        velocity[k] = v
        variance[k] = max(vv - 0.34 * agitation * dt, 0.0) if noise else 0.0
