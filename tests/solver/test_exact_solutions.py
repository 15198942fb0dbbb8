import numpy as np
import pytest
from scipy.special import erf

import trafficxr as txr

GREENSHIELDS = txr.Greenshields(108, 400)  # 30 m/s
SCHEMES = ["hancock", "paper", "godunov", "weno5"]


def gaussian(edges):
    along = np.diff(erf(30**0.5 * edges)) / np.diff(edges) * (np.pi / 120) ** 0.5
    return 0.2 * np.outer(along, along)


def sines(edges):
    along = -np.diff(np.cos(2 * np.pi * edges)) / np.diff(edges) / (2 * np.pi)
    return np.outer(along, along)


@pytest.mark.parametrize("initial", [gaussian, sines])
@pytest.mark.parametrize(
    ("scheme", "cells", "order"),
    [
        ("hancock", 160, 1.8),
        ("paper", 160, 1.45),
        ("godunov", 160, 0.8),
        ("weno5", 40, 3.8),
    ],
)
def test_order_of_convergence(make_field, initial, scheme, cells, order):
    model, errors = txr.LWR(txr.Linear(3.6), txr.Linear(3.6)), []
    for size in (cells, 2 * cells):
        field = make_field(initial(np.linspace(-1, 1, size + 1)), 2 / size, 2 / size)
        run = field.traffic.simulate(model, 2, scheme=scheme, boundary="periodic")
        errors.append(float(abs(run.density[-1] - field.density).mean()))
    assert np.log2(errors[0] / errors[1]) > order


def osher(closure, left, right, speeds):
    """The entropy solution at x/t = `speeds`, for any flux."""
    density = np.linspace(left, right, 10_001)
    flow, sign = closure.flow(density) / 3.6, np.sign(right - left)
    return density[[(sign * (flow - speed * density)).argmin() for speed in speeds]]


def riemann_errors(make_field, model, states, exact, **options):
    """Mean errors of density after 10 s on 1 km, on 200 and on 1600 cells."""
    errors = []
    for cells in (200, 1600):
        x = (np.arange(cells) + 0.5) * 1000 / cells - 500
        planes = {name: np.where(x < 0, *pair) for name, pair in states.items()}
        field = make_field(dx=1000 / cells, **planes)
        run = field.traffic.simulate(model, 10, **options)
        errors.append(np.abs(run.density[-1].values - exact(x / 10)).mean())
    return errors


