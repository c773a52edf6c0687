"""The bids that each request could have made, as arrays that the kernel can read."""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.tolerances import PRICE_TOLERANCE
from flowauction.mechanism.payments import OnSupport, PaymentRule


class BidMenu(NamedTuple):
    """Either payment rule, or none, in one type, so that the kernel is compiled only once.

    The arrays that a rule has no use for are empty.
    """

    charges: bool
    """Whether anyone pays."""
    on_support: bool
    """Whether the bids are the values of a prior, or else any number from `floor` up."""
    floor: Floats
    """For each request, the least that it pays per unit of flow."""
    first: Ints
    per_unit: Floats
    value: Floats
    budget: Floats
    """The fields of `Budgets` that have these names."""
    levels: Ints
    """For each profile and request, the level that it bid."""


NO_PAYMENTS = BidMenu(
    charges=False,
    on_support=False,
    floor=np.zeros(0),
    first=np.zeros(0, dtype=np.int64),
    per_unit=np.zeros(0),
    value=np.zeros(0),
    budget=np.zeros(0),
    levels=np.zeros((0, 0), dtype=np.int64),
)
"""The menu of a clearing that only allocates."""


def menu_of(payment_rule: PaymentRule | None) -> BidMenu:
    """The menu of bids by which a payment rule charges."""
    if payment_rule is None:
        return NO_PAYMENTS
    if isinstance(payment_rule, OnSupport):
        return NO_PAYMENTS._replace(
            charges=True,
            on_support=True,
            first=payment_rule.budgets.first,
            per_unit=payment_rule.budgets.per_unit,
            value=payment_rule.budgets.value,
            budget=payment_rule.budgets.budget,
            levels=np.ascontiguousarray(payment_rule.levels, np.int64),
        )
    return NO_PAYMENTS._replace(charges=True, floor=np.array(payment_rule.floor, dtype=float))


@kernel
def threshold_levels(
    menu: BidMenu, profile: int, request: int, price: float, price_tolerance: float
) -> tuple[int, int]:
    """A request's lowest level whose budget at least ties with a price, and the lowest to beat it.

    Neither is above the level that it bid in the profile.
    """
    tolerance = price_tolerance + PRICE_TOLERANCE * abs(price)
    own_level = menu.levels[profile, request]
    to_tie = max(price - tolerance, 0.0)
    to_beat = max(price + tolerance, 0.0)
    tying_level = _lowest_level(menu, request, menu.first[request], own_level, to_tie, True)
    if menu.budget[tying_level] * menu.per_unit[request] > to_beat:
        return tying_level, tying_level
    winning_level = _lowest_level(menu, request, tying_level, own_level, to_beat, False)
    return tying_level, winning_level


@kernel
def _lowest_level(
    menu: BidMenu, request: int, low: int, high: int, threshold: float, or_equal: bool
) -> int:
    """A request's first level from `low` on whose budget is above a threshold, or `high`."""
    while low < high:
        middle = (low + high) // 2
        budget = menu.budget[middle] * menu.per_unit[request]
        if budget > threshold or (or_equal and budget == threshold):
            high = middle
        else:
            low = middle + 1
    return int(low)
