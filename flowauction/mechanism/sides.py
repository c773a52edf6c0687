"""Loads that are the lesser of two sums of flows. Which to hold down is a discrete choice."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from flowauction.base.arrays import Floats, Ints
from flowauction.solvers.smooth import ConvexConstraints, Tangent


@dataclass(frozen=True, eq=False)
class Sides:
    """Load k is the lesser of rows k and k + len(self) of `members` @ flow + `ahead`."""

    members: csr_array
    ahead: Floats
    """Of each pair, at least one is 0."""
    of_row: Ints
    """For each capacity, the load that adds to it, or −1."""

    def __len__(self) -> int:
        return len(self.ahead) // 2

    def sums(self, flow: Floats) -> Floats:
        return np.asarray(self.members @ flow + self.ahead).reshape(2, -1)

    def lesser(self, flow: Floats) -> Ints:
        """0 where the first sum is the lesser or equal, and else 1."""
        first, second = self.sums(flow)
        return np.asarray(second < first * (1 - 1e-10), dtype=np.int64)

    def chosen(self, side: Ints) -> tuple[csr_array, Floats]:
        """One sum of each pair, and last an empty one for the capacities that have none."""
        rows = side * len(self) + np.arange(len(self))
        members = vstack([self.members[rows], csr_array((1, self.members.shape[1]))], format="csr")
        return csr_array(members), np.append(self.ahead[rows], 0.0)


class OnSides:
    """Constraints on the flows and the loads after them, as constraints on the flows alone."""

    linear = True

    def __init__(self, family: ConvexConstraints, members: csr_array, ahead: Floats) -> None:
        self.family, self.members, self.ahead = family, members[:-1], ahead[:-1]

    def _with_loads(self, flow: Floats) -> Floats:
        return np.append(flow, self.members @ flow + self.ahead)

    def tightest(self, flow: Floats) -> Sequence[tuple[Hashable, float]]:
        return self.family.tightest(self._with_loads(flow))

    def tangent(self, key: Hashable, flow: Floats) -> Tangent:
        value, gradient, flat = self.family.tangent(key, self._with_loads(flow))
        return Tangent(value, gradient[: len(flow)] + gradient[len(flow) :] @ self.members, flat)

    def name(self, key: Hashable) -> str:
        return self.family.name(key)
