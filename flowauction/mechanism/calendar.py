"""Offers that are fixed before the bids, for the rules that sell each product and term alone."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from flowauction.base.arrays import Flags, Floats, Ints


class Calendar(NamedTuple):
    """What is on offer of each product in each span of days, and which of it each request wants."""

    offer: Floats
    """By product and span, in flow."""
    long_offer: Floats
    """The part of `offer` that the long terms may have together."""
    product: Ints
    first: Ints
    stop: Ints
    """For each request: its product, its first span, and the one after its last."""
    is_long: Flags
    titles: Sequence[str]
    """For each request, its product and its term in words."""
    notices: Sequence[str] = ()


class Seller(Protocol):
    """The operator of a network, as one who can announce offers."""

    @property
    def has_plans(self) -> bool:
        """Whether it has stated offers, a forecast or a part to set aside."""

    def calendar(self) -> Calendar:
        """The offers, all of which can be used at once. An `InputError` says why there are none."""
