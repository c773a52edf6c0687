"""The capacities of the edges and the limited nodes, in each span."""

import numpy as np
from scipy.sparse import csr_array

from flowauction.auction.inventory import Inventory
from flowauction.base import limits
from flowauction.base.arrays import Flags, Ints, ranges
from flowauction.constraints.capacities import Capacities
from flowauction.scenario.usage import Usage


def constraints(inventory: Inventory) -> list[Capacities]:
    """One block of capacities, with a row for each of `inventory.rows`."""
    rows = inventory.rows
    if rows.usage:
        uses, route = _uses_by_span(rows.usage, inventory.contested)
        limit = inventory.free[inventory.contested]
    else:
        uses = inventory.scenario.routes.uses
        route = inventory.scenario.routes.of_request
        limit = inventory.capacity[:, 0]
    return [Capacities(uses=uses, route=route, limit=limit, names=rows)]


def _uses_by_span(usage: Usage, has_row: Flags) -> tuple[csr_array, Ints]:
    """Products by rows, 1 where the product uses the row; and each request's product.

    A product is a route for a term. Rows go by edge and then by span, so those that a product uses
    on one edge are a range.
    """
    wanted = np.column_stack([usage.routes.of_request, usage.first, usage.stop])
    products, product_of_request = np.unique(wanted, axis=0, return_inverse=True)
    route, first_span, stop_span = products.T
    edges_with_rows = np.flatnonzero(has_row.any(axis=1))
    paths = usage.routes.uses[:, edges_with_rows][route]
    paths.sort_indices()

    # A step is one edge of one product's path.
    product_of_step = np.repeat(np.arange(len(products)), np.diff(paths.indptr))
    first_cell_of_step = edges_with_rows[paths.indices] * usage.shape[1]
    rows_before_cell = np.append(0, has_row.cumsum()).astype(np.int32)
    first_row = rows_before_cell[first_cell_of_step + first_span[product_of_step]]
    stop_row = rows_before_cell[first_cell_of_step + stop_span[product_of_step]]

    starts = np.append(0, np.cumsum(stop_row - first_row, dtype=np.int64))[paths.indptr]
    what = "uses of an edge in a span that can be overbooked"
    limits.check_size(int(starts[-1]), limits.USES, what)
    rows = ranges(first_row, stop_row)
    entries = np.ones(len(rows), dtype=np.int8), rows, starts.astype(np.int32)
    uses = csr_array(entries, shape=(len(products), int(rows_before_cell[-1])))
    return uses, product_of_request.ravel()
