"""Capacities: sums of flows, each within a limit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array, hstack

from flowauction.base.arrays import Floats, Ints
from flowauction.base.numbers import show
from flowauction.constraints.constraint import Constraint, Fault, Kind, Solution
from flowauction.constraints.formulation import Draft
from flowauction.constraints.names import ListedNames, RowNames, StackedNames

if TYPE_CHECKING:
    from flowauction.constraints.feasible_set import FeasibleSet

BLOCK_ENTRIES = 2**21
"""A matrix with more entries is multiplied in blocks of this size, to save memory."""


class Capacities(Constraint):
    """Named rows, each of which holds a sum of flows within a limit.

    Requests that load the rows alike share a *route*, so that the matrix lists them only once.
    """

    def __init__(
        self,
        uses: csr_array,
        route: Ints,
        limit: Floats,
        names: RowNames,
        flow_per_unit: Floats | None = None,
    ) -> None:
        self.uses = uses
        """A matrix (routes × rows) of the load that a unit of flow on the route puts on the row.

        On a network its indices are the routes' own steps, so it must never be sorted in place.
        """
        self.route = route
        """Of each request."""
        self.limit = limit
        self.names = names
        self.flow_per_unit = np.ones(len(limit)) if flow_per_unit is None else flow_per_unit
        """For each row, the factor that turns the quantities that tables show into its load."""
        are_sums = (uses.data == 1).all() and (limit >= 0).all()
        self.kind = Kind.CAPACITIES if are_sums else Kind.INEQUALITIES

    @classmethod
    def from_rows(cls, rows: ArrayLike, limit: ArrayLike, names: Sequence[str]) -> Capacities:
        """The constraints `rows` @ flow ≤ `limit`. `rows` has a column for each request."""
        matrix = np.array(rows, dtype=float)
        limits = np.array(limit, dtype=float)
        if matrix.ndim != 2 or limits.shape != (len(matrix),) or len(names) != len(matrix):
            raise ValueError("give a list of rows, and a limit and a name for each of them")
        uses, route = np.unique(matrix.T, axis=0, return_inverse=True)
        return cls(csr_array(uses), route.ravel(), limits, ListedNames(names))

    @classmethod
    def stacked(cls, blocks: Sequence[Capacities]) -> Capacities:
        """The rows of several capacities as one, block after block."""
        if len(blocks) == 1:
            return blocks[0]
        routes_by_block = np.column_stack([block.route for block in blocks])
        distinct, route = np.unique(routes_by_block, axis=0, return_inverse=True)
        uses = hstack([block.uses[distinct[:, k]] for k, block in enumerate(blocks)], format="csr")
        return cls(
            uses=csr_array(uses),
            route=route.ravel(),
            limit=np.concatenate([block.limit for block in blocks]),
            names=StackedNames([block.names for block in blocks]),
            flow_per_unit=np.concatenate([block.flow_per_unit for block in blocks]),
        )

    @cached_property
    def downward_closed(self) -> bool:
        """Whether they still hold when any flow is lowered."""
        return bool((self.uses.data >= 0).all() and (self.limit >= 0).all())

    def matrix(self, rows: Ints) -> csr_array:
        """The coefficients of some rows, with a column for each request."""
        return csr_array(self.uses[:, rows][self.route].T.astype(np.float64))

    def only_on(self, rows: Ints) -> Capacities:
        """The same plain capacities, but with nothing loading any row but some rising `rows`."""
        kept = self.uses[:, rows]
        kept.sort_indices()
        new_route = same_rows(kept)
        _, first_of_each = np.unique(new_route, return_index=True)
        kept = kept[first_of_each]
        indices = rows.astype(kept.indices.dtype)[kept.indices]
        uses = csr_array((kept.data, indices, kept.indptr), shape=(kept.shape[0], len(self.limit)))
        return Capacities(uses, new_route[self.route], self.limit, self.names)

    def add_to(self, draft: Draft) -> None:
        """Add the rows that the draft needs."""
        rows = draft.capacities
        draft.capacity_rows = draft.add_rows(self.matrix(rows), self.limit[rows])

    def faults(self, feasible: FeasibleSet, flow: Floats) -> list[Fault]:
        """How far each row is over its limit, with the loads of all the constraints on it."""
        load = feasible.load(flow)

        def words(row: int) -> str:
            figures = f"flow {show(load[row])}, capacity {show(self.limit[row])}"
            return f"{self.names.title(row)} is over capacity ({figures})"

        return [Fault(feasible.excess(load), words)]

    def load(self, flow: Floats, row_count: int) -> Floats:
        """The sum of the flows on each row."""
        by_route = np.bincount(self.route, weights=flow, minlength=self.uses.shape[0])
        by_block = (block @ by_route[routes] for routes, block in self._transposed_blocks)
        return sum(by_block, np.zeros(row_count))

    def most_flow(self) -> Floats:
        """For each request, the least limit on its route; ∞ if it has none."""
        by_route = np.full(self.uses.shape[0], np.inf)
        for routes, block in self._blocks:
            limited = np.flatnonzero(np.diff(block.indptr))
            if limited.size:
                least = np.minimum.reduceat(self.limit[block.indices], block.indptr[limited])
                by_route[routes.start + limited] = least
        return by_route[self.route]

    def add_price(self, unit_price: Floats, solution: Solution) -> None:
        """Add the prices of the rows on each request's route."""
        by_route = np.concatenate([block @ solution.price for _, block in self._blocks])
        unit_price += by_route[self.route]

    @cached_property
    def _transposed_blocks(self) -> list[tuple[slice, csc_array]]:
        """The blocks as rows × routes, on the same arrays."""
        return [(routes, block.T) for routes, block in self._blocks]

    @cached_property
    def _blocks(self) -> list[tuple[slice, csr_array]]:
        """`uses` as floats, in ranges of routes. Large blocks share one array of ones.

        A network's entries are bytes, of which SciPy would make a float each, for every product.
        """
        uses = self.uses
        routes, rows = uses.shape
        if uses.nnz <= BLOCK_ENTRIES or self.kind is not Kind.CAPACITIES:
            return [(slice(0, routes), uses.copy().astype(np.float64))]
        first_routes = np.unique(uses.indptr.searchsorted(range(0, uses.nnz, BLOCK_ENTRIES)))
        ones = np.ones(BLOCK_ENTRIES + rows)
        blocks = []
        for first, stop in pairwise([*first_routes, routes]):
            starts = uses.indptr[first : stop + 1]
            block = csr_array((stop - first, rows))
            block.indptr = starts - starts[0]
            block.indices = uses.indices[starts[0] : starts[-1]]
            block.data = ones[: len(block.indices)]
            blocks.append((slice(first, stop), block))
        return blocks


def same_rows(matrix: csr_array) -> Ints:
    """A number for each row of a matrix, shared by the rows with the same sorted columns."""
    columns = matrix.indices.tobytes()
    bounds = (matrix.indptr * np.int64(matrix.indices.itemsize)).tolist()
    seen: dict[bytes, int] = {}
    numbers = [seen.setdefault(columns[start:stop], len(seen)) for start, stop in pairwise(bounds)]
    return np.array(numbers, dtype=np.int64)
