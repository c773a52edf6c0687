"""Bounds on the worth of a node's allocations, which hold for any budgets.

Each comes from the prices of one solve: see `constraints/certificate.py`. A change to one budget
changes one term of each bound, so all of them are brought up to date at once.
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.constraints.constraint import Choices
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.results import Relaxed

CLEAR_OF_PRICE = 1e-6
"""A budget is surely not at its route's price if it differs by this part of the largest budget."""
FIRST_ROOM = 16
"""The table starts with room for so many bounds, and doubles when it is full."""
_ROW = [("route_price", float), ("may_be_served", bool), ("must_be_served", bool)]


class Solve(NamedTuple):
    """One solve of a node's relaxation."""

    node: int
    choices: Choices
    budget: Floats
    relaxed: Relaxed


class Bounds:
    """A table with a row for each solve, and a column for each request."""

    def __init__(self, feasible: FeasibleSet, budget: Floats) -> None:
        """Each bound is kept for `budget`, and is quick to work out for budgets close to that."""
        self._feasible = feasible
        self._budget = budget
        self._table = np.zeros((0, len(budget)), dtype=_ROW)
        self._nodes: list[int] = []
        self._bounds: list[float] = []
        # A search that is asked only once never reads its bounds, so solves wait until one is read.
        self._waiting: list[Solve] = []

    def add(self, solve: Solve) -> None:
        """Keep the bound that the prices of a solve give."""
        self._waiting.append(solve)

    def __len__(self) -> int:
        return len(self._nodes) + len(self._waiting)

    def at(self, budget: Floats) -> tuple[Ints, Floats]:
        """The node of each bound, and its value for some budgets."""
        self._take_in_waiting()
        changed = np.flatnonzero(budget != self._budget)
        cells = self._table[: len(self._nodes), changed]
        before = self._terms(cells, changed, self._budget[changed])
        after = self._terms(cells, changed, budget[changed])
        return np.array(self._nodes), self._bounds + (after - before).sum(axis=1)

    def force_flow(self, budget: Floats, i: int, flow: float) -> Flags:
        """For each bound, whether an allocation can reach it only by giving request i `flow`."""
        self._take_in_waiting()
        cells = self._table[: len(self._nodes), i]
        lower = self._feasible.minimum_within_ceiling[i] * cells["must_be_served"]
        upper = self._feasible.ceiling[i] * cells["may_be_served"]
        surplus = budget[i] - cells["route_price"]
        margin = CLEAR_OF_PRICE * budget.max()
        least = np.where(surplus > margin, upper, lower)
        most = np.where(surplus < -margin, lower, upper)
        return np.asarray((least == flow) & (most == flow))

    def _take_in_waiting(self) -> None:
        everyone = np.arange(len(self._budget))
        if len(self) > len(self._table):
            table = np.zeros((max(2 * len(self), FIRST_ROOM), len(everyone)), dtype=_ROW)
            table[: len(self._table)] = self._table
            self._table = table
        for node, choices, budget, relaxed in self._waiting:
            row = self._table[len(self._nodes)]
            row["route_price"] = relaxed.route_price
            row["may_be_served"] = choices.upper > 0
            row["must_be_served"] = choices.lower > 0
            # For the budgets of its solve, a bound is the worth of that solve's optimum.
            changed = np.flatnonzero(budget != self._budget)
            at_solve = self._terms(row[changed], changed, budget[changed])
            at_kept = self._terms(row[changed], changed, self._budget[changed])
            worth = budget.clip(min=0) @ relaxed.flow
            self._nodes.append(node)
            self._bounds.append(float(worth + (at_kept - at_solve).sum()))
        self._waiting.clear()

    def _terms(self, cells: np.ndarray, requests: Ints, budget: Floats) -> Floats:
        """The terms max(s·l, s·u) of some requests. One with a negative budget gets nothing."""
        lower = self._feasible.minimum_within_ceiling[requests] * cells["must_be_served"]
        upper = self._feasible.ceiling[requests] * cells["may_be_served"]
        surplus = budget.clip(min=0) - cells["route_price"]
        return np.asarray(np.maximum(surplus * lower, surplus * upper) * (budget >= 0))