@pytest.mark.parametrize(
    "pair", [(40, 300), (150, 380), (150, 20), (360, 40), (400, 0)]
)
@pytest.mark.parametrize(
    ("closure", "scheme"),
    [
        *((GREENSHIELDS, scheme) for scheme in SCHEMES),
        (txr.A3.flux_x, "hancock"),
        (txr.Triangular(100, 20, 400), "hancock"),
        (txr.CustomClosure(lambda r: 100 * r * (1 - r / 400) ** 2, 400), "hancock"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_shocks_and_rarefactions(make_field, closure, scheme, pair):
    coarse, fine = riemann_errors(
        make_field,
        txr.LWR(closure),
        {"density": pair},
        lambda speeds: osher(closure, *pair, speeds),
        scheme=scheme,
    )
    jump = abs(pair[0] - pair[1])
    # A shock is as good as it gets once it is within half a cell.
    assert fine < max(coarse / 2.5, jump / 3200)
    assert fine < 0.002 * jump


def arz_solution(left, right, speeds):
    """Density for Greenshields' pressure 30 ρ/400 m/s; states are (ρ, m/s)."""
    top = left[1] + 30 * left[0] / 400  # what the left vehicles do on an empty road
    middle = max(400 * (top - right[1]) / 30, 0) if right[0] else 0
    if middle > left[0]:
        shock = top - 30 * (left[0] + middle) / 400
        behind = np.where(speeds < shock, left[0], middle)
    else:
        behind = np.clip(400 * (top - speeds) / 60, middle, left[0])
    return np.where(speeds < right[1], behind, right[0]) if right[0] else behind


@pytest.mark.parametrize("scheme", ["hancock", "godunov"])
@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((100, 25), (200, 5)),  # shock and contact
        ((300, 4), (100, 18)),  # transonic rarefaction and contact
        ((150, 5), (100, 25)),  # vacuum opens
        ((200, 10), (0, 0)),  # into vacuum
        ((0, 0), (200, 10)),  # out of vacuum
    ],
)
def test_classical_arz(make_field, scheme, left, right):
    states = {
        "density": (left[0], right[0]),
        "speed_x": (3.6 * left[1], 3.6 * right[1]),
    }
    coarse, fine = riemann_errors(
        make_field,
        txr.ARZ.classical(GREENSHIELDS),
        states,
        lambda speeds: arz_solution(left, right, speeds),
        scheme=scheme,
    )
    assert fine < coarse / 2
    assert fine < (1 if scheme == "hancock" else 2.5)


@pytest.mark.parametrize("form", ["local", "lane"])
def test_uniform_traffic_relaxes_exponentially(make_field, form):
    field = make_field(np.full((50, 8), 25.0), 2, 0.5, speed_x=40.0, speed_y=2.0)
    model = txr.ARZ(
        GREENSHIELDS,
        txr.Greenshields(-4, 400),
        form=form,
        relaxation_time=10,
        lateral_relaxation_time=4,
        sensitivity=0,
        lateral_sensitivity=0,
    )
    last = field.traffic.simulate(model, 5, boundary="periodic").isel(time=-1)
    np.testing.assert_allclose(last.speed_x, 81 - 41 * np.exp(-0.5), rtol=0.004)
    np.testing.assert_allclose(last.speed_y, -3 + 5 * np.exp(-1.25), rtol=1e-6)


def test_a_follower_brakes_for_its_own_lane_only(drive):
    def speeds_after(leader_y):
        traj = drive([(0, 0, 20, 0), (45, leader_y, 10, 0)])
        field = traj.traffic.density(time=1, x=(0, 120), y=(-3, 11))
        model = txr.ARZ(GREENSHIELDS, relaxation_time=np.inf)
        last = field.traffic.simulate(model, 1).isel(time=-1) / 3.6
        return [
            last.speed_x.sel(x=x, y=y, method="nearest").item()
            for x, y in ((40, 0), (65, leader_y))
        ]

    # dv/dt = 0.9 exp(−gap/15) (10 − v), with the gap closing from 35 m at about 10 m/s.
    exposure = 0.9 * 1.5 * (np.exp(-25 / 15) - np.exp(-35 / 15))
    assert speeds_after(0) == pytest.approx([10 + 10 * np.exp(-exposure), 10], abs=0.15)
    assert speeds_after(7.2) == pytest.approx([20, 10], abs=0.01)


def test_nonlocal_lwr_against_particles(make_field):
    def profile(x):
        return 150 + 100 * np.sin(2 * np.pi * x / 400)

    x, share = (np.arange(400) + 0.5), 0.1
    model = txr.NonlocalLWR(GREENSHIELDS, look_ahead=40)
    run = make_field(profile(x)).traffic.simulate(model, 4, boundary="periodic")
    count = np.r_[0, np.cumsum(profile(x)) / 1000]
    cars = np.interp(np.arange(0, 60, share), count, np.arange(401))

    def speeds(cars):
        weights = np.exp(-((cars - cars[:, None]) % 400) / 40) - np.eye(cars.size) / 2
        return 30 * (1 - weights.sum(axis=1) * share / 40 / 0.4 / (1 - np.exp(-10)))

    for _ in range(20):
        cars = cars + 0.2 * speeds(cars + 0.1 * speeds(cars))
    middles = (cars[1:] + cars[:-1]) / 2
    expected = np.interp(x, middles, 1000 * share / np.diff(cars), period=400)
    np.testing.assert_allclose(run.density[-1], expected, atol=0.5)


def test_nonlocal_drift_is_the_closures_at_the_mean_density(make_field):
    y = (np.arange(80) + 0.5) / 4
    lane = np.exp(-0.5 * (y - 12) ** 2)
    field = make_field(np.tile(lane / lane.mean() * 5, (20, 1)), 2, 0.25)
    model = txr.NonlocalLWR(GREENSHIELDS, txr.Greenshields(-4.8, 400))
    last = field.traffic.simulate(model, 3, boundary="periodic").density[-1]
    assert float(last.y.weighted(last).mean()) == pytest.approx(12 - 3, abs=0.01)


KERNER_KONHAUSER = txr.CustomClosure(
    lambda r: 100 * r * (1 / (1 + np.exp((r / 400 - 0.25) / 0.06)) - 3.72e-6), 400
)
FAR_AWAY = txr.SpeedLimit(500, (0, 10))  # It binds nobody, but the road now changes.


@pytest.mark.parametrize("pair", [(100, 390), (390, 20), (60, 250), (200, 90)])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((txr.LWR, {"scheme": scheme}) for scheme in SCHEMES),
        (txr.LWR, {"road": FAR_AWAY, "boundary": txr.Boundary("open", "closed")}),
        (txr.ARZ.classical, {}),
    ],
)
def test_a_closure_that_is_not_concave(make_field, kind, options, pair):
    errors = []
    for dx in (5, 0.625):
        x = np.arange(dx / 2, 2000, dx) - 1000
        field = make_field(np.where(x < 0, *pair), dx=dx)
        run = field.traffic.simulate(kind(KERNER_KONHAUSER), 15, **options)
        near = abs(x) < 450
        exact = osher(KERNER_KONHAUSER, *pair, x[near] / 15)
        errors.append(abs(run.density[-1].values[near] - exact).mean())
    assert errors[1] < max(errors[0] / 3, abs(pair[0] - pair[1]) * 0.625 / 900)


