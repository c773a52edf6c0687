"""What engines and rules give back. Flows, prices and budgets are per unit of flow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.constraints.certificate import Certificate, Prices
from flowauction.constraints.constraint import Solution

BELOW_MINIMUM = "would get less than its minimum"
"""A cause, in a `Clearing`."""
NOBODY = np.zeros(0, dtype=np.int64)
"""As the payers of a batch, it asks for allocations without payments."""


class Clearing(NamedTuple):
    """The result of one auction, with what explains it."""

    solution: Solution
    payment: Floats
    lost_tie: Flags
    """Whether an equally good allocation would have given a request more."""
    causes: Mapping[int, str] = MappingProxyType({})
    """Why some requests are short, if not by being outbid. {} stands for the limits in the way."""
    reasons: Mapping[int, str] = MappingProxyType({})
    """For some requests, the whole reason if they are short. No limit is added to these."""
    certificate: Certificate | None = None
    """With discrete choices, the proof of the allocation and the payments."""


class Relaxed(NamedTuple):
    """The optimum within some discrete choices, with the others relaxed."""

    flow: Floats
    prices: Prices
    route_price: Floats
    """What those prices charge for a unit of each request's flow."""


class BatchResult(NamedTuple):
    """The results of many auctions, with a row for each profile of bids."""

    flow: Floats
    price: Floats
    """Of the rows `feasible.series.narrowest`, which are the only ones that can have a price."""
    payment: Floats


@dataclass
class Round:
    """One round of buy-in, for a trace."""

    edge: int | None
    """The overbooked row that it mends; None if it mends the flow of the request `leaving`."""
    excess: float
    """By how much that was out of bounds."""
    leaving: int | None = None
    prices: dict[int, float] = field(default_factory=dict)
    """The new price of each row whose price moved."""
    dropped: list[int] = field(default_factory=list)
    returned: list[int] = field(default_factory=list)
    marginal: int | None = None
    """The request that is left partly served."""


class OwnBidCurves(NamedTuple):
    """By request and option for its budget, means over some profiles of the others' budgets."""

    flow: Floats
    whole_flow: Floats
    """The same, but with 0 for a profile in which the request gets only a part of its demand."""
    whole_cost: Floats
    """What that flow costs at the threshold of its dearest unit, or at a floor if that is more."""
