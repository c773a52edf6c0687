"""The linear program of a feasible set. It stays warm, and takes in rows and columns as needed."""

from collections.abc import Hashable

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.constraints.constraint import Choices, Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.formulation import Formulation
from flowauction.solvers.program import Program


class Model:
    """A formulation in HiGHS, together with the generators that complete it."""

    def __init__(self, feasible: FeasibleSet, formulation: Formulation) -> None:
        self.feasible = feasible
        self.formulation = formulation
        self.program = Program(np.zeros(len(formulation.upper)), formulation.upper)
        self.program.add_limits(formulation.matrix, formulation.limit)
        self._least_share: int | None = None
        self._share_rows: dict[tuple[int, float], int] = {}
        if formulation.column_generators:  # generated columns have to come last
            self.least_share(feasible.demand.max(initial=0.0) / formulation.unit)
        starts = (*formulation.row_generators, *formulation.column_generators)
        self._generators = [start(self.program, formulation) for start in starts]
        self.program.generators = [generator.generate for generator in self._generators]

    @property
    def outgrown(self) -> bool:
        """Whether so many rows have been generated that a new model would be faster."""
        return any(generator.outgrown for generator in self._generators)

    def generated_rows(self) -> dict[Hashable, tuple[Floats, float]]:
        """The coefficients and limit of each lazy row that has been needed so far."""
        return {key: row for each in self._generators for key, row in each.rows().items()}

    def choose_sides(self, choices: Choices) -> None:
        """Of each pair of alternative rows, let only the chosen one hold; neither if it is open."""
        rows = self.formulation.alternatives
        if not rows.size:
            return
        is_chosen = choices.side == np.array([[0], [1]])
        limits = np.where(is_chosen, self.formulation.limit[rows], np.inf)
        self.program.set_limits(rows.ravel(), limits.ravel())

    def priced(self, flow: Floats, duals: Floats) -> Solution:
        """An allocation with the prices that the duals of this model's rows stand for."""
        formulation = self.formulation
        duals = np.append(duals, np.zeros(self.program.rows - len(duals)))  # rows added since
        solution = Solution(flow, price=np.zeros(len(self.feasible.limit)))
        listed = duals[formulation.capacity_rows] / formulation.capacity_units
        solution.price[formulation.capacities] = listed
        for generator in self._generators:
            generator.write_prices(duals, solution)
        return solution

    def least_share(self, upper: float) -> int:
        """The extra variable that pro rata maximises, now bounded by `upper`."""
        if self._least_share is None:
            self._least_share = self.program.add_variable(upper)
        else:
            self.program.bound(np.array([self._least_share]), np.zeros(1), np.array([upper]))
        return self._least_share

    def share_row(self, i: int, weight: float) -> int:
        """The row that, with a limit of 0, keeps flow i at `weight` × the least share or above.

        It is switched off until it is given that limit.
        """
        if (i, weight) not in self._share_rows:
            coefficients = np.zeros(len(self.formulation.upper) + 1)
            coefficients[i] = -1.0
            coefficients[self._least_share] = weight
            self._share_rows[i, weight] = self.program.add_limit(coefficients, np.inf)
        return self._share_rows[i, weight]
