"""The points of a model, narrowed to the optima of one objective after another.

The budgets are the first objective, and the tie rule gives the later ones. There are three ways to
keep the earlier optima while a later objective is maximised. They differ in what they can stand:

- `InPasses` respects budgets of any sizes, but needs all rows listed.
- `ByDuals` takes rows that are generated.
- `ByWeight` takes columns that are generated.
"""

from abc import ABC, abstractmethod

import numpy as np

from flowauction.base.arrays import Flags, Floats, changed
from flowauction.base.tolerances import ROUNDING
from flowauction.engines.highs.model import Model
from flowauction.solvers import paths
from flowauction.solvers.program import TOLERANCE, Infeasible, Optimum
from flowauction.solvers.scaling import unit_for

CLEAR = 1e-6
"""A reduced cost or a dual above this part of the largest cost is beyond HiGHS's doubt."""
TIE = 1e-9
"""With generated rows or columns, one below this part of the largest cost counts as zero."""
MOST_PASSES = 8
"""Each pass tells apart six orders of magnitude, so this covers any budgets that are accepted."""
NEAR_A_SMALL_BOUND = 1e-3
"""A value is put on a bound only from within this part of its range, however small that is."""
FIRST_WEIGHT = 2.0**8
WEIGHT_STEP = 32
"""The first objective's weight beside a later one, and its growth while that is too little."""


class Optima(ABC):
    """The points of a model within some bounds that are optimal for every objective so far.

    Making one resets the model, so only the newest `Optima` of a model can be used.
    """

    largest_flow: float
    largest_cost: float
    """Flows and objectives are scaled to these, which HiGHS's absolute tolerances then fit."""
    blur = TOLERANCE / 10
    """Values this close are the same."""

    def __init__(self, model: Model, lower: Floats, upper: Floats) -> None:
        self.model = model
        self.least = lower
        self.most = upper
        """The bounds as they were given."""
        self.lower = lower.copy()
        self.upper = upper.copy()
        """The bounds as narrowing has left them."""
        self.x = lower.copy()
        """The latest optimum."""
        self.duals = np.zeros(0)
        """The rows' duals for the budgets, once `keep_best` has been called."""
        model.program.bound(np.arange(len(upper)), lower, upper)
        model.program.loosen()

    def keep_best(self, budget: Floats) -> None:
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

    def best(self, objective: Floats) -> Optimum:
        """The best of these points for an objective. It narrows nothing."""
        x, duals, reduced = self.maximise(np.where(self.free, objective, 0.0))
        return Optimum(x[: len(self.x)], duals, reduced[: len(self.x)])

    def maximise(self, cost: Floats) -> Optimum:
        """The same for a cost on any of the program's variables, and with all of those."""
        unit = unit_for(cost, self.largest_cost)
        x, duals, reduced = self.model.program.maximise(cost / unit)
        return Optimum(x, duals * unit, reduced * unit)

    def point(self) -> Floats:
        """The latest optimum, with what is within rounding of a given bound put on it."""
        near = np.minimum(self.blur, NEAR_A_SMALL_BOUND * self.most)
        x = np.where(self.x > self.most - near, self.most, self.x)
        return np.where(x < self.least + near, self.least, x)

    def only(self, variable: int) -> Floats:
        """The objective that maximises one variable."""
        return changed(np.zeros(len(self.x)), variable, 1.0)


