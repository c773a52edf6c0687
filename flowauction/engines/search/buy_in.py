"""The optimum within some discrete choices, with the others relaxed, by buy-in."""

import numpy as np
from scipy.sparse import csr_array, vstack

from flowauction.base.arrays import Floats
from flowauction.constraints.certificate import Prices
from flowauction.constraints.constraint import Choices
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.lesser_loads import NO_LOAD
from flowauction.engines.buyin.engine import Resolver
from flowauction.engines.results import Relaxed

NO_ROOM = 1e-13
"""Room below this part of what the lower bounds take of a row is rounding, as in the kernel."""
HEADROOM = 1e-3
"""A row that is switched off has room for all its users, and this part of the largest flow more."""


class BuyInRelaxation:
    """Turns the choices into plain capacities and demands, which is all that buy-in knows.

    A lower bound is served first, and taken off its rows. A row with a lesser load gets two more
    rows, one with each sum, which count only once that side is chosen.
    """

    orders_all_ties = True

    def __init__(self, feasible: FeasibleSet) -> None:
        rows = feasible.series.narrowest
        matrix = feasible.matrix(rows)
        limit = feasible.limit[rows]
        blocks = [matrix]
        limits = [limit]
        origins = [rows]
        self._load = np.zeros(0, dtype=np.int64)
        self._sum = np.zeros(0, dtype=np.int64)
        """For each of the further rows, the lesser load and the sum that it stands for."""
        if loads := feasible.lesser_loads:
            loaded = np.flatnonzero(loads.load_of(rows) != NO_LOAD)
            load = loads.load_of(rows[loaded])
            for sums in (load, load + loads.count):
                blocks.append(csr_array(matrix[loaded] + loads.members[sums]))
                limits.append(limit[loaded] - loads.booked_lead[sums])
                origins.append(rows[loaded])
            self._load = np.tile(load, 2)
            self._sum = np.append(load, load + loads.count)
        self._matrix = csr_array(vstack(blocks))
        self._rows_of_request = self._matrix.T
        self._limit = np.concatenate(limits)
        self._origin = np.concatenate(origins)
        """For each row here, the row of the feasible set that it is made from."""
        self._further_rows = np.arange(len(rows), len(self._limit))
        self._ample = self._matrix @ feasible.ceiling + HEADROOM * feasible.ceiling.max()
        self._resolver = Resolver(self._matrix, feasible.ceiling)

    def solve(self, budget: Floats, choices: Choices, depth: int) -> Relaxed | None:
        """The optimum, with all ties settled by order; None if the lower bounds do not fit."""
        lower = choices.lower
        upper = choices.upper * (budget >= 0)
        taken = self._matrix @ lower
        room = self._limit - taken
        switched_off = self._further_rows[choices.stand_in[self._load] != self._sum]
        room[switched_off] = self._ample[switched_off]
        if (room < -NO_ROOM * taken).any():
            return None
        room[room <= NO_ROOM * taken] = 0.0
        above_lower = self._resolver.solve(budget, upper - lower, room)
        flow = np.where(above_lower.flow == upper - lower, upper, lower + above_lower.flow)
        priced = np.flatnonzero(above_lower.price > 0)
        prices = Prices(self._origin[priced], above_lower.price[priced], multipliers={})
        return Relaxed(flow, prices, route_price=self._rows_of_request @ above_lower.price)
