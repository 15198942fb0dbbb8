"""Lane choice against real lanes and against SUMO: the tables in docs/accuracy.md.

TRAFFICXR_REAL_DATA=... python benchmarks/lane_accuracy.py
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import trafficxr as txr

HORIZONS = [10, 20, 30, 60]
US101 = txr.SmoothTriangular(1243.3, 22.83, 0.2222, 666.7)

LENGTH, WORKS, WARM_UP = 4000, (2500, 3000), 300
#: 1000, 300 and 100 m before the closure, and 300 m after it.
PLACES = [1500, 2200, 2400, 3300]


def us101_errors(lanes, kinds=(txr.LWR, txr.ARZ)):
    """Relative L1 errors by lane, fitted on 15 minutes and scored on the rest."""
    is_early = lanes.time < lanes.time[0] + 900
    early, late = lanes.sel(time=is_early), lanes.sel(time=~is_early)
    starts = late.sel(time=slice(None, late.time[-1] - 60)).isel(time=slice(0, None, 2))
    choice = early.traffic.lane_choice()
    shares = early.density.sum("time") / early.density.sum(["time", "lane"])

    def forecast(field, model):
        return field.traffic.simulate(model, 60, every=10).density.sel(lead=HORIZONS)

    forecasts = {
        "1D times shares": forecast(starts.sum("lane"), txr.LWR(US101)) * shares,
        **{kind.__name__: forecast(starts, kind(US101, choice)) for kind in kinds},
    }
    real = lanes.density.sel(time=forecasts["LWR"].time.variable).drop_vars("time")
    cells = ["x", "lane"]
    return {
        name: (abs(density - real).sum(cells) / real.sum(cells)).mean("start").values
        for name, density in forecasts.items()
    }


def sumo_road(folder, demand, side, seed=1, duration=1500):
    """Synthetic trajectories on three lanes, of which that at `side` may be closed."""
    import sumo

    closed = {"right": 0, "left": 2, None: None}[side]
    barred = "" if side is None else f'<lane index="{closed}" disallow="all"/>'
    nodes = (
        f'<node id="{k}" x="{x}" y="0"/>' for k, x in enumerate([0, *WORKS, LENGTH])
    )
    edges = (
        f'<edge id="e{k}" from="{k}" to="{k + 1}" numLanes="3" speed="30">'
        f"{barred * (k == 1)}</edge>"
        for k in range(3)
    )
    links = (
        f'<connection from="e{k}" to="e{k + 1}" fromLane="{lane}" toLane="{lane}"/>'
        for k in range(2)
        for lane in range(3)
        if lane != closed
    )
    routes = f"""<vTypeDistribution id="mix"><vType id="car" probability="0.9"/>
        <vType id="truck" vClass="truck" maxSpeed="24" probability="0.1"/>
        </vTypeDistribution><route id="all" edges="e0 e1 e2"/>
        <flow id="f" type="mix" route="all" end="{duration}" departLane="free"
        departSpeed="max" period="exp({demand / 3600})"/>"""
    files = {"nodes": nodes, "edges": edges, "connections": links, "routes": routes}
    for name, parts in files.items():
        Path(folder, f"{name}.xml").write_text(f"<{name}>{''.join(parts)}</{name}>")
    for command in (
        "netconvert -n nodes.xml -e edges.xml -x connections.xml --no-internal-links",
        f"sumo -n net.net.xml -r routes.xml -e {duration} --seed {seed} "
        f"--fcd-output fcd.xml --device.fcd.begin {WARM_UP}",
    ):
        program, *options = command.split()
        call = [Path(sumo.SUMO_HOME, "bin", program), *options]
        subprocess.run(call, cwd=folder, check=True, capture_output=True)
    return txr.read_trajectories(
        Path(folder, "fcd.xml"), lengths={"car": 5, "truck": 7.1}
    )


def counted_shares(traj):
    """Over (place, lane from the left), from the samples within 25 m."""
    lane = traj.lane.values.astype(int)
    near = (np.abs(traj.x.values - place) < 25 for place in PLACES)
    counts = np.array([np.bincount(lane[each], minlength=3)[::-1] for each in near])
    return counts / counts.sum(axis=1, keepdims=True)


def simulated_shares(choice, demand, side):
    x = np.arange(10.0, LENGTH, 20)
    empty = xr.Dataset({"density": (("x", "lane"), np.zeros((x.size, 3)))}, {"x": x})
    run = empty.traffic.simulate(
        txr.LWR(txr.Triangular(100, 20, 400), choice),
        600,
        boundary=txr.Inflow(demand),
        road=txr.LaneClosure(WORKS, lanes=3, side=side),
    )
    density = run.density.isel(time=-1).interp(x=PLACES)
    return (density / density.sum("lane")).values


def main():
    if folder := os.environ.get("TRAFFICXR_REAL_DATA"):
        errors = us101_errors(xr.load_dataset(Path(folder, "us101-lanes", "lanes.nc")))
        for name, error in errors.items():
            gain = 100 * (1 - error / errors["1D times shares"])
            print(f"US-101, {name:<16}", error.round(3), gain.round(1), "% less")
    else:
        print("SKIPPED US-101: set TRAFFICXR_REAL_DATA.")
    with tempfile.TemporaryDirectory() as folder:
        for side in ("right", "left"):
            for known, asked in ((2000, 3000), (3000, 2000)):
                real = counted_shares(sumo_road(folder, asked, side, seed=2))
                for name, closed in (("the closure", side), ("the open road", None)):
                    choice = sumo_road(folder, known, closed).traffic.lane_choice()
                    miss = abs(simulated_shares(choice, asked, side) - real).max(axis=1)
                    what = f"{side} lane at {asked}, fitted on {name} at {known} veh/h"
                    print(f"SUMO, {what:<58}", miss.round(3))


if __name__ == "__main__":
    main()
