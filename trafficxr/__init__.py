"""From trajectories and detectors to a calibrated two-dimensional traffic model.

The names in ``__all__`` and the methods of ``ds.traffic`` are the public interface.
Submodules are private.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from trafficxr.registration import register_accessor

__version__ = "0.1.0"

register_accessor()

if TYPE_CHECKING:
    from trafficxr.api import *  # noqa: F403
else:
    # Nothing heavy is imported before it is used, so `trafficxr --help` is instant.
    def __getattr__(name: str) -> Any:
        is_private = name.startswith("_") and name != "__all__"
        if not is_private and not find_spec(f"{__name__}.{name}"):
            api = import_module(f"{__name__}.api")
            globals().update({n: getattr(api, n) for n in ["__all__", *api.__all__]})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted([*__getattr__("__all__"), "__version__"])
