"""The game that requests play under a rule: who may bid what, and what that brings."""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import InputError
from flowauction.base.tolerances import LAST_DIGIT
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.budgets import Budgets
from flowauction.mechanism.setting import Setting
from flowauction.rules.replies import Replies

GRID_BIDS = 120
"""Each request chooses among so many evenly spaced bids, and its value."""
FINER = 3
"""The regret is measured over a grid that has so many bids for each of those."""
ABOVE_RESERVE = 1e-4
"""A grid's lowest bid is above the reserve by up to this part of a step."""
GOLDEN_RATIO = (1 + 5**0.5) / 2
"""The fractions of its multiples are spread evenly, and no two are equal."""
MOST_CHOICES = 20_000_000
"""The most pairs of a type and a bid. They take up about 1 GB."""


class Types(NamedTuple):
    """An entry for each *type*, which is a request together with one of its values."""

    request: Ints
    value: Floats
    """In the terms of a bid, with any reserve that a premium is on top of."""
    probability: Floats
    takes_part: Flags
    """Whether the value meets the reserve. Any other type abstains."""


class Game:
    """The types of a setting's requests, and the bids that each may choose from.

    A *strategy* has a row for each type, with the probability of each bid in its request's *menu*.
    A type may bid its value, or a lower bid of an even grid. No two requests have the same grid, so
    a tie can only arise at a bid of a request's own value, where it gains nothing either way.
    """

    def __init__(self, setting: Setting, table: Budgets, value_scale: float) -> None:
        """True values are those of the priors in the `table`, times the `value_scale`."""
        self.setting = setting
        self.table = table
        counts = table.stop - table.first
        _check_size(counts)
        request = np.repeat(np.arange(len(counts)), counts)
        self._type_less_level = counts.cumsum() - counts - table.first
        """For each request, what to add to the level of one of its values to get that type."""
        levels = np.arange(len(request)) - self._type_less_level[request]
        value = table.value[levels] * value_scale
        reserve = self.setting.least_bid
        takes_part = value >= reserve[request] * (1 - LAST_DIGIT)
        self.types = Types(request, value, table.probability[levels], takes_part)
        self.unit_value: Floats = value * setting.bid_to_flow_price[request]
        """Each type's value per unit of flow."""

        # A request with fewer values than another repeats its highest.
        highest_level = table.stop[:, None] - 1
        its_levels = np.minimum(table.first[:, None] + np.arange(counts.max()), highest_level)
        self._values = np.maximum(table.value[its_levels] * value_scale, reserve[:, None])
        unsorted = np.hstack([self._grid(GRID_BIDS), self._values])
        order = unsorted.argsort(axis=1, kind="stable")
        self.menus = np.take_along_axis(unsorted, order, axis=1)
        """For each request, rising bids from its reserve up."""
        # A bid's column before the sorting tells what it is: first came the grid, then the values.
        origin = order[request]
        self.is_honest = origin == GRID_BIDS + (levels - table.first[request])[:, None]
        """By type and bid, whether that is the type's own value."""
        is_shaded = (origin < GRID_BIDS) & (self.menus[request] < value[:, None])
        self.may_bid = self.is_honest | is_shaded

    def finer_menus(self) -> Floats:
        """Other menus, with more bids, up to each request's highest value."""
        return self._grid(FINER * GRID_BIDS)

    def bids(self, strategy: Floats, levels: Ints, random: np.random.Generator) -> Bids:
        """The bids that a strategy makes, for values drawn as levels of the true priors."""
        types = levels + self._type_less_level
        # One rising list for all types, in which type t has the stretch from t to t + 1.
        cumulative = strategy.cumsum(axis=1)
        cumulative /= cumulative[:, -1:]
        cumulative += np.arange(len(strategy))[:, None]
        drawn = np.minimum(types + random.random(types.shape), np.nextafter(types + 1.0, 0))
        chosen = cumulative.ravel().searchsorted(drawn, side="right") % strategy.shape[1]
        amounts = self.menus[self.types.request[types], chosen]
        return Bids.given(self.setting, np.where(self.types.takes_part[types], amounts, np.nan))

    def surplus(self, replies: Replies) -> Floats:
        """By type and bid: the worth of what the bid gets on average, less its payment."""
        request = self.types.request
        worth = self.unit_value[:, None] * replies.flow[request]
        surplus: Floats = worth - replies.payment[request]
        surplus[~self.types.takes_part] = 0.0
        return surplus

    def _grid(self, size: int) -> Floats:
        """For each request, so many bids from just above its reserve to its highest value."""
        reserve = self.setting.least_bid[:, None]
        step = (self._values[:, -1:] - reserve) / (size - 1)
        shift = (np.arange(1, len(reserve) + 1) * GOLDEN_RATIO % 1)[:, None]
        steps = np.hstack([ABOVE_RESERVE * shift, np.arange(size - 1) + shift])
        return np.asarray(reserve + step * steps)


def _check_size(value_counts: Ints) -> None:
    """Refuse priors with so many values that the strategies would not fit in memory."""
    choices = int(value_counts.sum()) * (GRID_BIDS + int(value_counts.max()))
    if choices > MOST_CHOICES:
        raise InputError(
            f"the requests have {value_counts.sum():,} values in all, which is too many to find an "
            'equilibrium for. Give the priors fewer values, or set bidding = "honest".'
        )
