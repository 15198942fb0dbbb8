"""What happens at the two ends of the road."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError
from trafficxr.models.road import Inflow
from trafficxr.solver.layout import EMPTY, MEASURED, OPEN, PERIODIC, WALL

End: TypeAlias = Literal["open", "empty", "closed"] | xr.Dataset

_NAMED = {"open": OPEN, "empty": EMPTY, "closed": WALL}
_WORDS = {PERIODIC: "periodic", MEASURED: "data"} | {c: w for w, c in _NAMED.items()}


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


class Ends(NamedTuple):
    """Any form of ``boundary=``, taken apart."""

    codes: tuple[int, int]  # the solver's, upstream and downstream
    data: dict[int, xr.Dataset]  # by side
    inflow: Inflow | None

    @classmethod
    def of(cls, boundary: Any, resolves_vehicles: bool, road_changes: bool) -> "Ends":
        if isinstance(boundary, str) and boundary == "periodic":
            return cls((PERIODIC, PERIODIC), {}, None)
        if isinstance(boundary, str) and boundary == "open" and resolves_vehicles:
            # Continuing a single vehicle's bump would make an endless convoy of it.
            boundary = "empty"
        if isinstance(boundary, Boundary):
            ends = (boundary.upstream, boundary.downstream)
        else:
            ends = (boundary, "open" if isinstance(boundary, Inflow) else boundary)
        upstream, downstream = map(_code, ends)
        inflow = next((end for end in ends if isinstance(end, Inflow)), None)
        if downstream == OPEN and (road_changes or inflow):
            # A queue in the last cell would otherwise hold itself there for ever.
            downstream = EMPTY
        data = {side: e for side, e in enumerate(ends) if isinstance(e, xr.Dataset)}
        return cls((upstream, downstream), data, inflow)

    @property
    def description(self) -> str:
        """A word for the boundary, or one for each end."""
        first, last = (_WORDS[code] for code in self.codes)
        first = "inflow" if self.inflow else first
        return first if first == last else f"{first}, {last}"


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
