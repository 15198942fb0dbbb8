import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficxr as txr
from trafficxr.cli import main


@pytest.fixture
def table():
    vehicle, step = np.divmod(np.arange(150), 50)
    return pd.DataFrame(
        {"id": vehicle, "t": step / 10, "x": 2.0 * step, "y": -3 * vehicle}
    )


def test_a_clean_file(table, tmp_path, capsys):
    table.to_csv(tmp_path / "a.csv")
    assert main(["inspect", str(tmp_path / "a.csv")]) == 0
    out = capsys.readouterr().out
    for fact in (
        "150 samples of 3 vehicles",
        "every 0.1 s",
        "median 72.0",
        "in metres",
    ):
        assert fact in out
    assert "Nothing looks wrong" in out


def test_faults_are_found_and_text_cannot_drive_the_terminal(table, tmp_path, capsys):
    table.loc[75:99, "x"] += 40
    table["id"] = table.id.map({0: "a\x1b[2J", 1: "b", 2: "c"})
    pd.concat([table.drop(range(10, 20)), table[-1:]]).to_csv(tmp_path / "a.csv")
    assert main(["inspect", str(tmp_path / "a.csv")]) == 0
    out = capsys.readouterr().out
    assert "\x1b" not in out
    for fault in (
        "Dropped 1 row: 1 duplicates",
        "Gaps: 1, in 1 vehicle. The worst is 1.1 s, vehicle 'a\\x1b[2J' at 0.9 s",
        "Jumps: 1, in 1 vehicle. The worst is 42.0 m, vehicle 'b' at 2.4 s",
        "Impossible speeds: 1, in 1 vehicle. The worst is 1,512.0 km/h",
    ):
        assert fault in out


def test_convert_passes_the_options_and_its_output_can_be_read(table, tmp_path, capsys):
    file = tmp_path / "a.csv.gz"
    table.rename(columns={"id": "Wagen", "t": "frame"}).to_csv(file)
    options = ["--columns", "vehicle=Wagen", "--units", "ft", "--frame-rate", "2"]
    assert main(["convert", str(file), *options]) == 0
    expected = txr.read_trajectories(
        file, columns={"vehicle": "Wagen"}, units="ft", frame_rate=2
    )
    xr.testing.assert_identical(txr.open_dataset(tmp_path / "a.nc"), expected)
    assert main(["inspect", str(tmp_path / "a.nc")]) == 0
    assert "Format: table" in capsys.readouterr().out


def test_a_failure_is_one_line_and_leaves_files_whole(table, tmp_path, capsys):
    good, bad, old = (tmp_path / name for name in ("good.csv", "bad.csv", "old.nc"))
    table.to_csv(good)
    table.drop(columns="y").to_csv(bad)
    old.write_text("earlier")
    for source, target in ((bad, old), (good, good)):
        before = target.read_bytes()
        assert main(["convert", str(source), str(target)]) == 1
        assert len(capsys.readouterr().err.splitlines()) == 1
        assert target.read_bytes() == before
