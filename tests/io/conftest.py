"""Synthetic traffic whose true positions are known, to write in each format."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def synthetic():
    """Make four vehicles in two lanes; the last one drifts to the left."""

    def make(samples=20):
        number, age = np.divmod(np.arange(4 * samples), samples)
        return pd.DataFrame(
            {
                "vehicle": number + 1,
                "time": (5 * number + age) / 10,
                "x": (990 + 3 * number + (2 + number / 8) * age).round(3),
                "y": (-1.75 - 3.5 * (number % 2) + 0.02 * age * (number == 3)).round(3),
                "length": 4.5 + 2.5 * number,
                "width": 1.75 + number / 4,
                "lane": 1 + number % 2,
            }
        )

    return make


@pytest.fixture
def truth(synthetic):
    return synthetic()


@pytest.fixture(scope="session")
def check():
    """Assert that trajectories hold the rows of a table, in its order."""

    def compare(traj, expected, *ignored):
        table = traj.traffic.to_dataframe()
        assert len(table) == len(expected)
        for name in expected.columns.difference(ignored):
            np.testing.assert_allclose(
                table[name], expected[name], 0, 1e-6, err_msg=name
            )

    return compare
