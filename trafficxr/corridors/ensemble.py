"""An ensemble of runs that follows the detectors, and then runs on ahead.

The filter is the serial ensemble square-root filter of Whitaker and Hamill (2002).
"""

from functools import cached_property

import numpy as np

from trafficxr.compiling import entry_point
from trafficxr.corridors.present import Present
from trafficxr.corridors.road_model import TOP_SPEED, Forcing, RoadModel

_MEMBERS = 16
#: Every fourth runs ahead. Running all of them leaves the corrected forecast as it is.
_AHEAD = 4
#: The model runs for so many s; a longer forecast keeps its last state.
REACH = 1800.0
#: The forcing of a forecast changes at these leads.
_PERIODS = np.array([0.0, 300.0, 900.0, REACH])
#: Relative errors: of the model's density and of a measured one in 30 s, and of flows.
_MODEL_ERROR, _DETECTOR_ERROR, _FLOW_ERROR = 0.08, 0.1, 0.05
#: In gaps between stations: how far errors of density and of flows are alike, and how
#: far a measurement reaches.
_DENSITY_LENGTH, _FLOW_LENGTH, _LOCAL = 1.0, 6.0, 1.5
#: Memories, in s, of today's departure in speeds, in ramp flows and in the inflow.
_SPEEDS, _RAMPS, _INFLOW = 300.0, 2400.0, 120.0
#: A station becomes a queue's head as the next one's share of free speed rises here.
_HEAD = (0.7, 0.9)
#: An empty road's errors are those of this share of the jam density.
_THIN = 0.01


