"""The buy-in kernel behind the engines' interface."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import SolverError
from flowauction.engines.base import Clearing, Engine, Plays, Round
from flowauction.engines.buyin import events
from flowauction.engines.buyin.clearing import clear_each
from flowauction.engines.buyin.head_start import new_head_start
from flowauction.engines.buyin.payments import menu_of
from flowauction.engines.buyin.pro_rata import new_sharing
from flowauction.engines.buyin.state import Layout, lay_out, new_basis, new_book, new_scratch
from flowauction.engines.buyin.walks import new_optimum
from flowauction.mechanism.payments import Tariff
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.ties import Ties

NO_LOG, NO_FLAGS = np.zeros((0, 3)), np.zeros(0, dtype=bool)


class BuyIn(Engine):
    compiled = True

    def __init__(self, problem: Problem, ties: Ties, trim: bool = True) -> None:
        super().__init__(problem, ties)
        self.layout, self.edges = lay_out(problem, trim), problem.series.narrowest

    def allocate(self, budget: Floats) -> Solution:
        return self._solution(self._run(budget[None]))

    def clear(self, budget: Floats, tariff: Tariff | None) -> Clearing:
        lost = np.zeros(len(budget), dtype=bool)
        plays = self._run(budget[None], tariff, lost)
        if self.ties is Ties.PRO_RATA:
            by_order = self._run(budget[None], ties=Ties.ORDER).flow[0]
            lost |= np.abs(plays.flow[0] - by_order) > 1e-9 * by_order
        short = plays.flow[0] < self.problem.demand
        return Clearing(self._solution(plays), plays.payment[0], lost & short)

    def play(self, budgets: Floats, tariff: Tariff | None, payers: Ints) -> Plays:
        return self._run(budgets, tariff)

    def optima(self, budgets: Floats) -> Floats:
        return self._run(budgets, ties=Ties.ORDER).flow

    def trace(self, budget: Floats) -> list[Round]:
        # With the demands as they were asked, so that each excess is the one a reader works out.
        whole, log = BuyIn(self.problem, Ties.ORDER, trim=False), np.zeros((1, 3))
        whole._run(budget[None], log=log)  # once to count the events
        log = np.zeros((int(log[0, 0]) + 1, 3))
        whole._run(budget[None], log=log)
        trace: list[Round] = []
        for event, who, number in log[1:].tolist():
            bidder = int(who)
            edge = int(self.edges[bidder - len(budget)]) if bidder >= len(budget) else None
            if event in (events.TOO_LITTLE, events.TOO_MUCH):
                trace.append(Round(edge, max(number, 0.0)))
                if edge is None:
                    too_much = event == events.TOO_MUCH
                    trace[-1].leaving = bidder
                    (trace[-1].returned if too_much else trace[-1].dropped).append(bidder)
            elif edge is None and event == events.ENTERED:
                trace[-1].marginal = bidder
            elif edge is None:
                (trace[-1].dropped if event == events.DROPPED else trace[-1].returned).append(
                    bidder
                )
            elif event == events.PRICED:
                trace[-1].prices[edge] = number
        return trace

    def _run(
        self,
        profiles: Floats,
        tariff: Tariff | None = None,
        lost: Flags = NO_FLAGS,
        log: Floats = NO_LOG,
        ties: Ties | None = None,
    ) -> Plays:
        layout, shape = self.layout, profiles.shape
        plays = Plays(np.empty(shape), np.empty((len(profiles), len(self.edges))), np.zeros(shape))
        sharing = new_sharing(
            layout, self.problem.demand if (ties or self.ties) is Ties.PRO_RATA else None
        )
        profiles = np.ascontiguousarray(profiles)
        _clear(layout, *_new_state(layout, log), sharing, menu_of(tariff), profiles, plays, lost)
        return plays

    def _solution(self, plays: Plays) -> Solution:
        price = np.zeros(len(self.problem.capacity))
        price[self.edges] = plays.price[0]
        return Solution(plays.flow[0], price)


class Resolver:
    """The same requests and rows, solved again and again with other demands and capacities."""

    def __init__(self, rows: csr_array, demand: Floats) -> None:
        problem = Problem(csr_array(rows.T), np.arange(len(demand)), demand, rows @ demand)
        layout = self.layout = lay_out(problem, trim=False, edges=np.arange(rows.shape[0]))
        self.plays = Plays(*(np.zeros((1, k)) for k in (len(demand), rows.shape[0], len(demand))))
        self.state = *_new_state(layout, NO_LOG), new_sharing(layout, None), menu_of(None)

    def flows(self, budget: Floats, demand: Floats, capacity: Floats) -> Floats:
        self.layout.demand[: len(demand)], self.layout.capacity[:] = demand, capacity
        _clear(self.layout, *self.state, budget[None].copy(), self.plays, NO_FLAGS)
        return np.array(self.plays.flow[0])


def _new_state(layout: Layout, log: Floats) -> tuple[Any, ...]:
    working = new_book(layout), new_basis(layout), new_scratch(layout, log)
    return *working, new_head_start(layout), new_optimum(layout)


def _clear(*arguments: Any) -> None:
    if not clear_each(*arguments):
        raise SolverError(
            "buy-in could not settle within floating-point precision. Quantities or budgets "
            "probably span more than twelve orders of magnitude; drop the negligible requests."
        )
