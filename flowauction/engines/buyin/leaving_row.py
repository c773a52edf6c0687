"""Choosing the row that leaves the basis: by dual steepest edge, and last by the perturbation.

Each capacity is taken to be a hair wider, the last edge's by far the most. A flow that is exactly
at a bound is then on one side of it. This leads to the lowest price on the last edge, then on the
one before it, and so on, which makes the prices unique.
"""

import numpy as np

from flowauction.engines.buyin.basis import load_inverse_row
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.state import LOWER, NONE, UPPER, Basis, Scratch


@kernel
def choose_leaving_row(
    layout: Layout, basis: Basis, scratch: Scratch, margin: float, first_row: int
) -> tuple[int, float]:
    """A row whose flow is out of bounds and the side of that bound, or NONE at the optimum.

    A flow more than `margin` past a bound is certainly out. If there is none, those within `margin`
    of a bound are looked at closely, in turn from `first_row`.
    """
    count, worst_excess = _list_infeasible_rows(layout, basis, scratch, margin)
    row = _steepest_row(scratch, count)
    if row != NONE:
        return row, (LOWER if basis.flow[row] < 0 else UPPER)
    if worst_excess >= -margin:
        return _barely_infeasible_row(layout, basis, scratch, margin, first_row)
    return NONE, LOWER


@inlined
def _list_infeasible_rows(
    layout: Layout, basis: Basis, scratch: Scratch, margin: float
) -> tuple[int, float]:
    """List the rows more than `margin` out of bounds. Return their number and the worst excess."""
    flow = basis.flow
    rows = scratch.infeasible_rows
    infeasibility = scratch.infeasibility
    count = 0
    worst_excess = -np.inf
    for row in range(layout.edge_count):
        excess = max(-flow[row], flow[row] - layout.demand[basis.bidder[row]])
        rows[count] = row
        infeasibility[count] = excess
        count += excess > margin  # branch-free
        worst_excess = max(worst_excess, excess)
    return count, worst_excess


@inlined
def _steepest_row(scratch: Scratch, count: int) -> int:
    """The listed row that is furthest out for the length of its row of the inverse, or NONE."""
    best_row = NONE
    best_score = 0.0
    for k in range(count):
        row = scratch.infeasible_rows[k]
        excess = scratch.infeasibility[k]
        score = excess * excess / scratch.squared_norm[row]
        best_row += (row - best_row) * (score > best_score)  # branch-free: take `row` if better
        best_score = max(best_score, score)
    return best_row


@inlined
def _barely_infeasible_row(
    layout: Layout, basis: Basis, scratch: Scratch, margin: float, first_row: int
) -> tuple[int, float]:
    """The first row that is out by its own tolerance or by the perturbation, and its side.

    On the way, each flow that is within rounding of a bound is set to it.
    """
    row_count = layout.edge_count
    for k in range(first_row, first_row + row_count):
        row = k - row_count * (k >= row_count)  # branch-free: wrap around
        flow = basis.flow[row]
        demand = layout.demand[basis.bidder[row]]
        side = LOWER if flow < demand / 2 else UPPER
        excess = -flow if side == LOWER else flow - demand
        if excess >= -margin:
            row_size = load_inverse_row(basis, scratch, row)
            tolerance, perturbation = tolerance_and_perturbation(layout, scratch, row_size)
            if abs(excess) <= tolerance:
                basis.flow[row] = 0.0 if side == LOWER else demand
            if is_infeasible(excess, tolerance, side * perturbation):
                return row, side
    return NONE, LOWER


@kernel
def tolerance_and_perturbation(
    layout: Layout, scratch: Scratch, row_size: int
) -> tuple[float, float]:
    """The rounding error allowed in the loaded row's flow, and how the perturbation moves it.

    Only the sign of the second counts. It is the row's entry for the last edge that it has.
    """
    edges = scratch.row_edges
    entries = scratch.row_entries
    tolerance = 0.0
    last = 0
    for k in range(row_size):
        tolerance += abs(entries[k]) * layout.flow_tolerance[edges[k]]
        last += (k - last) * (edges[k] > edges[last])  # branch-free: take `k` if its edge is later
    return tolerance, entries[last]


@kernel
def is_infeasible(excess: float, tolerance: float, perturbation: float) -> bool:
    """Whether a flow that is `excess` past its bound counts as out of bounds.

    Within `tolerance` of the bound, it does if the `perturbation` is negative, which is outwards.
    """
    return excess > tolerance or (excess >= -tolerance and perturbation < 0)
