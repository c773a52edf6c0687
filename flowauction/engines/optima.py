"""A polytope, narrowed to the optima of one objective after another."""

import numpy as np
from scipy.sparse import csr_array, vstack

from flowauction.base.arrays import Flags, Floats
from flowauction.solvers.lp import TOLERANCE, LinearProgram, Optimum, unit_for

CLEAR = 1e-6
"""A reduced cost that is beyond HiGHS's doubt, when the largest cost is about 1."""
ROUNDING = 1e-12


class Optima:
    """The x within bounds for which `matrix @ x` is at most `limit`, and equal where `tight`.

    An optimum is kept by complementary slackness, not by a bound on the objective: a variable
    with a reduced cost stays at its bound, and a row with a price stays tight. So no tolerance
    leaks from one objective into the next.
    """

    blur = TOLERANCE / 10

    def __init__(self, matrix: csr_array, limit: Floats, upper: Floats) -> None:
        self.lower, self.upper, self.full = np.zeros(len(upper)), upper.copy(), upper
        self.matrix, self.limit = matrix, limit
        self.tight = np.zeros(len(limit), dtype=bool)
        self.program = LinearProgram(self.lower, self.upper)
        self.program.add_rows(matrix, np.full(len(limit), -np.inf), limit)
        self.x, self.least, self.requests = self.lower.copy(), self.lower.copy(), len(upper)
        self._floors: dict[int, int] = {}
        """For pro rata, the row that keeps each coordinate above the least share."""

    @property
    def free(self) -> Flags:
        return self.lower < self.upper

    def add_equalities(self, matrix: csr_array, values: Floats) -> None:
        self.program.add_rows(matrix, values, values)
        self.matrix = csr_array(vstack([self.matrix, matrix]))
        self.limit = np.concatenate([self.limit, values])
        self.tight = np.concatenate([self.tight, np.ones(len(values), dtype=bool)])

    def fix(self, which: Flags, values: Floats) -> None:
        self.lower[which] = self.upper[which] = values[which]
        self.program.bound(np.flatnonzero(which), values[which], values[which])

    def tighten(self, which: Flags) -> None:
        rows = np.flatnonzero(which & ~self.tight)
        self.tight[rows] = True
        self.program.bound_rows(rows, self.limit[rows], self.limit[rows])

    def best(self, objective: Floats) -> Optimum:
        """An optimum among these points, which stay as they are."""
        x, duals, reduced = self._solve(np.where(self.free, objective, 0.0))
        return Optimum(x[: len(self.x)], duals, reduced[: len(self.x)])

    def _solve(self, cost: Floats) -> Optimum:
        unit = unit_for(cost, 1.0)
        x, duals, reduced = self.program.maximise(cost / unit)
        return Optimum(x, duals * unit, reduced * unit)

    def _add_row(self, row: Floats, limit: float) -> int:
        self.program.add_row(row, limit)
        self.limit, self.tight = np.append(self.limit, limit), np.append(self.tight, False)
        return len(self.limit) - 1

    def narrow(self, objective: Floats) -> None:
        """Keep only the optima.

        Each pass settles what HiGHS can tell apart, and hands the rest of the objective, scaled
        up, to the next. That is how budgets many orders of magnitude apart are all respected.
        """
        cost, size = np.where(self.free, objective, 0.0), np.abs(objective)
        for _ in range(8):
            self.x, duals, _ = self.best(cost)
            clear = CLEAR * np.abs(cost).max(initial=0.0)
            reduced = cost - self.matrix.T @ duals
            self.tighten(duals > clear)
            self.fix(self.free & (np.abs(reduced) > clear), self.point())
            duals = np.where(self.tight & (np.abs(duals) > clear), duals, 0.0)
            size = size + abs(self.matrix).T @ np.abs(duals)
            cost = cost - self.matrix.T @ duals
            cost[~self.free | (np.abs(cost) <= ROUNDING * size)] = 0.0
            if not cost.any():
                return

    def first_in_order(self, depth: int | None = None, until: int | None = None) -> Floats:
        """The point with the largest first coordinate, then second, and so on for `depth` of them.

        It stops early once the coordinate `until` is settled.
        """
        for i in np.flatnonzero(self.free[: self.requests if depth is None else depth]).tolist():
            if until is not None and not self.lower[until] < self.upper[until]:
                break
            if self.lower[i] < self.upper[i]:
                only = np.arange(len(self.x)) == i
                if self.point()[i] < self.full[i]:
                    self.narrow(only.astype(float))
                self.fix(only & (self.point() == self.full), self.full)
        return self.point()

    def fairest(self, demand: Floats, only: int | None = None) -> Floats:
        """The point whose least share of `demand` is largest, then its next least, and so on."""
        size, top = len(self.x), float(demand.max(initial=0.0))
        while (open_ := np.flatnonzero(self.free[: len(demand)])).size:
            if only is not None and only not in open_:
                break
            if self.program.size == size:
                self.program.add_variable(0.0, top)
            for i in set(open_.tolist()) - set(self._floors):
                row = np.zeros(size + 1)
                row[[i, size]] = -1.0, demand[i] / top
                self._floors[i] = self._add_row(row, np.inf)
            rows, none = (
                np.array([self._floors[i] for i in open_.tolist()]),
                np.full(len(open_), np.inf),
            )
            self.program.bound_rows(rows, -none, np.zeros(len(rows)))
            x, duals, _ = self._solve(np.eye(1, size + 1, size)[0])
            self.program.bound_rows(rows, -none, none)
            # Who has a dual holds the least share down, so none of them can get more.
            held = duals[rows] * demand[open_] / top
            stuck = open_ if x[size] >= top - self.blur else open_[held >= CLEAR * held.max()]
            self.x = x[:size]
            self.fix(np.isin(np.arange(size), stuck), self.point())
        return self.point()

    def point(self) -> Floats:
        """The last optimum, with what is within rounding of a bound put on it."""
        near = np.minimum(self.blur, 1e-3 * self.full)
        x = np.where(self.x > self.full - near, self.full, self.x)
        return np.where(x < self.least + near, self.least, x)
