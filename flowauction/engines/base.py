"""What every engine offers.

An engine only has to allocate. Payments, ties and the rest then follow by allocating again with
other budgets. Engines override what they can do faster.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints, changed
from flowauction.base.errors import InputError
from flowauction.constraints.certificate import Certificate
from flowauction.constraints.constraint import Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.curves import flow_breakpoints, flows_by_bisection
from flowauction.engines.results import BatchResult, Clearing, OwnBidCurves, Round
from flowauction.mechanism.payments import Counterfactual, PaymentRule
from flowauction.mechanism.ties import Ties

CLEAR_OF_PRICE = 1e-6
"""A budget is surely above its route's price if it is so by this part of the largest price."""
REMEMBERED_PROFILES = 256
"""Draws from small priors repeat, so a batch remembers so many of its allocations."""
EQUAL_BUDGET_DIGITS = 12
"""Budgets that agree to so many digits are tied."""

FlowOf = Callable[[Floats, int], float]
"""From the budgets and a request, to that request's flow."""


class Engine(ABC):
    """Finds the feasible flows with the largest Σ budget × flow, and settles ties among them.

    Budgets and prices are per unit of flow. A request with a budget of −∞ takes no part.
    """

    monotone = True
    """Whether a higher budget never gets less."""
    compiled = False
    """Whether an allocation takes microseconds, and not a solver's milliseconds."""

    def __init__(self, feasible: FeasibleSet, ties: Ties = Ties.ORDER) -> None:
        self.feasible = feasible
        self.ties = ties

    def session(self) -> "Engine":
        """An engine for the calls of one auction, each of which may use what the others found."""
        return self

    def certificate(self) -> Certificate | None:
        """The proof of what a session has found, if there are discrete choices and it has one."""
        return None

    @abstractmethod
    def allocate(self, budget: Floats) -> Solution:
        """The optimal allocation that the tie rule picks, with its prices."""

    def flows(self, budget: Floats) -> Floats:
        """The same allocation, without its prices."""
        return self.allocate(budget).flow

    def flow_of(self, budget: Floats, i: int) -> float:
        """Request i's flow in that allocation. The others' ties need not be settled for it."""
        return float(self.flows(budget)[i])

    def optimum(self, budget: Floats) -> Floats:
        """Any optimal allocation, whatever the tie rule."""
        return self.flows(budget)

    def optima(self, budgets: Floats) -> Floats:
        """Any optimal allocation for each row of `budgets`."""
        return np.array([self.optimum(budget) for budget in budgets]).reshape(budgets.shape)

    def clear(self, budget: Floats, payment_rule: PaymentRule | None) -> Clearing:
        """One auction's allocation and payments. Without a payment rule, nobody pays."""
        solution = self.allocate(budget)
        payment = np.zeros(len(budget))
        if payment_rule is not None:
            what_if = _WhatIf(self, budget, solution, self.flow_of)
            payment = what_if.payments(payment_rule, profile=0, payers=np.arange(len(budget)))
        return Clearing(solution, payment, self.lost_ties(budget, solution))

    def clear_batch(
        self, budgets: Floats, payment_rule: PaymentRule | None, payers: Ints
    ) -> BatchResult:
        """Clear each row of `budgets`. Payments are filled in for at least the `payers`."""

        @lru_cache(REMEMBERED_PROFILES)
        def remembered_solution(packed: bytes) -> Solution:
            return self.allocate(np.frombuffer(packed).copy())

        @lru_cache(REMEMBERED_PROFILES)
        def remembered_flow(packed: bytes, i: int) -> float:
            return self.flow_of(np.frombuffer(packed).copy(), i)

        def flow_of(budget: Floats, i: int) -> float:
            return remembered_flow(budget.tobytes(), i)

        priced_rows = self.feasible.series.narrowest
        batch = BatchResult(
            flow=np.zeros(budgets.shape),
            price=np.zeros((len(budgets), len(priced_rows))),
            payment=np.zeros(budgets.shape),
        )
        for profile, budget in enumerate(budgets):
            solution = remembered_solution(budget.tobytes())
            batch.flow[profile] = solution.flow
            batch.price[profile] = solution.price[priced_rows]
            if payment_rule is not None:
                what_if = _WhatIf(self, budget, solution, flow_of)
                batch.payment[profile] = what_if.payments(payment_rule, profile, payers)
        return batch

    def curve(self, budget: Floats, i: int, options: Floats) -> Floats:
        """Request i's flow at each of some rising `options` for its budget."""

        def flow_at(option: float) -> float:
            return self.flow_of(changed(budget, i, option), i)

        return flows_by_bisection(options, flow_at, self.monotone)

    def own_bid_curves(
        self, budgets: Floats, options: Floats, floor: Floats
    ) -> OwnBidCurves | None:
        """All requests' mean curves over the rows of `budgets`, if the engine has a quick way.

        `options` has a row of rising budgets for each request. One that ties may win or lose.
        """
        return None

    def breakpoints(self, budget: Floats, i: int, floor: float) -> Floats:
        """The `floor`, and the budgets above it at which request i's flow changes."""
        return flow_breakpoints(self.optimum, budget, i, floor)

    def lost_ties(self, budget: Floats, solution: Solution) -> Flags:
        """Who is short while an earlier request with the same route and budget is served."""
        lost = np.zeros(len(budget), dtype=bool)
        served: set[tuple[int, str]] = set()
        for i, flow in enumerate(solution.flow):
            route = int(self.feasible.capacities.route[i])
            route_and_budget = route, f"{budget[i]:.{EQUAL_BUDGET_DIGITS - 1}e}"
            lost[i] = route_and_budget in served and flow < self.feasible.demand[i]
            if flow > 0:
                served.add(route_and_budget)
        return lost

    def trace(self, budget: Floats) -> list[Round]:
        """The rounds that lead to the allocation, for an engine that works in rounds."""
        raise InputError(
            "only the engines buyin and paper work in rounds, and only without enforced pressure, "
            "free routes, minimums or entry-exit capacity. Choose one of them, or leave out the "
            "trace."
        )


