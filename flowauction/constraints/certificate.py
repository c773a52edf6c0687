"""A certificate: the numbers that prove an optimum over discrete choices, and its payments.

It has a tree of choices, prices at its nodes, and some allocations. Prices y ≥ 0 on the rows
A·x ≤ c bound every allocation x within a node, whatever the budgets b. With l ≤ x ≤ u the node's
bounds on the flows, and s = b − Aᵀy:

    Σ b·x  ≤  y·c + Σ max(s·l, s·u)

So one tree serves the auction itself, and each lower bid that a payment depends on. A search makes
a certificate, and `verify/proof.py` tests it without trusting any of it.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.constraint import Question, Solution

NO_PARENT = -1


class Prices(NamedTuple):
    """The prices that are not 0, per unit of flow."""

    rows: Ints
    price: Floats
    """Some rows of the capacities, and the price of each. A row may be listed twice."""
    multipliers: Mapping[Hashable, float]
    """The prices of some lazy rows, by their keys."""

    @classmethod
    def of(cls, solution: Solution) -> Prices:
        """The positive prices of a solution."""
        rows = np.flatnonzero(solution.price > 0)
        return cls(rows, solution.price[rows], solution.multipliers)


class Decision(NamedTuple):
    """One of the two answers to a discrete choice."""

    question: Question
    answer: int
    """For a minimum: 0 leaves the request out, and 1 serves it. For a load: the lesser side."""
    stand_ins: Mapping[int, int]
    """For some lesser loads, the number of a sum that this answer shows to be no larger."""


class Node(NamedTuple):
    """The allocations that agree with the decisions on the way from the root to here."""

    parent: int
    """The number of an earlier node, or NO_PARENT for the root."""
    decision: Decision | None
    """What sets it apart from its parent. The root has none."""
    bounds: Sequence[Prices]
    """Each of these bounds what the node's allocations are worth."""
    no_room: Prices | None
    """Prices at which even the node's least flows cost more than all the capacity is worth.

    They show that it has no allocation.
    """


class Witness(NamedTuple):
    """An allocation that is said to be optimal for other budgets than the auction's own."""

    flow: Floats
    request: int | None = None
    budget: float | None = None
    """If given, it is what the tie rule picks for this request when only its budget is changed."""


class Certificate(NamedTuple):
    """All that the cross-check needs to prove an auction's optimum and payments."""

    nodes: Sequence[Node]
    witnesses: Sequence[Witness]
