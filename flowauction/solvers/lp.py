"""A linear program in HiGHS, with every status checked.

HiGHS reports many errors only by status and accepts NaN, and its tolerances are absolute:
callers scale their models.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import SolverError

TOLERANCE = 1e-9


class Infeasible(SolverError):
    """The constraints leave no solution."""


class Optimum(NamedTuple):
    x: Floats
    duals: Floats
    """What a unit more on each row's bound adds to the objective."""
    reduced: Floats
    """The same for each variable."""


class LinearProgram:
    """Maximises over `lower` ≤ x ≤ `upper` and the rows added. Each solve starts from the last."""

    trusts_infeasible = False
    """Otherwise that status, like any but optimal, is confirmed from a fresh start."""

    def __init__(self, lower: Floats, upper: Floats, presolve: bool = False) -> None:
        self.size, self.highs = len(lower), highspy.Highs()
        options: dict[str, bool | float | str] = {
            "output_flag": False,
            "presolve": "on" if presolve else "off",
            "primal_feasibility_tolerance": TOLERANCE,
            "dual_feasibility_tolerance": TOLERANCE,
            "small_matrix_value": 1e-12,
        }
        for name, value in options.items():
            self.set_option(name, value)
        check(self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize), "the sense")
        check(self.highs.addVars(self.size, *_numbers(lower, upper)), "the variables")

    def set_option(self, name: str, value: bool | float | str) -> None:
        check(self.highs.setOptionValue(name, value), f"option {name}")

    @property
    def rows(self) -> int:
        return int(self.highs.getNumRow())

    def add_columns(self, matrix: csr_array) -> None:
        """A variable from 0 upwards for each row of `matrix`, which has its coefficients."""
        none, starts = np.zeros(matrix.shape[0]), matrix.indptr[:-1].astype(np.int32)
        entries = matrix.nnz, starts, matrix.indices.astype(np.int32), matrix.data
        check(self.highs.addCols(len(none), none, none, none + np.inf, *entries), "the variables")
        self.size += len(none)

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        matrix = matrix.copy()
        matrix.data[np.abs(matrix.data) <= 1e-12] = 0  # HiGHS would drop them, with a warning
        matrix.eliminate_zeros()
        lower, upper, data = _numbers(lower, upper, matrix.data)
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        status = self.highs.addRows(len(lower), lower, upper, len(data), starts, columns, data)
        check(status, "the constraints")

    def add_variable(self, lower: float, upper: float) -> None:
        check(self.highs.addVar(lower, upper), "a variable")
        self.size += 1

    def add_row(self, row: Floats, upper: float) -> None:
        """One row, given in full, without a lower bound."""
        columns = np.flatnonzero(np.abs(_numbers(row)[0]) > 1e-12).astype(np.int32)
        check(self.highs.addRow(-np.inf, upper, len(columns), columns, row[columns]), "a row")

    def basic(self) -> tuple[Flags, Flags]:
        """Which variables, and which rows' slacks, are in the last solve's basis."""
        flags = np.zeros(self.size + self.highs.getNumRow(), dtype=bool)
        if self.highs.getNumNz():
            status, members = self.highs.getBasicVariables()  # type: ignore[attr-defined]
            check(status, "a question about its basis")
            flags[np.where(members < 0, self.size - 1 - members, members)] = True
        return flags[: self.size], flags[self.size :]

    def bound(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        indices = columns.astype(np.int32)
        check(self.highs.changeColsBounds(len(indices), indices, lower, upper), "the bounds")

    def bound_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        for row, low, high in zip(rows.tolist(), lower.tolist(), upper.tolist(), strict=True):
            check(self.highs.changeRowBounds(row, low, high), "a constraint")

    def maximise(self, objective: Floats) -> Optimum:
        if not self.size:
            return Optimum(np.zeros(0), np.zeros(self.highs.getNumRow()), np.zeros(0))
        columns = np.arange(self.size, dtype=np.int32)
        objective = np.append(objective, np.zeros(self.size - len(objective)))
        check(self.highs.changeColsCost(self.size, columns, *_numbers(objective)), "the costs")
        for _ in range(2):
            ran, status = self._run(), self.highs.getModelStatus()
            if ran != highspy.HighsStatus.kError and status == highspy.HighsModelStatus.kOptimal:
                solution = self.highs.getSolution()
                parts = solution.col_value, solution.row_dual, solution.col_dual
                return Optimum(*map(np.array, parts))
            if status == highspy.HighsModelStatus.kInfeasible and self.trusts_infeasible:
                break
            check(self.highs.clearSolver(), "a fresh start")
        error = Infeasible if status == highspy.HighsModelStatus.kInfeasible else SolverError
        raise error(f"HiGHS stopped with the status: {self.highs.modelStatusToString(status)}.")

    def _run(self) -> highspy.HighsStatus:
        return self.highs.run()


def unit_for(numbers: Floats, largest: float) -> float:
    """The power of two, so free of rounding, in which the largest number is about `largest`."""
    top = float(np.abs(numbers).max(initial=0.0))
    return 2.0 ** math.ceil(math.log2(top / largest)) if top else 1.0


def _numbers(*arrays: Floats) -> list[Floats]:
    if any(np.isnan(array).any() for array in arrays):
        raise SolverError("a linear program was given NaN.")
    return [np.ascontiguousarray(array, dtype=float) for array in arrays]


def check(status: highspy.HighsStatus, what: str) -> None:
    if status != highspy.HighsStatus.kOk:
        raise SolverError(f"HiGHS did not accept {what}.")
