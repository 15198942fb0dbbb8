"""Faults that are put into synthetic detectors are found, and no others."""

import numpy as np
import pytest
import xarray as xr

from trafficxr.border.days import DIMS
from trafficxr.detectors.health import describe_faults, health, screened, trusted


@pytest.fixture
def days():
    """Whole km/h and whole vehicles, so that values do repeat."""
    random, shape = np.random.default_rng(3), (3, 240, 7, 2)
    return xr.Dataset(
        {
            "speed_x": (DIMS, random.normal(100, 2, shape).round()),
            "flow_x": (DIMS, 120.0 * random.poisson(10, shape)),
        },
        {
            "day": [1, 2, 3],
            "time": np.arange(240) * 30.0,
            "x": np.arange(7) * 500.0,
            "lane": [1, 2],
        },
    )


def test_sound_detectors_a_ramp_and_an_empty_night_are_no_faults(days):
    days.flow_x[:, :, 4:] *= 1.7
    days.flow_x[:, :60] = 0
    assert not health(days).any()


def test_each_fault_is_named_and_blanked(days):
    days.speed_x[0, 100:160, 1, 0] = 98
    days.flow_x[1, 50:, 3, 1] = 0
    days.flow_x[2, :, 5] *= 0.4
    assert describe_faults(health(days)) == [
        "x = 500 m, lane 1, is stuck on 1",
        "x = 1,500 m, lane 2, is dead on 2",
        "x = 2,500 m is miscounting on 3",
    ]
    kept = trusted(days)
    assert kept.speed_x[0, 101:160, 1, 0].isnull().all()
    assert kept.flow_x[1, 50:, 3, 1].isnull().all()
    assert kept.flow_x[2, :, 5].isnull().all()
    assert kept.speed_x[2].notnull().all()


def test_a_day_without_data_is_one_line(days):
    flags = health(days.where(days.day != 2))
    assert describe_faults(flags) == ["every station is dead on 2"]


def test_causal_screening_needs_no_later_value(days):
    days.speed_x[0, 100:160, 1, 0] = 98
    whole = screened(days, causal=True)
    assert whole.speed_x[0, 159, 1, 0].isnull()
    for rows in (103, 112, 140):
        early = screened(days.isel(time=slice(rows)), causal=True)
        xr.testing.assert_equal(early, whole.isel(time=slice(rows)))
