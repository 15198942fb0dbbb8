"""A `LaneChoice` on the rows of a grid: their weights, and their own curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from trafficxr.closures.base import Closure
from trafficxr.fields.grid import Grid
from trafficxr.fields.lanes import overlaps
from trafficxr.models.lane_choice import LaneChoice
from trafficxr.simulation.curves import Curves
from trafficxr.solver.curves import CRITICAL
from trafficxr.solver.lanes.layout import FULL
from trafficxr.values import stacked

#: The least weight of a lane's curve: traffic in a lane with no share must still move.
_NARROWEST = 0.02


@dataclass(frozen=True)
class LaneRows:
    """Densities are the solver's. The first axis is the run, except in `weights`."""

    weights: np.ndarray  # (table, node, row, face)
    table: np.ndarray
    nodes: np.ndarray  # (run, node)
    own_weight: np.ndarray  # (run, row)
    own_speed: np.ndarray
    critical: np.ndarray  # (run, 1)
    knee: np.ndarray
    jam: np.ndarray

    @classmethod
    def of(
        cls,
        choice: LaneChoice,
        members: dict[str, Any],
        grid: Grid,
        edges: np.ndarray,
        along: Curves,
        width: Any,
    ) -> "LaneRows":
        """`members` says which of a batch's tables each run has."""
        runs, parts = len(along.constants), overlaps(edges)

        def chosen(name: str) -> np.ndarray:
            index = members.get(f"flux_y_{name}_member", np.zeros(runs))
            return index.ravel().astype(np.int64)

        shares, nodes = _on_faces(choice.shares, grid)
        used, table = np.unique(chosen("shares"), return_inverse=True)
        spread = parts / parts.mean(axis=1, keepdims=True)
        weights = np.einsum("tnlf,lr->tnrf", shares[used], spread)
        nodes = nodes / width * np.ones((runs, 1))
        critical, jam = along.constants[:, CRITICAL, None], along.jam[:, None]
        own = np.ones((runs, parts.shape[1]))
        if weights.shape[-1] == 1:
            own = _at(critical, nodes, weights[table, ..., 0])[:, 0]
            own = _bearable(own, FULL * jam / critical)
        speed = np.ones_like(own)
        if choice.speed_ratios is not None:
            speed = (
                stacked(choice.speed_ratios, ("lane",))[chosen("speed_ratios")] @ parts
            )
            speed /= (speed * own).mean(axis=1, keepdims=True)
        knee = np.clip(FULL * jam / own.max(axis=1, keepdims=True), critical, None)
        return cls(
            weights,
            table,
            nodes,
            own,
            speed,
            critical,
            np.minimum(knee, 0.99 * jam),
            jam,
        )

    @property
    def differ(self) -> bool:
        """Whether the lanes need curves of their own."""
        return bool(np.ptp(self.own_weight) + np.ptp(self.own_speed) > 1e-12)

    def alike(self, most: int) -> int:
        """The most rows, up to `most`, that each bundle can hold with one curve."""
        steps = abs(np.diff(self.own_weight)) + abs(np.diff(self.own_speed))
        common = np.gcd.reduce(np.flatnonzero(steps.max(axis=0) > 1e-14) + 1)
        return next(rows for rows in range(most, 0, -1) if common % rows == 0)

    @property
    def balance_on_curves(self) -> bool:
        """Whether the lanes' curves alone give the weights."""
        is_constant = self.weights.shape[1] == self.weights.shape[3] == 1
        given = self.weights[self.table, 0, :, 0]
        return is_constant and bool(np.abs(given - self.own_weight).max() < 1e-12)

    @property
    def stretch(self) -> np.ndarray:
        """By how much each row's waves are faster beyond the knee."""
        weight = self.own_weight
        return weight * (self.jam - self.knee) / (self.jam - weight * self.knee)

    def speed(
        self, closure: Closure, width: Any, density: np.ndarray, axis: int
    ) -> np.ndarray:
        """In km/h, for densities over (run, ...) whose rows lie along `axis`."""
        moved = np.moveaxis(density, axis, 1)
        flat = moved.reshape(*self.own_weight.shape, -1)
        knee = (self.own_weight * self.knee)[..., None]
        added = (self.stretch[..., None] - 1) * (flat - knee).clip(0)
        seen = ((flat + added) / self.own_weight[..., None]).clip(0)
        speed = closure.speed(seen.reshape(len(flat), -1) * width).reshape(flat.shape)
        speed *= self.own_speed[..., None] * (1 + added / np.maximum(flat, knee))
        return np.moveaxis(speed.reshape(moved.shape), 1, axis)

    def balance(self, mean: np.ndarray, face: int) -> np.ndarray:
        """The weights at mean densities over (run, k), as the solver finds them."""
        asked = _at(mean, self.nodes, self.weights[self.table, ..., face])
        critical, knee, jam = (
            v[..., None] for v in (self.critical, self.knee, self.jam)
        )
        mean, weight = np.minimum(mean[..., None], jam), self.own_weight[:, None]
        beyond, is_free = np.maximum(mean, knee), mean <= critical
        own = 1 + (weight - 1) * knee * (jam - beyond) / (beyond * (jam - knee))
        low = np.where(is_free, 0, weight * critical)
        high = np.where(is_free, weight * critical, np.maximum(own * mean, FULL * jam))
        excess = abs(asked * mean - np.clip(asked * mean, low, high))
        needed = excess / (abs(asked - own) * mean + 1e-12)
        return asked + needed.max(axis=-1, keepdims=True).clip(0, 1) * (own - asked)


def _on_faces(shares: Any, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Shares over (table, node, lane, face), and the density at each node."""
    tables = stacked(shares, ("density", "lane", "x"))
    is_labelled = isinstance(shares, xr.DataArray)
    nodes = (
        shares["density"].values if is_labelled and "density" in shares.dims else [0.0]
    )
    if tables.shape[-1] > 1:
        faces = grid.entrance + grid.dx * np.arange(grid.x.size + 1)
        # An open end copies its last cell, where a drift would feed on itself.
        faces[[0, -1]] = faces[[1, -2]]
        places = shares["x"].values
        tables = np.apply_along_axis(
            lambda row: np.interp(faces, places, row), -1, tables
        )
    if (tables == tables[..., :1]).all():
        tables = tables[..., :1]
    return tables / tables.sum(axis=2, keepdims=True), np.asarray(nodes, float)


def _at(density: np.ndarray, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From weights over (run, node, row) to those at densities over (run, k)."""
    ways = (density[..., None] - nodes[:, None, :-1]) / np.diff(nodes)[:, None]
    return weights[:, :1] + ways.clip(0, 1) @ np.diff(weights, axis=1)


def _bearable(weights: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Weights that are even enough for every lane to have a curve."""
    weights = np.maximum(weights, _NARROWEST)
    extra = weights / weights.mean(axis=1, keepdims=True) - 1
    kept = (most - 1) / np.maximum(extra.max(axis=1, keepdims=True), 1e-12)
    return 1 + extra * kept.clip(0, 1)
