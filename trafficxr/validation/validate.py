"""``traj.traffic.validate``: forecast errors, always beside the baselines."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from trafficxr import checks, progress, schema
from trafficxr.errors import InputError, warn, warning_once
from trafficxr.fields.density import warn_without_past
from trafficxr.fields.grid import PAPER_BANDWIDTH
from trafficxr.models.base import Model
from trafficxr.validation.trials import BASELINES, Course, Trial

#: Cells of initial fields that are held at once.
_CELLS_AT_ONCE = 2e6


def validate(
    traj: xr.Dataset,
    model: Model | Sequence[Model] | Mapping[str, Model],
    *,
    starts: Any = None,
    horizons: Any = (0.5, 1, 2),
    boundary: str = "open",
    vehicles: str | None = None,
    observable: str = "field",
    dx: float = 0.5,
    dy: float | None = 0.5,
    bandwidth: Any = PAPER_BANDWIDTH,
    x: tuple[float, float] | None = None,
    y: tuple[float, float] | None = None,
    scheme: str = "hancock",
) -> xr.Dataset:
    """Forecast from several starts, and score each model beside the baselines.

    The baselines are "persistence" (nothing moves), "constant velocity" (each vehicle
    keeps the least-squares velocity of its last half second) and "constant velocity
    along x" (the same, without its lateral part).

    Detectors take a corridor as `model`, and only `starts` and `horizons` beside it.
    By default forecasts start every 150 s, from 20 minutes into each day. The result
    holds the ``rmse``, ``mae`` and ``bias`` of speed in km/h, and the ``coverage`` of
    the 90 % intervals. Its models are "corridor", "physics", and the baselines
    "persistence", "recent mean", "history", "history's change" and "wave shift".

    Parameters
    ----------
    model
        One model, a list of them, or a dictionary that names them.
    starts
        In s; by default up to twelve, spread over the recording.
    horizons
        In s.
    boundary
        ``"open"`` uses only the past. ``"data"`` feeds in the vehicles that enter
        later; the result's ``future_boundary_data`` attribute says so.
    vehicles
        ``"staying"`` forecasts those in view at both the start and the horizon, and is
        the default without boundary data. ``"all"`` counts newcomers as errors.
    observable
        ``"field"`` compares the fields as they are, and ``"1d"`` their integrals over
        y, which is the fair way to set a 2D run beside one with ``dy=None``.
    dx, dy, bandwidth, x, y
        As for `density`.
    scheme
        As for `simulate`.

    Returns
    -------
    xarray.Dataset
        ``relative_l1``, ``l1``, ``l2`` and ``max`` (see `error`) over ``model``,
        ``start`` and ``horizon``, and the number of ``vehicles`` scored.

    Examples
    --------
    >>> scores = txr.load_sample().traffic.validate(
    ...     txr.ARZ(txr.A3.flux_x), starts=[100, 200], horizons=[1]
    ... )
    >>> mean = scores.relative_l1.mean(["start", "horizon"])
    >>> bool(mean.sel(model="ARZ") < mean.sel(model="persistence"))
    True
    """
    models = _named(model)
    merged = checks.one_of("observable", observable, ("field", "1d")) == "1d"
    course = Course.of(
        traj,
        boundary=boundary,
        vehicles=vehicles,
        bandwidth=bandwidth,
        dx=dx,
        dy=dy,
        x=x,
        y=y,
    )
    starts, horizons = choose_times(course, starts, horizons)
    size = max(int(_CELLS_AT_ONCE / math.prod(course.grid.shape)), 1)
    groups = [starts[k : k + size] for k in range(0, starts.size, size)]
    with warning_once():
        rows = [
            [_score(Trial(course, group, h), models, merged, scheme) for h in horizons]
            for group in progress.bar("validating", iterable=groups)
        ]
    scores = xr.combine_nested(
        rows,
        ["start", "horizon"],
        data_vars="all",
        coords="minimal",
        compat="override",
        combine_attrs="override",
        join="exact",
    )
    scores = scores.transpose("model", ..., "start", "horizon").assign_coords(
        model=("model", [*models, *BASELINES], schema.labels("1", "forecast")),
        start=("start", starts, schema.describe("start")),
        horizon=("horizon", horizons, schema.labels("s", "forecast horizon")),
    )
    scores.attrs = schema.global_attrs(
        "scores",
        "Forecast errors",
        future_boundary_data="yes" if course.uses_future else "no",
        vehicles="staying" if course.staying else "all",
        observable="1D density" if merged or dy is None else "2D density",
        bandwidth_x=course.bandwidth[0],
        bandwidth_y=course.bandwidth[1],
    )
    return _without_empty_starts(scores)


def choose_times(
    course: Course, starts: Any, horizons: Any, most: int = 12
) -> tuple[np.ndarray, np.ndarray]:
    """Check starts and horizons; choose starts whose forecasts do not overlap."""
    horizons = np.unique(checks.numbers("horizons", horizons))
    checks.positive("Each horizon", horizons[0])
    tracks, longest = course.tracks, horizons[-1]
    if starts is None:
        # On samples, so that no position is interpolated from the future.
        first, last = tracks.span
        samples = np.unique(tracks.time[tracks.time <= last - longest])
        # A later recording gets a second of past too.
        broken = tracks.is_interrupted(samples - 1, samples + longest).any(axis=1)
        samples = samples[~broken]
        if samples.size < 2:
            raise InputError(
                f"The recording lasts {last - first:g} s, too short for a forecast of "
                f"{longest:g} s. Choose shorter horizons."
            )
        first = min(max(first + 1, samples[1]), samples[-1])
        samples = samples[samples.searchsorted(first - 1e-6) :]
        # Spread over the recorded time alone.
        begin, end = tracks.unrecorded.T
        skipped = (samples[:, None] >= end) @ (end - begin + 1 + longest)
        clock = samples - skipped
        first -= skipped[0]
        count = int(min((clock[-1] - first) / longest + 1, most))
        wanted = np.linspace(first, clock[-1], count)
        starts = np.unique(samples[clock.searchsorted(wanted - 1e-6)])
    starts = checks.numbers("starts", starts)
    starts = np.array(list(dict.fromkeys(starts)))
    tracks.require_recorded(starts, longest)
    warn_without_past(tracks, starts)
    return starts, horizons


def _named(model: Any) -> dict[str, Model]:
    if isinstance(model, Mapping):
        models = {str(name): each for name, each in model.items()}
    else:
        listed = list(model) if isinstance(model, list | tuple) else [model]
        names = [type(each).__name__ for each in listed]
        counts = Counter(names)
        models = {
            name if counts[name] == 1 else f"{name} {k + 1}": each
            for k, (name, each) in enumerate(zip(names, listed, strict=True))
        }
    if not all(isinstance(each, Model) for each in models.values()):
        raise InputError("validate needs a model, a list or a dictionary of models.")
    if taken := set(models) & set(BASELINES):
        raise InputError(f"{taken.pop()!r} is a baseline: give the model another name.")
    return models


def _score(
    trial: Trial, models: dict[str, Model], merged: bool, scheme: str
) -> xr.Dataset:
    scores = []
    for model in models.values():
        # A batch of parameters is reduced to its errors without keeping fields.
        lazy = any(
            isinstance(value, xr.DataArray) for _, value, _ in model._parameters()
        )
        forecast = trial.forecast(model, scheme=scheme, chunks=lazy or None)
        scores.append(trial.score(forecast, merged))
    scores += [trial.score(guess, merged) for guess in trial.baselines().values()]
    labels = {n: c for s in scores for n, c in s.coords.items() if n not in s.dims}
    bare = xr.broadcast(*(s.reset_coords(drop=True) for s in scores))
    result = xr.concat(bare, "model").assign_coords(labels)
    attrs = schema.labels("1", "vehicles that the forecast is scored on")
    return result.assign(vehicles=("start", trial.vehicles, attrs))


def _without_empty_starts(scores: xr.Dataset) -> xr.Dataset:
    empty = (scores["vehicles"] == 0).any("horizon")
    if empty.all():
        raise InputError(
            "No vehicle stays in view until the last horizon from any start. Choose "
            "shorter horizons, a longer stretch, other starts, or boundary='data'."
        )
    if empty.any():
        times = ", ".join(f"{t:g}" for t in scores["start"].values[empty.values])
        warn(
            f"No vehicle is there to be scored from {times} s: left out of the scores."
        )
    return scores.isel(start=~empty.values)
