"""The buy-in kernel behind the engines' interface."""

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.capacities import Capacities
from flowauction.constraints.constraint import Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.names import ListedNames
from flowauction.engines.base import Engine
from flowauction.engines.buyin.bid_menu import NO_PAYMENTS, menu_of
from flowauction.engines.buyin.clearing import SKIP_LOST_TIES, Workspace, new_batch
from flowauction.engines.buyin.layout import lay_out
from flowauction.engines.buyin.own_bids import own_bid_curves
from flowauction.engines.buyin.sharing import new_sharing
from flowauction.engines.buyin.trace import trace_rounds
from flowauction.engines.results import BatchResult, Clearing, OwnBidCurves, Round
from flowauction.mechanism.payments import PaymentRule
from flowauction.mechanism.ties import Ties


class BuyIn(Engine):
    """The engine for capacities over fixed routes, which runs the compiled dual simplex method.

    Each call has a workspace of its own, so threads can share an engine.
    """

    compiled = True

    def __init__(self, feasible: FeasibleSet, ties: Ties, trim: bool = True) -> None:
        super().__init__(feasible, ties)
        self.layout = lay_out(feasible, trim)
        self.edges = feasible.series.narrowest

    def allocate(self, budget: Floats) -> Solution:
        """The optimal flows and edge prices for one profile of budgets."""
        return self._solution(self._workspace().clear(budget[None]))

    def clear(self, budget: Floats, payment_rule: PaymentRule | None) -> Clearing:
        """The allocation for one profile of budgets, its payments, and who lost a tie."""
        lost_tie = np.zeros(len(budget), dtype=bool)
        batch = self._workspace().clear(budget[None], menu_of(payment_rule), lost_tie)
        flow = batch.flow[0]
        if self.ties is Ties.PRO_RATA:
            flow_by_order = self.optima(budget[None])[0]
            lost_tie |= np.abs(flow - flow_by_order) > SOLVER_NOISE * flow_by_order
        is_short = flow < self.feasible.demand
        return Clearing(self._solution(batch), batch.payment[0], lost_tie & is_short)

    def clear_batch(
        self, budgets: Floats, payment_rule: PaymentRule | None, payers: Ints
    ) -> BatchResult:
        """The flows, prices and payments for each row of budgets. All pay, not only `payers`."""
        return self._workspace().clear(budgets, menu_of(payment_rule))

    def optima(self, budgets: Floats) -> Floats:
        """An optimal allocation for each row of budgets: the one with ties by order."""
        return Workspace(self.layout).clear(budgets).flow

    def own_bid_curves(self, budgets: Floats, options: Floats, floor: Floats) -> OwnBidCurves:
        """All requests' mean curves over the rows of `budgets`, by walks from each optimum."""
        return own_bid_curves(self.layout, budgets, options, floor)

    def trace(self, budget: Floats) -> list[Round]:
        """The rounds that lead to the optimum for one profile of budgets, with ties by order."""
        return trace_rounds(self.feasible, budget)

    def _workspace(self) -> Workspace:
        """A new workspace that settles ties by this engine's rule."""
        if self.ties is Ties.PRO_RATA:
            return Workspace(self.layout, new_sharing(self.layout, self.feasible.demand))
        return Workspace(self.layout)

    def _solution(self, batch: BatchResult) -> Solution:
        """The first profile's flows and prices, with 0 on the edges that the layout leaves out."""
        price = np.zeros(len(self.feasible.limit))
        price[self.edges] = batch.price[0]
        return Solution(batch.flow[0], price)


class Resolver:
    """A solver for one matrix of rows by requests, under changing budgets, demands and capacities.

    The tolerances come from the `demand` that it is built with. It serves one thread.
    """

    def __init__(self, rows: csr_array, demand: Floats) -> None:
        capacities = Capacities(
            uses=csr_array(rows.T),
            route=np.arange(len(demand)),
            limit=rows @ demand,
            names=ListedNames(()),  # nothing speaks of these rows
        )
        feasible = FeasibleSet(demand, [capacities])
        self.layout = lay_out(feasible, trim=False, edges=np.arange(rows.shape[0]))
        self.workspace = Workspace(self.layout)
        self.batch = new_batch(self.layout, profile_count=1)

    def solve(self, budget: Floats, demand: Floats, capacity: Floats) -> Solution:
        """The optimal flow of each request, with ties by order, and the price of each row."""
        self.layout.demand[: len(demand)] = demand
        self.layout.capacity[:] = capacity
        # The copy is writable, and a read-only array would have the kernel compiled again.
        self.workspace.clear_into(self.batch, budget[None].copy(), NO_PAYMENTS, SKIP_LOST_TIES)
        return Solution(self.batch.flow[0].copy(), self.batch.price[0].copy())
