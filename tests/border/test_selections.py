"""Selections of trajectories, against counts of the rows in pandas."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficxr as txr
from trafficxr.border.trajectories import with_old_file_numbered

OLD_FILE = Path(__file__).parents[1] / "data" / "synthetic-trajectories-v1.nc"


@pytest.fixture
def traj(table):
    return txr.from_dataframe(table)


def mean_density(traj, step=0.5):
    return float(traj.traffic.diagram(dt=step, window=step).density.mean())


def counted(rows, length, frames):
    return len(rows) / frames / length * 1000


def test_the_last_third_of_the_sample_is_not_diluted_by_the_rest():
    sample = txr.load_sample()
    rows = sample.traffic.to_dataframe().query("x > 200")
    found = sample.isel(obs=sample.x.values > 200).traffic.diagram()
    xr.testing.assert_allclose(found, txr.from_dataframe(rows).traffic.diagram())
    frames = np.ptp(rows.time) / 0.2 + 1
    assert found.density.mean() == pytest.approx(counted(rows, 100, frames), rel=0.01)


@pytest.mark.parametrize(
    "choose",
    [
        lambda traj, ids: traj.sel(vehicle=ids),
        lambda traj, ids: traj.sel(vehicle=ids[::-1]).sortby("length"),
        lambda traj, ids: traj.where(traj.vehicle.isin(ids)),
        lambda traj, ids: traj.where(traj.vehicle.isin(ids), drop=True),
        lambda traj, ids: traj.traffic.select(vehicle=ids),
    ],
)
def test_a_section_keeps_its_bounds_for_a_few_vehicles(traj, table, choose):
    ids = ["v20", "v23"]
    part = choose(traj.traffic.section(x=(50, 150), time=(5, 55)), ids)
    rows = table.query("vehicle in @ids and 50 <= x <= 150 and 5 <= time <= 55")
    assert mean_density(part) == pytest.approx(counted(rows, 100, 101))


def test_one_vehicle_can_be_selected_by_a_scalar(traj, table):
    rows = table.query("vehicle == 'v21'").reset_index(drop=True)
    found = traj.sel(vehicle="v21").traffic.to_dataframe()
    pd.testing.assert_frame_equal(found, rows, check_like=True, check_dtype=False)


@pytest.mark.parametrize(
    ("choose", "bounds"),
    [
        (lambda t: t.isel(obs=t.vehicle_index.isin([15, 16]).values), [50, 150]),
        (lambda t: t.isel(obs=t.time.values < 20), [50, 150]),
        (lambda t: t.thin(obs=3), [50, 150]),
        (lambda t: t.assign_coords(x=t.x + 0.3), [50.3, 150.3]),
        (lambda t: t.assign_coords(x=t.x / 2 + 30), [55, 105]),
        (lambda t: t.traffic.smooth().sortby("x"), [50, 150]),
        (lambda t: t.where(t.x > 90).assign_attrs(section_x=[90, 150]), [90, 150]),
    ],
)
def test_bounds_follow_the_samples(traj, choose, bounds):
    diagram = choose(traj.traffic.section(x=(50, 150))).traffic.diagram(window=5)
    np.testing.assert_allclose(diagram.x_bounds, bounds)


@pytest.mark.parametrize("level", [52, 120])
@pytest.mark.parametrize("by_hand", [False, True])
def test_bounds_that_the_samples_no_longer_fill_are_dropped(table, level, by_hand):
    rows = table.query("50 <= x <= 150")
    part = txr.from_dataframe(table).traffic.section(x=(50, 150))
    if by_hand:
        part = txr.from_dataframe(rows).assign_attrs(section_x=[50, 150])
    diagram = part.isel(obs=part.x.values > level).traffic.diagram()
    assert diagram.x_bounds[0] == rows.x[rows.x > level].min()


def test_a_section_in_time_moves_with_a_shifted_clock(traj, table):
    part = traj.traffic.section(time=(10.2, 40.2))
    later = part.assign_coords(time=part.time + 7).traffic.diagram(dt=0.5, window=0.5)
    rows = table.query("10.2 <= time <= 40.2")
    frames = rows.groupby("time").size()
    np.testing.assert_allclose(later.time, frames.index + 7)
    np.testing.assert_allclose(later.density * np.ptp(rows.x) / 1000, frames)


@pytest.mark.parametrize(
    "choose",
    [lambda t: t.where(t.lane == 1, drop=True), lambda t: t.traffic.select(lane=1)],
)
def test_a_vehicle_is_not_in_a_lane_while_it_is_away(traj, table, choose):
    lane = choose(traj.traffic.section(x=(10, 190), time=(0, 60)))
    rows = table.query("lane == 1 and 10 <= x <= 190")
    assert rows.groupby("vehicle").time.diff().max() > 5
    assert mean_density(lane) == pytest.approx(counted(rows, 180, 121))
    field = lane.traffic.density(time=20, dy=None, x=(-50, 250))
    assert field.density.sum() * 0.5e-3 == pytest.approx((rows.time == 20).sum(), 1e-3)


def test_a_stretch_that_is_cut_out_stays_empty(traj):
    ends = traj.isel(obs=(abs(traj.x - 100) > 20).values)
    assert not ends.traffic.edie(dx=40, dt=60, x=(80, 160)).density[0, 0]
    with pytest.warns(txr.TrafficWarning, match="no sample between x = 79.* and 120"):
        ends.traffic.diagram()


def test_a_time_that_is_cut_out_is_no_empty_road(traj, table):
    ends = traj.isel(obs=(abs(traj.time - 30) > 10).values)
    rows = table[abs(table.time - 30) > 10]
    assert mean_density(ends) == pytest.approx(counted(rows, np.ptp(rows.x), 80))


def test_a_gap_in_the_recording_is_still_bridged_after_a_selection(table):
    hidden = table.x.between(80, 120)
    traj = txr.from_dataframe(table[~hidden])
    cars = traj.where(traj.vehicle_class == "car").traffic.edie(
        dx=40, dt=60, x=(80, 120)
    )
    passing = table[hidden & (table.vehicle_class == "car")]
    assert cars.density.item() == pytest.approx(counted(passing, 40, 120), rel=0.15)


@pytest.mark.parametrize("share", [0.9, 0.5])
def test_samples_dropped_at_random_only_thin_the_tracks(traj, table, share):
    kept = np.random.default_rng(0).random(len(table)) < share
    found = traj.isel(obs=kept).traffic.edie(dx=100, dt=60).density
    expected = txr.from_dataframe(table[kept]).traffic.edie(dx=100, dt=60).density
    xr.testing.assert_allclose(found, expected)


def test_sections_of_one_recording_can_be_concatenated(traj):
    parts = [traj.traffic.section(time=time) for time in [(0, 30), (30, 60)]]
    whole = xr.concat(parts, "obs", data_vars="all", coords="different", join="outer")
    xr.testing.assert_allclose(whole.traffic.diagram(), traj.traffic.diagram())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.isel(obs=3), "dimension obs"),
        (lambda t: t.where(t.x > 1e4), "empty"),
        (lambda t: t.sel(vehicle=[]), "empty"),
        (lambda t: t.drop_vars("y"), "each sample as y"),
        (lambda t: t.assign_coords(time=-t.time), "runs backward"),
        (lambda t: t.assign_coords(time=t.time // 2), "two places.*resample"),
        (lambda t: t.drop_dims("vehicle"), "lost their vehicle dimension"),
        (
            lambda t: (
                t.drop_vars("vehicle_class").coarsen(obs=7, boundary="trim").mean()
            ),
            "averaging",
        ),
    ],
)
def test_what_has_no_clear_meaning_is_refused_by_name(traj, spoil, message):
    with pytest.raises(txr.InputError, match=message):
        spoil(traj).traffic.diagram()


@pytest.mark.parametrize(
    ("ids", "message"), [("", "same ids.*txr.join"), ("w", "pause.*txr.join")]
)
def test_concatenated_recordings_are_sent_to_join(traj, table, ids, message):
    later = table.assign(time=table.time + 600, vehicle=ids + table.vehicle)
    parts = [traj, txr.from_dataframe(later)]
    both = xr.concat(parts, "obs", data_vars="all", coords="different", join="outer")
    with pytest.raises(txr.InputError, match=message):
        both.traffic.diagram()


@pytest.mark.parametrize("chosen", [[3, 9, 20], [20, 3, 9], [2, 0, 1]])
def test_an_index_that_was_repaired_by_hand_is_believed(traj, table, chosen):
    part = traj.isel(obs=traj.vehicle_index.isin(chosen).values, vehicle=chosen)
    positions = [chosen.index(old) for old in part.vehicle_index.values]
    with pytest.warns(txr.TrafficWarning, match="by hand"):
        rows = part.assign(vehicle_index=("obs", positions)).traffic.to_dataframe()
    expected = table[table.vehicle.isin(part.vehicle.values)]
    np.testing.assert_array_equal(rows[["vehicle", "x"]], expected[["vehicle", "x"]])
    np.testing.assert_array_equal(part.traffic.to_dataframe().vehicle, expected.vehicle)


def test_the_users_dataset_is_left_alone_and_a_lazy_one_stays_lazy(traj):
    part = traj.traffic.section(x=(50, 150)).isel(obs=slice(100, None)).sortby("length")
    before = part.copy(deep=True)
    part.traffic.smooth()
    xr.testing.assert_identical(part, before)
    assert part.chunk(obs=200).traffic.section(time=(20, 40)).lane.chunks


def test_times_to_collision_stay_in_the_order_of_the_users_samples(traj):
    order = np.random.default_rng(0).permutation(traj.sizes["obs"])
    mixed = traj.isel(obs=order).sortby("length")
    found, plain = (each.traffic.time_to_collision() for each in (mixed, traj))
    np.testing.assert_array_equal(found, plain[order])
    led = found.leader.values >= 0
    np.testing.assert_array_equal(
        mixed.vehicle[found.leader.values[led]],
        traj.vehicle[plain.leader.values[order][led]],
    )


@pytest.fixture
def old():
    return xr.load_dataset(OLD_FILE)


@pytest.mark.parametrize(
    ("spoil", "sign"),
    [
        (lambda t: t.isel(vehicle=[1, 2]), "missing"),
        (lambda t: t.isel(vehicle=slice(None, None, -1)), "out of order"),
        (
            lambda t: xr.concat(
                [t, t.assign_coords(vehicle=t.vehicle + "z")],
                "obs",
                data_vars="all",
                join="outer",
            ),
            "several recordings",
        ),
    ],
)
def test_without_numbers_moved_vehicles_are_refused(old, spoil, sign):
    with pytest.raises(txr.InputError, match=f"{sign}.*txr.open_dataset"):
        spoil(old).traffic.to_dataframe()
    assert with_old_file_numbered(spoil(old)).identical(spoil(old))


def test_a_stale_section_is_noticed_without_numbers_or_a_seal(traj, table):
    old = traj.drop_vars(["vehicle_number", "sample_number"])
    old.attrs["section_x"] = [0, 200]
    assert list(old.traffic.diagram().x_bounds) == [0, 200]
    part = old.isel(obs=old.x.values > 120).traffic.diagram()
    assert part.x_bounds[0] == table.x[table.x > 120].min()


def test_an_old_file_works_as_it_is_and_can_be_numbered(old):
    ids = old.vehicle.values[old.vehicle_index.values]
    np.testing.assert_array_equal(old.traffic.to_dataframe().vehicle, ids)
    numbered = with_old_file_numbered(old)
    rows = numbered.isel(vehicle=[2, 1]).traffic.to_dataframe()
    np.testing.assert_array_equal(rows.x, old.x[old.vehicle_index.isin([1, 2])])
    assert numbered.drop_vars(["vehicle_number", "sample_number"]).equals(old)
