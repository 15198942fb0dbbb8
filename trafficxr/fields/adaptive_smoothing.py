"""A full field from a few detectors, by Treiber and Helbing's adaptive smoothing."""

import numpy as np
import xarray as xr

from trafficxr import checks, schema, units
from trafficxr.border.fields import warn_of_stale_speeds
from trafficxr.errors import InputError
from trafficxr.fields.even_grid import Axis, check_size
from trafficxr.trajectories.section import Bounds


def adaptive_smoothing(
    detectors: xr.Dataset,
    *,
    dx: float,
    dt: float,
    sigma: float | None = None,
    tau: float | None = None,
    free_wave: float = 80.0,
    jam_wave: float = -15.0,
    crossover: float = 60.0,
    transition: float = 20.0,
    x: Bounds | None = None,
    time: Bounds | None = None,
) -> xr.Dataset:
    """Fill the road between detectors by smoothing along the traffic's waves.

    The data is averaged twice with the weight ``exp(−|Δx|/σ − |Δt − Δx/c|/τ)``:
    for waves that go downstream in free flow, and for waves that go upstream in a jam.
    The jam's average gets the share ½ [1 + tanh((crossover − v) / transition)], where
    v is the lower of the two averaged speeds (Treiber and Helbing, 2002). The averages
    use later measurements too, so this is a reconstruction and not a forecast.

    The Dataset needs ``density`` and ``speed_x`` on ``time`` and ``x``. Both may be
    uneven, and NaN marks a missing measurement.

    Parameters
    ----------
    dx, dt
        The size of the result's cells, in m and s.
    sigma, tau
        σ in m and τ in s. The defaults are half the usual distance between detectors
        and half the usual time between measurements.
    free_wave, jam_wave
        The two wave speeds c, in km/h.
    crossover, transition
        The speed between free flow and a jam, and the width of that change, in km/h.
    x, time
        ``(low, high)`` of the grid. The default is what the detectors span.

    Returns
    -------
    xarray.Dataset
        A field with ``density``, ``speed_x`` and their product ``flow_x``.

    Examples
    --------
    >>> field = txr.load_sample().traffic.edie(dx=10, dt=10)
    >>> detectors = field.isel(x=[2, 14, 26])
    >>> dict(detectors.traffic.adaptive_smoothing(dx=20, dt=60, time=(0, 600)).sizes)
    {'time': 10, 'x': 12}
    """
    times, places, density, speed = _measurements(detectors)
    axes = {
        "time": Axis(*_range("time", time, times), checks.positive("dt", dt)),
        "x": Axis(*_range("x", x, places), checks.positive("dx", dx)),
    }
    check_size(axes, arrays=16)
    sigma, tau = _width("sigma", sigma, places), _width("tau", tau, times)
    waves = checks.positive("free_wave", free_wave), _negative("jam_wave", jam_wave)
    crossover = checks.positive("crossover", crossover)
    transition = checks.positive("transition", transition)

    def average(values: np.ndarray, wave: float) -> np.ndarray:
        slowness = 1 / (wave * units.KM_PER_H)
        return _average(times, places, values, axes, slowness, sigma, tau)

    speeds = [average(speed, wave) for wave in waves]
    densities = [average(density, wave) for wave in waves]
    jammed = (1 + np.tanh((crossover - np.minimum(*speeds)) / transition)) / 2
    speed, density = ((1 - jammed) * a + jammed * b for a, b in (speeds, densities))
    data = {"density": density, "speed_x": speed, "flow_x": density * speed}
    return xr.Dataset(
        {n: (("time", "x"), values, schema.describe(n)) for n, values in data.items()},
        {name: axis.coordinate(name) for name, axis in axes.items()},
        schema.global_attrs("field", "Adaptively smoothed field", sigma=sigma, tau=tau),
    )


def _measurements(detectors: xr.Dataset) -> tuple[np.ndarray, ...]:
    for name in ("density", "speed_x"):
        if name not in detectors or set(detectors[name].dims) != {"time", "x"}:
            raise InputError(
                f"adaptive_smoothing needs {name} on time and x alone. Select one "
                "lane, or read the detectors with txr.read_field."
            )
    for name in ("time", "x"):
        values = detectors[name].values
        if name not in detectors.coords or not (
            values.dtype.kind in "fiu" and np.isfinite(values).all()
        ):
            raise InputError(f"The detectors need finite numbers as coordinate {name}.")
    warn_of_stale_speeds(detectors)
    ordered = detectors[["density", "speed_x"]].sortby(["time", "x"])
    times, places, density, speed = (
        ordered.transpose("x", "time")[name].values.astype(float)
        for name in ("time", "x", "density", "speed_x")
    )
    # An empty road has a density, but its speed of 0 was not measured.
    speed[density == 0] = np.nan
    for name, values in (("density", density), ("speed_x", speed)):
        if np.isinf(values).any() or np.isnan(values).all():
            raise InputError(
                f"{name} is infinite somewhere, or measured nowhere. Mark only the "
                "missing measurements with NaN."
            )
    if (density < 0).any():
        raise InputError("density is negative somewhere. Mark such values with NaN.")
    return times, places, density, speed


def _range(name: str, asked: Bounds | None, values: np.ndarray) -> Bounds:
    return (values[0], values[-1]) if asked is None else checks.interval(name, asked)


def _width(name: str, asked: float | None, values: np.ndarray) -> float:
    if asked is not None:
        return checks.positive(name, asked)
    steps = np.diff(np.unique(values))
    if not steps.size:
        raise InputError(f"With only one detector or one time, pass {name}=.")
    return float(np.median(steps)) / 2


def _negative(name: str, value: float) -> float:
    number = checks.numbers(name, value)
    if number.size > 1 or number[0] >= 0:
        raise InputError(f"{name} must be a negative number, not {value!r}.")
    return float(number[0])


def _average(
    times: np.ndarray,
    places: np.ndarray,
    values: np.ndarray,
    axes: dict[str, Axis],
    slowness: float,
    sigma: float,
    tau: float,
) -> np.ndarray:
    """The exact weighted mean, at a cost that does not grow with the number of times.

    An exponential weight factorises, so running sums over a detector's past and future
    serve every cell. They are kept as logarithms, which cannot underflow in an outage.
    """
    floor = np.nanmin(values)
    when = (axes["time"].centres[:, None] - times[0]) / tau
    shape = (when.size, int(axes["x"].count))
    top, sums = np.full(shape, -np.inf), np.zeros((2, *shape))
    for place, series in zip(places, values, strict=True):
        known = ~np.isnan(series)
        if not known.any():
            continue
        clock = (times[known] - times[0]) / tau
        with np.errstate(divide="ignore"):
            logs = np.log([np.ones(clock.size), series[known] - floor])
        nothing = np.full((2, 1), -np.inf)
        past = np.hstack([nothing, np.logaddexp.accumulate(logs + clock, axis=1)])
        future = np.logaddexp.accumulate((logs - clock)[:, ::-1], axis=1)[:, ::-1]
        future = np.hstack([future, nothing])
        away = axes["x"].centres - place
        at = when - away * slowness / tau
        split, fade = np.searchsorted(clock, at), np.abs(away) / sigma
        before, after = past[:, split] - at - fade, future[:, split] + at - fade
        higher = np.maximum(top, np.maximum(before[0], after[0]))
        sums *= np.exp(top - higher)
        sums += np.exp(before - higher) + np.exp(after - higher)
        top = higher
    return floor + sums[1] / sums[0]
