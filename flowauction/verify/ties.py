"""What can be seen of the tie rule in one result."""

import numpy as np

from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, tolerance_for, worst
from flowauction.verify.kkt import Claim


def like_shares(setting: Setting, claim: Claim) -> Check:
    """Pro rata gives equal shares to requests with one route and one budget."""
    problem, share = setting.problem, setting.shares(claim.solution.flow)
    own = np.flatnonzero(np.isfinite(claim.budget) & (problem.demand > 0) & (problem.least == 0))
    own = own[np.lexsort((claim.budget[own], problem.route[own]))]
    alike = (np.diff(problem.route[own]) == 0) & (np.diff(claim.budget[own]) == 0)

    def words(k: int) -> str:
        first, second = (setting.names[i] for i in own[k : k + 2])
        return f'requests "{first}" and "{second}" tie, but have different shares'

    off = alike * np.abs(np.diff(share[own]))
    return worst("pro rata", tolerance_for(problem), [(off, words)])
