"""What a certificate proves of the optimum, for an auction's budgets and for others near them.

It takes arithmetic alone, and no solver's word. The prices in the tree bound the optimum from above
(see `constraints/certificate.py`), and the allocations that are tested to be feasible from below.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints, relative
from flowauction.base.tolerances import ROUNDING
from flowauction.base.watch import Watch
from flowauction.constraints.certificate import Certificate, Prices, Witness
from flowauction.constraints.constraint import Fault, Kind
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.verify.branches import Flawed, Region, regions
from flowauction.verify.charges import Charges, Rows

BEYOND_ROUNDING = 1e-14
"""Least flows do not fit only if they cost more than the capacity is worth by this part of it.

It lies above the rounding of that sum, and below the least excess that an engine refuses.
"""
AT_A_TIME = 256
"""Bounds are worked out for so many sets of budgets together, which limits the memory."""


class Bracket(NamedTuple):
    """For each of some sets of budgets, two figures between which the optimum lies."""

    at_least: Floats
    at_most: Floats


class _Bounds(NamedTuple):
    """A certificate's prices, with a row for each set of them and a column for each request."""

    node: Ints
    route_price: Floats
    must_be_served: Flags
    may_be_served: Flags
    for_sale: Floats
    """What the capacity that is not booked is worth at each set of prices, rounded up."""
    empty_nodes: list[int]
    """The nodes that are shown to have no allocation."""


