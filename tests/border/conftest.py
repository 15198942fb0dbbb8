import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def table():
    """A synthetic minute on 200 m of three lanes. Some leave a lane and return."""
    random, tracks = np.random.default_rng(5), []
    time = np.arange(121) / 2
    for number, entry in enumerate(np.arange(-20, 59, 1.7)):
        age = time - entry
        home, truck = number % 3, number % 4 == 1
        away = (number % 5 < 2) * np.clip(2.2 - abs(age - 9) / 2, 0, 1)
        y = 1.8 + 3.6 * (home + away * (1 if home < 2 else -1))
        track = {
            "vehicle": f"v{number:02}",
            "time": time,
            "x": random.uniform(8, 13) * age + 2 * np.sin(age / 3),
            "y": y,
            "length": random.uniform(3.5, 5) + 8 * truck,
            "width": 1.8,
            "vehicle_class": "truck" if truck else "car",
            "lane": 1 + (y // 3.6).astype(int),
        }
        tracks.append(pd.DataFrame(track).query("0 <= x <= 200"))
    return pd.concat(tracks, ignore_index=True)


@pytest.fixture(scope="session")
def by_stay():
    """Give each stay its own id, so that the reader has no hole to bridge."""

    def rename(rows, step=0.5):
        rows = rows.sort_values(["vehicle", "time"])
        back = rows.groupby("vehicle").time.diff() > 2.5 * step
        stay = back.groupby(rows.vehicle).cumsum().astype(str)
        return rows.assign(vehicle=rows.vehicle + "-" + stay)

    return rename
