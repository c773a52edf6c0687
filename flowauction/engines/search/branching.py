"""Branch and bound over the discrete choices.

Allocations are ranked by Σ budget × flow, and equal ones by the tie rule "order": by the first
request's flow, then by the second's, and so on. A relaxation gives the allocation that ranks first
among all that its choices allow, so it bounds the tie rule too.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Choices
from flowauction.constraints.feasible_set import FeasibleSet

ROUNDING_WITH_LAZY_ROWS = 1e-10
"""Lazy rows have uneven coefficients, so equal allocations agree only to this part."""
FLOWS_AGAINST_WORTH = 100
"""A single flow is off by up to so many times what the worth of all flows is."""


class Relaxation(Protocol):
    """Solves a feasible set with some discrete choices made, and the others relaxed."""

    def solve(self, budget: Floats, choices: Choices, depth: int) -> Floats | None:
        """An optimum whose first `depth` flows follow the order of ties; None if nothing fits."""


class Ranking:
    """The order of allocations for some budgets, up to rounding."""

    def __init__(self, feasible: FeasibleSet, budget: Floats, depth: int) -> None:
        self.budget = budget
        self.unit_worth = budget.clip(min=0)
        """What a unit of each flow adds to an allocation's worth."""
        self.depth = depth
        """How many requests' flows decide between allocations of equal worth."""
        self._rounding = ROUNDING_WITH_LAZY_ROWS if feasible.convex else ROUNDING

    def prefers(self, flow: Floats, other: Floats) -> bool:
        """Whether `flow` ranks strictly before `other`."""
        lead = float(self.unit_worth @ (flow - other))
        if abs(lead) > self._rounding * float(self.unit_worth @ other):
            return lead > 0
        gains = (flow - other)[: self.depth]
        noise = FLOWS_AGAINST_WORTH * self._rounding * max(flow.max(), other.max())
        real_gains = gains[np.abs(gains) > noise]
        return bool(real_gains.size and real_gains[0] > 0)


class Incumbent(NamedTuple):
    """The best feasible allocation that a search has found."""

    flow: Floats
    proven: bool
    """Whether the search has shown that none ranks before it."""


def branch_and_bound(
    feasible: FeasibleSet,
    relaxation: Relaxation,
    ranking: Ranking,
    start: Floats,
    node_limit: float,
    tick: Callable[[], None],
) -> Incumbent:
    """Improve on a feasible allocation, depth first. `tick` is called at each node."""
    best = start
    waiting = [feasible.no_choices()]
    nodes = 0
    while waiting and nodes < node_limit:
        tick()
        nodes += 1
        choices = waiting.pop()
        flow = relaxation.solve(ranking.budget, choices, ranking.depth)
        if flow is None or not ranking.prefers(flow, best):
            continue
        branches = feasible.branches(choices, flow, ranking.budget)
        if branches:
            waiting += branches
        else:  # it is feasible, though rounding may have left a flow just below its minimum
            best = np.where(flow > 0, np.maximum(flow, feasible.minimum), 0.0)
    return Incumbent(best, proven=not waiting)