class Proof:
    """A certificate, with the `budget` and the allocation `flow` that it is said to be for.

    The feasible set has to be downward closed, so that a request with a negative budget gets 0.
    """

    def __init__(
        self, feasible: FeasibleSet, certificate: Certificate, budget: Floats, flow: Floats
    ) -> None:
        self._feasible = feasible
        self._nodes = certificate.nodes
        self._budget = budget
        self._flow = flow
        self._witnesses = certificate.witnesses
        self._allocations = np.array([flow, *(each.flow for each in certificate.witnesses)])
        self._witnesses_of: dict[int | None, list[Witness]] = defaultdict(list)
        for witness in certificate.witnesses:
            self._witnesses_of[witness.request].append(witness)
        self.flaw = ""
        """Why the tree proves nothing; empty if it is sound."""
        self._bounds: _Bounds | None = None
        try:
            self._bounds = self._read_bounds()
        except Flawed as flaw:
            self.flaw = str(flaw)

    def witness_faults(self, watch: Watch) -> Iterable[Fault]:
        """How far each of the certificate's allocations is from being feasible."""
        feasible = self._feasible
        for flow in {each.flow.tobytes(): each.flow for each in self._witnesses}.values():
            watch.tick()
            out_of_bounds = relative(np.maximum(-flow, flow - feasible.demand), feasible.ceiling)
            yield Fault(out_of_bounds, lambda _: "a share is outside 0 to 1")
            yield from feasible.faults(flow)

    def allocation_at(self, i: int, budget: float) -> Floats:
        """The allocation that is said to be picked when request i has a lower `budget`.

        It is that of the nearest budget at or above it for which one is stated, and else the
        auction's own.
        """
        least = budget - ROUNDING * abs(budget)
        stated = [(each.budget or 0.0, each.flow) for each in self._witnesses_of[i]]
        at_or_above = [pair for pair in stated if pair[0] >= least]
        _, flow = min(at_or_above, key=lambda pair: pair[0], default=(0.0, self._flow))
        return flow

    def flows_at(self, i: int, budgets: Floats) -> Floats:
        """What request i is said to get at each of some lower budgets."""
        return np.array([self.allocation_at(i, b)[i] if b >= 0 else 0.0 for b in budgets])

    def bracket(self, budgets: Iterable[Floats], watch: Watch) -> Bracket:
        """The optimum for each of some sets of budgets, from below and from above."""
        at_least: list[float] = []
        at_most: list[float] = []
        remaining = iter(budgets)
        while some := list(islice(remaining, AT_A_TIME)):
            watch.tick()
            table = np.array(some)
            at_least.extend((self._allocations @ table.clip(min=0).T).max(axis=0))
            at_most.extend(self._at_most(table))
        return Bracket(np.array(at_least), np.array(at_most))

    def _at_most(self, budgets: Floats) -> Floats:
        """The largest bound of any leaf, for each row of `budgets`."""
        bounds = self._bounds
        if bounds is None:
            return np.full(len(budgets), np.inf)
        by_node = np.full((len(self._nodes), len(budgets)), np.inf)
        by_node[bounds.empty_nodes] = -np.inf
        for column, budget in enumerate(budgets):
            np.minimum.at(by_node[:, column], bounds.node, self._values(bounds, budget))

        # What bounds a node bounds its children. Parents come before their children.
        is_leaf = np.ones(len(self._nodes), dtype=bool)
        for number, (parent, decision, _, _) in enumerate(self._nodes):
            if decision is None:
                continue
            is_leaf[parent] = False
            by_node[number] = np.minimum(by_node[number], by_node[parent])
            if decision.question.kind is Kind.MINIMUMS and decision.answer == 1:
                takes_no_part = budgets[:, decision.question.number] < 0
                by_node[number, takes_no_part] = -np.inf
        return np.asarray(by_node[is_leaf].max(axis=0))

    def _values(self, bounds: _Bounds, budget: Floats) -> Floats:
        """Each bound for some budgets: that for the auction's own, with the changed terms."""
        changed = np.flatnonzero(budget != self._budget)
        before = self._surplus(bounds, self._budget, changed)
        after = self._surplus(bounds, budget, changed)
        return np.asarray(self._values_at_own_budgets - before + after)

    @cached_property
    def _values_at_own_budgets(self) -> Floats:
        bounds = self._bounds
        assert bounds
        return bounds.for_sale + self._surplus(bounds, self._budget, np.arange(len(self._budget)))

    def _surplus(self, bounds: _Bounds, budget: Floats, requests: Ints) -> Floats:
        """For each bound, the most that some requests can gain beyond their route prices."""
        requests = requests[budget[requests] >= 0]
        least = bounds.must_be_served[:, requests] * self._feasible.minimum_within_ceiling[requests]
        most = bounds.may_be_served[:, requests] * self._feasible.ceiling[requests]
        gain = budget[requests] - bounds.route_price[:, requests]
        return np.asarray(np.maximum(gain * least, gain * most).sum(axis=1))

    def _read_bounds(self) -> _Bounds:
        rows = Rows(self._feasible)
        region_of = regions(self._feasible, self._nodes)
        empty_nodes = []
        node_of_bound = []
        charges = []
        for_sale = []
        for number, (node, region) in enumerate(zip(self._nodes, region_of, strict=True)):
            if node.no_room and self._shows_no_room(rows, node.no_room, region):
                empty_nodes.append(number)
            for prices in node.bounds:
                node_of_bound.append(number)
                charges.append(rows.charges(prices, region.stand_in))
                for_sale.append(self._for_sale(charges[-1], region))
        shape = len(charges), len(self._budget)
        return _Bounds(
            node=np.array(node_of_bound, dtype=np.int64),
            route_price=np.reshape([each.route_price for each in charges], shape),
            must_be_served=np.reshape([region_of[k].must_be_served for k in node_of_bound], shape),
            may_be_served=np.reshape([region_of[k].may_be_served for k in node_of_bound], shape),
            for_sale=np.array(for_sale),
            empty_nodes=empty_nodes,
        )

    def _for_sale(self, charges: Charges, region: Region) -> float:
        """The worth of the capacity that is not booked, plus all that rounding can hide in a bound.

        At a vast price, that worth and the cost of the least flows cancel, and drown the budgets.
        """
        least = region.must_be_served * self._feasible.minimum_within_ceiling
        size = abs(charges.capacity) + charges.booked + float(charges.route_price @ least)
        return charges.capacity - charges.booked + ROUNDING * size

    def _shows_no_room(self, rows: Rows, prices: Prices, region: Region) -> bool:
        """Whether even a region's least flows cost more than the capacity is worth."""
        charges = rows.charges(prices, region.stand_in)
        least = region.must_be_served * self._feasible.minimum_within_ceiling
        cost = float(charges.route_price @ least) + charges.booked
        return cost > charges.capacity + BEYOND_ROUNDING * abs(charges.capacity)
