"""Runs that start from other runs, and from what a file records."""

import json

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

TRIANGLE = txr.Triangular(100, 18, 400)
LWR = txr.LWR(TRIANGLE)
WORKS = txr.LaneClosure((2000, 2500), lanes=3)
SETTING = {
    "boundary": txr.Inflow(5500),
    "road": [WORKS, txr.OnRamp(2200, 4500, time=(600, 1500))],
}


@pytest.fixture
def first(empty_road):
    return empty_road(dx=50).traffic.simulate(LWR, 1200, every=600, **SETTING)


@pytest.mark.parametrize("chunks", [None, "auto"])
def test_every_vehicle_that_waits_goes_on_waiting_in_its_place(first, chunks):
    assert (first.ramp_queue[-1] > 50).all()
    state = first.isel(time=-1)
    second = state.traffic.simulate(LWR, 1800, every=600, chunks=chunks, **SETTING)
    np.testing.assert_allclose(second.ramp_queue[0], first.ramp_queue[-1])
    served = first.vehicles_joined[-1] + second.vehicles_joined[-1]
    demanded = [5500 * 3000 / 3600, 4500 * 900 / 3600]
    np.testing.assert_allclose(served + second.ramp_queue[-1], demanded)


def test_several_states_continue_as_a_batch(first):
    runs = first.drop_vars("lead").traffic.simulate(LWR, 600, **SETTING)
    reached = runs.isel(lead=-1, start=slice(-1))
    np.testing.assert_allclose(reached.ramp_queue, first.ramp_queue[1:], atol=1e-9)


def test_queues_find_their_ramps_in_another_order_and_on_another_grid(first):
    state = first.isel(time=-1).coarsen(x=2).mean()
    road = [txr.OffRamp(500, 0.1), txr.OnRamp(1000, 0), txr.OnRamp(2200, 0)]
    second = state.traffic.simulate(LWR, 1, boundary=txr.Inflow(0), road=road)
    entrance, ramp = first.ramp_queue[-1].values
    assert second.ramp_queue[0].values == pytest.approx([entrance, 0, 0, ramp])


def test_vehicles_with_no_way_in_are_named(first):
    state = first.isel(time=-1)
    with pytest.warns(txr.TrafficWarning, match=f"{state.ramp_queue[1]:.0f} vehicles"):
        state.traffic.simulate(LWR, 1, boundary=txr.Inflow(0))
    with pytest.warns(txr.TrafficWarning, match="wait in this state, and are left out"):
        state.traffic.simulate(LWR, 1)


def test_a_hand_made_state_may_say_how_many_wait(empty_road):
    state = empty_road().assign(vehicles_waiting=100.0)
    run = state.traffic.simulate(LWR, 30, boundary=txr.Inflow(0))
    assert run.vehicles_waiting[-1] == pytest.approx(100 - TRIANGLE.capacity / 120)
    with pytest.raises(txr.InputError, match="vehicles_waiting is NaN or negative"):
        (-state).traffic.simulate(LWR, 30, boundary=txr.Inflow(0))


def test_a_saved_run_can_be_read_and_run_again(empty_road, tmp_path):
    demand = xr.DataArray(
        [[5500, 3000], [4000, 6000]], {"day": [1, 2], "time": [0, 99]}
    )
    limits = xr.DataArray([[60, np.inf], [40, 80]], {"time": [0, 50], "x": [100, 900]})
    road = [
        txr.LaneClosure((4000, np.inf), lanes=3, side="left", taper=80, time=(9, 500)),
        txr.SpeedLimit(limits),
        txr.OnRamp(1000, xr.DataArray([300.0, 900, 0], dims="case")),
        txr.OffRamp(2500, 0.1),
    ]
    run = empty_road(dx=100).traffic.simulate(
        LWR, 300, boundary=txr.Inflow(demand), road=road
    )
    run.to_netcdf(tmp_path / "run.nc")
    opened = txr.open_dataset(tmp_path / "run.nc")
    assert json.loads(opened.road_features)[1]["x"] == [4000, np.inf]
    assert opened.traffic.road == road
    assert opened.traffic.boundary.upstream == txr.Inflow(demand)
    for saved in (opened, opened.isel(day=1, case=[2, 1])):
        recorded = saved.traffic
        again = saved.isel(time=0).traffic.simulate(
            recorded.model, 300, boundary=recorded.boundary, road=recorded.road
        )
        xr.testing.assert_equal(
            again.density.transpose(*saved.density.dims), saved.density
        )


@pytest.mark.parametrize(
    "boundary", ["open", "periodic", txr.Boundary("empty", "closed")], ids=str
)
def test_a_plain_run_records_its_boundary(make_field, boundary):
    field = make_field(np.linspace(10, 200, 20), dx=10)
    run = field.traffic.simulate(LWR, 9, boundary=boundary)
    again = field.traffic.simulate(
        LWR, 9, boundary=run.traffic.boundary, road=run.traffic.road
    )
    xr.testing.assert_identical(again, run)


def test_what_a_run_does_not_hold_is_named(make_field):
    field = make_field(np.full(20, 30.0), dx=10)
    with pytest.raises(txr.InputError, match="boundary from data"):
        _ = field.traffic.simulate(LWR, 1, boundary=field).traffic.boundary
