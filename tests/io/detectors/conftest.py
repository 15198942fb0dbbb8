"""A synthetic road whose true values are known, to write in each format."""

import numpy as np
import pandas as pd
import pytest

import trafficxr as txr


class Road:
    """Two lanes at five stations, every minute; jams move to smaller x at 18 km/h."""

    x = np.array([1000.0, 1600, 2100, 2700, 3400])
    time = 7 * 3600 + 60.0 * np.arange(40)
    day = pd.Timestamp("2024-07-18")

    def __init__(self):
        random = np.random.default_rng(0)
        phase = (self.time[:, None] + self.x / 5)[..., None] / 170
        self.speed = (72 + 38 * np.sin(phase) + random.normal(0, 1, (40, 5, 2))).round(
            1
        )
        self.count = random.integers(18, 33, self.speed.shape)
        self.flow = 60.0 * self.count
        self.occupancy = (self.flow / self.speed * 6.5e-3).round(4)

    def long(self):
        time, station, lane = np.indices(self.speed.shape).reshape(3, -1)
        return pd.DataFrame(
            {
                "time": self.day + pd.to_timedelta(self.time[time], unit="s"),
                "station": [f"S{n}" for n in station],
                "x (m)": self.x[station],
                "lane": lane + 1,
                "speed (km/h)": self.speed.ravel(),
                "count": self.count.ravel(),
                "occupancy": self.occupancy.ravel(),
            }
        )

    def check(self, det, time=0.0, day=day):
        """Compare one day by lane; `time` is how far the stamps were moved."""
        assert det.speed_x.dims == ("day", "time", "x", "lane")
        assert list(det.day.values) == [pd.Timestamp(day)]
        np.testing.assert_allclose(det.time, self.time + time)
        np.testing.assert_allclose(det.x, self.x)
        np.testing.assert_allclose(det.speed_x[0], self.speed)
        np.testing.assert_allclose(det.flow_x[0], self.flow)
        np.testing.assert_allclose(det.occupancy[0], self.occupancy)


@pytest.fixture(scope="session")
def road():
    return Road()


@pytest.fixture
def table(road):
    return road.long()


@pytest.fixture(autouse=True)
def _in_a_folder_and_without_health(tmp_path, monkeypatch):
    """Faults have their own tests, and finding them takes most of a small read."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("trafficxr.detectors.read.with_health", lambda det: det)


@pytest.fixture
def read():
    def through_a_file(table, name="a.csv", **options):
        table.to_csv(name, index=False)
        return txr.read_detectors(name, **options)

    return through_a_file
