"""The commands on files of detectors."""

import numpy as np
import pandas as pd
import pytest

import trafficxr as txr
from trafficxr.cli import main
from trafficxr.cli.arguments import parser
from trafficxr.io.sample import sample_path


@pytest.fixture(scope="module")
def rows():
    """Four stations about the synthetic sample's ramp."""
    table = pd.read_parquet(sample_path("detectors"))
    return table[table.station.isin(["S07", "S09", "S10", "S11"])]


def of_day(rows, day):
    return rows[pd.to_datetime(rows.time).dt.day == day]


def test_analyze_reports_on_several_files(rows, tmp_path, capsys):
    files = [tmp_path / "<b>wed.csv", tmp_path / "thu.csv"]
    for day, file in zip((5, 6), files, strict=True):
        of_day(rows, day).to_csv(file, index=False)
    out = tmp_path / "out"
    assert main(["analyze", *map(str, files), "--out", str(out)]) == 0
    printed, page = capsys.readouterr().out, (out / "report.html").read_text()
    scores = txr.open_dataset(out / "scores.nc")
    delay = txr.open_dataset(out / "corridor.nc").delay
    for text in (
        "Station S07, lane 3, is dead on 2025-03-06",
        "1. after station S10",
        "Travel-time reliability",
        "wave shift (baseline)",
        f"{scores.rmse[0, -1].item():.1f} km/h",
        f"{delay[0].item():,.0f}",
    ):
        assert text in " ".join(printed.split())
        assert text.lower() in page.lower()
    assert "<b>wed" not in page
    assert list(scores.day.dt.day) == [6]
    assert txr.open_dataset(out / "forecast.nc").traffic.kind == "forecast"
    assert page.count("<img") == len(list(out.glob("*.png"))) == 7


def test_half_an_hour_gets_a_picture_and_a_reason(rows, tmp_path, capsys):
    early = of_day(rows, 3)
    early = early[pd.to_datetime(early.time) < "2025-03-03 06:30"]
    early.to_csv(tmp_path / "a.csv", index=False)
    arguments = ["analyze", str(tmp_path / "a.csv"), "--out", str(tmp_path / "out")]
    assert main([*arguments, "--direction", "increasing"]) == 0
    assert "too little history" in capsys.readouterr().out
    written = {file.name for file in (tmp_path / "out").iterdir()}
    assert written == {"report.html", "time-space.png", "health.png"}


def test_inspect_and_convert(rows, tmp_path, capsys):
    rows.drop(columns="x (m)").to_csv(tmp_path / "a.csv", index=False)
    places = rows[["station", "x (m)"]].drop_duplicates()
    places.to_csv(tmp_path / "where.csv", index=False)
    assert main(["inspect", str(tmp_path / "a.csv")]) == 1
    assert "stations=" in capsys.readouterr().err
    options = [str(tmp_path / "a.csv"), "--stations", str(tmp_path / "where.csv")]
    assert main(["convert", *options]) == 0
    assert list(txr.open_dataset(tmp_path / "a.nc").x) == list(places["x (m)"])
    assert main(["inspect", str(tmp_path / "a.nc")]) == 0
    assert "station S07, lane 3, is dead" in capsys.readouterr().out


def test_vehicles_with_the_columns_of_detectors_stay_vehicles(tmp_path, capsys):
    time = np.tile(np.arange(0, 10, 0.5), 3)
    number = np.repeat([1, 2, 3], 20)
    columns = {"id": number, "time": time, "x": 20 * time + 30 * number, "y": number}
    pd.DataFrame(columns).assign(flow=900).to_csv(tmp_path / "a.csv", index=False)
    assert main(["convert", str(tmp_path / "a.csv")]) == 0
    assert "of 3 vehicles" in capsys.readouterr().out


def test_abbreviated_flags_keep_their_meaning():
    args = parser().parse_args(["analyze", "a.csv", "--time", "%H", "--lane", "3"])
    assert (args.time_format, args.lanes) == ("%H", 3)
