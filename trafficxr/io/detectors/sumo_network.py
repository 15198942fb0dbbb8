"""Where SUMO's induction loops lie, from its additional files and its network."""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from trafficxr.errors import InputError
from trafficxr.io.journal import Journal, listed, quoted
from trafficxr.io.tables.xml import Element

#: Loops on one edge that are closer than this are one station, in m.
_SAME_STATION = 5.0
_PASS_NETWORK = "Pass the network too: stations=['loops.add.xml', 'road.net.xml']."


@dataclass
class _Network:
    length: dict[str, float] = field(default_factory=dict)
    lanes: dict[str, int] = field(default_factory=dict)
    #: For each edge, those that follow it. The edges inside junctions count too.
    following: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    def add(self, name: str, attributes: dict[str, str]) -> None:
        if name == "lane" and "length" in attributes:
            edge = attributes["id"].rpartition("_")[0]
            self.length[edge] = float(attributes["length"])
            self.lanes[edge] = self.lanes.get(edge, 0) + 1
        elif name == "connection" and attributes.get("dir") != "t":
            inside = attributes.get("via", "").rpartition("_")[0]
            self.following[attributes["from"]].add(inside or attributes["to"])

    def routes(self, start: str, ends: set[str]) -> list[dict[str, float]]:
        """The shortest way to each of `ends`: where those of them on it begin."""
        passed: dict[str, dict[str, float]] = {}
        queue = [(0.0, start, "")]
        while queue:
            distance, edge, before = heapq.heappop(queue)
            if edge in passed:
                continue
            so_far = passed.get(before, {})
            passed[edge] = so_far | {edge: distance} if edge in ends else so_far
            for after in self.following[edge]:
                heapq.heappush(queue, (distance + self.length[edge], after, edge))
        return [passed[edge] for edge in sorted(ends & passed.keys())]


def loop_table(found: list[Element], journal: Journal) -> pd.DataFrame:
    """The station, position and lane of every loop; NaN for those off the road."""
    try:
        network = _Network()
        for element in found:
            network.add(*element)
        rows = [
            (a["id"], *a["lane"].rsplit("_", 1), float(a["pos"]))
            for name, a in found
            if name in ("inductionLoop", "e1Detector")
        ]
        loops = pd.DataFrame(rows, columns=["station", "edge", "index", "pos"])
        loops["index"] = loops["index"].astype(int)
    except (KeyError, ValueError) as error:
        raise InputError(
            f"It lacks an attribute, or has a bad one ({error})."
        ) from None
    if loops.empty:
        raise InputError("It defines no inductionLoop. Pass SUMO's additional file.")
    starts = _starts(loops, network)
    from_end = loops["edge"].map(network.length).where(loops["pos"] < 0, 0)
    along = (loops["edge"].map(starts) + from_end + loops["pos"]).sort_values()
    if along.isna().any():
        journal.doubt(
            "Loops on ramps and other roads are left out: "
            f"{listed(list(loops['station'][along.isna().sort_index()]), 8)}."
        )
    station = (along.diff() > _SAME_STATION).cumsum().where(along.notna())
    highest = loops.groupby("edge")["index"].transform("max") + 1
    lanes = loops["edge"].map(network.lanes).fillna(highest)
    journal.note(
        f"Positions count from the start of the edge {quoted(next(iter(starts)))}. "
        "SUMO's lanes are renumbered from the left."
    )
    position = along.groupby(station).transform("median")
    return loops[["station"]].assign(position=position, lane=lanes - loops["index"])


def _starts(loops: pd.DataFrame, network: _Network) -> dict[str, float]:
    """Where each edge begins, on the route that passes the most loops."""
    counts = loops["edge"].value_counts()
    edges = set(counts.index)
    if not network.length:
        if len(edges) > 1:
            raise InputError(f"The loops lie on {len(edges)} edges. {_PASS_NETWORK}")
        if (loops["pos"] < 0).any():
            raise InputError(f"A loop counts from its lane's end. {_PASS_NETWORK}")
        return dict.fromkeys(edges, 0.0)
    if strange := sorted(edges - network.length.keys()):
        raise InputError(
            f"The network has no edge {quoted(strange[0])}. Pass the one that was "
            "simulated in stations=."
        )
    routes = (r for edge in sorted(edges) for r in network.routes(edge, edges))
    return max(routes, key=lambda route: sum(counts[edge] for edge in route))
