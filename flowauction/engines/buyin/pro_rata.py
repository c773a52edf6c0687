"""Sharing ties pro rata, by a parametric simplex method among the optimal allocations.

The bidders of a queue whose budget equals its price form a *tie*, and get equal shares. Only ties,
and slacks without a price, can change within the optimum. A common least share rises from 0. Where
it pushes a basic variable against a bound, a pivot makes room. Where none can, the variables of
that row can go no further and are closed, and the others rise on. Bland's rule stops cycling.
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.buyin.basis import snapped, tableau_column
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import NONE, PRICE_TOLERANCE, Basis, Book, Layout, Scratch

MOST_ENTRIES = 2**28


class Sharing(NamedTuple):
    """Room for the tableau. It is empty where ties go by order."""

    pro_rata: bool
    asked: Floats
    """Each bidder's demand before trimming."""
    first: Ints
    stop: Ints
    weight: Floats
    value: Floats
    closed: Ints
    """Per queue: its tie's places in the book, its demand, its flow, and whether that is final."""
    basic: Ints
    """The queue in each row."""
    rows: Ints
    nonbasic: Ints
    reached: Ints
    """Per row, and then per column."""
    table: Floats
    """`table[j, r]` is what row r loses as `nonbasic[j]` gains a unit."""
    rate: Floats
    size: Floats
    tied_level: Ints
    tied_flow: Floats
    """Per request, the lower bid at which it last tied during a walk, and its flow there."""


