"""The two ways to charge that make an allocation by budget truthful."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.mechanism.budgets import Budgets


class Counterfactual(NamedTuple):
    """A cleared profile, and what would follow if one request had another budget."""

    request: int
    budget: Floats
    flow: Floats
    curve: Callable[[Floats], Floats]
    """The request's own flow at each of some rising budgets."""
    optimum: Callable[[float], Floats]
    """Any optimal allocation at another budget."""


def formula_14(values: Floats, allocation: Floats) -> Floats:
    """The payment at each value, from the allocation at each value (the last axis)."""
    return np.cumsum(values * np.diff(allocation, prepend=0.0), axis=-1)


class OnSupport(NamedTuple):
    """Formula (14): each unit costs the lowest value of the prior that would have won it."""

    budgets: Budgets
    levels: Ints
    """A row for each profile."""

    def payment(self, profile: int, case: Counterfactual) -> float:
        budgets, i = self.budgets, case.request
        own = slice(budgets.first[i], self.levels[profile, i] + 1)
        if own.stop <= own.start:
            return 0.0
        curve = case.curve(budgets.budget[own] * budgets.per_unit[i])
        return float(formula_14(budgets.value[own] * budgets.per_unit[i], curve)[-1])


class AboveFloor(NamedTuple):
    """Clarke's pivot: each unit costs the lowest budget from `floor` up that would have won it."""

    floor: Floats

    def payment(self, profile: int, case: Counterfactual) -> float:
        i = case.request
        shift = case.optimum(self.floor[i])
        lost = np.maximum(case.budget, 0.0) * (shift - case.flow)
        return float(self.floor[i] * shift[i] + np.delete(lost, i).sum())


Tariff = OnSupport | AboveFloor
