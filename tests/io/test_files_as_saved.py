"""The same table, saved in many ways, gives the same trajectories."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

import trafficxr as txr
from trafficxr.io.tables import decoding

pytestmark = pytest.mark.filterwarnings("error::trafficxr.TrafficWarning")


def csv(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def grouped(table, thousands, decimal, sep):
    marks = str.maketrans({",": thousands, ".": decimal})
    x = table.x.map(lambda value: f"{value:,.3f}".translate(marks))
    return csv(table.assign(x=x), sep=sep, decimal=decimal)


def stamped(table, pattern, start="2024-03-25 13:59:59"):
    stamps = pd.Timestamp(start) + pd.to_timedelta(
        (table.time * 10).round() * 100, "ms"
    )
    return table.assign(time=stamps.dt.strftime(pattern) if pattern else stamps)


def below_header(text, line):
    return text.replace("\n", f"\n{line}\n", 1)


TEXTS = {
    "clean": csv,
    "tabs": lambda t: csv(t, sep="\t"),
    "bars": lambda t: csv(t, sep="|"),
    "aligned": lambda t: t.to_string(index=False),
    "aligned with tails": lambda t: t.to_string(index=False).replace("\n", "  \r\n"),
    "windows": lambda t: csv(t).replace("\n", "\r\n"),
    "old mac": lambda t: csv(t).replace("\n", "\r"),
    "quoted": lambda t: csv(t, quoting=1),
    "padded": lambda t: csv(t).replace(",", " , "),
    "decimal commas": lambda t: csv(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: csv(t, decimal=","),
    "english thousands": lambda t: grouped(t, ",", ".", ","),
    "german thousands": lambda t: grouped(t, ".", ",", ";"),
    "french thousands": lambda t: grouped(t, "\u202f", ",", ";"),
    "swiss thousands": lambda t: grouped(t, "'", ".", ";"),
    "true minus": lambda t: csv(t).replace("-", "−"),
    "capitals": lambda t: csv(t).upper(),
    "float ids": lambda t: csv(t.astype(float)),
    "titles": lambda t: "Survey, 2024\n\ntime,12:30\nsep=,\n" + csv(t),
    "blank rows": lambda t: below_header(csv(t), "\n,,,,,,\n  ") + "\n\n",
    "units row": lambda t: below_header(csv(t.assign(x=t.x * 100)), "-,s,cm,m,m,m,"),
    "trailing commas": lambda t: csv(t).replace("\n", ",\n"),
    "index column": lambda t: t.to_csv(),
    "shuffled": lambda t: csv(t.sample(frac=1, random_state=1).iloc[:, ::-1]),
    "notes with line breaks": lambda t: csv(t.assign(note=["a\nb", *[""] * 79])),
    "iso dates": lambda t: csv(stamped(t, "%Y-%m-%dT%H:%M:%S.%f+01:00")),
    "day first": lambda t: csv(stamped(t, "%d.%m.%Y %H:%M:%S,%f"), sep=";"),
    "american": lambda t: csv(stamped(t, "%m/%d/%Y %I:%M:%S.%f %p")),
    "one open date": lambda t: csv(stamped(t, "01/02/2024 %H:%M:%S.%f")),
    "clock": lambda t: csv(stamped(t, "%H:%M:%S.%f")),
    "midnight": lambda t: csv(stamped(t, "%H:%M:%S.%f", "23:59:59")),
    "stopwatch": lambda t: csv(stamped(t, "%M:%S.%f", "00:00:00")),
    "date column": lambda t: csv(
        stamped(t, "%H:%M:%S.%f", "2024-03-25 23:59:59").assign(
            date=stamped(t, "%d/%m/%Y", "2024-03-25 23:59:59").time
        )
    ),
    "epoch ms": lambda t: csv(t.assign(time=(1.7e12 + t.time * 1000).astype("int64"))),
    "spreadsheet days": lambda t: csv(t.assign(time=45376.5 + t.time / 86400)),
}


@pytest.mark.parametrize("block", [None, 256])
@pytest.mark.parametrize("form", TEXTS)
def test_text(form, block, truth, check, tmp_path, monkeypatch):
    if block:
        monkeypatch.setattr(decoding, "BLOCK", block)
    file = tmp_path / "a.csv"
    file.write_bytes(TEXTS[form](truth).encode())
    check(txr.read_trajectories(file), truth)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding, truth, check, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text(csv(truth.assign(Straße="Köln")), encoding)
    check(txr.read_trajectories(file), truth)


def test_a_code_page_that_matters_is_doubted_and_can_be_given(truth, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text(csv(truth.assign(type="грузовик")), "cp1251")
    with pytest.warns(txr.TrafficWarning, match="encoding="):
        txr.read_trajectories(file)
    assert txr.read_trajectories(file, encoding="cp1251").vehicle_class[0] == "грузовик"


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_told_from_the_content(pack, truth, check, tmp_path):
    file = tmp_path / "no suffix"
    file.write_bytes(pack(csv(truth).encode("utf-16")))
    check(txr.read_trajectories(file), truth)


def test_zip(truth, check, tmp_path):
    file = tmp_path / "a.zip"
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/a.csv", csv(truth))
        archive.writestr("__MACOSX/data/._a.csv", "junk")
        archive.writestr("README.txt", "Synthetic.")
    check(txr.read_trajectories(file), truth)
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("b.parquet", truth[:20].to_parquet())
    with pytest.raises(txr.InputError, match=r"part=.*a\.csv.*b\.parquet"):
        txr.read_trajectories(file)
    check(txr.read_trajectories(file, part="b.parquet"), truth[:20])


@pytest.mark.parametrize("dates", [False, True])
def test_excel_and_parquet(dates, truth, check, tmp_path):
    table = stamped(truth, None) if dates else truth
    table.to_parquet(tmp_path / "a.parquet")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["Synthetic"]}).to_excel(book, sheet_name="Notes")
        table.to_excel(book, sheet_name="Data", startrow=3, startcol=1, index=False)
    for name in ("a.parquet", "a.xlsx"):
        traj = txr.read_trajectories(tmp_path / name)
        check(traj, truth)
        assert traj.attrs.get("time_origin") == (
            "2024-03-25T13:59:59" if dates else None
        )


def test_two_sheets_are_not_merged(truth, check, tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        truth.to_excel(book, sheet_name="Monday")
        truth[:20].to_excel(book, sheet_name="Tuesday")
    with pytest.raises(txr.InputError, match=r"part=.*'Monday', 'Tuesday'"):
        txr.read_trajectories(tmp_path / "a.xlsx")
    check(txr.read_trajectories(tmp_path / "a.xlsx", part="Tuesday"), truth[:20])


@pytest.mark.parametrize(
    "header",
    [
        "ID,t (ms),X [ft],Y [ft],Length,Width,Lane",
        "track_id,timestamp_ms,pos_x_ft,pos_y_ft,length_ft,width/ft,lane_id",
    ],
)
def test_units_in_the_header(header, truth, check, tmp_path):
    feet = truth.assign(time=truth.time * 1000)
    feet[["x", "y", "length", "width"]] /= 0.3048
    (tmp_path / "a.csv").write_text(f"{header}\n{csv(feet, header=False)}")
    check(txr.read_trajectories(tmp_path / "a.csv"), truth)


def test_dropped_rows_are_counted(truth, check, tmp_path):
    lines = csv(truth).splitlines()
    lines[3] = lines[3].replace("994.0", "#DIV/0!")
    lines[4] += ",9"
    lines[5] = lines[5].replace("998.0,", "")
    (tmp_path / "a.csv").write_text("\n".join([*lines, *lines[-2:]]))
    with pytest.warns(txr.TrafficWarning, match="Dropped 5 rows") as caught:
        traj = txr.read_trajectories(tmp_path / "a.csv")
    assert caught[0].filename == __file__
    check(traj, truth.drop([2, 3, 4]))
    assert traj.dropped_rows == 5
    for reason in ("2 with too few or too many", "'#DIV/0!'", "2 duplicates"):
        assert reason in traj.dropped_rows_reasons


@pytest.mark.parametrize(
    ("rows", "name", "fix", "expected"),
    [
        (["0;1,200", "1;1,215"], "x", {"decimal": "."}, [1200, 1215]),
        (["10:30;0", "10:31;20"], "time", {"time_format": "%M:%S"}, [630, 631]),
        (
            ["01/02/24 23:59:59;0", "02/02/24 00:00:01;40"],
            "time",
            {"time_format": "%d/%m/%y %H:%M:%S"},
            [0, 2],
        ),
    ],
)
def test_ambiguity_names_its_argument(rows, name, fix, expected, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("id;y;t;x\n" + "".join(f"1;0;{row}\n" for row in rows))
    with pytest.raises(txr.InputError, match=rf"a\.csv.*{next(iter(fix))}="):
        txr.read_trajectories(file)
    np.testing.assert_allclose(txr.read_trajectories(file, **fix)[name], expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"id,t,x,y\n", "no rows"),
        (b"id,t,x\n1,0,0\n", "no column for y.*'id', 't', 'x'.*columns="),
        (b"1,0,0,0\n1,1,9,0\n", "no header.*position"),
        (b"id,t,x,y\n1,0,0,5,0,5\n", "4 names.*6 cells"),
        (b"id,t,x,x,y\n1,0,0,5,0\n", "Several columns"),
        (b"id,t,x,y\n1,0,far,0\n", "'x'.*unreadable.*'far'"),
        (b"id,t,x [px],y\n1,0,0,0\n", "'px'.*units="),
        (b"id,frame,x,y\n1,0,0,0\n", "frame_rate="),
        (b'id,t,x,y\n1,0,0,0\n1,1,"9,0\n1,2,18,0\n1,3,27,0\n', "quotation mark"),
        (bytes(range(256)), "not text"),
        (b"<html></html>", "not floating car data"),
        (b"\x89HDF\r\n", "open_dataset"),
    ],
)
def test_refusals_name_the_file_and_the_cause(content, cause, tmp_path):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(txr.InputError, match=rf"a\.csv: .*{cause}"):
        txr.read_trajectories(tmp_path / "a.csv")


def test_columns_by_position_and_by_name(truth, check, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text(csv(truth, header=False))
    check(
        txr.read_trajectories(file, columns={n: i for i, n in enumerate(truth)}), truth
    )
    names = {"vehicle": "Fzg", "time": "Zeit", "x": "s", "y": "Versatz"}
    file.write_text("Messung 3\n" + csv(truth.rename(columns=names)))
    check(txr.read_trajectories(file, columns=names), truth)