class _WhatIf:
    """One cleared profile, and what would follow if one request had a lower budget."""

    def __init__(self, engine: Engine, budget: Floats, solution: Solution, flow_of: FlowOf) -> None:
        self._engine = engine
        self._budget = budget
        self._flow = solution.flow
        self._flow_of = flow_of
        # Without discrete choices, the prices show that the optimum stays as it is while a budget
        # is above its route's price. That saves most solves.
        self._unchanged_above = np.full(len(budget), np.inf)
        if engine.monotone and not engine.feasible.discrete:
            price = engine.feasible.unit_price(solution)
            margin = CLEAR_OF_PRICE * np.abs(price).max(initial=0.0)
            self._unchanged_above = price.clip(min=0) + margin

    def payments(self, payment_rule: PaymentRule, profile: int, payers: Ints) -> Floats:
        """What each of the `payers` pays, and 0 for the others."""
        payment = np.zeros(len(self._budget))
        for i in payers.tolist():
            # If the engine is not monotone, a loser might have won with a lower budget.
            might_win_lower = not self._engine.monotone and self._budget[i] > -np.inf
            if self._flow[i] > 0 or might_win_lower:
                case = Counterfactual(
                    request=i,
                    budget=self._budget,
                    flow=self._flow,
                    curve=partial(self._curve, i),
                    optimum=partial(self._optimum, i),
                )
                payment[i] = payment_rule.payment(profile, case)
        return payment

    def _changes_nothing(self, i: int, budget: float) -> bool:
        return bool(budget == self._budget[i] or budget > self._unchanged_above[i])

    def _optimum(self, i: int, budget: float) -> Floats:
        if self._changes_nothing(i, budget):
            return self._flow
        return self._engine.optimum(changed(self._budget, i, budget))

    def _curve(self, i: int, options: Floats) -> Floats:
        return flows_by_bisection(options, partial(self._flow_at, i), self._engine.monotone)

    def _flow_at(self, i: int, budget: float) -> float:
        if budget < 0 and self._engine.feasible.downward_closed:
            return 0.0
        if self._changes_nothing(i, budget):
            return float(self._flow[i])
        return self._flow_of(changed(self._budget, i, budget), i)
