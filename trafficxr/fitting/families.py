"""Each closure in the variables in which it is well scaled for fitting.

Flow is proportional to one parameter, which a fit finds exactly. Only the shape is
searched: the corner as a share of jam density, a roundness, an exponent.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from trafficxr.closures.base import Closure
from trafficxr.closures.greenshields import Greenshields
from trafficxr.closures.lateral_power import LateralPower
from trafficxr.closures.linear import Linear
from trafficxr.closures.smooth_triangular import SmoothTriangular
from trafficxr.closures.triangular import Triangular
from trafficxr.errors import InputError


class Family(NamedTuple):
    #: Any member, of which the others are copies.
    example: Closure
    #: (scale, *shape) to the closure's own parameters, jam density aside.
    parameters: Callable[..., dict[str, Any]]
    #: Values to try for each shape variable, given where the data lies as shares of
    #: jam density. The first and the last are its bounds.
    trials: Callable[[float, float], list[np.ndarray]]
    #: False for a user's closure, about which nothing is known.
    scales: bool = True


def _corners(lowest: float, highest: float) -> np.ndarray:
    # Data on one branch leaves the corner open. It then stays at the data's edge, where
    # it claims no more capacity and no more speed than was seen.
    high = np.clip(highest, 0.002, 0.98)
    return np.linspace(np.clip(lowest, 0.001, 0.99 * high), high, 32)


_FAMILIES = {
    SmoothTriangular: Family(
        SmoothTriangular(1, 1, 0.5),
        lambda scale, corner, roundness: {
            "alpha": scale * roundness,
            "lam": 1 / roundness,
            "p": corner,
        },
        # Past λ = 1000 the curve is a triangle to within any data.
        lambda *span: [_corners(*span), np.geomspace(1e-3, 2, 9)],
    ),
    Triangular: Family(
        Triangular(1, 1, 1),
        lambda scale, corner: {
            "free_speed": scale,
            "wave_speed": scale * corner / (1 - corner),
        },
        lambda *span: [_corners(*span)],
    ),
    LateralPower: Family(
        LateralPower(1, 1),
        lambda scale, p: {"alpha": scale, "p": p},
        # As p goes to 0, α grows without bound while the curve stays the same.
        lambda *span: [np.geomspace(0.1, 5, 12)],
    ),
    Greenshields: Family(
        Greenshields(1, 1), lambda scale: {"free_speed": scale}, lambda *span: []
    ),
    Linear: Family(Linear(1), lambda scale: {"free_speed": scale}, lambda *span: []),
}


def family_of(option: str, closure: Any) -> Family:
    """The family of a closure class, or the one around a closure to start from."""
    kind = closure if isinstance(closure, type) else type(closure)
    if kind in _FAMILIES:
        return _FAMILIES[kind]
    if isinstance(closure, Closure):
        start = {n: v for n, v, _ in closure._parameters() if n != "jam_density"}
        if start and all(np.ndim(value) == 0 and value for value in start.values()):
            return Family(
                closure,
                lambda _, *factors: {
                    name: value * factor
                    for (name, value), factor in zip(
                        start.items(), factors, strict=True
                    )
                },
                lambda *span: [np.geomspace(0.1, 10, 5)] * len(start),
                scales=False,
            )
    names = ", ".join(f"txr.{known.__name__}" for known in _FAMILIES)
    raise InputError(
        f"{option} must be one of {names}, or an instance of your own closure class "
        f"whose parameters are numbers other than 0 to start from, not {closure!r}."
    )


def member(family: Family, parameters: dict[str, Any]) -> Closure:
    """A checked closure with these parameters."""
    own = {field.name for field in dataclasses.fields(family.example)}
    changes = {name: value for name, value in parameters.items() if name in own}
    return dataclasses.replace(family.example, **changes)
