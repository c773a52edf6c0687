"""The optimum within some discrete choices, with the others relaxed, by HiGHS."""

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.constraints.certificate import Prices
from flowauction.constraints.constraint import Choices, Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.formulation import Formulation
from flowauction.engines.highs import ties
from flowauction.engines.highs.model import Model
from flowauction.engines.highs.optima import Optima
from flowauction.engines.results import Relaxed
from flowauction.solvers.program import Infeasible


def formulate(feasible: FeasibleSet, optima_class: type[Optima]) -> Formulation:
    """A feasible set's linear program, in the scale that a class of optima needs."""
    return feasible.formulation(optima_class.largest_flow)


class HighsRelaxation:
    """Solves one warm model for budget after budget. It takes and gives flows in their own unit."""

    orders_all_ties = False

    def __init__(
        self, feasible: FeasibleSet, formulation: Formulation, optima_class: type[Optima]
    ) -> None:
        self.model = Model(feasible, formulation)
        self._feasible = feasible
        self._optima_class = optima_class
        self._unit = formulation.unit
        self._requests = len(feasible.demand)

    def taking_part(self, budget: Floats) -> Flags:
        """Who may be served. A negative budget may only where it can make room for others."""
        return budget >= 0 if self._feasible.downward_closed else np.isfinite(budget)

    def optima(self, budget: Floats, choices: Choices) -> Optima:
        """All the optimal points within some choices. It raises `Infeasible` if nothing fits."""
        taking_part = self.taking_part(budget)
        flows = slice(self._requests)
        upper = self.model.formulation.upper.copy()
        upper[flows] = np.where(taking_part, choices.upper, 0.0) / self._unit
        lower = np.zeros(len(upper))
        lower[flows] = choices.lower / self._unit
        objective = np.zeros(len(upper))
        objective[flows] = np.where(taking_part, budget, 0.0)

        optima = self._optima_class(self.model, lower, upper)
        self.model.choose_sides(choices)
        optima.narrow_by_budgets(objective)
        return optima

    def solve(self, budget: Floats, choices: Choices, depth: int) -> Relaxed | None:
        """An optimum whose first `depth` flows follow the order of ties; None if nothing fits."""
        try:
            optima = self.optima(budget, choices)
        except Infeasible:
            return None
        flow = self.first_in_order(optima, depth)
        prices = Prices.of(self.model.priced(flow, optima.duals))
        return Relaxed(flow, prices, route_price=optima.route_price[: self._requests])

    def any_of(self, optima: Optima) -> Floats:
        """The flows of the optimum that HiGHS happens to have found."""
        return self._as_flows(optima.point())

    def first_in_order(self, optima: Optima, depth: int, until: int | None = None) -> Floats:
        """The flows that `ties.first_in_order` picks."""
        return self._as_flows(ties.first_in_order(optima, depth, until))

    def pro_rata(self, optima: Optima, until: int | None = None) -> Floats:
        """The flows that `ties.pro_rata` picks."""
        return self._as_flows(ties.pro_rata(optima, self._feasible.demand / self._unit, until))

    def could_get_more(self, optima: Optima, flow: Floats) -> Flags:
        """For each request, whether one of the optima gives it more than `flow` does."""
        return ties.could_get_more(optima, flow / self._unit)

    def priced(self, budget: Floats, flow: Floats) -> Solution:
        """An optimal allocation with the duals that it has when its discrete choices are fixed."""
        optima = self.optima(budget, self._feasible.choices_of(flow))
        return self.model.priced(flow, optima.duals)

    def _as_flows(self, point: Floats) -> Floats:
        return point[: self._requests] * self._unit
