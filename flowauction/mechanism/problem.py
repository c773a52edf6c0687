"""The feasible allocations, as the arrays that engines and checks work on."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.mechanism.routing import Routing
from flowauction.mechanism.sides import OnSides, Sides
from flowauction.solvers.smooth import ConvexConstraints

VAST = 1e3
"""A demand of more than so many times what its route carries stands for "as much as possible"."""


class Series(NamedTuple):
    """The edges that can be overbooked, in groups that have the same users."""

    narrowest: Ints
    """For each group the first edge of least capacity, which stands for it. In rising order."""
    group: Ints
    """For each edge its group, or −1."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Flows from 0 to `demand` whose load on every edge is within `capacity`."""

    uses: csr_array
    """Routes by edges: the load that one unit of flow puts on the edge.

    On a network its indices are the routes' own steps, so it must never be sorted in place.
    """
    route: Ints
    demand: Floats
    capacity: Floats
    convex: ConvexConstraints | None = None
    minimum: Floats | None = None
    """A flow is 0, or at least this."""
    sides: Sides | None = None
    """Loads beside those of `uses`. Convex constraints then see them after the flows."""
    routing: Routing | None = None
    """Free routes, over the first rows. Then `uses` has only the other rows."""

    @property
    def discrete(self) -> bool:
        return self.minimum is not None or self.sides is not None

    def given(self, flow: Floats) -> "Problem":
        """With each lesser load taken as the sum that is the lesser at an allocation."""
        if not self.sides:
            return self
        members, ahead = self.sides.chosen(self.sides.lesser(flow))
        uses = csr_array(self.uses[self.route] + members[self.sides.of_row].T)
        convex = self.convex and OnSides(self.convex, members, ahead)
        capacity = (self.capacity - ahead[self.sides.of_row]).clip(min=0)
        return Problem(uses, np.arange(len(flow)), self.demand, capacity, convex, self.minimum)

    @cached_property
    def least(self) -> Floats:
        return np.zeros(len(self.demand)) if self.minimum is None else self.minimum

    @cached_property
    def ceiling(self) -> Floats:
        """For each request, the bound that solvers put on its flow, and take their scale from.

        It is the demand, unless that is so vast that it would drown the other numbers. Then it
        is twice what the route can carry, so that it is never reached either.
        """
        if not self.packing or not self.demand.any():
            return self.demand
        most = self._route_capacity()
        # A closed route still needs a bound above 0. It gets the most that any other request can
        # be served, so that it leaves the solver's scale as it is.
        servable = np.minimum(self.demand, most)
        most[most == 0] = servable.max() or self.demand[self.demand > 0].min()
        return np.where(self.demand > VAST * most, 2 * most, self.demand)

    @cached_property
    def least_within_ceiling(self) -> Floats:
        """The minimums for solvers. One that is cut down to the ceiling still cannot be met."""
        return np.minimum(self.least, self.ceiling)

    def _route_capacity(self) -> Floats:
        """For each request, a flow that it cannot exceed even alone; ∞ if nothing limits it."""
        by_route = np.full(self.uses.shape[0], np.inf)
        for rows, block in self._blocks:
            limited = np.flatnonzero(np.diff(block.indptr))
            if limited.size:
                least = np.minimum.reduceat(self.capacity[block.indices], block.indptr[limited])
                by_route[np.arange(len(by_route))[rows][limited]] = least
        most: Floats = by_route[self.route]
        return np.minimum(most, self.routing.most_flows()) if self.routing else most

    @cached_property
    def packing(self) -> bool:
        """Whether the constraints are plain capacities over fixed routes."""
        return bool((self.uses.data == 1).all() and (self.capacity >= 0).all())

    @property
    def plain(self) -> bool:
        """Whether those capacities are all that there is: no convex constraint or choice."""
        return self.packing and not (self.convex or self.discrete or self.routing)

    @property
    def downward_closed(self) -> bool:
        """Whether anyone can be left out of an allocation, so that a negative budget is no use."""
        return self.packing and (self.convex is None or self.convex.linear)

    def load(self, flow: Floats) -> Floats:
        load = self.fixed_load(flow)
        if self.routing:
            load[: self.routing.capacity.size] += self.routing.loads(flow).sum(axis=0)
        return load

    def fixed_load(self, flow: Floats) -> Floats:
        """All but that of free routes."""
        by_route = np.bincount(self.route, weights=flow, minlength=self.uses.shape[0])
        load = np.zeros(len(self.capacity))
        if self.sides:
            load = np.append(self.sides.sums(flow).min(axis=0), 0.0)[self.sides.of_row]
        return sum((by_route[rows] @ block for rows, block in self._blocks), load)

    def route_price(self, price: Floats) -> Floats:
        fixed: Floats = np.concatenate([block @ price for _, block in self._blocks])[self.route]
        return fixed + self.routing.prices(price) if self.routing else fixed

    @cached_property
    def _blocks(self) -> list[tuple[slice, csr_array]]:
        """`uses` in pieces that share their ones: SciPy would make a float of each, every time."""
        uses, most = self.uses, 2**21
        if uses.nnz <= most or not self.packing:
            return [(slice(None), uses.copy().astype(np.float64))]
        cuts = [*np.unique(uses.indptr.searchsorted(range(0, uses.nnz, most))), uses.shape[0]]
        ones, blocks = np.ones(most + uses.shape[1]), []
        for first, stop in pairwise(cuts):
            starts = uses.indptr[first : stop + 1]
            block = csr_array((stop - first, uses.shape[1]))
            block.indptr, block.indices = starts - starts[0], uses.indices[starts[0] : starts[-1]]
            block.data = ones[: len(block.indices)]
            blocks.append((slice(first, stop), block))
        return blocks

    def matrix(self, edges: Ints) -> csr_array:
        """The given edges by requests."""
        return csr_array(self.uses[:, edges][self.route].T.astype(np.float64))

    @cached_property
    def contested(self) -> Ints:
        """The edges that can be overbooked."""
        if not self.packing:
            return np.arange(len(self.capacity))
        most = self.fixed_load(self.demand)
        if routing := self.routing:
            asked = routing.members @ self.demand + routing.promised
            by_span = np.bincount(routing.trips.span, asked, routing.spans)
            most[: routing.capacity.size] = np.tile(by_span, len(routing.capacity))
        return np.flatnonzero(most > self.capacity)

    @cached_property
    def series(self) -> Series:
        contested, group = self.contested, np.full(len(self.capacity), -1)
        if not self.packing:
            return Series(contested, contested)
        if self.routing:
            group[contested] = np.arange(len(contested))
            return Series(contested, group)
        users = same_rows(self.uses[:, contested].T.tocsr())
        if self.sides:
            pairs = users * (len(self.sides) + 1) + self.sides.of_row[contested]
            users = np.unique(pairs, return_inverse=True)[1]
        order = np.lexsort((self.capacity[contested], users))
        chosen = contested[order[np.unique(users[order], return_index=True)[1]]]
        narrowest = np.sort(chosen)
        group[contested] = np.searchsorted(narrowest, chosen[users])
        return Series(narrowest, group)

    def unit_price(self, solution: "Solution") -> Floats:
        """What a unit of each request's flow has to be worth: edge prices and convex ones."""
        if self.sides:
            return self.given(solution.flow).unit_price(solution)
        price = self.route_price(solution.price)
        for key, multiplier in solution.multipliers.items():
            assert self.convex
            price += multiplier * self.convex.tangent(key, solution.flow).gradient
        return price


def same_rows(matrix: csr_array) -> Ints:
    """A number for each row, shared by the rows with the same sorted column indices."""
    seen: dict[bytes, int] = {}
    data, bounds = matrix.indices.tobytes(), (matrix.indptr * np.int64(matrix.indices.itemsize))
    rows = zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True)
    return np.array([seen.setdefault(data[a:b], len(seen)) for a, b in rows], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Solution:
    flow: Floats
    price: Floats
    multipliers: dict[Hashable, float] = field(default_factory=dict)
    """Of the convex constraints that bind."""
