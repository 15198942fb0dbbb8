"""The real files of I-24 and I-405, against plain pandas."""

import numpy as np
import pandas as pd
import pytest

import trafficxr as txr

pytestmark = pytest.mark.filterwarnings("ignore:Faulty detectors")
MILE = 1609.344


def test_the_radars_of_i24(real_data):
    det = txr.read_detectors(real_data / "i24/radar", timezone="America/Chicago")
    assert (det.direction, list(det.day.dt.day)) == ("decreasing", [8, 9, 10])
    rows = pd.read_csv(real_data / "i24/radar/2024-07-09.csv.gz")
    raw = rows.pivot(index="time_unix_fix", columns="milemarker")
    found = det.isel(day=1, x=slice(None, None, -1)).sel(lane=2)
    np.testing.assert_allclose(found.time, (raw.index - 5 * 3600) % 86400)
    np.testing.assert_allclose(found.x, -MILE * raw.lane2_speed.columns)
    speed = raw.lane2_speed.where(raw.lane2_speed >= 0)
    np.testing.assert_allclose(found.speed_x, speed * MILE / 1000)
    np.testing.assert_allclose(found.flow_x, raw.lane2_volume * 120)
    np.testing.assert_allclose(found.occupancy, raw.lane2_occ / 100)


def test_a_calm_half_hour_of_i24_tells_its_direction(real_data):
    rows = pd.read_csv(real_data / "i24/radar/2024-07-08.csv.gz")
    calm = rows[rows.time_unix_fix > rows.time_unix_fix.max() - 1800]
    assert txr.read_detectors(calm, timezone="UTC").direction == "decreasing"


def test_the_workbooks_of_i405(real_data):
    det = txr.read_detectors(real_data / "i405/*_040[15].xlsx")
    assert det.direction == "increasing"
    assert list(det.day.dt.strftime("%F")) == ["2019-04-01", "2019-04-05"]
    np.testing.assert_allclose(det.time, np.arange(36_150, 75_600, 300))
    assert det.occupancy[1].isnull().all()
    for name, variable, factor in (
        ("Speed", det.speed_x, MILE / 1000),
        ("Flow", det.flow_x, 12),
        ("Occupancy", det.occupancy, 1),
    ):
        rows = pd.read_excel(real_data / f"i405/{name}_0401.xlsx", engine="calamine")
        raw = rows.pivot(index="Time", columns="Postmile (Abs)")
        np.testing.assert_allclose(variable[0], raw[f"Agg{name}"] * factor)
    np.testing.assert_allclose(det.observed[0], raw["% Observed"] / 100)
    np.testing.assert_array_equal(det.lanes, raw["# Lane Points"].iloc[0])
