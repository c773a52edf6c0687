"""What every kind of constraint offers, and the records that they share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints

if TYPE_CHECKING:
    from flowauction.constraints.feasible_set import FeasibleSet
    from flowauction.constraints.formulation import Draft


class Kind(Enum):
    """The mathematical form of a constraint. Constraints join a model in this order."""

    FREE_ROUTES = auto()
    """Flows split over paths, which are added as they pay."""
    CAPACITIES = auto()
    """Sums of flows, each within a limit that is not negative."""
    INEQUALITIES = auto()
    """Capacities with other coefficients than 1, or a negative limit: any polytope."""
    LESSER_LOADS = auto()
    """A load is the lesser of two sums. Which to hold down is a discrete choice."""
    MINIMUMS = auto()
    """A flow is 0 or at least so much, which is a discrete choice."""
    LAZY_ROWS = auto()
    """Linear constraints that are too many to list."""
    SMOOTH = auto()
    """Convex constraints with gradients."""


@dataclass(frozen=True, eq=False)
class Solution:
    """An allocation, and the prices that explain it. Prices are per unit of flow."""

    flow: Floats
    """Of each request."""
    price: Floats
    """Of each row of the capacities."""
    multipliers: dict[Hashable, float] = field(default_factory=dict)
    """The prices of the lazy rows or smooth constraints that bind, by their keys."""


OPEN = -1
"""In the place of a lesser load's side or stand-in, while it has none."""


class Choices(NamedTuple):
    """The discrete choices that have been made at a node of the search."""

    lower: Floats
    upper: Floats
    """The bounds on each request's flow."""
    stand_in: Ints
    """For each lesser load, the number of a sum that is known to be no larger than it, or OPEN.

    Once the load's side is chosen, this is its own sum on that side. Until then it can be a sum of
    another load.
    """

    @property
    def side(self) -> Ints:
        """For each lesser load, which of its own sums is the lesser: 0, 1 or OPEN."""
        loads = np.arange(len(self.stand_in))
        is_own_sum = [self.stand_in == loads, self.stand_in == len(loads) + loads]
        return np.select(is_own_sum, [0, 1], OPEN)


class Question(NamedTuple):
    """A discrete choice: whether to serve a request, or which sum of a load is the lesser."""

    kind: Kind
    """MINIMUMS or LESSER_LOADS."""
    number: int
    """Of the request, or of the load."""


class Split(NamedTuple):
    """The two ways to answer a question. Together they leave out no allocation."""

    question: Question
    branches: tuple[Choices, Choices]
    """The choices after the answer 0, and after the answer 1."""
    likelier: int
    """The answer that is nearer to the relaxed allocation."""


class Fault(NamedTuple):
    """How far each of some conditions is from holding."""

    residuals: Floats
    """Each is a part of its condition's own size, and at most 0 where that holds."""
    words: Callable[[int], str]
    """Says what is wrong with the condition at an index."""


class Constraint(ABC):
    """One of the things that limit the flows. It is fixed before the bids.

    A kind has to add itself to a model, and to measure how far an allocation breaks it. The other
    methods do nothing by default. A kind overrides those that concern it.
    """

    kind: Kind

    @abstractmethod
    def add_to(self, draft: Draft) -> None:
        """Add its variables, rows and generators to the draft of a linear program."""

    @abstractmethod
    def faults(self, feasible: FeasibleSet, flow: Floats) -> list[Fault]:
        """How far an allocation breaks it."""

    def split(
        self, feasible: FeasibleSet, choices: Choices, flow: Floats, budget: Floats
    ) -> Split | None:
        """The ways to make a choice that a relaxed `flow` has left unmade, if there is one."""
        return None

    def load(self, flow: Floats, row_count: int) -> Floats:
        """What an allocation puts, through this constraint, on each of the capacities' rows."""
        return np.zeros(row_count)

    def most_load(self, flow: Floats, row_count: int) -> Floats:
        """A bound on `load` for any allocation up to `flow`."""
        return self.load(flow, row_count)

    def most_flow(self) -> Floats | float:
        """For each request, a flow that it cannot exceed even alone."""
        return np.inf

    def row_tags(self, rows: Ints) -> Ints:
        """A number for each of some rows of the capacities. Rows that it loads alike share one."""
        return np.zeros(len(rows), dtype=np.int64)

    def add_price(self, unit_price: Floats, solution: Solution) -> None:  # noqa: B027
        """Add what it charges for a unit of each request's flow to `unit_price`."""
