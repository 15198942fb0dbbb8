"""Parts of the real data. benchmarks/estimates.py scores the whole."""

import numpy as np
import xarray as xr

import trafficxr as txr


def scores(field, truth):
    miss = abs(field.speed_x - truth.speed_x)
    covered = (miss <= 1.645 * field.speed_x_std).sum() / miss.count()
    return np.sqrt((miss**2).mean()), covered


def test_probes_beat_the_published_gaussian_process(real_data):
    seen, truth = (
        xr.load_dataset(real_data / "us101-probes" / name)
        for name in ("seen-05.nc", "truth.nc")
    )
    error, covered = scores(seen.traffic.estimate(x=truth.x[::4]), truth)
    assert error < 6.74
    assert 0.85 < covered < 0.95


def test_radars_beat_the_published_smoothing(real_data):
    truth = xr.load_dataset(real_data / "i24" / "camera" / "2024-07-09.nc")
    truth = truth.isel(time=slice(None, None, 19), x=slice(None, None, 7))
    radars = txr.read_detectors(
        real_data / "i24" / "radar" / "2024-07-09.csv.gz", timezone="America/Chicago"
    )
    near = radars[["speed_x"]].sel(x=slice(-102_500, -93_000))
    field = near.traffic.estimate(x=truth.x, time=truth.time)
    error, covered = scores(field, truth)
    assert error < 10.49
    assert 0.85 < covered < 0.95
