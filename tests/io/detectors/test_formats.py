"""Synthetic files in the layouts of PeMS and SUMO."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trafficxr as txr
from trafficxr.io.detectors.files import holds_detectors

pytestmark = pytest.mark.filterwarnings("error")
MILE = 1609.344


def pems_export(name, values):
    return pd.DataFrame(
        {
            "Time": ["23:50", "23:50", "23:55", "23:55"],
            "Postmile (Abs)": [2.0, 1.0] * 2,
            "Postmile (CA)": ["R7.5", "6.5"] * 2,
            "VDS": [1200002, 1200001] * 2,
            name: values,
            "# Lane Points": [5, 4] * 2,
            "% Observed": [100, 0, 80, 0],
        }
    )


def test_pems_workbooks_give_their_date_and_direction():
    about = pd.DataFrame([["Segment Name", "I5-S"], ["Start Date", "04/01/2019 00:00"]])
    for name, values in {
        "Speed": [60, 50, 40, 30],
        "Flow": [400, 300, 200, 100],
    }.items():
        with pd.ExcelWriter(f"{name}.xlsx") as book:
            pems_export(f"Agg{name}", values).to_excel(book, index=False)
            about.to_excel(book, sheet_name="PeMS Report Description")
    det = txr.read_detectors("*.xlsx")
    assert (det.direction, det.day[0]) == ("decreasing", np.datetime64("2019-04-01"))
    assert list(det.time) == [86400 - 450, 86400 - 150]
    np.testing.assert_allclose(det.x, [-2 * MILE, -MILE])
    np.testing.assert_allclose(det.speed_x[0] * 1000 / MILE, [[60, 50], [40, 30]])
    np.testing.assert_allclose(det.flow_x[0], [[4800, 3600], [2400, 1200]])
    np.testing.assert_allclose(det.observed[0], [[1, 0], [0.8, 0]])
    assert (list(det.lanes), list(det.milepost)) == ([5, 4], [2, 1])


def test_pems_as_csv_has_its_date_in_the_name(read):
    table = pems_export("AggSpeed", [60, 50, 40, 30])
    det = read(table, "Speed_0402.csv", direction="N", date=2019)
    assert (det.direction, det.day[0]) == ("increasing", np.datetime64("2019-04-02"))
    with pytest.warns(txr.TrafficWarning, match="date=2019"):
        read(table, "Speed_0402.csv", direction="N")


DISTRICT = [  # id, freeway, carriageway, type, postmile, lanes
    (400001, 80, "W", "ML", 3.0, 2),
    (400002, 80, "W", "ML", 4.0, 1),
    (400003, 80, "W", "OR", 3.5, 1),
    (400004, 80, "W", "HV", 4.0, 1),
    (400005, 80, "E", "ML", 3.0, 2),
    (400006, 101, "N", "ML", 9.0, 2),
]


@pytest.mark.parametrize("step", [300, 30])
def test_the_pems_clearinghouse(step):
    names = ["ID", "Fwy", "Dir", "Type", "Abs_PM", "Lanes"]
    meta = pd.DataFrame(DISTRICT, columns=names).assign(State_PM="R1", Name="Main St")
    meta.to_csv("d04_text_meta.txt", sep="\t", index=False)
    rows = []
    for i in range(3):
        stamp = pd.Timestamp("2024-03-04 08:00") + pd.Timedelta(seconds=step * i)
        for station, freeway, heading, kind, _, lanes in DISTRICT:
            row = [f"{stamp:%m/%d/%Y %H:%M:%S}", station]
            if step == 300:
                row += [4, freeway, heading, kind, 0.4, 20, 100, 99, 0.5, 9]
            for lane in range(1, 9):
                cells = [10 + lane + i, 0.1, 60] if lane <= lanes else [""] * 3
                row += [10, *cells, int(lane == 1)] if step == 300 else cells
            rows.append(row)
    pd.DataFrame(rows).to_csv("d04.txt.gz", header=False, index=False)
    assert holds_detectors(["d04.txt.gz"])
    with pytest.raises(txr.InputError, match="stations="):
        txr.read_detectors("d04.txt.gz")
    with pytest.raises(txr.InputError, match="freeway='101', freeway='80'"):
        txr.read_detectors("d04*")
    det = txr.read_detectors("d04*", freeway="I-80", carriageway="W")
    assert det.day[0] == np.datetime64("2024-03-04")
    assert det.time[0] == 8 * 3600 + step / 2
    np.testing.assert_allclose(det.x, [-4 * MILE, -3 * MILE])
    np.testing.assert_allclose(det.flow_x[0, 2] * step / 3600, [[13, np.nan], [13, 14]])
    np.testing.assert_allclose(det.speed_x[0, :, 1], 60 * MILE / 1000)
    np.testing.assert_allclose(det.occupancy[0, :, 1], 0.1)
    assert "left out: the types HV, OR" in det.assumptions
    if step == 300:
        np.testing.assert_array_equal(det.observed[0, 0], [[1, np.nan], [1, 0]])


NETWORK = """<net>
  <edge id=":j_0"><lane id=":j_0_0" length="10"/></edge>
  <edge id="up"><lane id="up_0" length="1000"/><lane id="up_1" length="1000"/></edge>
  <edge id="ramp"><lane id="ramp_0" length="200"/></edge>
  <edge id="on_1">
    <lane id="on_1_0" length="500"/><lane id="on_1_1" length="500"/>
  </edge>
  <connection from="up" to="on_1" via=":j_0_0"/><connection from=":j_0" to="on_1"/>
  <connection from="ramp" to="on_1"/>
