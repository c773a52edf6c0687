"""Lexicographic optimisation: maximise the budgets, then each tie-breaking objective in turn.

Each objective is maximised only among the optima of those before it. There are three ways to keep
to those optima:

- `InPasses` respects budgets of very different sizes, but needs all rows listed beforehand.
- `ByDuals` allows rows to be added during a solve, as those of pressure are.
- `ByWeight` allows columns to be added during a solve, as the paths of free routes are.
"""

from abc import ABC, abstractmethod

import numpy as np

from flowauction.base.arrays import Flags, Floats, changed
from flowauction.base.tolerances import ROUNDING
from flowauction.engines.highs.model import Model
from flowauction.solvers import paths
from flowauction.solvers.program import TOLERANCE, Infeasible, Optimum
from flowauction.solvers.scaling import unit_for

SURELY_NONZERO = 1e-6
"""A reduced cost or a dual above this part of the largest cost is not HiGHS's rounding."""
TIED = 1e-9
"""Where a single solve has to decide, a reduced cost or a dual below this part of the largest cost
counts as zero. Budgets that close are tied."""
MOST_PASSES = 12
"""Each pass tells apart six orders of magnitude, and accepted numbers span sixty."""
NEAR_A_SMALL_BOUND = 1e-3
"""A value is put on a bound only from within this part of its upper bound, however small."""
FIRST_WEIGHT = 2.0**8
WEIGHT_STEP = 32
"""The budgets' first weight beside a later objective, and its growth while that is too little.

A small weight rounds least, and mostly suffices. Large steps keep the retries few.
"""
LARGEST_WEIGHT = 2.0**28
"""This is about 1 / TIED. Budgets that still lose against a later objective at it are tied."""


class Optima(ABC):
    """The solutions of a model, within some bounds, that are optimal for every objective so far.

    A solution `x` holds the flows and then any lesser loads. The program may have further
    variables, for paths and for pro rata, which are never fixed.

    The methods `narrow…` and `fix` shrink the set. The methods `probe…` only look at it. Making an
    `Optima` resets the model, so only the newest one of a model can be used.
    """

    largest_flow: float
    largest_cost: float
    """Flows and objectives are scaled to these powers of two.

    HiGHS's tolerances are absolute. A larger scale lets it see smaller numbers, until the rounding
    of the largest reaches its tolerance. That comes sooner where rows or columns are generated.
    """
    blur = TOLERANCE / 10
    """Scaled values this close are the same."""

    def __init__(self, model: Model, lower: Floats, upper: Floats) -> None:
        self.model = model
        self.given_lower = lower
        self.given_upper = upper
        self.lower = lower.copy()
        self.upper = upper.copy()
        """The bounds as narrowing has left them. A variable is fixed where they are equal."""
        self.x = lower.copy()
        """The latest optimum."""
        self.duals = np.zeros(0)
        """The rows' duals for the budgets, once `narrow_by_budgets` has been called."""
        self.route_price = np.zeros(len(upper))
        """What those duals charge for a unit of each variable. `InPasses` does not work it out."""
        model.program.bound(np.arange(len(upper)), lower, upper)
        model.program.loosen()  # rows that were made equations are inequalities again

    def narrow_by_budgets(self, budget: Floats) -> None:
        """Keep only the optima of the first objective, and note its duals."""
        self.duals = self.narrow(budget)

    @abstractmethod
    def narrow(self, objective: Floats) -> Floats:
        """Keep only the optima of one more objective. Returns the rows' duals for it."""

    @property
    def free(self) -> Flags:
        """Which variables are not fixed yet."""
        return self.lower < self.upper

    def fix(self, which: Flags, values: Floats) -> None:
        """Fix the flagged variables at their `values`."""
        self.lower[which] = self.upper[which] = values[which]
        self.model.program.bound(np.flatnonzero(which), values[which], values[which])

    def probe(self, objective: Floats) -> Optimum:
        """The best of these solutions for an objective on `x`."""
        x, duals, reduced = self.probe_all_variables(np.where(self.free, objective, 0.0))
        return Optimum(x[: len(self.x)], duals, reduced[: len(self.x)])

    def probe_all_variables(self, cost: Floats) -> Optimum:
        """The best of these solutions for a cost on all the program's variables, not only `x`."""
        unit = unit_for(cost, self.largest_cost)
        x, duals, reduced = self.model.program.maximise(cost / unit)
        return Optimum(x, duals * unit, reduced * unit)

    def point(self) -> Floats:
        """The latest optimum, with what is within rounding of a given bound put on it."""
        near = np.minimum(self.blur, NEAR_A_SMALL_BOUND * self.given_upper)
        x = np.where(self.x > self.given_upper - near, self.given_upper, self.x)
        return np.where(x < self.given_lower + near, self.given_lower, x)

    def only(self, variable: int) -> Floats:
        """The objective that maximises one variable."""
        return changed(np.zeros(len(self.x)), variable, 1.0)


class InPasses(Optima):
    """Keeps optima by complementary slackness, and looks again at what HiGHS could not tell apart.

    A variable with a reduced cost stays at its bound, and a row with a dual becomes an equation.
    So no tolerance leaks from one objective into the next.
    """

    largest_flow = 2.0**14
    largest_cost = 1.0

    def narrow(self, objective: Floats) -> Floats:
        """Each pass settles the costs that HiGHS can see, and hands on the rest, scaled up.

        That is how budgets many orders of magnitude apart are all respected.
        """
        program = self.model.program
        matrix = self.model.formulation.matrix
        listed = matrix.shape[0]
        cost = np.where(self.free, objective, 0.0)
        size_of_terms = np.abs(objective)  # it bounds the rounding in `cost`
        total_duals = np.zeros(listed)
        for _ in range(MOST_PASSES):
            self.x, duals, _ = self.probe(cost)
            threshold = SURELY_NONZERO * np.abs(cost).max(initial=0.0)
            reduced = cost - matrix.T @ duals[:listed]
            program.tighten(duals > threshold)
            self.fix(self.free & (np.abs(reduced) > threshold), self.point())

            # A row that is already an equation may have a negative dual.
            settled = np.where(program.tight & (np.abs(duals) > threshold), duals, 0.0)[:listed]
            total_duals += settled
            size_of_terms = size_of_terms + abs(matrix).T @ np.abs(settled)
            cost = cost - matrix.T @ settled
            cost[~self.free | (np.abs(cost) <= ROUNDING * size_of_terms)] = 0.0
            if not cost.any():
                break
        return total_duals


