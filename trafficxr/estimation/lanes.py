"""One quantity in all lanes: the road's mean, and each lane's departure from it."""

import itertools
import operator
from dataclasses import dataclass

import numpy as np

from trafficxr.estimation.kriging import Guess, Kriging
from trafficxr.estimation.points import Points

#: The points that a tile of departures is solved with. Few will do, as they are short.
_FOR_DEPARTURES = 64


@dataclass(frozen=True)
class Measured:
    """One day of one quantity. The last three arrays lie over (time, x, lane)."""

    time: np.ndarray
    x: np.ndarray
    values: np.ndarray
    speed: np.ndarray
    filled: np.ndarray
    #: Whether x holds stations, and not the cells of a grid of probes.
    fixed: bool
    #: Probes' values: for each lane, or one entry for the whole road, or none.
    probes: tuple[Points, ...] = ()

    def points(self, values: np.ndarray) -> Points:
        """`values` over (time, x) as points."""
        return Points.of(
            self.time[:, None],
            self.x,
            values,
            np.nan_to_num(mean_of_known(self.speed), nan=100),
            fixed=self.fixed,
            filled=self.filled.mean(axis=-1),
        )

    def departures(self, mean: np.ndarray) -> list[Points]:
        """Each lane's values less the road's `mean`."""
        return [self.points(lane - mean) for lane in np.moveaxis(self.values, -1, 0)]

    def whole_lanes(self) -> list[Points]:
        """Each lane's values, with the probes that may have driven in it."""
        lanes = [self.points(lane) for lane in np.moveaxis(self.values, -1, 0)]
        if not self.probes:
            return lanes
        return list(map(operator.add, lanes, itertools.cycle(self.probes)))


def in_lanes(
    measured: Measured,
    time: np.ndarray,
    x: np.ndarray,
    neighbours: int,
    least_spread: float,
) -> tuple[Guess, Kriging]:
    """The estimate over (time, x, lane), and the process that holds most of it."""
    offsets = _offsets(measured.values)
    mean = mean_of_known(measured.values - offsets)
    # A probe sees one lane, which tells little of the departure from the others.
    apart = offsets.size > 1 and (not measured.fixed or len(measured.probes) > 1)
    lanes = measured.whole_lanes() if apart else measured.departures(mean)
    live = {k: lane for k, lane in enumerate(lanes) if len(lane)}
    dead = [k for k in range(len(lanes)) if k not in live]

    guess = np.zeros((2, time.size, x.size, len(lanes)))
    if dead or not apart:
        road = sum(measured.probes, measured.points(mean))
        main = Kriging([road], neighbours, least_spread)
        guess[:] = np.array(main.on(time, x))[..., None]
    if apart and live:
        main = Kriging([*live.values()], neighbours, least_spread)
        for layer, k in enumerate(live):
            guess[..., k] = main.on(time, x, layer)
    elif len(live) > 1:
        departures = Kriging([*live.values()], _FOR_DEPARTURES, least_spread / 2)
        for layer, k in enumerate(live):
            guess[..., k] += departures.on(time, x, layer)
    if len(lanes) > 1:
        # A lane that nothing measured may differ from the road by this much.
        unlike = max(main.spread / 2, 4 * least_spread)
        guess[1][..., dead] += unlike**2 + offsets.var()
    return Guess(*guess), main


def mean_of_known(values: np.ndarray, axis: int | tuple[int, ...] = -1) -> np.ndarray:
    """The mean without NaN, and without a warning where that leaves nothing."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis) / (~np.isnan(values)).sum(axis)


def _offsets(values: np.ndarray) -> np.ndarray:
    """Each lane's usual departure, so that a missing lane does not move the mean."""
    offsets = np.zeros(values.shape[-1])
    for _ in range(3):
        departures = values - mean_of_known(values - offsets)[..., None]
        offsets = np.nan_to_num(mean_of_known(departures, (0, 1)))
    return offsets
