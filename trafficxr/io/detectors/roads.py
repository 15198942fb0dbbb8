"""Choose the main lanes of one freeway and one carriageway."""

import re
from typing import Any

import numpy as np
import pandas as pd

from trafficxr.errors import InputError
from trafficxr.io.choices import heading_of
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.journal import Journal, listed, quoted
from trafficxr.io.tables.header import key_of

# PeMS's codes: on-ramp, off-ramp, HOV, connector, collector.
_NOT_MAIN = re.compile(r"(?i)^(or|fr|hv|ff|cd)$|ramp|hov")


def on_chosen_road(
    detectors: pd.DataFrame, options: DetectorOptions, journal: Journal
) -> tuple[np.ndarray, dict[str, str]]:
    """Which of `detectors` to keep, and the names of their freeway and carriageway."""
    keep, road = np.ones(len(detectors), bool), {}
    for role in ("freeway", "carriageway"):
        if role not in detectors or detectors[role][keep].isna().all():
            continue
        wanted = getattr(options, role)
        keys = detectors[role].map(road_key, na_action="ignore")
        choices = detectors[role][keep].groupby(keys[keep]).first()
        key = choices.index[0] if wanted is None else road_key(wanted)
        if key not in choices or (wanted is None and len(choices) > 1):
            problem = f"It has no {role} {wanted!r}."
            if wanted is None:
                problem = f"It holds {len(choices)} {role}s, which must not be mixed."
            calls = listed([f"{role}={quoted(name)}" for name in choices])
            raise InputError(f"{problem} Choose one of {calls}.")
        if len(choices) > 1:
            keep &= (keys == key).to_numpy(bool, na_value=False)
        road[role] = choices[key]
    if "type" in detectors:
        beside = detectors["type"].map(lambda t: bool(_NOT_MAIN.search(str(t))))
        if (keep & beside).any():
            kinds = listed(sorted(set(detectors["type"][keep & beside])))
            journal.note(f"Ramps and HOV lanes are left out: the types {kinds}.")
        keep &= ~beside.to_numpy(bool)
    return keep, road


def road_key(name: Any) -> str:
    """Reduce a name so that I-405 is 405, and northbound is N."""
    if (turns := heading_of(name, False)) is not None:
        return "enws"[turns]
    return re.sub(r"^(i|us|sr)(?=\d+$)", "", key_of(str(name))) or str(name)
