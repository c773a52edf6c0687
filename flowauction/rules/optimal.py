"""The paper's auction: budgets are ironed virtual values, and payments follow formula (14)."""

from functools import partial

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.payments import OnSupport, formula_14
from flowauction.rules.optimising import Optimising
from flowauction.rules.rule import Curve
from flowauction.verify.cross_check import BySolving
from flowauction.verify.kkt import Claim
from flowauction.verify.thresholds import payment_checks


class Optimal(Optimising):
    name, truthful, needs_priors, by_thresholds = "optimal", True, True, True
    allocates = (
        "Each bid rounds down to a value of its prior, which gives it a budget, and capacity goes "
        "where the budgets add up to the most."
    )
    charges = "Each unit costs the lowest value of the prior that would have won it."

    def values(self, bids: Bids) -> Floats:
        budgets = self.setting.budgets
        return budgets.per_unit_at(budgets.value, bids.levels, np.nan)

    def budgets(self, bids: Bids) -> Floats:
        return self.setting.budgets.at(bids.levels)

    def tariff(self, bids: Bids) -> OnSupport:
        return OnSupport(self.setting.budgets, bids.levels)

    def curve(self, bids: Bids, i: int) -> Curve:
        budgets = self.setting.budgets
        own, per_unit = slice(budgets.first[i], budgets.stop[i]), budgets.per_unit[i]
        flow = self.engine.curve(self.budgets(bids)[0], i, budgets.budget[own] * per_unit)
        payment = formula_14(budgets.value[own] * per_unit, flow)
        reached = np.arange(own.start, own.stop) <= bids.levels[0, i]
        return Curve(budgets.value[own], flow, payment, reached)

    def checks(self, claim: Claim) -> list[BySolving]:
        return payment_checks(self.setting, claim, partial(self._curve_hint, claim.budget))

    def _curve_hint(self, budget: Floats, i: int, options: Floats) -> Floats:
        return self.engine.curve(budget, i, options)