def new_sharing(layout: Layout, demand: Floats | None) -> Sharing:
    asked = np.zeros(0) if demand is None else np.append(demand, layout.demand[len(demand) :])
    edges = layout.edge_count * (demand is not None)
    queues = layout.queue_count * (demand is not None) + edges
    whole, real = np.zeros((5, queues), dtype=np.int64), np.zeros((4, queues))
    return Sharing(
        demand is not None,
        asked,
        whole[0],
        whole[1],
        real[0],
        real[1],
        np.zeros(queues, dtype=np.uint8),
        whole[2],
        whole[3],
        whole[4],
        np.zeros(edges + queues, dtype=np.uint8),
        np.empty((min(queues, MOST_ENTRIES // max(edges, 1)), edges)),
        real[2],
        real[3],
        np.zeros(len(asked), dtype=np.int64),
        np.zeros(len(asked)),
    )


@kernel
def share_ties(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, sharing: Sharing, flow: Floats
) -> bool:
    """Turn the flows of an optimum into those of pro rata. False if that could not be done."""
    columns = 0
    for q in range(layout.queue_count + layout.edge_count):
        _find_tie(layout, book, basis, sharing, q, book.price[q], book.price_tolerance[q])
        columns = _enlist(layout, basis, scratch, sharing, q, columns)
    if not _raise_shares(layout, basis, sharing, columns, NONE):
        return False
    for q in range(layout.queue_count):
        for k in range(sharing.first[q], sharing.stop[q]):
            flow[book.order[k]] = _part(sharing, q, book.order[k])
    return True


@kernel
def flow_in_tie(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    sharing: Sharing,
    near: Ints,
    queue: int,
    price: tuple[float, float],
    bidder: int,
    held: float,
) -> float:
    """What a winner that has `held` left in a walk would get, were its budget the price. Or NaN."""
    _find_tie(layout, book, basis, sharing, queue, price[0], price[1])
    sharing.weight[queue] += sharing.asked[bidder]
    sharing.value[queue] += held
    columns = _enlist(layout, basis, scratch, sharing, queue, 0)
    for k in range(layout.queue_count + layout.edge_count):
        q = near[k]
        if q == NONE:
            break
        if q != queue:
            _find_tie(layout, book, basis, sharing, q, book.price[q], book.price_tolerance[q])
            columns = _enlist(layout, basis, scratch, sharing, q, columns)
    if not _raise_shares(layout, basis, sharing, columns, queue):
        return np.nan
    return _part(sharing, queue, bidder)


@kernel
def _find_tie(
    layout: Layout, book: Book, basis: Basis, sharing: Sharing, q: int, price: float, blur: float
) -> None:
    row, weight, value = basis.row[q], 0.0, 0.0
    first = stop = book.cut[q]
    if row != NONE:
        price, value = book.budget[basis.bidder[row]], basis.flow[row]
    blur += PRICE_TOLERANCE * abs(price)
    while first > layout.member_start[q] and book.budget[book.order[first - 1]] <= price + blur:
        first -= 1
        weight += sharing.asked[book.order[first]]
        value += layout.demand[book.order[first]]
    while stop < book.end[q] and book.budget[book.order[stop]] >= price - blur:
        weight += sharing.asked[book.order[stop]]
        stop += 1
    sharing.first[q], sharing.stop[q], sharing.closed[q] = first, stop, False
    sharing.weight[q], sharing.value[q] = weight, value


@kernel
def _enlist(
    layout: Layout, basis: Basis, scratch: Scratch, sharing: Sharing, q: int, columns: int
) -> int:
    """Give a nonbasic tie a column. Returns their number, which is past the room if it ran out."""
    if basis.row[q] != NONE or sharing.weight[q] == 0.0:
        return columns
    if columns < len(sharing.table):
        sharing.nonbasic[columns] = q
        tableau_column(layout, basis, scratch, q)
        for r in range(layout.edge_count):
            sharing.table[columns, r] = scratch.column[r]
    return columns + 1


@kernel
def _part(sharing: Sharing, q: int, bidder: int) -> float:
    asked: float = sharing.asked[bidder]
    if sharing.value[q] >= sharing.weight[q] * (1 - 1e-13):
        return asked
    return max(sharing.value[q], 0.0) * (asked / sharing.weight[q])  # type: ignore[no-any-return]


@kernel
def _connect(
    layout: Layout, basis: Basis, sharing: Sharing, columns: int, target: int
) -> tuple[int, int]:
    """Keep the rows and columns that bear on the `target` queue, or on any, and count them."""
    edges, table, reached = layout.edge_count, sharing.table, sharing.reached
    rows = 0
    for r in range(edges):
        reached[r] = basis.queue[r] == target
        sharing.rows[rows] = r
        rows += reached[r]
    for j in range(columns):
        reached[edges + j] = False
    growing = True
    while growing:
        growing = False
        for j in range(columns):
            joined = target == NONE or sharing.nonbasic[j] == target
            for k in range(0 if joined or reached[edges + j] else rows):
                joined |= table[j, sharing.rows[k]] != 0.0
            if joined and not reached[edges + j]:
                reached[edges + j] = growing = True
                for r in range(edges):
                    if table[j, r] != 0.0 and not reached[r]:
                        reached[r], sharing.rows[rows] = True, r
                        rows += 1
    kept = 0
    for j in range(columns):
        if reached[edges + j]:
            for k in range(rows):
                sharing.rate[k] = table[j, sharing.rows[k]]
            for k in range(rows):
                table[kept, k] = sharing.rate[k]
            sharing.nonbasic[kept] = sharing.nonbasic[j]
            kept += 1
    for k in range(rows):
        sharing.basic[k] = basis.queue[sharing.rows[k]]
    return rows, kept


@kernel
def _gaps(sharing: Sharing, q: int, level: float, tolerance: float) -> tuple[float, float]:
    """How far a variable can fall and rise; 0 for what is only rounding."""
    weight, value = sharing.weight[q], sharing.value[q]
    below, above = value - (level * weight if weight < np.inf else 0.0), weight - value
    tolerance = min(tolerance, 1e-10 * weight)
    return below * (below > tolerance), above if above > tolerance else 0.0


@kernel
def _raise_shares(
    layout: Layout, basis: Basis, sharing: Sharing, columns: int, target: int
) -> bool:
    if columns > len(sharing.table):
        return False
    rows, columns = _connect(layout, basis, sharing, columns, target)
    table, weight, value, rate = sharing.table, sharing.weight, sharing.value, sharing.rate
    level, tolerance = 0.0, 0.0
    for k in range(rows):
        tolerance += layout.flow_tolerance[sharing.rows[k]]
    for _ in range(1000 * (rows + columns + 1)):
        # The nonbasic ties at the least share rise with it, and the rows follow.
        step, row, up, moving = 1.0 - level, NONE, False, False
        for r in range(rows):
            rate[r], sharing.size[r] = 0.0, 0.0
        for j in range(columns):
            q = sharing.nonbasic[j]
            moving |= not sharing.closed[q]
            if not sharing.closed[q] and weight[q] < np.inf:
                below = _gaps(sharing, q, level, tolerance)[0]
                step = min(step, below / weight[q]) if below else step
                for r in range(0 if below else rows):
                    rate[r] -= weight[q] * table[j, r]
                    sharing.size[r] += weight[q] * abs(table[j, r])
        if not moving or (target != NONE and sharing.closed[target]):
            return True
        for r in range(rows):
            q = sharing.basic[r]
            if sharing.closed[q]:
                continue
            own = weight[q] if weight[q] < np.inf else 0.0
            below, above = _gaps(sharing, q, level, tolerance)
            blur = 1e-11 * (sharing.size[r] + own)
            for gap, speed, rises in ((below, own - rate[r], True), (above, rate[r], False)):
                if speed > blur:
                    room = gap / speed
                    if room < step or (room == step and row != NONE and q < sharing.basic[row]):
                        step, row, up = room, r, rises

        level = 1.0 if row == NONE and step == 1.0 - level else level + step
        for r in range(rows):
            value[sharing.basic[r]] += step * rate[r] * (abs(rate[r]) > 1e-11 * sharing.size[r])
        for j in range(columns):
            q = sharing.nonbasic[j]
            if not sharing.closed[q] and weight[q] < np.inf:
                value[q] = max(value[q], level * weight[q])
        if level >= 1.0:
            return True
        if row != NONE:
            _make_room(sharing, rows, columns, row, up, level, tolerance)
    return False


@kernel
def _make_room(
    sharing: Sharing, rows: int, columns: int, row: int, up: bool, level: float, tolerance: float
) -> None:
    """Pivot so that a row at its bound can go `up`, or down. Failing that, close its variables."""
    table, entering, leaving = sharing.table, NONE, sharing.basic[row]
    weight = sharing.weight[leaving]
    sharing.value[leaving] = (level * weight if weight < np.inf else 0.0) if up else weight
    for j in range(columns):
        q = sharing.nonbasic[j]
        if table[j, row] != 0.0 and not sharing.closed[q]:
            below, above = _gaps(sharing, q, level, tolerance)
            helps = below if (table[j, row] > 0) == up else above
            if helps and (entering == NONE or q < sharing.nonbasic[entering]):
                entering = j
    if entering == NONE:
        sharing.closed[leaving] = True
        for j in range(columns):
            sharing.closed[sharing.nonbasic[j]] |= table[j, row] != 0.0
        return
    pivot = table[entering, row]
    for j in range(columns):
        factor = table[j, row] / pivot
        if j != entering and factor != 0.0:
            for r in range(rows):
                table[j, r] = snapped(table[j, r] - factor * table[entering, r])
            table[j, row] = factor
    for r in range(rows):
        table[entering, r] /= -pivot
    table[entering, row] = 1 / pivot
    sharing.basic[row], sharing.nonbasic[entering] = sharing.nonbasic[entering], leaving
