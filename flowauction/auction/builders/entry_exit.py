"""Entry and exit capacity: its load on an edge is the lesser of what can enter and can leave."""

import numpy as np
from scipy.sparse import csr_array

from flowauction.auction.inventory import Inventory
from flowauction.constraints.lesser_loads import LesserLoads


def constraints(inventory: Inventory) -> list[LesserLoads]:
    """Lesser loads whose first sums are of entry capacity, and whose second of exit capacity."""
    sums = inventory.entry_exit_sums
    if sums is None:
        return []
    entries, exits, entries_lead, exits_lead = zip(*sums.pairs, strict=True)
    requests_by_sum = [*entries, *exits]
    requests = [i for in_sum in requests_by_sum for i in in_sum]
    starts = np.cumsum([0, *map(len, requests_by_sum)])
    shape = len(requests_by_sum), len(inventory.demand)
    lesser_loads = LesserLoads(
        members=csr_array((np.ones(len(requests)), requests, starts), shape=shape),
        booked_lead=np.concatenate([entries_lead, exits_lead]),
        load_of_row=sums.number[inventory.contested],
    )
    return [lesser_loads]
