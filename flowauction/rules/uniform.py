"""Congestion pricing: the most Σ bid·flow, at the sum of the edge prices along each route."""

from collections.abc import Callable

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError
from flowauction.engines.base import Engine, Plays
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.setting import Setting
from flowauction.rules.optimising import Optimising
from flowauction.verify.checks import Check
from flowauction.verify.kkt import Claim
from flowauction.verify.payments import pays


class Uniform(Optimising):
    name, prices_are_paid = "uniform", True
    charges = (
        "Each unit costs the edge prices along its route, or the reserve price if that is higher."
    )

    def __init__(self, setting: Setting, engine: Callable[[], Engine]) -> None:
        super().__init__(setting, engine)
        if setting.problem.minimum is not None:
            raise InputError(
                'the rule "uniform" cannot honour minimums: a request held at its minimum could '
                'face edge prices above its bid. Choose "vcg" or "eu_uniform".'
            )

    def settle(self, bids: Bids, plays: Plays, payers: Ints) -> Floats:
        problem = self.setting.problem
        if problem.plain:
            price = (problem.uses[:, problem.series.narrowest] @ plays.price.T)[problem.route].T
        else:
            price = [problem.unit_price(self.engine.allocate(b)) for b in self.budgets(bids)]
        return np.asarray(np.maximum(price, self.setting.reserve) * plays.flow)

    def checks(self, claim: Claim) -> list[Check]:
        price = np.maximum(self.setting.problem.unit_price(claim.solution), self.setting.reserve)
        return [pays(self.setting, claim, price, "the route's price")]
