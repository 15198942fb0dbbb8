"""The first-order model of Lighthill, Whitham and Richards, and the paper's fit."""

from dataclasses import dataclass

from trafficxr.closures.lateral_power import LateralPower
from trafficxr.closures.smooth_triangular import SmoothTriangular
from trafficxr.models.base import Model


@dataclass(frozen=True, eq=False, repr=False)
class LWR(Model):
    """Flow follows the local density: ∂t ρ + ∂x qx(ρ) + ∂y qy(ρ) = 0.

    It suits smooth fields and long horizons. Where the field resolves single vehicles,
    each one's own bump reads as a jam: use `ARZ` there.

    Parameters
    ----------
    flux_x, flux_y
        The closure along the road, and a `LaneChoice` or a closure across it. Without
        `flux_y`, or on a 1D field, nothing moves sideways.
    width
        In m. A 2D field is per metre of width and a closure per road, so the closure
        sees ``width × density``. By default, the field's extent in y.

    Examples
    --------
    >>> model = txr.LWR(txr.Greenshields(100, 400))
    >>> print(model.flux_x.capacity)
    10000.0
    """


#: The fit of Herty, Fazekas and Visconti to the A3 motorway, with λ and p put right.
A3 = LWR(
    SmoothTriangular(alpha=252.6686, lam=80.8620, p=0.1033, jam_density=400),
    LateralPower(alpha=-0.6056, p=0.3712, jam_density=400),
)
