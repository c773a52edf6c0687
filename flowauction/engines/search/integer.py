"""The discrete choices by HiGHS's integer search. A relaxation then works out the flows exactly."""

from collections.abc import Hashable

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from flowauction.base.arrays import Floats
from flowauction.base.watch import Watch
from flowauction.constraints.constraint import Choices
from flowauction.engines.highs.model import Model
from flowauction.engines.search.ranking import Ranking, Relaxation
from flowauction.solvers.program import Infeasible, Program
from flowauction.solvers.scaling import unit_for

GAP = 1e-9
"""HiGHS's bound is trusted to this part of the optimum."""
NUDGE = 1e-3
"""While ties are settled, the weight of the flow whose turn it is, against the largest budget."""
REAL_GAIN = 1e-5
"""A scaled flow has to gain this much, as HiGHS can gain less by its tolerances alone."""
HELD_WITHIN = 1e-8
"""A scaled flow that is settled may still fall by this much, lest rounding leave no solution."""


class IntegerSearch:
    """A model's linear program with whole variables added, which are called *switches*.

    There is one for each minimum, which says whether its request is served, and then one for each
    lesser load, which says whether its second sum is held down.
    """

    def __init__(self, model: Model, exact: Relaxation, ranking: Ranking, watch: Watch) -> None:
        self._model = model
        self._exact = exact
        self._ranking = ranking
        self._unit = model.formulation.unit
        self._flows = slice(len(ranking.budget))
        self._with_minimum = np.flatnonzero(model.feasible.minimum > 0)
        self._upper = model.formulation.upper.copy()
        self._upper[self._flows] *= ranking.budget >= 0

        switches = len(self._with_minimum) + model.formulation.alternatives.shape[1]
        self._switches = len(self._upper) + np.arange(switches)
        upper = np.append(self._upper, np.ones(switches))
        self._program = Program.integer(np.zeros(len(upper)), upper, self._switches, watch)
        self._program.add_limits(*self._rows())
        self._lazy_rows_taken: set[Hashable] = set()
        self._take_lazy_rows()

    def improve(self, start: Floats) -> Floats:
        """The allocation that ranks first, from any that is feasible."""
        worth = self._ranking.unit_worth / unit_for(self._ranking.unit_worth, 1.0)
        best = self._most_worth(worth, start)
        self._program.add_limit(-worth, -float(worth @ best / self._unit * (1 - GAP)))
        for i in range(self._ranking.depth):
            best = self._most_for(i, worth, best)
            settled = np.array([max(best[i] / self._unit - HELD_WITHIN, 0.0)])
            self._program.bound(np.array([i]), settled, self._upper[i : i + 1])
        return best

    def _rows(self) -> tuple[csr_array, Floats]:
        """The model's rows and those of the minimums, each with its switches."""
        formulation = self._model.formulation
        matrix, limit = formulation.matrix, formulation.limit
        minimums = len(self._with_minimum)
        identity = eye_array(len(self._switches), format="csr")
        is_served, second_is_held = identity[:minimums], identity[minimums:]

        # A sum that is not held down may exceed its load by all that it can be.
        first, second = formulation.alternatives
        most_excess = matrix[:, self._flows] @ self._upper[self._flows] - limit
        capacities = formulation.capacity_rows
        flow = eye_array(len(self._upper), format="csr")[self._with_minimum]
        least = self._model.feasible.minimum_within_ceiling[self._with_minimum] / self._unit
        most = self._upper[self._with_minimum]
        no_switch = csr_array((len(capacities), len(self._switches)))
        blocks = [
            (matrix[capacities], no_switch, limit[capacities]),
            (matrix[first], diags_array(-most_excess[first]) @ second_is_held, limit[first]),
            (
                matrix[second],
                diags_array(most_excess[second]) @ second_is_held,
                limit[second] + most_excess[second],
            ),
            (flow, diags_array(-most) @ is_served, np.zeros(minimums)),
            (-flow, diags_array(least) @ is_served, np.zeros(minimums)),
        ]
        rows = vstack([hstack([on_model, on_switches]) for on_model, on_switches, _ in blocks])
        return csr_array(rows), np.concatenate([limits for _, _, limits in blocks])

    def _most_worth(self, worth: Floats, best: Floats) -> Floats:
        """An allocation of the largest worth."""
        while (point := self._maximise(worth)) is not None:
            best = self._better_of(point, best)
            bound = worth @ point[self._flows]
            if bound <= worth @ best / self._unit * (1 + GAP) + GAP:
                break
            self._rule_out(point)
        return best

    def _most_for(self, i: int, worth: Floats, best: Floats) -> Floats:
        """Of the allocations that are still allowed, one that gives request i the most."""
        nudged = worth + NUDGE * np.eye(1, len(worth), i)[0]
        while best[i] / self._unit < self._upper[i]:
            point = self._maximise(nudged)
            if point is None or point[i] <= best[i] / self._unit + REAL_GAIN:
                break
            best = self._better_of(point, best)
            if point[i] > best[i] / self._unit + REAL_GAIN:
                self._rule_out(point)
        return best

    def _maximise(self, objective: Floats) -> Floats | None:
        try:
            return self._program.maximise(objective).x
        except Infeasible:
            return None

    def _better_of(self, point: Floats, best: Floats) -> Floats:
        """The exact optimum for a point's switches if it ranks before `best`; else `best`."""
        feasible = self._model.feasible
        switches = point[self._switches].round().astype(np.int64)
        is_served, side = np.split(switches, [len(self._with_minimum)])
        allowed = self._ranking.budget >= 0
        allowed[self._with_minimum] &= is_served == 1
        choices = Choices(
            lower=feasible.minimum_within_ceiling * allowed,
            upper=feasible.ceiling * allowed,
            stand_in=side * len(side) + np.arange(len(side)),
        )
        relaxed = self._exact.solve(self._ranking.budget, choices, self._ranking.depth)
        if relaxed and self._ranking.prefers(relaxed.flow, best):
            return relaxed.flow
        return best

    def _rule_out(self, point: Floats) -> None:
        """Its switches promised more than they hold: add the rows that they broke, or bar them."""
        if self._take_lazy_rows():
            return
        is_on = point[self._switches].round()
        agreement = np.zeros(len(point))
        agreement[self._switches] = 2 * is_on - 1
        self._program.add_limit(agreement, is_on.sum() - 1)  # at least one switch has to differ

    def _take_lazy_rows(self) -> bool:
        """Copy the lazy rows that the model has found since. Returns whether there were any."""
        count_before = len(self._lazy_rows_taken)
        for key, (coefficients, limit) in self._model.generated_rows().items():
            if key not in self._lazy_rows_taken:
                self._program.add_limit(coefficients, limit)
                self._lazy_rows_taken.add(key)
        return len(self._lazy_rows_taken) > count_before
