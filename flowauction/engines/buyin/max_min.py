"""The lexicographic max-min shares of the ties, by a parametric simplex method on a dense tableau.

A common least share rises from 0. Where it pushes a basic variable against a bound, a pivot makes
room. Where none can, the variables of that row can go no further and are fixed, and the others
rise on. Bland's rule stops cycling.
"""

from typing import NamedTuple

import numpy as np

from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.recompute import snap_to_fraction
from flowauction.engines.buyin.sharing import COLUMNS, ROWS, Sharing
from flowauction.engines.buyin.state import NONE, Basis

STEPS_PER_VARIABLE = 1000
"""More steps than this for each variable mean that rounding error has made them go in circles."""
SHARE_TOLERANCE = 1e-10
"""The most of a tie's demand that passes for rounding, so that a small tie is not drowned."""
RATE_TOLERANCE = 1e-11
"""A rate below this fraction of the terms that went into it is rounding."""


class Block(NamedTuple):
    """The size of the part of the tableau that is in use, and the rounding allowed in its flows."""

    row_count: int
    column_count: int
    flow_tolerance: float


@kernel
def load_block(
    layout: Layout, basis: Basis, sharing: Sharing, column_count: int, target: int
) -> None:
    """Keep of the tableau only the block that bears on the `target` queue's tie, or all if NONE."""
    row_count = _reach_from_target(layout, basis, sharing, column_count, target)
    sharing.block_size[ROWS] = row_count
    sharing.block_size[COLUMNS] = _pack_reached(basis, sharing, row_count, column_count)


@kernel
def raise_shares(layout: Layout, sharing: Sharing, target: int) -> bool:
    """Move `sharing.tie_flow` from any feasible flows to the max-min ones; return if that worked.

    Unless `target` is NONE, only the flow of that queue's tie is sure to be final.
    """
    flow_tolerance = 0.0
    for row in range(sharing.block_size[ROWS]):
        flow_tolerance += layout.flow_tolerance[sharing.basis_row[row]]
        sharing.is_fixed[sharing.row_queue[row]] = False
    for column in range(sharing.block_size[COLUMNS]):
        sharing.is_fixed[sharing.column_queue[column]] = False
    block = Block(sharing.block_size[ROWS], sharing.block_size[COLUMNS], flow_tolerance)

    share = 0.0
    for _ in range(STEPS_PER_VARIABLE * (block.row_count + block.column_count + 1)):
        any_free, step = _set_rates(sharing, block, share)
        if not any_free or (target != NONE and sharing.is_fixed[target]):
            return True
        step, row, must_rise = _blocking_row(sharing, block, share, step)
        reaches_one = row == NONE and step == 1.0 - share
        share = 1.0 if reaches_one else share + step
        _move_flows(sharing, block, share, step)
        if share >= 1.0:
            return True
        if row != NONE:
            _make_room(sharing, block, share, row, must_rise)
    return False


@kernel
def _reach_from_target(
    layout: Layout, basis: Basis, sharing: Sharing, column_count: int, target: int
) -> int:
    """Mark the columns and list the rows that nonzeros link to the `target` queue; count the rows.

    If `target` is NONE, every column is marked.
    """
    tableau = sharing.tableau
    row_reached = sharing.row_reached
    column_reached = sharing.column_reached
    row_count = 0
    for row in range(layout.edge_count):
        is_target = basis.queue[row] == target
        row_reached[row] = is_target
        sharing.basis_row[row_count] = row
        row_count += is_target  # branch-free
    for column in range(column_count):
        column_reached[column] = False

    growing = True
    while growing:
        growing = False
        for column in range(column_count):
            if column_reached[column]:
                continue
            is_linked = target == NONE or sharing.column_queue[column] == target
            if not is_linked:
                for k in range(row_count):
                    is_linked |= tableau[column, sharing.basis_row[k]] != 0.0
            if not is_linked:
                continue
            column_reached[column] = True
            growing = True
            for row in range(layout.edge_count):
                if tableau[column, row] != 0.0 and not row_reached[row]:
                    row_reached[row] = True
                    sharing.basis_row[row_count] = row
                    row_count += 1
    return row_count


@inlined
def _pack_reached(basis: Basis, sharing: Sharing, row_count: int, column_count: int) -> int:
    """Move the listed rows and marked columns to the tableau's corner, and count those columns."""
    tableau = sharing.tableau
    entries = sharing.rate  # borrowed, as a column may be packed onto itself
    packed_count = 0
    for column in range(column_count):
        if sharing.column_reached[column]:
            for row in range(row_count):
                entries[row] = tableau[column, sharing.basis_row[row]]
            for row in range(row_count):
                tableau[packed_count, row] = entries[row]
            sharing.column_queue[packed_count] = sharing.column_queue[column]
            packed_count += 1
    for row in range(row_count):
        sharing.row_queue[row] = basis.queue[sharing.basis_row[row]]
    return packed_count


@kernel
def _least_flow(demand: float, share: float) -> float:
    """The lower bound of a tie at a common share. A slack has no share, and its bound stays 0."""
    return share * demand if demand < np.inf else 0.0


@kernel
def _room(sharing: Sharing, block: Block, queue: int, share: float) -> tuple[float, float]:
    """How far a tie's flow can fall, and how far it can rise. What is only rounding counts as 0."""
    demand = sharing.tie_demand[queue]
    flow = sharing.tie_flow[queue]
    tolerance = min(block.flow_tolerance, SHARE_TOLERANCE * demand)
    below = flow - _least_flow(demand, share)
    below *= below > tolerance  # branch-free
    above = demand - flow
    return below, (above if above > tolerance else 0.0)


