"""Queue length, delay and throughput of a run."""

import numpy as np
import xarray as xr

from trafficxr import checks, schema
from trafficxr.errors import InputError
from trafficxr.fields.grid import Grid
from trafficxr.fields.merging import along_road
from trafficxr.simulation.result import recorded_model
from trafficxr.units import HOUR, KM_PER_H, PER_KM
from trafficxr.validation.error import closure_speed


def congestion(run: xr.Dataset, *, slower_than: float | None = None) -> xr.Dataset:
    """Queue length, total delay and throughput over time.

    Delay is the time spent on the road and waiting to enter it, less the time that the
    same distance takes at the free speed. It is summed between the saved times, so save
    often enough to see the number of vehicles change.

    Parameters
    ----------
    slower_than
        Traffic below this speed is a queue, in km/h. By default half the free speed, or
        90 % of the speed at capacity if that is less.

    Returns
    -------
    xarray.Dataset
        ``queue_length`` in m, ``delay`` in vehicle hours so far, and ``throughput`` in
        veh/h: the flow out of the road's end since the saved time before.

    Examples
    --------
    >>> x = np.arange(5.0, 2000, 10)
    >>> empty = xr.Dataset({"density": ("x", 0 * x)}, {"x": x})
    >>> run = empty.traffic.simulate(
    ...     txr.LWR(txr.Triangular(100, 25, 400)),
    ...     duration=600,
    ...     every=10,
    ...     boundary=txr.Inflow(6000),
    ...     road=txr.LaneClosure(x=(1500, 2000), lanes=4, closed=2),
    ... )
    >>> round(run.traffic.congestion().throughput[-1].item())
    4000
    """
    closure, grid = recorded_model(run).flux_x, Grid.of(run)
    clock = "lead" if "lead" in run.dims else "time"
    if run.sizes.get(clock, 0) < 3:
        raise InputError("congestion needs the run's course: simulate with every=.")
    if slower_than is None:
        at_capacity = closure.speed(np.minimum(closure.critical_density, 1e9))
        threshold = np.minimum(closure.free_speed / 2, 0.9 * at_capacity)
    else:
        threshold = checks.positive("slower_than", slower_than)
    road = along_road(
        run if "speed_x" in run else run.assign(speed_x=closure_speed(run))
    )
    queued = (road["speed_x"] < threshold) & (road["density"] > 1e-3)

    through, present = run["vehicles_out"], run["vehicles_on_road"]
    # The distance driven is how far the vehicles are now, less where they joined.
    driven = (road["density"] * (run["x"] - grid.entrance)).sum("x") * grid.dx * PER_KM
    if "vehicles_joined" in run:
        joined = run["vehicles_joined"]
        through = through + joined.clip(max=0).sum("ramp")
        driven = driven - (joined * (run["ramp_x"] - grid.entrance)).sum("ramp")
        present = present + run["vehicles_waiting"]
    driven = driven + through * (grid.exit - grid.entrance)
    driven = driven - driven.isel({clock: 0}, drop=True)
    interval = (run["lead"] - run["lead"].shift({clock: 1})).fillna(0)
    spent = ((present + present.shift({clock: 1}, fill_value=0)) / 2 * interval).cumsum(
        clock
    )
    flow = (through - through.shift({clock: 1})) / interval.where(interval > 0) * HOUR
    results = {
        "queue_length": (queued.sum("x") * grid.dx, "m", "queue length"),
        "delay": (
            (spent - driven / (closure.free_speed * KM_PER_H)) / HOUR,
            "h",
            "total delay",
        ),
        "throughput": (
            flow.fillna(flow.isel({clock: 1}, drop=True)),
            "h-1",
            "throughput",
        ),
    }
    return xr.Dataset(
        {
            name: (values.dims, values.data, schema.labels(units, long_name))
            for name, (values, units, long_name) in results.items()
        },
        run["vehicles_out"].coords,
        schema.summary_attrs("Congestion"),
    )
