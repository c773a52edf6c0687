"""The engine for feasible sets with discrete choices. It answers only with a proven optimum."""

from collections import deque
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.base.watch import Watch
from flowauction.constraints.constraint import Choices, Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.minimums import MEETS_MINIMUM
from flowauction.engines.base import Engine
from flowauction.engines.highs.relaxation import HighsRelaxation
from flowauction.engines.results import BELOW_MINIMUM, Clearing
from flowauction.engines.search.branching import Ranking, Relaxation, branch_and_bound
from flowauction.engines.search.integer import IntegerSearch
from flowauction.mechanism.payments import PaymentRule
from flowauction.mechanism.ties import Ties

RECENT_OPTIMA = 41
"""How many of the latest optima are tried as the start of a search."""


class SearchPlan(NamedTuple):
    """How a search goes about its work."""

    highs: Callable[[], HighsRelaxation]
    """Makes the relaxation that gives prices and shares pro rata."""
    quicker: Callable[[FeasibleSet], Relaxation] | None
    """Makes another relaxation for the nodes of the search, if there is a quicker one."""
    node_limit: float
    """After so many nodes, HiGHS's integer search takes over."""
    time_limit: float
    """In seconds, for one auction with its payments."""


class Incumbents:
    """Allocations that are known to be feasible. A search starts from the best of them."""

    def __init__(self, requests: int) -> None:
        # The empty allocation and the session's first optimum, which every payment is close to.
        self._lasting = [np.zeros(requests)]
        self._recent: deque[Floats] = deque(maxlen=RECENT_OPTIMA)

    def remember(self, flow: Floats) -> None:
        """Keep an optimum for the searches that follow."""
        if len(self._lasting) == 1:
            self._lasting.append(flow)
        else:
            self._recent.append(flow)

    def best_for(self, ranking: Ranking) -> Floats:
        """The one that is worth most, once those who now take no part are left out of each."""
        flows = np.array([*self._lasting, *self._recent]) * (ranking.budget >= 0)
        return np.asarray(flows[(flows @ ranking.unit_worth).argmax()])


class Search(Engine):
    """One session of searches, each of which starts from what the earlier ones found."""

    def __init__(self, feasible: FeasibleSet, ties: Ties, plan: SearchPlan) -> None:
        super().__init__(feasible, ties)
        self._plan = plan
        self._incumbents = Incumbents(len(feasible.demand))
        self._optima_proven = 0
        self._watch: Watch | None = None

    @cached_property
    def highs(self) -> HighsRelaxation:
        """The session's HiGHS model."""
        return self._plan.highs()

    @cached_property
    def relaxation(self) -> Relaxation:
        """What solves the nodes of the search."""
        return self._plan.quicker(self.feasible) if self._plan.quicker else self.highs

    def allocate(self, budget: Floats) -> Solution:
        """The allocation, with the prices that it has when its discrete choices are fixed."""
        self._watch = None  # each auction has the whole time, its payments included
        return self.highs.priced(budget, self.flows(budget))

    def flows(self, budget: Floats) -> Floats:
        """The optimal allocation that the tie rule picks.

        Pro rata ignores the minimums if its answer then meets them. Otherwise the order of the
        requests settles the discrete choices, and pro rata shares within those.
        """
        if self.ties is Ties.ORDER:
            return self._search(budget, depth=len(budget))
        flow = self._pro_rata_without_choices(budget)
        if flow is not None:
            return flow
        choices = self.feasible.choices_of(self._search(budget, depth=len(budget)))
        return self.highs.pro_rata(self.highs.optima(budget, choices))

    def flow_of(self, budget: Floats, i: int) -> float:
        """Request i's flow. By order, the ties of later requests do not concern it."""
        if self.ties is Ties.ORDER:
            return float(self._search(budget, depth=i + 1)[i])
        return float(self.flows(budget)[i])

    def optimum(self, budget: Floats) -> Floats:
        """Any optimal allocation."""
        return self._search(budget, depth=0)

    def clear(self, budget: Floats, payment_rule: PaymentRule | None) -> Clearing:
        """One auction, with the causes that minimums give for requests being short."""
        clearing = super().clear(budget, payment_rule)
        return clearing._replace(causes=self._causes(budget, clearing.solution))

    def lost_ties(self, budget: Floats, solution: Solution) -> Flags:
        """Who lost a tie on its own route, or got less than it could by sharing pro rata."""
        lost = super().lost_ties(budget, solution)
        if self.ties is Ties.ORDER or self.feasible.lesser_loads:
            return lost
        choices = self.feasible.no_choices()
        if self._pro_rata_without_choices(budget) is None:
            choices = self.feasible.choices_of(solution.flow)
        return lost | self._could_get_more(budget, choices, solution.flow)

    def _search(self, budget: Floats, depth: int) -> Floats:
        """The allocation of most worth, with ties settled for the first `depth` requests."""
        relaxation = self.relaxation  # before the watch starts, as it may load the kernel
        if self._watch is None:
            self._watch = Watch("The search over discrete choices", self._plan.time_limit)
        ranking = Ranking(self.feasible, budget, depth)
        best, proven = branch_and_bound(
            self.feasible,
            relaxation,
            ranking,
            start=self._incumbents.best_for(ranking),
            node_limit=self._plan.node_limit,
            tick=partial(self._watch.tick, f"{self._optima_proven:,} optima proven"),
        )
        if not proven:
            best = IntegerSearch(self.highs.model, relaxation, ranking, self._watch).improve(best)
        self._incumbents.remember(best)
        self._optima_proven += 1
        return best

    def _pro_rata_without_choices(self, budget: Floats) -> Floats | None:
        """The pro rata allocation that ignores minimums; None if that is not feasible.

        It is not tried with lesser loads, where the order always settles the sides.
        """
        if self.feasible.lesser_loads:
            return None
        minimum = self.feasible.minimum
        relaxed = self.feasible.no_choices()
        flow = self.highs.pro_rata(self.highs.optima(budget, relaxed))
        below_minimum = flow < minimum * (1 - MEETS_MINIMUM)
        if flow[below_minimum].any():
            return None
        # Beside a vast demand a share can round to 0. Pro rata gives something to all that tie.
        to_exceed = np.where(below_minimum, 0.0, np.inf)  # so only those without a share are tried
        if self._could_get_more(budget, relaxed, to_exceed).any():
            return None
        return np.where(below_minimum, 0.0, np.maximum(flow, minimum))

    def _could_get_more(self, budget: Floats, choices: Choices, flow: Floats) -> Flags:
        return self.highs.could_get_more(self.highs.optima(budget, choices), flow)

    def _causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        """Why requests that could afford their routes may still be short."""
        flow = solution.flow
        feasible = self.feasible.with_sides_of(flow)
        can_afford = budget >= feasible.unit_price(solution) * (1 - SOLVER_NOISE)
        # Only its minimum keeps a request on a priced row that it cannot afford.
        has_minimum_on_it = feasible.load(flow * ~can_afford) * solution.price > 0
        priced_if_so = Solution(flow, price=has_minimum_on_it.astype(float))
        crosses_such_a_row = feasible.unit_price(priced_if_so) > 0
        made_room = np.flatnonzero(can_afford & crosses_such_a_row)
        left_out = np.flatnonzero(can_afford & (feasible.minimum > 0) & (flow == 0))
        causes = dict.fromkeys(made_room.tolist(), "made room on {} for another's minimum")
        return causes | dict.fromkeys(left_out.tolist(), BELOW_MINIMUM)
