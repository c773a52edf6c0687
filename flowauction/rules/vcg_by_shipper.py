"""Vickrey, Clarke and Groves for whole shippers, on what each bid offers above its reserve."""

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.engines.results import BatchResult
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.budgets import ABSENT
from flowauction.mechanism.payments import AboveFloor
from flowauction.rules.optimising import Optimising
from flowauction.rules.traits import RanksBy, Traits, Truthful
from flowauction.verify.checks import BySolving, Claim
from flowauction.verify.payments import shipper_payments

AT_THE_RESERVE = 1e-14
"""A premium below this part of the reserve is what rounding leaves of a bid that equals it."""


class VcgByShipper(Optimising):
    """The auction in which a shipper pays its *harm*: what the others would gain without it."""

    traits = Traits(
        name="vcg_by_shipper",
        allocates="Capacity goes where the bids, less their reserve prices, add up to the most.",
        charges="Each winner pays its reserve price, and a part of what its shipper's requests "
        "together take from the other shippers.",
        truthful_for=Truthful.EACH_SHIPPER,
        ranks_by=RanksBy.PREMIUM,
    )

    def budgets(self, bids: Bids) -> Floats:
        """Each bid's premium over its reserve, per unit of flow."""
        bid = super().budgets(bids)
        premium = bid - self.setting.reserve
        premium[premium <= AT_THE_RESERVE * self.setting.reserve] = 0.0
        return np.where(bid == ABSENT, ABSENT, premium)

    def payment_rule(self, bids: Bids) -> AboveFloor | None:
        """Clarke's pivot, if some shipper has only one request: that is then its harm."""
        if (np.bincount(self.setting.shipper) == 1).any():
            return AboveFloor(np.zeros(len(self.everyone)))
        return None

    def settle(self, bids: Bids, batch: BatchResult, payers: Ints) -> Floats:
        """Each request's reserve for its flow, and its part of its shipper's harm."""
        shipper = self.setting.shipper
        budgets = self.budgets(bids)
        harm = batch.payment.copy()
        paying = np.unique(shipper[payers])
        for with_several in paying[np.bincount(shipper)[paying] > 1]:
            its_requests = shipper == with_several
            harm[:, its_requests] = self._harm(its_requests, budgets, batch.flow)
        return np.asarray(self.setting.reserve * batch.flow + harm)

    def thresholds(self, bids: Bids, i: int) -> Floats:
        """The premiums at which request i's flow changes, with its reserve added."""
        return np.asarray(super().thresholds(bids, i) + self.setting.reserve[i])

    def budget_at_reserve(self, i: int) -> float:
        """A bid at the reserve has no premium."""
        return 0.0

    def checks(self, claim: Claim) -> list[BySolving]:
        """That the certificate, or HiGHS, leads to the same harms."""
        return [shipper_payments(self.setting, claim)]

    def _harm(self, its_requests: Flags, budgets: Floats, flow: Floats) -> Floats:
        """One shipper's harm in each profile, shared out by its requests' premiums."""
        offered = (budgets.clip(min=0) * flow)[:, its_requests]
        total = offered.sum(axis=1)
        won = np.flatnonzero(total > 0)
        without_it = np.where(its_requests, ABSENT, budgets[won])
        others_gain = without_it.clip(min=0) * (self.engine.optima(without_it) - flow[won])
        part_paid = np.zeros(len(total))
        part_paid[won] = others_gain.sum(axis=1).clip(0, total[won]) / total[won]
        return np.asarray(offered * part_paid[:, None])
