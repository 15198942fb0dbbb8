"""Random chains of xarray operations before each method of the accessor.

Trajectories go through the same chain in pandas before they are read. Fields and
diagrams are compared with the plain ones of which they are a disguise. A chain of clear
operations must be answered, and any other answered rightly or refused.
"""

import contextlib
import tempfile
import warnings
from dataclasses import dataclass, replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import trafficxr as txr

pytestmark = pytest.mark.filterwarnings("ignore")

MODEL = txr.LWR(txr.Greenshields(60, 400))
MORNING = np.datetime64("2024-07-09T06:00")
COVERED_ELSEWHERE = {"congestion", "road", "boundary"}
COVERED_ELSEWHERE |= {"estimate", "corridor", "forecast", "summary"}


def chains(clear, unclear):
    """Pairs of an operation's name and a number from 0 to 1 that it may use."""
    knob = st.integers(0, 10).map(lambda n: n / 10)
    step = st.tuples(st.sampled_from(sorted(clear)), knob)
    odd = st.tuples(st.sampled_from(sorted(unclear)), knob)
    ending = st.one_of(st.just([]), st.just([]), st.just([]), odd.map(lambda s: [s]))
    return st.builds(list.__add__, st.lists(step, min_size=1, max_size=4), ending)


def refusal_allowed(chain, unclear):
    allowed = [txr.TrafficError] if chain[-1][0] in unclear else []
    return contextlib.suppress(*allowed)


def through_a_file(ds, opener):
    with tempfile.TemporaryDirectory() as folder:
        ds.drop_encoding().to_netcdf(f"{folder}/saved.nc")
        with opener(f"{folder}/saved.nc") as opened:
            return opened.load()


def drawn(plot):
    """The numbers in a figure."""
    figure, numbers = plot.figure, []
    for ax in figure.axes:
        numbers += [line.get_xydata() for line in ax.lines]
        numbers += [image.get_array() for image in ax.images]
        for each in ax.collections:
            numbers += getattr(each, "get_segments", list)() or [each.get_offsets()]
            numbers += [] if each.get_array() is None else [each.get_array()]
    plt.close(figure)
    return np.sort(np.concatenate([np.ravel(each) for each in numbers]))


def assert_same(found, expected):
    if isinstance(expected, pd.DataFrame):
        found, expected = (
            rows.sort_values(["vehicle", "time"]).reset_index(drop=True)
            for rows in (found, expected)
        )
        pd.testing.assert_frame_equal(
            found, expected, check_like=True, check_dtype=False
        )
    elif isinstance(expected, xr.Dataset | xr.DataArray):
        found = found.squeeze(
            [d for d in found.dims if d not in expected.dims], drop=True
        )
        found, expected = (
            each.sortby(list(each.indexes)).reset_coords(drop=True)
            for each in (
                found.transpose(*expected.dims),
                expected.transpose(*expected.dims),
            )
        )
        xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-6)
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6)


# Trajectories


