"""What the rules have in common that sell to the largest Σ budget·flow."""

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.base import NOBODY, Clearing, Plays
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.payments import Tariff
from flowauction.rules.rule import Rule


class Optimising(Rule):
    """The engine allocates, and charges by the `tariff` if there is one; `settle` ends the bill."""

    def tariff(self, bids: Bids) -> Tariff | None:
        return None

    def settle(self, bids: Bids, plays: Plays, payers: Ints) -> Floats:
        return plays.payment

    def play(self, bids: Bids, payers: Ints) -> Plays:
        tariff = self.tariff(bids) if len(payers) else None
        plays = self.engine.play(self.budgets(bids), tariff, payers if tariff else NOBODY)
        payment = self.settle(bids, plays, payers) if len(payers) else plays.payment
        return Plays(plays.flow, plays.price, payment)

    def clear(self, bids: Bids) -> Clearing:
        clearing = self.engine.clear(self.budgets(bids)[0], self.tariff(bids))
        flow, price = clearing.solution.flow, clearing.solution.price
        edges = self.setting.problem.series.narrowest
        plays = Plays(flow[None], price[None, edges], clearing.payment[None])
        return clearing._replace(payment=self.settle(bids, plays, self.everyone)[0])
