"""The engine for feasible sets with discrete choices. It answers only with a proven optimum."""

from collections import deque
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.base.errors import SolverError
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.certificate import Certificate, Witness
from flowauction.constraints.constraint import Choices, Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.minimums import MEETS_MINIMUM
from flowauction.engines.base import Engine
from flowauction.engines.highs.relaxation import HighsRelaxation
from flowauction.engines.results import BELOW_MINIMUM, Clearing
from flowauction.engines.search.integer import IntegerSearch
from flowauction.engines.search.progress import Progress
from flowauction.engines.search.ranking import Ranking, Relaxation
from flowauction.engines.search.tree import Tree
from flowauction.mechanism.payments import PaymentRule
from flowauction.mechanism.ties import Ties

RECENT_OPTIMA = 40
"""How many of the latest optima are tried as the start of a search."""
NEARBY_CHANGES = 2
"""A tree is used again for budgets that differ from its first ones in so many places at most.

Requests that now take no part do not count.
"""
LARGEST_TREE = 2**26
"""A tree that holds more numbers than this, some 600 MB, is given up for a new one."""


class NoProof(SolverError):
    """A search is too large to leave a certificate."""


class SearchPlan(NamedTuple):
    """How a search goes about its work."""

    highs: Callable[[], HighsRelaxation]
    """Makes the relaxation that gives prices and shares pro rata."""
    quicker: Callable[[FeasibleSet], Relaxation] | None
    """Makes another relaxation for the nodes of the search, if there is a quicker one."""
    node_limit: float
    """After so many solves for one optimum, HiGHS's integer search takes over."""
    needs_proof: bool
    """Whether to raise `NoProof` instead, as HiGHS's integer search leaves no certificate."""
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
        self._progress: Progress | None = None
        self._tree: Tree | None = None
        self._allocated: tuple[bytes, Solution] | None = None
        """The budgets of the latest auction, and its allocation."""
        self._witnesses: list[Witness] = []
        self._tree_proves_all = True
        """Whether every optimum so far was found in the present tree."""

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
        if self._allocated is None or self._allocated[0] != budget.tobytes():
            self._progress = None  # each auction has the whole time, its payments included
            self._allocated = budget.tobytes(), self.highs.priced(budget, self.flows(budget))
        return self._allocated[1]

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
        """Request i's flow. Ties are settled only if the optima may differ in it."""
        flow = self._search(budget, depth=0)
        ranking = Ranking(self.feasible, budget, depth=0)
        if not (self._tree and self._tree.agrees_on(ranking, flow, i)):
            by_order = self.ties is Ties.ORDER  # then later requests' ties do not concern it
            flow = self._search(budget, depth=i + 1) if by_order else self.flows(budget)
        self._witness(Witness(flow, request=i, budget=float(budget[i])))
        return float(flow[i])

    def optimum(self, budget: Floats) -> Floats:
        """Any optimal allocation."""
        flow = self._search(budget, depth=0)
        self._witness(Witness(flow))
        return flow

    def clear(self, budget: Floats, payment_rule: PaymentRule | None) -> Clearing:
        """One auction, with the causes that minimums give for requests being short."""
        if self.ties is Ties.PRO_RATA:  # it may need no search, but its certificate does
            self._search(budget, depth=0)
        clearing = super().clear(budget, payment_rule)
        return clearing._replace(causes=self._causes(budget, clearing.solution))

    def certificate(self) -> Certificate | None:
        """The proof of all the optima that this session has found, if one tree holds it."""
        if not (self._tree and self._tree_proves_all):
            return None
        return Certificate(self._tree.as_proof(), self._witnesses)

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
        tree = self._tree_for(budget)
        self._progress = self._progress or Progress(self._plan.time_limit)
        ranking = Ranking(self.feasible, budget, depth)
        best = start = self._incumbents.best_for(ranking)
        # Where ties take further solves, they are settled only in the leaves of most worth.
        stages = [ranking]
        if depth and not self.relaxation.orders_all_ties:
            stages.insert(0, Ranking(self.feasible, budget, depth=0))
        for stage in stages:
            best, proven = tree.search(stage, best, self._plan.node_limit, self._progress.tick)
            if not proven:
                best = self._integer_search(ranking, best, self._progress)
                break
        if best is not start:
            self._incumbents.remember(best)
        self._progress.optima_proven += 1
        return best

    def _tree_for(self, budget: Floats) -> Tree:
        """The present tree if it is of use for some budgets, and else a new one."""
        if self._tree and self._tree.size <= LARGEST_TREE:
            changes = (budget != self._tree.budget) & (budget >= 0)
            if changes.sum() <= NEARBY_CHANGES:
                return self._tree
        if self._tree:
            self._give_up_tree()
        self._tree = Tree(self.feasible, self.relaxation, budget)
        return self._tree

    def _give_up_tree(self) -> None:
        if self._plan.needs_proof:
            raise NoProof("the search over discrete choices is too large for a certificate.")
        self._tree = None
        self._tree_proves_all = False
        self._witnesses.clear()

    def _witness(self, witness: Witness) -> None:
        if self._tree_proves_all and self._tells_something_new(witness):
            self._witnesses.append(witness)

    def _tells_something_new(self, witness: Witness) -> bool:
        """Whether a witness is needed beside the auction's own allocation."""
        if self._allocated is None:
            return True
        _, solution = self._allocated
        concerned = slice(None) if witness.request is None else witness.request
        return bool(np.any(witness.flow[concerned] != solution.flow[concerned]))

    def _integer_search(self, ranking: Ranking, start: Floats, progress: Progress) -> Floats:
        """The allocation that ranks first, by HiGHS's integer search. That leaves no proof."""
        self._give_up_tree()
        progress.is_with_highs = True
        # It takes its lazy rows from the session's model, so that has to do the exact solves.
        exact = self.highs if self.feasible.convex else self.relaxation
        return IntegerSearch(self.highs.model, exact, ranking, progress.watch).improve(start)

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
        # A price of 1 on just those rows shows whose routes cross one.
        marked = Solution(flow, price=has_minimum_on_it.astype(float))
        crosses_such_a_row = feasible.unit_price(marked) > 0
        made_room = np.flatnonzero(can_afford & crosses_such_a_row)
        left_out = np.flatnonzero(can_afford & (feasible.minimum > 0) & (flow == 0))
        causes = dict.fromkeys(made_room.tolist(), "made room on {} for another's minimum")
        return causes | dict.fromkeys(left_out.tolist(), BELOW_MINIMUM)
