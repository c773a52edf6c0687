"""What every rule offers. Clearing, statements, audits, sampling and studies use nothing else."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.base import Clearing, Engine, Plays
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.budgets import ABSENT, ROUNDING
from flowauction.mechanism.problem import Solution
from flowauction.mechanism.setting import Setting


class Curve(NamedTuple):
    """What one request would get and pay from each of some rising bids."""

    bid: Floats
    flow: Floats
    payment: Floats


class Rule(ABC):
    """Only `play` has to be written. By default a bid is its own budget, from the reserve up."""

    name: ClassVar[str]
    truthful: ClassVar[bool]

    def __init__(self, setting: Setting, engine: Engine) -> None:
        self.setting, self.engine = setting, engine
        self.everyone = np.arange(len(setting.names))

    @abstractmethod
    def play(self, bids: Bids, payers: Ints) -> Plays:
        """Clear each profile. Payments are filled in for at least the `payers`."""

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
        no_ties = np.zeros(len(self.everyone), dtype=bool)
        return Clearing(Solution(plays.flow[0], price), plays.payment[0], no_ties)

    def curve(self, bids: Bids, i: int) -> Curve:
        budgets = self.setting.budgets
        tried = budgets.value[budgets.first[i] : budgets.stop[i]]
        rows = np.where(self.everyone == i, tried[:, None], bids.amounts)
        plays = self.play(Bids.given(self.setting, rows), np.array([i]))
        return Curve(tried, plays.flow[:, i], plays.payment[:, i])
