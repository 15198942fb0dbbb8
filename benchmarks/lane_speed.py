"""What a `LaneChoice` costs beside the paper's lateral flux."""

from functools import partial

import numpy as np
import xarray as xr
from problems import platoons, side_by_side

import trafficxr as txr

CHOICE = txr.LaneChoice([0.40, 0.35, 0.25], 30)


def motorway(rows, length=10_000, dx=20.0):
    """Three lanes with waves of free and congested traffic."""
    x, y = np.arange(dx / 2, length, dx), (np.arange(rows) + 0.5) * 10.8 / rows
    density = (5 + 3 * np.sin(x / 300))[:, None] * np.ones(rows)
    return xr.Dataset({"density": (("x", "y"), density)}, {"x": x, "y": y})


def ratio(field, kind, duration, choice=CHOICE, along=txr.A3.flux_x, **options):
    runs = (
        partial(
            field.traffic.simulate, kind(along, across), duration, threads=1, **options
        )
        for across in (choice, txr.A3.flux_y)
    )
    ours, papers = side_by_side(*runs)
    return ours / papers, "≤ 1.5", f"{1e3 * ours:.1f} and {1e3 * papers:.1f} ms"


def lane_choice():
    fed = {"boundary": txr.Inflow(3000)}
    work_zone = fed | {"road": txr.LaneClosure((7000, 7500), lanes=3)}
    for kind in (txr.LWR, txr.NonlocalLWR, txr.ARZ):
        for name, field, duration, options in (
            ("2 s, 160 × 24", platoons(160), 2, {}),
            ("2 s, 4000 × 24", platoons(4000), 2, {}),
            ("10 min, 500 × 3", motorway(3), 600, {}),
            ("10 min, 500 × 24", motorway(24), 600, {}),
            ("the same with an Inflow", motorway(24), 600, fed),
            ("work zone, 500 × 3", motorway(3), 600, work_zone),
        ):
            what = f"LaneChoice, {kind.__name__}, {name}"
            yield what, *ratio(field, kind, duration, **options)


def lane_choice_curves():
    for along in (txr.Triangular(110, 18, 400), txr.Greenshields(110, 400)):
        for name, field, duration, options in (
            ("2 s, 4000 × 24", platoons(4000), 2, {}),
            ("10 min, 500 × 24", motorway(24), 600, {}),
            ("Inflow, 500 × 3", motorway(3), 600, {"boundary": txr.Inflow(3000)}),
        ):
            what = f"LaneChoice, LWR, {type(along).__name__}, {name}"
            yield what, *ratio(field, txr.LWR, duration, along=along, **options)


def fitted_lane_choice():
    shares = xr.DataArray([[0.3, 0.4], [0.33, 0.35], [0.37, 0.25]], dims=["lane", "k"])
    over_density = shares.rename(k="density").assign_coords(density=[20, 60])
    over_x = shares.rename(k="x").assign_coords(x=[2000, 4000])
    for name, choice in (
        ("an incentive", txr.LaneChoice(CHOICE.shares, incentive=0.05)),
        ("shares over density", txr.LaneChoice(over_density)),
        ("shares over x", txr.LaneChoice(over_x)),
        ("a step of shares", txr.LaneChoice(over_x.assign_coords(x=[2000, 2050]))),
    ):
        what = f"LaneChoice with {name}, LWR, 500 × 3"
        yield what, *ratio(motorway(3), txr.LWR, 600, choice)


CASES = [lane_choice, lane_choice_curves, fitted_lane_choice]
