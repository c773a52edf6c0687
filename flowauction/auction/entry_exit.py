"""Entry and exit capacity as lesser loads, and what a sale of it comes to."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.mechanism.sides import Sides
from flowauction.network.routes import ENTRY, EXIT
from flowauction.scenario.usage import Usage

HELD = ("entries", "exits")
"""The names of a lesser load's two sums."""


def lesser_loads(
    usage: Usage, demand: Floats, wanted: Flags, rows: Flags
) -> tuple[Sides | None, Ints]:
    """One for each `wanted` edge and span that entry-exit capacity can add to, and which that is.

    Those with the same sums share one. `rows` are the edges and spans that are capacities.
    """
    routes, number = usage.routes, np.full(usage.shape, -1)
    reach, side = routes.reach[routes.of_request].T.tocsr(), routes.side[routes.of_request]
    found: dict[tuple[tuple[int, ...], tuple[int, ...], float, float], int] = {}
    for edge, span in np.argwhere(wanted & (usage.sums(demand).min(axis=0) > 0)).tolist():
        own = np.sort(reach.indices[reach.indptr[edge] : reach.indptr[edge + 1]])
        own = own[(usage.first[own] <= span) & (span < usage.stop[own]) & (demand[own] > 0)]
        entries, exits = (tuple(own[side[own] == kind].tolist()) for kind in (ENTRY, EXIT))
        first, second = usage.ahead[:, edge, span].tolist()
        number[edge, span] = found.setdefault((entries, exits, first, second), len(found))
    if not found:
        return None, number
    entering, leaving, *ahead = zip(*found, strict=True)
    sums = [*entering, *leaving]
    indices, starts = [i for own in sums for i in own], np.cumsum([0, *map(len, sums)])
    members = csr_array((np.ones(len(indices)), indices, starts), shape=(len(sums), len(demand)))
    return Sides(members, np.concatenate(ahead), number[rows]), number


def point_table(usage: Usage, demand: Floats, allocated: Floats) -> pd.DataFrame:
    """Entry and exit capacity by point; with dates, on the days when most of it is sold."""
    routes, rows = usage.routes, []
    wanted, side = routes.wanted, routes.side[routes.of_request]
    for kind, name, nodes in ((ENTRY, "entry", wanted.sources), (EXIT, "exit", wanted.sinks)):
        at = pd.Series(nodes[: len(side)], dtype=str)[side == kind]
        for node, own in at.groupby(at).groups.items():
            spans = np.arange(usage.shape[1])
            active = (usage.first[own, None] <= spans) & (spans < usage.stop[own, None])
            asked, sold = demand[own] @ active, allocated[own] @ active
            span = np.lexsort((asked, sold))[-1]
            rows.append((node, name, asked[span], sold[span]))
    return pd.DataFrame(rows, columns=["point", "kind", "demand", "allocated"]).astype(
        {"demand": float, "allocated": float}
    )
