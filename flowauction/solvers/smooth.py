"""Smooth convex constraints, in the form that solvers take them."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError

Constraint = tuple[Callable[[Floats], float], Callable[[Floats], ArrayLike]]
"""g and its gradient, for g(shares) ≤ 0. Both are called only with shares from 0 to 1."""
_STEP = 1e-5


class Tangent(NamedTuple):
    """A convex constraint g ≤ 0 near a point. It is scaled so that 1 is a large violation."""

    value: float
    gradient: Floats
    curvature: csr_array
    """R such that the Hessian is RᵀR."""


class ConvexConstraints(Protocol):
    """A family of convex constraints, which may be too many to list."""

    linear: bool
    """Whether each is its own tangent, with no negative coefficient, and holds at zero."""

    def tightest(self, flow: Floats) -> Sequence[tuple[Hashable, float]]:
        """Keys and values of some constraints; one is violated if any in the family is."""

    def tangent(self, key: Hashable, flow: Floats) -> Tangent: ...

    def name(self, key: Hashable) -> str: ...


class Smooth:
    """Convex constraints that are given as Python functions."""

    linear = False

    def __init__(self, constraints: Sequence[Constraint], size: int) -> None:
        self.constraints = list(constraints)
        for k, pair in enumerate(self.constraints):
            if not (isinstance(pair, Sequence) and len(pair) == 2 and all(map(callable, pair))):
                raise InputError(f"{self.name(k)} is not a pair. Give (function, gradient).")
        self.scale = [self._inspect(k, size) for k in range(len(self.constraints))]

    def tightest(self, flow: Floats) -> Sequence[tuple[Hashable, float]]:
        return [(k, self._value(k, flow) / scale) for k, scale in enumerate(self.scale)]

    def tangent(self, key: Hashable, flow: Floats) -> Tangent:
        k = cast(int, key)
        gradient, scale = self._gradient(k, flow) / self.scale[k], self.scale[k]
        low, high = ((flow + way * _STEP * np.eye(len(flow))).clip(0, 1) for way in (-1, 1))
        rises = [
            self._gradient(k, b) - self._gradient(k, a) for a, b in zip(low, high, strict=True)
        ]
        hessian = np.array(rises) / (high - low).diagonal()[:, None] / scale
        bends, directions = np.linalg.eigh((hessian + hessian.T) / 2)
        if bends[0] < -1e-3 * max(bends[-1], 1e-2):
            raise InputError(f"{self.name(k)} is not convex at {flow}. Give a convex function.")
        kept = bends > 1e-8 * max(bends[-1], 1.0)
        curvature = csr_array(np.sqrt(bends[kept])[:, None] * directions.T[kept])
        return Tangent(self._value(k, flow) / scale, gradient, curvature)

    def name(self, key: Hashable) -> str:
        return f"convex constraint {cast(int, key) + 1}"

    def _inspect(self, k: int, size: int) -> float:
        """Hold the gradient against the function, and find the constraint's scale."""
        point = np.linspace(0.3, 0.6, size)
        gradient, value = self._gradient(k, point), self._value(k, point)
        scale = max(abs(value), float(np.abs(gradient).max(initial=0.0))) or 1.0
        for slope, step in zip(gradient, _STEP * np.eye(size), strict=True):
            rise = self._value(k, point + step) - self._value(k, point - step)
            if abs(rise / (2 * _STEP) - slope) > 1e-4 * scale:
                raise InputError(f"the gradient of {self.name(k)} does not match it. Correct one.")
        return scale

    def _value(self, k: int, shares: Floats) -> float:
        return float(self._checked(k, self.constraints[k][0](shares.clip(0, 1)), ()))

    def _gradient(self, k: int, shares: Floats) -> Floats:
        return self._checked(k, self.constraints[k][1](shares.clip(0, 1)), shares.shape)

    def _checked(self, k: int, result: ArrayLike, shape: tuple[int, ...]) -> Floats:
        array = np.asarray(result, dtype=float)
        if array.shape != shape or not np.isfinite(array).all():
            raise InputError(
                f"{self.name(k)} gave {array}. Give a finite number, and a finite gradient with "
                "an entry for each bidder, for all shares from 0 to 1."
            )
        return array
