import gzip
import zipfile

import pytest
from openpyxl import Workbook

import trafficxr as txr
from trafficxr.io import limits

ROW = b"1,0,0,0," + b"0" * 1000 + b"\n"


def test_the_limits_are_above_the_portal_export():
    limits.check_rows(11_850_526)
    limits.check_bytes(2_200_000_000, 2_200_000_000 // 30)


@pytest.mark.parametrize("kind", ["gzip", "zip"])
def test_a_small_archive_that_unpacks_to_far_more(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", 1_000_000)
    content, file = b"id,t,x,y,pad\n" + ROW * 4000, tmp_path / "small"
    if kind == "gzip":
        file.write_bytes(gzip.compress(content))
    else:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", content)
    with pytest.raises(txr.InputError, match="unpacks to more than the limit"):
        txr.read_trajectories(file)


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet"])
def test_too_many_rows(writer, truth, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 79)
    getattr(truth, writer)(tmp_path / "a")
    with pytest.raises(txr.InputError, match="limit of 79 rows"):
        txr.read_trajectories(tmp_path / "a")


def test_a_line_without_end(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"1," * 1_000_000)
    with pytest.raises(txr.InputError, match="line longer"):
        txr.read_trajectories(tmp_path / "a.csv")


def test_a_stray_cell_far_out_in_a_sheet(tmp_path):
    book = Workbook()
    book.active["A1"], book.active["XFD9000"] = "id", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(txr.InputError, match="XFD9000"):
        txr.read_trajectories(tmp_path / "a.xlsx")


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "a.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]><fcd-export/>')
    with pytest.raises(txr.InputError, match="entities"):
        txr.read_trajectories(tmp_path / "a.xml")
