"""Anyone's table: a vehicle, a time or a frame, and two positions."""

import numpy as np

from trafficxr.errors import InputError
from trafficxr.io import geographic
from trafficxr.io.journal import Journal, quoted
from trafficxr.io.options import Options
from trafficxr.io.recording import Recording
from trafficxr.io.roles import Roles
from trafficxr.io.tables.header import is_number
from trafficxr.io.tables.table import Table


def _axis(letter: str, more: str) -> str:
    forms = "{0} pos{0} {0}pos position{0} {0}position {0}center {0}centre center{0} "
    forms += "centre{0} {0}coord {0}coordinate coord{0} {0}loc loc{0} location{0} p{0} "
    return (forms + "carcenter{0} world{0} global{0} ").format(letter) + more


NAMES = {
    "vehicle": "vehicle vehicleid vehid veh trackid track trajectoryid trajid carid "
    "objectid objid agentid vehicleno vehiclenumber vehno vid id car object agent "
    "tripid deviceid uuid",
    "time": "time t timestamp datetime timesec simtime simulationtime elapsedtime "
    "elapsed seconds ts utc gpstime unixtime epoch clock clocktime timeofday",
    "frame": "frame frameid framenum framenumber frameno frameindex step timestep",
    "date": "date",
    "x": _axis("x", "longitudinal longitudinalposition station"),
    "y": _axis("y", "lateral lateralposition lateraloffset"),
    "east": "east easting utmx xutm utme utmeast utmeasting",
    "north": "north northing utmy yutm utmn utmnorth utmnorthing",
    "longitude": "longitude lon lng long",
    "latitude": "latitude lat",
    "length": "length vehiclelength vlength vehlength len",
    "width": "width vehiclewidth vwidth vehwidth",
    "lane": "lane laneid laneno lanenumber lanenum laneindex",
    "vehicle_class": "vehicleclass class vehicletype type vclass vtype agenttype "
    "objecttype category",
    "location": "location site locationid siteid",
    "period": "period run runindex runid recording recordingid session sessionid "
    "scenario scenarioid caseid replication trial",
    "direction": "direction drivingdirection traveldirection dir carriageway",
}
_PAIRS = (("x", "y"), ("east", "north"), ("longitude", "latitude"))


def recognises(table: Table) -> bool:
    """Every table is at least this."""
    return True


def read(table: Table, options: Options, journal: Journal) -> Recording:
    """Read positions that are the vehicle's centre, in m unless it says otherwise."""
    roles = Roles.find(table, NAMES, options, journal)
    pair = max(
        _PAIRS,
        key=lambda pair: (len(roles.chosen & {*pair}), sum(r in roles for r in pair)),
    )
    roles.ignore(*(role for other in _PAIRS if other != pair for role in other))
    clock = _clock(roles)
    if "height" in table.keys and "length" not in roles and "width" not in roles.chosen:
        roles.ignore("width")  # It belongs to a bounding box.
    roles.note_columns()
    recording = Recording.load("table", roles, "vehicle", clock, *pair)
    if clock == "time":
        recording.to_seconds(roles)
    else:
        recording.frames_to_seconds(options.frame_rate or np.nan)
    degrees = pair[0] == "longitude"
    recording.to_metres(roles, 1.0, *(() if degrees else pair))
    if not degrees and not recording.stated_units[0]:
        journal.note("Positions have no unit, and are taken to be in metres.")
    first, second = (recording.values.pop(role) for role in pair)
    recording.values.update(x=first, y=second)
    if degrees:
        geographic.to_map(recording)
    elif pair[0] == "east":
        recording.plane = "map"
    _ignore_measurements(recording, roles)
    return recording


def _clock(roles: Roles) -> str:
    """Settle whether time or frame is read."""
    if "time" not in roles and "frame" not in roles and "date" in roles:
        roles.columns["time"] = roles.columns.pop("date")
    rate = roles.options.frame_rate
    if rate and "frame" not in roles and "time" in roles:
        raise InputError(
            "frame_rate= needs a column of frames. Name it with columns={'frame': ...}."
        )
    by_frame = "time" not in roles or rate or "frame" in roles.chosen
    if "frame" not in roles or "time" in roles.chosen or not by_frame:
        roles.ignore("frame")
        return "time"
    if rate is None:
        label = quoted(roles.columns["frame"].label)
        raise InputError(
            f"It counts frames ({label}) and has no time. Pass frame_rate= "
            f"(--frame-rate), or columns={{'time': {label}}} if these are seconds."
        )
    roles.ignore("time", "date")
    return "frame"


def _ignore_measurements(recording: Recording, roles: Roles) -> None:
    # A "direction" may be an angle, and a "location" a distance.
    for role, most in (("direction", 8), ("location", 500)):
        if role in recording and role not in roles.chosen:
            names = recording[role].names
            angles = role == "direction" and _are_angles(names)
            if names.size > most or angles:
                del recording.values[role]


def _are_angles(names: np.ndarray) -> bool:
    if names.dtype == object:
        return all(map(is_number, names))
    return bool(np.abs(names).max() > 9)
