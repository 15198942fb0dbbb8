"""Lane shares, with as much change over x and density as the data shows clearly."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter

from trafficxr import schema
from trafficxr.calibration.lanes.measured import Measured

#: Blocks of time, each of which is left out once to see how sure a share is.
_BLOCKS = 10
#: The road's density is that of this many s and m, or platoons would pass for demand.
_WINDOW = (60.0, 200.0)
_MOST_LEVELS, _MOST_PLACES = 8, 400
#: A change of share counts if it is beyond this many standard errors,
_SURE = 3.0
#: and beyond this much. Along the road, a lesser one comes as well from lanes' speeds
#: and from the cameras as from lane changes.
_SMALLEST = {"x": 0.03, "density": 0.015}


class Shares(NamedTuple):
    table: xr.DataArray  # over lane, and over density and x if they matter
    #: Each cell's shares before any were simplified, as `Measured.density`.
    usual: np.ndarray
    #: The largest standard error of a lane's mean share; NaN if one time is all.
    error: float
    densities: tuple[float, float]  # the range that was seen


def fit_shares(data: Measured) -> Shares:
    """Shares are a profile over x times one over density."""
    density, lanes = np.nan_to_num(data.density), data.density.shape[-1]
    series, times, places, _ = density.shape
    total, level = density.sum(axis=-1), _road_density(data)
    seen = np.quantile(level[total > 0], [0.02, 0.98])
    # A steady density must not be split into levels by its rounding.
    inner = np.linspace(seen[0], max(seen[1], 1.4 * seen[0]), _MOST_LEVELS + 1)[1:-1]
    blocks = min(_BLOCKS, series * times)
    block = (np.arange(series * times) * blocks // (series * times)).reshape(
        series, times, 1
    )
    place = np.arange(places) * min(places, _MOST_PLACES) // places
    cell = tuple(np.broadcast_arrays(block, place, inner.searchsorted(level)))
    counts = np.zeros((blocks, place[-1] + 1, _MOST_LEVELS, lanes))
    np.add.at(counts, cell, density)
    whole = counts.sum(axis=0)
    mean, *profiles = _profiles(whole)
    errors = _jackknife(counts)
    nodes = {
        "x": np.bincount(place, data.x) / np.bincount(place),
        "density": np.bincount(cell[2].ravel(), (total * level).ravel(), _MOST_LEVELS)
        / whole.sum(axis=(0, 2)).clip(1e-300),
    }
    weights = whole.sum(axis=(1, 2)), whole.sum(axis=(0, 2))
    table = xr.DataArray(mean, dims="lane")
    for dim, profile, error, weight in zip(
        nodes, profiles, errors[1:], weights, strict=True
    ):
        used = weight > 1e-3 * weight.max()
        tolerance = np.maximum(_SURE * error[used].max(axis=1), _SMALLEST[dim])
        knots, values = _simplified(
            nodes[dim][used], profile[used], weight[used], tolerance
        )
        if knots.size > 1:
            coords = {dim: (dim, knots, schema.describe(dim))}
            table = table * xr.DataArray(
                values / mean.clip(1e-12), coords, (dim, "lane")
            )
    usual = _normalised(profiles[0][cell[1]] * profiles[1][cell[2]] / mean.clip(1e-12))
    doubt = float(errors[0].max()) if blocks > 1 else np.nan
    table = table + 1e-12  # Where the two profiles have no lane in common.
    return Shares(table / table.sum("lane"), usual, doubt, (seen[0], seen[1]))


def _road_density(data: Measured) -> np.ndarray:
    total = data.density.sum(axis=-1)
    steps = (
        np.median(np.diff(v)) if v.size > 1 else np.inf for v in (data.time, data.x)
    )
    size = (
        1,
        *(int(w / max(step, 1e-9)) | 1 for w, step in zip(_WINDOW, steps, strict=True)),
    )
    known = uniform_filter(np.isfinite(total) * 1.0, size, mode="constant")
    return uniform_filter(np.nan_to_num(total), size, mode="constant") / known.clip(
        1e-9
    )


def _normalised(values: np.ndarray) -> np.ndarray:
    return values / values.sum(axis=-1, keepdims=True).clip(1e-300)


def _profiles(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From vehicles over (place, level, lane): the mean shares, and the two profiles.

    Iterative proportional fitting keeps a queue's place apart from its density.
    """
    mean, totals = (
        _normalised(counts.sum(axis=(0, 1))),
        counts.sum(axis=2, keepdims=True),
    )
    factors = [np.ones_like(counts[:, :1]), np.ones_like(counts[:1])]
    for axis in (0, 1) * 20:
        expected = totals * _normalised(mean * factors[0] * factors[1])
        found, fitted = (
            v.sum(axis=1 - axis, keepdims=True) for v in (counts, expected)
        )
        factors[axis] = factors[axis] * np.where(
            fitted > 0, found / fitted.clip(1e-300), 1
        )
    along, by_level = factors[0][:, 0], factors[1][0]
    # A lane's factors may trade any constant: let that of density have none on average.
    usual = np.average(
        _normalised(by_level), axis=0, weights=totals.sum(axis=(0, 2)) + 1e-300
    )
    by_level = _normalised(by_level) / usual.clip(1e-12)
    return mean, _normalised(mean * along * usual), _normalised(mean * by_level)


def _jackknife(counts: np.ndarray) -> list[np.ndarray]:
    """The standard errors of `_profiles`. With one block, nothing is sure."""
    whole, blocks = counts.sum(axis=0), len(counts)
    if blocks == 1:
        return [np.ones_like(profile) for profile in _profiles(whole)]
    trials = zip(*(_profiles((whole - block).clip(0)) for block in counts), strict=True)
    return [np.std(trial, axis=0) * np.sqrt(blocks - 1) for trial in trials]


def _simplified(
    nodes: np.ndarray, profile: np.ndarray, weight: np.ndarray, tolerance: np.ndarray
) -> tuple[np.ndarray, Any]:
    """Few knots between which straight lines keep within `tolerance` of `profile`."""
    kept, root = [0], np.sqrt(weight)[:, None]
    while True:
        knots = nodes[kept]
        basis = np.array(
            [np.interp(nodes, knots, unit) for unit in np.eye(knots.size)]
        ).T
        values = np.linalg.lstsq(basis * root, profile * root)[0]
        if (abs(basis @ values - profile).max(axis=1) <= tolerance).all():
            return knots, _normalised(values.clip(0))
        # Bends are found on the lines through the data, as Douglas and Peucker do.
        miss = abs(basis @ profile[kept] - profile).max(axis=1) / tolerance
        miss[kept] = -1
        kept = sorted([*kept, int(miss.argmax()) if len(kept) > 1 else nodes.size - 1])
