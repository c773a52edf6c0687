"""A polytope, narrowed to the optima of one objective after another."""

import numpy as np
from scipy.sparse import csr_array, vstack

from flowauction.base.arrays import Flags, Floats
from flowauction.solvers.lp import TOLERANCE, LinearProgram, Optimum, unit_for

CLEAR = 1e-6
"""A reduced cost that is beyond HiGHS's doubt, when the largest cost is about 1."""
ROUNDING = 1e-12
VISIBLE = 1e-4
"""HiGHS shares out a demand precisely if it is at least this part of the largest."""


class Optima:
    """The x within bounds for which `matrix @ x` is at most `limit`, and equal where `tight`.

    An optimum is kept by complementary slackness, not by a bound on the objective: a variable
    with a reduced cost stays at its bound, and a row with a price stays tight. So no tolerance
    leaks from one objective into the next.
    """

    blur = TOLERANCE / 10
    clear_gain = TOLERANCE
    """A coordinate that is larger by more than this is so beyond HiGHS's doubt."""

    def __init__(self, matrix: csr_array, limit: Floats, upper: Floats) -> None:
        self.lower, self.upper, self.full = np.zeros(len(upper)), upper.copy(), upper
        self.matrix, self.limit = matrix, limit
        self.tight = np.zeros(len(limit), dtype=bool)
        self.program = LinearProgram(self.lower, self.upper)
        self.program.add_rows(matrix, np.full(len(limit), -np.inf), limit)
        self.x, self.least, self.requests = self.lower.copy(), self.lower.copy(), len(upper)
        self._floors: dict[tuple[int, float], int] = {}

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
        """The point whose least share of `demand` is largest, then its next least, and so on.

        It stops early once the coordinate `only` is settled.
        """
        size = len(self.x)
        while (open_ := np.flatnonzero(self.free[: len(demand)])).size:
            if only is not None and only not in open_:
                break
            # The last variable is the least share times `top`. Beside a vast demand the others
            # are too small to see, so they get a scale of their own once that is settled.
            top, largest_open = float(demand.max()), float(demand[open_].max())
            if largest_open < VISIBLE * top:
                top = largest_open
            if self.program.size == size:
                self.program.add_variable(0.0, top)
            self.program.bound(np.array([size]), np.zeros(1), np.array([top]))
            rows = np.array([self._floor(i, demand[i] / top) for i in open_.tolist()])
            unbounded = np.full(len(rows), np.inf)
            self.program.bound_rows(rows, -unbounded, np.zeros(len(rows)))
            x, duals, _ = self._solve(np.eye(1, size + 1, size)[0])
            self.program.bound_rows(rows, -unbounded, unbounded)
            # Who has a dual holds the least share down, so none of them can get more.
            held = duals[rows] * demand[open_] / top
            stuck = open_ if x[size] >= top - self.blur else open_[held >= CLEAR * held.max()]
            self.x = x[:size]
            self.fix(np.isin(np.arange(size), stuck), self.point())
        return self.point()

    def _floor(self, i: int, weight: float) -> int:
        """The row that keeps a coordinate at or above `weight` times the least share's variable."""
        if (i, weight) not in self._floors:
            row = np.zeros(len(self.x) + 1)
            row[[i, -1]] = -1.0, weight
            self._floors[i, weight] = self._add_row(row, np.inf)
        return self._floors[i, weight]

    def could_get_more(self, x: Floats) -> Flags:
        """For each request, whether one of these optima gives it more than `x` does."""
        found = self.free[: len(x)] & (x < self.full[: len(x)])
        for i in np.flatnonzero(found).tolist():
            found[i] = self.best(np.eye(1, len(self.x), i)[0]).x[i] > x[i] + self.clear_gain
        return found

    def point(self) -> Floats:
        """The last optimum, with what is within rounding of a bound put on it."""
        near = np.minimum(self.blur, 1e-3 * self.full)
        x = np.where(self.x > self.full - near, self.full, self.x)
        return np.where(x < self.least + near, self.least, x)
