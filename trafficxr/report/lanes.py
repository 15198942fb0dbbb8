"""The model for more than a few seconds: lane choice, and how well it forecasts."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from trafficxr.calibration.lanes.lane_choice import fit_choice
from trafficxr.calibration.lanes.measured import Measured, measure_lanes
from trafficxr.closures.base import Closure
from trafficxr.errors import InputError, TrafficWarning
from trafficxr.models.lane_choice import LaneChoice
from trafficxr.models.lwr import LWR

#: In cells of time, which last about 5 s.
_HORIZONS = np.array([2, 4, 6])
_FEWEST_TIMES, _MOST_STARTS = 24, 60
MODEL = "LWR with lane choice"


@dataclass(frozen=True)
class LaneStudy:
    choice: LaneChoice
    #: The longest unbroken part of the recording, by lane.
    measured: xr.Dataset
    #: The model between its two measured ends, and its errors over (model, lead) with
    #: open ends. Both are None if the recording is too short.
    run: xr.Dataset | None
    errors: xr.DataArray | None


def study_lanes(traj: xr.Dataset, closure: Closure, lanes: int) -> LaneStudy | str:
    """Or else, why the recording has no lane choice."""
    if lanes < 2:
        return "The road has one lane, so there is no lane choice to fit."
    # They are the fit's notes, which are reported.
    with warnings.catch_warnings(action="ignore", category=TrafficWarning):
        try:
            whole, lines, notes = measure_lanes(traj, lanes)
            choice = fit_choice(Measured.of_lanes(whole, lines, notes, lanes))
        except InputError as error:
            return f"No lane choice was fitted. {error}"
        measured = _unbroken(whole)
        if measured.sizes["time"] < _FEWEST_TIMES:
            return LaneStudy(choice, measured, None, None)
        # A short cell may hold more than its share of a standing queue.
        field = measured[["density"]].clip(max=closure.jam_density / lanes)
        time = field["time"].values
        run = field.isel(time=0).traffic.simulate(
            LWR(closure, choice), np.ptp(time), every=time - time[0], boundary=field
        )
        return LaneStudy(choice, measured, run, _errors(measured, field, closure))


def _unbroken(field: xr.Dataset) -> xr.Dataset:
    is_whole = (field["coverage"] > 0.99).all("x").values
    ends = np.flatnonzero(np.diff(np.r_[False, is_whole, False])).reshape(-1, 2)
    first, last = ends[np.diff(ends).argmax()] if ends.size else (0, 0)
    return field.isel(time=slice(first, last))


def _errors(
    measured: xr.Dataset, field: xr.Dataset, closure: Closure
) -> xr.DataArray | None:
    """Lane choice is fitted again on the first half, and scored on the second."""
    times = field.sizes["time"]
    early = measured.isel(time=slice(times // 2))
    starts = np.arange(
        times // 2, times - _HORIZONS[-1], 1 + times // 2 // _MOST_STARTS
    )
    later = xr.Variable(("start", "lead"), starts[:, None] + _HORIZONS)
    real = measured["density"].drop_vars("time").isel(time=later)
    if not (early["density"].any() and real.any()):
        return None
    leads = _HORIZONS * float(np.diff(field["time"]).mean())
    begun = field.isel(time=starts)

    def forecast(state: xr.Dataset, model: LWR) -> xr.Variable:
        run = state.traffic.simulate(model, leads[-1], every=leads)
        return run.variables["density"].isel(lead=slice(1, None))

    vehicles = early.variables["density"].sum("time") + 1e-9
    forecasts = {
        MODEL: forecast(begun, LWR(closure, early.traffic.lane_choice())),
        "1D times shares": forecast(begun.sum("lane"), LWR(closure))
        * (vehicles / vehicles.sum("lane")),
        "persistence": begun["density"].rename(time="start").variable,
    }
    cells = ["start", "x", "lane"]
    errors = [
        abs(real - each).sum(cells) / real.sum(cells) for each in forecasts.values()
    ]
    return xr.DataArray(errors, {"model": list(forecasts), "lead": leads})
