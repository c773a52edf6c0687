"""The discrete choices by HiGHS's integer search. A relaxation then works out the flows exactly."""

from collections.abc import Hashable

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from flowauction.base.arrays import Floats
from flowauction.base.watch import Watch
from flowauction.engines.discrete.branching import Ranking
from flowauction.engines.discrete.relaxations import ByHighs, Choices, Relaxation
from flowauction.solvers.lp import Infeasible, unit_for
from flowauction.solvers.mip import IntegerProgram

GAP = 1e-9
"""HiGHS's bound is trusted to this part of the optimum."""
NUDGE = 1e-3
"""The weight of the flow being settled, against the largest budget."""


class IntegerSearch:
    """Its variables are those of `linear`, then a switch for each minimum and each lesser load."""

    def __init__(self, linear: ByHighs, exact: Relaxation, budget: Floats, watch: Watch) -> None:
        problem, scaled = linear.problem, linear.scaled
        self.linear, self.exact, self.budget, self.size = linear, exact, budget, linear.size
        self.upper = scaled.upper * np.append(budget >= 0, np.ones(len(scaled.upper) - self.size))
        self.chosen, loads = np.flatnonzero(problem.least > 0), len(problem.sides or ())
        width, switches = len(self.upper), len(self.chosen) + loads
        self.switches = width + np.arange(switches)
        bounds = np.zeros(width + switches), np.append(self.upper, np.ones(switches))
        self.program, self.known = IntegerProgram(*bounds, self.switches, watch), set[Hashable]()

        # A sum that is not chosen may exceed its load by all that it can be.
        rows = len(linear.edges)
        slack = scaled.matrix[rows:, : self.size] @ self.upper[: self.size] - scaled.limit[rows:]
        own = eye_array(width, format="csr")[self.chosen]
        least, most = (
            problem.least_within_ceiling[self.chosen] / scaled.unit,
            self.upper[self.chosen],
        )
        on_minimums = eye_array(len(self.chosen), switches, format="csr")
        on_loads = eye_array(loads, switches, k=len(self.chosen) * bool(loads), format="csr")
        blocks = [
            (scaled.matrix[:rows], csr_array((rows, switches)), scaled.limit[:rows]),
            (
                scaled.matrix[rows : rows + loads],
                diags_array(-slack[:loads]) @ on_loads,
                scaled.limit[rows : rows + loads],
            ),
            (
                scaled.matrix[rows + loads :],
                diags_array(slack[loads:]) @ on_loads,
                (scaled.limit[rows:] + slack)[loads:],
            ),
            (own, diags_array(-most) @ on_minimums, 0 * most),
            (-own, diags_array(least) @ on_minimums, 0 * most),
        ]
        matrix = csr_array(vstack([hstack([left, right]) for left, right, _ in blocks]))
        limit = np.concatenate([limit for *_, limit in blocks])
        self.program.add_rows(matrix, np.full(len(limit), -np.inf), limit)
        self._take_rows()

    def search(self, ranking: Ranking, best: Floats) -> Floats:
        unit = self.linear.scaled.unit
        worth = ranking.worth / unit_for(ranking.worth, 1.0)
        while (point := self._maximise(worth)) is not None:
            best, bound = self._better(point, ranking, best), worth @ point[: self.size]
            if bound <= worth @ best / unit * (1 + GAP) + GAP:
                break
            self._rule_out(point)
        self.program.add_row(-worth, -float(worth @ best / unit * (1 - GAP)))
        for i in range(ranking.depth):
            nudged = worth + NUDGE * np.eye(1, self.size, i)[0]
            while best[i] / unit < self.upper[i] and (point := self._maximise(nudged)) is not None:
                if point[i] <= best[i] / unit + 1e-5:
                    break
                best = self._better(point, ranking, best)
                if point[i] > best[i] / unit + 1e-5:
                    self._rule_out(point)
            held = np.array([max(best[i] / unit - 1e-8, 0.0)])
            self.program.bound(np.array([i]), held, self.upper[i : i + 1])
        return best

    def _maximise(self, objective: Floats) -> Floats | None:
        try:
            return self.program.maximise(objective).x
        except Infeasible:
            return None

    def _better(self, point: Floats, ranking: Ranking, best: Floats) -> Floats:
        """The earlier of `best` and the exact optimum for a point's switches."""
        problem, switches = self.linear.problem, point[self.switches].round().astype(np.int64)
        on = self.budget >= 0
        on[self.chosen] &= switches[: len(self.chosen)] == 1
        choices = Choices(
            problem.least_within_ceiling * on, problem.ceiling * on, switches[len(self.chosen) :]
        )
        flow = self.exact.solve(self.budget, choices, ranking.depth)
        return flow if flow is not None and ranking.before(flow, best) else best

    def _rule_out(self, point: Floats) -> None:
        """Its switches promised more than they hold: add the rows that they broke, or bar them."""
        if not self._take_rows():
            row, on = np.zeros(len(point)), point[self.switches].round()
            row[self.switches] = 2 * on - 1
            self.program.add_row(row, on.sum() - 1)

    def _take_rows(self) -> bool:
        rows = self.linear.optima.rows
        for key in (new := [key for key in rows if key not in self.known]):
            self.program.add_row(*rows[key])
        self.known.update(new)
        return bool(new)
