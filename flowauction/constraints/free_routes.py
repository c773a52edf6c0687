"""Free routes: a request's flow may split over any paths, and over others in each span.

Requests with the same source and sink form one *commodity* in each span. An arc in a span is a
*cell*, and the cells are the first rows of the capacities. Earlier bookings are routed freely too,
so the cells' loads include them.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from flowauction.base.arrays import Flags, Floats, Ints, columns_of
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.constraint import Constraint, Fault, Kind, Solution
from flowauction.constraints.formulation import Draft, Formulation, Generator
from flowauction.solvers.graphs import Graph
from flowauction.solvers.paths import LARGEST_COST, Commodities, Path, PathColumns
from flowauction.solvers.program import Optimum, Program
from flowauction.solvers.scaling import unit_for

if TYPE_CHECKING:
    from flowauction.constraints.feasible_set import FeasibleSet

LARGEST_FLOW = 2.0**10
"""Flows are scaled to this when a sale is routed."""
NO_FLOW = 1e-11
"""A scaled flow on a path, or a part of a booking, that is no larger than this is rounding."""
LENGTH_AGAINST_PRICE = 1e-9
"""Beside prices, length weighs so little that it only decides among equally cheap paths."""
REMEMBERED_SALES = 3


class PathFlow(NamedTuple):
    """So much of a commodity on one path."""

    commodity: int
    cells: Ints
    flow: float


@dataclass(frozen=True, eq=False)
class FreeRoutes(Constraint):
    """Every commodity has to be carried, on any paths, within the capacities of the cells."""

    kind = Kind.FREE_ROUTES

    graph: Graph
    length: Floats
    """Of each arc. A sale is shown on the paths of least length."""
    capacity: Floats
    """By arc and span."""
    commodities: Commodities
    members: csr_array
    """A matrix (commodities × requests) with 1 where the flow is part of the commodity."""
    promised: Floats
    """What earlier bookings hold of each commodity."""
    _routed: dict[bytes, list[PathFlow]] = field(default_factory=dict, repr=False)

    @property
    def spans(self) -> int:
        """The number of spans."""
        return int(self.capacity.shape[1])

    @property
    def cells(self) -> int:
        """The number of cells."""
        return self.capacity.size

    @cached_property
    def booked_paths(self) -> list[PathFlow]:
        """The bookings alone, routed."""
        return self._carry(self.promised)

    @cached_property
    def booked(self) -> Floats:
        """As much of each commodity's bookings as the network can carry."""
        carried = self._by_commodity(self.booked_paths)
        return np.where(carried > self.promised * (1 - NO_FLOW), self.promised, carried)

    def add_to(self, draft: Draft) -> None:
        """Add a row for each commodity, and a generator of paths and of the cells' rows."""
        draft.add_rows(self.members, -self.booked)
        draft.capacities = draft.capacities[draft.capacities >= self.cells]
        draft.column_generators.append(partial(_PathGenerator, self))
        widest = self.capacity.max() or np.inf
        draft.sizes = np.minimum(np.append(draft.upper, self.booked), widest)

    def faults(self, feasible: FeasibleSet, flow: Floats) -> list[Fault]:
        """None of its own: what does not fit overloads the cells of its shortest path."""
        return []

    def load(self, flow: Floats, row_count: int) -> Floats:
        """What is sold and booked on each cell, when all of it is routed."""
        return np.pad(self.sold_and_booked(flow).sum(axis=0), (0, row_count - self.cells))

    def most_load(self, flow: Floats, row_count: int) -> Floats:
        """On each cell, all that there is to carry in its span."""
        asked = self.members @ flow + self.promised
        by_span = np.bincount(self.commodities.span, asked, self.spans)
        return np.pad(np.tile(by_span, len(self.capacity)), (0, row_count - self.cells))

    def most_flow(self) -> Floats:
        """For each request, the most that can leave its source and reach its sink in any span."""
        graph = self.graph
        widest = self.capacity.max(axis=1)
        leaving = np.bincount(graph.tail, widest, graph.nodes)[self.commodities.source]
        arriving = np.bincount(graph.head, widest, graph.nodes)[self.commodities.sink]
        members = self.members.tocoo()
        most = np.zeros(self.members.shape[1])
        most[members.col] = np.minimum(leaving, arriving)[members.row]
        return most

    def row_tags(self, rows: Ints) -> Ints:
        """No two rows are known to be loaded alike."""
        return rows

    def add_price(self, unit_price: Floats, solution: Solution) -> None:
        """Add the price of each request's cheapest path, summed over its spans."""
        unit_price += self.cheapest(solution.price) @ self.members

    def cheapest(self, row_price: Floats) -> Floats:
        """The price of each commodity's cheapest path."""
        commodities = self.commodities
        price = self._by_arc_and_span(row_price).clip(min=0)
        cheapest = np.zeros(len(self.promised))
        for span in np.flatnonzero(price.any(axis=0)).tolist():
            in_span = np.flatnonzero(commodities.span == span)
            if in_span.size:
                ends = commodities.source[in_span], commodities.sink[in_span]
                cheapest[in_span] = self.graph.distances(price[:, span], *ends)
        return cheapest

    def route(self, flow: Floats) -> list[PathFlow]:
        """The way of least length to carry an allocation and the bookings.

        What does not fit is put on its shortest path, which it then overloads.
        """
        wanted = self.members @ np.nan_to_num(flow).clip(min=0) + self.booked
        paths = self._routed.get(wanted.tobytes())
        if paths is None:
            paths = self._carry(wanted)
            left_over = wanted - self._by_commodity(paths)
            for path in self.shortest(np.flatnonzero(left_over > SOLVER_NOISE * wanted)):
                paths.append(PathFlow(path.commodity, path.cells, left_over[path.commodity]))
            if len(self._routed) >= REMEMBERED_SALES:
                self._routed.clear()
            self._routed[wanted.tobytes()] = paths
        return paths

    def sold_and_booked(self, flow: Floats) -> Floats:
        """Two rows of loads by cell: that of an allocation, and that of the bookings beside it."""
        loads = np.zeros((2, self.cells))
        total = self.members @ flow + self.booked
        for path in self.route(flow):
            booked = self.booked[path.commodity]
            booked_part = booked / total[path.commodity] if booked else 0.0
            loads[:, path.cells] += [[path.flow * (1 - booked_part)], [path.flow * booked_part]]
        return loads

    def commodities_of(self, request: int) -> Ints:
        """The commodities that a request is part of: one for each span of its term."""
        return np.sort(columns_of(self._by_request, request))

    def cuts(self, request: int, marked: Flags) -> list[Ints]:
        """For each span in which marked rows block all of a request's paths, the fewest that do."""
        by_arc_and_span = marked[: self.cells].reshape(self.capacity.shape)
        commodities = np.transpose(self.commodities)[self.commodities_of(request)]
        cuts = []
        for source, sink, span in commodities.tolist():
            arcs = self.graph.cut(by_arc_and_span[:, span], source, sink)
            if arcs.size:
                cuts.append(arcs * self.spans + span)
        return cuts

    def shortest(self, commodities: Ints, price: Floats | None = None) -> list[Path]:
        """A path for each of some commodities: the cheapest, and of those the shortest."""
        source, sink, span_of = self.commodities
        paths = []
        for span in np.unique(span_of[commodities]).tolist():
            in_span = commodities[span_of[commodities] == span]
            is_closed = self.capacity[:, span] == 0
            weight = self.length + self.length.sum() * is_closed  # any detour is shorter
            if price is not None and price.any():
                tie_break = LENGTH_AGAINST_PRICE * weight / weight.sum()
                weight = self._by_arc_and_span(price)[:, span] / price.max() + tie_break
            routes = self.graph.paths(weight, source[in_span], sink[in_span])
            for commodity, arcs in zip(in_span.tolist(), routes, strict=True):
                paths.append(Path(commodity, arcs * self.spans + span))
        return paths

    @cached_property
    def _by_request(self) -> csr_array:
        return self.members.T.tocsr()

    def _by_arc_and_span(self, by_row: Floats) -> Floats:
        return np.nan_to_num(by_row[: self.cells]).reshape(self.capacity.shape)

    def _by_commodity(self, paths: list[PathFlow]) -> Floats:
        commodities = np.array([path.commodity for path in paths], dtype=np.int64)
        flows = [path.flow for path in paths]
        return np.bincount(commodities, flows, len(self.promised)).astype(float)

    def _carry(self, wanted: Floats) -> list[PathFlow]:
        """As much of what is `wanted` of each commodity as fits, and that over the least length."""
        if not wanted.any():
            return []
        count = len(wanted)
        unit = unit_for(wanted, LARGEST_FLOW)
        program = Program(np.zeros(count), wanted / unit)
        program.add_limits(eye_array(count, format="csr"), np.zeros(count))
        columns = PathColumns(program, self.graph, self.capacity / unit, self.commodities)
        columns.add(self.shortest(np.flatnonzero(wanted)))

        program.generators = [columns.generate]
        carried = program.maximise(np.full(count, LARGEST_COST)).x[:count].clip(0, wanted / unit)
        program.generators = []

        program.bound(np.arange(count), carried, carried)
        flows = columns.flows(columns.minimise_tolls(self.length))
        return [
            PathFlow(*columns.paths[k], flow=float(flows[k] * unit))
            for k in np.flatnonzero(flows > NO_FLOW).tolist()
        ]


class _PathGenerator(Generator):
    """Starts from the bookings' paths, and the shortest path of each commodity."""

    def __init__(self, routes: FreeRoutes, program: Program, formulation: Formulation) -> None:
        capacity = routes.capacity / formulation.unit
        self._cells = routes.cells
        self._columns = PathColumns(program, routes.graph, capacity, routes.commodities)
        self._columns.add([Path(path.commodity, path.cells) for path in routes.booked_paths])
        self._columns.add(routes.shortest(np.arange(len(routes.booked))))

    def generate(self, optimum: Optimum) -> bool:
        return self._columns.generate(optimum)

    def write_prices(self, duals: Floats, solution: Solution) -> None:
        solution.price[: self._cells] = self._columns.prices(duals)
