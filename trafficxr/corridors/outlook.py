"""The traffic model's forecast: its runs, anchored now and fading to the usual day.

With m the ensemble's mean, u the usual value and L the lead, it is

    f (m + a × recent misfit + b e^(−L/T₂) × last misfit)
    + (1 − f) (u + e^(−L/T₃) × today's departure from u),    f = f₀ e^(−L/T₁).
"""

from typing import NamedTuple

import numpy as np

from trafficxr.corridors.ensemble import REACH, Ensemble
from trafficxr.corridors.present import Present

QUANTITIES = ("speed_x", "flow_x")
#: name: (first guess, least, most). Rates are in 1/h.
FADING = {
    "model_weight": (0.8, 0.0, 1.0),
    "model_rate": (1.5, 0.0, 100.0),
    "recent_misfit": (0.6, 0.0, 1.0),
    "last_misfit": (0.4, 0.0, 1.0),
    "misfit_rate": (30.0, 0.0, 200.0),
    "departure_rate": (1.5, 0.25, 100.0),
    "last_departure": (0.7, 0.0, 1.0),
}
#: Memories of the misfit and of the departure, in s.
_MISFIT, _DEPARTURE = 300.0, 600.0
#: Rows × stations of a block of starts, which bounds the memory of the runs.
_BLOCK = 2500


class Terms(NamedTuple):
    """Over (quantity, start, lead, x), where the last four have one lead."""

    model: np.ndarray
    usual: np.ndarray
    recent_misfit: np.ndarray
    last_misfit: np.ndarray
    recent_departure: np.ndarray
    last_departure: np.ndarray


class Outlook(NamedTuple):
    """What the model has to say from some rows of a day."""

    rows: np.ndarray
    leads: np.ndarray
    terms: Terms
    spread: np.ndarray  # of the members' speeds, over (start, lead, x)


class Watch:
    """A day that the filter has followed. It fills the gaps in `present` better."""

    def __init__(self, present: Present, rows: np.ndarray) -> None:
        self.present, self._ensemble = present, Ensemble(present, rows)
        known = np.stack([present.seen, present.counted])
        values = np.stack([present.speed, present.flow])
        analysis = self._ensemble.analysis
        misfit = np.where(known, values - analysis, np.nan)
        self._recent = np.nan_to_num([present.mean(each, _MISFIT) for each in misfit])
        # For a few minutes the model, which has moved the waves on, knows best.
        trust = 0.8 * np.exp(-present.age[0] / 1800)
        guess = values + trust * (np.maximum(analysis + self._recent, 0) - values)
        present.speed, present.flow = values = np.where(known, values, guess)
        self._last = values - analysis
        self._departure = values - [present.usual_speed, present.usual_flow]
        self._lately = np.stack([present.mean(d, _DEPARTURE) for d in self._departure])

    def blocks(self, size: int) -> list[slice]:
        """Parts of so many starts, each small enough for one `outlook`."""
        step = max(_BLOCK // self.present.stations.x.size, 1)
        return [slice(first, first + step) for first in range(0, size, step)]

    def outlook(self, rows: np.ndarray, leads: np.ndarray) -> Outlook:
        ahead = self._ensemble.ahead(rows, leads)
        then = self.present.time[rows, None] + leads
        usual = np.stack([self.present.usual.at(n, then) for n in ("speed", "flow")])
        now = (self._recent, self._last, self._lately, self._departure)
        terms = Terms(ahead[:2], usual, *(each[:, rows, None] for each in now))
        return Outlook(rows, leads, terms, ahead[2])


def physics(outlook: Outlook, fading: np.ndarray | None = None) -> np.ndarray:
    """Speed and flow over (quantity, start, lead, x).

    `fading` has a row for each quantity, and is by default the first guess.
    """
    if fading is None:
        fading = np.array([[guess for guess, *_ in FADING.values()]] * len(QUANTITIES))
    by_quantity = zip(fading, *outlook.terms, strict=True)
    faded = [_faded(row, Terms(*terms), outlook.leads) for row, *terms in by_quantity]
    return np.maximum(faded, 0)


def fit_fading(terms: Terms, leads: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The `FADING` of one quantity with the least error, each lead counting alike."""
    from scipy.optimize import least_squares

    guess, least, most = np.transpose(list(FADING.values()))
    known = ~np.isnan(truth)
    if not known.any():
        return guess
    size = error_by_lead(_faded(guess, terms, leads) - truth)[:, None]

    def residuals(fading: np.ndarray) -> np.ndarray:
        errors = ((_faded(fading, terms, leads) - truth) / size)[known]
        # The pull toward the guess settles what a calm history leaves open.
        return np.r_[errors, 3 * np.log((fading / guess + 1) / 2)]

    # A model that helps for a few minutes only is a minimum of its own.
    brief = guess.copy()
    brief[list(FADING).index("model_rate")] = 20.0
    fits = (
        least_squares(residuals, first, bounds=(least, most), x_scale=first, ftol=1e-4)
        for first in (guess, brief)
    )
    return min(fits, key=lambda fit: fit.cost).x


def error_by_lead(errors: np.ndarray) -> np.ndarray:
    """The root mean square over (start, lead, x), kept above 0."""
    count = np.maximum((~np.isnan(errors)).sum(axis=(0, 2)), 1)
    return np.maximum(np.sqrt(np.nansum(errors**2, axis=(0, 2)) / count), 1e-3)


def _faded(fading: np.ndarray, terms: Terms, leads: np.ndarray) -> np.ndarray:
    weight, model_rate, recent, last, misfit_rate, departure_rate, newest = fading
    hours = leads[:, None] / 3600
    weight = weight * np.exp(
        -model_rate * hours - np.maximum(leads[:, None] / REACH - 1, 0)
    )
    model = terms.model + recent * terms.recent_misfit
    model = model + last * np.exp(-misfit_rate * hours) * terms.last_misfit
    departure = (1 - newest) * terms.recent_departure + newest * terms.last_departure
    usual = terms.usual + np.exp(-departure_rate * hours) * departure
    return usual + weight * (model - usual)
