"""The state of each stretch of road at evenly spaced instants, from trajectories."""

import numpy as np
import xarray as xr

from trafficxr import checks, units
from trafficxr.errors import InputError, warn
from trafficxr.io.vehicles import usual_step
from trafficxr.trajectories.tracks import INSTANT, Tracks


def count_vehicles(
    traj: xr.Dataset, tracks: Tracks, edges: np.ndarray, dt: float
) -> xr.Dataset:
    """Density and flow over (section, time), between `edges` and every `dt`."""
    step = tracks_step(tracks)
    times = _instants(traj, tracks, dt, step, edges.size - 1)
    _warn_of_missing_stretch(tracks)
    first, section, until = _visits(tracks, edges, step)
    begin, end = (
        section * (times.size + 1) + np.searchsorted(times, moment - INSTANT)
        for moment in (tracks.time[first], until)
    )

    def total(weights: np.ndarray) -> np.ndarray:
        # Add on arrival and take away on departure: the cost is per visit.
        size = (edges.size - 1) * (times.size + 1)
        change = np.bincount(begin, weights, size) - np.bincount(end, weights, size)
        return change.reshape(-1, times.size + 1).cumsum(axis=1)[:, :-1]

    density = total(np.ones(first.size)) / np.diff(edges)[:, None] / units.PER_KM
    state = {"density": density}
    for name, velocity in zip("xy", _velocities(tracks, first), strict=True):
        measured = total(np.isfinite(velocity).astype(float))
        speed = total(np.nan_to_num(velocity)) / np.maximum(measured, 1)
        # A vehicle seen once has no velocity. If it is alone, borrow from nearby times.
        for row, known in zip(speed, measured > 0, strict=True):
            if known.any():
                row[~known] = np.interp(times[~known], times[known], row[known])
        state[f"flow_{name}"] = density * speed / units.KM_PER_H + 0.0
    dims = "section", "time"
    return xr.Dataset({k: (dims, v) for k, v in state.items()}, {"time": times})


def tracks_step(tracks: Tracks) -> float:
    """The usual time between two samples of a vehicle."""
    step = usual_step(tracks.vehicle, tracks.time)
    if not step > 0:
        raise InputError(
            "No vehicle is seen twice, so there are no speeds: lengthen the section."
        )
    return step


def _instants(
    traj: xr.Dataset, tracks: Tracks, dt: float, step: float, sections: int
) -> np.ndarray:
    low, high = traj.attrs.get("section_time", tracks.span)
    spans = np.r_[low, tracks.unrecorded.ravel(), high].clip(low, high).reshape(-1, 2)
    checks.fits_in_memory(
        100.0 * np.ptp(spans, axis=1).sum() / dt * sections,
        f"A diagram of {sections} sections over {high - low:g} s at dt={dt:g}",
        "Raise dt or dx, or cut off stray samples with .traffic.section().",
    )
    times = []
    for begin, end in spans[(spans[:, 0] < spans[:, 1]) | (low == high)]:
        # Start on a frame, so that the counts are those of the recording itself.
        if len(spans) > 1 and not ((tracks.time >= begin) & (tracks.time <= end)).any():
            warn(
                f"No vehicle is left of the recording from {begin:g} to {end:g} s, so "
                "it counts as empty road. Leave it out with .traffic.section(time=...)."
            )
        frame = tracks.time.min(
            where=tracks.time >= begin - INSTANT, initial=tracks.span[1]
        )
        start = frame - step * np.floor((frame - begin + INSTANT) / step)
        times.append(start + dt * np.arange((end - start + INSTANT) // dt + 1))
    return np.concatenate(times)


def _warn_of_missing_stretch(tracks: Tracks) -> None:
    """Say so if the holes in the tracks lie on a stretch that has no sample at all."""
    back = tracks.offsets[1:-1][np.diff(tracks.owner) == 0]
    if back.size < 3:
        return
    middle = np.median((tracks.x[back - 1] + tracks.x[back]) / 2)
    low = tracks.x.max(where=tracks.x <= middle, initial=-np.inf)
    high = tracks.x.min(where=tracks.x >= middle, initial=np.inf)
    if high - low > 0.5 * np.median(tracks.x[back] - tracks.x[back - 1]) > 0:
        warn(
            f"The selection has left no sample between x = {low:g} and {high:g} m, "
            "which counts as empty road. Take a .traffic.section(x=...) on each side."
        )


def _visits(
    tracks: Tracks, edges: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split the rows into stays of one vehicle in one section.

    Returns the first row, the section and the time of leaving of each stay.
    """
    apart = tracks.vehicle[1:] != tracks.vehicle[:-1]
    section = np.searchsorted(edges[1:-1], tracks.x, "right")
    first = np.flatnonzero(np.r_[True, apart | (section[1:] != section[:-1])])
    last = np.r_[first[1:], tracks.time.size] - 1
    # A last sample stands for one step, or counts between frames would be too low.
    until = tracks.time[last] + step - 2 * INSTANT
    stays = np.flatnonzero(~apart[last[:-1]])
    until[stays] = tracks.time[first[stays + 1]]
    return first, section[first], until


def _velocities(tracks: Tracks, first: np.ndarray) -> list[np.ndarray]:
    """Least-squares slopes over each stay; for one sample, from its neighbours."""
    offsets = np.r_[first, tracks.time.size]
    stay = np.repeat(np.arange(first.size), np.diff(offsets))
    slopes = Tracks(stay, tracks.time, tracks.x, tracks.y, offsets).mean_velocities()
    vehicle = tracks.vehicle[first]
    brief = np.isnan(slopes[0]) & (np.diff(tracks.offsets)[vehicle] > 1)
    row = first[brief]
    before = np.maximum(row - 1, tracks.offsets[vehicle[brief]])
    after = np.minimum(row + 1, tracks.offsets[vehicle[brief] + 1] - 1)
    span = np.maximum(tracks.time[after] - tracks.time[before], INSTANT)
    for slope, position in zip(slopes, (tracks.x, tracks.y), strict=True):
        slope[brief] = (position[after] - position[before]) / span
    return list(slopes)
