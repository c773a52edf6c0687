"""The pressure condition as linear constraints on an auction's flows, made as they are needed."""

from collections.abc import Hashable, Mapping, Sequence
from typing import cast

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.gas.circuit import Circuit
from flowauction.gas.friction import FALLS
from flowauction.gas.paths import limiting_paths
from flowauction.gas.steps import Modes
from flowauction.mechanism.problem import Problem
from flowauction.network.network import Network
from flowauction.solvers.smooth import Tangent

AT_A_TIME = 3
"""How many of the most broken paths are handed to the solver at once."""


Chords = tuple[str, str, tuple[int, ...]]
"""One constraint: a path's two ends, and the straight piece taken of each pipe's friction."""


class PressureLimits:
    """Friction is convex, so every choice of pieces holds, and the loads' own is the tightest."""

    linear = True

    def __init__(self, network: Network, modes: Modes, problem: Problem) -> None:
        row = {(edge.tail, edge.head): k for k, edge in enumerate(network.edges)}
        most = np.minimum(problem.load(problem.demand), problem.capacity)
        paths = limiting_paths(Circuit(network, modes), {pair: most[k] for pair, k in row.items()})
        self.paths, self.number = paths, {ends: k for k, ends in enumerate(paths.ends)}
        self.edges = np.array([row[hop.load] for hop in paths.hops], dtype=np.int64)
        self.users = problem.matrix(self.edges)
        self.room = np.maximum(paths.room, 0.0)
        self._flat = csr_array((0, len(problem.demand)))

        flows = np.array([hop.step.flows for hop in paths.hops]).reshape(-1, len(FALLS))
        slope = np.diff(FALLS) / np.diff(flows)
        self._slope, self._offset = slope.ravel(), (FALLS[:-1] - slope * flows[:, :-1]).ravel()
        # One search serves all pipes, as each has a range of its own in one sorted list.
        self._unit, self._shift = 1 / most[self.edges], 4.0 * np.arange(len(flows))
        starts = np.minimum(flows[:, :-1] * self._unit[:, None], 3.0) + self._shift[:, None]
        self._starts, self._first = starts.ravel(), slope.shape[1] * np.arange(len(flows))

    def tightest(self, flow: Floats) -> Sequence[tuple[Hashable, float]]:
        load = self.users @ flow
        place = np.clip(load * self._unit, 0.0, 2.0) + self._shift
        piece = self._starts.searchsorted(place, "right") - 1
        excess = self.paths.weights @ (self._offset[piece] + self._slope[piece] * load) - self.room
        piece -= self._first
        return [
            ((*self.paths.ends[k], tuple(piece[self._path(k)[0]].tolist())), excess[k])
            for k in np.argsort(-excess, kind="stable")[:AT_A_TIME].tolist()
        ]

    def tangent(self, key: Hashable, flow: Floats) -> Tangent:
        rates, room = self._rates(cast(Chords, key))
        gradient = rates @ self.users
        return Tangent(float(gradient @ flow) - room, gradient, self._flat)

    def name(self, key: Hashable) -> str:
        source, sink, _ = cast(Chords, key)
        return f"the pressure from {source} to {sink}"

    def edge_prices(self, multipliers: Mapping[Hashable, float], load: Floats) -> Floats:
        """What the binding constraints add to each edge's price."""
        price = np.zeros(len(load))
        for key, multiplier in multipliers.items():
            np.add.at(price, self.edges, multiplier * self._rates(cast(Chords, key))[0])
        return price

    def _path(self, k: int) -> tuple[Ints, Floats]:
        weights = self.paths.weights
        own = slice(weights.indptr[k], weights.indptr[k + 1])
        return weights.indices[own], weights.data[own]

    def _rates(self, key: Chords) -> tuple[Floats, float]:
        """How much of the room a unit of load takes on each pipe, and the room."""
        source, sink, pieces = key
        k = self.number[source, sink]
        (pipes, weights), rates = self._path(k), np.zeros(len(self.edges))
        piece = self._first[pipes] + pieces
        rates[pipes] = weights * self._slope[piece]
        return rates, float(self.room[k] - weights @ self._offset[piece])
