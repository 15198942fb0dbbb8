"""What the learned correction looks at, for each start, lead and station.

A saved corridor names its features, so a name must keep its meaning. Speeds are in
km/h, flows in shares of the station's mean, and all is known at the start.
"""

from collections.abc import Iterator

import numpy as np

from trafficxr.corridors.outlook import Outlook
from trafficxr.corridors.present import Present, nearness
from trafficxr.units import KM_PER_H

Named = Iterator[tuple[str, np.ndarray]]

#: Those that tell how large an error to expect.
OF_SPREAD = (
    "lead",
    "forecast_share",
    "forecast_change",
    "spread",
    "speed_share",
    "unrest",
    "usual_unrest",
    "model",
    "model_up",
    "model_down",
    "usual",
    "usual_change",
    "speed_1",
    "speed_-1",
    "share_1500_1",
    "share_1500_-1",
    "share_4000_1",
    "flow_2min",
)
#: Those that tell of traffic unlike any that was learned, such as a first queue.
OF_NOVELTY = ("unrest", "departure", "model", "speed_1")


class Features:
    def __init__(self, present: Present) -> None:
        self._present, self._x = present, present.stations.x
        speed, flow, mean = present.speed, present.flow, present.mean
        short, middle, long = np.maximum(
            [90, 300, 900], np.multiply([1, 2, 4], present.interval)
        )
        self._speeds = [mean(speed, memory) for memory in (short, middle, long)]
        self._flows = [mean(flow, memory) for memory in (short, 900.0)]
        self._speed_ripple = speed - self._speeds[2]
        self._flow_ripple = flow - self._flows[1]
        self._departure = mean(speed - present.usual_speed, 900.0)
        jumps = np.where(present.seen, speed - self._speeds[0], np.nan)
        self._unrest = np.sqrt(mean(jumps**2, 600.0))
        self._signs = dict(present.signs)
        if "occupancy" in self._signs:
            # Long vehicles, or a speed that hides a stop.
            cover = self._signs["occupancy"] * speed / np.maximum(flow, 0.05)
            self._signs["cover"] = cover / np.maximum(mean(cover, 1800.0), 1e-6)
        self._sides = {
            (length, side): nearness(self._x, length, reach=5, side=side)
            for length in (1500, 4000)
            for side in (-1, 1)
        }

    def table(
        self, outlook: Outlook, forecast: np.ndarray, names: list[str] | None = None
    ) -> tuple[np.ndarray, list[str]]:
        """Over (start, lead, x, name), with NaN for what this day's data lacks.

        `forecast` is the model's speed.
        """
        rows = outlook.rows
        found = {name: values[:, None] for name, values in self._now(rows)}
        found |= self._ahead(outlook, forecast)
        found |= self._on_the_way(rows, outlook.leads, forecast)
        names = names or list(found)
        table = np.empty((len(names), *forecast.shape), np.float32)
        for column, name in zip(table, names, strict=True):
            column[...] = found.get(name, np.nan)
        return np.ascontiguousarray(np.moveaxis(table, 0, -1)), names

    def _now(self, rows: np.ndarray) -> Named:
        present, free = self._present, self._present.stations.free_speed
        speed, flow = present.speed[rows], present.flow[rows]
        short, middle, long = (each[rows] for each in self._speeds)
        short_flow, long_flow = (each[rows] for each in self._flows)
        gains = [speed - present.speed[np.maximum(rows - k, 0)] for k in (1, 2)]
        yield from {
            "x": np.broadcast_to(self._x - self._x[0], speed.shape),
            "free_speed": np.broadcast_to(free, speed.shape),
            "speed": speed,
            "speed_share": speed / free,
            "gain_1": gains[0],
            "gain_2": gains[1],
            "speed_2min": short - speed,
            "speed_5min": middle - speed,
            "speed_15min": long - speed,
            "flow": flow,
            "flow_2min": short_flow,
            "flow_jump": flow - short_flow,
            "flow_trend": short_flow - long_flow,
            "unrest": self._unrest[rows],
            "departure": speed - present.usual_speed[rows],
            "departure_15min": self._departure[rows],
        }.items()
        for k in (-2, -1, 1, 2, 3):
            yield f"speed_{k}", _beside(speed, k) - speed
            yield f"gain_at_{k}", _beside(gains[0], k)
            yield f"flow_ripple_{k}", _beside(flow - long_flow, k)
        for k in (-1, 1):
            yield f"speed_ripple_{k}", _beside(speed - long, k)
            yield f"flow_step_{k}", _beside(short_flow, k) - short_flow
        for (length, side), near in self._sides.items():
            for name, values, own in (
                ("share", short / free, 0),
                ("flow", short_flow, short_flow),
                ("speed_trend", short - long, 0),
                ("flow_trend", short_flow - long_flow, 0),
                ("departure", short - present.usual_speed[rows], 0),
            ):
                around = (near @ values.T).T / near.sum(axis=1)
                yield f"{name}_{length}_{side}", around - own
        for name, values in self._signs.items():
            yield name, values[rows]
            if name in ("slowest", "fastest"):
                yield f"{name}_1", _beside(values[rows], 1)

    def _ahead(self, outlook: Outlook, forecast: np.ndarray) -> dict[str, np.ndarray]:
        present, rows, terms = self._present, outlook.rows, outlook.terms
        (model, model_flow), (usual, usual_flow) = terms.model, terms.usual
        usual_change = usual - present.usual_speed[rows, None]
        return {
            "lead": np.log(outlook.leads)[:, None],
            "forecast": forecast,
            "forecast_share": forecast / present.stations.free_speed,
            "forecast_change": forecast - present.speed[rows, None],
            "model": model - forecast,
            "model_up": _beside(model, -1) - model,
            "model_down": _beside(model, 1) - model,
            "model_flow": model_flow - present.flow[rows, None],
            "spread": outlook.spread,
            "recent_misfit": terms.recent_misfit[0],
            "last_misfit": terms.last_misfit[0],
            "usual": usual - forecast,
            "usual_change": usual_change,
            "usual_unrest": 1 - usual / present.stations.free_speed,
            "usual_flow_change": usual_flow - present.usual_flow[rows, None],
            "to_5min": self._speeds[1][rows, None] - forecast,
            "to_15min": self._speeds[2][rows, None] - forecast,
        }

    def _on_the_way(
        self, rows: np.ndarray, leads: np.ndarray, forecast: np.ndarray
    ) -> Named:
        """What other stations measured of the wave or the platoon that will arrive."""
        present, x, lead = self._present, self._x, leads[:, None]

        def seen(
            values: np.ndarray, station: np.ndarray, when: np.ndarray
        ) -> np.ndarray:
            back = np.maximum(-when / present.interval, 0)
            whole = back.astype(int)
            later = np.maximum(rows[:, None, None] - whole, 0)
            newer, older = (
                values[later, station],
                values[np.maximum(later - 1, 0), station],
            )
            return newer + (back - whole) * (older - newer)

        wave = present.stations.wave_speed * KM_PER_H
        passed = np.searchsorted(x, x + wave * lead)
        for k in (-1, 1, 0):
            station = np.clip(passed + k, 0, x.size - 1)
            when = lead - (x[station] - x) / wave
            yield f"wave_time_{k}", when
            yield f"wave_speed_{k}", seen(present.speed, station, when) - forecast
            yield f"wave_ripple_{k}", seen(self._speed_ripple, station, when)
            yield f"wave_flow_{k}", seen(self._flow_ripple, station, when)
        for name, shift in (("before", -present.interval), ("after", present.interval)):
            speed = seen(present.speed, station, when + shift)
            yield f"wave_speed_{name}", speed - forecast
            yield f"wave_flow_{name}", seen(self._flow_ripple, station, when + shift)
        for name in ("slowest", "fastest", "cover"):
            if name in self._signs:
                yield f"wave_{name}", seen(self._signs[name], station, when)
        pace = 0.85 * np.median(present.stations.free_speed) * KM_PER_H
        station = np.maximum(np.searchsorted(x, x - pace * lead, "right") - 1, 0)
        when = lead - (x - x[station]) / pace
        yield "platoon_speed", seen(self._speed_ripple, station, when)
        yield "platoon_flow", seen(self._flow_ripple, station, when)


def _beside(values: np.ndarray, stations: int) -> np.ndarray:
    """The values so many stations downstream, or at the road's end."""
    size = values.shape[-1]
    return values[..., np.clip(np.arange(size) + stations, 0, size - 1)]
