"""What every engine offers, and the payments that follow from an allocation rule alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import InputError
from flowauction.mechanism.payments import Counterfactual, Tariff
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.ties import Ties

BELOW_MINIMUM = "would get less than its minimum"
NOBODY = np.zeros(0, dtype=np.int64)


class Clearing(NamedTuple):
    solution: Solution
    payment: Floats
    lost_tie: Flags
    causes: Mapping[int, str] = MappingProxyType({})
    """Why requests are short, where a rule knows better; {} stands for the limits in the way."""


class Plays(NamedTuple):
    """A row for each profile. Prices are those of the edges `problem.series.narrowest`."""

    flow: Floats
    price: Floats
    payment: Floats


@dataclass
class Round:
    """One round of buy-in. It mends an overbooked `edge`, or else the flow of `leaving`."""

    edge: int | None
    excess: float
    leaving: int | None = None
    prices: dict[int, float] = field(default_factory=dict)
    dropped: list[int] = field(default_factory=list)
    returned: list[int] = field(default_factory=list)
    marginal: int | None = None


def changed(budget: Floats, i: int, other: float) -> Floats:
    copy = budget.copy()
    copy[i] = other
    return copy


class Engine(ABC):
    """Budgets and prices are per unit of flow. A budget of −∞ takes no part."""

    monotone = True
    """Whether a higher budget never gets less."""
    compiled = False
    prices_decide = True
    """Whether a budget that stays clear of its price leaves the optimum as it is."""

    def __init__(self, problem: Problem, ties: Ties = Ties.ORDER) -> None:
        self.problem, self.ties = problem, ties

    @abstractmethod
    def allocate(self, budget: Floats) -> Solution: ...

    def flows(self, budget: Floats) -> Floats:
        """The allocation alone, for engines that can save the work on prices."""
        return self.allocate(budget).flow

    def flow_of(self, budget: Floats, i: int) -> float:
        """One request's, for engines that need not settle the others' ties for it."""
        return float(self.flows(budget)[i])

    def optimum(self, budget: Floats) -> Floats:
        """Any optimal allocation, for engines that can save the work on ties."""
        return self.flows(budget)

    def optima(self, budgets: Floats) -> Floats:
        """The same for each row."""
        return np.array([self.optimum(budget) for budget in budgets]).reshape(budgets.shape)

    def clear(self, budget: Floats, tariff: Tariff | None) -> Clearing:
        solution, everyone = self.allocate(budget), np.arange(len(budget))
        payment = self._charge(budget, solution, tariff, 0, everyone, self.flow_of)
        return Clearing(solution, payment, self.lost_ties(budget, solution))

    def play(self, budgets: Floats, tariff: Tariff | None, payers: Ints) -> Plays:
        """Clear each row of `budgets`. Payments are filled in for at least the `payers`."""
        edges, (profiles, size) = self.problem.series.narrowest, budgets.shape
        plays = Plays(*(np.zeros((profiles, k)) for k in (size, len(edges), size)))
        allocate = lru_cache(256)(lambda key: self.allocate(np.frombuffer(key).copy()))
        flow_of = lru_cache(256)(lambda key, i: self.flow_of(np.frombuffer(key).copy(), i))
        for row, budget in enumerate(budgets):
            solution = allocate(budget.tobytes())
            plays.flow[row], plays.price[row] = solution.flow, solution.price[edges]
            plays.payment[row] = self._charge(
                budget, solution, tariff, row, payers, lambda b, i: flow_of(b.tobytes(), i)
            )
        return plays

    def curve(self, budget: Floats, i: int, options: Floats) -> Floats:
        """Request i's flow at each of its rising `options` for a budget."""
        return self._bisect(options, lambda other: self.flow_of(changed(budget, i, other), i))

    def breakpoints(self, budget: Floats, i: int, floor: float) -> Floats:
        """The `floor`, and the budgets above it at which request i's flow changes.

        The optimum is convex in that budget, so each lies where two of its tangents cross.
        """
        others = changed(budget, i, 0.0).clip(min=0)
        most = self.optimum(changed(np.where(budget < 0, -np.inf, 0.0), i, 1.0))[i]

        def tangent(own: float) -> tuple[float, float]:
            flow = self.optimum(changed(budget, i, own))
            return float(flow[i]), float(others @ flow)

        top = 2 * max(floor, float(others.max())) or 1.0
        while (last := tangent(top))[0] < most * (1 - 1e-7) and top < 1e40:
            top *= 4
        found, spans = [floor], [(tangent(floor), last)]
        while spans:
            low, high = spans.pop()
            if high[0] - low[0] > 1e-9 * most:
                crossing = max((low[1] - high[1]) / (high[0] - low[0]), floor)
                middle = tangent(crossing)
                if low[0] + 1e-9 * most < middle[0] < high[0] - 1e-9 * most:
                    spans += [(low, middle), (middle, high)]
                else:
                    found.append(crossing)
        return np.sort(found)

    def _charge(
        self,
        budget: Floats,
        solution: Solution,
        tariff: Tariff | None,
        profile: int,
        payers: Ints,
        flow_of: Callable[[Floats, int], float],
    ) -> Floats:
        payment = np.zeros(len(budget))
        if tariff is None:
            return payment
        price = self.problem.unit_price(solution)
        margin = 1e-6 * np.abs(price).max(initial=0.0)

        def same(i: int, other: float) -> bool:
            clear = self.monotone and self.prices_decide and other > max(price[i], 0) + margin
            return bool(other == budget[i] or clear)

        def instead(i: int, other: float) -> Floats:
            return solution.flow if same(i, other) else self.optimum(changed(budget, i, other))

        def curve(i: int, options: Floats) -> Floats:
            def flow_at(other: float) -> float:
                if other < 0 and self.problem.downward_closed:
                    return 0.0
                return solution.flow[i] if same(i, other) else flow_of(changed(budget, i, other), i)

            return self._bisect(options, flow_at)

        for i in payers.tolist():
            if solution.flow[i] > 0 or (not self.monotone and budget[i] > -np.inf):
                case = Counterfactual(
                    i, budget, solution.flow, partial(curve, i), partial(instead, i)
                )
                payment[i] = tariff.payment(profile, case)
        return payment

    def _bisect(self, options: Floats, flow_at: Callable[[float], float]) -> Floats:
        distinct, back = np.unique(options, return_inverse=True)
        curve = np.zeros(len(distinct))
        spans = [(0, len(distinct) - 1)]
        for k in set(spans[0]):
            curve[k] = flow_at(distinct[k])
        while spans:
            low, high = spans.pop()
            if self.monotone and curve[low] == curve[high]:
                curve[low:high] = curve[low]
            elif high - low > 1:
                middle = (low + high) // 2
                curve[middle] = flow_at(distinct[middle])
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
            "only the engines buyin and paper work in rounds, and only without enforced pressure, "
            "free routes, minimums or entry-exit capacity. Choose one of them, or leave out the "
            "trace."
        )


class InSessions(Engine):
    """Each call works on state of its own, so no result depends on threads or earlier calls."""

    @abstractmethod
    def session(self) -> Engine: ...

    def allocate(self, budget: Floats) -> Solution:
        return self.session().allocate(budget)

    def flows(self, budget: Floats) -> Floats:
        return self.session().flows(budget)

    def clear(self, budget: Floats, tariff: Tariff | None) -> Clearing:
        return self.session().clear(budget, tariff)

    def play(self, budgets: Floats, tariff: Tariff | None, payers: Ints) -> Plays:
        return self.session().play(budgets, tariff, payers)

    def curve(self, budget: Floats, i: int, options: Floats) -> Floats:
        return self.session().curve(budget, i, options)

    def optima(self, budgets: Floats) -> Floats:
        return self.session().optima(budgets)

    def breakpoints(self, budget: Floats, i: int, floor: float) -> Floats:
        return self.session().breakpoints(budget, i, floor)
