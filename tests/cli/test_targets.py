"""No command loses a file that is not an earlier result."""

import os

import pandas as pd
import pytest

import trafficxr as txr
from trafficxr.cli import main
from trafficxr.io.targets import check_replaceable

STUDY = """
file = "study/scores.nc"
model = { closures = "A3" }
vary = { flux_x_lam = [80] }
validate = { starts = [564], horizons = [1] }
"""


@pytest.fixture(scope="module")
def traj():
    return txr.load_sample().traffic.section(time=(560, 568))


@pytest.fixture(autouse=True)
def folder(traj, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columns = {name: traj[name].values for name in ("time", "x", "y")}
    pd.DataFrame(columns | {"id": traj.vehicle_index}).to_csv("a.csv", index=False)
    return tmp_path


@pytest.fixture
def refused(folder, capsys):
    """Run a command that must fail and change no file, and give its message."""

    def files():
        return {f: f.is_file() and f.read_bytes() for f in folder.rglob("*")}

    def run(*arguments):
        before = files()
        assert main(arguments) == 1
        assert files() == before
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return run


@pytest.mark.parametrize("name", ["b.csv", "b.CSV", "b.parquet", "b.zarr", "b.nc.gz"])
def test_convert_refuses_a_misleading_name(name, folder, refused):
    assert f"{name}: the result is netCDF" in refused("convert", "a.csv", name)
    (folder / name).write_text("id,t,x,y")
    assert name in refused("convert", "a.csv", "--out", name)


@pytest.mark.parametrize("arguments", [["a.nc"], ["notes"], []])
def test_convert_keeps_a_file_that_is_not_netcdf(arguments, folder, refused):
    for name in ("a.nc", "notes"):
        (folder / name).write_text("a year's work")
    assert "is not netCDF" in refused("convert", "a.csv", *arguments)


def test_convert_keeps_the_hdf5_of_other_programs(traj, folder, refused):
    traj[["length"]].drop_attrs().to_netcdf("b.h5")
    # The attribute is all that tells netCDF from other HDF5.
    content = (folder / "b.h5").read_bytes()
    (folder / "b.h5").write_bytes(content.replace(b"_NCProperties", b"_MyProperties"))
    assert "is not netCDF" in refused("convert", "a.csv", "b.h5")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_convert_keeps_a_pipe(refused):
    os.mkfifo("pipe")
    assert "is not netCDF" in refused("convert", "a.csv", "pipe")


@pytest.mark.parametrize("name", ["b.nc", "b", "b.2024", "b.tmp"])
def test_convert_replaces_an_empty_file_and_its_own_result(name, traj, folder):
    (folder / name).touch()
    assert main(["convert", "a.csv", name]) == 0
    assert main(["convert", "a.csv", name, "--units", "position=0.5"]) == 0
    assert txr.open_dataset(name).x.max() == pytest.approx(traj.x.max().item() / 2)


def test_convert_keeps_its_input_under_any_name(traj, folder, refused):
    traj.to_netcdf("a.nc")
    (folder / "link.nc").symlink_to("a.nc")
    assert "being read" in refused("convert", "a.nc")
    assert "being read" in refused("convert", "link.nc", "a.nc")


def test_analyze_keeps_its_input(traj, refused):
    traj.to_netcdf("forecast.nc")
    message = refused("analyze", "forecast.nc", "--out", ".")
    assert "forecast.nc is the file being read" in message


def test_analyze_replaces_only_its_own_results(sample_analysis, folder, refused):
    for file in sample_analysis[0].iterdir():
        check_replaceable(file)
        (folder / file.name).write_text("a year's work")
        with pytest.raises(txr.InputError, match=f"{file.name} exists"):
            check_replaceable(folder / file.name)
        (folder / file.name).unlink()
    (folder / "report.html").write_text("<p>My thesis")
    assert "report.html exists" in refused("analyze", "a.csv", "--out", ".")


def test_sweep_keeps_its_input(traj, folder, refused):
    (folder / "study.toml").write_text(STUDY)
    (folder / "study").mkdir()
    traj.to_netcdf("study/scores.nc")
    assert "scores.nc is the file being read" in refused("sweep", "study.toml")
    (folder / "a.csv").replace("study/scores.nc")
    assert "scores.nc exists and is not netCDF" in refused("sweep", "study.toml")
