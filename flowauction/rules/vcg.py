"""Vickrey, Clarke and Groves: the most Σ bid × flow, each unit at the lowest bid that wins it."""

from flowauction.mechanism.bids import Bids
from flowauction.mechanism.payments import AboveFloor
from flowauction.rules.optimising import Optimising
from flowauction.rules.traits import Pays, Traits, Truthful
from flowauction.verify.checks import BySolving, Claim
from flowauction.verify.payments import vcg_payments


class Vcg(Optimising):
    """The truthful auction with the most welfare, among the bids that meet their reserves."""

    traits = Traits(
        name="vcg",
        charges="Each unit costs the lowest bid that would have won it, and at least the reserve "
        "price.",
        truthful_for=Truthful.EACH_REQUEST,
        pays=Pays.THRESHOLD,
    )

    def payment_rule(self, bids: Bids) -> AboveFloor:
        """Clarke's pivot, from the reserve up."""
        return AboveFloor(self.setting.reserve)

    def checks(self, claim: Claim) -> list[BySolving]:
        """That the certificate, or HiGHS, leads to the same payments."""
        return [vcg_payments(self.setting, claim)]
