"""Calibration on forecast error."""

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from trafficxr import progress
from trafficxr.calibration.objectives import Objective, objective_for
from trafficxr.errors import InputError, TrafficWarning, warn, warning_once
from trafficxr.models.arz import ARZ
from trafficxr.models.base import Fit, Model

Calibrated = TypeVar("Calibrated", bound=Model)

#: Step of the finite differences, in the logarithm of a parameter. It is wide, since
#: the error has kinks wherever the solver takes one more time step.
_STEP = 0.05
#: Cost of moving a parameter by a factor e, as a share of the starting error. It holds
#: in place what the data does not speak of; closures were fitted, so they cost more.
_CLOSURE_COST, _BEHAVIOUR_COST = 0.3, 0.003

_BY_FORM = {
    "lane": (
        "sensitivity",
        "look_ahead",
        "lateral_relaxation_time",
        "lateral_sensitivity",
    ),
    "local": ("viscosity",),
}


def calibrate(
    data: xr.Dataset,
    model: Calibrated,
    *,
    parameters: Sequence[str] | None = None,
    iterations: int = 15,
    **options: Any,
) -> Calibrated:
    """Tune a model's parameters for the smallest forecast error.

    On trajectories, the error is that of `validate`. On a measured field, the interior
    is predicted from the two ends, and the error is the mean of the relative L1 errors
    of density and speed. A third of the times is held out. If the tuned model is no
    better there, the parameters stay as they were and a warning says so.

    Parameters
    ----------
    parameters
        Names such as ``"relaxation_time"`` or ``"flux_x_jam_density"``. By default,
        those of `flux_x` and those of the model that act on this data.
    iterations
        Most iterations of scipy's L-BFGS-B. Each gradient is one batch of runs.
    **options
        For trajectories, those of `validate` except ``observable`` and ``scheme``.

    Returns
    -------
    Model
        Of the same class. Its ``fit`` has the held-out error before and after.

    Examples
    --------
    >>> light = txr.load_sample().traffic.section(time=(60, 180))
    >>> better = light.traffic.calibrate(txr.LWR(txr.Linear(60)), dy=None)
    >>> better.fit.forecast_error < better.fit.forecast_error_before
    True
    """
    from scipy.optimize import minimize

    if not isinstance(model, Model):
        raise InputError(f"calibrate needs a model, not a {type(model).__name__}.")
    objective = objective_for(data, **options)
    start = _free_parameters(model, parameters, objective)
    costs = np.array(
        [_CLOSURE_COST if "flux_" in n else _BEHAVIOUR_COST for n in start]
    )
    probes = np.vstack([np.zeros(len(start)), np.eye(len(start)), -np.eye(len(start))])
    with warning_once():
        before = objective.errors(model)

    def cost_and_gradient(logs: np.ndarray) -> tuple[float, np.ndarray]:
        points = logs + _STEP * probes
        columns = (xr.DataArray(column, dims="probe") for column in points.T)
        errors = objective.errors(_moved(model, start, columns), held_out=False)
        cost = errors.training / max(before.training, 1e-12) + points**2 @ costs
        ahead, behind = cost[1:].reshape(2, -1)
        return cost[0], (ahead - behind) / (2 * _STEP)

    with (
        warnings.catch_warnings(),
        progress.bar("calibrating", total=iterations) as bar,
    ):
        warnings.simplefilter("ignore", TrafficWarning)  # The first run has said it.
        logs = minimize(
            cost_and_gradient,
            np.zeros(len(start)),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-1, 1) if "flux_" in name else (-3, 3) for name in start],
            options={"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-4},
            callback=lambda _: bar.update(),
        ).x
        tuned = _moved(model, start, logs.tolist())
        after = float(objective.errors(tuned).held_out)
    return _with_fit(model, tuned, float(before.held_out), after)


def _free_parameters(
    model: Model, names: Sequence[str] | None, objective: Objective
) -> dict[str, float]:
    values = {name: value for name, value, _ in model._parameters()}
    if any(isinstance(value, xr.DataArray) for value in values.values()):
        raise InputError("calibrate needs one model, not a batch of parameters.")
    movable = {n: v for n, v in values.items() if v and np.isfinite(v)}
    if names is None:
        # λ only rounds the top of the curve, and trades off against α.
        names = [n for n in values if n.startswith("flux_x") and n != "flux_x_lam"]
        if isinstance(model, ARZ):
            form = objective.form(model)
            # Over seconds, resolved vehicles hardly feel the closure.
            names = [
                *(names if form == "local" else ()),
                "relaxation_time",
                *_BY_FORM[form],
            ]
        else:
            names.append("look_ahead")
        names = [name for name in names if name in movable]
    names = [names] if isinstance(names, str) else names
    if not names or not set(names) <= set(movable):
        raise InputError(
            f"parameters must be among {list(movable)} (a parameter that is zero, None "
            f"or infinite cannot be scaled), not {list(names)}."
        )
    return {name: movable[name] for name in names}


def _moved(model: Calibrated, start: dict[str, float], logs: Any) -> Calibrated:
    """The model with each parameter scaled; shares are scaled in their odds."""
    changes = {}
    for (name, value), log in zip(start.items(), logs, strict=True):
        factor = np.exp(log) if isinstance(log, xr.DataArray) else float(np.exp(log))
        is_share = name == "flux_x_p" and value < 1
        changes[name] = value * factor / (1 + is_share * value * (factor - 1))
    return model._with(changes)


def _with_fit(
    model: Calibrated, tuned: Calibrated, before: float, after: float
) -> Calibrated:
    fit = model.fit or Fit()
    if after >= before:
        note = (
            f"Calibration did not help on held-out times ({after:.3f} against "
            f"{before:.3f}), so the parameters are unchanged."
        )
        warn(note)
        tuned, after, fit = (
            model,
            before,
            dataclasses.replace(fit, notes=(*fit.notes, note)),
        )
    elif tuned.flux_x != model.flux_x or tuned.flux_y != model.flux_y:
        fit = Fit()  # The diagram's errors belong to the old closures.
    fit = dataclasses.replace(fit, forecast_error=after, forecast_error_before=before)
    return dataclasses.replace(tuned, fit=fit)
