"""What every rule offers. Clearing, statements, audits, sampling and studies use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import InputError
from flowauction.base.numbers import twelve_digits
from flowauction.base.tolerances import LAST_DIGIT, SOLVER_NOISE
from flowauction.constraints.certificate import Certificate
from flowauction.constraints.constraint import Kind, Solution
from flowauction.engines.base import Engine
from flowauction.engines.results import BatchResult, Clearing
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.budgets import ABSENT
from flowauction.mechanism.setting import Setting
from flowauction.mechanism.ties import Ties
from flowauction.rules.replies import Replies, sum_by_bid, with_each_bid
from flowauction.rules.traits import Traits
from flowauction.verify.checks import BySolving, Check, Claim
from flowauction.verify.cross_check import Verification, verify_feasible

JUST_ABOVE = 1 + 1e-7
"""A bid of so many times a threshold is above it beyond any solver's doubt."""
JUST_ABOVE_ZERO = 1e-9
"""The same for a threshold of 0, as a part of the highest bid."""
AT_THRESHOLD = 1e-11
"""A bid this close to a threshold, which is rounded to 12 digits, is at it."""


class Curve(NamedTuple):
    """What one request would get and pay from each of some rising bids."""

    bid: Floats
    flow: Floats
    payment: Floats
    reached: Flags
    """Whether the bid that it really made is at least this one."""


