"""The names that files give to units, and their size in the units of a Dataset."""

import re
import unicodedata

from trafficxr.units import FOOT, HOUR, KM, KM_PER_H

_MILE = 5280 * FOOT

_SPELLINGS = {
    "length": {
        "m metre metres meter meters": 1.0,
        "ft foot feet": FOOT,
        "km kilometre kilometres kilometer kilometers": KM,
        "cm": 0.01,
        "mm": 0.001,
        "mi mile miles": _MILE,
        "yd yard yards": 3 * FOOT,
    },
    "time": {
        "s sec secs second seconds": 1.0,
        "ms msec millis millisecond milliseconds": 1e-3,
        "us μs microsecond microseconds": 1e-6,
        "ns nanosecond nanoseconds": 1e-9,
        "min mins minute minutes": 60.0,
        "h hr hour hours": HOUR,
        "d day days": 24 * HOUR,
    },
    "angle": {"deg degree degrees ° degreeseast degreesnorth wgs84": 1.0},
    "speed": {
        "kmh kph kmph kmhr kmh1": 1.0,
        "ms mps ms1": 1 / KM_PER_H,
        "mph mih": _MILE / KM,
        "fts fps": FOOT / KM_PER_H,
    },
    "density": {
        "vehkm vpkm km1 1km": 1.0,
        "vehm m1 1m": KM,
        "vehmi vehmile vpm": KM / _MILE,
        "vehft": KM / FOOT,
    },
    "area density": {"vehkmm km1m1": 1.0, "vehm2 m2": KM},
    "area flow": {"vehhm h1m1": 1.0},
    "flow": {
        "vehh vehhr vehhour vph h1 1h": 1.0,
        "vehmin": 60.0,
        "veh5min": 12.0,
        "veh30s": 120.0,
        "vehs s1 1s": HOUR,
    },
}
_SIZES = {
    quantity: {name: size for names, size in sizes.items() for name in names.split()}
    for quantity, sizes in _SPELLINGS.items()
}


def size_of(unit: str, quantity: str) -> float | None:
    """The factor from `unit` to the Dataset's unit, or None if it is not known."""
    plain = unicodedata.normalize("NFKC", unit).lower().replace("vehicles", "veh")
    return _SIZES[quantity].get(re.sub(r"per|[\s_/^.−-]", "", plain))


def is_unit(text: str) -> bool:
    """Whether `text` names a unit of any quantity. Pixels do, but have no size."""
    return text.lower() in ("px", "pixel", "pixels") or any(
        size_of(text, quantity) for quantity in _SIZES
    )


def examples(quantity: str) -> str:
    """Some units of `quantity`, for a message."""
    return ", ".join(repr(names.split()[0]) for names in _SPELLINGS[quantity])