@pytest.mark.parametrize("pair", [(60, 250), (300, 20), (30, 50)])
@pytest.mark.parametrize(
    ("closure", "options"),
    [
        *((GREENSHIELDS, {"scheme": scheme}) for scheme in SCHEMES),
        (txr.Triangular(100, 18, 400), {}),
        (txr.Triangular(100, 18, 400), {"road": FAR_AWAY}),
    ],
)
def test_a_contact_keeps_its_speed(make_field, closure, options, pair):
    x = np.arange(1.0, 2000, 2)
    field = make_field(np.where(x < 700, *pair), dx=2, speed_x=36.0)
    run = field.traffic.simulate(txr.ARZ.classical(closure), 20, every=1, **options)
    inner = run.sel(x=slice(300, 1300))
    np.testing.assert_allclose(inner.speed_x, 36, atol=0.05)
    exact = np.where(inner.x < 900, *pair)
    assert abs(inner.density[-1] - exact).mean() < 0.02 * abs(pair[0] - pair[1])


@pytest.mark.parametrize(
    ("left", "right"),
    [((100, 25), (200, 5)), ((300, 4), (100, 18)), ((150, 5), (100, 25))],
)
def test_classical_arz_on_a_road_that_changes(make_field, left, right):
    x = np.arange(3200) * 0.625 - 999.6875
    planes = (np.where(x < 0, *pair) for pair in zip(left, right, strict=True))
    field = make_field(next(planes), dx=0.625, speed_x=3.6 * next(planes))
    run = field.traffic.simulate(txr.ARZ.classical(GREENSHIELDS), 10, road=FAR_AWAY)
    error = run.density[-1] - arz_solution(left, right, x / 10)
    # On such a road a contact is first order, as it is with godunov anywhere.
    assert abs(error[800:2400]).mean() < 2.5
