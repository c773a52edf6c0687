"""Sharing ties pro rata: finding the ties at an optimum, and dividing their flows.

The bidders of a queue whose budget equals its price form a *tie*, and get equal shares. Only ties,
and slacks without a price, can change within the optimum. `max_min.py` finds their flows.
"""

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.buyin.basis import load_tableau_column
from flowauction.engines.buyin.dormant_rows import load_dormant_column
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout, route_of
from flowauction.engines.buyin.max_min import load_block, raise_shares
from flowauction.engines.buyin.sharing import COLUMNS, ROWS, Sharing
from flowauction.engines.buyin.state import HAS_DORMANT_ROWS, NONE, Basis, Book, Scratch
from flowauction.engines.buyin.tolerances import FLOW_TOLERANCE, PRICE_TOLERANCE
from flowauction.engines.buyin.walks import Optimum, price_drift


@kernel
def share_ties(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, sharing: Sharing, flow: Floats
) -> bool:
    """Turn the requests' `flow` at an optimum into that of pro rata. Return whether that worked."""
    column_count = 0
    for queue in range(layout.queue_count + layout.edge_count):
        price = book.price[queue]
        _find_tie(layout, book, basis, sharing, queue, price, book.price_tolerance[queue])
        column_count = _add_column(layout, basis, scratch, sharing, queue, column_count)
    if column_count > len(sharing.tableau):
        return False
    load_block(layout, basis, sharing, column_count, NONE)
    sharing.block_queue[0] = NONE
    if not raise_shares(layout, sharing, NONE):
        return False
    for queue in range(layout.queue_count + layout.edge_count):
        sharing.shared_demand[queue] = sharing.tie_demand[queue]
        sharing.shared_flow[queue] = sharing.tie_flow[queue]
    for queue in range(layout.queue_count):
        for place in range(sharing.tie_start[queue], sharing.tie_stop[queue]):
            request = book.order[place]
            flow[request] = _part_of_tie(sharing, queue, request)
    return True


@kernel
def flow_in_tie(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    sharing: Sharing,
    queue: int,
    price: float,
    price_tolerance: float,
    request: int,
    flow_left: float,
) -> float:
    """The flow that a winner would get if its budget were its queue's price, or NaN on failure.

    It is asked during a walk, in which the winner has handed back all but `flow_left`.
    """
    # While no price has moved, the ties are the auction's own. Its shares are then a feasible
    # start that is few pivots from the end, and one tableau serves all of a queue's winners.
    has_own_prices = price_drift(layout, book, optimum) <= price_tolerance
    if not (has_own_prices and sharing.block_queue[0] == queue):
        sharing.block_queue[0] = NONE
        _find_tie(layout, book, basis, sharing, queue, price, price_tolerance)
        sharing.tie_demand[queue] += sharing.full_demand[request]
        sharing.tie_flow[queue] += flow_left
        column_count = _add_column(layout, basis, scratch, sharing, queue, 0)
        for k in range(optimum.near_count[0]):
            other = optimum.near_queues[k]
            if other != queue:
                other_tolerance = book.price_tolerance[other]
                _find_tie(layout, book, basis, sharing, other, book.price[other], other_tolerance)
                column_count = _add_column(layout, basis, scratch, sharing, other, column_count)
        if column_count > len(sharing.tableau):
            return np.nan
        load_block(layout, basis, sharing, column_count, queue)
    if has_own_prices:
        sharing.block_queue[0] = queue
        _start_from_own_shares(layout, sharing, queue, request)
    if not raise_shares(layout, sharing, queue):
        return np.nan
    return _part_of_tie(sharing, queue, request)


@inlined
def _start_from_own_shares(layout: Layout, sharing: Sharing, queue: int, request: int) -> None:
    """Give the block's ties their flows in the auction, and add a winner to its queue's tie."""
    for row in range(sharing.block_size[ROWS]):
        basic = sharing.row_queue[row]
        sharing.tie_flow[basic] = sharing.shared_flow[basic]
    for column in range(sharing.block_size[COLUMNS]):
        nonbasic = sharing.column_queue[column]
        sharing.tie_flow[nonbasic] = sharing.shared_flow[nonbasic]
    sharing.tie_demand[queue] = sharing.shared_demand[queue] + sharing.full_demand[request]
    sharing.tie_flow[queue] = sharing.shared_flow[queue] + layout.demand[request]


@kernel
def _find_tie(
    layout: Layout,
    book: Book,
    basis: Basis,
    sharing: Sharing,
    queue: int,
    price: float,
    price_tolerance: float,
) -> None:
    """Note the places, demand and flow of the bidders in a queue whose budget equals its price."""
    demand = 0.0
    flow = 0.0
    row = basis.row[queue]
    if row != NONE:
        price = book.budget[basis.bidder[row]]  # the same, but without rounding
        flow = basis.flow[row]
    tolerance = price_tolerance + PRICE_TOLERANCE * abs(price)
    highest = price + tolerance
    lowest = price - tolerance

    start = book.cut[queue]
    while start > layout.member_start[queue] and book.budget[book.order[start - 1]] <= highest:
        start -= 1
        demand += sharing.full_demand[book.order[start]]
        flow += layout.demand[book.order[start]]
    stop = book.cut[queue]
    while stop < book.end[queue] and book.budget[book.order[stop]] >= lowest:
        demand += sharing.full_demand[book.order[stop]]
        stop += 1

    sharing.tie_start[queue] = start
    sharing.tie_stop[queue] = stop
    sharing.tie_demand[queue] = demand
    sharing.tie_flow[queue] = flow


@kernel
def _add_column(
    layout: Layout, basis: Basis, scratch: Scratch, sharing: Sharing, queue: int, column_count: int
) -> int:
    """Give a queue a column of the tableau if it is nonbasic and has a tie. Return the new count.

    The count goes on when the tableau is full, which the caller has to test.
    """
    if basis.row[queue] != NONE or sharing.tie_demand[queue] == 0.0:
        return column_count
    if column_count < len(sharing.tableau):
        sharing.column_queue[column_count] = queue
        load_tableau_column(layout, basis, scratch, queue)
        for row in range(layout.edge_count):
            sharing.tableau[column_count, row] = scratch.column[row]
        if basis.counters[HAS_DORMANT_ROWS]:
            load_dormant_column(layout, basis, scratch, route_of(layout, queue))
            for row in range(layout.edge_count):
                sharing.tableau[column_count, row] += scratch.dormant_column[row]
    return column_count + 1


@kernel
def _part_of_tie(sharing: Sharing, queue: int, request: int) -> float:
    """A request's part of the flow of its queue's tie, in proportion to its demand."""
    demand: float = sharing.full_demand[request]
    tie_demand: float = sharing.tie_demand[queue]
    tie_flow: float = sharing.tie_flow[queue]
    if tie_flow >= tie_demand * (1 - FLOW_TOLERANCE):
        return demand
    return max(tie_flow, 0.0) * (demand / tie_demand)
