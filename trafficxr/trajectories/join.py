"""Several recordings of one road as one Dataset."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr import checks, schema
from trafficxr.border.bounds import UNRECORDED, sealed
from trafficxr.border.clock import ORIGIN_ATTR, Clock, as_seconds, seconds_between
from trafficxr.border.entry import admit
from trafficxr.border.numbering import GAP, SAMPLE, VEHICLE, with_numbers
from trafficxr.border.unrecorded import stated
from trafficxr.errors import InputError, warn
from trafficxr.io.vehicles import usual_step
from trafficxr.trajectories.rows import in_order, position_names, tracks_on
from trafficxr.units import INSTANT, TOP_SPEED


def join(
    recordings: Iterable[xr.Dataset], *, offsets: Sequence[float] | None = None
) -> xr.Dataset:
    """Join recordings of one road that were made at different times.

    The time between them counts as not recorded, and not as empty road. A vehicle
    that drives on from one into the next under the same id stays one vehicle.

    Parameters
    ----------
    recordings
        Trajectories. They must not overlap in time.
    offsets
        Seconds to add to the time of each. By default the attribute ``time_origin``
        puts them on the first one's clock; without it, times stay as they are.

    Returns
    -------
    xarray.Dataset
        Trajectories, with each vehicle's ``recording``, counted from 0. If ids clash,
        the vehicles are numbered from 1 and ``source_id`` has the old ids.

    Examples
    --------
    >>> one = txr.from_dataframe({"id": 7, "time": [0, 1], "x": [0, 20], "y": 0})
    >>> both = txr.join([one, one], offsets=[0, 900])
    >>> both.traffic.to_dataframe()[["vehicle", "time", "recording", "source_id"]]
       vehicle   time  recording  source_id
    0        1    0.0          0          7
    1        1    1.0          0          7
    2        2  900.0          1          7
    3        2  901.0          1          7
    """
    given = [] if isinstance(recordings, xr.Dataset) else list(recordings)
    if not given:
        raise InputError("join needs a list of trajectories.")
    for each in given:
        schema.require(each, "join", "trajectories")
    origins = [Clock.of(each).origin for each in given]
    shifts = _shifts(origins, offsets)
    parts = [
        _moved(in_order(admit(each)), shift, number)
        for number, (each, shift) in enumerate(zip(given, shifts, strict=True))
    ]
    parts = _with_common_variables(sorted(parts, key=lambda part: _span(part)[0]))
    attrs = _common_attrs(parts)
    if origins[0] is not None and not shifts[0]:
        attrs[ORIGIN_ATTR] = origins[0]
    joined = _stacked(parts).assign_attrs(attrs)
    return schema.conform(sealed(in_order(admit(joined))))


def _shifts(origins: list[str | None], offsets: Any) -> np.ndarray:
    if offsets is not None:
        shifts = checks.numbers("offsets", as_seconds(offsets, Clock(), "offsets"))
        if shifts.size != len(origins):
            raise InputError(f"offsets needs {len(origins)} numbers, one for each.")
        return shifts
    known = [origin for origin in origins if origin is not None]
    if not known:
        return np.zeros(len(origins))
    if len(known) < len(origins):
        raise InputError(
            f"Only some of the recordings have a {ORIGIN_ATTR}, so their clocks cannot "
            "be compared. Pass offsets=, the seconds to add to the time of each."
        )
    return np.array([seconds_between(known[0], origin) for origin in known])


def _moved(traj: xr.Dataset, shift: float, number: int) -> xr.Dataset:
    """On the common clock, with a section in time and the number of the recording."""
    time = traj.variables["time"]
    labels = np.full(traj.sizes["vehicle"], number, np.int32)
    return (
        traj.assign_coords(time=("obs", time.values + shift, schema.describe("time")))
        .assign(recording=("vehicle", labels, schema.describe("recording")))
        .assign_attrs({"section_time": _span(traj) + shift})
        .assign_attrs({UNRECORDED: stated(traj.attrs) + shift})
    )


def _span(traj: xr.Dataset) -> np.ndarray:
    time = traj.variables["time"].values
    return np.array(traj.attrs.get("section_time", (time.min(), time.max())), float)


def _with_common_variables(parts: list[xr.Dataset]) -> list[xr.Dataset]:
    """Drop what not every recording has. A vehicle's size may be unknown, though."""
    frames = {
        "road" if "x" in part.variables else str(part.attrs.get("map_projection"))
        for part in parts
    }
    if len(frames) > 1:
        raise InputError(
            "The recordings' positions are in different coordinates. Call "
            ".traffic.straighten(reference) on each, with the same reference."
        )
    names = {name for part in parts for name in part.variables}
    filled = []
    for part in parts:
        unknown = np.full(part.sizes["vehicle"], np.nan)
        fills = {
            "length": unknown,
            "width": unknown,
            "source_id": part["vehicle"].values,
        }
        lacking = [name for name in fills if name in names - set(part.variables)]
        filled.append(
            part.assign({n: ("vehicle", fills[n], schema.describe(n)) for n in lacking})
        )
    odd = [n for n in names if len({getattr(p.get(n), "dims", 0) for p in filled}) > 1]
    if odd:
        warn(f"Left out, as not every recording has it: {sorted(map(str, odd))}.")
    return [part.drop_vars(odd, errors="ignore") for part in filled]


