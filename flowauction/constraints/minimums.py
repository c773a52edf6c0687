"""Minimums: a flow is 0, or at least so much."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from flowauction.base.arrays import Floats, changed, relative
from flowauction.constraints.constraint import Choices, Constraint, Fault, Kind, Question, Split
from flowauction.constraints.formulation import Draft

if TYPE_CHECKING:
    from flowauction.constraints.feasible_set import FeasibleSet

MEETS_MINIMUM = 1e-11
"""A flow that misses its minimum by no more than this part of it does so only by rounding."""
TINY_BUDGET = 1e-300
"""Added to budgets, so that those of 0 are still ranked by their flows."""


class Minimums(Constraint):
    """For each request the least flow that it accepts, other than nothing."""

    kind = Kind.MINIMUMS

    def __init__(self, minimum: Floats, requests: Sequence[str]) -> None:
        """`requests` are the requests' names."""
        self.minimum = minimum
        self._requests = requests

    def add_to(self, draft: Draft) -> None:
        """Add nothing. Relaxed, a minimum allows any flow; the search then bounds the flow."""

    def faults(self, feasible: FeasibleSet, flow: Floats) -> list[Fault]:
        """How far each request that is served falls short of its minimum."""
        shortfall = relative((flow > 0) * (self.minimum - flow), feasible.ceiling)
        return [
            Fault(shortfall, lambda i: f'request "{self._requests[i]}" gets less than its minimum')
        ]

    def split(
        self, feasible: FeasibleSet, choices: Choices, flow: Floats, budget: Floats
    ) -> Split | None:
        """Leave one request out, or give it its minimum.

        Of those between 0 and their minimum, it is the one with the most worth at stake.
        """
        minimum = feasible.minimum_within_ceiling
        between = np.flatnonzero((flow > 0) & (flow < minimum * (1 - MEETS_MINIMUM)))
        if not len(between):
            return None
        to_nearer_end = np.minimum(flow, minimum - flow)[between]
        i = between[(to_nearer_end * (budget[between] + TINY_BUDGET)).argmax()]
        left_out = choices._replace(upper=changed(choices.upper, i, 0.0))
        served = choices._replace(lower=changed(choices.lower, i, minimum[i]))
        likelier = int(2 * flow[i] > minimum[i])
        return Split(Question(self.kind, int(i)), (left_out, served), likelier)
