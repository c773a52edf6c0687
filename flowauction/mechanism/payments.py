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
    """The payment at each of some rising values, from the allocation at each (the last axis)."""
    return np.cumsum(values * np.diff(allocation, prepend=0.0), axis=-1)


class OnSupport(NamedTuple):
    """Formula (14): each unit costs the lowest value of the prior that would have won it."""

    budgets: Budgets
    levels: Ints
    """The bids, with a row for each profile."""

    def payment(self, profile: int, case: Counterfactual) -> float:
        """What one request pays in one of the profiles."""
        i = case.request
        up_to_its_bid = slice(self.budgets.first[i], self.levels[profile, i] + 1)
        if up_to_its_bid.stop <= up_to_its_bid.start:  # it abstains
            return 0.0
        per_unit = self.budgets.per_unit[i]
        flows = case.curve(self.budgets.budget[up_to_its_bid] * per_unit)
        return float(formula_14(self.budgets.value[up_to_its_bid] * per_unit, flows)[-1])


class AboveFloor(NamedTuple):
    """Clarke's pivot: each unit costs the lowest budget from `floor` up that would have won it."""

    floor: Floats
    """For each request."""

    def payment(self, profile: int, case: Counterfactual) -> float:
        """The floor for what a request gets at its floor, plus what others lose by the rest."""
        i = case.request
        flow_at_floor = case.optimum(self.floor[i])
        loss = np.maximum(case.budget, 0.0) * (flow_at_floor - case.flow)
        return float(self.floor[i] * flow_at_floor[i] + np.delete(loss, i).sum())


PaymentRule = OnSupport | AboveFloor
