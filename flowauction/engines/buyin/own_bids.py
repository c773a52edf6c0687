"""What each request would get at each of its own bids, from one solve and two walks.

Each unit of a request's demand has a *threshold*: what the others would lose by giving it up. A
bid wins the units whose thresholds are below it. Widening the route from the optimum shows the
thresholds of the units that the request has, and narrowing it shows those of the rest.
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import SolverError
from flowauction.engines.buyin.clearing import UNSETTLED, Workspace
from flowauction.engines.buyin.jit import entry_point, inlined, kernel
from flowauction.engines.buyin.layout import Layout, route_of
from flowauction.engines.buyin.references import by_reference
from flowauction.engines.buyin.rounds import read_flows, solve
from flowauction.engines.buyin.state import Basis, Book, Scratch
from flowauction.engines.buyin.walks import (
    NARROW,
    STEP_LIMIT,
    WIDEN,
    Optimum,
    next_breakpoint,
    pivot_at_breakpoint,
    restore_optimum,
    route_price,
    save_optimum,
    set_horizon,
)
from flowauction.engines.results import OwnBidCurves

NEGLIGIBLE_PART = 1e-9
"""Less than this part of a request's demand is rounding."""
WHOLE_PART = 1 - 1e-6
"""This part of a demand is all of it, but for the negligible parts that walks pass over."""


class _Steps(NamedTuple):
    """The steps of the requests' curves: what each option for a budget adds to the one below it.

    The last three fields are sums over the profiles, by request and option. They have one more
    column, for what no option wins.
    """

    options: Floats
    """For each request, rising budgets."""
    floor: Floats
    """For each request, the least that a unit costs."""
    flow: Floats
    """The units for which an option is the first above their threshold."""
    whole_flow: Floats
    """The demand, at the first option that wins all of it."""
    whole_cost: Floats
    """That demand, times the threshold of its dearest unit or the floor."""


def own_bid_curves(layout: Layout, budgets: Floats, options: Floats, floor: Floats) -> OwnBidCurves:
    """Each request's means at each of its `options`, over the rows of `budgets` for the others."""
    requests, option_count = options.shape
    flow, whole_flow, whole_cost = np.zeros((3, requests, option_count + 1))
    # The copies are writable, and a read-only array would have the kernel compiled again.
    steps = _Steps(options.copy(), floor.copy(), flow, whole_flow, whole_cost)
    space = Workspace(layout)
    state = space.book, space.basis, space.scratch, space.optimum
    if not _walk_each(layout, *state, budgets.copy(), np.empty(requests), steps):
        raise SolverError(UNSETTLED)
    means = [sums[:, :-1].cumsum(axis=1) / len(budgets) for sums in (flow, whole_flow, whole_cost)]
    return OwnBidCurves(*means)


@entry_point
def _walk_each(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    profiles: Floats,
    flow: Floats,
    steps: _Steps,
) -> bool:
    """Add each row of budgets to the `steps`, and return whether all of them settled."""
    layout = by_reference(layout)
    book = by_reference(book)
    basis = by_reference(basis)
    scratch = by_reference(scratch)
    optimum = by_reference(optimum)
    steps = by_reference(steps)

    for profile in range(len(profiles)):
        for request in range(profiles.shape[1]):
            book.budget[request] = profiles[profile, request]
        if not solve(layout, book, basis, scratch):
            return False
        read_flows(layout, book, basis, flow)
        save_optimum(layout, book, basis, optimum)
        set_horizon(layout, scratch, optimum, np.inf)
        for queue in range(layout.queue_count):
            for place in range(layout.member_start[queue], layout.member_start[queue + 1]):
                request = layout.members[place]
                _add_request(layout, book, basis, scratch, optimum, steps, queue, request, flow)
    return True


@inlined
def _add_request(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    steps: _Steps,
    queue: int,
    request: int,
    flow: Floats,
) -> None:
    """Add the thresholds of all of one request's units, in the profile that is solved."""
    demand = layout.demand[request]
    units = 0.0
    highest = 0.0
    for direction in (WIDEN, NARROW):
        # At first the request itself takes up the change. With 3 of 10 units, it takes the first 7
        # that widening adds, and gives the first 3 that narrowing removes.
        start = demand - flow[request] if direction == WIDEN else flow[request]
        if start < demand:
            found, dearest = _walk(
                layout, book, basis, scratch, steps, queue, request, direction, start
            )
            restore_optimum(layout, book, basis, optimum)
            units += found
            highest = max(highest, dearest)
    if units >= demand * WHOLE_PART:
        option = _first_option_above(steps.options[request], highest)
        steps.whole_flow[request, option] += units
        steps.whole_cost[request, option] += units * max(highest, steps.floor[request])


@kernel
def _walk(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    steps: _Steps,
    queue: int,
    request: int,
    direction: float,
    start: float,
) -> tuple[float, float]:
    """Add the thresholds that a walk meets from `start` until it has gone the request's demand.

    Returns how many units it found, and the highest threshold among them.
    """
    route = route_of(layout, queue)
    demand = layout.demand[request]
    walked = 0.0
    found = 0.0
    highest = 0.0
    for _ in range(STEP_LIMIT):
        length, row, side = next_breakpoint(layout, basis, scratch, route, direction)
        units = min(walked + length, demand) - max(walked, start)
        if units > NEGLIGIBLE_PART * demand:
            threshold, _ = route_price(layout, book, route)
            steps.flow[request, _first_option_above(steps.options[request], threshold)] += units
            found += units
            highest = max(highest, threshold)
        walked += length
        if walked >= demand:
            break
        if not pivot_at_breakpoint(layout, book, basis, scratch, direction * length, row, side):
            break  # the route has no more to give
    return found, highest


@kernel
def _first_option_above(options: Floats, threshold: float) -> int:
    """The place of the first of some rising options that beats a threshold, or their number."""
    low = 0
    high = len(options)
    while low < high:
        middle = (low + high) // 2
        if options[middle] > threshold:
            high = middle
        else:
            low = middle + 1
    return low
