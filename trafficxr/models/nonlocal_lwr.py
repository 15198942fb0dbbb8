"""The first-order model in which drivers look ahead."""

from dataclasses import dataclass

from trafficxr.models.base import Model
from trafficxr.values import Parameter, parameter


@dataclass(frozen=True, eq=False, repr=False)
class NonlocalLWR(Model):
    """Speed follows the density ahead: ∂t ρ + ∂x(ρ Vx(ρ̄)) + ∂y(ρ Vy(ρ̄)) = 0.

    ρ̄ is the density of the whole cross-section, averaged over the road ahead with
    weights exp(−distance / look_ahead). A vehicle is not slowed by its own bump, so
    this model suits resolved vehicles whose speeds are not known.

    Parameters
    ----------
    flux_x, flux_y, width
        As in `LWR`.
    look_ahead
        In m. As it shrinks, the 1D model becomes `LWR`.

    Examples
    --------
    >>> txr.NonlocalLWR(txr.A3.flux_x, look_ahead=40).look_ahead
    40.0
    """

    look_ahead: Parameter = parameter("m", default=50.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("look_ahead")
