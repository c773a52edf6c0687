"""The search behind the engines' interface. It answers only with a proven optimum."""

from functools import cached_property

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.base.watch import Watch
from flowauction.engines.base import BELOW_MINIMUM, Clearing, Engine, InSessions
from flowauction.engines.discrete.branching import MEETS_MINIMUM, Branching, Ranking
from flowauction.engines.discrete.integer import IntegerSearch
from flowauction.engines.discrete.relaxations import (
    ByBuyIn,
    ByHighs,
    ByRoutes,
    Relaxation,
    choices_of,
    no_choices,
)
from flowauction.mechanism.payments import Tariff
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.ties import Ties

NODES = 5000
"""A search that buy-in has not closed after so many relaxations goes to HiGHS."""
KEPT = 40
"""How many earlier optima are tried as a start."""


class Discrete(InSessions):
    def __init__(self, problem: Problem, ties: Ties, time_limit: float, nodes: int) -> None:
        super().__init__(problem, ties)
        self.time_limit, self.nodes = time_limit, nodes

    def session(self) -> Engine:
        return Search(self)


class Search(Engine):
    prices_decide = False

    def __init__(self, engine: Discrete) -> None:
        super().__init__(engine.problem, engine.ties)
        self.engine, self.known, self.solved = engine, [0 * self.problem.demand], 0
        self._start_watch()

    def _start_watch(self) -> None:
        _ = self.branching  # this loads the kernel, which is no part of the search
        self.watch = Watch("The search over discrete choices", self.engine.time_limit)

    @cached_property
    def linear(self) -> ByHighs | ByRoutes:
        return ByRoutes(self.problem) if self.problem.routing else ByHighs(self.problem)

    @cached_property
    def branching(self) -> Branching:
        quick = self.engine.nodes and not (self.problem.convex or self.problem.routing)
        relaxation: Relaxation = ByBuyIn(self.problem) if quick else self.linear
        return Branching(self.problem, relaxation)

    def allocate(self, budget: Floats) -> Solution:
        self._start_watch()  # each auction has the whole time, its payments included
        return self.linear.priced(budget, self.flows(budget))

    def flows(self, budget: Floats) -> Floats:
        if self.ties is Ties.ORDER:
            return self._best(budget, len(budget))
        if not self.problem.sides and (flow := self._pro_rata_without_minimums(budget)) is not None:
            return flow
        in_order = self._best(budget, len(budget))
        return self.linear.fairest(budget, choices_of(self.problem, in_order))

    def _pro_rata_without_minimums(self, budget: Floats) -> Floats | None:
        """The pro rata allocation that ignores minimums; None if it breaks one."""
        least, relaxed = self.problem.least, no_choices(self.problem, budget)
        flow = self.linear.fairest(budget, relaxed)
        short = flow < least * (1 - MEETS_MINIMUM)
        if flow[short].any():
            return None
        # Beside a vast demand a share can round to 0. Pro rata gives something to all that tie.
        to_exceed = np.where(short, 0.0, np.inf)  # so that only those without a share are tried
        if self.linear.could_get_more(budget, relaxed, to_exceed).any():
            return None
        return np.where(short, 0.0, np.maximum(flow, least))

    def lost_ties(self, budget: Floats, solution: Solution) -> Flags:
        lost = super().lost_ties(budget, solution)
        if self.ties is Ties.PRO_RATA and not self.problem.sides:
            choices = no_choices(self.problem, budget)
            if self._pro_rata_without_minimums(budget) is None:
                choices = choices_of(self.problem, solution.flow)
            lost |= self.linear.could_get_more(budget, choices, solution.flow)
        return lost

    def flow_of(self, budget: Floats, i: int) -> float:
        return float(
            (self._best(budget, i + 1) if self.ties is Ties.ORDER else self.flows(budget))[i]
        )

    def optimum(self, budget: Floats) -> Floats:
        return self._best(budget, 0)

    def clear(self, budget: Floats, tariff: Tariff | None) -> Clearing:
        found = super().clear(budget, tariff)
        return found._replace(causes=self._causes(budget, found.solution))

    def _best(self, budget: Floats, depth: int) -> Floats:
        ranking, starts = Ranking(self.problem, budget, depth), np.array(self.known) * (budget >= 0)
        best = starts[(starts @ ranking.worth).argmax()]
        state = f"{self.solved:,} optima proven"
        best, proven = self.branching.search(
            budget, ranking, best, self.engine.nodes, self.watch, state
        )
        if not proven:
            assert isinstance(self.linear, ByHighs)
            search = IntegerSearch(self.linear, self.branching.relaxation, budget, self.watch)
            best = search.search(ranking, best)
        self.known, self.solved = [*self.known[:2], *self.known[2:][-KEPT:], best], self.solved + 1
        return np.asarray(best)

    def _causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        problem, flow = self.problem.given(solution.flow), solution.flow
        price, least = problem.unit_price(solution), self.problem.least
        afford = budget >= price * (1 - 1e-9)
        propped = problem.load(flow * ~afford) * solution.price > 0
        beside = problem.route_price(propped.astype(float)) > 0
        causes = dict.fromkeys(
            np.flatnonzero(beside & afford).tolist(), "made room on {} for another's minimum"
        )
        return causes | dict.fromkeys(
            np.flatnonzero(afford & (least > 0) & (flow == 0)).tolist(), BELOW_MINIMUM
        )