class Rule(ABC):
    """A way to turn bids into an allocation and payments.

    A rule gives its `traits`, `clear_batch` and `checks`. By default a bid is its own budget, and
    takes no part if it is below its reserve.
    """

    traits: ClassVar[Traits]
    refuses: ClassVar[Mapping[Kind, str]] = {}
    """The kinds of constraint that the rule cannot honour, each with the rest of a refusal."""

    def __init__(self, setting: Setting, make_engine: Callable[[], Engine]) -> None:
        """An `InputError` says why the rule does not apply to the setting."""
        self.setting = setting
        self.everyone = np.arange(len(setting.names))
        """As the payers of a batch, it asks for all payments."""
        self._make_engine = make_engine
        for kind, why in self.refuses.items():
            if kind in setting.feasible.kinds:
                raise InputError(f'the rule "{self.traits.name}" {why}')

    @cached_property
    def engine(self) -> Engine:
        """The engine for the setting, which is made only if the rule uses one."""
        return self._make_engine()

    @property
    def quick(self) -> bool:
        """Whether a profile takes microseconds, and not a solver's milliseconds."""
        return self.setting.feasible.kinds <= {Kind.CAPACITIES, Kind.MINIMUMS}

    @abstractmethod
    def clear_batch(self, bids: Bids, payers: Ints) -> BatchResult:
        """Clear each profile of bids. Payments are filled in for at least the `payers`."""

    @abstractmethod
    def checks(self, claim: Claim) -> Sequence[Check | BySolving]:
        """What a result has to meet under this rule, tested with code from `verify`."""

    def values(self, bids: Bids) -> Floats:
        """What each bid counts as, per unit of flow; NaN if it abstains."""
        return bids.amounts * self.setting.bid_to_flow_price

    def budgets(self, bids: Bids) -> Floats:
        """What the allocation goes by, per unit of flow; ABSENT for a bid that takes no part."""
        meets_reserve = bids.amounts >= self.setting.least_bid * (1 - LAST_DIGIT)
        return np.where(meets_reserve, self.values(bids), ABSENT)

    def clear(self, bids: Bids) -> Clearing:
        """Clear one profile, with what explains its result."""
        feasible = self.setting.feasible
        batch = self.clear_batch(bids, self.everyone)
        price = np.zeros(len(feasible.limit))
        price[feasible.series.narrowest] = np.nan_to_num(batch.price[0])
        solution = Solution(batch.flow[0], price)
        return Clearing(
            solution=solution,
            payment=batch.payment[0],
            lost_tie=np.zeros(len(self.everyone), dtype=bool),
            causes=self.causes(self.budgets(bids)[0], solution),
        )

    def causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        """Why some requests are short, if they were not simply outbid."""
        return {}

    def certificate(self, bids: Bids, search: Engine) -> Certificate | None:
        """What the cross-check needs from a `search`: by default, a proof of the optimum alone."""
        session = search.session()
        session.optimum(self.budgets(bids)[0])
        return session.certificate()

    def verify(self, claim: Claim, done: Sequence[Check], time_limit: float) -> Verification:
        """The cross-check of a result, which includes some checks that are already `done`."""
        return verify_feasible(self.setting, claim, [*self.checks(claim), *done], time_limit)

    def notices(self, bids: Floats | None) -> list[str]:
        """What to tell the user of this rule in its setting. `bids` are NaN where they abstain."""
        if self.setting.ties is Ties.ORDER:
            return []
        name = self.traits.name
        return [f'ties = "pro_rata" has no effect under "{name}", which has its own order.']

    def thresholds(self, bids: Bids, i: int) -> Floats:
        """Values per unit of flow, among them all those at which request i's flow changes."""
        return self.setting.reserve[i : i + 1]

    def curve(self, bids: Bids, i: int) -> Curve:
        """What request i gets and pays with its own bid, and just above each bid that gets more."""
        thresholds = self.thresholds(bids, i) / self.setting.bid_to_flow_price[i]
        shown = np.unique([twelve_digits(threshold) for threshold in thresholds])
        highest_bid = np.nanmax(bids.amounts, initial=JUST_ABOVE_ZERO)
        tried = np.maximum(shown * JUST_ABOVE, JUST_ABOVE_ZERO * highest_bid)
        real_bid = bids.amounts[0, i]
        place_of_real_bid = -1
        if not np.isnan(real_bid):
            place_of_real_bid = int(np.searchsorted(shown, real_bid * (1 - AT_THRESHOLD)))
            shown = np.insert(shown, place_of_real_bid, real_bid)
            tried = np.insert(tried, place_of_real_bid, real_bid)

        profiles = np.where(self.everyone == i, tried[:, None], bids.amounts)
        batch = self.clear_batch(Bids.given(self.setting, profiles), np.array([i]))
        flow = batch.flow[:, i]
        places = np.arange(len(shown))
        flow_before = np.append(-1.0, flow[:-1])
        changes = ~np.isclose(flow, flow_before, rtol=SOLVER_NOISE, atol=0)
        kept = changes | (places == place_of_real_bid)
        return Curve(
            bid=shown[kept],
            flow=flow[kept],
            payment=batch.payment[kept, i],
            reached=places[kept] <= place_of_real_bid,
        )

    def replies(self, bids: Bids, menus: Floats) -> Replies:
        """What each request would get and pay by each bid of its menu, if the others keep theirs.

        By default each bid is cleared in turn. A rule overrides that where it has a quicker way.
        """
        flow, payment = np.zeros((2, *menus.shape))
        for i, menu in enumerate(menus):
            flow[i], payment[i] = self._replies_by_clearing(bids, i, menu)
        return Replies(flow, payment)

    def _replies_by_clearing(self, bids: Bids, i: int, menu: Floats) -> tuple[Floats, Floats]:
        """Request i's mean flow and payment at each bid of its menu."""
        tried = Bids.given(self.setting, with_each_bid(bids.amounts, i, menu))
        batch = self.clear_batch(tried, np.array([i]))
        profiles = len(bids.amounts)
        flow = sum_by_bid(batch.flow[:, i], menu)
        return flow / profiles, sum_by_bid(batch.payment[:, i], menu) / profiles

    def trace(self, bids: Bids) -> Sequence[Any]:
        """The rounds that lead to the result, for a rule that works in rounds."""
        raise InputError(f'the rule "{self.traits.name}" has no rounds. Leave out the trace.')
