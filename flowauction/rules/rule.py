"""What every rule offers. Clearing, statements, audits, sampling and studies use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import InputError
from flowauction.engines.base import Clearing, Engine, Plays
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.budgets import ABSENT, ROUNDING
from flowauction.mechanism.problem import Solution
from flowauction.mechanism.setting import Setting
from flowauction.mechanism.ties import Ties
from flowauction.verify.checks import Check
from flowauction.verify.cross_check import BySolving, Verification, verify_feasible
from flowauction.verify.kkt import Claim

JUST_ABOVE = 1 + 1e-7


class Curve(NamedTuple):
    """What one request would get and pay from each of some rising bids."""

    bid: Floats
    flow: Floats
    payment: Floats
    reached: Flags
    """By the bid that it made."""


class Rule(ABC):
    """By default a bid is its own budget, from the reserve up."""

    name: ClassVar[str]
    allocates: ClassVar[str]
    charges: ClassVar[str]
    """The rule in two sentences, for those who bid."""
    truthful: ClassVar[bool] = False
    by_shipper: ClassVar[bool] = False
    """Whether it is the shipper, not the request, that gains nothing by a misreport."""
    needs_priors: ClassVar[bool] = False
    optimises: ClassVar[bool] = False
    by_thresholds: ClassVar[bool] = False
    """Whether each unit costs the lowest bid that would have won it."""
    prices_are_paid: ClassVar[bool] = False

    def __init__(self, setting: Setting, engine: Callable[[], Engine]) -> None:
        """An `InputError` says why the rule does not apply."""
        self.setting, self._make_engine = setting, engine
        self.everyone = np.arange(len(setting.names))

    @cached_property
    def engine(self) -> Engine:
        return self._make_engine()

    @property
    def quick(self) -> bool:
        """Whether a profile takes microseconds, rather than a solver."""
        problem = self.setting.problem
        return self.engine.compiled if self.optimises else not (problem.convex or problem.sides)

    @abstractmethod
    def play(self, bids: Bids, payers: Ints) -> Plays:
        """Clear each profile. Payments are filled in for at least the `payers`."""

    @abstractmethod
    def checks(self, claim: Claim) -> Sequence[Check | BySolving]:
        """What a result has to meet under this rule, tested with code from `verify`."""

    def values(self, bids: Bids) -> Floats:
        """What each bid counts as, per unit of flow; NaN if it abstains."""
        return bids.amounts * self.setting.per_unit

    def budgets(self, bids: Bids) -> Floats:
        """What the allocation goes by, per unit of flow."""
        enough = bids.amounts >= self.setting.least_bid * (1 - ROUNDING)
        return np.where(enough, self.values(bids), ABSENT)

    def clear(self, bids: Bids) -> Clearing:
        """One profile, with what explains its result."""
        plays, problem = self.play(bids, self.everyone), self.setting.problem
        price = np.zeros(len(problem.capacity))
        price[problem.series.narrowest] = np.nan_to_num(plays.price[0])
        solution, no_ties = Solution(plays.flow[0], price), np.zeros(len(self.everyone), dtype=bool)
        causes = self.causes(self.budgets(bids)[0], solution)
        return Clearing(solution, plays.payment[0], no_ties, causes)

    def causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        """Why requests are short, if they were not simply outbid."""
        return {}

    def verify(self, claim: Claim, more: Sequence[Check], time_limit: float) -> Verification:
        """The cross-check, with `more` checks that are already made."""
        return verify_feasible(self.setting, claim, [*self.checks(claim), *more], time_limit)

    def notices(self, bids: Floats | None) -> list[str]:
        """What to tell of this rule in its setting. `bids` are NaN where they abstain."""
        if self.setting.ties is Ties.ORDER or self.optimises:
            return []
        return [f'ties = "pro_rata" has no effect under "{self.name}", which has its own order.']

    def thresholds(self, bids: Bids, i: int) -> Floats:
        """Values per unit of flow, among them all those at which request i's flow changes."""
        return self.setting.reserve[i : i + 1]

    def curve(self, bids: Bids, i: int) -> Curve:
        """Just above each threshold, and at the bid itself."""
        own, per_unit = bids.amounts[0, i], self.setting.per_unit[i]
        shown = np.unique([float(f"{x:.12g}") for x in self.thresholds(bids, i) / per_unit])
        tried = np.maximum(shown * JUST_ABOVE, 1e-9 * np.nanmax(bids.amounts, initial=1e-9))
        place = int(np.searchsorted(shown, own * (1 - 1e-11)))
        if not np.isnan(own):
            shown, tried = np.insert(shown, place, own), np.insert(tried, place, own)
        rows = np.where(self.everyone == i, tried[:, None], bids.amounts)
        plays = self.play(Bids.given(self.setting, rows), np.array([i]))
        flow, payment = plays.flow[:, i], plays.payment[:, i]
        mine = (np.arange(len(shown)) == place) & ~np.isnan(own)
        kept = mine | ~np.isclose(flow, np.append(-1.0, flow[:-1]), rtol=1e-9, atol=0)
        reached = (np.arange(len(shown)) <= place) & ~np.isnan(own)
        return Curve(shown[kept], flow[kept], payment[kept], reached[kept])

    def trace(self, bids: Bids) -> Sequence[Any]:
        raise InputError(f'the rule "{self.name}" has no rounds. Leave out the trace.')
