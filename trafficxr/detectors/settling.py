"""Settle the units and the direction that the files leave open."""

import re
from dataclasses import replace

import numpy as np

from trafficxr.detectors import direction
from trafficxr.errors import InputError
from trafficxr.io.detectors import evidence
from trafficxr.io.detectors.days import Days
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.detectors.part import Unit
from trafficxr.io.detectors.survey import Survey
from trafficxr.io.journal import Journal
from trafficxr.units import KM, MILE


def settle(survey: Survey, options: DetectorOptions, journal: Journal) -> Days:
    """Complete ``survey.units``, and return its grid in metres and along the travel."""
    days, units, values = survey.days, survey.units, survey.sample()
    values.pop("observed", None)
    step, position = days.timeline.step, days.axes.position
    labels = dict(pair for part in survey.parts for pair in part.labels.items())
    lanes = _lanes_in_a_value(days)
    factors = {}

    def take(role: str, unit: Unit, is_sure: bool = True) -> None:
        units[role], factors[role] = unit, unit.factor(step)
        if role in values:
            values[role] *= factors[role]
        said = evidence.sentence(role, unit)
        if is_sure:
            journal.note(said)
        else:
            journal.doubt(f"{said} If it is not, pass units={{{role!r}: ...}}.")

    untold = {role for role, unit in units.items() if unit is None}
    if "occupancy" in untold:
        take("occupancy", evidence.occupancy_unit(values["occupancy"]))
    if "flow" in untold:
        take("flow", evidence.flow_unit(values, labels["flow"], step, lanes))
    if "speed" in untold:
        take("speed", *evidence.speed_unit(values, units["x"], lanes))
    if "x" in untold:
        jams = direction.jam_speed(values, position, step)
        label = labels["x"].lower()
        take("x", *evidence.position_unit(position, label, units.get("speed"), jams))
        position = position * factors["x"]
    if "density" in untold:
        length = units.get("speed") or units["x"]
        in_miles = length is not None and length.size in (MILE, MILE / KM)
        name = "veh/mi" if in_miles else "veh/km"
        take("density", Unit.named(name, "density", "like the rest"), not in_miles)
    evidence.doubt_sizes(values, lanes, journal)
    has_codes = "speed" in values and labels["speed"] != "speed_x"
    lean = direction.lean(values, position, step)
    travel = _direction(survey, lean, labels, options, journal)
    return replace(
        days,
        axes=replace(days.axes, position=position),
        factors=factors,
        zero_is_missing=has_codes and evidence.zero_is_missing(values["speed"]),
        is_reversed=travel == "decreasing",
    )


def _lanes_in_a_value(days: Days) -> float | None:
    if days.axes.lane is not None:
        return 1
    counts = days.axes.lane_count
    return None if counts is None else float(np.median(counts))


def _direction(
    survey: Survey,
    lean: float,
    labels: dict[str, str],
    options: DetectorOptions,
    journal: Journal,
) -> str:
    shown = "increasing" if lean > 0 else "decreasing"
    stated = next((part.direction for part in survey.parts if part.direction), None)
    if options.direction:
        stated = (str(options.direction), "as given")
    if stated:
        journal.note(f"Traffic runs toward {stated[0]} positions, {stated[1]}.")
        if stated[0] != shown and abs(lean) >= direction.SURE:
            journal.doubt(
                f"Jams and platoons move as if traffic ran toward {shown} positions. "
                "Check direction=."
            )
        return stated[0]
    if abs(lean) >= direction.SURE:
        journal.note(
            f"Traffic runs toward {shown} positions, by the way that jams and platoons "
            "move."
        )
        return shown
    # Our own x, in metres, runs along the travel.
    unit = survey.units["x"]
    if re.match(r"(?i)x(?![a-z])", labels["x"]) and unit and unit.size == 1:
        is_own_format = {"speed_x", "flow_x"} & set(labels.values())
        (journal.note if is_own_format else journal.doubt)(
            "No jam shows the direction, so traffic is taken to run toward increasing "
            "x. If it does not, pass direction='decreasing'."
        )
        return "increasing"
    raise InputError(
        "The direction of travel cannot be told: too few jams or platoons move from "
        "station to station. Pass direction='increasing' if traffic runs toward larger "
        "positions, or else direction='decreasing'."
    )
