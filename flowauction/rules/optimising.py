"""What the rules have in common that sell to the largest Σ budget·flow."""

from collections.abc import Callable, Sequence

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.base import NOBODY, Clearing, Engine, Plays, Round
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.payments import Tariff
from flowauction.mechanism.setting import Setting
from flowauction.mechanism.ties import Ties
from flowauction.rules.rule import Rule
from flowauction.rules.scales import check_budgets, check_quantities
from flowauction.verify.checks import Check
from flowauction.verify.cross_check import Verification, verify_optimal
from flowauction.verify.kkt import Claim
from flowauction.verify.ties import like_shares


class Optimising(Rule):
    """The engine allocates, and charges by the `tariff` if there is one; `settle` ends the bill."""

    optimises = True
    allocates = "Capacity goes where the bids for it add up to the most."

    def __init__(self, setting: Setting, engine: Callable[[], Engine]) -> None:
        super().__init__(setting, engine)
        check_quantities(setting)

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
        budget = self.budgets(bids)[0]
        check_budgets(self.setting, budget)
        clearing = self.engine.clear(budget, self.tariff(bids))
        flow, price = clearing.solution.flow, clearing.solution.price
        edges = self.setting.problem.series.narrowest
        plays = Plays(flow[None], price[None, edges], clearing.payment[None])
        return clearing._replace(payment=self.settle(bids, plays, self.everyone)[0])

    def verify(self, claim: Claim, more: Sequence[Check], time_limit: float) -> Verification:
        ties = [like_shares(self.setting, claim)] if self.setting.ties is Ties.PRO_RATA else []
        return verify_optimal(self.setting, claim, [*more, *ties, *self.checks(claim)], time_limit)

    def thresholds(self, bids: Bids, i: int) -> Floats:
        return self.engine.breakpoints(self.budgets(bids)[0], i, self.floor(i))

    def floor(self, i: int) -> float:
        """The budget of a bid at the reserve."""
        return float(self.setting.reserve[i])

    def trace(self, bids: Bids) -> list[Round]:
        return self.engine.trace(self.budgets(bids)[0])
