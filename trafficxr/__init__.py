"""From vehicle trajectories to a calibrated two-dimensional traffic model.

The names in ``__all__`` and the methods of ``ds.traffic`` are the public interface.
Submodules are private.
"""

from trafficxr.accessor import TrafficAccessor
from trafficxr.closures.base import Closure
from trafficxr.closures.custom import CustomClosure
from trafficxr.closures.greenshields import Greenshields
from trafficxr.closures.lateral_power import LateralPower
from trafficxr.closures.linear import Linear
from trafficxr.closures.smooth_triangular import SmoothTriangular
from trafficxr.closures.triangular import Triangular
from trafficxr.errors import InputError, TrafficError, TrafficWarning
from trafficxr.io.field import read_field
from trafficxr.io.netcdf import open_dataset
from trafficxr.io.read import from_dataframe, read_trajectories
from trafficxr.io.sample import load_sample
from trafficxr.models.lwr import A3, LWR

__version__ = "0.1.0"

__all__ = [
    "A3",
    "LWR",
    "Closure",
    "CustomClosure",
    "Greenshields",
    "InputError",
    "LateralPower",
    "Linear",
    "SmoothTriangular",
    "TrafficAccessor",
    "TrafficError",
    "TrafficWarning",
    "Triangular",
    "from_dataframe",
    "load_sample",
    "open_dataset",
    "read_field",
    "read_trajectories",
]
