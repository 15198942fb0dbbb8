"""Every kind of Dataset is valid CF, and comes back from a file as it went in."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

pytestmark = pytest.mark.filterwarnings("ignore:The ioos_sos checker")
STORED = Path(__file__).parents[1] / "data"


def section():
    return txr.load_sample().traffic.section(x=(100, 180), time=(300, 420))


def named(**positions):
    rows = {
        "id": ["Wagen ä", "Wagen ä", "b"],
        "t": [0, 1, 1],
        "type": "car",
        "lane": "left",
    }
    return txr.from_dataframe(rows | (positions or {"x": [0, 20, 0], "y": -2}))


def edie(**options):
    return section().traffic.edie(dx=10, dt=30, **options)


def density(time=400):
    return section().traffic.density(time=time, dx=2, dy=1, bandwidth=(15, 3))


DATASETS = {
    "trajectories": section,
    "named vehicles": named,
    "map": lambda: named(lon=[7, 7.0002, 7], lat=50),
    "straightened": lambda: section().traffic.straighten().traffic.resample(1),
    "diagram": lambda: section().traffic.diagram(),
    "diagram of a field": lambda: edie().traffic.diagram(),
    "density": density,
    "densities": lambda: density([400, 401]),
    "edie": edie,
    "edie by lane": lambda: edie(dy=4, by_lane=True),
    "smoothed": lambda: edie().traffic.adaptive_smoothing(dx=10, dt=10),
    "run": lambda: density().traffic.simulate(txr.A3, duration=1),
    "batch": lambda: edie().traffic.simulate(txr.A3, duration=1),
    "scores": lambda: section().traffic.validate(txr.A3, starts=[400], horizons=[1]),
}


@pytest.fixture(scope="module")
def cf_errors():
    from compliance_checker.base import BaseCheck
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.load_all_available_checkers()

    def check(file):
        with suite.load_dataset(str(file)) as ds:
            ((results, crashes),) = suite.run_all(ds, ["cf:1.11"]).values()
        failed = [r for r in results if r.value[0] < r.value[1]]
        return [*crashes, *(r.msgs for r in failed if r.weight == BaseCheck.HIGH)]

    return check


@pytest.mark.filterwarnings("ignore::trafficxr.TrafficWarning")
@pytest.mark.parametrize("name", DATASETS)
def test_round_trip_and_cf(name, cf_errors, tmp_path):
    ds, file = DATASETS[name](), tmp_path / "a.nc"
    ds.to_netcdf(file)
    again = txr.open_dataset(file)
    xr.testing.assert_identical(again, ds)
    with xr.open_dataset(file) as plain:
        assert all(variable.dtype.kind != "M" for variable in plain.variables.values())
    assert cf_errors(file) == []
    again.to_netcdf(file)  # The file is closed, and may be written over.
    xr.testing.assert_identical(txr.open_dataset(file), ds)


def test_the_cf_check_can_fail(cf_errors, tmp_path):
    edie().drop_encoding().to_netcdf(tmp_path / "a.nc")
    assert "_FillValue" in str(cf_errors(tmp_path / "a.nc"))


def test_a_part_with_shorter_names_can_be_saved_again(tmp_path):
    named().to_netcdf(tmp_path / "a.nc")
    part = txr.open_dataset(tmp_path / "a.nc").isel(obs=[2]).traffic.section()
    part.to_netcdf(tmp_path / "b.nc")
    assert txr.open_dataset(tmp_path / "b.nc").vehicle.values.tolist() == ["b"]


@pytest.mark.filterwarnings("ignore:.*[Zz]arr")
@pytest.mark.parametrize("make", [named, edie])
def test_zarr_and_chunks(make, tmp_path):
    make().to_zarr(tmp_path / "a.zarr")
    lazy = txr.open_dataset(tmp_path / "a.zarr", chunks={})
    assert lazy.chunks
    xr.testing.assert_equal(lazy.compute(), make())


def test_refusals(tmp_path):
    file = tmp_path / "a.nc"
    named().assign_attrs(trafficxr_format_version=2).to_netcdf(file)
    with pytest.raises(txr.InputError, match=r"format version 2.*upgrade"):
        txr.open_dataset(file)
    xr.Dataset({"rain": ("day", [1.0])}).to_netcdf(file)
    with pytest.raises(txr.InputError, match="not written by trafficxr"):
        txr.open_dataset(file)
    file.write_bytes(file.read_bytes()[:500])
    with pytest.raises(txr.InputError, match="cannot be opened"):
        txr.open_dataset(file)


@pytest.mark.parametrize("kind", ["trajectories", "diagram", "field"])
def test_files_of_format_version_1_stay_readable(kind):
    """They hold synthetic traffic of 20 veh/km at 72 km/h. Never write them again."""
    ds = txr.open_dataset(STORED / f"synthetic-{kind}-v1.nc")
    assert (ds.traffic.kind, ds.trafficxr_format_version) == (kind, 1)
    diagram = ds if kind == "diagram" else ds.traffic.diagram(window=10)
    np.testing.assert_allclose(diagram.density, 20)
    np.testing.assert_allclose(diagram.speed_x, 72)