class InPasses(Optima):
    """Keeps optima by complementary slackness, and looks again at what HiGHS could not tell apart.

    A variable with a reduced cost stays at its bound, and a row with a dual stays tight. So no
    tolerance leaks from one objective into the next.
    """

    largest_flow = 2.0**14
    largest_cost = 1.0

    def narrow(self, objective: Floats) -> Floats:
        """Each pass settles what is clear, and hands the rest of the objective, scaled up, on.

        That is how budgets many orders of magnitude apart are all respected.
        """
        program = self.model.program
        matrix = self.model.formulation.matrix
        listed = matrix.shape[0]
        cost = np.where(self.free, objective, 0.0)
        size_of_terms = np.abs(objective)
        total_duals = np.zeros(listed)
        for _ in range(MOST_PASSES):
            self.x, duals, _ = self.best(cost)
            clear = CLEAR * np.abs(cost).max(initial=0.0)
            reduced = cost - matrix.T @ duals[:listed]
            program.tighten(duals > clear)
            self.fix(self.free & (np.abs(reduced) > clear), self.point())

            settled = np.where(program.tight & (np.abs(duals) > clear), duals, 0.0)[:listed]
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

    def narrow(self, objective: Floats) -> Floats:
        """Fix the variables with a reduced cost, and tighten the rows with a dual."""
        self.x, duals, reduced = self.best(objective)
        clear = TIE * np.abs(objective[self.free]).max(initial=0.0)
        self.model.program.tighten(duals > clear)
        self.fix(self.free & (np.abs(reduced) > clear), self.point())
        if self._is_unique():  # then nothing is left for ties, and HiGHS need not be told
            self.lower = self.point()
            self.upper = self.point()
        return np.where(duals > clear, duals, 0.0)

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
    lost = 100 * Optima.blur
    """A flow, or the first objective, that moves by more than this has really moved."""

    def __init__(self, model: Model, lower: Floats, upper: Floats) -> None:
        if lower.any():
            self._make_room_for(model, lower)
        super().__init__(model, lower, upper)
        self.route_price = np.zeros(len(upper))
        """What a unit of each flow has to be worth, once `keep_best` has been called."""
        self._first_objective = np.zeros(len(upper))
        self._weight = FIRST_WEIGHT

    def keep_best(self, budget: Floats) -> None:
        """Fix what the budgets settle, and weigh the others' budgets into every later objective."""
        largest = budget.max(initial=0.0)
        self.duals = self._fix_by_reduced_cost(budget, TIE)
        self.duals[self.duals <= TIE * largest] = 0.0
        # An idle commodity's dual may stop at its budget, and so hide that all its paths cost more.
        self.route_price = self.model.feasible.unit_price(self.model.priced(self.x, self.duals))
        self.fix(self.free & (budget < self.route_price - CLEAR * largest), self.point())
        undecided = self.free * budget
        self._first_objective = undecided / unit_for(undecided, 1.0)

    def narrow(self, objective: Floats) -> Floats:
        """A later objective is a single flow, so fixing that flow keeps its optima."""
        duals = self._fix_by_reduced_cost(objective, CLEAR)
        self.fix(objective > 0, self.point())
        return duals

    def maximise(self, cost: Floats) -> Optimum:
        """The weight grows until nothing of the first objective is lost."""
        flows = len(self.x)
        while True:
            weighted = cost.copy()
            weighted[:flows] += self._weight * self._first_objective
            optimum = super().maximise(weighted)
            loss = self._first_objective @ (self.x - optimum.x[:flows])
            only_ties_are_lost = self._weight * TIE > 1 / 4
            if loss <= self.lost or only_ties_are_lost:
                return optimum
            self._weight *= WEIGHT_STEP

    def agree_on(self, i: int) -> bool:
        """Whether flow i is the same at all these points."""
        if not self.free[i]:
            return True
        extremes = (self.best(direction * self.only(i)).x[i] for direction in (1, -1))
        return all(abs(extreme - self.x[i]) <= self.lost for extreme in extremes)

    def _fix_by_reduced_cost(self, objective: Floats, zero: float) -> Floats:
        self.x, duals, reduced = self.best(objective)
        self.fix(self.free & (np.abs(reduced) > zero * objective.max(initial=0.0)), self.point())
        return duals

    @classmethod
    def _make_room_for(cls, model: Model, lower: Floats) -> None:
        """Generate the paths that some lower bounds need. It raises `Infeasible` if none do."""
        flows = np.arange(len(lower))
        model.program.bound(flows, np.zeros(len(lower)), lower)
        carried = model.program.maximise(np.full(len(lower), cls.largest_cost)).x[flows]
        if (carried < lower - cls.blur).any():
            raise Infeasible("the minimums do not fit.")
