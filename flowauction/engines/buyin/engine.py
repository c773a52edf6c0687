"""The buy-in kernel behind the engines' interface."""

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.engines.base import Clearing, Engine, Plays, Round
from flowauction.engines.buyin.bid_menu import NO_PAYMENTS, menu_of
from flowauction.engines.buyin.clearing import SKIP_LOST_TIES, Workspace, new_plays
from flowauction.engines.buyin.layout import lay_out
from flowauction.engines.buyin.sharing import new_sharing
from flowauction.engines.buyin.trace import trace_rounds
from flowauction.mechanism.payments import Tariff
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.ties import Ties


class BuyIn(Engine):
    """The engine for capacities over fixed routes, which runs the compiled dual simplex method.

    Each call has a workspace of its own, so threads can share an engine.
    """

    compiled = True

    def __init__(self, problem: Problem, ties: Ties, trim: bool = True) -> None:
        super().__init__(problem, ties)
        self.layout = lay_out(problem, trim)
        self.edges = problem.series.narrowest

    def allocate(self, budget: Floats) -> Solution:
        """The optimal flows and edge prices for one profile of budgets."""
        return self._solution(self._workspace().clear(budget[None]))

    def clear(self, budget: Floats, tariff: Tariff | None) -> Clearing:
        """The allocation for one profile of budgets, its payments, and who lost a tie."""
        lost_tie = np.zeros(len(budget), dtype=bool)
        plays = self._workspace().clear(budget[None], menu_of(tariff), lost_tie)
        flow = plays.flow[0]
        if self.ties is Ties.PRO_RATA:
            flow_by_order = self.optima(budget[None])[0]
            lost_tie |= np.abs(flow - flow_by_order) > SOLVER_NOISE * flow_by_order
        is_short = flow < self.problem.demand
        return Clearing(self._solution(plays), plays.payment[0], lost_tie & is_short)

    def play(self, budgets: Floats, tariff: Tariff | None, payers: Ints) -> Plays:
        """The flows, prices and payments for each row of budgets. All pay, not only `payers`."""
        return self._workspace().clear(budgets, menu_of(tariff))

    def optima(self, budgets: Floats) -> Floats:
        """An optimal allocation for each row of budgets: the one with ties by order."""
        return Workspace(self.layout).clear(budgets).flow

    def trace(self, budget: Floats) -> list[Round]:
        """The rounds that lead to the optimum for one profile of budgets, with ties by order."""
        return trace_rounds(self.problem, budget)

    def _workspace(self) -> Workspace:
        """A new workspace that settles ties by this engine's rule."""
        if self.ties is Ties.PRO_RATA:
            return Workspace(self.layout, new_sharing(self.layout, self.problem.demand))
        return Workspace(self.layout)

    def _solution(self, plays: Plays) -> Solution:
        """The first profile's flows and prices, with 0 on the edges that the layout leaves out."""
        price = np.zeros(len(self.problem.capacity))
        price[self.edges] = plays.price[0]
        return Solution(plays.flow[0], price)


class Resolver:
    """A solver for one matrix of rows by requests, under changing budgets, demands and capacities.

    The tolerances come from the `demand` that it is built with. It serves one thread.
    """

    def __init__(self, rows: csr_array, demand: Floats) -> None:
        problem = Problem(
            uses=csr_array(rows.T),
            route=np.arange(len(demand)),
            demand=demand,
            capacity=rows @ demand,
        )
        self.layout = lay_out(problem, trim=False, edges=np.arange(rows.shape[0]))
        self.workspace = Workspace(self.layout)
        self.plays = new_plays(self.layout, profile_count=1)

    def flows(self, budget: Floats, demand: Floats, capacity: Floats) -> Floats:
        """The optimal flow of each request, with ties by order."""
        self.layout.demand[: len(demand)] = demand
        self.layout.capacity[:] = capacity
        # The copy is writable, and a read-only array would have the kernel compiled again.
        self.workspace.clear_into(self.plays, budget[None].copy(), NO_PAYMENTS, SKIP_LOST_TIES)
        return np.array(self.plays.flow[0])