@inlined
def _set_rates(sharing: Sharing, block: Block, share: float) -> tuple[bool, float]:
    """Work out how the rows follow as the nonbasic ties at the common share rise with it.

    Returns whether any column is not yet fixed, and how far the share can rise until it reaches 1
    or another nonbasic tie.
    """
    tableau = sharing.tableau
    rate = sharing.rate
    rate_magnitude = sharing.rate_magnitude
    for row in range(block.row_count):
        rate[row] = 0.0
        rate_magnitude[row] = 0.0
    any_free = False
    step = 1.0 - share
    for column in range(block.column_count):
        queue = sharing.column_queue[column]
        if sharing.is_fixed[queue]:
            continue
        any_free = True
        demand = sharing.tie_demand[queue]
        if demand == np.inf:
            continue
        below, _ = _room(sharing, block, queue, share)
        if below != 0.0:
            step = min(step, below / demand)
            continue
        for row in range(block.row_count):
            rate[row] -= demand * tableau[column, row]
            rate_magnitude[row] += demand * abs(tableau[column, row])
    return any_free, step


@inlined
def _blocking_row(
    sharing: Sharing, block: Block, share: float, step: float
) -> tuple[float, int, bool]:
    """The ratio test: shorten a `step` of the share to where a row first meets a bound.

    Returns the step, that row or NONE, and whether the bound is the row's lower one.
    """
    blocking_row = NONE
    at_lower = False
    for row in range(block.row_count):
        queue = sharing.row_queue[row]
        if sharing.is_fixed[queue]:
            continue
        rate = sharing.rate[row]
        bound_rate = _least_flow(sharing.tie_demand[queue], 1.0)
        tolerance = RATE_TOLERANCE * (sharing.rate_magnitude[row] + bound_rate)
        below, above = _room(sharing, block, queue, share)
        for room, speed, is_lower in ((below, bound_rate - rate, True), (above, rate, False)):
            if speed > tolerance:
                ratio = room / speed
                is_level = ratio == step and blocking_row != NONE
                if ratio < step or (is_level and queue < sharing.row_queue[blocking_row]):
                    step = ratio
                    blocking_row = row
                    at_lower = is_lower
    return step, blocking_row, at_lower


@inlined
def _move_flows(sharing: Sharing, block: Block, share: float, step: float) -> None:
    """Update the ties' flows after the common share has risen by `step` to `share`."""
    flow = sharing.tie_flow
    demand = sharing.tie_demand
    rate = sharing.rate
    for row in range(block.row_count):
        moves = abs(rate[row]) > RATE_TOLERANCE * sharing.rate_magnitude[row]
        flow[sharing.row_queue[row]] += step * rate[row] * moves  # branch-free
    for column in range(block.column_count):
        queue = sharing.column_queue[column]
        if not sharing.is_fixed[queue] and demand[queue] < np.inf:
            flow[queue] = max(flow[queue], share * demand[queue])


@kernel
def _make_room(sharing: Sharing, block: Block, share: float, row: int, must_rise: bool) -> None:
    """Pivot so that a row at its bound can rise, or fall. Failing that, fix its variables."""
    leaving = sharing.row_queue[row]
    demand = sharing.tie_demand[leaving]
    sharing.tie_flow[leaving] = _least_flow(demand, share) if must_rise else demand
    entering = _entering_column(sharing, block, share, row, must_rise)
    if entering != NONE:
        _pivot(sharing, block, row, entering)
        return
    sharing.is_fixed[leaving] = True
    for column in range(block.column_count):
        sharing.is_fixed[sharing.column_queue[column]] |= sharing.tableau[column, row] != 0.0


@inlined
def _entering_column(
    sharing: Sharing, block: Block, share: float, row: int, must_rise: bool
) -> int:
    """The column of the first queue that has room to move a row the way it must go, or NONE."""
    tableau = sharing.tableau
    entering = NONE
    for column in range(block.column_count):
        queue = sharing.column_queue[column]
        if tableau[column, row] != 0.0 and not sharing.is_fixed[queue]:
            below, above = _room(sharing, block, queue, share)
            has_to_fall = (tableau[column, row] > 0) == must_rise
            room = below if has_to_fall else above
            if room != 0.0 and (entering == NONE or queue < sharing.column_queue[entering]):
                entering = column
    return entering


@inlined
def _pivot(sharing: Sharing, block: Block, pivot_row: int, entering: int) -> None:
    """Exchange the queues of a row and a column of the tableau."""
    tableau = sharing.tableau
    pivot_entry = tableau[entering, pivot_row]
    changing_rows = sharing.changing_rows
    count = 0
    for row in range(block.row_count):
        changing_rows[count] = row
        count += tableau[entering, row] != 0.0  # branch-free
    for column in range(block.column_count):
        if column != entering and tableau[column, pivot_row] != 0.0:
            factor = tableau[column, pivot_row] / pivot_entry
            for k in range(count):
                row = changing_rows[k]
                entry = tableau[column, row] - factor * tableau[entering, row]
                tableau[column, row] = snap_to_fraction(entry)
            tableau[column, pivot_row] = factor
    for row in range(block.row_count):
        tableau[entering, row] /= -pivot_entry
    tableau[entering, pivot_row] = 1 / pivot_entry
    leaving = sharing.row_queue[pivot_row]
    sharing.row_queue[pivot_row] = sharing.column_queue[entering]
    sharing.column_queue[entering] = leaving
