"""The limits of a scenario as the rows of a problem."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.auction.entry_exit import lesser_loads
from flowauction.auction.free_routes import routing_of
from flowauction.auction.pressure import PressureLimits, Settings, station_settings
from flowauction.auction.weymouth import WeymouthLimits
from flowauction.base import limits
from flowauction.base.arrays import Flags, Floats, Ints, ranges
from flowauction.gas.pressure import check_enforceable
from flowauction.gas.weymouth import Zones
from flowauction.mechanism.problem import Problem
from flowauction.network.elements import Edge
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.usage import Usage


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row is an edge; with a `usage`, an edge in a span in which it can be overbooked."""

    edges: tuple[Edge, ...]
    usage: Usage | None = None
    cells: tuple[Ints, Ints] | None = None
    capacity: Floats | None = None
    """By edge and span, where that is not the edges' own."""
    stations: Settings | None = None
    """As enforced pressure sets them."""

    @cached_property
    def edge(self) -> Ints:
        return self.cells[0] if self.cells else np.arange(len(self.edges))

    @cached_property
    def span(self) -> Ints:
        return self.cells[1] if self.cells else np.zeros(len(self.edges), dtype=np.int64)

    def title(self, row: int) -> str:
        return self.edges[int(self.edge[row])].title + self._when([int(self.span[row])])

    def names(self, rows: Iterable[int]) -> list[str]:
        """The edges of some rising rows, each with its days."""
        if not self.cells:
            return [self.edges[row].id for row in rows]
        spans = defaultdict(list)
        for row in rows:
            spans[int(self.edge[row])].append(int(self.span[row]))
        return [self.edges[k].id + self._when(own) for k, own in spans.items()]

    def _when(self, spans: list[int]) -> str:
        dated = self.usage and self.usage.timeline.dated
        return f" ({self.usage.timeline.words(spans)})" if self.usage and dated else ""


class Capacities(NamedTuple):
    problem: Problem
    rows: Rows
    demand_scale: float


def flow_capacities(
    scenario: Scenario, demand_scale: float = 1.0, more: Floats | None = None
) -> Capacities:
    """The scenario's limits as a problem, with so much `more` capacity on each edge."""
    routes, requests, network = scenario.routes, scenario.requests, scenario.network
    volumes, quantities = scenario.volumes, requests.demands * demand_scale
    demand, minimum = quantities * volumes.of_request, None
    if requests.minimums is not None and requests.minimums.any():
        minimum = requests.minimums * demand_scale * volumes.of_request
    if scenario.by_span or volumes.gases_differ:
        capacity = scenario.usage.capacity
    else:
        capacity = np.array([edge.capacity for edge in routes.edges], dtype=float)[:, None]
    if more is not None:
        capacity = capacity + (more * volumes.of_edge)[:, None]
    enforced, stations = scenario.pressure == "enforce", None
    if enforced:
        check_enforceable(network)
    if enforced and not network.assumes_weymouth:
        stations, capacity = station_settings(scenario.usage, demand, capacity)
    loads = None
    if scenario.by_span:
        problem, contested = _by_span(scenario.usage, demand, capacity)
        if routes.free:
            problem = replace(problem, routing=routing_of(scenario.usage, capacity))
        if routes.side.any():
            sides, loads = lesser_loads(scenario.usage, demand, contested | enforced, contested)
            problem = replace(problem, sides=sides)
        edge, span = np.nonzero(contested)
        cells = edge, span
        rows = Rows(routes.edges, scenario.usage, cells, capacity, stations)
    else:
        problem = Problem(routes.uses, routes.of_request, demand, capacity[:, 0])
        rows = Rows(routes.edges, None, None, capacity, stations)
    problem = replace(problem, minimum=minimum)
    if stations:
        pressure = PressureLimits(scenario.usage, stations, demand, capacity, loads)
        problem = replace(problem, convex=pressure if pressure.parts else None)
    elif enforced:
        problem = replace(problem, convex=WeymouthLimits(Zones(network), problem))
    return Capacities(problem, rows, demand_scale)


def _by_span(usage: Usage, demand: Floats, capacity: Floats) -> tuple[Problem, Flags]:
    free = capacity - usage.booked
    free[free <= 1e-13 * usage.booked] = 0.0
    contested = usage.sold(demand) > free
    contested[: len(usage.routes.network.edges)] |= usage.routes.free
    # Rows go by edge and then by span, so a term's rows on one edge follow each other.
    before = np.append(0, contested.cumsum()).astype(np.int32)
    terms = np.column_stack([usage.routes.of_request, usage.first, usage.stop])
    distinct, route = np.unique(terms, axis=0, return_inverse=True)
    edges = np.flatnonzero(contested.any(axis=1))
    paths = usage.routes.uses[:, edges][distinct[:, 0]]
    paths.sort_indices()
    owner = np.repeat(np.arange(len(distinct)), np.diff(paths.indptr))
    first, stop = (
        before[edges[paths.indices] * usage.shape[1] + distinct[owner, k]] for k in (1, 2)
    )
    starts = np.append(0, np.cumsum(stop - first, dtype=np.int64))[paths.indptr]
    limits.check_size(
        int(starts[-1]), limits.USES, "uses of an edge in a span that can be overbooked"
    )
    steps = ranges(first, stop)
    uses = csr_array(
        (np.ones(len(steps), dtype=np.int8), steps, starts.astype(np.int32)),
        shape=(len(distinct), int(before[-1])),
    )
    return Problem(uses, route.ravel(), demand, free[contested]), contested
