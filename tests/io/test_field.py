import numpy as np
import pandas as pd
import pytest

import trafficxr as txr

DENSITY = np.array([[10.0, 20, 0], [40, 50, 60]])
SPEED = np.array([[100.0, 90, 0], [70, 60, 50]])


@pytest.fixture
def table():
    time, x = np.meshgrid([30, 90], [100, 300, 500], indexing="ij")
    cells = {"time": time, "x": x, "density": DENSITY, "speed": SPEED}
    return pd.DataFrame({name: values.ravel() for name, values in cells.items()})


@pytest.fixture
def read(tmp_path):
    def through_a_file(table, **options):
        table.to_csv(tmp_path / "a.csv", index=False)
        return txr.read_field(tmp_path / "a.csv", **options)

    return through_a_file


FORMS = {
    "shuffled": lambda t: t[::-1],
    "flow for density": lambda t: t.assign(flow=t.density * t.speed, density=None),
    "flow for speed": lambda t: t.assign(q=t.density * t.speed).drop(columns="speed"),
    "no speed when empty": lambda t: t.assign(speed=t.speed.replace(0, np.nan)),
    "american": lambda t: pd.DataFrame(
        {
            "Time (min)": t.time / 60,
            "x_ft": t.x / 0.3048,
            "Density [veh/mi]": t.density * 1.609344,
            "speed_mph": t.speed / 1.609344,
        }
    ),
    "SI": lambda t: t[["time", "x"]].assign(
        rho_veh_m=t.density / 1000, v_m_s=t.speed / 3.6
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form, table, read):
    field = read(FORMS[form](table))
    np.testing.assert_allclose([*field.time, *field.x], [30, 90, 100, 300, 500])
    np.testing.assert_allclose(field.density, DENSITY)
    np.testing.assert_allclose(field.speed_x, SPEED)
    np.testing.assert_allclose(field.flow_x, DENSITY * SPEED)


def test_gaps_are_refused_unless_asked_for(table, read):
    with pytest.raises(txr.InputError, match=r"time = 90.0, x = 300.0.*sparse=True"):
        read(table.drop(4))
    assert np.isnan(read(table.drop(4), sparse=True).density[1, 1])


def test_lanes_are_not_merged(table, read):
    both = pd.concat([table.assign(lane=1), table.assign(lane=2, density=5)])
    np.testing.assert_allclose(read(both).density.sel(lane=1), DENSITY)
    with pytest.raises(txr.InputError, match="different values of density"):
        read(both.drop(columns="lane"))


def test_refusals(table, read):
    with pytest.raises(txr.InputError, match="negative at time 30 s and x = 100 m"):
        read(table.assign(density=table.density - 15))
    with pytest.raises(txr.InputError, match="no column for density"):
        read(table.drop(columns="density"))
    scattered = pd.DataFrame({"t": range(2000), "x": range(2000), "density": 1})
    with pytest.raises(txr.InputError, match="4e\\+06 cells"):
        read(scattered)


def test_real_field(real_data):
    file = real_data / "us101-field" / "field.csv"
    field = txr.read_field(file)
    raw = pd.read_csv(file).pivot(index="time_s", columns="x_m")
    np.testing.assert_allclose(field.density, raw["density_veh_km"])
    np.testing.assert_allclose(field.speed_x, raw["speed_km_h"])
