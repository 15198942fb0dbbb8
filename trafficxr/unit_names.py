"""The names that people give to units, and their size in the units of a Dataset."""

import re
import unicodedata
from itertools import product

from trafficxr.units import FOOT, HOUR, KM, KM_PER_H

_MILE = 5280 * FOOT

_METRE = "m metre metres meter meters"
_FOOT = "ft foot feet"
_KILOMETRE = "km kilometre kilometres kilometer kilometers"
_MILES = "mi mile miles"
_SECOND = "s sec secs second seconds"
_MINUTE = "min mins minute minutes"
_HOUR = "h hr hour hours"
_DAY = "d day days"


def _per(above: str, below: str) -> str:
    """The spellings of a ratio, such as km/h and km h-1, without punctuation."""
    return " ".join(map("".join, product(above.split(), below.split(), ("", "1"))))


def _count_per(below: str) -> str:
    inverse = (f"1{name} {name}1" for name in below.split())
    return " ".join([_per("veh", below), *inverse])


_SPELLINGS = {
    "length": {
        _METRE: 1.0,
        _FOOT: FOOT,
        _KILOMETRE: KM,
        "cm": 0.01,
        "mm": 0.001,
        _MILES: _MILE,
        "yd yard yards": 3 * FOOT,
    },
    "time": {
        _SECOND: 1.0,
        "ms msec millis millisecond milliseconds": 1e-3,
        "us μs microsecond microseconds": 1e-6,
        "ns nanosecond nanoseconds": 1e-9,
        _MINUTE: 60.0,
        _HOUR: HOUR,
        _DAY: 24 * HOUR,
    },
    "angle": {"deg degree degrees ° degreeseast degreesnorth wgs84": 1.0},
    "speed": {
        f"{_per(_KILOMETRE, _HOUR)} kph kmph": 1.0,
        f"{_per(_METRE, _SECOND)} mps": 1 / KM_PER_H,
        f"mph {_per(_MILES, _HOUR)}": _MILE / KM,
        f"{_per(_FOOT, _SECOND)} fps": FOOT / KM_PER_H,
    },
    "density": {
        f"{_count_per(_KILOMETRE)} vpkm": 1.0,
        _count_per(_METRE): KM,
        f"{_count_per(_MILES)} vpm": KM / _MILE,
        _count_per(_FOOT): KM / FOOT,
    },
    "area density": {"vehkmm km1m1 vehkm1m1": 1.0, "vehm2 m2 1m2": KM},
    "area flow": {"vehhm h1m1 vehh1m1": 1.0},
    "flow": {
        f"{_count_per(_HOUR)} vph": 1.0,
        _count_per(_MINUTE): 60.0,
        "veh5min": 12.0,
        "veh30s": 120.0,
        _count_per(_SECOND): HOUR,
        _per("veh", _DAY): 1 / 24,
    },
    "viscosity": {"m2s m2s1": 1.0, "ft2s ft2s1": FOOT**2, "km2h km2h1": KM**2 / HOUR},
    # "per" is dropped from every name, which leaves "cent" of "per cent".
    "share": {
        "1 01 fraction frac ratio share dimensionless none": 1.0,
        "% cent pct": 0.01,
    },
    "count": {"1 lane lanes dimensionless none": 1.0},
}
_SIZES = {
    quantity: {name: size for names, size in sizes.items() for name in names.split()}
    for quantity, sizes in _SPELLINGS.items()
}
#: The quantities that have a physical dimension.
MEASURES = tuple(name for name in _SIZES if name not in ("share", "count"))


def size_of(unit: str, quantity: str) -> float | None:
    """The factor from `unit` to the Dataset's unit, or None if it is not known."""
    text = unicodedata.normalize("NFKC", unit).lower()
    text = re.sub(r"vehicles?|cars?|pcu|pce|#", "veh", text)
    if quantity == "time" and "/" in text:
        return None  # m/s is no millisecond.
    counted = re.fullmatch(r"veh[\s_]*(?:/|per)[\s_(]*(\d+\.?\d*)\s*([a-z]+)\)?", text)
    if quantity == "flow" and counted:
        interval = float(counted[1]) * _SIZES["time"].get(counted[2], 0)
        return HOUR / interval if interval else None
    return _SIZES[quantity].get(re.sub(r"per|[\s_/^*·.−-]", "", text))


def is_unit(text: str) -> bool:
    """Whether `text` names a unit of any quantity. Pixels do, but have no size."""
    return text.lower() in ("px", "pixel", "pixels") or any(
        size_of(text, quantity) for quantity in MEASURES
    )


def examples(quantity: str) -> str:
    """Some units of `quantity`, for a message."""
    return ", ".join(repr(names.split()[0]) for names in _SPELLINGS[quantity])
