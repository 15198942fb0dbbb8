"""``lane_choice`` on synthetic data whose truth is known, on SUMO and on US-101."""

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr
from benchmarks import lane_accuracy

ROAD = txr.Triangular(108, 18, 420)
SHARES = np.array([0.40, 0.35, 0.25])


def stirred(lanes, choice, levels=(30,), every=5):
    """Runs on a ring that start from smooth random departures from the shares."""
    random = np.random.default_rng(3)
    phases = np.arange(100)[:, None] * np.pi / 50
    fields = [
        lanes(
            level * SHARES * (1 + 0.2 * np.sin(k * phases + random.uniform(0, 7, 3))),
            2000,
        )
        for level in levels
        for k in (1, 2, 3)
    ]
    batch = xr.concat(fields, "case")
    return batch.traffic.simulate(
        txr.LWR(ROAD, choice), 90, every=every, boundary="periodic"
    )


@pytest.mark.parametrize("mixing_time", [15, 60])
def test_a_model_is_recovered_from_its_runs(lanes, mixing_time):
    truth = txr.LaneChoice(SHARES, mixing_time, speed_ratios=[1.05, 1, 0.92])
    found = stirred(lanes, truth).traffic.lane_choice()
    np.testing.assert_allclose(found.shares, SHARES, atol=0.003)
    np.testing.assert_allclose(found.speed_ratios, truth.speed_ratios, atol=0.003)
    assert found.mixing_time == pytest.approx(mixing_time, rel=0.15)
    assert "incentive is left at 0" in " ".join(found.notes)


def test_the_incentive_is_what_fades_faster_in_congestion(lanes):
    truth = txr.LaneChoice(SHARES, 60, incentive=0.04)
    found = stirred(lanes, truth, levels=(30, 160)).traffic.lane_choice()
    assert found.mixing_time == pytest.approx(60, rel=0.15)
    assert found.incentive == pytest.approx(0.04, rel=0.25)


# The fit sees whole lanes, and on a finer grid a sharp step fades sooner than theirs.
@pytest.mark.parametrize(("rows", "slack"), [(3, 0.05), (12, 0.3)])
def test_a_2d_field_on_its_way_to_balance_gives_that_balance(make_field, rows, slack):
    field = make_field(np.full((50, rows), 3.0), 20, 10.8 / rows)
    run = field.traffic.simulate(txr.LWR(ROAD, txr.LaneChoice(SHARES, 40)), 90, every=5)
    found = run[["density"]].drop_attrs(deep=False).traffic.lane_choice()
    np.testing.assert_allclose(found.shares, SHARES, atol=0.01)
    assert found.mixing_time == pytest.approx(40, rel=slack)
    assert "3 lanes of equal width" in found.notes[0]


@pytest.fixture
def detectors():
    """Synthetic counts whose left lane fills as density rises from 20 to 100 veh/km."""
    random = np.random.default_rng(0)
    total = xr.DataArray(np.linspace(20, 100, 200), {"time": 300.0 * np.arange(200)})
    left = 0.3 + total / 400
    density = xr.concat([left, 1 - left], "lane") * total
    density = density.expand_dims(day=3, x=[0.0, 700, 2600])
    speed = xr.DataArray([110.0, 90.0], dims="lane")
    flow = density.copy(data=12.0 * random.poisson((density * speed).values / 12))
    flow = flow.where(random.random(flow.shape) > 0.1)
    return xr.Dataset({"flow_x": flow, "speed_x": speed.broadcast_like(flow)})


def test_detectors_give_shares_over_density_and_leave_the_mixing_open(detectors):
    with pytest.warns(txr.TrafficWarning, match="mixing time is assumed"):
        found = detectors.traffic.lane_choice()
    assert found.shares.dims == ("lane", "density")
    left = found.shares.isel(lane=0).interp(density=[30, 60, 90])
    np.testing.assert_allclose(left, 0.3 + left.density / 400, atol=0.01)
    assert found.speed_ratios[0] / found.speed_ratios[1] == pytest.approx(
        110 / 90, rel=0.01
    )
    occupancy = (detectors.flow_x / detectors.speed_x * 0.0065).to_dataset(
        name="occupancy"
    )
    with pytest.warns(txr.TrafficWarning):
        other = occupancy.isel(x=0, day=0).traffic.lane_choice()
    assert other.shares.interp(density=60)[0] == pytest.approx(0.45, abs=0.01)
    assert "occupancy" in other.notes[0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda ds: ds[["flow_x"]], "needs density, or flow_x and speed_x"),
        (lambda ds: ds.isel(lane=[0]), "two lanes or more"),
        (lambda ds: ds.fillna(-1), "marks a missing value"),
        (lambda ds: ds.where(ds.lane == 0), "all lanes were measured"),
    ],
)
def test_unusable_data_is_named(detectors, spoil, message):
    with pytest.raises(txr.InputError, match=message):
        spoil(detectors).traffic.lane_choice()


def test_trajectories_and_their_fields_agree_with_a_count():
    traj = txr.load_sample().traffic.section(time=(0, 300))
    counted = np.histogram(traj.y, [0, 4, 8, 12])[0][::-1] / traj.y.size
    kernels = traj.traffic.density(time=np.arange(5, 300, 2), dx=4, bandwidth=(10, 0.6))
    by_lane = traj.traffic.edie(dx=25, dt=5, by_lane=True)
    for data in (traj, traj.drop_vars("lane"), kernels, by_lane):
        shares = data.traffic.lane_choice().shares
        mean = (
            shares
            if isinstance(shares, tuple)
            else shares.values.reshape(3, -1).mean(axis=1)
        )
        np.testing.assert_allclose(mean, counted, atol=0.03)
    np.testing.assert_allclose(traj.traffic.lane_choice().lines, [8, 4], atol=0.2)


def test_one_lane_shows_no_choice(drive):
    with pytest.raises(txr.InputError, match="one lane"):
        drive([(0, 2, 20, 0), (50, 2, 20, 0)]).traffic.lane_choice()


def test_a_closure_has_the_shares_of_sumo_at_another_demand(tmp_path):
    pytest.importorskip("sumo", reason="needs eclipse-sumo, of the dev extra")
    known = lane_accuracy.sumo_road(tmp_path, 1800, "right", seed=5, duration=1200)
    asked = lane_accuracy.sumo_road(tmp_path, 2700, "right", seed=6, duration=1200)
    shares = lane_accuracy.simulated_shares(known.traffic.lane_choice(), 2700, "right")
    np.testing.assert_allclose(shares, lane_accuracy.counted_shares(asked), atol=0.08)


def test_us101_is_forecast_better_than_in_one_dimension(real_data):
    lanes = xr.load_dataset(real_data / "us101-lanes" / "lanes.nc")
    errors = lane_accuracy.us101_errors(lanes, [txr.LWR])
    assert (errors["LWR"] / errors["1D times shares"] <= [0.9, 0.95, 1, 1]).all()
