"""How one request's flow depends on its own budget, found with few solves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, changed
from flowauction.base.tolerances import SOLVER_NOISE

ALL_IT_CAN_GET = 1 - 1e-7
"""With this part of the most that it could get alone, a request gains nothing by a higher bid."""
HIGHEST_BUDGET = 1e40
"""No budget is tried beyond this, which is above any that a bid can give."""


def flows_by_bisection(
    options: Floats, flow_at: Callable[[float], float], monotone: bool
) -> Floats:
    """The flow at each of some rising budgets.

    If it is `monotone`, the same flow at both ends of a range settles all that lie between.
    """
    budgets, place_of_option = np.unique(options, return_inverse=True)
    flows = np.zeros(len(budgets))
    last = len(budgets) - 1
    for end in {0, last}:
        flows[end] = flow_at(budgets[end])
    open_ranges = [(0, last)]
    while open_ranges:
        low, high = open_ranges.pop()
        if monotone and flows[low] == flows[high]:
            flows[low:high] = flows[low]
        elif high - low > 1:
            middle = (low + high) // 2
            flows[middle] = flow_at(budgets[middle])
            open_ranges += [(low, middle), (middle, high)]
    return flows[place_of_option]


class _Line(NamedTuple):
    """What one allocation is worth, as a function of one request's budget."""

    flow: float
    """That request's flow, which is the slope."""
    others_worth: float


def flow_breakpoints(
    optimum: Callable[[Floats], Floats], budget: Floats, i: int, floor: float
) -> Floats:
    """The `floor`, and the budgets above it at which request i's optimal flow changes.

    The optimum is the largest of some lines in that budget. So each change lies where two lines
    cross, and a solve at the crossing shows whether a third line lies between them.
    """
    others_budget = changed(budget, i, 0.0).clip(min=0)
    only_this_one = changed(np.where(budget < 0, -np.inf, 0.0), i, 1.0)
    most = optimum(only_this_one)[i]
    noise = SOLVER_NOISE * most

    def line_at(its_budget: float) -> _Line:
        flow = optimum(changed(budget, i, its_budget))
        return _Line(float(flow[i]), float(others_budget @ flow))

    top = 2 * max(floor, float(others_budget.max())) or 1.0
    steepest = line_at(top)
    while steepest.flow < most * ALL_IT_CAN_GET and top < HIGHEST_BUDGET:
        top *= 4
        steepest = line_at(top)

    breakpoints = [floor]
    neighbours = [(line_at(floor), steepest)]
    while neighbours:
        low, high = neighbours.pop()
        if high.flow - low.flow <= noise:
            continue
        crossing = max((low.others_worth - high.others_worth) / (high.flow - low.flow), floor)
        middle = line_at(crossing)
        if low.flow + noise < middle.flow < high.flow - noise:
            neighbours += [(low, middle), (middle, high)]
        else:
            breakpoints.append(crossing)
    return np.sort(breakpoints)
