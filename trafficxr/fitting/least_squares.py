"""The curve of a family that lies closest to measured flows."""

from typing import Any

import numpy as np

from trafficxr.fitting.families import Family

#: The coarse search looks at no more points than this. The polish uses them all.
_COARSE_POINTS = 1000


def closest(
    family: Family, density: np.ndarray, flow: np.ndarray, jam_density: float | None
) -> dict[str, float]:
    """Parameters with the least squared error in flow; jam density too, if None."""
    from scipy.optimize import least_squares

    top = density.max()
    if jam_density is None:
        # The last variable is then jam density over the highest density seen.
        reach = np.geomspace(1, 20, 12)
        span = density.min() / top / reach[-1], 1.0
        trials = [*family.trials(*span), reach]
    else:
        trials = family.trials(density.min() / jam_density, top / jam_density)

    def parameters(scale: Any, shape: Any) -> dict[str, Any]:
        if jam_density is None:
            *shape, reach = shape
        jam = jam_density or top * reach
        return family.parameters(scale, *shape) | {"jam_density": jam}

    def project(shape: Any, rows: slice = slice(None)) -> tuple[Any, np.ndarray]:
        """The best scale for a shape, and the residual that is left."""
        curve = family.example._with(parameters(1.0, shape)).flow(density[rows])
        scale = 1.0
        if family.scales:
            weight = (curve * curve).sum(axis=-1, keepdims=True)
            overlap = (curve * flow[rows]).sum(axis=-1, keepdims=True)
            scale = overlap / np.maximum(weight, 1e-300)
        return scale, scale * curve - flow[rows]

    shape = np.empty(0)
    if trials:
        # A corner gives the error many local minima, so look everywhere first.
        grid = np.stack(np.meshgrid(*trials)).reshape(len(trials), -1, 1)
        rows = slice(None, None, 1 + density.size // _COARSE_POINTS)
        size = np.linalg.norm(flow) or 1.0
        with np.errstate(all="ignore"):
            start = np.nanargmin((project(grid, rows)[1] ** 2).sum(axis=-1))
            shape = least_squares(
                lambda shape: project(shape)[1] / size,
                grid[:, start, 0],
                bounds=([t[0] for t in trials], [t[-1] for t in trials]),
                method="dogbox",
                x_scale=grid[:, start, 0],
                gtol=1e-12,
                max_nfev=200,
            ).x
    found = parameters(np.squeeze(project(shape)[0]), shape)
    return {name: float(value) for name, value in found.items()}
