"""exiD, inD, rounD and uniD: vehicle centres on a site's own plane."""

import numpy as np

from trafficxr.io.formats import levelx
from trafficxr.io.journal import Journal
from trafficxr.io.options import Options
from trafficxr.io.recording import Recording
from trafficxr.io.roles import Roles
from trafficxr.io.tables.table import Table

# Lanelet ids change along the road and may be lists, so they are not read as lanes.
NAMES = {
    "vehicle": "trackid",
    "frame": "frame",
    "x": "xcenter",
    "y": "ycenter",
    "length": "length",
    "width": "width",
    "lane": "",
    "vehicle_class": "class",
    "period": "recordingid",
    "direction": "",
}


def recognises(table: Table) -> bool:
    """The centre's columns, with the family's other columns or its side files."""
    return {"trackid", "frame", "xcenter", "ycenter"} <= table.keys and bool(
        table.keys & {"recordingid", "tracklifetime"}
        or levelx.side_file(table, "recordingMeta")
    )


def read(table: Table, options: Options, journal: Journal) -> Recording:
    """Read the motor vehicles."""
    roles = Roles.find(table, NAMES, options, journal)
    needed = ("vehicle", "frame", "x", "y")
    recording = Recording.load("exiD", roles, *needed, plane="site")
    recording.to_metres(roles, 1.0, "x", "y")
    levelx.add_side_files(recording, table, options)
    if "vehicle_class" in recording:
        classes = recording["vehicle_class"]
        motorised = [name not in ("pedestrian", "bicycle") for name in classes.names]
        rows = classes.lookup(np.array(motorised, bool), True)
        recording.keep(rows, "of pedestrians and bicycles")
    return recording
