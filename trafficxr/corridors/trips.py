"""How long it takes from the first station to the last, through speeds that change."""

from collections.abc import Callable

import numpy as np

from trafficxr.detectors.whole_road import station_edges
from trafficxr.units import KM_PER_H

TRIP = ("s", "time from the first station to the last")
#: A trip is never slower, in km/h: a standing queue does move.
_SLOWEST = 3.0
#: The longest piece of road that is driven at one speed, in m.
_PIECE = 250.0
#: With too few trips to learn from: the trip through the low speeds to that through the
#: high ones.
_CAUTIOUS = np.array([-0.5, 0.0, 0.5])


def measured_trips(
    x: np.ndarray, time: np.ndarray, speed: np.ndarray, departures: np.ndarray
) -> np.ndarray:
    """In s, through speeds over (even times, x); NaN for a trip that leaves them."""

    def speed_at(station: int, lead: np.ndarray) -> np.ndarray:
        return np.interp(departures + lead, time, speed[:, station])

    trips = _drive(x, speed_at, np.zeros(departures.size))
    return np.where(departures + trips <= time[-1], trips, np.nan)


def forecast_trips(
    x: np.ndarray, leads: np.ndarray, speed: np.ndarray, delay: float = 0.0
) -> np.ndarray:
    """In s, through speeds over (..., lead, x), for a departure at the lead `delay`."""
    flat = speed.reshape(-1, *speed.shape[-2:])
    trips = np.arange(len(flat))

    def speed_at(station: int, lead: np.ndarray) -> np.ndarray:
        place = np.interp(lead, leads, np.arange(leads.size))
        before = np.minimum(place.astype(int), leads.size - 2)
        early, late = flat[trips, before, station], flat[trips, before + 1, station]
        return early + (place - before) * (late - early)

    return (_drive(x, speed_at, np.full(trips.size, delay)) - delay).reshape(
        speed.shape[:-2]
    )


def trip_quantiles(trips: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Where the truth lies, for `trips` through the forecast, low and high speeds."""
    scores = np.log(truth / trips[0]) / _doubt(trips)
    scores = scores[~np.isnan(scores)]
    if scores.size < 20:
        return _CAUTIOUS
    return np.quantile(scores, [0.05, 0.5, 0.95])


def calibrated_trips(trips: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The low bound, the median and the high bound.

    The stations' errors partly cancel along a trip, and a mean speed hides stops.
    """
    return trips[0] * np.exp(quantiles[:, None] * _doubt(trips))


def _doubt(trips: np.ndarray) -> np.ndarray:
    return np.log(trips[1] / trips[2]) + 1e-6


def _drive(
    x: np.ndarray, speed_at: Callable[[int, np.ndarray], np.ndarray], clock: np.ndarray
) -> np.ndarray:
    """Each station's speed holds half the way to its neighbours."""
    for station, length in enumerate(np.diff(station_edges(x))):
        pieces = int(length // _PIECE) + 1
        for _ in range(pieces):
            half = np.zeros(clock.size)
            for _ in range(2):  # The second time at the middle of the piece.
                speed = np.maximum(speed_at(station, clock + half), _SLOWEST)
                half = length / pieces / (speed * KM_PER_H) / 2
            clock = clock + 2 * half
    return clock
