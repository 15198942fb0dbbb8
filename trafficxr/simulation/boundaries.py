"""What happens at the two ends of the road."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError
from trafficxr.models.road import Inflow
from trafficxr.solver.layout import EMPTY, MEASURED, OPEN, PERIODIC, WALL

End: TypeAlias = Literal["open", "empty", "closed"] | xr.Dataset

_NAMED = {"open": OPEN, "empty": EMPTY, "closed": WALL}


@dataclass(frozen=True, eq=False)
class Boundary:
    """A different condition at each end of the road, for ``simulate(boundary=...)``.

    Parameters
    ----------
    upstream, downstream
        ``"open"`` continues the road as it is at that end; nobody is beyond an
        ``"empty"`` end; nothing passes a ``"closed"`` one; trajectories or a field give
        data. Upstream, an `Inflow` gives a demand. With an `Inflow` or with road
        features, an open exit lets traffic leave freely, as an empty one does.

    Examples
    --------
    >>> txr.Boundary(upstream=txr.Inflow(1800)).downstream
    'open'
    """

    upstream: End | Inflow = "open"
    downstream: End = "open"

    def __post_init__(self) -> None:
        if isinstance(self.downstream, Inflow):
            raise InputError("An Inflow belongs at the upstream end.")
        for end in (self.upstream, self.downstream):
            _code(end)


def resolve(
    boundary: Any, resolved: bool, road_changes: bool
) -> tuple[Boundary, tuple[int, int]]:
    """Any form of ``boundary=`` as a `Boundary`, with the solver's codes."""
    if isinstance(boundary, str) and boundary == "open" and resolved:
        # Continuing a single vehicle's bump would make an endless convoy of it.
        boundary = "empty"
    if isinstance(boundary, str) and boundary == "periodic":
        return Boundary(), (PERIODIC, PERIODIC)
    if isinstance(boundary, Inflow):
        boundary = Boundary(upstream=boundary)
    elif not isinstance(boundary, Boundary):
        boundary = Boundary(boundary, boundary)
    upstream, downstream = _code(boundary.upstream), _code(boundary.downstream)
    if downstream == OPEN and (road_changes or isinstance(boundary.upstream, Inflow)):
        # A queue in the last cell would otherwise hold itself there for ever.
        downstream = EMPTY
    return boundary, (upstream, downstream)


def describe(boundary: Boundary, ends: tuple[int, int]) -> str:
    """A word for the boundary, or one for each end."""
    words = {code: word for word, code in _NAMED.items()}
    words |= {PERIODIC: "periodic", MEASURED: "data"}
    first = "inflow" if isinstance(boundary.upstream, Inflow) else words[ends[0]]
    return first if first == words[ends[1]] else f"{first}, {words[ends[1]]}"


def _code(end: Any) -> int:
    if isinstance(end, Inflow):
        return WALL  # The demand enters as from a ramp at the first cell.
    if isinstance(end, xr.Dataset):
        schema.require(end, "A data boundary", "field", "trajectories")
        return MEASURED
    if isinstance(end, str) and end in _NAMED:
        return _NAMED[end]
    shown = repr(end) if isinstance(end, str) else f"a {type(end).__name__}"
    raise InputError(
        "boundary must be 'open', 'empty', 'closed', 'periodic' (for both ends), "
        f"trajectories or a field, an Inflow or a Boundary, not {shown}."
    )
