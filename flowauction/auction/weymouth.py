"""The pressure condition of release 0.1, against which its stored results verify."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, cast

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.gas.weymouth import Zones
from flowauction.mechanism.problem import Problem
from flowauction.solvers.smooth import Tangent


class _Path(NamedTuple):
    edges: Ints
    users: csr_array
    weight: Floats
    """Each edge's β, over the constraint's scale."""
    room: float
    curvature: csr_array


class WeymouthLimits:
    """The pressure condition as convex constraints on a problem's flows, keyed by node pair."""

    linear = False

    def __init__(self, zones: Zones, problem: Problem) -> None:
        self.zones, self.problem = zones, problem
        self._paths: dict[Hashable, _Path] = {}

    def tightest(self, flow: Floats) -> Sequence[tuple[Hashable, float]]:
        found: list[tuple[Hashable, float]] = []
        for bar, source, sink in self.zones.firm_margins(self.problem.load(flow))[:4]:
            lowest = self.zones.bounds[sink][0]
            excess = lowest**2 - (lowest + bar) * abs(lowest + bar)
            found.append(((source, sink), excess / self._scale(source)))
        return found

    def tangent(self, key: Hashable, flow: Floats) -> Tangent:
        path = self._path(key)
        load = path.users @ flow
        gradient = (2 * path.weight * load) @ path.users
        return Tangent(float(path.weight @ load**2) - path.room, gradient, path.curvature)

    def name(self, key: Hashable) -> str:
        source, sink = cast(tuple[str, str], key)
        return f"the pressure from {source} to {sink}"

    def edge_prices(self, multipliers: Mapping[Hashable, float], load: Floats) -> Floats:
        """What the binding constraints add to each edge's price."""
        price = np.zeros(len(load))
        for key, multiplier in multipliers.items():
            path = self._path(key)
            price[path.edges] += multiplier * 2 * path.weight * load[path.edges]
        return price

    def _scale(self, source: str) -> float:
        return self.zones.bounds[source][1] ** 2 or 1.0

    def _path(self, key: Hashable) -> _Path:
        if key not in self._paths:
            (source, sink), zones = cast(tuple[str, str], key), self.zones
            if not {source, sink} <= set(zones.graph):
                raise ValueError("a pressure price is not for two of its nodes")
            steps = [
                s for s in pairwise(nx.shortest_path(zones.graph, source, sink)) if s in zones.row
            ]
            edges = np.array([zones.row[step] for step in steps], dtype=np.int64)
            scale = self._scale(source)
            weight = np.array([zones.graph.edges[step]["resistance"] for step in steps]) / scale
            room = (zones.bounds[source][1] ** 2 - zones.bounds[sink][0] ** 2) / scale
            users = self.problem.matrix(edges)
            curvature = csr_array(users.multiply(np.sqrt(2 * weight)[:, None]))
            self._paths[key] = _Path(edges, users, weight, room, curvature)
        return self._paths[key]
