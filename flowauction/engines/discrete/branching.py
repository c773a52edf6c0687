"""Branch and bound on the order of allocations: by Σ budget·flow, then by the flows in turn.

A relaxation's optimum is the first of its allocations in that order, so it bounds the tie rule too.
"""

from functools import cached_property

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.base.watch import Watch
from flowauction.engines.discrete.relaxations import OPEN, Choices, Relaxation, no_choices
from flowauction.mechanism.problem import Problem

MEETS_MINIMUM = 1e-11
"""A flow that misses its minimum by no more than this part of it does so only by rounding."""


class Ranking:
    """Compares allocations up to rounding, on their first `depth` flows if their worth is equal."""

    def __init__(self, problem: Problem, budget: Floats, depth: int) -> None:
        self.worth, self.depth = budget.clip(min=0), depth
        self.rounding = 1e-10 if problem.convex else 1e-12

    def before(self, flow: Floats, other: Floats) -> bool:
        lead = float(self.worth @ (flow - other))
        if abs(lead) > self.rounding * float(self.worth @ other):
            return lead > 0
        gains = (flow - other)[: self.depth]
        differs = np.abs(gains) > 100 * self.rounding * max(flow.max(), other.max())
        return bool(differs.any() and gains[differs.argmax()] > 0)


class Branching:
    def __init__(self, problem: Problem, relaxation: Relaxation) -> None:
        self.problem, self.relaxation = problem, relaxation

    def search(
        self, budget: Floats, ranking: Ranking, best: Floats, nodes: int, watch: Watch, state: str
    ) -> tuple[Floats, bool]:
        """Improve on a feasible `best`. Also returns whether it is proven within so many nodes."""
        problem = self.problem
        waiting = [no_choices(problem, budget)]
        for _ in range(nodes):
            watch.tick(state)
            choices = waiting.pop()
            flow = self.relaxation.solve(budget, choices, ranking.depth)
            if flow is not None and ranking.before(flow, best):
                branches = self._by_side(choices, flow) or self._by_minimum(choices, flow, budget)
                waiting += branches
                best = (
                    best if branches else np.where(flow > 0, np.maximum(flow, problem.least), 0.0)
                )
            if not waiting:
                return best, True
        return best, False

    def _by_minimum(self, choices: Choices, flow: Floats, budget: Floats) -> list[Choices]:
        """The likelier branch comes last, so that it is searched first."""
        least = self.problem.least_within_ceiling
        short = np.flatnonzero((flow > 0) & (flow < least * (1 - MEETS_MINIMUM)))
        if not len(short):
            return []
        i = short[(np.minimum(flow, least - flow)[short] * (budget[short] + 1e-300)).argmax()]
        only = np.arange(len(flow)) == i
        out = choices._replace(upper=np.where(only, 0.0, choices.upper))
        served = choices._replace(lower=np.where(only, least, choices.lower))
        return [out, served] if 2 * flow[i] > least[i] else [served, out]

    def _by_side(self, choices: Choices, flow: Floats) -> list[Choices]:
        problem, sides = self.problem, self.problem.sides
        if not sides:
            return []
        load, blame = problem.load(flow), np.zeros(len(sides) + 1)
        over = load > problem.capacity * (1 + 1e-12)
        np.maximum.at(blame, sides.of_row[over], (load - problem.capacity)[over])
        blame, sums = blame[:-1] * (choices.side == OPEN), sides.sums(flow)
        if problem.convex and not blame.any():
            point = np.append(flow, sums.min(axis=0))
            key, value = max(problem.convex.tightest(point), key=lambda pair: pair[1])
            if value > 1e-11:
                taken = problem.convex.tangent(key, point).gradient * point
                blame = taken[len(flow) :] * (choices.side == OPEN)
        if not blame.any():
            return []
        k = blame.argmax()
        branches = [
            choices._replace(side=np.where(implied & (choices.side == OPEN), side, choices.side))
            for side, implied in enumerate((self._implies[:, k], self._implies[k]))
        ]
        return branches[::-1] if sums[0, k] < sums[1, k] else branches

    @cached_property
    def _implies(self) -> Flags:
        """[k, j]: where k's second sum is the lesser, so is j's. On a tree, j lies beyond k."""
        sides = self.problem.sides
        assert sides
        first, second = sides.members[: len(sides)], sides.members[len(sides) :]
        within = [(own @ own.T).toarray() == own.sum(axis=1)[:, None] for own in (first, second)]
        lead = np.subtract(*sides.ahead.reshape(2, -1))
        return np.asarray(within[0] & within[1].T & (lead[:, None] <= lead))
