"""Anyone's table, in its shapes and spellings."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import trafficxr as txr
from trafficxr.io.detectors.files import holds_detectors
from trafficxr.io.sample import sample_path

pytestmark = pytest.mark.filterwarnings("error")
MILE = 1609.344


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.csv.gz", lambda t, n: t[::-1].to_csv(n, index=False)),
        ("a.txt", lambda t, n: t.to_csv(n, sep=";", decimal=",", encoding="utf-16")),
        ("a.csv", lambda t, n: Path(n).write_text(f"Loops\n\n{t.to_csv(index=False)}")),
        ("a.xlsx", lambda t, n: t.to_excel(n, index=False)),
        ("a.parquet", lambda t, n: t.to_parquet(n)),
    ],
)
def test_a_long_table_reads_the_same_however_it_is_saved(road, table, name, write):
    write(table, name)
    det = txr.read_detectors(name)
    road.check(det)
    assert list(det.station.values) == ["S0", "S1", "S2", "S3", "S4"]
    assert holds_detectors([name])


@pytest.mark.parametrize(
    "label", ["lane{n}_{q}", "{q}_{n}", "Lane {n} Avg {q}", "{q}L{n}"]
)
def test_lanes_in_columns(road, table, read, label):
    table.columns = ["time", "station", "x_m", "lane", "speed", "volume", "occ"]
    wide = table.pivot(index=["time", "x_m"], columns="lane").drop(columns="station")
    wide.columns = [label.format(n=n, q=q) for q, n in wide.columns]
    road.check(read(wide.reset_index()))


@pytest.mark.parametrize(
    ("label", "factor"),
    [
        ("No. of vehicles", 1),
        ("vol_60s", 1),
        ("veh_per_hour", 60),
        ("q (veh/h/ln)", 60),
    ],
)
def test_names_of_the_flow(road, table, label, factor):
    table[label] = table.pop("count") * factor
    road.check(txr.read_detectors(table))


def test_a_column_that_may_be_the_flow_is_not_passed_over_in_silence(table):
    with pytest.warns(txr.TrafficWarning, match="'car count' is not read"):
        assert "flow_x" not in txr.read_detectors(
            table.rename(columns={"count": "car count"})
        )


def test_columns_with_strange_names_are_given(road, table, read):
    wide = table.pivot(index=["time", "x (m)"], columns="lane", values="speed (km/h)")
    wide = wide.reset_index().set_axis(["wann", "wo", "links", "rechts"], axis=1)
    columns = {"time": "wann", "x": "wo", "speed": ["links", "rechts"]}
    det = read(wide, columns=columns, units="m")
    np.testing.assert_allclose(det.speed_x[0], road.speed)


@pytest.mark.parametrize(
    ("corner", "label", "options"),
    [
        ("time", "{x:g}", {"units": {"x": "m"}}),
        ("", "{x:g} m", {}),
        ("Uhrzeit", "km {km}", {}),
        ("time", "S{i}_speed_kmh", {"stations": "stations.csv"}),
        ("time", "{id}", {"stations": "stations.csv"}),
    ],
)
def test_a_wide_table(road, table, read, corner, label, options):
    wide = table[table.lane == 1].pivot(index="time", columns="x (m)")["speed (km/h)"]
    wide.columns = [
        label.format(i=i, x=x, km=x / 1000, id=773000 + i) for i, x in enumerate(road.x)
    ]
    ids = [name.split("_")[0] for name in wide]
    pd.DataFrame({"Sensor ID": ids, "km": road.x / 1000}).to_csv("stations.csv")
    det = read(wide.rename_axis(corner).reset_index(), "speeds.csv", **options)
    np.testing.assert_allclose(det.x, road.x)
    np.testing.assert_allclose(det.speed_x[0], road.speed[..., 0])
    assert holds_detectors("speeds.csv")


def test_the_ids_of_a_wide_table_are_not_taken_for_metres(table, read):
    wide = table[table.lane == 1].pivot(index="time", columns="x (m)")["speed (km/h)"]
    with pytest.raises(txr.InputError, match="stations="):
        read(wide.rename(columns=lambda x: int(773000 + x)).reset_index(), "speed.csv")


def test_a_folder_with_a_quantity_to_a_file_and_its_station_table(road, table):
    Path("road").mkdir()
    for name in ("LICENSE", "README.txt"):
        Path("road", name).write_text("Synthetic.")
    for i, name in enumerate(table.columns[4:]):
        table[["time", "station", "lane", name]].to_csv(f"road/{i}.csv", index=False)
    table[["station", "x (m)"]].drop_duplicates().to_csv("road/stations.csv")
    road.check(txr.read_detectors("road"))
    assert holds_detectors(["road"])


def test_stations_must_match_their_table(road, table):
    table, positions = (
        table.drop(columns="x (m)"),
        dict(zip(table.station.unique(), road.x, strict=True)),
    )
    road.check(txr.read_detectors(table, stations=positions))
    with pytest.raises(txr.InputError, match=r"no positions.*stations="):
        txr.read_detectors(table)
    del positions["S2"]
    with pytest.raises(txr.InputError, match=r"lacks 1 station.*'S2'.*stations="):
        txr.read_detectors(table, stations=positions)
    with pytest.warns(txr.TrafficWarning, match="left out: S2"):
        det = txr.read_detectors(table, stations=positions | {"S2": None})
    assert list(det.x.values) == [1000, 1600, 2700, 3400]


def test_files_may_overlap_and_repeat(road, table):
    road.check(txr.read_detectors([table[:300], table[200:], table.copy()]))
    revised = table[:10].assign(count=1)
    with pytest.warns(txr.TrafficWarning, match="10 readings left out"):
        road.check(txr.read_detectors([table, revised]))


def test_days_share_one_grid_and_a_lacking_lane_is_nan(road, table):
    later = table.assign(time=table.time + pd.Timedelta("2 days 10 min"))
    both = pd.concat([later, table]).query("station != 'S1' or lane != 2")
    det = txr.read_detectors(both)
    assert list(det.day.dt.day) == [18, 20]
    np.testing.assert_allclose(det.time, 7 * 3600 + 60 * np.arange(50))
    np.testing.assert_allclose(det.speed_x[1, 10:, :, 0], road.speed[..., 0])
    assert det.speed_x[1, :10].isnull().all()
    assert det.speed_x[:, :, 1, 1].isnull().all()


def test_lanes_from_the_right(road, table):
    table["lane"] = 2 - table.lane
    road.check(txr.read_detectors(table, lanes_from="right"))
    with pytest.warns(txr.TrafficWarning, match="lanes_from="):
        assert list(txr.read_detectors(table).lane) == [1, 2]


def test_one_of_two_carriageways(road, table):
    both = pd.concat([table.assign(dir="NB"), table.assign(dir="SB", count=3)])
    road.check(txr.read_detectors(both, carriageway="north"))
    with pytest.raises(txr.InputError, match="carriageway='NB', carriageway='SB'"):
        txr.read_detectors(both)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t[t.station == "S0"], {}, "one station only"),
        (lambda t: t[t.time == t.time[0]], {}, "one time only"),
        (lambda t: t.drop(columns="lane"), {}, "tells them apart"),
        (lambda t: t.iloc[:, :4], {}, "no column for speed"),
        (lambda t: t.assign(time="soon"), {}, "time_format="),
        (lambda t: t.assign(lane="fast"), {}, "has no number"),
        (lambda t: [t, t[t.lane == 1].drop(columns="lane")], {}, "is by lane"),
        (lambda t: [t, t[t.time.dt.minute % 5 == 0]], {}, "60 s, and .* 300 s"),
        (lambda t: "none-*.csv", {}, "No file"),
        (lambda t: 5, {}, "not int"),
        (lambda t: t, {"timezone": "Mars"}, "timezone must be"),
        (lambda t: t, {"direction": "up"}, "direction must be"),
        (lambda t: t, {"direction": "west"}, "no column of carriageways"),
        (lambda t: t, {"units": {"speed": "knots"}}, "not a known unit"),
        (lambda t: t, {"columns": {"pace": "count2"}}, "has the key 'pace'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(table, change, options, message):
    with pytest.raises(txr.InputError, match=message):
        txr.read_detectors(change(table), **options)


def test_trajectories_are_not_detectors(synthetic):
    synthetic().rename(columns={"vehicle": "id"}).assign(speed=20).to_csv("a.csv")
    assert not any(map(holds_detectors, (["a.csv"], [sample_path()], ["none.csv"])))


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 999),
    step=st.sampled_from([20, 30, 300]),
    start=st.integers(0, 287),
    sign=st.sampled_from([1, -1]),
    length=st.sampled_from([("mi", MILE), ("km", 1000), ("ft", 0.3048)]),
)
def test_any_rows_come_back_where_they_were(seed, step, start, sign, length, read):
    random = np.random.default_rng(seed)
    axes = [300 * start + step * np.arange(30), random.permutation(50)[:3], [1, 2]]
    rows = pd.MultiIndex.from_product(axes, names=["t", "x", "lane"]).to_frame(False)
    rows = rows.assign(mph=random.uniform(1, 80, 180)).sample(frac=0.8, random_state=1)
    stamps = pd.Timestamp("2024-12-31") + pd.to_timedelta(rows.t, unit="s")
    table = {"time": stamps, f"x [{length[0]}]": rows.x, "lane": rows.lane}
    direction = "increasing" if sign > 0 else "decreasing"
    det = read(pd.DataFrame(table | {"speed_mph": rows.mph}), direction=direction)
    found = det.speed_x.to_series().dropna()
    expected = pd.Series(
        rows.mph.to_numpy() * MILE / 1000,
        [stamps.dt.normalize(), rows.t % 86400, sign * rows.x * length[1], rows.lane],
    ).sort_index()
    np.testing.assert_allclose(found, expected)
    assert list(found.index) == list(expected.index)
