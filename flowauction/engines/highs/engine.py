"""The engines for feasible sets without discrete choices. Each is one session on a warm model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from flowauction.base.arrays import Flags, Floats, changed
from flowauction.base.errors import InputError
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.base import Engine
from flowauction.engines.highs.optima import SURELY_NONZERO, TIED, ByWeight, Optima
from flowauction.engines.highs.prices import Pricing
from flowauction.engines.highs.relaxation import HighsRelaxation
from flowauction.mechanism.ties import Ties
from flowauction.solvers.program import Infeasible

NewRelaxation = Callable[[], HighsRelaxation]


def optima_or_refusal(relaxation: HighsRelaxation, budget: Floats) -> Optima:
    """All the optimal allocations. An `InputError` says if there is no allocation at all."""
    try:
        return relaxation.optima(budget, relaxation.model.feasible.no_choices())
    except Infeasible:
        raise InputError(
            "no allocation meets the constraints. Loosen them, or see who abstains."
        ) from None


class Highs(Engine):
    """Solves listed rows with any coefficients."""

    def __init__(self, feasible: FeasibleSet, ties: Ties, new_relaxation: NewRelaxation) -> None:
        super().__init__(feasible, ties)
        self._new_relaxation = new_relaxation

    @cached_property
    def relaxation(self) -> HighsRelaxation:
        """The session's model, which is built when it is first needed."""
        return self._new_relaxation()

    def allocate(self, budget: Floats) -> Solution:
        """The allocation, with the lowest prices that explain it."""
        flow = self.flows(budget)
        return Solution(flow, self._pricing(budget, flow).lowest(budget))

    def flows(self, budget: Floats) -> Floats:
        """The optimal allocation that the tie rule picks."""
        return self._settle(self._optima(budget))

    def flow_of(self, budget: Floats, i: int) -> float:
        """Request i's flow, with ties settled only as far as they concern it."""
        return float(self._settle(self._optima(budget), until=i)[i])

    def optimum(self, budget: Floats) -> Floats:
        """Any optimal allocation."""
        optima = self._optima(budget)
        return self.relaxation.any_of(optima)

    def lost_ties(self, budget: Floats, solution: Solution) -> Flags:
        """Whom another optimal allocation gives more."""
        optima = self._optima(budget)
        return self.relaxation.could_get_more(optima, solution.flow)

    def _optima(self, budget: Floats) -> Optima:
        if self.relaxation.model.outgrown:
            self.relaxation = self._new_relaxation()
        return optima_or_refusal(self.relaxation, budget)

    def _settle(self, optima: Optima, until: int | None = None) -> Floats:
        if self.ties is Ties.PRO_RATA:
            return self.relaxation.pro_rata(optima, until)
        depth = len(self.feasible.demand) if until is None else until + 1
        return self.relaxation.first_in_order(optima, depth, until)

    def _pricing(self, budget: Floats, flow: Floats) -> Pricing:
        relaxation = self.relaxation
        return Pricing(relaxation.model, flow, relaxation.taking_part(budget), Optima.blur)


class HighsWithLazyRows(Highs):
    """Solves capacities and lazy rows. A `quick` engine for the capacities alone is tried first."""

    def __init__(
        self, feasible: FeasibleSet, ties: Ties, new_relaxation: NewRelaxation, quick: Engine
    ) -> None:
        super().__init__(feasible, ties, new_relaxation)
        self._quick = quick

    def allocate(self, budget: Floats) -> Solution:
        """The capacities' own optimum if it breaks no lazy row, and else the model's."""
        assert self.feasible.convex
        solution = self._quick.allocate(budget)
        if self.feasible.convex.holds(solution.flow, ROUNDING):
            return solution

        optima = self._optima(budget)
        solution = self.relaxation.model.priced(self._settle(optima), optima.duals)
        pricing = self._pricing(budget, solution.flow)
        if pricing.are_the_only_ones(optima.duals):
            return solution
        lazy_prices = replace(solution, price=np.zeros(len(solution.price)))
        return replace(solution, price=pricing.lowest_beside(budget, lazy_prices, TIED))


class _PricedOut(NamedTuple):
    """A request that is known to get nothing below some budget, while the others keep theirs."""

    request: int
    others_budgets: bytes
    below: float


class HighsWithFreeRoutes(Highs):
    """Solves free routes. Its prices are the model's own duals."""

    _priced_out: _PricedOut | None = None

    def allocate(self, budget: Floats) -> Solution:
        """The allocation, with the duals of the budgets' optimum."""
        optima = self._optima(budget)
        return self.relaxation.model.priced(self._settle(optima), optima.duals)

    def flow_of(self, budget: Floats, i: int) -> float:
        """Request i's flow. Ties are slow over paths, so they are settled only if they matter."""
        others_budgets = changed(budget, i, 0.0).tobytes()
        known = self._priced_out
        if known and known[:2] == (i, others_budgets) and budget[i] < known.below:
            return 0.0
        optima = cast(ByWeight, self._optima(budget))
        if budget[i] >= 0 and not optima.upper[i]:
            below = optima.route_price[i] - SURELY_NONZERO * budget.max()
            self._priced_out = _PricedOut(i, others_budgets, below)
        if optima.agree_on(i):
            return float(self.relaxation.any_of(optima)[i])
        return float(self._settle(optima, until=i)[i])

    def lost_ties(self, budget: Floats, solution: Solution) -> Flags:
        """Only ties on the same route and budget, as any others would take a solve each."""
        return Engine.lost_ties(self, budget, solution)