</net>"""
LOOPS = {  # lane, position, speed
    "a_0": ("up_0", 300, 20),
    "a_1": ("up_1", 300, 30),
    "b_0": ("on_1_0", -100, -1),
    "r": ("ramp_0", 50, 10),
}


@pytest.mark.parametrize("name", ["out.xml", "out.csv"])
def test_sumo_loops_on_several_edges(name):
    loops = "".join(
        f'<inductionLoop id="{loop}" lane="{lane}" pos="{pos}"/>'
        for loop, (lane, pos, _) in LOOPS.items()
    )
    Path("loops.add.xml").write_text(f"<additional>{loops}</additional>")
    Path("road.net.xml").write_text(NETWORK)
    rows = pd.DataFrame(
        [
            (begin, end, loop, n, n * 3600 / (end - begin), 0.5 * n, speed)
            for begin, end in ((0, 60), (60, 120), (120, 150))
            for loop, (_, _, speed) in LOOPS.items()
            for n in [10 * (speed > 0)]
        ],
        columns=["begin", "end", "id", "nVehContrib", "flow", "occupancy", "speed"],
    )
    rows.add_prefix("interval_").to_csv("out.csv", sep=";", index=False)
    layout = {"root_name": "detector", "row_name": "interval", "attr_cols": list(rows)}
    rows.to_xml("out.xml", index=False, parser="etree", **layout)
    assert holds_detectors([name])
    with pytest.raises(txr.InputError, match="Pass the network too"):
        txr.read_detectors(name, stations="loops.add.xml")
    with pytest.warns(txr.TrafficWarning, match="left out: r"):
        det = txr.read_detectors(name, stations=["loops.add.xml", "road.net.xml"])
    assert (list(det.x), list(det.time)) == ([300, 1410], [30, 90, 150])
    np.testing.assert_allclose(det.speed_x[0, 0], [[108, 72], [np.nan, np.nan]])
    np.testing.assert_allclose(det.flow_x[0, 2], [[1200, 1200], [np.nan, 0]])
    np.testing.assert_allclose(det.occupancy[0, :, 0], 0.05)
    with pytest.warns(txr.TrafficWarning, match="left out: r"):
        positions = {"a_0": 300, "a_1": 300, "b_0": 1410, "r": None}
        det = txr.read_detectors(name, stations=positions, direction="increasing")
    np.testing.assert_allclose(det.speed_x[0, 0, 0], [108, 72])
