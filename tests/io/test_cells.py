"""Cells that Arrow, left to itself, would read in another way than people do."""

import numpy as np
import pandas as pd
import pytest

import trafficxr as txr


def test_a_late_id_that_looks_hexadecimal_is_its_own_vehicle(tmp_path):
    rows = [f"31,{k},{20 * k},0" for k in range(300)] + ["0x1F,300,6000,0"]
    (tmp_path / "a.csv").write_text("\n".join(["id,t,x,y", *rows]))
    ids = txr.read_trajectories(tmp_path / "a.csv").vehicle.values
    assert ids.tolist() == ["0x1F", "31"]


def test_long_ids_in_a_column_of_floats_keep_their_digits(truth):
    traj = txr.from_dataframe(truth.assign(vehicle=truth.vehicle + 1e15))
    assert traj.vehicle.values.tolist() == [10**15 + k for k in (1, 2, 3, 4)]


@pytest.mark.parametrize("space", ["\xa0", "\u2009", "\u202f"])
def test_spaces_beyond_ascii(space):
    times = [f"11:59:59{space}AM", f"12:00:01{space}PM"]
    places = [f"1{space}000.5{space}m", f"1{space}040.5{space}m"]
    traj = txr.from_dataframe({"id": 1, "t": times, "x (m)": places, "y": 0})
    assert traj.time.values.tolist() == [0, 2]
    assert traj.x.values.tolist() == [1000.5, 1040.5]


@pytest.mark.parametrize("dtype", [">f8", pd.SparseDtype(float), "float64[pyarrow]"])
def test_columns_that_are_no_plain_arrays(dtype, truth):
    traj = txr.from_dataframe(truth.astype({"x": dtype}))
    np.testing.assert_array_equal(traj.x, truth.x)
