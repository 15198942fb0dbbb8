"""Errors and costs of corridor forecasts: the tables in docs/corridors.md.

    python benchmarks/corridors.py FOLDER

FOLDER is that of estimates.py. The cases that run.py takes are on synthetic data.
"""

import multiprocessing
import resource
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from estimates import radars, timed

import trafficxr as txr
from trafficxr.corridors.trips import measured_trips


def synthetic(days, copies=1):
    """The sample's mornings over and over, on `copies` of its road in a row."""
    sample = txr.load_sample("detectors")[["speed_x", "flow_x"]].drop_vars("station")
    roads = [sample.assign_coords(x=sample.x + 6400 * k) for k in range(copies)]
    ds = xr.concat(roads, "x").isel(day=np.arange(days) % sample.sizes["day"])
    return ds.assign_coords(day=pd.bdate_range("2025-03-03", periods=days))


def learn(history):
    return timed(lambda: history.traffic.corridor(quiet=True))


def all_day(days, corridor, every=150):
    starts = np.arange(days.time[0] + 1200, days.time[-1], every)
    return timed(lambda: txr.compute(days.traffic.forecast(corridor, starts=starts)))


def alone(work, *arguments):
    """The result of work in a fresh process, and that process's peak memory in GB."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_with_memory, (work, *arguments))


def _with_memory(work, *arguments):
    result = work(*arguments)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def corridor_scaling():
    def seconds(days, copies):
        history = synthetic(days, copies)
        learning, corridor = learn(history)
        return np.array([learning, all_day(history, corridor, 120)[0]])

    seconds(1, 1)
    one = seconds(4, 1)
    for size, scaled in (((40, 1), "days"), ((4, 10), "stations")):
        for what, ten, base in zip(
            ("corridor", "forecast"), seconds(*size), one, strict=True
        ):
            note = f"{ten:.1f} s against {base:.1f} s"
            yield f"{what}: cost of ten times the {scaled}", ten / base, "≤ 12", note


def _from_disk(pattern):
    with xr.open_mfdataset(pattern) as history:
        seconds, corridor = learn(history)
        ahead = history.traffic.forecast(corridor, starts="07:00", horizons=900)
        return seconds, timed(ahead.travel_time.mean().compute)[0], history.nbytes / 1e9


def corridor_year():
    """Daily files of 48 stations that report every 30 s for 12 hours."""
    found = {}
    days = synthetic(5, 4).isel(time=np.arange(1440) // 2 % 150)
    days = days.assign_coords(time=6 * 3600 + 30.0 * np.arange(1440))
    days = days + np.random.default_rng(0).uniform(0, 1, days.speed_x.shape)
    with tempfile.TemporaryDirectory() as folder:
        for k, date in enumerate(pd.date_range("2025-01-01", periods=365)):
            one = days.isel(day=[k % 5]).assign_coords(day=[date]).drop_attrs()
            one.to_netcdf(f"{folder}/{k:03}.nc")
        for count, pattern in ((30, "0[0-2]?"), (365, "*")):
            found[count] = alone(_from_disk, f"{folder}/{pattern}.nc")
    (learning, forecasting, size), memory = found[365]
    note = (
        f"{memory:.2f} GB for {size:.1f} GB of data; learned in {learning:.0f} s, "
        f"forecast in {forecasting:.0f} s"
    )
    yield (
        "corridor: memory of a year beside a month",
        memory / found[30][1],
        "≤ 1.5",
        note,
    )


CASES = [corridor_scaling, corridor_year]


def other_coverages(days, corridor):
    """The shares of flows and of travel times that are within their intervals."""
    every = max(round(150 / float(days.time[1] - days.time[0])), 1)
    starts = days.time[days.time >= days.time[0] + 1200][::every]
    ahead = days.traffic.forecast(corridor, starts=starts, horizons=[300, 900])
    flow, speed = days.flow_x, days.speed_x
    if "lane" in days.dims:
        flow = flow.sum("lane", skipna=False)
        speed = flow / (days.flow_x / speed).sum("lane")
    speed = speed.interpolate_na("time")
    trips = [
        measured_trips(days.x.values, days.time.values, day, starts.values)
        for day in speed.values
    ]
    later = flow.reindex(time=np.unique(ahead.time)).sel(time=ahead.time)
    for name, truth in (
        ("flow_x", later),
        ("travel_time", ahead.travel_time.copy(data=trips)),
    ):
        inside = (ahead[f"{name}_low"] <= truth) & (truth <= ahead[f"{name}_high"])
        error = np.sqrt(((ahead[name] - truth) ** 2).mean())
        print(
            f"{name}: error {error:.0f} of {truth.mean():.0f}, "
            f"covered {inside.sum() / truth.count():.1%}"
        )


def score(title, days, learned, horizons):
    corridor = learn(days.isel(day=slice(learned)))[1]
    later = days.isel(day=slice(learned, None))
    scores = later.traffic.validate(corridor, horizons=horizons)
    table = scores.rmse.to_pandas()
    best = table.drop(["corridor", "physics"]).min()
    table.loc["% below the best baseline"] = 100 - 100 * table.loc["corridor"] / best
    physics = table.loc["physics"] / table.loc["persistence"]
    table.loc["physics, % below persistence"] = 100 - 100 * physics
    table.loc["% covered"] = 100 * scores.coverage.values
    table.loc["physics, % covered"] = 100 * scores.physics_coverage.values
    print(f"\n{title}", corridor.traffic.summary(), table.round(2), sep="\n")
    other_coverages(later, corridor)


def _costs(folder):
    days = radars(folder)
    learning, corridor = learn(days)
    return learning, all_day(days.isel(day=[-1]), corridor)[0]


def main(folder):
    warnings.simplefilter("ignore", txr.TrafficWarning)
    for order in ([0, 1, 2], [0, 2, 1], [1, 2, 0]):
        days = radars(folder).isel(day=order)
        score(
            f"I-24, {days.day.dt.day[-1].item()} July",
            days,
            2,
            [60, 120, 300, 600, 900],
        )
    score("I-405", txr.read_detectors(folder / "i405"), 5, [300, 900, 1800])
    (learning, forecasting), memory = alone(_costs, folder)
    print(
        f"\nThree days of I-24 are learned in {learning:.0f} s, in {memory:.2f} GB. "
        f"A day's forecasts take {forecasting:.0f} s."
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
