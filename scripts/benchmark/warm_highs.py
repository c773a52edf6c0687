"""The baseline: one warm-started HiGHS model, in which only costs change."""

import highspy
import numpy as np

from flowauction.mechanism.setting import Setting


class WarmHighs:
    def __init__(self, setting: Setting) -> None:
        feasible, self.budgets = setting.feasible, setting.budgets
        edges = feasible.series.narrowest  # no row that cannot bind, and none twice
        rows, size = feasible.matrix(edges), len(feasible.demand)
        self.highs, self.columns = highspy.Highs(), np.arange(size, dtype=np.int32)
        for name, value in {"output_flag": False, "presolve": "off", "threads": 1}.items():
            self.highs.setOptionValue(name, value)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.highs.addVars(size, np.zeros(size), feasible.demand)
        bounds = np.full(len(edges), -np.inf), feasible.limit[edges]
        self.highs.addRows(len(edges), *bounds, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def _solve(self) -> list[float]:
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError("HiGHS found no optimum")
        return self.highs.getSolution().col_value

    def allocate(self, budget: np.ndarray) -> np.ndarray:
        self.highs.changeColsCost(len(budget), self.columns, budget)
        return np.array(self._solve())

    def charge(self, levels: np.ndarray, flow: np.ndarray, payers: np.ndarray) -> list[float]:
        """The payments of some winners after `allocate`."""
        payments = []
        for i in payers.tolist():
            first, level = self.budgets.first[i], levels[i]
            first += self.budgets.budget[first:level].searchsorted(0.0)
            payments.append(self._bisect(i, first - 1, 0.0, level, flow[i]))
            self.highs.changeColCost(i, self.budgets.budget[level] * self.budgets.per_unit[i])
        return payments

    def _bisect(self, i: int, low: int, at_low: float, high: int, at_high: float) -> float:
        """What request i pays for the flow that it gains between two levels."""
        if high - low == 1 or at_high - at_low < 1e-9:
            return self.budgets.value[high] * self.budgets.per_unit[i] * (at_high - at_low)
        middle = (low + high) // 2
        self.highs.changeColCost(i, self.budgets.budget[middle] * self.budgets.per_unit[i])
        flow = self._solve()[i]
        return self._bisect(i, low, at_low, middle, flow) + self._bisect(
            i, middle, flow, high, at_high
        )
