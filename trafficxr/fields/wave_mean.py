"""The exact mean of scattered values under the weight of adaptive smoothing.

In the coordinates p = x / σ and u = (t − x / c) / τ the weight is exp(−|Δp| − |Δu|).
Within each quadrant around a cell, that is a factor of the cell times a factor of the
measurement. So a sweep along the road keeps sums of the measurements that it has
passed in a Fenwick tree over u, and a cell costs the logarithm of their number.

Those factors overflow, so a sum is kept as (exponent, weight, weighted value), which
stands for the last two times e to the first. No outage is then too long.
"""

import itertools

import numpy as np

from trafficxr.compiling import entry_point, inline

_EMPTY = -1e300
#: The exponents are whole, so that a table replaces exp. Its last entry is 0.
_FADES = np.exp(-np.arange(747.0))


def wave_mean(
    measured: np.ndarray,
    time: np.ndarray,
    x: np.ndarray,
    slowness: float,
    sigma: float,
    tau: float,
) -> np.ndarray:
    """The mean over (time, x) of `measured`, whose rows are time, x and the value."""
    when, where, values = measured
    when, time, where, x = when - when[0], time - when[0], where - x[0], x - x[0]
    phases = (when - where * slowness) / tau
    cell_phases = (time - x[:, None] * slowness) / tau
    levels, ranks = np.unique(phases, return_inverse=True)
    cell_ranks = np.searchsorted(levels, cell_phases)
    by_place, columns = np.argsort(where, kind="stable"), np.argsort(x)
    passed = np.searchsorted(where[by_place], x)

    totals = np.zeros((x.size, time.size, 3))
    totals[..., 0] = _EMPTY
    for along, later in itertools.product((1, -1), repeat=2):
        order = by_place[::along]
        tree = np.zeros((levels.size + 1, 3))
        tree[:, 0] = _EMPTY
        _add_quadrant(
            totals,
            tree,
            (along * where / sigma + later * phases)[order],
            values[order],
            (ranks + 1 if later > 0 else levels.size - ranks)[order],
            columns[::along].copy(),
            passed if along > 0 else where.size - passed,
            -along * x[:, None] / sigma - later * cell_phases,
            cell_ranks if later > 0 else levels.size - cell_ranks,
        )
    return (totals[..., 2] / totals[..., 1]).T


@inline
def _add(
    sums: np.ndarray, row: int, exponent: float, weight: float, weighted: float
) -> None:
    top = max(sums[row, 0], exponent)
    old, new = _fade(top - sums[row, 0]), _fade(top - exponent)
    sums[row, 0] = top
    sums[row, 1] = old * sums[row, 1] + new * weight
    sums[row, 2] = old * sums[row, 2] + new * weighted


@inline
def _fade(steps: float) -> float:
    return _FADES[int(min(steps, _FADES.size - 1))]


@entry_point
def _add_quadrant(
    totals: np.ndarray,
    tree: np.ndarray,
    logs: np.ndarray,
    values: np.ndarray,
    ranks: np.ndarray,
    columns: np.ndarray,
    passed: np.ndarray,
    cell_logs: np.ndarray,
    cell_ranks: np.ndarray,
) -> None:
    """Add to each cell the measurements that are passed, and of its rank or less."""
    entered = 0
    for column in columns:
        for k in range(entered, passed[column]):
            whole = np.floor(logs[k])
            weight, node = np.exp(logs[k] - whole), ranks[k]
            while node < len(tree):
                _add(tree, node, whole, weight, weight * values[k])
                node += node & -node
        entered, cells, rank = passed[column], totals[column], -1
        for row in range(len(cells)):
            if cell_ranks[column, row] != rank:
                # The tree has no node 0, so that row is free to gather in.
                tree[0, 0], tree[0, 1], tree[0, 2] = _EMPTY, 0.0, 0.0
                node = rank = cell_ranks[column, row]
                while node:
                    _add(tree, 0, tree[node, 0], tree[node, 1], tree[node, 2])
                    node &= node - 1
            whole = np.floor(cell_logs[column, row])
            factor = np.exp(cell_logs[column, row] - whole)
            _add(
                cells, row, tree[0, 0] + whole, factor * tree[0, 1], factor * tree[0, 2]
            )
