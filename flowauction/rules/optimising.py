"""What the rules have in common that sell to the largest Σ budget × flow."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Self

from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.certificate import Certificate
from flowauction.engines.base import Engine
from flowauction.engines.results import BatchResult, Clearing, Round
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.payments import PaymentRule
from flowauction.mechanism.setting import Setting
from flowauction.mechanism.ties import Ties
from flowauction.rules.rule import Rule
from flowauction.rules.scales import check_budgets, check_quantities
from flowauction.verify.checks import Check, Claim
from flowauction.verify.cross_check import Verification, verify_optimal
from flowauction.verify.ties import like_shares


class Optimising(Rule):
    """A rule whose allocation is the engine's, so that it honours any constraint.

    It sets its payments in one of two ways, or both. The engine charges by the `payment_rule`, if
    there is one. Then `settle` turns the engine's result into the final payments.
    """

    def __init__(self, setting: Setting, make_engine: Callable[[], Engine]) -> None:
        check_quantities(setting)
        super().__init__(setting, make_engine)

    @property
    def quick(self) -> bool:
        """Whether the engine is the compiled one."""
        return self.engine.compiled

    def payment_rule(self, bids: Bids) -> PaymentRule | None:
        """How the engine is to charge. By default it charges nothing."""
        return None

    def settle(self, bids: Bids, batch: BatchResult, payers: Ints) -> Floats:
        """The final payments, with a row for each profile. By default they are the engine's."""
        return batch.payment

    def budget_at_reserve(self, i: int) -> float:
        """Request i's budget if it bids its reserve price."""
        return float(self.setting.reserve[i])

    def clear_batch(self, bids: Bids, payers: Ints) -> BatchResult:
        """Clear each profile of bids. Payments are filled in for at least the `payers`."""
        if not len(payers):
            return self.engine.clear_batch(self.budgets(bids), None, payers)
        batch = self.engine.clear_batch(self.budgets(bids), self.payment_rule(bids), payers)
        return batch._replace(payment=self.settle(bids, batch, payers))

    def clear(self, bids: Bids) -> Clearing:
        """Clear one profile, with the engine's prices, its account of the ties, and its proof."""
        budget = self.budgets(bids)[0]
        check_budgets(self.setting, budget)
        engine = self.engine.session()
        clearing = engine.clear(budget, self.payment_rule(bids))
        batch_of_one = BatchResult(
            flow=clearing.solution.flow[None],
            price=clearing.solution.price[None, self.setting.feasible.series.narrowest],
            payment=clearing.payment[None],
        )
        settler = self._with_engine(engine) if self.setting.feasible.discrete else self
        payment = settler.settle(bids, batch_of_one, self.everyone)[0]
        return clearing._replace(payment=payment, certificate=engine.certificate())

    def certificate(self, bids: Bids, search: Engine) -> Certificate | None:
        """A proof of the allocation and the payments, from clearing the bids by a `search`."""
        return self._with_engine(search).clear(bids).certificate

    def verify(self, claim: Claim, done: Sequence[Check], time_limit: float) -> Verification:
        """The cross-check, which also tests that the allocation is optimal."""
        checks = list(done)
        if self.setting.ties is Ties.PRO_RATA:
            checks.append(like_shares(self.setting, claim))
        return verify_optimal(self.setting, claim, [*checks, *self.checks(claim)], time_limit)

    def notices(self, bids: Floats | None) -> list[str]:
        """None, as either tie rule applies."""
        return []

    def thresholds(self, bids: Bids, i: int) -> Floats:
        """The budgets, from that at the reserve up, at which request i's flow changes."""
        return self.engine.breakpoints(self.budgets(bids)[0], i, self.budget_at_reserve(i))

    def trace(self, bids: Bids) -> list[Round]:
        """The engine's rounds."""
        return self.engine.trace(self.budgets(bids)[0])

    def _with_engine(self, engine: Engine) -> Self:
        """The same rule with another engine, such as a session whose proof has to cover it."""
        rule = copy(self)
        rule.engine = engine
        return rule
