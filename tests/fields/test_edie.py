import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trafficxr as txr


def platoon(step):
    """Synthetic: 40 veh/km at 72 km/h, filling x from 0 to 500 m for 60 s."""
    vehicle, time = np.meshgrid(np.arange(90), np.arange(0, 60.01, step), indexing="ij")
    table = {"id": vehicle, "t": time, "x": 20 * time + 25 * vehicle - 1503.0}
    table |= {"y": -1.8 - 3.6 * (vehicle % 2), "lane": 1 + vehicle % 2}
    return txr.from_dataframe({name: values.ravel() for name, values in table.items()})


def wanderers(seed):
    random = np.random.default_rng(seed)
    time = np.cumsum(random.uniform(0.2, 2, (4, 8)), 1)
    x = np.cumsum(random.uniform(-1, 9, (4, 8)), 1) + 5 * time
    table = {"t": time.ravel(), "x": x.ravel(), "y": random.uniform(-6, 0, 32)}
    return pd.DataFrame(table | {"id": np.repeat(range(4), 8)})


@pytest.mark.parametrize("step", [0.1, 0.75, 60])
def test_uniform_traffic_is_exact_at_any_sampling(step):
    field = platoon(step).traffic.edie(dx=50, dt=7.5, x=(0, 500))
    assert dict(field.sizes) == {"time": 8, "x": 10}
    for name, value in {"density": 40, "speed_x": 72, "flow_x": 2880}.items():
        np.testing.assert_allclose(field[name], value)


def test_a_segment_through_very_many_cells():
    traj = txr.from_dataframe({"id": 1, "t": [0, 100], "x": [0, 2000], "y": 0})
    field = traj.traffic.edie(dx=0.01, dt=100)
    np.testing.assert_allclose(field.density, 0.5, rtol=1e-8)


def test_a_section_loses_nothing_at_its_edges():
    part = platoon(0.75).traffic.section(x=(100, 300), time=(10, 50))
    field = part.traffic.edie(dx=10, dt=10)
    np.testing.assert_allclose(field.x, np.arange(105, 300, 10))
    # A vehicle with under two samples in the section shows no motion: the corners.
    density = field.density.values
    np.testing.assert_allclose(density[1:-1], 40)
    np.testing.assert_allclose(density[:, 3:-3], 40)


def test_lanes_and_strips():
    traj = platoon(1)
    lanes = traj.traffic.edie(dx=50, dt=10, x=(0, 500), by_lane=True)
    strips = traj.traffic.edie(dx=50, dt=10, dy=3.6, x=(0, 500), y=(-7.2, 0))
    assert lanes.density.dims == ("lane", "time", "x")
    assert lanes.lane.values.tolist() == [1, 2]
    np.testing.assert_allclose(lanes.density, 20)
    np.testing.assert_allclose(strips.density * 3.6, 20)
    assert strips.density.units == "km-1 m-1"


def test_it_equals_a_count_of_very_many_instants():
    table = wanderers(0)
    bounds = {"time": (1, 9), "x": (10, 70), "y": (-5, -1)}
    field = txr.from_dataframe(table).traffic.edie(dx=15, dt=2, dy=2, **bounds)
    tick, spent, driven = 1e-4, 0, 0
    for _, own in table.groupby("id"):
        time = np.arange(own.t.min(), own.t.max(), tick)
        points = np.array([time, *(np.interp(time, own.t, own[n]) for n in "xy")])
        middles = (points[:, 1:] + points[:, :-1]).T / 2
        grid = {"bins": (4, 4, 2), "range": list(bounds.values())}
        spent += np.histogramdd(middles, **grid)[0] * tick
        driven += np.histogramdd(middles, weights=np.diff(points[1]), **grid)[0]
    np.testing.assert_allclose(field.density * 60 / 1000, spent, atol=5e-4)
    np.testing.assert_allclose(field.flow_x * 60 / 3600, driven, atol=1e-2)
    assert (spent == 0).any()
    assert not field.speed_x.values[spent == 0].any()


@given(st.integers(0, 99), st.floats(1, 200), st.floats(0.3, 30), st.floats(0.5, 9))
def test_time_and_distance_are_conserved(seed, dx, dt, dy):
    table = wanderers(seed)
    field = txr.from_dataframe(table).traffic.edie(dx=dx, dt=dt, dy=dy)
    totals = (table.groupby("id").last() - table.groupby("id").first()).sum()
    sums = field.sum() * dx * dt * dy
    found = [sums.density / 1000, sums.flow_x / 3600, sums.flow_y / 3600]
    np.testing.assert_allclose(found, totals[["t", "x", "y"]], atol=1e-8)
    covered = field.coverage.sum() * dx * dt
    assert covered == pytest.approx(np.ptp(table.t) * np.ptp(table.x), rel=1e-4)


@pytest.mark.parametrize("stray", [1e12, 3e6])
def test_one_stray_coordinate_is_refused_and_can_be_cut_off(stray):
    table = wanderers(0)
    table.loc[4, "x"] = stray
    traj = txr.from_dataframe(table, units="m")
    with pytest.raises(txr.InputError, match=r"x .*from .* to \de\+\d\d.*stray"):
        traj.traffic.edie(dx=10, dt=1)
    assert traj.traffic.edie(dx=10, dt=1, x=(0, 100)).sizes["x"] == 10


def test_refusals():
    traj = txr.from_dataframe(wanderers(0))
    with pytest.raises(txr.InputError, match="by_lane needs"):
        traj.traffic.edie(dx=10, dt=1, by_lane=True)
    with pytest.raises(txr.InputError, match="overlap the recording"):
        traj.traffic.edie(dx=10, dt=1, time=(100, 200))


def test_the_field_goes_on_to_a_diagram_a_run_and_a_plot():
    field = platoon(1).traffic.edie(dx=50, dt=10, x=(0, 500))
    np.testing.assert_allclose(field.traffic.diagram(window=20).flow_x, 2880)
    model = txr.LWR(txr.Greenshields(80, 400))
    run = field.isel(time=0).traffic.simulate(model, duration=5, boundary="periodic")
    np.testing.assert_allclose(run.density, 40)
    field.traffic.plot()
