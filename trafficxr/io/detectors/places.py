"""The detectors of one file: their stations, positions and lanes."""

import re
from unicodedata import normalize

import numpy as np
import pandas as pd

from trafficxr.errors import InputError
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.detectors.part import Layout
from trafficxr.io.detectors.roads import on_chosen_road
from trafficxr.io.detectors.stations import Stations
from trafficxr.io.journal import Journal, listed, quoted
from trafficxr.io.tables.header import Column, key_of

_POSITION = re.compile(
    r"(?i)(x|mm|mp|pm|km|pos|position|mile\s?(?:post|marker)?|postmile)?[\s_=:]*"
    r"(-?\d+(?:[.,]\d+)?(?:e[-+]\d+)?)[\s_]*\(?(m|km|mi|ft)?\)?"
)
_LANE_WORDS = {"left": 1, "middle": 2, "centre": 2, "center": 2, "right": 3}
_ALL_LANES = {"all", "alllanes", "total"}


def locate(
    detectors: pd.DataFrame,
    layout: Layout,
    stations: Stations | None,
    options: DetectorOptions,
    journal: Journal,
) -> tuple[pd.DataFrame, Column, dict[str, str]]:
    """Place the detectors; also give the column of positions and the road's names."""
    if stations is not None:
        if "station" not in detectors:
            raise InputError(
                "It has no column of stations to look up in stations=. Say which it "
                "is: columns={'station': 'its name'}."
            )
        chosen = detectors[on_chosen_road(detectors, options, journal)[0]]
        described = stations.describe(chosen.reset_index(drop=True))
        described = described.set_axis(chosen.index).reindex(detectors.index)
        detectors, position = described, stations.position
    elif "position" in detectors:
        position = layout.roles["x"]
    elif "station" in layout.roles:
        raise _no_positions(detectors, layout)
    else:
        detectors, position = _from_labels(detectors, layout, options)
    if layout.format == "SUMO" and "lane" not in detectors:
        detectors["lane"] = _sumo_lanes(detectors, journal)
    if layout.carriageway and "carriageway" not in detectors:
        detectors["carriageway"] = layout.carriageway
    keep, road = on_chosen_road(detectors, options, journal)
    if nowhere := _unplaced(detectors[keep], stations):
        journal.doubt(f"Stations with no position are left out: {listed(nowhere, 8)}.")
    detectors["position"] = detectors["position"].where(keep)
    if "lane" in detectors and detectors["lane"].notna().any():
        detectors["lane"] = _lane_numbers(detectors["lane"], journal)
        detectors["position"] = detectors["position"].where(detectors["lane"].notna())
    columns = ["station", "position", "lane", "lanes"]
    return detectors.reindex(columns=columns), position, road


def _sumo_lanes(loops: pd.DataFrame, journal: Journal) -> pd.Series | None:
    """Without the additional file, an id that ends in _0 is in the right lane."""
    index = loops["station"].str.extract(r"_(\d)$")[0].astype(float)
    placed = loops["position"].dropna()
    if index[placed.index].isna().any() or not placed.duplicated().any():
        return None
    journal.note("The lanes are from the ends of the ids, renumbered from the left.")
    return index.groupby(loops["position"]).transform("max") + 1 - index


def _unplaced(detectors: pd.DataFrame, stations: Stations | None) -> list[str]:
    if stations is None or stations.is_sumo:
        return []
    return list(detectors["station"][detectors["position"].isna()].dropna().unique())


def _from_labels(
    detectors: pd.DataFrame, layout: Layout, options: DetectorOptions
) -> tuple[pd.DataFrame, Column]:
    """Positions from the header of a wide table, such as 53.3, MM 53.3 or 400 m."""
    found = [
        _POSITION.fullmatch(normalize("NFKC", name)) for name in detectors["station"]
    ]
    matched = [match for match in found if match]
    if len(matched) < len(found) or len({m[3] for m in matched}) > 1:
        raise _no_positions(detectors, layout)
    values = np.array([float(match[2].replace(",", ".")) for match in matched])
    name, _, unit = matched[0].groups()
    if not (name or unit or "x" in options.units or (values % 1).any()):
        is_numbered = (np.diff(np.unique(values)) == 1).any()
        if is_numbered or values.min() >= 100_000:
            raise _no_positions(detectors, layout)
    label = name or "position"
    column = Column(0, label, key_of(label), unit)
    return detectors.drop(columns="station").assign(position=values), column


def _no_positions(detectors: pd.DataFrame, layout: Layout) -> InputError:
    names = listed([quoted(name) for name in detectors["station"].unique()], 5)
    fix = "Pass stations=: a table, or a dict from id to position."
    if layout.format == "SUMO":
        fix = "Pass SUMO's additional file as stations=."
    elif "station" in layout.roles:
        fix += " If a column has them, name it: columns={'x': 'its name'}."
    else:
        fix += " If these are positions, pass their unit: units={'x': 'm'}."
    return InputError(f"It gives no positions for the stations {names}. {fix}")


def _lane_numbers(lanes: pd.Series, journal: Journal) -> pd.Series:
    """Numbers from names such as 2, "L2" and "left"; NaN for a total."""
    numbers: dict[object, float] = {}
    for name in lanes.dropna().unique():
        key = key_of(str(name))
        if key in _ALL_LANES:
            journal.note("The rows for all lanes together are left out.")
        elif found := re.fullmatch(
            r"(?:lane|ln|l)?[\s_]*(\d\d?)(\.0)?", str(name).lower()
        ):
            numbers[name] = int(found[1])
        elif key in _LANE_WORDS:
            numbers[name] = _LANE_WORDS[key]
        else:
            raise InputError(
                f"The lane {quoted(name)} has no number. Number the lanes from 1 at "
                "the left, or name another column: columns={'lane': ...}."
            )
    return lanes.map(numbers).astype(float)
