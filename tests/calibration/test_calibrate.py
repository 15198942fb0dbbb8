import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

pytestmark = pytest.mark.filterwarnings("ignore:The initial density")
accuracy = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "accuracy.py"))


def test_trajectories_give_their_speed_away(drive):
    traj = drive([(0, 0, 20, 0), (60, 3, 20, 0)], duration=10)
    tuned = traj.traffic.calibrate(txr.LWR(txr.Linear(60)), dy=None)
    assert type(tuned) is txr.LWR
    assert tuned.flux_x.free_speed == pytest.approx(72, rel=0.02)
    assert tuned.fit.forecast_error < tuned.fit.forecast_error_before / 5


def test_a_field_gives_its_wave_speed_away():
    time = xr.DataArray(np.arange(0, 600, 2.0), dims="time")
    x = xr.DataArray(np.arange(5, 300, 10.0), dims="x")
    density = 250 + 100 * np.sin((x + 5 * time) / 100)
    field = xr.Dataset({"density": density}, {"time": time, "x": x})
    tuned = field.traffic.calibrate(txr.LWR(txr.Triangular(100, 25, 400)))
    assert tuned.flux_x.wave_speed == pytest.approx(18, rel=0.05)


def test_no_gain_on_held_out_times_changes_nothing(drive):
    model = txr.LWR(txr.Linear(72), txr.Linear(1))
    with pytest.warns(txr.TrafficWarning, match="did not help"):
        same = drive([(0, 0, 20, 0)]).traffic.calibrate(
            model, parameters=["flux_y_free_speed"], dy=None
        )
    assert same == model


def test_unknown_parameters_are_named(drive):
    with pytest.raises(txr.InputError, match="flux_x_alpha"):
        drive([(0, 0, 20, 0)]).traffic.calibrate(txr.A3, parameters=["alpha"])


def test_arz_beats_constant_velocity_on_held_out_clips(real_data):
    closure = accuracy["fitted_closure"](accuracy["measured_field"](real_data))
    errors = accuracy["forecast_errors"](
        accuracy["clips"](real_data)[1], txr.ARZ(closure)
    )
    assert (errors.sel(model="ARZ") < errors.drop_sel(model="ARZ").min("model")).all()


def test_arz_beats_interpolation_between_two_detectors(real_data):
    road = accuracy["measured_field"](real_data).isel(x=accuracy["BETWEEN_RAMPS"])
    scores = accuracy["three_detectors"](
        road, lambda closure, early: {"ARZ": early.traffic.calibrate(txr.ARZ(closure))}
    )
    assert (scores.loc["ARZ"] < scores.loc["linear interpolation"]).all()
    # In speed the baselines that look both ways in time are better, as the manual says.
    assert (
        scores.speed_x[["adaptive smoothing", "estimate"]] < scores.speed_x["ARZ"]
    ).all()