def _common_attrs(parts: list[xr.Dataset]) -> dict[str, Any]:
    """What all recordings say alike, their span, and the pauses between them."""
    attrs = {
        name: value
        for name, value in parts[0].attrs.items()
        if all(np.array_equal(value, part.attrs.get(name, ())) for part in parts)
        and name not in (ORIGIN_ATTR, UNRECORDED)
        and not name.endswith("_seal")
    }
    pauses = [stated(part.attrs) for part in parts]
    for early, late in pairwise(parts):
        end, begin = _span(early)[1], _span(late)[0]
        if begin < end - INSTANT:
            raise _overlap(early, late)
        if begin - end > 1.5 * _step(early):
            pauses.append(np.array([[end, begin]]))
    if (unrecorded := np.sort(np.concatenate(pauses).ravel())).size:
        attrs[UNRECORDED] = unrecorded
    attrs["section_time"] = np.array([_span(parts[0])[0], _span(parts[-1])[1]])
    if "x" in parts[0].variables:
        _warn_of_other_roads(parts)
    return schema.global_attrs("trajectories", "Joined recordings") | attrs


def _warn_of_other_roads(parts: list[xr.Dataset]) -> None:
    ranges = np.array(
        [p.attrs.get("section_x", (p["x"].min(), p["x"].max())) for p in parts], float
    )
    if np.ptp(ranges, axis=1).min() < 0.9 * np.ptp(ranges):
        listed = ", ".join(f"{low:g} to {high:g} m" for low, high in ranges)
        warn(
            f"The recordings cover different stretches ({listed}), and what one did "
            "not see counts as empty. Take the .traffic.section(x=...) that all share."
        )


def _stacked(parts: list[xr.Dataset]) -> xr.Dataset:
    """One Dataset, in which a vehicle that drives on is listed once."""
    positions = [np.arange(parts[0].sizes["vehicle"])]
    fresh = [parts[0].drop_dims("obs")]
    for early, late in pairwise(parts):
        before = _driving_on(early, late)
        new, count = before < 0, sum(each.sizes["vehicle"] for each in fresh)
        positions.append(np.where(new, count + new.cumsum() - 1, positions[-1][before]))
        fresh.append(late.drop_dims("obs").isel(vehicle=new))
    samples, vehicles = (
        xr.concat(each, dim, "minimal", "minimal", "override", join="outer")
        for dim, each in (
            ("obs", [part.drop_dims("vehicle") for part in parts]),
            ("vehicle", fresh),
        )
    )
    vehicles = _with_unique_ids(vehicles.drop_vars(VEHICLE))
    joined = samples.assign(vehicles.data_vars).assign_coords(vehicles.coords)
    joined = joined.drop_encoding()
    joined.attrs = {}
    index, numbers, first = [], [], 0
    for part, position in zip(parts, positions, strict=True):
        index.append(position[part["vehicle_index"].values].astype(np.int32))
        numbers.append(first + part[SAMPLE].values)
        first = numbers[-1][-1] + 2
    joined["vehicle_index"] = joined["vehicle_index"].copy(data=np.concatenate(index))
    return with_numbers(joined, np.concatenate(numbers))


def _driving_on(early: xr.Dataset, late: xr.Dataset) -> np.ndarray:
    """For each vehicle of `late`, its position in `early` if it drives on, or -1."""
    first, second = (
        tracks_on(part, position_names(part)[:2], split=False) for part in (early, late)
    )
    known = {name: position for position, name in enumerate(early["vehicle"].values)}
    before = np.array([known.get(name, -1) for name in late["vehicle"].values])
    last, entry = first.offsets[before + 1] - 1, second.offsets[:-1]
    pause = second.time[entry] - first.time[last]
    distance = np.hypot(
        second.x[entry] - first.x[last], second.y[entry] - first.y[last]
    )
    near = (pause <= GAP * _step(early)) & (distance <= TOP_SPEED * abs(pause) + 1e-6)
    before = np.where(near, before, -1)
    # A frame that both have would count its other vehicles twice.
    shared = second.time[entry] < first.span[1] + INSTANT
    if (shared & (before < 0)).any():
        raise _overlap(early, late)
    return before


def _with_unique_ids(vehicles: xr.Dataset) -> xr.Dataset:
    for name in map(str, vehicles.variables):
        values = vehicles.variables[name]
        if values.dtype == object and len(set(map(type, values.values.flat))) > 1:
            # A file cannot hold numbers and text in one variable.
            text = values.values.astype(str).astype(object)
            vehicles = vehicles.assign({name: (values.dims, text, values.attrs)})
    ids = vehicles["vehicle"].values
    if pd.Index(ids).is_unique:
        return vehicles
    if "source_id" not in vehicles:
        vehicles["source_id"] = ("vehicle", ids, schema.describe("source_id"))
    numbers = np.arange(1, ids.size + 1, dtype=np.int32)
    return vehicles.assign_coords(
        vehicle=("vehicle", numbers, schema.describe("vehicle"))
    )


def _step(traj: xr.Dataset) -> float:
    step = usual_step(traj["vehicle_index"].values, traj["time"].values)
    return float(np.nan_to_num(step, nan=INSTANT))


def _overlap(early: xr.Dataset, late: xr.Dataset) -> InputError:
    first, second = (
        "{} ({:g} to {:g} s)".format(part["recording"].values[0], *_span(part))
        for part in (early, late)
    )
    return InputError(
        f"Recordings {first} and {second} overlap in time, so their vehicles would "
        "share the road. Pass offsets=, the seconds to add to the time of each, so "
        "that one begins after the other has ended."
    )
