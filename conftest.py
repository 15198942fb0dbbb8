"""Set-up shared by the tests and the docstring examples."""

import os
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import xarray as xr
from hypothesis import settings

import trafficxr as txr

matplotlib.use("agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _names_in_examples(doctest_namespace):
    doctest_namespace.update(np=np, xr=xr, txr=txr)


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("TRAFFICXR_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the NGSIM-derived data: set TRAFFICXR_REAL_DATA")
    return Path(folder)
