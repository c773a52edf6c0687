"""Flows on any paths, as columns that join a linear program once they would improve it.

A capacity becomes a row once a solution breaks it. When neither happens, the solution is optimal
over all paths and within all capacities.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.solvers.graphs import Graph
from flowauction.solvers.lp import TOLERANCE, LinearProgram, Optimum, unit_for

GAIN = 1e-8
"""What a path has to add to an objective whose largest cost is about 2¹⁰."""


class Trips(NamedTuple):
    """Each is a pair of nodes in one span. Arc a in span s is the cell a × spans + s."""

    source: Ints
    sink: Ints
    span: Ints


class Paths:
    """The program's first rows are the trips': what is asked, less the paths' flows, is limited."""

    def __init__(
        self, program: LinearProgram, graph: Graph, capacity: Floats, trips: Trips
    ) -> None:
        self.program, self.graph, self.trips = program, graph, trips
        self.capacity, self.spans, self.first = capacity.ravel(), capacity.shape[1], program.size
        self.by_span = [
            (s, np.flatnonzero(trips.span == s)) for s in np.unique(trips.span).tolist()
        ]
        self.trip: list[int] = []
        self.cells: list[Ints] = []
        self._known: set[tuple[int, bytes]] = set()
        self._users: dict[int, list[int]] = defaultdict(list)
        self._row, self._load = np.full(len(self.capacity), -1), np.zeros(len(self.capacity))
        self._steps = self._owner = np.zeros(0, dtype=np.int64)
        program.set_option("simplex_strategy", 0)  # primal where only costs or columns have changed

    def add(self, found: list[tuple[int, Ints]]) -> bool:
        """Paths as a trip and its cells. Returns whether any is new."""
        before, rows = len(self.trip), []
        for trip, cells in found:
            if (key := (trip, cells.tobytes())) not in self._known:
                self._known.add(key)
                for cell in cells.tolist():
                    self._users[cell].append(self.first + len(self.trip))
                self.trip.append(trip)
                self.cells.append(cells)
                rows.append(np.append(trip, self._row[cells][self._row[cells] >= 0]))
        if rows:
            new, matrix = self.cells[before:], _ones(rows, self.program.rows)
            matrix.data[matrix.indptr[:-1]] = -1.0
            self.program.add_columns(matrix)
            owners = np.repeat(np.arange(before, len(self.trip)), list(map(len, new)))
            self._steps, self._owner = (
                np.concatenate([self._steps, *new]),
                np.append(self._owner, owners),
            )
        return bool(rows)

    def maximise(self, objective: Floats, toll: Floats | None = None) -> Optimum:
        """Of the program's own variables, less a `toll` on each arc for each unit that passes."""
        unit = unit_for(objective if toll is None else toll, 2.0**10)
        cost, toll = objective / unit, None if toll is None else toll / unit
        while True:
            if toll is not None:
                tolls = np.bincount(self._owner, toll[self._steps // self.spans], len(self.trip))
                cost = np.append(np.zeros(self.first), -tolls)
            x, duals, reduced = self.program.maximise(cost)
            limited = self._limit(x[self.first :])
            if not (limited or self.add(self._better(duals, toll))):
                return Optimum(x, duals * unit, reduced * unit)

    def prices(self, duals: Floats) -> Floats:
        """By cell."""
        return np.where(self._row >= 0, duals[self._row], 0.0).clip(min=0)

    def _limit(self, flow: Floats) -> bool:
        """Of overloaded cells with the same paths, only the narrowest gets a row."""
        self._load = np.bincount(self._steps, flow[self._owner], len(self.capacity)).astype(float)
        over = np.flatnonzero((self._load > self.capacity + TOLERANCE / 10) & (self._row < 0))
        over = over[np.argsort(-self.capacity[over], kind="stable")]
        chosen = {tuple(self._users[cell]): cell for cell in over.tolist()}
        if chosen:
            cells = list(chosen.values())
            self._row[cells] = self.program.rows + np.arange(len(cells))
            matrix = _ones([np.array(users) for users in chosen], self.program.size)
            self.program.add_rows(matrix, np.full(len(cells), -np.inf), self.capacity[cells])
        return bool(chosen)

    def _better(self, duals: Floats, toll: Floats | None) -> list[tuple[int, Ints]]:
        price, found = self.prices(duals), list[tuple[int, Ints]]()
        price[price < 1e-11] = 0.0
        for span, own in self.by_span:
            length = price[span :: self.spans] + (0.0 if toll is None else toll)
            if not (own := own[duals[own] > GAIN]).size:
                continue
            ends = self.trips.source[own], self.trips.sink[own]
            if not (own := own[self.graph.distances(length, *ends) < duals[own] - GAIN]).size:
                continue
            # Of equally cheap paths, a roomy one is the least likely to need more rows.
            room = (self.capacity - self._load)[span :: self.spans].clip(min=0)
            length = length + GAIN / 2 / (1 + room) / (1 / (1 + room)).sum()
            paths = self.graph.paths(length, self.trips.source[own], self.trips.sink[own])
            found += [
                (k, arcs * self.spans + span) for k, arcs in zip(own.tolist(), paths, strict=True)
            ]
        return found


def _ones(rows: list[Ints], width: int) -> csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((np.ones(starts[-1]), np.concatenate(rows), starts), shape=(len(rows), width))
