import numpy as np
import pytest
import xarray as xr
from scipy.special import erf

import trafficxr as txr

AT_20 = txr.LWR(txr.Linear(72))


def shifted_gaussians(distance, width=4):
    """Relative L1 distance between two Gaussians."""
    return 2 * erf(distance / (2 * 2**0.5 * width))


@pytest.mark.parametrize(
    ("norm", "expected"),
    [("relative_l1", 7 / 20), ("l1", 0.07), ("l2", 2.5), ("max", 4)],
)
def test_norms(make_field, norm, expected):
    run, truth = (make_field(d, dx=10) for d in ([8, 1, 5, 5], [5, 5, 5, 5]))
    assert run.traffic.error(truth, norm=norm) == pytest.approx(expected)


def test_a_vehicle_that_is_faster_than_the_model(drive):
    traj = drive([(0, 0, 23, 0)])
    field = traj.traffic.density(time=1, x=(0, 120), y=(-3, 3))
    errors = field.traffic.simulate(AT_20, 2, every=1).traffic.error(traj)
    assert errors.dims == ("time",)
    np.testing.assert_allclose(
        errors, shifted_gaussians(np.array([0, 3, 6])), atol=0.005
    )


def test_fields_meet_on_their_common_observable(make_field):
    run = make_field(np.full((4, 3), 10.0)).assign_coords(time=1.0)
    truth = xr.concat([make_field([20, 20]), make_field([60, 60])], "time")
    assert run.traffic.error(truth.assign_coords(time=[0, 2])) == pytest.approx(0.25)
    with pytest.raises(txr.InputError, match="outside the observed field"):
        run.traffic.error(truth.assign_coords(time=[2, 3]))
    with pytest.raises(txr.InputError, match="NaN"):
        run.traffic.error(make_field([1, np.nan]))
    with pytest.warns(txr.TrafficWarning, match="infinite"):
        run.traffic.error(make_field([0, 0]))


def test_a_field_of_one_time_scores_that_time(drive):
    traj, grid = drive([(0, 0, 23, 0)]), {"x": (0, 120), "y": (-3, 3)}
    run = traj.traffic.density(time=1, **grid).traffic.simulate(AT_20, 2, every=1)
    errors = run.traffic.error(traj.traffic.density(time=3, **grid))
    xr.testing.assert_allclose(errors, run.traffic.error(traj).sel(time=[3]))


def test_validate_against_shifted_gaussians(drive):
    traj = drive([(0, 0, 23, 0.3), (90, 4, 23, -0.3)])
    scores = traj.traffic.validate(
        {"slow": AT_20}, starts=[1, 2], horizons=[0.5, 2], y=(-4, 8), dy=0.1
    )
    errors, horizons = scores.relative_l1.mean("start"), scores.horizon.values
    assert scores.attrs["future_boundary_data"] == "no"
    np.testing.assert_allclose(errors.sel(model="constant velocity"), 0, atol=1e-9)
    np.testing.assert_allclose(
        errors.sel(model="constant velocity along x"),
        shifted_gaussians(0.3 * horizons, 0.6),
        rtol=0.003,
    )
    merged = traj.traffic.validate(AT_20, starts=1, horizons=horizons, observable="1d")
    for model, speed in (("LWR", 3), ("persistence", 23)):
        found = merged.relative_l1.sel(model=model, start=1)
        np.testing.assert_allclose(
            found, shifted_gaussians(speed * horizons), atol=0.01
        )


def test_boundary_data_brings_newcomers_to_models_and_baselines(drive):
    cars = drive([(x, 2, 20, 0) for x in range(-140, 100, 25)]).traffic.section(
        x=(0, 100)
    )
    options = {"starts": 1, "horizons": 2, "dy": None}
    blind = cars.traffic.validate(AT_20, vehicles="all", **options).relative_l1
    told = cars.traffic.validate(AT_20, boundary="data", **options)
    assert told.attrs["future_boundary_data"] == "yes"
    both = ["LWR", "constant velocity"]
    assert (told.relative_l1.sel(model=both) < blind.sel(model=both) / 3).all()


def test_a_batch_of_models_keeps_its_dimension(drive, tmp_path):
    speeds = xr.DataArray([60.0, 72.0, 80.0], dims="speed")
    scores = drive([(0, 0, 20, 0)]).traffic.validate(txr.LWR(txr.Linear(speeds)))
    assert scores.l2.sel(model="LWR").mean(["start", "horizon"]).argmin("speed") == 1
    scores.to_netcdf(tmp_path / "scores.nc")
    xr.testing.assert_equal(txr.open_dataset(tmp_path / "scores.nc"), scores)


def test_impossible_trials_are_named(drive):
    traj = drive([(0, 0, 20, 0)])
    with pytest.raises(txr.InputError, match="outside the recording"):
        traj.traffic.validate(AT_20, starts=5)
    with pytest.raises(txr.InputError, match="No vehicle stays"):
        traj.traffic.validate(AT_20, starts=1, x=(10, 30))
    with pytest.raises(txr.InputError, match="too short"):
        traj.traffic.validate(AT_20, horizons=10)
