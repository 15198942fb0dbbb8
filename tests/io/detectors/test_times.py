"""Stamps, zones and daylight saving."""

import numpy as np
import pandas as pd
import pytest

import trafficxr as txr

pytestmark = pytest.mark.filterwarnings("error")
ZONE = {"timezone": "America/Chicago"}


def unix(time):
    return (time - pd.Timestamp(0)).dt.total_seconds() + 5 * 3600


def spelled(form):
    return lambda time: time.dt.strftime(form)


@pytest.mark.parametrize(
    ("spell", "options"),
    [
        (unix, ZONE),
        (lambda t: unix(t).astype(int) * 1000, ZONE),
        (lambda t: unix(t) + np.random.default_rng(0).uniform(-9, 9, t.size), ZONE),
        (lambda t: spelled("%Y-%m-%dT%H:%M:%SZ")(t + pd.Timedelta("5h")), ZONE),
        (spelled("%Y-%m-%dT%H:%M:%S-05:00"), {}),
        (spelled("%m/%d/%Y %I:%M %p CDT"), {}),
        (spelled("%d.%m.%Y %H:%M"), {}),
        (spelled("%Y%m%d%H%M"), {"time_format": "%Y%m%d%H%M"}),
        (spelled("%H:%M"), {"date": "2024-07-18"}),
        (lambda t: (t - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D"), {}),
    ],
)
def test_spellings(road, table, read, spell, options):
    road.check(read(table.assign(time=spell(table.time)), **options))


def test_a_typed_zone_and_utc(road, table):
    local = table.assign(time=table.time.dt.tz_localize("Europe/Paris"))
    road.check(txr.read_detectors(local))
    with pytest.warns(txr.TrafficWarning, match="timezone="):
        det = txr.read_detectors(table.assign(time=unix(table.time)))
    road.check(det, time=5 * 3600)
    assert det.timezone == "UTC"


def test_a_date_in_its_own_column_or_in_the_name(road, table, read):
    table["time"] = table.time.dt.strftime("%H:%M")
    road.check(read(table, "loops_20240718.csv"))
    road.check(read(table.assign(Date="18/07/2024")))
    with pytest.raises(txr.InputError, match="time_format="):
        read(table.assign(Date="04/07/2024"))
    det = read(table.assign(Date="04/07/24"), time_format="%d/%m/%y")
    road.check(det, day="2024-07-04")


def test_a_weekday_an_hour_and_a_minute(road, table):
    time = table.pop("time").dt
    table = table.assign(day="Thursday", hour=time.hour, minute=time.minute)
    road.check(txr.read_detectors(table), day="1970-01-08")


def test_files_without_dates_are_days_in_their_order(road, table):
    table["time"] = table.time.dt.strftime("%H:%M")
    with pytest.warns(txr.TrafficWarning, match="no dates"):
        det = txr.read_detectors([table[:200], table[200:], table.assign(count=9)])
    road.check(det.isel(day=[0]), day="1970-01-01")
    assert (det.flow_x[1] == 540).all()


def test_a_stamp_moves_only_if_its_end_is_known(road, table):
    road.check(txr.read_detectors(table, stamps="end"), time=-30)
    road.check(txr.read_detectors(table.rename(columns={"time": "StartTime"})), time=30)


def night(date):
    """Four true hours from midnight, in which the flow counts the intervals."""
    time = pd.date_range(date, periods=16, freq="15min", tz=ZONE["timezone"])
    rows = {"time": time.repeat(2), "x": [0, 500] * 16}
    return pd.DataFrame(rows | {"flow_x": np.arange(16).repeat(2)})[::-1]


def test_the_skipped_hour_is_nan():
    det = txr.read_detectors(night("2024-03-10"))
    expected = [*range(8), *[np.nan] * 4, *range(8, 16)]
    np.testing.assert_array_equal(det.flow_x[0, :, 0], expected)


@pytest.mark.parametrize("has_offsets", [True, False])
def test_the_second_pass_of_the_doubled_hour_is_reported(has_offsets):
    rows = night("2024-11-03")
    if not has_offsets:
        rows = rows.assign(time=rows.time.dt.tz_localize(None))[::-1]
    with pytest.warns(txr.TrafficWarning, match="8 readings .* daylight saving"):
        det = txr.read_detectors(rows)
    np.testing.assert_array_equal(det.flow_x[0, :, 0], [*range(8), *range(12, 16)])