@dataclass(frozen=True)
class Pair:
    """A Dataset and the rows that it should stand for."""

    ds: xr.Dataset
    rows: pd.DataFrame
    step: float = 0.5

    def level(self, name, knob):
        """A value that leaves between 60 and 85 % of the rows above it."""
        return self.rows[name].quantile(0.15 + 0.25 * knob) + 1e-4

    def cut(self, name, knob, how):
        level = self.level(name, knob)
        return Pair(how(self.ds, level), self.rows[self.rows[name] > level], self.step)

    def ids(self, knob):
        ids = self.ds.vehicle.values
        return np.random.default_rng(int(10 * knob)).permutation(ids)[: -ids.size // 4]

    def among(self, ids, ds):
        return Pair(ds, self.rows[self.rows.vehicle.isin(ids)], self.step)

    def changed(self, name, change):
        step = self.step * (change(1) - change(0) if name == "time" else 1)
        ds = self.ds.assign_coords({name: change(self.ds[name])})
        return Pair(ds, self.rows.assign(**{name: change(self.rows[name])}), step)

    def same(self, ds):
        return replace(self, ds=ds)


def one_lane_less(pair, knob):
    lane = 1 + int(2.9 * knob)
    if pair.rows.lane.nunique() < 3:
        return pair
    ds = pair.ds.where((pair.ds.lane != lane) & pair.ds.lane.notnull())
    return Pair(ds, pair.rows[pair.rows.lane != lane], pair.step)


def without_the_middle(pair, knob):
    low, high = pair.rows.x.quantile([0.3 + 0.1 * knob, 0.55 + 0.1 * knob])
    ds = pair.ds.isel(obs=((pair.ds.x < low) | (pair.ds.x > high)).values)
    return Pair(ds, pair.rows[~pair.rows.x.between(low, high)], pair.step)


def fewer_frames(pair, knob):
    if pair.step > 0.9:
        return pair
    frames = np.unique(pair.rows.time)[::2]
    ds = pair.ds.isel(obs=pair.ds.time.isin(frames).values)
    return Pair(ds, pair.rows[pair.rows.time.isin(frames)], 2 * pair.step)


def split_and_concatenated(pair, knob):
    early = (pair.ds.time < pair.level("time", knob)).values
    parts = [pair.ds.isel(obs=~early), pair.ds.isel(obs=early)]
    return pair.same(xr.concat(parts, "obs", data_vars="all", coords="different"))


def other_vehicles_too(pair, knob):
    more = pair.rows.assign(vehicle="w" + pair.rows.vehicle, x=pair.rows.x + 0.7 + knob)
    ds = xr.concat(
        [pair.ds, txr.from_dataframe(more)],
        "obs",
        data_vars="all",
        coords="different" if knob < 0.7 else "minimal",
        compat="equals" if knob < 0.7 else "override",
        join="outer",
    )
    return Pair(ds, pd.concat([pair.rows, more]), pair.step)


def same_ids_later(pair, knob):
    later = pair.changed("time", lambda time: time + np.ptp(pair.rows.time) + pair.step)
    ds = xr.concat([pair.ds, later.ds], "obs", data_vars="all", coords="different")
    more = later.rows.assign(vehicle="w" + later.rows.vehicle)
    return Pair(ds, pd.concat([pair.rows, more]), pair.step)


def of_vehicles(ds, name):
    """A vehicle's variable, which an earlier `where` may have spread over obs."""
    return ds[name].max("obs") if "obs" in ds[name].dims else ds[name]


SELECTIONS = {
    "isel x": lambda p, k: p.cut("x", k, lambda d, v: d.isel(obs=d.x.values > v)),
    "query time": lambda p, k: p.cut(
        "time", k, lambda d, v: d.query(obs=f"time > {v}")
    ),
    "where x": lambda p, k: p.cut("x", k, lambda d, v: d.where(d.x > v)),
    "where time, drop": lambda p, k: p.cut(
        "time", k, lambda d, v: d.where(d.time > v, drop=True)
    ),
    "NaN x": lambda p, k: p.cut(
        "x", k, lambda d, v: d.assign_coords(x=d.x.where(d.x > v))
    ),
    "dropna": lambda p, k: p.cut(
        "x", k, lambda d, v: d.where(d.x > v).dropna("obs", how="all")
    ),
    "where length": lambda p, k: p.cut("length", k, lambda d, v: d.where(d.length > v)),
    "where length, drop": lambda p, k: p.cut(
        "length", k, lambda d, v: d.where(of_vehicles(d, "length") > v, drop=True)
    ),
    "where lane": one_lane_less,
    "middle": without_the_middle,
    "frames": fewer_frames,
    "sel": lambda p, k: p.among(p.ids(k), p.ds.sel(vehicle=p.ids(k))),
    "drop_sel": lambda p, k: p.among(
        p.ids(k), p.ds.drop_sel(vehicle=np.setdiff1d(p.ds.vehicle, p.ids(k)))
    ),
    "reindex": lambda p, k: p.among(
        p.ids(k), p.ds.reindex(vehicle=[f"new{p.ds.vehicle.size}{k}", *p.ids(k)])
    ),
    "sortby length": lambda p, k: p.same(p.ds.sortby(of_vehicles(p.ds, "length"))),
    "sortby x": lambda p, k: p.same(p.ds.sortby("x")),
    "shuffle": lambda p, k: p.same(
        p.ds.isel(obs=np.random.default_rng(0).permutation(p.ds.sizes["obs"]))
    ),
    "concat": split_and_concatenated,
    "merge": lambda p, k: p.same(
        xr.merge(
            [p.ds.drop_vars("width"), p.ds[["width"]]], compat="equals", join="exact"
        )
    ),
    "shift time": lambda p, k: p.changed("time", lambda time: time + 100 * k - 20),
    "scale time": lambda p, k: p.changed("time", lambda time: time * 1.25),
    "shift x": lambda p, k: p.changed("x", lambda x: x - 500 * k - 3),
    "scale x": lambda p, k: p.changed("x", lambda x: x * (0.8 + k)),
    "shift y": lambda p, k: p.changed("y", lambda y: y - 11),
    "drop_attrs": lambda p, k: p.same(p.ds.drop_attrs()),
    "chunk": lambda p, k: p.same(p.ds.chunk(obs=700)),
    "astype": lambda p, k: p.same(
        p.ds.assign(vehicle_index=p.ds.vehicle_index.astype("float32"))
    ),
}
UNCLEAR_SELECTIONS = {
    "concat others": other_vehicles_too,
    "concat same ids": same_ids_later,
    "fill": lambda p, k: p.cut("x", k, lambda d, v: d.where(d.x > v, 0)),
    "a vehicle twice": lambda p, k: p.same(
        p.ds.isel(vehicle=[0, *range(p.ds.sizes["vehicle"])])
    ),
    "new dimension": lambda p, k: p.same(p.ds.expand_dims(day=1 + (k > 0.5))),
}
LAST_TOUCHES = {
    "none": lambda ds: ds,
    "feet": lambda ds: ds.assign_coords(x=(ds.x / 0.3048).assign_attrs(units="ft")),
    "minutes": lambda ds: ds.assign_coords(
        time=(ds.time / 60).assign_attrs(units="min")
    ),
    "dates": lambda ds: ds.assign_coords(
        time=("obs", MORNING + pd.to_timedelta(ds.time.values, "s"))
    ).assign_attrs(time_origin=str(MORNING)),
    "file": lambda ds: through_a_file(ds, xr.open_dataset) if is_plain(ds) else ds,
}


def is_plain(ds):
    """Whether netCDF can hold it: text that `where` has mixed with NaN it cannot."""
    return ds.vehicle_class.ndim == 1 and not ds.vehicle_class.isnull().any()


def middle(rows, name):
    return tuple(rows[name].quantile([0.22, 0.8]) + 1e-3)


def start(rows):
    return np.sort(rows.time)[len(rows) // 2]


def grid(rows):
    return {"dx": 4, "dy": None, "bandwidth": 8, "x": middle(rows, "x")}


def positions(traj):
    """The samples, whatever their vehicles are called."""
    rows = traj.traffic.to_dataframe()
    rows["vehicle"] = rows.vehicle.str.split("-").str[0]
    return rows


def collisions(traj, rows):
    times = traj.traffic.time_to_collision()
    order = np.lexsort((times.x.values.round(6), times.time.values.round(6)))
    return 1 / (1 + times.values[order])


def calibrated(traj, rows):
    starts = start(rows) + np.arange(3) * 2.5
    model = traj.traffic.calibrate(
        txr.LWR(txr.Linear(30)), iterations=1, starts=starts, horizons=1, **grid(rows)
    )
    return [model.flux_x.free_speed, model.fit.forecast_error]


def smooth_field(rows):
    x = np.linspace(*middle(rows, "x"), 30)
    return xr.Dataset(
        {"density": ("x", np.full(30, 40.0))},
        {"x": x, "time": start(rows)},
        {"bandwidth_x": 8.0},
    )


#: These report on vehicles, so the rows keep their ids when they are read.
BY_VEHICLE = {
    "kind": lambda t, r: t.traffic.kind == "trajectories",
    "to_dataframe": lambda t, r: t.traffic.to_dataframe(),
    "section": lambda t, r: positions(t.traffic.section(x=middle(r, "x"))),
    "select": lambda t, r: positions(t.traffic.select(lane=r.lane.mode()[0])),
    "lane_changes": lambda t, r: t.traffic.lane_changes(),
    "travel_time": lambda t, r: t.traffic.travel_time(x=middle(r, "x")),
    "straighten": lambda t, r: positions(t.traffic.straighten([[-5e3, 2], [5e3, 9]])),
}
BY_STAY = {
    "diagram": lambda t, r: t.traffic.diagram(window=10, dx=45),
    "edie": lambda t, r: t.traffic.edie(dx=30, dt=7, by_lane=True),
    "density": lambda t, r: t.traffic.density(time=start(r), **grid(r)),
    "resample": lambda t, r: positions(t.traffic.resample(0.3)),
    "smooth": lambda t, r: positions(t.traffic.smooth(6)),
    "time_to_collision": collisions,
    "validate": lambda t, r: t.traffic.validate(
        MODEL, starts=start(r), horizons=1, **grid(r)
    ),
    "calibrate": calibrated,
    "plot": lambda t, r: drawn(t.traffic.plot(kind="time-space")),
    "observed": lambda t, r: smooth_field(r).traffic.observed(t),
}
EXAMPLES = {"diagram": 60, "to_dataframe": 60, "edie": 30, "calibrate": 4, "plot": 5}


@pytest.mark.parametrize("method", BY_VEHICLE | BY_STAY)
def test_trajectories_answer_as_the_same_rows_from_pandas_do(method, table, by_stay):
    whole = Pair(txr.from_dataframe(table), table)
    call = (BY_VEHICLE | BY_STAY)[method]

    @settings(max_examples=EXAMPLES.get(method, 10))
    @given(chains(SELECTIONS, UNCLEAR_SELECTIONS), st.sampled_from(list(LAST_TOUCHES)))
    def check(chain, touch):
        pair = whole
        for name, knob in chain:
            loaded = pair.same(pair.ds.compute())  # xarray cannot select by lazy masks.
            pair = (SELECTIONS | UNCLEAR_SELECTIONS)[name](loaded, knob)
        rows = by_stay(pair.rows, pair.step) if method in BY_STAY else pair.rows
        expected = call(txr.from_dataframe(rows), pair.rows)
        with refusal_allowed(chain, UNCLEAR_SELECTIONS):
            assert_same(call(LAST_TOUCHES[touch](pair.ds), pair.rows), expected)

    check()


# Fields and diagrams


def plain_field():
    time, x = 5.0 + 10 * np.arange(24)[:, None], 10.0 + 20 * np.arange(24)
    density = 150 + 120 * np.sin(x / 170 + time / 40)
    data = {"density": density, "speed_x": 62 - density / 7 + np.cos(time / 9)}
    return xr.Dataset(
        {name: (("time", "x"), values) for name, values in data.items()},
        {"time": time[:, 0], "x": x},
    )


def plain_diagram():
    density = np.linspace(10, 380, 30)
    flow = np.minimum(90 * density, 20 * (400 - density)) + 40 * np.sin(density)
    data = {"density": ("time", density), "flow_x": ("time", flow)}
    return xr.Dataset(data, {"time": 30.0 + 60 * np.arange(30)})


def relabelled(name, *choices):
    def convert(ds, knob):
        if name not in ds or "units" in ds[name].attrs or ds[name].dtype != float:
            return ds
        units, size = choices[int(knob * 0.99 * len(choices))]
        return ds.assign({name: (ds[name] / size).assign_attrs(units=units)})

    return convert


def as_times(zero):
    def convert(ds, knob):
        if "units" in ds.time.attrs or ds.time.dtype != float:
            return ds
        time = pd.to_timedelta(ds.time.values, "s").values + zero
        return ds.assign_coords(time=time).assign_attrs(time_origin=str(MORNING))

    return convert


def in_lanes(ds, knob):
    """Two lanes of unequal density and speed that add up to the road."""
    if "lane" in ds.dims:
        return ds
    shares = {"density": [0.25, 0.75], "speed_x": [1.6, 0.8], "flow_x": [0.4, 0.6]}
    lanes = {n: ds[n] * xr.DataArray(shares[n], {"lane": [1, 2]}) for n in ds.data_vars}
    return ds.assign({n: v.assign_attrs(ds[n].attrs) for n, v in lanes.items()})


def reordered(dim, order):
    def convert(ds, knob):
        return ds.isel({dim: order(ds.sizes[dim])}) if dim in ds.dims else ds

    return convert


CUTS = {
    "none": lambda ds: ds,
    "step": lambda ds: ds.thin(2),
    "part": lambda ds: ds.isel(time=slice(2, None)),
    "coarsen": lambda ds: ds.coarsen(time=2).mean(),
    "where": lambda ds: ds.where(ds.time < ds.time[-3], drop=True),
}
DISGUISES = {
    "transpose": lambda ds, k: ds.transpose(*list(ds.density.dims)[::-1]),
    "reverse x": reordered("x", lambda size: np.arange(size)[::-1]),
    "shuffle x": reordered("x", lambda size: np.arange(size) * 7 % size),
    "reverse time": reordered("time", lambda size: np.arange(size)[::-1]),
    "chunk": lambda ds, k: ds.chunk(time=12),
    "file": lambda ds, k: through_a_file(ds, xr.open_dataset),
    "lanes": in_lanes,
    "x units": relabelled("x", ("km", 1000), ("ft", 0.3048), ("miles", 1609.344)),
    "time units": relabelled("time", ("min", 60), ("seconds SINCE 1970-01-01", 1)),
    "density units": relabelled("density", ("veh/mi", 1 / 1.609344), ("m-1", 1000)),
    "speed units": relabelled("speed_x", ("mph", 1.609344), ("m/s", 3.6)),
    "flow units": relabelled("flow_x", ("veh/5min", 12), ("veh/s", 3600)),
    "dates": as_times(MORNING),
    "durations": as_times(np.timedelta64(0, "s")),
}
UNCLEAR_DISGUISES = {
    "unknown unit": lambda ds, k: ds.assign(
        density=(ds.density * 0.2).assign_attrs(units="veh/furlong")
    ),
    "time as text": lambda ds, k: ds.assign_coords(
        time=[f"step {n}" for n in range(ds.sizes["time"])]
    ),
}


def first(ds):
    return ds.isel(time=int(ds.time.argmin()))


def simulated(ds):
    if "lane" in ds.dims:  # To simulate it is a batch.
        ds = ds.drop_vars("speed_x").sum("lane", keep_attrs=True)
    return first(ds).traffic.simulate(MODEL, 30).density


def travel_times(ds):
    if "lane" not in ds.dims:
        return ds.traffic.travel_time(x=(50, 400)).instant_x
    # Lane 2 drives at 0.8 times the road's speed.
    return 0.8 * ds.traffic.travel_time(x=(50, 400)).instant_x.sel(lane=2)


def smoothed(ds):
    lane, scale = ({"lane": 2}, 0.75) if "lane" in ds.dims else ({}, 1)
    field = ds.sel(lane).traffic.adaptive_smoothing(dx=50, dt=30, crossover=500)
    return field.density / scale


def lane_shares(ds):
    with warnings.catch_warnings(action="ignore"):  # Nothing mixes in these lanes.
        choice = in_lanes(ds, 0).traffic.lane_choice()
    return np.r_[choice.shares, choice.speed_ratios]


def last_frame(ds):
    movie = ds.traffic.animate()
    movie._func(ds.sizes["time"] - 1)
    return drawn(movie._fig)


def inner_run(boundary="open"):
    state = (
        plain_field()
        .isel(time=4, x=slice(3, 18))
        .assign_attrs(time_origin=str(MORNING))
    )
    return state.traffic.simulate(MODEL, 60, every=20, boundary=boundary)


OF_FIELDS = {
    "diagram": lambda ds: ds.traffic.diagram(window=40, dx=200),
    "simulate": simulated,
    "simulate, as boundary": lambda ds: inner_run(txr.Boundary(ds, ds)).density,
    "model": lambda ds: first(ds).traffic.simulate(MODEL, 1).traffic.model == MODEL,
    "error": lambda ds: ds.traffic.error(plain_field().assign_attrs(ds.attrs) * 1.1),
    "error, as truth": lambda ds: inner_run().traffic.error(ds, variable="speed_x"),
    "observed": lambda ds: inner_run().traffic.observed(ds),
    "travel_time": travel_times,
    "adaptive_smoothing": smoothed,
    "calibrate": lambda ds: (
        ds.traffic.calibrate(MODEL, iterations=1).fit.forecast_error
    ),
    "plot": lambda ds: drawn(ds.traffic.plot(variable="speed_x")),
    "animate": last_frame,
    "by_lane": lambda ds: in_lanes(ds, 0).traffic.by_lane(),
    "lane_choice": lane_shares,
}
OF_DIAGRAMS = {
    "fit": lambda ds: ds.traffic.fit(lanes=3, closure=txr.Triangular).flux_x.capacity,
    "plot, of a diagram": lambda ds: drawn(ds.traffic.plot()),
}


@pytest.mark.parametrize("method", OF_FIELDS | OF_DIAGRAMS)
def test_a_field_or_diagram_in_disguise_answers_as_the_plain_one_does(method):
    whole = plain_field() if method in OF_FIELDS else plain_diagram()
    call = (OF_FIELDS | OF_DIAGRAMS)[method]
    answers = {}

    @settings(max_examples=5 if method[:4] in ("cali", "plot", "anim") else 20)
    @given(st.sampled_from(list(CUTS)), chains(DISGUISES, UNCLEAR_DISGUISES))
    def check(cut, chain):
        ds = CUTS[cut](whole)
        if cut not in answers:
            answers[cut] = call(ds)
        for name, knob in chain:
            ds = (DISGUISES | UNCLEAR_DISGUISES)[name](ds, knob)
        with refusal_allowed(chain, UNCLEAR_DISGUISES):
            assert_same(call(ds), answers[cut])

    check()


def test_every_method_of_the_accessor_is_covered():
    public = {name for name in vars(txr.TrafficAccessor) if not name.startswith("_")}
    cases = BY_VEHICLE | BY_STAY | OF_FIELDS | OF_DIAGRAMS
    assert public == {name.split(",")[0] for name in cases} | COVERED_ELSEWHERE
