"""A setting: the bidders' priors, the feasible allocations and the objective."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError, suggest
from flowauction.base.numbers import whole
from flowauction.base.watch import TIME_LIMIT
from flowauction.mechanism.budgets import Budgets, tabulate
from flowauction.mechanism.prior import Prior, weights
from flowauction.mechanism.problem import Problem
from flowauction.mechanism.ties import Ties
from flowauction.solvers.smooth import Constraint, Smooth

Priors = Sequence[Prior] | Mapping[str, Prior]


class Clock(NamedTuple):
    """The steps of an ascending price. Times a request's `periods`, they are per unit of flow."""

    large: float
    small: float
    periods: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Setting:
    """Made by the class methods, from a prior for each bidder: a list, or a mapping by name.

    Shares lie from 0 to 1. The objective is α·revenue + β·welfare, where β is 1 − α unless given.
    """

    names: tuple[str, ...]
    problem: Problem
    priors: Sequence[Prior]
    """One for each bidder, or else none."""
    weights: tuple[Fraction, Fraction]
    per_unit: Floats
    """Times this, a request's bid is per unit of flow."""
    reserve: Floats
    """Per unit of flow: nobody is served below it, or pays less."""
    limit_title: Callable[[int], str]
    """How messages call each of the problem's capacities."""
    shippers: tuple[str, ...] | None = None
    """Who sent each request, if that is not the request's own name."""
    ties: Ties = Ties.ORDER
    clock: Clock | None = None
    terms: Floats | None = None
    """A row for each request, equal for those that want the same product."""
    time_limit: float = TIME_LIMIT
    flow_per_unit: Floats | None = None
    """For each request, the factor that turns what it buys into flow. By default it is 1."""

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
        rows = np.ones((1, len(priors)))
        return cls.polytope(priors, rows, [whole(k, "k", 0)], alpha=alpha, beta=beta)

    @classmethod
    def digital_good(
        cls, priors: Priors, *, alpha: float = 1.0, beta: float | None = None
    ) -> Setting:
        """As many copies as there are bidders."""
        return cls.polytope(priors, np.zeros((0, len(priors))), [], alpha=alpha, beta=beta)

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
        named = priors if isinstance(priors, Mapping) else dict(enumerate(priors))
        if not named or not all(isinstance(prior, Prior) for prior in named.values()):
            raise InputError("priors are missing or of another type. Give a Prior for each bidder.")
        count, exact = len(named), weights(alpha, beta)
        try:
            rows, limit = np.array(G.toarray() if issparse(G) else G, float), np.array(b, float)
        except (TypeError, ValueError):
            raise InputError(
                "G and b are not arrays of numbers. Give a matrix and a vector."
            ) from None
        if limit.ndim != 1 or rows.shape != (len(limit), count):
            raise InputError(
                f"G has the shape {rows.shape} and b {limit.shape}. Give G a row for each entry "
                f"of b, and a column for each of the {count} bidders."
            )
        if not (np.isfinite(rows).all() and np.isfinite(limit).all()):
            raise InputError("G or b holds NaN or infinity. Give finite numbers.")
        ones = np.ones(count)
        return cls(
            tuple(map(str, named)),
            Problem(csr_array(rows.T), np.arange(count), ones, limit),
            list(named.values()),
            exact,
            ones,
            0 * ones,
            _row_title,
        )

    @classmethod
    def convex(
        cls,
        priors: Priors,
        constraints: Sequence[Constraint],
        G: ArrayLike | None = None,
        b: ArrayLike = (),
        *,
        alpha: float = 1.0,
        beta: float | None = None,
    ) -> Setting:
        """The shares with g(a) ≤ 0 for each pair (g, gradient of g), and G·a ≤ b (Theorem 2)."""
        rows = np.zeros((0, len(priors))) if G is None else G
        linear = cls.polytope(priors, rows, b, alpha=alpha, beta=beta)
        problem = replace(linear.problem, convex=Smooth(constraints, len(priors)))
        return replace(linear, problem=problem)

    @cached_property
    def shipper_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.shippers or self.names))

    @cached_property
    def shipper(self) -> Ints:
        """Each request's place in `shipper_names`."""
        place = {name: k for k, name in enumerate(self.shipper_names)}
        return np.array([place[name] for name in self.shippers or self.names], dtype=np.int64)

    @property
    def least_bid(self) -> Floats:
        return self.reserve / self.per_unit

    @cached_property
    def budgets(self) -> Budgets:
        return tabulate(self.priors, self.per_unit, self.least_bid, self.weights)

    @cached_property
    def profiles(self) -> int:
        """How many profiles of values there are, counted no further than 10^18."""
        shape = self.budgets.stop - self.budgets.first
        return math.prod(shape.tolist()) if np.log10(shape).sum() < 18 else 10**18

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    def place(self, bidder: object) -> int:
        if str(bidder) not in self._places:
            raise InputError(f'unknown bidder "{bidder}". {suggest(str(bidder), self.names)}')
        return self._places[str(bidder)]

    def shares(self, flow: Floats) -> Floats:
        """A request for nothing has a share of 0."""
        return flow / np.where(self.problem.demand > 0, self.problem.demand, 1.0)


def _row_title(row: int) -> str:
    return f'constraint "row {row + 1}"'
