"""Keep `read_field` from taking the conventions of detector files for its own."""

import numpy as np

from trafficxr.errors import InputError
from trafficxr.io.detectors.codes import CODES
from trafficxr.io.detectors.files import is_of_detectors
from trafficxr.io.detectors.names import length_unit
from trafficxr.io.journal import quoted
from trafficxr.io.recording import Recording
from trafficxr.io.roles import Roles
from trafficxr.units import MILE

_POINTER = "For the files of loops and radars, use txr.read_detectors."
#: Speeds that mostly stay below this may be in mph.
_FASTEST_MPH = 90.0


def check_columns(roles: Roles) -> None:
    """Require the columns of a field, and say so if the table is one of detectors."""
    try:
        if "flow" not in roles or "speed" not in roles:
            roles.require("density")
        roles.require("time", "x")
    except InputError as error:
        if is_of_detectors(roles.table):
            raise InputError(f"{error} {_POINTER}") from None
        raise


def check_values(rows: Recording, roles: Roles) -> None:
    """Refuse mileposts, mph, counts and codes that would be misread."""
    size, implied = roles.size("x", "length"), length_unit(roles.columns["x"])
    if size is None and implied:
        name = {"mi": "miles", "km": "kilometres"}.get(implied, implied)
        raise _refusal(f"Its positions may be {name}", "x", implied)
    if size == MILE and "speed" in rows and roles.size("speed", "speed") is None:
        is_own = roles.columns["speed"].key == "speedx"
        if not is_own and np.nanquantile(rows["speed"], 0.9) < _FASTEST_MPH:
            raise _refusal("Beside miles, its speeds may be mph", "speed", "mph")
    if (
        "flow" in rows
        and roles.size("flow", "area flow" if "y" in rows else "flow") is None
    ):
        column = roles.columns["flow"]
        if "count" in column.key or "vol" in column.key:
            problem = f"{quoted(column.label)} may be a count for each interval"
            raise _refusal(problem, "flow", "veh/5min")
    for role in (role for role in ("speed", "flow") if role in rows):
        values = rows[role]
        negative = np.unique(values[(values < 0) & np.isfinite(values)])
        # Noise about zero has fractions. A code has none.
        codes = [] if (negative % 1).any() else list(negative)
        codes += list(np.intersect1d(values[values > 250], CODES)) * (role == "speed")
        if codes:
            raise InputError(
                f"The {role} {codes[0]:g} looks like a code for a missing value. Leave "
                f"such cells empty. {_POINTER}"
            )


def _refusal(problem: str, role: str, unit: str) -> InputError:
    return InputError(
        f"{problem}. Pass its unit, such as units={{{role!r}: {unit!r}}}. {_POINTER}"
    )
