"""A feasible set as the variables and rows of a linear program, with its choices relaxed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.constraint import Solution
from flowauction.solvers.program import Optimum, Program
from flowauction.solvers.scaling import unit_for

NO_ROWS: Ints = np.zeros(0, dtype=np.int64)


class Generator(ABC):
    """Adds the rows or columns of one constraint to one program, as they turn out to be needed."""

    @abstractmethod
    def generate(self, optimum: Optimum) -> bool:
        """Add what an optimum shows to be missing. Returns whether there was any."""

    @abstractmethod
    def write_prices(self, duals: Floats, solution: Solution) -> None:
        """Write the duals of the rows that it has added into a solution."""

    def rows(self) -> dict[Hashable, tuple[Floats, float]]:
        """The coefficients and limits of those of its rows that another program could take over."""
        return {}

    @property
    def outgrown(self) -> bool:
        """Whether it has added so much that a new program would be faster."""
        return False


StartGenerator = Callable[[Program, "Formulation"], Generator]


@dataclass(frozen=True, eq=False)
class Formulation:
    """The x from 0 to `upper` with `matrix` @ x ≤ `limit`, scaled for HiGHS.

    The first variables are the requests' flows.
    """

    matrix: csr_array
    limit: Floats
    upper: Floats
    unit: float = 1.0
    """The flow that a value of 1 stands for."""
    capacities: Ints = field(default_factory=NO_ROWS.copy)
    """The feasible set's rows that are listed here."""
    capacity_rows: Ints = field(default_factory=NO_ROWS.copy)
    """For each of those, its row in `matrix`."""
    capacity_units: Floats = field(default_factory=lambda: np.zeros(0))
    """For each of those, what its coefficients were divided by."""
    alternatives: Ints = field(default_factory=lambda: NO_ROWS.reshape(2, 0))
    """Pairs of rows, a pair in each column. Only the row that a choice picks has to hold."""
    row_generators: tuple[StartGenerator, ...] = ()
    column_generators: tuple[StartGenerator, ...] = ()


class Draft:
    """A formulation in the making, in units of flow. Each constraint adds itself to it."""

    def __init__(self, ceiling: Floats, capacities: Ints) -> None:
        self.flows = np.arange(len(ceiling))
        """The variables of the requests' flows."""
        self.upper = ceiling
        """Each variable's upper bound."""
        self.limit = np.zeros(0)
        self.capacities = capacities
        """The feasible set's rows that need a row here."""
        self.capacity_rows = NO_ROWS
        self.alternatives: Ints = NO_ROWS.reshape(2, 0)
        self.row_generators: list[StartGenerator] = []
        self.column_generators: list[StartGenerator] = []
        self.sizes: Floats | None = None
        """Flows that set the scale, where a constraint knows better than the variables' bounds."""
        self._entries: list[tuple[Floats, Ints, Ints]] = []

    def add_variables(self, upper: Floats) -> Ints:
        """Add a variable from 0 to each of some bounds, and return their numbers."""
        numbers = len(self.upper) + np.arange(len(upper))
        self.upper = np.append(self.upper, upper)
        return numbers

    def add_rows(self, on_flows: csr_array, limit: Floats) -> Ints:
        """Add the rows `on_flows` @ flow ≤ `limit`, and return their numbers."""
        numbers = len(self.limit) + np.arange(len(limit))
        self.limit = np.append(self.limit, limit)
        self.add_coefficients(numbers, self.flows, on_flows)
        return numbers

    def add_coefficients(self, rows: Ints, variables: Ints, block: csr_array) -> None:
        """Put some variables into some rows. `block` has a row and a column for each."""
        entries = block.tocoo()
        self._entries.append((entries.data, rows[entries.row], variables[entries.col]))

    def scaled(self, largest_flow: float, scale_by_limits: bool) -> Formulation:
        """The formulation in which coefficients are at most 1 and flows about `largest_flow`.

        With `scale_by_limits`, no flow that matters is above the limits, so those set the scale.
        """
        values, rows, variables = map(np.concatenate, zip(*self._entries, strict=True))
        largest = np.zeros(len(self.limit))
        np.maximum.at(largest, rows, np.abs(values))
        row_unit = 2.0 ** np.ceil(np.log2(np.where(largest > 0, largest, 1.0)))
        shape = len(self.limit), len(self.upper)
        limit = self.limit / row_unit
        sizes = self.sizes
        if sizes is None:
            sizes = limit if scale_by_limits and limit.any() else self.upper
        unit = unit_for(sizes, largest_flow)
        return Formulation(
            matrix=csr_array((values / row_unit[rows], (rows, variables)), shape=shape),
            limit=limit / unit,
            upper=self.upper / unit,
            unit=unit,
            capacities=self.capacities,
            capacity_rows=self.capacity_rows,
            capacity_units=row_unit[self.capacity_rows],
            alternatives=self.alternatives,
            row_generators=tuple(self.row_generators),
            column_generators=tuple(self.column_generators),
        )
