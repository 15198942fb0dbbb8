"""Forecast errors on real US-101 data: the table in docs/accuracy.md.

    python benchmarks/accuracy.py FOLDER

FOLDER holds ``us101-clips/clip*.csv`` and ``us101-field/field.csv``, which derive from
the NGSIM vehicle trajectories (U.S. Department of Transportation, 2016).
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import trafficxr as txr

HORIZONS = [0.5, 1, 2]
BETWEEN_RAMPS = slice(25, 66)


def measured_field(folder):
    return txr.read_field(folder / "us101-field" / "field.csv")


def fitted_closure(field):
    return field.traffic.diagram(window=60, dx=80).traffic.fit(lanes=5).flux_x


def clips(folder):
    """Alternate clips: the half that ARZ's defaults were chosen on, and the other."""
    paths = sorted((folder / "us101-clips").glob("clip*.csv"))
    recordings = [txr.read_trajectories(path) for path in paths]
    return recordings[::2], recordings[1::2]


def forecast_errors(recordings, models):
    """Mean over the clips of the mean over starts at 1, 2, ... 5 s."""
    means = []
    for traj in recordings:
        last = float(traj.time.max()) - max(HORIZONS)
        starts = [start for start in range(1, 6) if start <= last]
        scores = traj.traffic.validate(models, starts=starts, horizons=HORIZONS)
        means.append(scores.relative_l1.mean("start"))
    return xr.concat(means, "clip").mean("clip")


def three_detectors(road, models):
    """Calibrate on the first 15 minutes, and predict the interior in the last 30."""
    early, late = road.sel(time=slice(0, 900)), road.sel(time=slice(900, None))
    ends, interior = late.isel(x=[0, -1]), late.isel(x=slice(1, -1))
    forecasts = {
        "linear interpolation": ends.interp(x=interior.x),
        "adaptive smoothing": ends.traffic.adaptive_smoothing(
            x=interior.x, tau=5, jam_wave=-18
        ),
        "estimate": ends.traffic.estimate(x=interior.x),
    }
    leads = late.time.values - late.time.values[0]
    for name, model in models(fitted_closure(early), early).items():
        forecasts[name] = interior.isel(time=0).traffic.simulate(
            model, leads[-1], every=leads, boundary=ends
        )

    def overall(forecast, variable):
        errors = forecast.traffic.error(interior, variable=variable)
        return float(errors.weighted(interior[variable].sum("x")).mean())

    return pd.DataFrame(
        {
            v: {n: overall(f, v) for n, f in forecasts.items()}
            for v in ("density", "speed_x")
        }
    )


def detector_models(closure, early):
    return {
        "LWR, calibrated": early.traffic.calibrate(txr.LWR(closure)),
        "ARZ, classical": txr.ARZ.classical(closure),
        "ARZ, defaults": txr.ARZ(closure),
        "ARZ, calibrated": early.traffic.calibrate(txr.ARZ(closure)),
    }


def main(folder):
    warnings.simplefilter("ignore", txr.TrafficWarning)
    field = measured_field(folder)
    closure = fitted_closure(field)
    models = [model(closure) for model in (txr.LWR, txr.NonlocalLWR, txr.ARZ)]
    for half, recordings in zip(("chosen on", "held out"), clips(folder), strict=True):
        errors = forecast_errors(recordings, models)
        best = errors.sel(model=["constant velocity", "constant velocity along x"])
        gain = 100 * (1 - errors.sel(model="ARZ") / best.min("model"))
        print(f"\nClips {half}:\n{errors.to_pandas().round(3)}")
        print("ARZ below the better constant velocity, in %:", np.round(gain.values, 1))
    scores = three_detectors(field.isel(x=BETWEEN_RAMPS), detector_models)
    print(f"\nThree detectors:\n{scores.round(3)}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
