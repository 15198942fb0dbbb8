"""Whether the bounds of a section still hold for the samples.

xarray keeps attributes whatever happens to the values. So beside ``section_x`` stands
``section_x_seal``: the bounds again, and the least, the greatest, the mean and the
number of the samples' x at the time when the bounds were known to hold.
"""

from typing import Any

import numpy as np
import xarray as xr

from trafficxr import checks
from trafficxr.border.samples import Samples

AXES = ("time", "x", "y")
UNRECORDED = "unrecorded_time"


def sealed(traj: xr.Dataset) -> xr.Dataset:
    """Vouch that the section's bounds hold for the samples as they are now."""
    result = traj.copy(deep=False)
    for name in AXES:
        result.attrs.pop(f"section_{name}_seal", None)
        if f"section_{name}" in traj.attrs and name in traj.variables:
            seal = np.r_[traj.attrs[f"section_{name}"], _summary(traj[name].values)]
            result.attrs[f"section_{name}_seal"] = seal
    return result


def current_attrs(attrs: dict[Any, Any], samples: Samples) -> dict[Any, Any]:
    """The attributes, with each section's bounds kept, moved along or dropped."""
    attrs = dict(attrs)
    for name in AXES:
        key = f"section_{name}"
        if key not in attrs:
            continue
        bounds = np.asarray(attrs[key], float)
        if bounds.shape != (2,) or bounds[0] != bounds[1]:
            checks.interval(f"The attribute {key}", attrs[key])
        seal = np.asarray(attrs.get(f"{key}_seal", ()), float)
        # Bounds that differ from their seal have been set by hand.
        then = seal[2:] if seal.size == 6 and (seal[:2] == bounds).all() else None
        now = _summary(getattr(samples, name))
        keys = [key, *[UNRECORDED] * (name == "time" and UNRECORDED in attrs)]
        if then is not None and (scale := _scale(then, now)):
            if not np.allclose(then[:2], now[:2], rtol=1e-14, atol=0):
                for each in keys:
                    attrs[each] = now[0] + scale * (np.asarray(attrs[each]) - then[0])
        elif not _still_reached(name, bounds, then, now, samples):
            for each in keys:
                del attrs[each]
    return attrs


def _summary(values: np.ndarray) -> np.ndarray:
    return np.array([values.min(), values.max(), values.mean(dtype=float), values.size])


def _scale(then: np.ndarray, now: np.ndarray) -> float | None:
    """The factor, if the samples are the same but for a shift and a factor."""
    if then[3] != now[3]:
        return None
    before, after = then[1] - then[0], now[1] - now[0]
    scale = after / before if before else float(not after)
    moved = now[0] + scale * (then[2] - then[0])
    return scale if abs(moved - now[2]) <= 1e-5 * after + 1e-9 else None


def _still_reached(
    name: str,
    bounds: np.ndarray,
    then: np.ndarray | None,
    now: np.ndarray,
    samples: Samples,
) -> bool:
    """Whether the samples still fill the section, and no more."""
    rounding = 1e-6 + 1e-12 * abs(now[:2]).max()
    # Smoothing moves a sample at the edge a little.
    margin = rounding + (name != "time" and then is None) * 0.01 * np.ptp(bounds)
    allowed = bounds if then is None else np.r_[bounds, then[:2]]
    if now[0] < allowed.min() - margin or now[1] > allowed.max() + margin:
        return False
    if then is None and samples.is_whole:
        return True
    for side, outward in enumerate((-1, 1)):
        if then is not None and abs(now[side] - then[side]) <= rounding:
            continue
        short = _stop_short(name, outward, now[side], bounds[side], samples)
        cut = short.sum() > 0.1 * short.size
        # A broken seal needs tracks that vouch for the bound. Without any seal, it
        # takes several to speak against it.
        if (cut and short.sum() >= 3) if then is None else (cut or not short.size):
            return False
    return True


def _stop_short(
    name: str, outward: int, outermost: float, bound: float, samples: Samples
) -> np.ndarray:
    """For the tracks that end outermost: whether a next sample would be inside."""
    beyond = dict(zip(AXES, samples.ends()[1], strict=True))
    leaving = outward * (beyond[name] - outermost) > 1e-6
    short = outward * (bound - beyond[name]) > 1e-6
    # A track may as well have ended with the road or with the recording.
    for other in {"time", "x"} - {name}:
        values = getattr(samples, other)
        ended = (beyond[other] < values.min()) | (beyond[other] > values.max())
        leaving &= ~(short & ended)
    return short[leaving]