class Ensemble:
    """It filters the whole of `present`, and keeps its members at the rows `kept`."""

    def __init__(self, present: Present, kept: np.ndarray) -> None:
        self.present, self._stations = present, present.stations
        self._road = RoadModel(self._stations)
        mean, flow = present.mean, present.density * present.speed
        self._speed_gain = mean(present.speed - present.usual_speed, _SPEEDS)
        self._ramp_gain = mean(flow - present.usual_model_flow, _RAMPS)
        self._inflow_gain = mean((flow - present.usual_model_flow)[:, 0], _INFLOW)
        # Drawn in the order of time, so that a row's noise needs no later row.
        self._random = np.random.default_rng(0)
        self._flow_factor = 1 + _FLOW_ERROR * self._noise(self._stations.x.size, 1)[0]
        self._members: dict[int, np.ndarray] = {}
        #: The filtered speed and flow, over (2, time, x).
        self.analysis = np.empty((2, *present.speed.shape))
        self._filter(set(kept.tolist()))

    def ahead(self, rows: np.ndarray, leads: np.ndarray) -> np.ndarray:
        """The mean speed and flow and the spread of speed, over (3, row, lead, x)."""
        now = self.present.time[rows, None]
        middles = now + (_PERIODS[1:] + _PERIODS[:-1]) / 2
        forcing = self._forcing(rows, middles, self._flow_factor[::_AHEAD])
        leads = np.minimum(leads, REACH)
        saved = np.union1d(leads, [REACH])
        members = np.concatenate([self._members[row] for row in rows])
        states = self._road_ahead.run(members, forcing, saved)
        states = states[:, saved.searchsorted(leads)][..., self._road.cells]
        states = states.reshape(rows.size, -1, *states.shape[1:]).swapaxes(0, 1)
        speed, flow = self._traffic(states, self._limit(rows, now + leads))
        return np.stack([speed.mean(axis=0), flow.mean(axis=0), speed.std(axis=0)])

    @cached_property
    def _road_ahead(self) -> RoadModel:
        return RoadModel(self._stations, _PERIODS[:-1].tolist())

    def _filter(self, kept: set[int]) -> None:
        present, road, stations = self.present, self._road, self._stations
        measured = present.density / stations.jam_density
        first = np.interp(road.grid.x, stations.x, measured[0])
        members = np.tile(first, (_MEMBERS, 1))
        gap = stations.gap / road.grid.dx
        taper = np.exp(-0.5 * (np.arange(int(3 * _LOCAL * gap)) / (_LOCAL * gap)) ** 2)
        length = np.sqrt(present.interval / 30)
        step, scratch = np.array([present.interval]), np.empty(_MEMBERS)
        for row, time in enumerate(present.time):
            if row:
                before, now = np.array([row - 1]), np.array([[time]])
                forcing = self._forcing(before, now, self._flow_factor)
                members = road.run(members, forcing, step)[:, 0]
            noise = self._noise(first.size, gap)[1]
            members += (
                min(_MODEL_ERROR * length, 0.3) * noise * (members.mean(axis=0) + _THIN)
            )
            seen = present.seen[row]
            cells, values = road.cells[seen], measured[row, seen]
            _assimilate(
                members, cells, values, _DETECTOR_ERROR / length, taper, scratch
            )
            members = members.clip(0, 1)
            limit = self._limit(np.array([row]), np.array([[time]]))[0]
            traffic = self._traffic(members[:, road.cells], limit)
            self.analysis[:, row] = np.mean(traffic, axis=1)
            if row in kept:
                few = members[::_AHEAD]
                few = few + members.mean(axis=0) - few.mean(axis=0)
                self._members[row] = few.clip(0, 1)

    def _noise(self, size: int, gap: float) -> np.ndarray:
        """Pairs of opposite sign, as smooth as errors of flow and of density."""
        from scipy.signal import lfilter

        white = self._random.standard_normal((_MEMBERS // 2, size))
        white = np.concatenate([white, -white])
        smooth = []
        for length in (_FLOW_LENGTH, _DENSITY_LENGTH):
            keep = np.exp(-1 / (length * gap))
            fresh = np.sqrt(1 - keep**2)
            start = (1 - fresh) * white[:, :1]
            smooth.append(lfilter([fresh], [1, -keep], white, zi=start)[0])
        return np.array(smooth)

    def _limit(self, rows: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The speed that is expected, except inside a queue, over (row, time, x).

        At a queue's head this limit is the bottleneck: it lets through what passes
        there now. Without it the model would dissolve queues that really stand.
        """
        free = self._stations.free_speed
        expected = self.present.usual.at("speed", time) + self._speed_gain[rows, None]
        expected = expected.clip(5, TOP_SPEED * free)
        inside = np.zeros(expected.shape)
        inside[..., :-1] = np.interp((expected / free)[..., 1:], _HEAD, (1, 0))
        return expected + inside * np.maximum(free - expected, 0)

    def _forcing(
        self, rows: np.ndarray, time: np.ndarray, factors: np.ndarray
    ) -> Forcing:
        """The usual day at `time`, moved by today's departure up to each row.

        `factors` on the flows are over (member, x).
        """
        usual = self.present.usual.at("model_flow", time)
        flow = np.maximum(usual + self._ramp_gain[rows, None], 0.02)
        inflow = np.maximum(usual[..., 0] + self._inflow_gain[rows, None], 0)
        factor = np.tile(factors, (rows.size, 1))[:, None]
        limit, flow, inflow = (
            np.repeat(each, len(factors), axis=0)
            for each in (self._limit(rows, time), flow, inflow)
        )
        return Forcing(limit, flow * factor, inflow * factor[..., 0])

    def _traffic(
        self, state: np.ndarray, limit: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        queued = self._stations.wave_speed * (1 / state.clip(1e-9, 1) - 1)
        speed = np.minimum(queued, limit)
        return speed, speed * state * self._stations.jam_density


@entry_point
def _assimilate(
    members: np.ndarray,
    cells: np.ndarray,
    values: np.ndarray,
    error: float,
    taper: np.ndarray,
    departure: np.ndarray,
) -> None:
    """Move the members toward each measurement in turn, near its cell."""
    count, size = members.shape
    for station in range(len(cells)):
        cell, mean, variance = cells[station], 0.0, 0.0
        for k in range(count):
            mean += members[k, cell] / count
        for k in range(count):
            departure[k] = members[k, cell] - mean
            variance += departure[k] ** 2 / (count - 1)
        noise = (error * (abs(mean) + _THIN)) ** 2
        shrink = 1 / (1 + (noise / (variance + noise)) ** 0.5)
        for i in range(max(cell + 1 - len(taper), 0), min(cell + len(taper), size)):
            gain = 0.0
            for k in range(count):
                gain += members[k, i] * departure[k]
            gain *= taper[abs(i - cell)] / (count - 1) / (variance + noise)
            for k in range(count):
                members[k, i] += gain * (values[station] - mean - shrink * departure[k])
