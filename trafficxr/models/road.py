"""What changes along a road, for ``simulate(..., road=[...])``.

Positions are in m, and times are in s on the field's clock.
"""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

import numpy as np

from trafficxr.border.clock import Clock, as_seconds, is_date, is_time
from trafficxr.checks import interval, one_of
from trafficxr.errors import InputError
from trafficxr.values import Parameter, Value, parameter


@dataclass(frozen=True, eq=False)
class Feature(Value):
    """Something that holds for a time, or always."""

    _: KW_ONLY
    time: tuple[float, float] | None = None
    _units: ClassVar = {"time": "s", "x": "m", "taper": "m", "closed": "lanes"}

    def __post_init__(self) -> None:
        if is_date(self.time):
            raise InputError(
                f"{type(self).__name__}: time must be (from, to) in s on the field's "
                "clock, not dates. Subtract the date at which its time is 0."
            )
        if is_time(self.time):
            object.__setattr__(self, "time", as_seconds(self.time, Clock(), "time"))
        if self.time is not None:
            self._require_interval("time")

    def _require_interval(self, name: str) -> None:
        checked = interval(f"{type(self).__name__}: {name}", getattr(self, name))
        object.__setattr__(self, name, checked)


@dataclass(frozen=True, eq=False)
class LaneClosure(Feature):
    """Lanes that are closed or dropped. Capacity and jam density shrink with them.

    In 2D the closed strip is a share of the field's width. With a `LaneChoice`, traffic
    leaves it ahead of the taper and spreads back as lanes mix. Without one, traffic
    merges and spreads along the taper, and passes as it does in 1D.

    Parameters
    ----------
    x
        (from, to). For a lane drop, let it end at ``np.inf``.
    lanes, closed
        How many lanes the road has, and how many are closed.
    side
        ``"right"`` or ``"left"``.
    taper
        Its length before the closure, in m.
    time
        (from, to); always by default.

    Examples
    --------
    >>> txr.LaneClosure(x=(2000, 2500), lanes=3).closed
    1.0
    """

    x: tuple[float, float]
    _: KW_ONLY
    lanes: float
    closed: Parameter = parameter("1", default=1.0)
    side: Literal["right", "left"] = "right"
    taper: float = 100.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_interval("x")
        self._require_positive("lanes", "taper")
        wanted = f"between 0 and {self.lanes:g}"
        self._require("closed", lambda n: (n >= 0) & (n <= self.lanes), wanted)
        one_of("LaneClosure: side", self.side, ("right", "left"))


@dataclass(frozen=True, eq=False)
class SpeedLimit(Feature):
    """A speed that nobody exceeds. Where several apply, the lowest holds.

    Parameters
    ----------
    speed
        In km/h. In a DataArray over ``x``, ``time`` or both, each value holds from its
        coordinate to the next.
    x, time
        (from, to); everywhere and always by default.

    Examples
    --------
    >>> txr.SpeedLimit(60, x=(1500, 2500), time=(0, 600)).x
    (1500.0, 2500.0)
    """

    speed: Parameter = parameter("km h-1")
    x: tuple[float, float] = (-np.inf, np.inf)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_interval("x")
        self._require("speed", lambda v: v >= 0, "zero or positive", finite=False)


@dataclass(frozen=True, eq=False)
class OnRamp(Feature):
    """Vehicles that join, ahead of the main road's. Those that do not fit wait.

    Parameters
    ----------
    x
        Where they join: with a `LaneChoice` the right lane, and else all open lanes.
    flow
        In veh/h. In a DataArray over ``time``, each value holds until the next.
    time
        (from, to); always by default.

    Examples
    --------
    >>> txr.OnRamp(x=800, flow=600).flow
    600.0
    """

    x: float
    flow: Parameter = parameter("h-1")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("x", np.isfinite, "finite")
        self._require_not_negative("flow")


@dataclass(frozen=True, eq=False)
class OffRamp(Feature):
    """An exit that a share of the passing vehicles takes.

    Parameters
    ----------
    x
        Where they leave: with a `LaneChoice` from the right lane, and else from all.
    share
        From 0 to 1. In a DataArray over ``time``, each value holds until the next.
    time
        (from, to); always by default.

    Examples
    --------
    >>> txr.OffRamp(x=1200, share=0.15).share
    0.15
    """

    x: float
    share: Parameter = parameter("1")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("x", np.isfinite, "finite")
        self._require("share", lambda s: (s >= 0) & (s <= 1), "between 0 and 1")


@dataclass(frozen=True, eq=False)
class Inflow(Feature):
    """A demand at the entrance, for ``boundary=``. Vehicles that do not fit wait.

    Parameters
    ----------
    flow
        In veh/h. In a DataArray over ``time``, each value holds until the next.
    time
        (from, to); always by default.

    Examples
    --------
    >>> txr.Inflow(3000, time=(0, 900)).flow
    3000.0
    """

    flow: Parameter = parameter("h-1")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_not_negative("flow")
