"""Units that nobody states, and the codes for missing values."""

import numpy as np
import pandas as pd
import pytest

import trafficxr as txr

pytestmark = pytest.mark.filterwarnings("error")
MILE = 1609.344


def bare(table, x="x (m)", metres=1, kmh=1, vehicles=1, share=1):
    rows = table[["time", "lane"]].assign(
        speed=table["speed (km/h)"] / kmh,
        flow=table["count"] * vehicles,
        occ=table.occupancy * share,
    )
    return rows.assign(**{x: table["x (m)"] / metres})


@pytest.mark.parametrize(
    "written",
    [
        {},
        {"vehicles": 60, "share": 100},
        {"kmh": 3.6},
        {"x": "Milepost", "metres": MILE, "kmh": MILE / 1000, "share": 100},
        {"x": "position_ft", "metres": 0.3048, "kmh": MILE / 1000},
        {"x": "position"},
    ],
)
def test_units_are_told_from_the_values(road, table, written):
    det = txr.read_detectors(bare(table, **written))
    road.check(det)
    assert "The speed is in" in det.assumptions
    assert ("milepost" in det.coords) == (written.get("x") == "Milepost")


def test_kilometres_are_told_from_the_jams_with_a_warning(road, table):
    with pytest.warns(txr.TrafficWarning, match="in km, since jams"):
        road.check(txr.read_detectors(bare(table, "position", metres=1000)))


def test_what_cannot_be_told_names_its_argument(road, table):
    rows = bare(table, "position", metres=MILE, kmh=MILE / 1000).drop(columns="occ")
    with pytest.raises(txr.InputError, match=r"units=\{'speed': 'mph'\}"):
        txr.read_detectors(rows)
    with pytest.raises(txr.InputError, match=r"units=\{'x': 'mi'\}"):
        txr.read_detectors(rows.assign(speed=60), units="mph")
    slow = rows[rows.time.dt.minute % 15 == 0].assign(flow=lambda t: 400 + t.flow)
    with pytest.raises(txr.InputError, match=r"units=\{'flow': 'count'\}"):
        txr.read_detectors(slow)


def test_a_quantity_of_one_day_among_many_is_told_too(road, table):
    rows = bare(table)
    days = [rows.assign(time=rows.time + pd.Timedelta(days=n)) for n in range(16)]
    others = pd.concat(days[:1] + days[2:]).drop(columns="flow")
    det = txr.read_detectors([others, days[1]])
    np.testing.assert_allclose(det.flow_x[1], road.flow)


def test_an_empty_column_is_no_variable(table):
    table["speed (km/h)"] = -1
    det = txr.read_detectors(table, direction="increasing")
    assert list(det.data_vars) == ["flow_x", "occupancy"]


def test_a_stated_unit_that_gives_nonsense_is_doubted(table):
    with pytest.warns(txr.TrafficWarning, match="occupancy comes out"):
        txr.read_detectors(table.rename(columns={"occupancy": "occupancy (%)"}))


def test_codes_are_missing_and_standstill_is_not(road, table, read):
    table["occupancy"] = [f"{100 * share:.2f}%" for share in table.occupancy]
    table.loc[:6, "speed (km/h)"] = [-1, 255, 999, np.nan, 0, 0, 177]
    table.loc[:4, "count"] = [-1, 255, 9999, 20, 0]
    det = read(table, missing=177)
    nan = np.nan
    speed, flow = (det[name].values.ravel() for name in ("speed_x", "flow_x"))
    np.testing.assert_array_equal(speed[:7], [nan, nan, nan, nan, nan, 0, nan])
    np.testing.assert_array_equal(flow[:5], [nan, nan, nan, 1200, 0])
    np.testing.assert_allclose(det.occupancy[0], road.occupancy)


def test_a_count_of_255_among_its_like_is_true():
    counts = np.arange(240, 280)
    rows = {"time": 300 * np.arange(20).repeat(2), "x": [0, 500] * 20, "count": counts}
    det = txr.read_detectors(rows, direction="increasing")
    np.testing.assert_array_equal(det.flow_x.values.ravel(), 12 * counts)


@pytest.mark.parametrize(
    ("names", "values", "options"),
    [
        ("time milepost flow speed", {}, {}),
        ("time milemarker flow speed", {}, {}),
        ("time milemarker flow speed", {}, {"columns": {"x": "milemarker"}}),
        ("time x_mi flow speed", {}, {}),
        ("time x volume speed", {}, {"columns": {"flow": "volume"}}),
        ("time x flow speed", {"speed": [60, -1]}, {"sparse": True}),
        ("time x flow speed", {"speed": [60, 255]}, {}),
    ],
)
def test_read_field_points_here_rather_than_misread(names, values, options):
    rows = pd.DataFrame([[0, 1, 900, 60], [0, 2, 1200, 50]], columns=names.split())
    rows.assign(**values).to_csv("a.csv", index=False)
    with pytest.raises(txr.InputError, match="read_detectors"):
        txr.read_field("a.csv", **options)
