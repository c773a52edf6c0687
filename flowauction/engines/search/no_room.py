"""The proof that some choices leave no allocation."""

import numpy as np

from flowauction.constraints.certificate import Prices
from flowauction.constraints.constraint import Choices
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.search.ranking import Relaxation


def prices_that_show_no_room(
    feasible: FeasibleSet, relaxation: Relaxation, choices: Choices
) -> Prices:
    """Prices at which the least flows of some choices cost more than all the capacity is worth.

    They are those of carrying as much of the least flows as fits.
    """
    nothing = np.zeros(len(choices.lower))
    up_to_the_least = choices._replace(lower=nothing, upper=choices.lower)
    relaxed = relaxation.solve(np.ones(len(nothing)), up_to_the_least, depth=0)
    return relaxed.prices if relaxed else _on_a_row_that_bookings_break(feasible, choices)


def _on_a_row_that_bookings_break(feasible: FeasibleSet, choices: Choices) -> Prices:
    """A price of 1 on a row that the chosen sums of lesser loads break even if nothing is sold."""
    assert feasible.lesser_loads
    nothing = np.zeros(len(choices.lower))
    loads = feasible.lesser_loads.stood_in(choices.stand_in).booked
    rows = np.arange(len(feasible.limit))
    excess = feasible.lesser_loads.incidence(rows) @ loads - feasible.limit
    if excess.max(initial=0.0) > 0 or not feasible.convex:
        return Prices(rows=excess.argmax()[None], price=np.ones(1), multipliers={})
    key, _ = max(feasible.convex.tightest(np.append(nothing, loads)), key=lambda pair: pair[1])
    return Prices(rows=rows[:0], price=np.zeros(0), multipliers={key: 1.0})
