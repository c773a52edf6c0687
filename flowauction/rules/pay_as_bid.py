"""The most Σ bid·flow, with every winner paying its own bid."""

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.base import Plays
from flowauction.mechanism.bids import Bids
from flowauction.rules.optimising import Optimising
from flowauction.verify.checks import Check
from flowauction.verify.kkt import Claim
from flowauction.verify.payments import pays


class PayAsBid(Optimising):
    name = "pay_as_bid"
    charges = "Each winner pays its own bid."

    def settle(self, bids: Bids, plays: Plays, payers: Ints) -> Floats:
        return np.nan_to_num(self.values(bids)) * plays.flow

    def checks(self, claim: Claim) -> list[Check]:
        return [pays(self.setting, claim, claim.budget.clip(min=0), "its bid")]
