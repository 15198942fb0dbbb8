import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficxr as txr


def stream(headway, first_id=1, speed=20.0):
    """A minute of steady traffic on 200 m: 1000 / (speed × headway) veh/km."""
    time = np.arange(120) / 2
    tracks = [
        pd.DataFrame({"vehicle": first_id + k, "time": time, "x": speed * (time - t)})
        for k, t in enumerate(np.arange(-10.01, 60, headway))
    ]
    rows = pd.concat(tracks).query("0 <= x < 200").assign(y=2.0)
    return txr.from_dataframe(rows).assign_attrs(section_x=np.array([0.0, 200.0]))


def test_select_equals_a_filter_on_the_table():
    sample = txr.load_sample()
    found = sample.traffic.select(vehicle_class="truck", lane=[2, 3])
    rows = sample.traffic.to_dataframe().query("vehicle_class == 'truck' and lane > 1")
    assert found.traffic.to_dataframe().equals(rows.reset_index(drop=True))
    assert list(found.vehicle.values) == list(rows.vehicle.unique())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vehicle_class": "Truck"}, "no vehicle_class 'Truck'.*'car', 'truck'"),
        ({"lane": [1, 4]}, "no lane 4"),
        ({"vehicle": 1, "vehicle_class": "truck"}, "selection is empty"),
        ({"vehicle": [True, False]}, "not a condition"),
    ],
)
def test_select_names_what_is_not_there(options, message):
    with pytest.raises(txr.InputError, match=message):
        txr.load_sample().traffic.select(**options)


@pytest.fixture
def joined():
    return txr.join([stream(2), stream(1)], offsets=[0, 1000.3])


@pytest.mark.parametrize(
    "then",
    [
        lambda t: t,
        lambda t: t.drop_attrs().assign_attrs(section_x=[0, 200]),
        lambda t: t.assign_coords(time=t.time + 500),
        lambda t: t.traffic.select(vehicle=t.vehicle.values).sortby("x"),
    ],
)
def test_the_time_between_recordings_is_no_empty_road(joined, then):
    diagram = then(joined).traffic.diagram(window=30)
    np.testing.assert_allclose(diagram.density, [25, 25, 50, 50])


def test_a_recording_without_any_selected_vehicle_is_pointed_out(joined):
    with pytest.warns(txr.TrafficWarning, match=r"from 0 to 59\.5 s, so it counts"):
        joined.sel(vehicle=joined.recording == 1).traffic.diagram()


def test_edie_marks_the_time_between_recordings(joined):
    with pytest.warns(txr.TrafficWarning, match="Nothing was recorded in 37"):
        field = joined.traffic.edie(dx=100, dt=25)
    assert field.density.sel(time=slice(75, 1000)).isnull().all()
    diagram = field.traffic.diagram(window=75)
    np.testing.assert_allclose(diagram.density, [25, 50], rtol=3e-3)


def test_no_forecast_reaches_between_recordings(joined):
    model, grid = txr.LWR(txr.Linear(72)), {"dx": 2, "dy": None}
    field = joined.traffic.density(time=58, **grid)
    for attempt in (
        lambda: joined.traffic.density(time=500),
        lambda: joined.traffic.validate(model, starts=58, horizons=2),
        lambda: field.traffic.simulate(model, 950, boundary=joined),
    ):
        with pytest.raises(txr.InputError, match=r"between 59\.5 and 1000\.3"):
            attempt()
    starts = joined.traffic.validate(model, horizons=1, **grid).start.values
    assert (starts <= 58.5).sum() == (starts >= 1001.3).sum() == 6


def test_clashing_ids_are_renumbered_and_others_kept(joined, tmp_path):
    joined.to_netcdf(tmp_path / "joined.nc")
    rows = txr.open_dataset(tmp_path / "joined.nc").traffic.to_dataframe()
    second = rows.query("recording == 1")
    expected = stream(1).traffic.to_dataframe()
    np.testing.assert_array_equal(
        second[["source_id", "x"]], expected[["vehicle", "x"]]
    )
    assert rows.groupby("vehicle").recording.nunique().max() == 1
    apart = [stream(2), stream(2, first_id=500)]
    ids = txr.join(apart, offsets=[0, 60]).vehicle
    np.testing.assert_array_equal(ids, np.r_[apart[0].vehicle, apart[1].vehicle])


def test_origins_put_recordings_on_one_clock():
    late = stream(1).assign_attrs(time_origin="2024-07-10T00:05:00")
    early = stream(2).assign_attrs(time_origin="2024-07-09T23:55:00")
    both = txr.join([late, early])
    diagram = both.traffic.diagram()
    np.testing.assert_allclose(diagram.time_bounds[:, 0], [-600.5, -0.5])
    np.testing.assert_allclose(diagram.density, [25, 50])
    assert both.time_origin == "2024-07-10T00:05:00"


@pytest.mark.parametrize("resume", [30, 30.5])
def test_parts_of_one_recording_join_to_the_whole(resume):
    whole = stream(2)
    parts = [whole.traffic.section(time=time) for time in [(0, 30), (resume, 60)]]
    found, expected = (t.traffic.edie(dx=50, dt=7) for t in (txr.join(parts), whole))
    xr.testing.assert_allclose(found, expected)
    assert txr.join(parts).sizes == whole.sizes


def test_join_refuses_what_it_cannot_tell():
    one = stream(2)
    for recordings, offsets, message in [
        ([one, one], None, "overlap in time.*offsets="),
        ([one, one], [0, 59.5], "overlap in time"),
        ([one, one], [0], "needs 2 numbers"),
        ([one, one.assign_attrs(time_origin="07:00:00")], None, "Only some"),
        (one, None, "a list"),
    ]:
        with pytest.raises(txr.InputError, match=message):
            txr.join(recordings, offsets=offsets)
    with pytest.warns(txr.TrafficWarning, match="different stretches"):
        txr.join([one, one.traffic.section(x=(0, 100))], offsets=[0, 100])