class ByDuals(Optima):
    """Keeps optima by complementary slackness, in one pass."""

    largest_flow = 2.0**10
    largest_cost = 2.0**10

    def narrow_by_budgets(self, budget: Floats) -> None:
        """Keep only the optima of the first objective, and note its duals and route prices."""
        optimum = self.probe(budget)
        self.route_price = np.where(self.free, budget, 0.0) - optimum.reduced
        self.duals = self._keep(budget, optimum)

    def narrow(self, objective: Floats) -> Floats:
        """Keep only the optima of one more objective. Returns the rows' duals for it."""
        return self._keep(objective, self.probe(objective))

    def _keep(self, objective: Floats, optimum: Optimum) -> Floats:
        """Fix the variables with a reduced cost, and make equations of the rows with a dual."""
        self.x, duals, reduced = optimum
        threshold = TIED * np.abs(objective[self.free]).max(initial=0.0)
        self.model.program.tighten(duals > threshold)
        self.fix(self.free & (np.abs(reduced) > threshold), self.point())
        if self._is_unique():  # then nothing is left for ties, and HiGHS need not be told
            self.lower = self.point()
            self.upper = self.point()
        return np.where(duals > threshold, duals, 0.0)

    def _is_unique(self) -> bool:
        """Whether all that is not yet fixed is basic, so that it follows from the rest."""
        program = self.model.program
        basic_variables, basic_slacks = program.basic()
        variables_can_move = self.free & ~basic_variables[: len(self.x)]
        slacks_can_move = ~program.tight & ~basic_slacks
        return not (variables_can_move.any() or slacks_can_move.any())


class ByWeight(Optima):
    """Keeps optima by adding a large multiple of the first objective to each later one.

    No row becomes an equation, so no dual is negative, and Dijkstra's method can find better paths.
    """

    largest_flow = 2.0**10
    largest_cost = paths.LARGEST_COST
    real_change = 10 * TOLERANCE
    """A flow, or the first objective, that moves by less than this does so by HiGHS's tolerance."""

    def __init__(self, model: Model, lower: Floats, upper: Floats) -> None:
        if lower.any():
            self._make_room_for(model, lower)
        super().__init__(model, lower, upper)
        self._first_objective = np.zeros(len(upper))
        self._weight = FIRST_WEIGHT

    def narrow_by_budgets(self, budget: Floats) -> None:
        """Fix what the budgets settle, and weigh the others' budgets into every later objective."""
        largest = budget.max(initial=0.0)
        self.duals = self._fix_by_reduced_cost(budget, TIED)
        self.duals[self.duals <= TIED * largest] = 0.0
        # A request that is not served can show a reduced cost of 0 although all its paths cost more
        # than its budget. So its cheapest path is priced directly.
        self.route_price = self.model.feasible.unit_price(self.model.priced(self.x, self.duals))
        self.fix(self.free & (budget < self.route_price - SURELY_NONZERO * largest), self.point())
        undecided = self.free * budget
        self._first_objective = undecided / unit_for(undecided, 1.0)

    def narrow(self, objective: Floats) -> Floats:
        """Maximise a single flow, which is all that ties ask for, and then fix it."""
        assert np.count_nonzero(objective) == 1
        # The budgets' weight magnifies the rounding in reduced costs, hence the wider threshold.
        duals = self._fix_by_reduced_cost(objective, SURELY_NONZERO)
        self.fix(objective > 0, self.point())
        return duals

    def probe_all_variables(self, cost: Floats) -> Optimum:
        """The weight grows until nothing of the first objective is lost."""
        flows = len(self.x)
        while True:
            weighted = cost.copy()
            weighted[:flows] += self._weight * self._first_objective
            optimum = super().probe_all_variables(weighted)
            loss = self._first_objective @ (self.x - optimum.x[:flows])
            if loss <= self.real_change or self._weight >= LARGEST_WEIGHT:
                return optimum
            self._weight *= WEIGHT_STEP

    def agree_on(self, i: int) -> bool:
        """Whether flow i is the same in all these solutions."""
        if not self.free[i]:
            return True
        extremes = (self.probe(direction * self.only(i)).x[i] for direction in (1, -1))
        return all(abs(extreme - self.x[i]) <= self.real_change for extreme in extremes)

    def _fix_by_reduced_cost(self, objective: Floats, zero: float) -> Floats:
        self.x, duals, reduced = self.probe(objective)
        self.fix(self.free & (np.abs(reduced) > zero * objective.max(initial=0.0)), self.point())
        return duals

    @classmethod
    def _make_room_for(cls, model: Model, lower: Floats) -> None:
        """Add the paths that lower bounds need. It raises `Infeasible` if they cannot be met."""
        flows = np.arange(len(lower))
        model.program.bound(flows, np.zeros(len(lower)), lower)
        carried = model.program.maximise(np.full(len(lower), cls.largest_cost)).x[flows]
        if (carried < lower - cls.blur).any():
            raise Infeasible("the minimums do not fit.")
