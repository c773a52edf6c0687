"""Keeping an engine that remembers its earlier solves from affecting other calls."""

from collections.abc import Callable

from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.constraint import Solution
from flowauction.engines.base import Engine
from flowauction.engines.results import BatchResult, Clearing
from flowauction.mechanism.payments import PaymentRule


class InSessions(Engine):
    """Hands each call to a new engine, a *session*, that stays warm for the length of that call.

    So no result depends on threads, or on earlier calls.
    """

    def __init__(self, new_session: Callable[[], Engine]) -> None:
        self._new_session = new_session
        example = new_session()  # cheap, since a session builds nothing until it is used
        super().__init__(example.feasible, example.ties)

    def session(self) -> Engine:
        """A new engine, which stays warm for as long as the caller keeps it."""
        return self._new_session()

    def allocate(self, budget: Floats) -> Solution:
        """`Engine.allocate`, in a session of its own."""
        return self.session().allocate(budget)

    def flows(self, budget: Floats) -> Floats:
        """`Engine.flows`, in a session of its own."""
        return self.session().flows(budget)

    def optima(self, budgets: Floats) -> Floats:
        """`Engine.optima`, with all rows in one session."""
        return self.session().optima(budgets)

    def clear(self, budget: Floats, payment_rule: PaymentRule | None) -> Clearing:
        """`Engine.clear`, with the allocation and all payments in one session."""
        return self.session().clear(budget, payment_rule)

    def clear_batch(
        self, budgets: Floats, payment_rule: PaymentRule | None, payers: Ints
    ) -> BatchResult:
        """`Engine.clear_batch`, with all rows in one session."""
        return self.session().clear_batch(budgets, payment_rule, payers)

    def curve(self, budget: Floats, i: int, options: Floats) -> Floats:
        """`Engine.curve`, with all options in one session."""
        return self.session().curve(budget, i, options)

    def breakpoints(self, budget: Floats, i: int, floor: float) -> Floats:
        """`Engine.breakpoints`, in one session."""
        return self.session().breakpoints(budget, i, floor)
