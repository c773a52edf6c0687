"""Free routes: a request's flow may split over any paths, and over others in each span."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.solvers.graphs import Graph
from flowauction.solvers.lp import LinearProgram, unit_for
from flowauction.solvers.paths import Paths, Trips


class Path(NamedTuple):
    trip: int
    cells: Ints
    flow: float


@dataclass(frozen=True, eq=False)
class Routing:
    """Its cells are the first rows of a problem, and their loads include the bookings."""

    graph: Graph
    length: Floats
    capacity: Floats
    """By arc and span."""
    trips: Trips
    members: csr_array
    """Trips by requests."""
    promised: Floats
    """The bookings, by trip."""
    _last: dict[bytes, list[Path]] = field(default_factory=dict, repr=False)

    @property
    def spans(self) -> int:
        return int(self.capacity.shape[1])

    @cached_property
    def booked_paths(self) -> list[Path]:
        return self._carry(self.promised)

    @cached_property
    def booked(self) -> Floats:
        """As much of the bookings as the network can carry."""
        carried = self._by_trip(self.booked_paths)
        return np.where(carried > self.promised * (1 - 1e-11), self.promised, carried)

    def paths(self, flow: Floats) -> list[Path]:
        """The way of least length to carry some flows. What does not fit overloads its shortest."""
        wanted = self.members @ np.nan_to_num(flow).clip(min=0) + self.booked
        if (found := self._last.get(wanted.tobytes())) is None:
            found = self._carry(wanted)
            rest = wanted - self._by_trip(found)
            left = np.flatnonzero(rest > 1e-9 * wanted)
            found += [Path(k, cells, rest[k]) for k, cells in self.shortest(left)]
            if len(self._last) > 2:
                self._last.clear()
            self._last[wanted.tobytes()] = found
        return found

    def loads(self, flow: Floats) -> Floats:
        """Of what is sold and of what is booked, by cell."""
        loads, total = np.zeros((2, self.capacity.size)), self.members @ flow + self.booked
        for trip, cells, amount in self.paths(flow):
            part = self.booked[trip] / total[trip] if self.booked[trip] else 0.0
            loads[:, cells] += [[amount * (1 - part)], [amount * part]]
        return loads

    def prices(self, price: Floats) -> Floats:
        """For each request, its cheapest path's, added up over its spans."""
        cheapest, table = np.zeros(len(self.promised)), self._table(price).clip(min=0)
        for span in np.flatnonzero(table.any(axis=0)).tolist():
            if (own := np.flatnonzero(self.trips.span == span)).size:
                ends = self.trips.source[own], self.trips.sink[own]
                cheapest[own] = self.graph.distances(table[:, span], *ends)
        return np.asarray(cheapest @ self.members)

    def most_flows(self) -> Floats:
        """For each request, the most that can leave its source and reach its sink in any span."""
        graph, widest = self.graph, self.capacity.max(axis=1)
        leaving = np.bincount(graph.tail, widest, graph.nodes)[self.trips.source]
        arriving = np.bincount(graph.head, widest, graph.nodes)[self.trips.sink]
        most, members = np.zeros(self.members.shape[1]), self.members.tocoo()
        most[members.col] = np.minimum(leaving, arriving)[members.row]
        return most

    def trips_of(self, request: int) -> Ints:
        starts = self._by_request.indptr
        return np.sort(self._by_request.indices[starts[request] : starts[request + 1]])

    def cuts(self, request: int, among: Flags) -> list[Ints]:
        """For each span in which some cells block all of a request's paths, the fewest that do."""
        table, found = among[: self.capacity.size].reshape(self.capacity.shape), []
        for source, sink, span in np.transpose(self.trips)[self.trips_of(request)].tolist():
            if (arcs := self.graph.cut(table[:, span], source, sink)).size:
                found.append(arcs * self.spans + span)
        return found

    def shortest(self, trips: Ints, price: Floats | None = None) -> list[tuple[int, Ints]]:
        """The cheapest paths first, if there are prices."""
        found: list[tuple[int, Ints]] = []
        for span in np.unique(self.trips.span[trips]).tolist():
            own = trips[self.trips.span[trips] == span]
            length = self.length + self.length.sum() * (self.capacity[:, span] == 0)
            if price is not None and price.any():
                length = self._table(price)[:, span] / price.max() + 1e-9 * length / length.sum()
            paths = self.graph.paths(length, self.trips.source[own], self.trips.sink[own])
            found += [
                (k, arcs * self.spans + span) for k, arcs in zip(own.tolist(), paths, strict=True)
            ]
        return found

    @cached_property
    def _by_request(self) -> csr_array:
        return self.members.T.tocsr()

    def _table(self, by_row: Floats) -> Floats:
        return np.nan_to_num(by_row[: self.capacity.size]).reshape(self.capacity.shape)

    def _by_trip(self, paths: list[Path]) -> Floats:
        trips = np.array([path.trip for path in paths], dtype=np.int64)
        return np.bincount(trips, [path.flow for path in paths], len(self.promised)).astype(float)

    def _carry(self, wanted: Floats) -> list[Path]:
        """As much as fits, and that over the least length."""
        if not wanted.any():
            return []
        size, unit = len(wanted), unit_for(wanted, 2.0**10)
        program = LinearProgram(np.zeros(size), wanted / unit)
        program.add_rows(eye_array(size, format="csr"), np.full(size, -np.inf), np.zeros(size))
        paths = Paths(program, self.graph, self.capacity / unit, self.trips)
        paths.add(self.shortest(np.flatnonzero(wanted)))
        carried = paths.maximise(np.ones(size)).x[:size].clip(0, wanted / unit)
        program.bound(np.arange(size), carried, carried)
        flows = paths.maximise(np.zeros(size), self.length).x[size:]
        return [
            Path(paths.trip[k], paths.cells[k], float(flows[k] * unit))
            for k in np.flatnonzero(flows > 1e-11).tolist()
        ]
