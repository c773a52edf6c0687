"""Vickrey, Clarke and Groves: the most Σ bid·flow, each unit at the lowest bid that wins it."""

from flowauction.mechanism.bids import Bids
from flowauction.mechanism.payments import AboveFloor
from flowauction.rules.optimising import Optimising
from flowauction.verify.cross_check import BySolving
from flowauction.verify.kkt import Claim
from flowauction.verify.payments import pivots


class Vcg(Optimising):
    name, truthful, by_thresholds = "vcg", True, True
    charges = (
        "Each unit costs the lowest bid that would have won it, and at least the reserve price."
    )

    def tariff(self, bids: Bids) -> AboveFloor:
        return AboveFloor(self.setting.reserve)

    def checks(self, claim: Claim) -> list[BySolving]:
        return [pivots(self.setting, claim)]
