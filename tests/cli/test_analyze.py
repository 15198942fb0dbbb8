import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficxr as txr
from trafficxr.cli import main
from trafficxr.report import findings
from trafficxr.report.analysis import analyze


def clip(seconds=8):
    """A few seconds of the synthetic sample, as a table."""
    traj = txr.load_sample().traffic.section(time=(560, 560 + seconds))
    columns = {name: traj[name].values for name in ("time", "x", "y")}
    return pd.DataFrame(columns | {"vehicle": traj.vehicle_index.values})


@pytest.fixture
def file(tmp_path):
    clip().to_csv(tmp_path / "clip.csv", index=False)
    return str(tmp_path / "clip.csv")


def test_the_sample_gives_files_that_agree_with_the_print(sample_analysis):
    folder, printed = sample_analysis
    diagram, forecast, scores = (
        txr.open_dataset(folder / f"{name}.nc")
        for name in ("diagram", "forecast", "scores")
    )
    assert re.search(r"lanes +3 ", printed)
    capacity = diagram.traffic.fit(lanes=3).flux_x.capacity
    assert re.search(rf"capacity +{capacity:.0f} veh/h \(90 %", printed)
    errors = scores.relative_l1.mean("start")
    names = {"LWR", "NonlocalLWR", "ARZ", "persistence", "constant velocity"}
    assert names <= set(errors.model.values)
    for name in names:
        row = "  ".join(f"{error:.3f}" for error in errors.sel(model=name).values)
        assert re.search(rf"\n  {name} +{row}\n", printed)
    assert f"{errors.mean('horizon').idxmin().item()} is best" in printed
    assert forecast.traffic.model.flux_x.capacity == pytest.approx(capacity)
    assert len(list(folder.glob("*.png"))) == 5


def test_a_short_recording_gets_a_curve_through_its_state_and_is_told_so():
    # Two lanes, with a vehicle every 20 m in each: 100 veh/km at 39.6 km/h.
    vehicle, time = np.meshgrid(np.arange(-20, 32), np.arange(0, 10, 0.1))
    table = {"vehicle": vehicle, "time": time, "x": 10 * vehicle + 11 * time}
    table = pd.DataFrame({name: values.ravel() for name, values in table.items()})
    table = table.assign(y=3.5 * (table.vehicle % 2)).query("0 <= x <= 320")
    analysis = analyze(txr.from_dataframe(table))
    assert analysis.plan.lanes == 2
    assert analysis.curve.model.flux_x.speed(100) == pytest.approx(39.6, rel=0.02)
    assert {trust for *_, trust in analysis.curve.figures} == {"assumed, not measured"}
    assert "too short to fit" in findings.cautions(analysis)[0]


def test_figures_that_a_missing_branch_leaves_open_are_marked():
    analysis = analyze(txr.load_sample().traffic.section(time=(0, 300)), lanes=3)
    trust = {name: trust for name, _, trust in analysis.curve.figures}
    assert trust["capacity"] == trust["jam wave speed"] == "left open by the data"
    assert trust["free speed"].startswith("90 %")


def test_a_bent_road_is_straightened_and_that_is_said():
    table = clip()
    place = (500 - table.y) * np.exp(1j * table.x / 500)
    table = table[["vehicle", "time"]].assign(east=np.real(place), north=np.imag(place))
    analysis = analyze(txr.from_dataframe(table))
    assert analysis.plan.lanes == 3
    assert "straightened" in dict(findings.settings(analysis))["road"]


def test_a_stray_coordinate_is_named_and_changes_nothing_else():
    clean = txr.load_sample().traffic.section(time=(500, 700))
    damaged = clean.copy(deep=True)
    damaged.y.values[5000] = 1e5
    expected, found = analyze(clean), analyze(damaged)
    assert found.plan.lanes == 3
    np.testing.assert_allclose(found.diagram.flow_y, expected.diagram.flow_y, atol=0.1)
    assert "Jumps" in " ".join(findings.cautions(found))


def test_a_failure_leaves_earlier_output_whole(file, tmp_path, monkeypatch, capsys):
    out = tmp_path / "out"
    out.mkdir()
    xr.Dataset(attrs={"title": "earlier"}).to_netcdf(out / "diagram.nc")
    earlier = (out / "diagram.nc").read_bytes()
    save = xr.Dataset.to_netcdf

    def fill_the_disk(ds, path):
        save(ds, path)
        if ds.traffic.kind == "scores":
            raise RuntimeError("NetCDF: HDF error")

    monkeypatch.setattr(xr.Dataset, "to_netcdf", fill_the_disk)
    assert main(["analyze", file, "--out", str(out)]) == 1
    assert {path.name: path.read_bytes() for path in out.iterdir()} == {
        "diagram.nc": earlier
    }
    assert "Cannot write" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (lambda: clip().drop(columns="time"), [], "time"),
        (lambda: clip(1), [], "lasts 1 s"),
        (clip, ["--section", "900", "950"], "section is empty"),
        (clip, ["--section", "100", "101"], "No vehicle stays"),
        (clip, ["--lanes", "0"], "--lanes must be a positive"),
        (clip, ["--out", "bad.csv"], "must be a folder"),
    ],
)
def test_bad_input_is_one_line(table, options, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table().to_csv("bad.csv", index=False)
    assert main(["analyze", "bad.csv", *options]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in tmp_path.iterdir()] == ["bad.csv"]


def test_real_clips_are_analysed(real_data):
    clips = sorted((real_data / "us101-clips").rglob("clip??.csv"))
    assert len(clips) == 17
    for path in clips[::3]:
        analysis = analyze(txr.read_trajectories(path))
        assert analysis.straightened == (path.parent.name == "world")
        errors = findings.mean_errors(analysis).mean("horizon")
        assert errors.sel(model="ARZ") < errors.sel(model="persistence")
        assert "No vehicle enters" in " ".join(findings.cautions(analysis))


def test_a_few_metres_at_a_traffic_light_are_not_to_be_trusted(real_data):
    file = real_data / "ngsim-files" / "peachtree-portal-export.csv"
    analysis = analyze(txr.read_trajectories(file, period=1, direction=2))
    said = " ".join(findings.cautions(analysis))
    assert "mean little" in said
    assert "only 10 m long" in said


def test_longer_times_get_lane_choice(sample_analysis):
    folder, printed = sample_analysis
    run = txr.open_dataset(folder / "lanes.nc")
    choice = run.traffic.model.flux_y
    assert re.search(rf"mixing time +{choice.mixing_time:.2g} s", printed)
    assert re.search(r"LWR with lane choice( +0\.\d+){3}", printed)
    counted = txr.load_sample().sizes["obs"] * 0.2 / 1200
    assert run.vehicles_on_road.mean() == pytest.approx(counted, rel=0.2)
