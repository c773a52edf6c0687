"""Profiles of bids, as they stand and rounded down to the priors."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.mechanism.budgets import ABSTAINS
from flowauction.mechanism.setting import Setting


class Bids:
    """Bids with a row for each profile, both as amounts and as levels of the priors.

    Either form is worked out from the other when a rule needs it.
    """

    as_stated: Floats
    """Only for bids that were made by `stated`: what they were made from."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @classmethod
    def given(cls, setting: Setting, amounts: Floats) -> Bids:
        """Bids from their amounts: one profile, or a row for each."""
        bids = cls(setting)
        bids.amounts = np.atleast_2d(amounts)
        return bids

    @classmethod
    def stated(cls, setting: Setting, stated: Floats) -> Bids:
        """One profile as the bidders wrote it, which may be on top of the reserves."""
        bids = cls.given(setting, stated + setting.least_bid if setting.premium else stated)
        bids.as_stated = stated
        return bids

    @classmethod
    def at_levels(cls, setting: Setting, levels: Ints) -> Bids:
        """Bids of exactly the priors' values at some levels: one profile, or a row for each."""
        bids = cls(setting)
        bids.levels = np.atleast_2d(levels)
        return bids

    @cached_property
    def amounts(self) -> Floats:
        """The whole bids, which include the reserves. NaN abstains."""
        return np.where(self.levels == ABSTAINS, np.nan, self.setting.budgets.value[self.levels])

    @cached_property
    def levels(self) -> Ints:
        """The level of its prior that each bid rounds down to, or ABSTAINS."""
        return self.setting.budgets.levels(self.amounts)
