"""The direction, saving, lazy days and the sample. Formats are in tests/io."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficxr as txr
from trafficxr.io.sample import sample_path

pytestmark = pytest.mark.filterwarnings("ignore:Faulty detectors")
TIME, X = np.meshgrid(30.0 * np.arange(120), [0.0, 700, 1300, 2000], indexing="ij")
NOISE = np.random.default_rng(0).normal(0, 1, TIME.shape)


def table(speed, flow=1500.0, sign=1):
    columns = {"time": TIME, "km": 9 + sign * X / 1000, "speed_kmh": speed}
    columns["flow_vph"] = np.broadcast_to(flow, TIME.shape)
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def disturbance(velocity):
    """Noise that travels along x at `velocity`, in km/h."""
    random = np.random.default_rng(1).normal(0, 1, 200)
    return np.interp(TIME - X / (velocity / 3.6), 30 * np.arange(-40, 160), random)


TRAFFIC = {
    "stop and go": (45 + 12 * disturbance(-18),),
    "one jam": (np.where(abs(TIME + X / 4 - 2000) < 300, 20, 100),),
    "mild wave": (95 + 8 * np.sin((TIME + X / 4.5) / 200) + NOISE,),
    "platoons": (100 + NOISE, 1500 + 300 * disturbance(100)),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", TRAFFIC)
def test_the_direction_is_told_from_what_moves(kind, sign):
    det = txr.read_detectors(table(*TRAFFIC[kind], sign=sign))
    assert det.direction == ("increasing" if sign > 0 else "decreasing")
    np.testing.assert_allclose(det.x, sign * 9000 + X[0])
    np.testing.assert_allclose(det.speed_x[0], TRAFFIC[kind][0])


def test_noise_tells_no_direction_but_x_in_metres_runs_along_the_travel():
    calm = table(100 + 3 * NOISE)
    with pytest.raises(txr.InputError, match="direction='increasing'"):
        txr.read_detectors(calm)
    with pytest.warns(txr.TrafficWarning, match="toward increasing x"):
        txr.read_detectors(calm.drop(columns="km").assign(x=X.ravel()))


def test_a_given_direction_holds_but_is_doubted():
    with pytest.warns(txr.TrafficWarning, match="Check direction="):
        det = txr.read_detectors(table(*TRAFFIC["stop and go"]), direction="decreasing")
    assert det.x[0] == -11_000


@pytest.mark.filterwarnings("error")
def test_our_own_names_need_nothing(tmp_path):
    rows = "time,x,speed_x,flow_x\n0,0,60,20\n0,9,0,30\n60,0,55,10\n60,9,50,25\n"
    (tmp_path / "a.csv").write_text(rows)
    det = txr.read_detectors(tmp_path / "a.csv")
    assert det.speed_x.values.tolist() == [[[60, 0], [55, 50]]]
    assert det.flow_x.values.tolist() == [[[20, 30], [10, 25]]]
    assert (det.traffic.kind, list(det.x)) == ("detectors", [0, 9])


def test_the_sample_is_its_file_with_two_faults():
    det, rows = txr.load_sample("detectors"), pd.read_parquet(sample_path("detectors"))
    assert "synthetic" in det.source
    rows = rows.sort_values(["time", "x (m)", "lane"])
    np.testing.assert_array_equal(det.speed_x.values.ravel(), rows["speed (km/h)"])
    np.testing.assert_array_equal(det.flow_x.values.ravel(), 60 * rows["count"])
    assert np.argwhere(det.health.values).tolist() == [[1, 3, 1], [3, 6, 2]]


def test_saved_days_come_back(tmp_path):
    det = txr.load_sample("detectors")
    det.isel(day=[3, 4]).to_netcdf(tmp_path / "a.nc")
    det.isel(day=[0, 1, 2]).to_netcdf(tmp_path / "b.nc")
    xr.testing.assert_identical(
        txr.open_dataset(tmp_path / "a.nc"), det.isel(day=[3, 4])
    )
    xr.testing.assert_identical(txr.read_detectors(tmp_path / "*.nc"), det)


def test_lazy_days_are_the_same_days(tmp_path):
    rows = pd.read_parquet(sample_path("detectors"))
    rows = rows[rows.time < "2025-03-05"].sort_values("time")
    rows[:4000].to_parquet(tmp_path / "1.parquet")
    rows[4000:].to_parquet(tmp_path / "2.parquet")
    det = txr.read_detectors(tmp_path, chunks={"day": 1})
    assert det.speed_x.chunks[0] == (1, 1)
    expected = txr.load_sample("detectors").isel(day=[0, 1])
    xr.testing.assert_equal(det.drop_vars("health"), expected.drop_vars("health"))


def test_units_below_an_unusual_header_and_in_wide_brackets(tmp_path):
    rows = "\n".join(f"{t},{x},50,12" for t in (0, 30, 60) for x in (1.5, 2.5))
    for head in (
        "time_stamp_s,milemarker,lane1_speed,lane1_volume\n-,-,km/h,-",
        "time,milemarker,lane1_speed （km/h）,lane1_volume",
    ):
        (tmp_path / "a.csv").write_text(f"{head}\n{rows}\n", encoding="utf-8")
        det = txr.read_detectors(tmp_path / "a.csv", direction="increasing")
        np.testing.assert_allclose(det.speed_x, 50)
        np.testing.assert_allclose(det.flow_x, 1440)
