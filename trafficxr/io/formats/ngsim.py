"""NGSIM: the original text files, the CSV files of one site, and the portal export."""

from dataclasses import replace

import numpy as np
import pandas as pd

from trafficxr.errors import InputError
from trafficxr.io.choices import COMPASS, choose
from trafficxr.io.journal import Journal
from trafficxr.io.options import Options
from trafficxr.io.recording import Recording
from trafficxr.io.roles import Roles
from trafficxr.io.tables.header import column
from trafficxr.io.tables.labels import Labels
from trafficxr.io.tables.table import Table
from trafficxr.units import FOOT

# Local_X and Local_Y are right-handed, so turning the traffic to +x does the rest.
NAMES = {
    "vehicle": "vehicleid vehid vehicle id",
    "frame": "frameid frame",
    "time": "globaltime epochms time",
    "x": "localx",
    "y": "localy",
    "length": "vlength vehiclelength vehlength vlen length",
    "width": "vwidth vehiclewidth vehwidth vwid width",
    "vehicle_class": "vclass vehicleclass vehclass class",
    "lane": "laneid laneidentification lanenum lane",
    "location": "location",
    "period": "period",
    "direction": "direction",
}
_LEADING = (
    "Vehicle_ID Frame_ID Total_Frames Global_Time Local_X Local_Y Global_X Global_Y "
    "v_Length v_Width v_Class v_Vel v_Acc Lane_ID "
)
_ARTERIAL = "O_Zone D_Zone Int_ID Section_ID Direction Movement "
_TRAILING = "Preceding Following Space_Headway Time_Headway "
_LAYOUTS = {
    18: _LEADING + _TRAILING,
    24: _LEADING + _ARTERIAL + _TRAILING,
    25: _LEADING + _ARTERIAL + _TRAILING + "Location",
}
_HEADINGS = {1: 0, 2: 1, 3: 2, 4: 3}
_FRAME_RATE = 10.0
_MOTORCYCLE = 1
_MOST_PERIODS = 12  # The four sites have ten together.


def recognises(table: Table) -> bool:
    """Local_X and Local_Y, or no header and as many columns as the text files."""
    if table.keys:
        return {"localx", "localy"} <= table.keys
    return len(table.columns) in _LAYOUTS


def read(table: Table, options: Options, journal: Journal) -> Recording:
    """Read feet at the front bumper, ten times a second."""
    headless = not table.keys
    if headless and len(table.columns) not in _LAYOUTS:
        raise InputError(
            f"It has no header and {len(table.columns)} columns, but NGSIM has "
            f"{', '.join(map(str, _LAYOUTS))}. Leave out format=, and give the "
            "positions: columns={'vehicle': 0, 'time': 1, 'x': 2, 'y': 3}."
        )
    if headless:
        labels = _LAYOUTS[len(table.columns)].split()
        table = replace(table, columns=[column(i, n, ()) for i, n in enumerate(labels)])
        journal.note(
            f"With no header and {len(labels)} columns, it has NGSIM's layout."
        )
    roles = Roles.find(table, NAMES, options, journal)
    clock = "frame" if "frame" in roles and "time" not in roles.chosen else "time"
    recording = Recording.load(
        "NGSIM", roles, "vehicle", clock, "x", "y", front=True, usual_heading=1
    )
    if headless:
        _check_layout(recording)
    recording.headings = _HEADINGS
    for code, turns in _HEADINGS.items():
        recording.descriptions["direction", code] = f"{COMPASS[turns]}bound, "
    choose(recording, options, "location")
    _to_metres(recording, roles)
    if clock == "time":
        recording.values.pop("frame", None)
        named = roles.columns["time"].key != "time"
        recording.to_seconds(roles, 1e-3 if named else None)
        recording.since = recording.since or ("midnight" if named else None)
        return recording
    rate = options.frame_rate or _FRAME_RATE
    if "time" in recording and "period" not in recording:
        _find_periods(recording, rate)
    recording.frames_to_seconds(rate)
    return recording


