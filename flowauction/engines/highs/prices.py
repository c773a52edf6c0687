"""The prices of an optimal allocation, where several sets of prices would fit it.

The last row gets the lowest price that it can, then the row before it, and so on. Buy-in follows
the same rule.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Solution
from flowauction.constraints.formulation import Formulation
from flowauction.engines.highs.model import Model
from flowauction.engines.highs.optima import InPasses
from flowauction.solvers.program import Infeasible
from flowauction.solvers.scaling import unit_for

NO_PRICE = 1e-11
"""A scaled price below this is rounding."""


class Pricing:
    """Finds prices for one optimal allocation of a model whose variables are only the flows."""

    def __init__(self, model: Model, flow: Floats, taking_part: Flags, blur: float) -> None:
        """A row counts as full if it is within `blur` of its scaled limit."""
        formulation = model.formulation
        x = flow / formulation.unit
        self._model = model
        self._taking_part = taking_part & (formulation.upper > 0)
        self._served = x > 0
        self._short = x < formulation.upper
        self._full_rows: Ints = np.flatnonzero(formulation.matrix @ x >= formulation.limit - blur)

    def are_the_only_ones(self, duals: Floats) -> bool:
        """Whether no other duals fit: each full row has one, and partly served requests pin all."""
        at_the_margin = (self._served & self._short).sum()
        return bool((duals[self._full_rows] > 0).all() and at_the_margin >= np.count_nonzero(duals))

    def lowest_beside(self, budget: Floats, convex_prices: Solution, tie: float) -> Floats:
        """The lowest prices for what the multipliers of a solution leave of the budgets.

        Budgets that differ by less than `tie` of the largest may have been taken as tied.
        """
        left_over = budget - self._model.feasible.unit_price(convex_prices)
        largest = np.abs(budget[self._taking_part]).max(initial=0.0)
        try:
            return self.lowest(left_over, slack=ROUNDING * largest)
        except Infeasible:
            return self.lowest(left_over, slack=2 * tie * largest)

    def lowest(self, budget: Floats, slack: float = 0.0) -> Floats:
        """The lowest prices at which the served can afford their routes, and the short no more.

        Each of these conditions may be missed by `slack`.
        """
        formulation = self._model.formulation
        full = self._full_rows
        routes = csr_array(formulation.matrix[full].T)
        concerned = self._taking_part & (np.diff(routes.indptr) > 0)
        served = concerned & self._served
        short = concerned & self._short
        limit = np.concatenate([budget[served], -budget[short]]) + slack
        unit = unit_for(limit, InPasses.largest_flow)

        # A second linear program, whose variables are the prices of the full rows.
        conditions = Formulation(
            matrix=csr_array(vstack([routes[served], -routes[short]])),
            limit=limit / unit,
            upper=np.full(len(full), np.inf),
        )
        model = Model(self._model.feasible, conditions)
        fitting = InPasses(model, np.zeros(len(full)), conditions.upper)
        for row in reversed(range(len(full))):
            if fitting.free[row]:
                fitting.narrow(-fitting.only(row))

        lowest = np.where(fitting.x > NO_PRICE + 10 * slack / unit, fitting.x, 0.0)
        price = np.zeros(len(self._model.feasible.limit))
        price[formulation.capacities[full]] = lowest * unit / formulation.capacity_units[full]
        return price
