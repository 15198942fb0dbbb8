"""Each scheme in plain NumPy. The compiled solver must give the same answer."""

import math

import numpy as np
import pytest

import trafficxr as txr

CFL = {"hancock": 0.9, "godunov": 0.9, "paper": 0.45, "weno5": 1.5}
STEPS_PER_LATERAL_STEP = {"hancock": 64, "godunov": 64, "paper": 1, "weno5": 4}


class Curve:
    """A closure in m/s, for densities per metre of width."""

    def __init__(self, closure, width):
        self.closure, self.width = closure, width
        self.sign = np.sign(closure.free_speed)
        self.jam = closure.jam_density / width
        self.critical = closure.critical_density / width
        self.steepest = max(abs(closure.free_speed), abs(closure.jam_wave_speed)) / 3.6

    def flow(self, u):
        return self.sign * self.closure._flow(u * self.width) / self.width / 3.6

    def slope(self, u):
        return self.flow(u + 1e-30j).imag / 1e-30

    def demand(self, u):
        return self.flow(np.clip(u, 0, self.critical))

    def supply(self, u):
        return self.flow(np.clip(u, self.critical, self.jam))


def minmod(*slopes):
    same_sign = np.abs(np.sign(slopes).sum(axis=0)) == len(slopes)
    return same_sign * np.sign(slopes[0]) * np.abs(slopes).min(axis=0)


def weno_z(a, b, c, d, e):
    candidates = [2 * a - 7 * b + 11 * c, -b + 5 * c + 2 * d, 2 * c + 5 * d - e]
    roughness = 1e-40 + np.array(
        [
            13 / 12 * (a - 2 * b + c) ** 2 + (a - 4 * b + 3 * c) ** 2 / 4,
            13 / 12 * (b - 2 * c + d) ** 2 + (b - d) ** 2 / 4,
            13 / 12 * (c - 2 * d + e) ** 2 + (3 * c - 4 * d + e) ** 2 / 4,
        ]
    )
    weights = (1 + abs(roughness[0] - roughness[2]) / roughness).T * [0.1, 0.6, 0.3]
    return (weights.T * candidates).sum(axis=0) / weights.T.sum(axis=0) / 6


def euler(u, curve, ratio, scheme, ends, low, high):
    """One forward step along the first axis."""
    padded = np.pad(u, [(3, 3), (0, 0)], "wrap" if ends == "periodic" else "edge")
    a, b, c, d, e = (padded[k : k + len(u) + 2] for k in range(5))
    left = right = c
    if scheme == "hancock":
        slope = minmod(2 * (c - b), 2 * (d - c), (d - b) / 2)
        middle = c - ratio / 2 * curve.slope(c) * slope
        left, right = middle - slope / 2, middle + slope / 2
    elif scheme == "paper":
        left, right = c - minmod(c - b, d - c) / 2, c + minmod(c - b, d - c) / 2
    elif scheme == "weno5":
        left, right = weno_z(e, d, c, b, a), weno_z(a, b, c, d, e)
    if scheme == "paper":
        behind, ahead = right[:-1], left[1:]
        fastest = np.maximum(abs(curve.slope(behind)), abs(curve.slope(ahead)))
        flux = (curve.flow(behind) + curve.flow(ahead) - fastest * (ahead - behind)) / 2
    else:
        spare, room = (c - low) / ratio, (high - c) / ratio
        if scheme != "weno5" and not isinstance(curve.closure, txr.Greenshields):
            # With a costly curve, no edge is across the critical density from its cell.
            is_free = c <= curve.critical
            left, right = np.where(is_free, c, left), np.where(is_free, right, c)
        demand = curve.demand(np.clip(right, low, high))
        supply = curve.supply(np.clip(left, low, high))
        demand = np.clip(demand, curve.demand(high) - room, curve.demand(low) + spare)
        supply = np.clip(supply, curve.supply(low) - spare, curve.supply(high) + room)
        flux = np.minimum(demand[:-1], supply[1:])
    if ends == "closed":
        flux[[0, -1]] = 0
    return u - ratio * np.diff(flux, axis=0)


def step(u, curve, ratio, scheme, *rest):
    def forward(state, share=1.0):
        return euler(state, curve, share * ratio, scheme, *rest)

    if scheme == "paper":
        return (u + forward(forward(u))) / 2
    if scheme != "weno5":
        return forward(u)
    stage = u
    for _ in range(5):
        stage = forward(stage, 1 / 6)
    kept = u / 25 + 9 / 25 * stage
    stage = 15 * kept - 5 * stage
    for _ in range(5):
        stage = forward(stage, 1 / 6)
    return kept + 3 / 5 * stage