def _check_layout(recording: Recording) -> None:
    classes = recording.values.get("vehicle_class")
    if classes is None or classes.counts()[np.isin(classes.names, (1, 2, 3))].sum() < (
        0.9 * len(recording)
    ):
        raise InputError(
            "It has no header, and its values are not NGSIM's. Give the positions of "
            "its columns: columns={'vehicle': 0, 'time': 1, 'x': 2, 'y': 3}."
        )


def _to_metres(recording: Recording, roles: Roles) -> None:
    stated = roles.size("x", "length") or roles.size("y", "length")
    metric = _has_metric_sizes(recording)
    unlabelled = [
        role
        for role in ("length", "width")
        if role in recording and roles.size(role, "length") is None
    ]
    if metric and not stated:
        raise InputError(
            "NGSIM is in feet, but these vehicles' sizes look like metres. Pass "
            "units='m' or units='ft' (--units)."
        )
    recording.to_metres(roles, FOOT, "x", "y")
    if not stated:
        recording.journal.note("Lengths are in feet, as NGSIM publishes them.")
    elif unlabelled and metric is False and stated == 1:
        for role in unlabelled:
            recording.scale(role, FOOT)
        recording.journal.note("Vehicle sizes are still in feet, unlike the positions.")


def _has_metric_sizes(recording: Recording) -> bool | None:
    """No car is under 3 ft wide or 7 ft long, and hardly any is over that in m."""
    rows = slice(None, None, len(recording) // 2000 + 1)
    for role, limit in (("width", 3.0), ("length", 7.0)):
        if role in recording:
            sizes = recording[role][rows]
            if "vehicle_class" in recording:
                classes = recording["vehicle_class"]
                sizes = sizes[classes[rows].lookup(classes.names != _MOTORCYCLE, True)]
            if (sizes > 0).any():
                return bool(np.median(sizes[sizes > 0]) < limit)
    return None


def _find_periods(recording: Recording, rate: float) -> None:
    """Frames start again in each period, so Global_Time at frame 0 identifies it."""
    time, frame = recording.values.pop("time"), recording["frame"]
    # Milliseconds as published, or seconds or microseconds after someone's conversion.
    for per_second in (1e3, 1.0, 1e6):
        zero = time / per_second
        zero -= frame / rate
        starts = _period_starts(zero)
        if starts.size == 1 or (starts.size and not _is_rounded(time, frame)):
            break
    else:
        journal, alone = recording.journal, recording["vehicle"].names.size == 1
        (journal.note if alone else journal.doubt)(
            "Global_Time was rounded, as spreadsheets do, or does not follow Frame_ID. "
            "It is ignored, so periods cannot be told apart."
        )
        return
    period = np.zeros(zero.size, np.int32)
    for start in starts[1:]:
        period += zero >= start - 1
    period[~np.isfinite(zero)] = -1
    recording.values["period"] = Labels(period, np.arange(1, starts.size + 1))
    for number, start in enumerate(starts, 1):
        if 1e9 < start < 2e9 and per_second == 1e3:  # At Peachtree it is no date.
            stamp = pd.Timestamp(start, unit="s")
            recording.descriptions["period", number] = f"{stamp:%Y-%m-%d %H:%M} UTC, "


def _period_starts(zero: np.ndarray) -> np.ndarray:
    """The few values that `zero` takes; none if it does not keep to a few."""
    first = np.fmin.reduce(zero)
    if np.fmax.reduce(zero) < first + 0.05:
        return np.array([first])
    found = np.sort(pd.unique(np.round(zero, 1)))
    found = found[np.isfinite(found)]
    starts = found[np.diff(found, prepend=-np.inf) > 2]
    steady = found.size <= 10 * starts.size  # Each within about a second.
    return starts if steady and starts.size <= _MOST_PERIODS else found[:0]


def _is_rounded(time: np.ndarray, frame: np.ndarray) -> bool:
    if (time[:: time.size // 1000 + 1] % 10_000 > 0).any():
        return False
    return pd.unique(time).size < pd.unique(frame).size
