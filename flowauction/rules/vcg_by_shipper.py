"""Vickrey, Clarke and Groves for whole shippers, on what each bid offers above its reserve."""

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.base import Plays
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.budgets import ABSENT
from flowauction.mechanism.payments import AboveFloor
from flowauction.rules.optimising import Optimising
from flowauction.verify.cross_check import BySolving
from flowauction.verify.kkt import Claim
from flowauction.verify.payments import harms


class VcgByShipper(Optimising):
    name, truthful, by_shipper = "vcg_by_shipper", True, True
    allocates = "Capacity goes where the bids, less their reserve prices, add up to the most."
    charges = (
        "Each winner pays its reserve price, and a part of what its shipper's requests together "
        "take from the other shippers."
    )

    def budgets(self, bids: Bids) -> Floats:
        bid, reserve = super().budgets(bids), self.setting.reserve
        premium = np.where(bid - reserve > 1e-14 * reserve, bid - reserve, 0.0)
        return np.where(bid == ABSENT, ABSENT, premium)

    def tariff(self, bids: Bids) -> AboveFloor | None:
        """The harm of a shipper with one request comes from the engine, without a fresh solve."""
        alone = (np.bincount(self.setting.shipper) == 1).any()
        return AboveFloor(np.zeros(len(self.everyone))) if alone else None

    def settle(self, bids: Bids, plays: Plays, payers: Ints) -> Floats:
        shipper, budgets = self.setting.shipper, self.budgets(bids)
        harm, offered = plays.payment.copy(), budgets.clip(min=0) * plays.flow
        asked = np.unique(shipper[payers])
        for own in (shipper == s for s in asked[np.bincount(shipper)[asked] > 1]):
            total = offered[:, own].sum(axis=1)
            harm[:, own], won = 0.0, np.flatnonzero(total > 0)
            without = np.where(own, ABSENT, budgets[won])
            gained = without.clip(min=0) * (self.engine.optima(without) - plays.flow[won])
            part = gained.sum(axis=1).clip(0, total[won]) / total[won]
            harm[np.ix_(won, own)] = offered[np.ix_(won, own)] * part[:, None]
        return np.asarray(self.setting.reserve * plays.flow + harm)

    def thresholds(self, bids: Bids, i: int) -> Floats:
        return np.asarray(super().thresholds(bids, i) + self.setting.reserve[i])

    def floor(self, i: int) -> float:
        return 0.0

    def checks(self, claim: Claim) -> list[BySolving]:
        return [harms(self.setting, claim)]
