"""What can be seen of the tie rule in one result."""

import numpy as np

from flowauction.constraints.constraint import Fault
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Claim, tolerance_for, worst


def like_shares(setting: Setting, claim: Claim) -> Check:
    """Whether requests with one route, one budget and no minimum have equal shares, as pro rata."""
    feasible = setting.feasible
    route = feasible.capacities.route
    divisible = np.isfinite(claim.budget) & (feasible.demand > 0) & (feasible.minimum == 0)
    requests = np.flatnonzero(divisible)
    requests = requests[np.lexsort((claim.budget[requests], route[requests]))]
    ties_with_next = (np.diff(route[requests]) == 0) & (np.diff(claim.budget[requests]) == 0)
    gap_to_next = np.abs(np.diff(setting.shares(claim.solution.flow)[requests]))

    def words(k: int) -> str:
        first, second = (setting.names[i] for i in requests[k : k + 2])
        return f'requests "{first}" and "{second}" tie, but have different shares'

    return worst("pro rata", tolerance_for(feasible), [Fault(ties_with_next * gap_to_next, words)])
