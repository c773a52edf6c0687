"""The most Σ bid × flow, with every winner paying its own bid."""

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.results import BatchResult
from flowauction.mechanism.bids import Bids
from flowauction.rules.optimising import Optimising
from flowauction.rules.traits import Traits
from flowauction.verify.checks import Check, Claim
from flowauction.verify.payments import pays


class PayAsBid(Optimising):
    """The first-price auction."""

    traits = Traits(name="pay_as_bid", charges="Each winner pays its own bid.")

    def settle(self, bids: Bids, batch: BatchResult, payers: Ints) -> Floats:
        """Each request's bid, times its flow."""
        return np.nan_to_num(self.values(bids)) * batch.flow

    def checks(self, claim: Claim) -> list[Check]:
        """That each unit costs its bid."""
        return [pays(self.setting, claim, claim.budget.clip(min=0), "its bid")]
