"""Smooth convex constraints (Theorem 2), and those that a user gives as Python functions."""

from collections.abc import Callable, Hashable, Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.constraints.constraint import Kind
from flowauction.constraints.convex import Convex, Tangent
from flowauction.constraints.formulation import Draft

FunctionAndGradient = tuple[Callable[[Floats], float], Callable[[Floats], ArrayLike]]
"""g and its gradient, for g(shares) ≤ 0. Both are called only with shares from 0 to 1."""

STEP = 1e-5
"""For central differences. Their truncation and rounding errors are then about equal."""
GRADIENT_ERROR = 1e-4
"""A gradient further than this from a central difference, relative to the scale, is wrong."""
CONCAVE = 1e-3
"""A bend below −this × the largest bend is too much to be the differences' error."""
LEAST_LARGEST_BEND = 1e-2
"""The largest bend counts as at least this, since an almost flat function's bends are all error."""
FLAT = 1e-8
"""A direction that bends by less than this part of the largest bend does not bend."""


class Smooth(Convex):
    """A family of convex constraints that bend."""

    kind = Kind.SMOOTH
    title = "a smooth convex constraint"
    """What a refusal calls the family."""

    def add_to(self, draft: Draft) -> None:
        """Add nothing. Clarabel follows the curves, within the rows of the linear program."""


class GivenFunctions(Smooth):
    """Convex constraints on the shares, given as Python functions. A key is a place among them."""

    def __init__(self, functions: Sequence[FunctionAndGradient], bidders: int) -> None:
        self._functions = list(functions)
        for k, pair in enumerate(self._functions):
            if not (isinstance(pair, Sequence) and len(pair) == 2 and all(map(callable, pair))):
                raise InputError(f"{self.name(k)} is not a pair. Give (function, gradient).")
        self._scales = [self._checked_scale(k, bidders) for k in range(len(self._functions))]

    def tightest(self, point: Floats) -> Sequence[tuple[Hashable, float]]:
        """The keys and values of all the constraints."""
        return [(k, self._value(k, point) / scale) for k, scale in enumerate(self._scales)]

    def tangent(self, key: Hashable, point: Floats) -> Tangent:
        """One constraint near a point. An `InputError` says if it is not convex there."""
        k = cast(int, key)
        scale = self._scales[k]
        gradient = self._gradient(k, point) / scale
        bends, directions = np.linalg.eigh(self._hessian(k, point) / scale)
        if bends[0] < -CONCAVE * max(bends[-1], LEAST_LARGEST_BEND):
            raise InputError(f"{self.name(k)} is not convex at {point}. Give a convex function.")
        bent = bends > FLAT * max(bends[-1], 1.0)
        curvature = csr_array(np.sqrt(bends[bent])[:, None] * directions.T[bent])
        return Tangent(self._value(k, point) / scale, gradient, curvature)

    def name(self, key: Hashable) -> str:
        """One constraint, by its place counted from 1."""
        return f"convex constraint {cast(int, key) + 1}"

    def _hessian(self, k: int, shares: Floats) -> Floats:
        """By differences of the gradient, within the shares from 0 to 1."""
        steps = STEP * np.eye(len(shares))
        below = (shares - steps).clip(0, 1)
        above = (shares + steps).clip(0, 1)
        rises = [
            self._gradient(k, high) - self._gradient(k, low)
            for low, high in zip(below, above, strict=True)
        ]
        hessian = np.array(rises) / (above - below).diagonal()[:, None]
        return np.asarray((hessian + hessian.T) / 2)

    def _checked_scale(self, k: int, bidders: int) -> float:
        """The size of a constraint's values, once its gradient is seen to match its function."""
        shares = np.linspace(0.3, 0.6, bidders)  # any point inside, with no two shares alike
        gradient = self._gradient(k, shares)
        scale = max(abs(self._value(k, shares)), float(np.abs(gradient).max(initial=0.0))) or 1.0
        for slope, step in zip(gradient, STEP * np.eye(bidders), strict=True):
            rise = self._value(k, shares + step) - self._value(k, shares - step)
            if abs(rise / (2 * STEP) - slope) > GRADIENT_ERROR * scale:
                raise InputError(f"the gradient of {self.name(k)} does not match it. Correct one.")
        return scale

    def _value(self, k: int, shares: Floats) -> float:
        function, _ = self._functions[k]
        return float(self._checked(k, function(shares.clip(0, 1)), shape=()))

    def _gradient(self, k: int, shares: Floats) -> Floats:
        _, gradient = self._functions[k]
        return self._checked(k, gradient(shares.clip(0, 1)), shape=shares.shape)

    def _checked(self, k: int, result: ArrayLike, shape: tuple[int, ...]) -> Floats:
        array = np.asarray(result, dtype=float)
        if array.shape != shape or not np.isfinite(array).all():
            raise InputError(
                f"{self.name(k)} gave {array}. Give a finite number, and a finite gradient with "
                "an entry for each bidder, for all shares from 0 to 1."
            )
        return array
