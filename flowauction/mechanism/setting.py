"""A setting: the bidders' priors, the feasible allocations and the objective."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from flowauction.base.arguments import as_list
from flowauction.base.arrays import Floats, Ints, relative
from flowauction.base.errors import InputError, listing, suggest
from flowauction.base.numbers import whole
from flowauction.base.watch import TIME_LIMIT
from flowauction.constraints.capacities import Capacities
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.names import ListedNames
from flowauction.constraints.smooth import FunctionAndGradient, GivenFunctions
from flowauction.mechanism.budgets import Budgets, tabulate
from flowauction.mechanism.calendar import Seller
from flowauction.mechanism.prior import Prior, weights
from flowauction.mechanism.ties import Ties

Priors = Sequence[Prior] | Mapping[str, Prior]
COUNTLESS = 10**18
"""Profiles are counted no further than this."""


class Clock(NamedTuple):
    """The two sizes of step by which an ascending price rises, in the terms of a reserve price."""

    large: float
    small: float
    per_unit: Floats
    """For each request, the factor that turns a step into one per unit of flow."""


@dataclass(frozen=True, eq=False, repr=False)
class Setting:
    """An auction of the paper without a network: bidders, feasible shares and an objective.

    Make one by a class method, from a prior for each bidder: a list, or a mapping by name. Shares
    lie from 0 to 1. The objective is α·revenue + β·welfare, where β is 1 − α unless given.
    """

    names: tuple[str, ...]
    feasible: FeasibleSet
    priors: Sequence[Prior]
    """One for each bidder, or else none."""
    weights: tuple[Fraction, Fraction]
    """α and β."""
    bid_to_flow_price: Floats
    """For each request, the factor that turns its bid into a price per unit of flow."""
    reserve: Floats
    """For each request, the price per unit of flow below which it is not served or charged."""
    shippers: tuple[str, ...] | None = None
    """Who sent each request, if that is not the request's own name."""
    ties: Ties = Ties.ORDER
    clock: Clock | None = None
    terms: Floats | None = None
    """For each request, its first and its last day."""
    time_limit: float = TIME_LIMIT
    flow_per_unit: Floats | None = None
    """For each request, the factor that turns what it buys into flow. By default it is 1."""
    premium: bool = False
    """Whether bids are stated on top of the reserves. The priors here include the reserves."""
    seller: Seller | None = None
    """On a network, what gives the offers that the EU's rules sell."""

    def __repr__(self) -> str:
        return f"<Setting: bidders {listing(self.names)}>"

    @classmethod
    def single_item(
        cls, priors: Priors, *, alpha: float = 1.0, beta: float | None = None
    ) -> Setting:
        """One item (Theorem 1)."""
        return cls.k_units(priors, 1, alpha=alpha, beta=beta)

    @classmethod
    def k_units(
        cls, priors: Priors, k: int, *, alpha: float = 1.0, beta: float | None = None
    ) -> Setting:
        """`k` identical units, for bidders who want one each."""
        named = _by_name(priors)
        rows = np.ones((1, len(named)))
        return cls.polytope(named, rows, [whole(k, "k", 0)], alpha=alpha, beta=beta)

    @classmethod
    def digital_good(
        cls, priors: Priors, *, alpha: float = 1.0, beta: float | None = None
    ) -> Setting:
        """A good of which there are as many copies as there are bidders."""
        named = _by_name(priors)
        return cls.polytope(named, np.zeros((0, len(named))), [], alpha=alpha, beta=beta)

    @classmethod
    def polytope(
        cls,
        priors: Priors,
        G: ArrayLike,
        b: ArrayLike,
        *,
        alpha: float = 1.0,
        beta: float | None = None,
    ) -> Setting:
        """The shares a with G·a ≤ b."""
        named = _by_name(priors)
        exact_weights = weights(alpha, beta)
        bidders = len(named)
        rows, limit = _checked_rows(G, b, bidders)
        capacities = Capacities(
            uses=csr_array(rows.T),
            route=np.arange(bidders),
            limit=limit,
            names=ListedNames(f"row {k + 1}" for k in range(len(limit))),
        )
        return cls(
            names=tuple(map(str, named)),
            feasible=FeasibleSet(np.ones(bidders), [capacities]),
            priors=list(named.values()),
            weights=exact_weights,
            bid_to_flow_price=np.ones(bidders),
            reserve=np.zeros(bidders),
        )

    @classmethod
    def convex(
        cls,
        priors: Priors,
        constraints: Sequence[FunctionAndGradient],
        G: ArrayLike | None = None,
        b: ArrayLike = (),
        *,
        alpha: float = 1.0,
        beta: float | None = None,
    ) -> Setting:
        """The shares with g(a) ≤ 0 for each pair (g, gradient of g), and G·a ≤ b (Theorem 2)."""
        named = _by_name(priors)
        rows = np.zeros((0, len(named))) if G is None else G
        linear = cls.polytope(named, rows, b, alpha=alpha, beta=beta)
        smooth = GivenFunctions(as_list(constraints, "constraints"), len(named))
        feasible = FeasibleSet(linear.feasible.demand, [linear.feasible.capacities, smooth])
        return replace(linear, feasible=feasible)

    @cached_property
    def shipper_names(self) -> tuple[str, ...]:
        """The shippers, in order of first appearance."""
        return tuple(dict.fromkeys(self.shippers or self.names))

    @cached_property
    def shipper(self) -> Ints:
        """Each request's shipper, as a place in `shipper_names`."""
        place = {name: k for k, name in enumerate(self.shipper_names)}
        return np.array([place[name] for name in self.shippers or self.names], dtype=np.int64)

    @property
    def least_bid(self) -> Floats:
        """Each request's reserve, in the terms of its bid."""
        return self.reserve / self.bid_to_flow_price

    @cached_property
    def budgets(self) -> Budgets:
        """Every request's values, with their budgets for the objective."""
        return tabulate(self.priors, self.bid_to_flow_price, self.least_bid, self.weights)

    @cached_property
    def profiles(self) -> int:
        """How many profiles of values there are, counted no further than COUNTLESS."""
        values = self.budgets.stop - self.budgets.first
        if np.log10(values).sum() >= math.log10(COUNTLESS):
            return COUNTLESS
        return math.prod(self.budgets.shape)

    def place(self, bidder: object) -> int:
        """A bidder's place in the order of requests. An `InputError` says if it is unknown."""
        if str(bidder) not in self._places:
            raise InputError(f'unknown bidder "{bidder}". {suggest(str(bidder), self.names)}')
        return self._places[str(bidder)]

    def shares(self, flow: Floats) -> Floats:
        """Each flow as a part of its demand. A request for nothing has a share of 0."""
        return relative(flow, self.feasible.demand)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}


def _by_name(priors: Priors) -> Mapping[Any, Prior]:
    """The priors by bidder. Those in a list are named by their places, from 0."""
    named = priors if isinstance(priors, Mapping) else dict(enumerate(as_list(priors, "priors")))
    if not named or not all(isinstance(prior, Prior) for prior in named.values()):
        raise InputError("priors are missing or of another type. Give a Prior for each bidder.")
    return named


def _checked_rows(G: ArrayLike, b: ArrayLike, bidders: int) -> tuple[Floats, Floats]:
    """A user's matrix and limits as arrays of finite numbers that fit each other."""
    try:
        rows = np.array(G.toarray() if issparse(G) else G, float)
        limit = np.array(b, float)
    except (TypeError, ValueError):
        raise InputError("G and b are not arrays of numbers. Give a matrix and a vector.") from None
    if limit.ndim != 1 or rows.shape != (len(limit), bidders):
        raise InputError(
            f"G has the shape {rows.shape} and b {limit.shape}. Give G a row for each entry "
            f"of b, and a column for each of the {bidders} bidders."
        )
    if not (np.isfinite(rows).all() and np.isfinite(limit).all()):
        raise InputError("G or b holds NaN or infinity. Give finite numbers.")
    return rows, limit
