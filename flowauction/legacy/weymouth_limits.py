"""The pressure condition of release 0.1 as constraints, against which its results verify."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, cast

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.capacities import Capacities
from flowauction.constraints.convex import Tangent
from flowauction.constraints.smooth import Smooth
from flowauction.legacy.weymouth import Zones

AT_A_TIME = 4
"""How many of the tightest pairs of nodes are handed to the solver at once."""


class _Path(NamedTuple):
    """One constraint: Σ `weight` × load² ≤ `room` over some edges, scaled by the source's p²."""

    edges: Ints
    users: csr_array
    """These edges by requests."""
    weight: Floats
    room: float
    curvature: csr_array


class WeymouthLimits(Smooth):
    """A constraint for each source and sink in one zone. A key is that pair."""

    title = "the pressure model of release 0.1"

    def __init__(self, zones: Zones, capacities: Capacities) -> None:
        self._zones = zones
        self._capacities = capacities
        self._paths: dict[Hashable, _Path] = {}

    def tightest(self, point: Floats) -> Sequence[tuple[Hashable, float]]:
        """The pairs with the least margin, each with what its sink lacks in squared pressure."""
        load = self._capacities.load(point, len(self._capacities.limit))
        tightest: list[tuple[Hashable, float]] = []
        for margin, source, sink in self._zones.firm_margins(load)[:AT_A_TIME]:
            lowest, _ = self._zones.bounds[sink]
            arriving = lowest + margin
            lacking = lowest**2 - arriving * abs(arriving)
            tightest.append(((source, sink), lacking / self._scale(source)))
        return tightest

    def tangent(self, key: Hashable, point: Floats) -> Tangent:
        """One pair's constraint near a point."""
        path = self._path(key)
        load = path.users @ point
        gradient = (2 * path.weight * load) @ path.users
        return Tangent(float(path.weight @ load**2) - path.room, gradient, path.curvature)

    def name(self, key: Hashable) -> str:
        """One constraint, by its two nodes."""
        source, sink = cast(tuple[str, str], key)
        return f"the pressure from {source} to {sink}"

    def edge_prices(self, multipliers: Mapping[Hashable, float], sold: Floats) -> Floats:
        """By edge, in one span, what the binding constraints add to the price. `sold` is alike."""
        price = np.zeros(sold.shape)
        for key, multiplier in multipliers.items():
            path = self._path(key)
            price[path.edges, 0] += multiplier * 2 * path.weight * sold[path.edges, 0]
        return price

    def _scale(self, source: str) -> float:
        _, highest = self._zones.bounds[source]
        return highest**2 or 1.0

    def _path(self, key: Hashable) -> _Path:
        if key not in self._paths:
            self._paths[key] = self._find_path(*cast(tuple[str, str], key))
        return self._paths[key]

    def _find_path(self, source: str, sink: str) -> _Path:
        zones = self._zones
        if not {source, sink} <= set(zones.graph):
            raise ValueError("a pressure price is not for two of its nodes")
        nodes = nx.shortest_path(zones.graph, source, sink)
        steps = [step for step in pairwise(nodes) if step in zones.edge_number]
        edges = np.array([zones.edge_number[step] for step in steps], dtype=np.int64)
        scale = self._scale(source)
        weight = np.array([zones.graph.edges[step]["resistance"] for step in steps]) / scale
        _, highest = zones.bounds[source]
        lowest, _ = zones.bounds[sink]
        users = self._capacities.matrix(edges)
        return _Path(
            edges=edges,
            users=users,
            weight=weight,
            room=(highest**2 - lowest**2) / scale,
            curvature=csr_array(users.multiply(np.sqrt(2 * weight)[:, None])),
        )
