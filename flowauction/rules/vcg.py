"""Vickrey, Clarke and Groves: the most Σ bid·flow, each unit at the lowest bid that wins it."""

from flowauction.mechanism.bids import Bids
from flowauction.mechanism.payments import AboveFloor
from flowauction.rules.optimising import Optimising


class Vcg(Optimising):
    name, truthful = "vcg", True

    def tariff(self, bids: Bids) -> AboveFloor:
        return AboveFloor(self.setting.reserve)
