"""What every engine offers, and the payments that follow from an allocation rule alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flowauction.model.arrays import Flags, Floats, Ints
from flowauction.model.budgets import Budgets
from flowauction.model.errors import InputError
from flowauction.model.problem import Problem, Solution

Allocation = Callable[[Floats], Floats]
NOBODY = np.zeros(0, dtype=np.int64)


class Clearing(NamedTuple):
    solution: Solution
    payment: Floats
    lost_tie: Flags


class Plays(NamedTuple):
    """A row for each profile. Prices are those of the edges `problem.series.narrowest`."""

    flow: Floats
    price: Floats
    payment: Floats


@dataclass
class Round:
    """One round of buy-in. It mends an overbooked `edge`, or else the flow of `unseated`."""

    edge: int | None
    excess: float
    unseated: int | None = None
    prices: dict[int, float] = field(default_factory=dict)
    dropped: list[int] = field(default_factory=list)
    returned: list[int] = field(default_factory=list)
    marginal: int | None = None


def formula_14(values: Floats, allocation: Floats) -> Floats:
    """The payment at each value, from the allocation at each value (the last axis)."""
    return np.cumsum(values * np.diff(allocation, prepend=0.0), axis=-1)


class Engine(ABC):
    """Budgets and prices are per unit of flow. A budget of −∞ takes no part."""

    monotone = True
    """Whether a higher budget never gets less."""
    compiled = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def allocate(self, budget: Floats) -> Solution: ...

    def flows(self, budget: Floats) -> Floats:
        """The allocation alone, for engines that can save the work on prices."""
        return self.allocate(budget).flow

    def clear(self, budgets: Budgets, levels: Ints) -> Clearing:
        budget = budgets.at(levels)
        solution = self.allocate(budget)
        payment = self._charge(budgets, levels, solution, np.arange(len(levels)), self.flows)
        return Clearing(solution, payment, self.lost_ties(budget, solution))

    def play(self, budgets: Budgets, levels: Ints, payers: Ints) -> Plays:
        """Clear each row of `levels`. Payments are filled in for at least the `payers`."""
        edges = self.problem.series.narrowest
        plays = Plays(
            *(np.zeros((len(levels), k)) for k in (levels.shape[1], len(edges), levels.shape[1]))
        )
        allocate = lru_cache(256)(lambda key: self.allocate(np.frombuffer(key).copy()))
        for row, budget in enumerate(budgets.at(levels)):
            solution = allocate(budget.tobytes())
            plays.flow[row], plays.price[row] = solution.flow, solution.price[edges]
            if len(payers):
                plays.payment[row] = self._charge(
                    budgets, levels[row], solution, payers, lambda b: allocate(b.tobytes()).flow
                )
        return plays

    def _charge(
        self, budgets: Budgets, levels: Ints, solution: Solution, payers: Ints, flows: Allocation
    ) -> Floats:
        budget, payment = budgets.at(levels), np.zeros(len(levels))
        price = self.problem.unit_price(solution)
        margin = 1e-6 * np.abs(price).max(initial=0.0)

        def instead(i: int, other: float) -> Floats:
            # A budget that stays clear of its price leaves the optimum as it is.
            if other == budget[i] or (self.monotone and other > max(price[i], 0.0) + margin):
                return solution.flow
            return flows(np.where(np.arange(len(budget)) == i, other, budget))

        for i in payers.tolist():
            if levels[i] < 0 or (self.monotone and solution.flow[i] == 0):
                continue
            if budgets.floor >= 0:
                # Clarke's pivot: what the others lose, against a bid at the floor.
                shift = instead(i, budgets.floor)
                lost = np.maximum(budget, 0.0) * (shift - solution.flow)
                payment[i] = budgets.floor * shift[i] + np.delete(lost, i).sum()
                continue
            own = slice(budgets.first[i], levels[i] + 1)
            options = budgets.budget[own] * budgets.per_unit[i]
            curve = self.curve(i, options, instead)
            payment[i] = formula_14(budgets.value[own] * budgets.per_unit[i], curve)[-1]
        return payment

    def curve(self, i: int, options: Floats, instead: Callable[[int, float], Floats]) -> Floats:
        """Request i's flow at each of its rising `options`, from `instead(i, option)`."""
        distinct, back = np.unique(options, return_inverse=True)
        curve = np.zeros(len(distinct))
        spans = [(0, len(distinct) - 1)]
        for k in set(spans[0]):
            curve[k] = instead(i, distinct[k])[i]
        while spans:
            low, high = spans.pop()
            if self.monotone and curve[low] == curve[high]:
                curve[low:high] = curve[low]
            elif high - low > 1:
                middle = (low + high) // 2
                curve[middle] = instead(i, distinct[middle])[i]
                spans += [(low, middle), (middle, high)]
        return curve[back]

    def lost_ties(self, budget: Floats, solution: Solution) -> Flags:
        """Who is short while an earlier request of the same route and budget is served."""
        lost = np.zeros(len(budget), dtype=bool)
        served: set[tuple[int, str]] = set()
        for i, flow in enumerate(solution.flow):
            alike = (int(self.problem.route[i]), f"{budget[i]:.11e}")
            lost[i] = alike in served and flow < self.problem.demand[i]
            if flow > 0:
                served.add(alike)
        return lost

    def trace(self, budget: Floats) -> list[Round]:
        raise InputError(
            "only the engines buyin and paper work in rounds, and only without convex "
            "constraints. Choose one of them, or leave out the trace."
        )
