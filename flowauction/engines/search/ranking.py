"""What the search asks of a relaxation, and how it ranks allocations.

Allocations are ranked by their *worth*, Σ budget × flow. Equal ones go by the tie rule "order": by
the first request's flow, then by the second's, and so on. A relaxation gives the allocation that
ranks first among all that its choices allow, so it bounds the tie rule too.
"""

from typing import Protocol

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Choices
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.results import Relaxed

ROUNDING_WITH_LAZY_ROWS = 1e-10
"""Lazy rows have uneven coefficients, so equal allocations agree only to this part."""
FLOWS_AGAINST_WORTH = 100
"""A single flow is off by up to so many times what the worth of all flows is."""


class Relaxation(Protocol):
    """Solves a feasible set with some discrete choices made, and the others relaxed."""

    orders_all_ties: bool
    """Whether its optimum follows the order of ties at no extra cost, whatever the `depth`."""

    def solve(self, budget: Floats, choices: Choices, depth: int) -> Relaxed | None:
        """An optimum whose first `depth` flows follow the order of ties; None if nothing fits."""


class Ranking:
    """The order of allocations for some budgets, up to rounding."""

    def __init__(self, feasible: FeasibleSet, budget: Floats, depth: int) -> None:
        self.budget = budget
        self.unit_worth = budget.clip(min=0)
        """What a unit of each flow adds to an allocation's worth."""
        self.depth = depth
        """How many requests' flows decide between allocations of equal worth."""
        self.rounding = ROUNDING_WITH_LAZY_ROWS if feasible.convex else ROUNDING
        """Worths that differ by less than this part are equal."""

    def worth(self, flow: Floats) -> float:
        """Σ budget × flow."""
        return float(self.unit_worth @ flow)

    def bar_set_by(self, flow: Floats) -> float:
        """The worth that a bound has to reach for anything within it to rank before `flow`."""
        # With ties to settle, an equal bound is enough. Without, it has to be higher.
        margin = -self.rounding if self.depth else self.rounding
        return self.worth(flow) * (1 + margin)

    def prefers(self, flow: Floats, other: Floats) -> bool:
        """Whether `flow` ranks strictly before `other`."""
        lead = self.worth(flow - other)
        if abs(lead) > self.rounding * self.worth(other):
            return lead > 0
        gains = (flow - other)[: self.depth]
        noise = FLOWS_AGAINST_WORTH * self.rounding * max(flow.max(), other.max())
        real_gains = gains[np.abs(gains) > noise]
        return bool(real_gains.size and real_gains[0] > 0)
