"""Numbers that lie too far apart for a solver in floating point to respect them all.

Buy-in alone copes with any sizes. Discrete choices, pressure and free routes need HiGHS, whose
tolerances are absolute.
"""

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.base.numbers import show
from flowauction.mechanism.setting import Setting

WIDEST_RATIO = 1e9
"""Beyond this, the smaller numbers sink below HiGHS's tolerance."""


def check_quantities(setting: Setting) -> None:
    """Refuse a request that could be served so much that the discrete choices are lost in it."""
    problem = setting.problem
    if not problem.discrete:
        return
    at_stake = list(problem.ceiling[problem.least > 0])
    if problem.sides:
        at_stake.append(problem.capacity[problem.sides.of_row >= 0].max(initial=0.0))
    smallest = min((quantity for quantity in at_stake if quantity > 0), default=np.inf)
    largest = int(problem.ceiling.argmax())
    if problem.ceiling[largest] > WIDEST_RATIO * smallest:
        most = show(problem.ceiling[largest], 2)
        raise InputError(
            f'request "{setting.names[largest]}" could be served {most}, while minimums or entry '
            f"and exit capacity turn on about {show(smallest, 2)}. No solver weighs such numbers "
            "together. Lower its demand, or limit its point in [capacity]."
        )


def check_budgets(setting: Setting, budget: Floats) -> None:
    """Refuse a bid beside which most of the others would all count as equal."""
    if setting.problem.plain or not setting.problem.packing:
        return
    positive = np.sort(budget[budget > 0])
    if not positive.size:
        return
    largest, median = positive[-1], positive[len(positive) // 2]
    if largest > WIDEST_RATIO * median:
        raise InputError(
            f'request "{setting.names[int(budget.argmax())]}" bids over {WIDEST_RATIO:,.0f} times '
            "as much for a unit as most others, and no solver weighs such numbers together. Lower "
            "its bid. If it has to be served, make it a booking."
        )
