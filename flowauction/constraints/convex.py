"""What lazy rows and smooth constraints share: they are known by their tangents."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats
from flowauction.constraints.constraint import Constraint, Fault, Solution

if TYPE_CHECKING:
    from flowauction.constraints.feasible_set import FeasibleSet


class Tangent(NamedTuple):
    """A convex constraint g ≤ 0 near a point. It is scaled so that 1 is a large violation."""

    value: float
    gradient: Floats
    curvature: csr_array
    """A matrix R such that the Hessian is RᵀR."""


class Convex(Constraint):
    """A family of convex constraints g(point) ≤ 0, each known by a key.

    A *point* is the requests' flows, followed by the lesser loads if there are any.
    """

    @abstractmethod
    def tightest(self, point: Floats) -> Sequence[tuple[Hashable, float]]:
        """The keys and values of a few constraints. If any at all is broken, one of these is."""

    @abstractmethod
    def tangent(self, key: Hashable, point: Floats) -> Tangent:
        """One constraint near a point."""

    @abstractmethod
    def name(self, key: Hashable) -> str:
        """One constraint as the subject of a sentence."""

    def likely(self) -> Iterable[Hashable]:
        """The keys of some constraints that are likely to bind. By default there are none."""
        return ()

    def holds(self, point: Floats, tolerance: float) -> bool:
        """Whether no constraint's value is above `tolerance`."""
        return all(value <= tolerance for _, value in self.tightest(point))

    def faults(self, feasible: FeasibleSet, flow: Floats) -> list[Fault]:
        """The values of the tightest constraints."""
        tightest = self.tightest(feasible.point(flow))
        values = np.array([value for _, value in tightest])
        return [Fault(values, lambda k: f"{self.name(tightest[k][0])} does not hold")]

    def add_price(self, unit_price: Floats, solution: Solution) -> None:
        """Add each binding constraint's price, times how fast each flow uses it up."""
        for key, multiplier in solution.multipliers.items():
            unit_price += multiplier * self.tangent(key, solution.flow).gradient
