"""`LaneChoice` as a value: its checks, batches and files, and fields by lane."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr

ROAD = txr.Triangular(108, 18, 420)
SHARES = [0.40, 0.35, 0.25]
MODEL = txr.LWR(ROAD, txr.LaneChoice(SHARES, 30))


def table(dim, nodes):
    return xr.DataArray([SHARES, SHARES[::-1]], {dim: nodes}, (dim, "lane"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shares": [0.7, 0.5, -0.2]}, "cannot be negative"),
        ({"shares": [40, 35, 25]}, "sum to 1.*100"),
        ({"shares": [0.5, np.nan]}, "NaN"),
        ({"shares": [1.0]}, "two lanes"),
        ({"shares": 0.5}, "for each lane"),
        ({"shares": "even"}, "for each lane"),
        ({"shares": table("x", [5, 1])}, "rising"),
        ({"shares": table("time", [0, 1])}, "over time"),
        ({"mixing_time": 0}, "mixing_time must be positive"),
        ({"mixing_time": np.nan}, "mixing_time must be positive"),
        ({"incentive": -1}, "incentive"),
        ({"speed_ratios": [1, 1]}, "3 lanes, and speed_ratios for 2"),
        ({"speed_ratios": [1, 1, 0]}, "speed_ratios must be positive"),
        ({"lines": [4, 8]}, "falls from the left"),
    ],
)
def test_bad_values_are_named(options, message):
    with pytest.raises(txr.TrafficError, match=message):
        txr.LaneChoice(**{"shares": SHARES} | options)


def test_lanes_that_do_not_match_are_named(lanes, make_field):
    fields = (
        lanes([1, 1]),
        make_field(np.ones((5, 4)), 10, 3.6),
        make_field(np.ones((5, 2))),
    )
    for field in fields:
        with pytest.raises(txr.TrafficError, match=r"3 lanes.*do not match"):
            field.traffic.simulate(MODEL, 1)
    with pytest.raises(txr.TrafficError, match="LaneClosure's lanes=4"):
        lanes().traffic.simulate(MODEL, 1, road=txr.LaneClosure((10, 90), lanes=4))
    with pytest.warns(txr.TrafficWarning, match="8 m wide"):
        make_field(np.ones((5, 24)), 10).traffic.simulate(MODEL, 1)
    with pytest.raises(txr.TrafficError, match="as flux_y only"):
        txr.LWR(MODEL.flux_y)


def test_every_parameter_batches_and_comes_back_from_a_file(lanes, tmp_path):
    shares = xr.concat(
        [table("x", [1000, 2000]), table("x", [1000, 2000]) * 0 + 1 / 3], "case"
    )
    choice = txr.LaneChoice(
        shares,
        xr.DataArray([10.0, 50.0], dims="mixing"),
        speed_ratios=xr.DataArray([[1.1, 1, 0.9], [1, 1, 1.2]], dims=("fast", "lane")),
    )
    field = lanes([5, 10, 20], dx=50)
    batch = field.traffic.simulate(txr.LWR(ROAD, choice), 60, chunks=1)
    batch.to_netcdf(tmp_path / "batch.nc")
    opened = txr.open_dataset(tmp_path / "batch.nc")
    xr.testing.assert_allclose(
        opened.traffic.model.flux_y.shares.transpose(*shares.dims).drop_vars("lane"),
        shares,
    )
    for case, mixing, fast in [(0, 1, 0), (1, 0, 1)]:
        one = opened.isel(case=case, mixing=mixing, fast=fast)
        own = txr.LaneChoice(
            shares[case], [10, 50][mixing], speed_ratios=choice.speed_ratios[fast]
        )
        assert one.traffic.model.flux_y == own
        alone = field.traffic.simulate(txr.LWR(ROAD, own), 60)
        np.testing.assert_allclose(one.density, alone.density, rtol=0.003)


def test_a_saved_run_by_lane_opens_with_its_model():
    run = txr.open_dataset(Path(__file__).parents[1] / "data/synthetic-lane-run-v2.nc")
    choice = txr.LaneChoice(table("density", [20, 60]), 20, speed_ratios=[1.1, 1, 0.9])
    assert run.traffic.model == txr.LWR(ROAD, choice)
    vehicles = run.traffic.by_lane().density.sum(["x", "lane"]) * 0.05
    np.testing.assert_allclose(vehicles, run.vehicles_on_road)


def test_a_field_by_lane_is_its_rows_from_the_left(lanes, make_field):
    run = (
        lanes([30, 5, 10], 400)
        .assign_coords(lane=list("abc"))
        .traffic.simulate(MODEL, 20)
    )
    rows = make_field(np.tile([10, 5, 30], (20, 1)) / 3.5, 20, 3.5).traffic.simulate(
        MODEL, 20
    )
    assert run.density.dims == ("time", "x", "lane")
    assert run.lane.values.tolist() == list("abc")
    assert run.density.units == "km-1"
    expected = rows.traffic.by_lane()
    xr.testing.assert_allclose(
        run.traffic.by_lane().assign_coords(lane=[1, 2, 3]), expected
    )


def test_measured_lanes_are_ordered_by_where_they_lie():
    field = (
        txr.load_sample()
        .traffic.edie(dx=50, dt=60, by_lane=True, x=(0, 300))
        .isel(time=1)
    )
    assert field.lane_y[0] < field.lane_y[-1]  # SUMO counts from the right.
    end = field.traffic.simulate(MODEL, 600, boundary="periodic").density[-1].sum("x")
    np.testing.assert_allclose(end / end.sum(), SHARES[::-1], atol=1e-4)


def test_by_lane_splits_rows_and_uses_the_closure_of_any_run(make_field):
    field = make_field(np.tile([1.0, 2, 3, 4, 5], (4, 1)), 10, 1.5)
    np.testing.assert_allclose(field.traffic.by_lane().density[0], [15.75, 6.75])
    np.testing.assert_allclose(field.traffic.by_lane(lines=[1.5]).density[0], [21, 1.5])
    run = field.traffic.simulate(txr.LWR(ROAD), 1).traffic.by_lane()
    np.testing.assert_allclose(run.flow_x, run.density * 108)
    with pytest.raises(txr.InputError, match="lanes="):
        make_field(np.ones((4, 32)), 10, 0.5).traffic.by_lane()
    with pytest.raises(txr.InputError, match="either y or lane"):
        make_field(np.ones(4)).traffic.by_lane()


def test_lanes_are_drawn_side_by_side(lanes):
    run = lanes([30, 5, 10], 400).traffic.simulate(MODEL, 20, every=5)
    panels = run.traffic.plot().axes[:3]
    assert [ax.get_title("left") for ax in panels] == [
        "lane 1 (left)",
        "lane 2",
        "lane 3 (right)",
    ]
    np.testing.assert_allclose(
        panels[2].collections[0].get_array(), run.density[..., 2].T
    )
    ax = run.traffic.plot(time=0, variable="flow_x")
    assert [line.get_ydata()[0] for line in ax.lines[1:]] == pytest.approx([540, 1080])
    whole = run.traffic.plot(kind="profile", time=0)
    np.testing.assert_allclose(whole.lines[0].get_ydata(), 45)


def test_a_model_shows_its_lane_choice():
    assert "0.4, 0.35, 0.25 from the left" in repr(MODEL)
    assert (
        "0.25 to 0.40"
        in txr.LWR(ROAD, txr.LaneChoice(table("x", [0, 9])))._repr_html_()
    )


def test_a_diagram_takes_a_model_with_lane_choice():
    figure = txr.load_sample().traffic.diagram().traffic.plot(model=MODEL)
    top = max(max(line.get_ydata()) for line in figure.axes[0].lines)
    assert top == pytest.approx(ROAD.capacity, rel=0.02)