def sweep(u, curve, duration, spacing, scheme, ends):
    u, low, high = u[:: int(curve.sign)], u.min(), u.max()
    if ends == "closed" or scheme in ("paper", "weno5"):
        low, high = 0.0, curve.jam
    fastest = max(abs(curve.slope(low)), abs(curve.slope(high)), curve.steepest / 10)
    steps = math.ceil(duration * fastest / (CFL[scheme] * spacing) - 1e-9)
    for _ in range(steps):
        u = step(u, curve, duration / steps / spacing, scheme, ends, low, high)
    return u[:: int(curve.sign)]


def reference(u, model, duration, spacing, scheme, ends, splitting):
    along, across = (
        Curve(c, u.shape[1] * spacing) for c in (model.flux_x, model.flux_y)
    )
    speed = max(across.steepest, (across.steepest * along.steepest) ** 0.5 / 2.4)
    speed = max(speed, along.steepest / STEPS_PER_LATERAL_STEP[scheme])
    count = math.ceil(duration * speed / (CFL[scheme] * spacing))
    h, sides = duration / count, "periodic" if ends == "periodic" else "closed"
    plan = [("x", h), ("y", h)] * count
    if splitting == "strang" and scheme == "paper":
        plan = [("x", h / 2), ("y", h), ("x", h / 2)] * count
    elif splitting == "strang":
        plan = [("x", h / 2), *plan[1:], ("x", h / 2)]
    for axis, time in plan:
        if axis == "x":
            u = sweep(u, along, time, spacing, scheme, ends)
        else:
            u = sweep(u.T, across, time, spacing, scheme, sides).T
    return u


GREENSHIELDS = txr.LWR(txr.Greenshields(100, 400), txr.Greenshields(4, 400))


@pytest.mark.parametrize("ends", ["open", "periodic"])
@pytest.mark.parametrize("splitting", ["strang", "godunov"])
@pytest.mark.parametrize("scheme", CFL)
def test_greenshields(make_field, scheme, splitting, ends):
    u = np.random.default_rng(0).uniform(1, 60, (40, 12))
    run = make_field(u, 0.5, 0.5).traffic.simulate(
        GREENSHIELDS, 1, scheme=scheme, boundary=ends, splitting=splitting
    )
    expected = reference(u, GREENSHIELDS, 1, 0.5, scheme, ends, splitting)
    np.testing.assert_allclose(run.density[-1], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("scheme", "dtype", "tolerance"),
    [
        ("hancock", "float64", 1e-4),
        ("paper", "float64", 1e-4),
        ("hancock", "float32", 0.01),
    ],
)
def test_a3(make_field, scheme, dtype, tolerance):
    # The compiled curve takes its slope, though not its flow, in single precision.
    u = np.random.default_rng(1).uniform(0.1, 20, (40, 12))
    run = make_field(u, 0.5, 0.5).traffic.simulate(
        txr.A3, 1, scheme=scheme, dtype=dtype
    )
    expected = reference(u, txr.A3, 1, 0.5, scheme, "open", "strang")
    assert run.density.dtype == dtype
    np.testing.assert_allclose(run.density[-1], expected, atol=tolerance)


def test_a_single_line(make_field):
    u = np.random.default_rng(2).uniform(0, 400, 101)
    run = make_field(u).traffic.simulate(GREENSHIELDS, 2)
    expected = sweep(u[:, None], Curve(GREENSHIELDS.flux_x, 1), 2, 1, "hancock", "open")
    np.testing.assert_allclose(run.density[-1], expected[:, 0], atol=1e-9)


def test_godunov_with_a_triangle_is_the_cell_transmission_model(make_field):
    vehicles = np.random.default_rng(3).uniform(0, 10, 30)
    vehicles[0] = 0
    run = make_field(vehicles * 40, dx=25).traffic.simulate(
        txr.LWR(txr.Triangular(90, 22.5, 400)),
        10,
        scheme="godunov",
        cfl=1,
        boundary="empty",
    )
    for _ in range(10):
        room = np.r_[10 - vehicles[1:], 10] / 4
        moving = np.minimum(np.minimum(vehicles, 2), room)
        vehicles = vehicles - moving + np.r_[0, moving[:-1]]
    np.testing.assert_allclose(run.density[-1] / 40, vehicles, atol=1e-12)
