"""Numbers that lie too far apart for a solver in floating point to respect them all.

Buy-in alone copes with any sizes. Discrete choices, pressure and free routes need HiGHS, whose
tolerances are absolute.
"""

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.base.numbers import show
from flowauction.constraints.lesser_loads import NO_LOAD
from flowauction.mechanism.setting import Setting

WIDEST_RATIO = 1e9
"""Beyond this, the smaller numbers sink below HiGHS's tolerance."""


def check_quantities(setting: Setting) -> None:
    """Refuse a request that could be served so much that the discrete choices are lost in it."""
    feasible = setting.feasible
    if not feasible.discrete:
        return
    at_stake = list(feasible.ceiling[feasible.minimum > 0])
    if feasible.lesser_loads:
        has_load = feasible.lesser_loads.load_of(np.arange(len(feasible.limit))) != NO_LOAD
        at_stake.append(feasible.limit[has_load].max(initial=0.0))
    smallest = min((quantity for quantity in at_stake if quantity > 0), default=np.inf)
    largest = int(feasible.ceiling.argmax())
    if feasible.ceiling[largest] > WIDEST_RATIO * smallest:
        most = show(feasible.ceiling[largest], 2)
        raise InputError(
            f'request "{setting.names[largest]}" could be served {most}, while minimums or entry '
            f"and exit capacity turn on about {show(smallest, 2)}. No solver weighs such numbers "
            "together. Lower its demand, or limit its point in [capacity]."
        )


def check_budgets(setting: Setting, budget: Floats) -> None:
    """Refuse a bid beside which most of the others would all count as equal."""
    if setting.feasible.polytope or not setting.feasible.unit_coefficients:
        return
    positive = np.sort(budget[budget > 0])
    if not positive.size:
        return
    median = positive[len(positive) // 2]
    if positive[-1] > WIDEST_RATIO * median:
        raise InputError(
            f'request "{setting.names[int(budget.argmax())]}" bids over {WIDEST_RATIO:,.0f} times '
            "as much for a unit as most others, and no solver weighs such numbers together. Lower "
            "its bid. If it has to be served, make it a booking."
        )
