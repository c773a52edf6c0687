"""The paper's auction: budgets are ironed virtual values, and payments follow formula (14)."""

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.payments import OnSupport, formula_14
from flowauction.rules.optimising import Optimising
from flowauction.rules.rule import Curve
from flowauction.rules.traits import Pays, RanksBy, Traits, Truthful
from flowauction.verify.checks import BySolving, Claim
from flowauction.verify.thresholds import payment_checks


class Optimal(Optimising):
    """The truthful auction with the largest expected α·revenue + β·welfare."""

    traits = Traits(
        name="optimal",
        allocates="Each bid rounds down to a value of its prior, which gives it a budget, and "
        "capacity goes where the budgets add up to the most.",
        charges="Each unit costs the lowest value of the prior that would have won it.",
        truthful_for=Truthful.EACH_REQUEST,
        ranks_by=RanksBy.VIRTUAL_VALUE,
        pays=Pays.THRESHOLD,
    )

    def values(self, bids: Bids) -> Floats:
        """Each bid rounded down to a value of its prior, per unit of flow; NaN below them all."""
        table = self.setting.budgets
        return table.per_unit_at(table.value, bids.levels, abstaining=np.nan)

    def budgets(self, bids: Bids) -> Floats:
        """Each bid's ironed virtual value, per unit of flow."""
        return self.setting.budgets.at(bids.levels)

    def payment_rule(self, bids: Bids) -> OnSupport:
        """Formula (14)."""
        return OnSupport(self.setting.budgets, bids.levels)

    def curve(self, bids: Bids, i: int) -> Curve:
        """What request i gets and pays at each value of its prior."""
        table = self.setting.budgets
        levels = table.levels_of(i)
        options = table.budget[levels] * table.per_unit[i]
        flow = self.engine.curve(self.budgets(bids)[0], i, options)
        return Curve(
            bid=table.value[levels],
            flow=flow,
            payment=formula_14(table.value[levels] * table.per_unit[i], flow),
            reached=np.arange(levels.start, levels.stop) <= bids.levels[0, i],
        )

    def checks(self, claim: Claim) -> list[BySolving]:
        """That the payments follow from flows at lower bids which are shown to be optimal."""

        def hint(i: int, options: Floats) -> Floats:
            return self.engine.curve(claim.budget, i, options)

        return payment_checks(self.setting, claim, hint)
