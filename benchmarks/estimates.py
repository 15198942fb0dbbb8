"""Errors and costs of estimates between detectors: the tables in docs/estimates.md.

    python benchmarks/estimates.py FOLDER

FOLDER holds ``i24/radar`` and ``i24/camera`` (J. Ji and colleagues, Vanderbilt),
``i405`` (Caltrans PeMS) and ``us101-probes`` (F. Wu and colleagues, from NGSIM). The
timings, which run.py takes, are on synthetic data, and need the git history.
"""

import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from problems import best_time

import trafficxr as txr

#: Ji et al. (arXiv 2602.02072) calibrated these on the cameras.
PUBLISHED = {
    "sigma": 161,
    "tau": 6.73,
    "jam_wave": -19.7,
    "free_wave": 81.1,
    "crossover": 76.8,
    "transition": 16.3,
}
SLOW_SMOOTHING = "2c84d9e:trafficxr/fields/adaptive_smoothing.py"


def waves(time, x, days=None):
    """Synthetic stop-and-go speeds with noise."""
    phase = time[:, None] + x / 5
    speed = 45 + 20 * np.sin(phase / 40) * np.cos(x / 3000) + 12 * np.sin(phase / 170)
    speed = speed + np.random.default_rng(0).normal(0, 2, (days or 1, *speed.shape))
    ds = xr.Dataset({"speed_x": (("day", "time", "x"), speed)}, {"time": time, "x": x})
    return ds if days else ds.squeeze("day")


def smoothing():
    """On a grid of the size of US-101's, with 12 % of the cells seen along tracks."""
    field = waves(np.arange(2.5, 2500, 5), np.arange(1.5, 600, 3))
    vehicle = ((field.time - field.x / 10) // 5).astype(int)
    seen = np.random.default_rng(0).random(600) < 0.12
    probes = field.assign(density=field.speed_x * 0 + 30).where(
        vehicle.copy(data=seen[vehicle])
    )
    yield "adaptive_smoothing, 500 × 200: times faster than 2c84d9e", *speed_up(probes)


def speed_up(probes):
    source = subprocess.check_output(
        ["git", "show", SLOW_SMOOTHING], cwd=Path(__file__).parent, encoding="utf-8"
    )
    slow = {}
    exec(source, slow)
    grid = {"dx": 3, "dt": 5, "x": (0, 600), "time": (0, 2500)}
    before, expected = timed(lambda: slow["adaptive_smoothing"](probes, **grid))
    now = best_time(lambda: probes.traffic.adaptive_smoothing(**grid))
    xr.testing.assert_allclose(
        probes.traffic.adaptive_smoothing(**grid), expected, 1e-9
    )
    return before / now, "≥ 20", f"{now:.3f} s against {before:.1f} s"


def estimate_scaling():
    """Four hours at 40 stations are enough for tuning to take its full sample."""

    def seconds(days, stations):
        data = waves(np.arange(15, 14400, 30.0), 500.0 * np.arange(stations), days)
        return timed(lambda: data.traffic.estimate(dx=100))[0]

    seconds(1, 2)
    one = seconds(1, 40)
    for what, size in (("days", (10, 40)), ("stations", (1, 400))):
        ten = seconds(*size)
        note = f"{ten:.1f} s against {one:.1f} s"
        yield f"estimate: cost of ten times the {what}", ten / one, "≤ 12", note


CASES = [smoothing, estimate_scaling]


def timed(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def error(field, truth, name="speed_x"):
    """The root mean square, wherever there is a truth."""
    return float(np.sqrt(((field[name] - truth[name]) ** 2).mean()))


def coverage(field, truth, name="speed_x"):
    """The share of the truth within the 90 % interval."""
    miss = abs(field[name] - truth[name])
    return float((miss <= 1.645 * field[f"{name}_std"]).sum() / miss.count())


def radars(folder, pattern="*"):
    files = sorted((folder / "i24" / "radar").glob(f"{pattern}.csv.gz"))
    return txr.read_detectors(files, timezone="America/Chicago")


def left_out(detectors):
    """Every third inner station is left out in turn: both methods, and the truth."""
    parts = []
    for first in (1, 2, 3):
        truth = detectors.isel(x=slice(first, -1, 3))
        rest = detectors.drop_sel(x=truth.x)
        smoothed = rest[["speed_x"]].traffic.adaptive_smoothing(x=truth.x)
        field = rest.traffic.estimate(x=truth.x)
        parts.append(
            [field[["speed_x", "speed_x_std", "flow_x", "flow_x_std"]], smoothed]
        )
    truth = detectors[["speed_x", "flow_x"]].where(detectors.get("observed", 1) == 1)
    return *(xr.concat(each, "x") for each in zip(*parts, strict=True)), truth


def report(case, field, smoothed, truth, note=""):
    errors = f"{error(field, truth):9.2f}{error(smoothed, truth):10.2f}"
    print(f"{case:<28}{errors}{coverage(field, truth):10.1%}  {note}", flush=True)


def main(folder):
    warnings.simplefilter("ignore", txr.TrafficWarning)
    print(f"{'speed, km/h':<28}{'estimate':>9}{'smoothing':>10}{'covered':>10}")
    for path in sorted((folder / "i24" / "camera").glob("*.nc")):
        truth, day = xr.load_dataset(path), radars(folder, path.stem)
        grid = {"x": truth.x, "time": truth.time}
        seconds, field = timed(lambda: day.traffic.estimate(**grid))  # noqa: B023
        smoothed = day[["speed_x"]].traffic.adaptive_smoothing(**grid, **PUBLISHED)
        report(f"I-24 cameras, {path.stem}", field, smoothed, truth, f"{seconds:.0f} s")

    truth = xr.load_dataset(folder / "us101-probes" / "truth.nc")
    for path in sorted((folder / "us101-probes").glob("seen-*.nc")):
        seen = xr.load_dataset(path)
        seconds, field = timed(seen.traffic.estimate)
        smoothed = seen.fillna(seen.traffic.adaptive_smoothing())
        unseen = coverage(field, truth.where(seen.speed_x.isnull()))
        note = f"{seconds:.0f} s, unseen cells covered {unseen:.1%}"
        report(f"US-101, {path.stem}", field, smoothed, truth, note)

    pems = txr.read_detectors(sorted((folder / "i405").glob("[SF]*.xlsx")))
    for road, detectors in (("I-24", radars(folder)), ("I-405", pems)):
        field, smoothed, truth = left_out(detectors)
        flow = error(field, truth, "flow_x"), coverage(field, truth, "flow_x")
        note = "flow {:.0f} veh/h, covered {:.1%}".format(*flow)
        report(f"{road}, stations left out", field, smoothed, truth, note)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
