import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr
from trafficxr.cli import main

STUDY = """
file = "cars.nc"
[model]
flux_x = {{ type = "Greenshields", free_speed = 100, jam_density = 4000 }}
[vary]
flux_x_free_speed = {speeds}
flux_x_jam_density = [3000, 5000]
[validate]
starts = {starts}
horizons = [0.5, 1]
"""


@pytest.fixture
def cars(drive, tmp_path):
    traj = drive([(0, 0, 20, 0), (40, 4, 22, 0.1)])
    traj.to_netcdf(tmp_path / "cars.nc")
    return traj


def write(folder, speeds="[70, 80, 90]", starts="[1, 2]", change=("", "")):
    path = folder / "study.toml"
    path.write_text(STUDY.format(speeds=speeds, starts=starts).replace(*change))
    return str(path)


def test_a_sweep_is_validate_over_a_batch(cars, tmp_path):
    assert main(["sweep", write(tmp_path)]) == 0
    scores = txr.open_dataset(tmp_path / "study" / "scores.nc")
    closure = txr.Greenshields(
        xr.DataArray([70, 80, 90], dims="a"), xr.DataArray([3000, 5000], dims="b")
    )
    expected = cars.traffic.validate(txr.LWR(closure), starts=[1, 2], horizons=[0.5, 1])
    for norm in ("relative_l1", "max"):
        np.testing.assert_allclose(scores[norm], expected[norm], atol=1e-12)


def test_a_run_that_fails_is_named_and_costs_no_other(cars, tmp_path, capsys):
    assert main(["sweep", write(tmp_path, speeds="[70, 0, 90]")]) == 1
    message = capsys.readouterr().err
    assert (
        "flux_x_free_speed=0, flux_x_jam_density=5000, start=2: Greenshields" in message
    )
    errors = txr.open_dataset(tmp_path / "study" / "scores.nc").l1.sel(model="LWR")
    assert errors.sel(flux_x_free_speed=0).isnull().all()
    assert errors.drop_sel(flux_x_free_speed=0).notnull().all()


def test_killed_and_started_again_it_keeps_its_runs(cars, tmp_path):
    starts = str(np.linspace(1, 4, 16).round(1).tolist())
    study = write(tmp_path, "{ from = 60, to = 100, count = 20 }", starts)
    assert main(["sweep", study, "--out", str(tmp_path / "whole")]) == 0
    parts = tmp_path / "study" / "parts"
    with subprocess.Popen(
        [sys.executable, "-m", "trafficxr", "sweep", study]
    ) as process:
        while process.poll() is None and len(list(parts.glob("[0-9]*.npz"))) < 2:
            time.sleep(0.005)
        process.kill()
    kept = {part: part.stat().st_mtime_ns for part in parts.glob("[0-9]*.npz")}
    assert 2 <= len(kept) < 16
    assert main(["sweep", study]) == 0
    assert all(part.stat().st_mtime_ns == written for part, written in kept.items())
    xr.testing.assert_identical(
        *(
            txr.open_dataset(tmp_path / name / "scores.nc")
            for name in ("study", "whole")
        )
    )


def test_another_study_may_not_use_the_same_folder(cars, tmp_path, capsys):
    assert main(["sweep", write(tmp_path)]) == 0
    assert main(["sweep", write(tmp_path, speeds="[71, 80, 90]")]) == 1
    assert "another study" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("[vary]", "[vary"), "not TOML"),
        (("flux_x_jam_density", "jam"), "has no key 'jam'"),
        (("horizons", "horizon"), "has no key 'horizon'"),
        (("free_speed = 100,", ""), "free_speed"),
        (("Greenshields", "Greenfields"), "Greenfields"),
        (("cars.nc", "vans.csv"), "vans.csv"),
        (("[3000, 5000]", "['many']"), "must be a number"),
    ],
)
def test_a_bad_study_gets_one_line(cars, tmp_path, capsys, change, cause):
    assert main(["sweep", write(tmp_path, change=change)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert "study.toml" in line
