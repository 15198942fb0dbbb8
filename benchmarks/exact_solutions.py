"""Problems whose answers are known: error against time, orders, and a lane drop."""

from pathlib import Path

import numpy as np
import peers
import xarray as xr
from problems import best_time, relative_l1
from scipy.special import erf

import trafficxr as txr

SCHEMES = ("hancock", "paper", "godunov", "weno5")
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "error-against-time.png"
RING = txr.LWR(txr.Greenshields(108, 400))


def steepening_wave(cells, time):
    """Cell means of a sine wave on a ring of 1 km. It breaks after 10.6 s.

    By Hopf and Lax, the count of vehicles is an envelope over the characteristics.
    """
    edges, origin = (
        (np.arange(cells + 1) - 0.3) * 1000 / cells,
        np.linspace(-1500, 2500, 2_000_001),
    )
    phase = 2 * np.pi * origin / 1000
    density, count = (
        150 + 100 * np.sin(phase),
        150 * origin - 5e4 / np.pi * np.cos(phase),
    )
    position = origin + 30 * (1 - density / 200) * time
    count = count - 30 * density**2 / 400 * time
    rising = np.gradient(position) > 0
    counts = np.full(edges.size, -np.inf)
    for branch in np.split(np.arange(origin.size), np.flatnonzero(np.diff(rising)) + 1):
        if rising[branch[0]]:
            reached = np.interp(
                edges, position[branch], count[branch], -np.inf, -np.inf
            )
            counts = np.maximum(counts, reached)
    means = np.diff(counts) / np.diff(edges)
    return xr.Dataset({"density": ("x", means)}, {"x": (edges[1:] + edges[:-1]) / 2})


def error_against_time():
    from matplotlib.figure import Figure

    def ours(field, duration, scheme):
        def run():
            return field.traffic.simulate(
                RING, duration, scheme=scheme, boundary="periodic"
            )

        return run().density[-1].values, best_time(run, 3, 0.05)

    def theirs(field, duration, sharpclaw):
        runs = [
            peers.pyclaw(field, RING, duration, sharpclaw=sharpclaw) for _ in range(3)
        ]
        return min(runs, key=lambda run: run[1])

    solvers = {scheme: (ours, scheme) for scheme in SCHEMES}
    solvers |= {"PyClaw classic": (theirs, False), "PyClaw SharpClaw": (theirs, True)}
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    # After 40 s the shock stands at 300 m: at the same place in its cell on every grid.
    cases = {"Smooth, after 8 s": 8.0, "With a shock, after 40 s": 40.0}
    for ax, (title, duration) in zip(figure.subplots(1, 2), cases.items(), strict=True):
        sizes = 100 * 2 ** np.arange(7)
        problems = [[steepening_wave(n, t) for t in (0, duration)] for n in sizes]
        curves = {}
        for name, (solve, choice) in solvers.items():
            runs = [(solve(first, duration, choice), last) for first, last in problems]
            curves[name] = np.array(
                [
                    (1e3 * s, relative_l1(u, last.density.values))
                    for (u, s), last in runs
                ]
            ).T
            # The exact solution itself is only good to 1e-9.
            curves[name] = curves[name][:, curves[name][1] > 1e-8]
            ax.loglog(
                *curves[name], "s--" if solve is theirs else "o-", label=name, ms=4
            )
        ax.set(title=title, xlabel="run time (ms)", ylabel="relative L1 error")
        ax.grid(alpha=0.3)
        for own, peer in (("hancock", "PyClaw classic"), ("weno5", "PyClaw SharpClaw")):
            error = max(curves[name][1].min() for name in (own, peer))
            mine, other = (
                np.exp(np.interp(np.log(error), *np.log(curves[name])[::-1, ::-1]))
                for name in (own, peer)
            )
            yield (
                f"{title}: {own} beside {peer}",
                other / mine,
                "",
                f"at error {error:.0e}",
            )
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.savefig(FIGURE, dpi=110)


def orders():
    def gaussian(edges):
        return 0.2**0.5 * np.diff(erf(30**0.5 * edges)) * (np.pi / 120) ** 0.5

    def sines(edges):
        return -np.diff(np.cos(2 * np.pi * edges)) / (2 * np.pi)

    model = txr.LWR(txr.Linear(3.6), txr.Linear(3.6))
    for scheme in SCHEMES:
        for integral in (gaussian, sines):
            errors, sizes = [], (160, 320) if scheme == "weno5" else (320, 640)
            for size in sizes:
                edges = np.linspace(-1, 1, size + 1)
                means, centres = integral(edges) * size / 2, edges[1:] - 1 / size
                density = (("x", "y"), np.outer(means, means))
                field = xr.Dataset({"density": density}, {"x": centres, "y": centres})
                run = field.traffic.simulate(
                    model, 2, scheme=scheme, boundary="periodic"
                )
                errors.append(float(abs(run.density[-1] - field.density).mean()))
            target = "≥ 1.8" if scheme == "hancock" else ""
            name = f"L1 order of {scheme} on {integral.__name__}"
            yield (
                name,
                np.log2(errors[0] / errors[1]),
                target,
                f"{sizes[0]} to {sizes[1]} cells",
            )


def lane_drop():
    """Two lanes become one after 4 km, under a demand of 1.4 lanes' capacity."""
    free, jam, reaction = 25.0, 0.125, 1.2  # m/s, veh/m in a lane, s
    wave = 1 / (jam * reaction)
    capacity = free * wave * jam / (free + wave)
    demand = 1.4 * capacity
    expected = (demand - capacity) / (2 * jam - capacity / wave - demand / free)

    def deviation(times, lengths):
        late = (times >= 500) & (times <= 1400)
        return 100 * abs(np.polyfit(times[late], lengths[late], 1)[0] / expected - 1)

    x = np.arange(5.0, 5000, 10)
    run = xr.Dataset({"density": ("x", 0 * x)}, {"x": x}).traffic.simulate(
        txr.LWR(txr.Triangular(3.6 * free, 3.6 * wave, 2000 * jam)),
        1500,
        every=10,
        boundary=txr.Inflow(3600 * demand),
        road=txr.LaneClosure((4000, np.inf), lanes=2),
    )
    queue = run.traffic.congestion().queue_length
    note = f"Rankine–Hugoniot: {expected:.3f} m/s"
    yield (
        "lane drop, queue growth, % off",
        deviation(queue.time.values, queue.values),
        "≤ 2",
        note,
    )

    world = peers.require("uxsim").World(
        deltan=1,
        reaction_time=reaction,
        tmax=1500,
        print_mode=0,
        save_mode=0,
        random_seed=0,
    )
    for name, position in (("entry", 0), ("drop", 4000), ("exit", 5000)):
        world.addNode(name, position, 0)
    road = {"free_flow_speed": free, "jam_density_per_lane": jam}
    wide = world.addLink(
        "wide", "entry", "drop", length=4000, number_of_lanes=2, **road
    )
    world.addLink("narrow", "drop", "exit", length=1000, number_of_lanes=1, **road)
    world.adddemand("entry", "exit", 0, 1500, demand)
    times, lengths = np.arange(12, 1450, 12), []
    for time in times:
        world.exec_simulation(until_t=time)
        slow = [vehicle.x for vehicle in wide.vehicles if vehicle.v < free / 2]
        lengths.append(4000 - min(slow, default=4000))
    yield "the same in UXsim, % off", deviation(times, np.array(lengths)), "", ""


CASES = [error_against_time, orders, lane_drop]
