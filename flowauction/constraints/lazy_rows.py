"""Lazy rows: linear constraints that are too many to list.

One becomes a row of the model once a solution breaks it. The family is fixed before the bids, and
nothing is returned that breaks any of it, so the auction stays exactly truthful.
"""

from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Kind, Solution
from flowauction.constraints.convex import Convex
from flowauction.constraints.formulation import Draft, Formulation, Generator
from flowauction.solvers.program import Optimum, Program
from flowauction.solvers.scaling import unit_for

SPARE_ROWS = 120
"""A program is outgrown with this many rows more than twice what its first solve needed."""


class LazyRows(Convex):
    """A family in which each constraint is linear, and has no negative coefficient."""

    kind = Kind.LAZY_ROWS

    def add_to(self, draft: Draft) -> None:
        """Add no rows yet, but a generator for those that solutions break."""
        draft.row_generators.append(partial(_RowGenerator, self))


class _Row(NamedTuple):
    number: int
    coefficients: Floats
    limit: float
    unit: float
    """What the constraint's gradient was divided by."""


class _RowGenerator(Generator):
    def __init__(self, family: LazyRows, program: Program, formulation: Formulation) -> None:
        self._family = family
        self._program = program
        self._formulation = formulation
        self._added: dict[Hashable, _Row] = {}
        self._first_needed = 0
        for key in family.likely():
            self._add(key)

    def generate(self, optimum: Optimum) -> bool:
        point = optimum.x[: len(self._formulation.upper)] * self._formulation.unit
        count_before = len(self._added)
        for key, value in self._family.tightest(point):
            if value > ROUNDING and key not in self._added:
                self._add(key)
        if len(self._added) > count_before:
            return True
        self._first_needed = self._first_needed or len(self._added)
        return False

    def write_prices(self, duals: Floats, solution: Solution) -> None:
        for key, row in self._added.items():
            if duals[row.number]:
                solution.multipliers[key] = float(duals[row.number] / row.unit)

    def rows(self) -> dict[Hashable, tuple[Floats, float]]:
        return {key: (row.coefficients, row.limit) for key, row in self._added.items()}

    @property
    def outgrown(self) -> bool:
        return len(self._added) > 2 * self._first_needed + SPARE_ROWS

    def _add(self, key: Hashable) -> None:
        tangent = self._family.tangent(key, np.zeros(len(self._formulation.upper)))
        room = -tangent.value
        if room > -ROUNDING:  # bookings that take all of it may seem to take a hair more
            room = max(room, 0.0)
        unit = unit_for(tangent.gradient, 1.0)
        coefficients = tangent.gradient / unit
        limit = room / unit / self._formulation.unit
        number = self._program.add_limit(coefficients, limit)
        self._added[key] = _Row(number=number, coefficients=coefficients, limit=limit, unit=unit)
