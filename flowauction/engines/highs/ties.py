"""The two tie rules, as ways to pick one point of some optima. Flows are in the model's unit."""

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.engines.highs.optima import SURELY_NONZERO, Optima
from flowauction.solvers.program import TOLERANCE

VISIBLE = 1e-4
"""HiGHS shares out a demand precisely if it is at least this part of the largest."""


def first_in_order(optima: Optima, depth: int, until: int | None = None) -> Floats:
    """The point with the largest first flow, then the largest second, and so on for `depth` flows.

    It stops early once the flow `until` is settled.
    """
    for i in np.flatnonzero(optima.free[:depth]).tolist():
        if until is not None and optima.lower[until] == optima.upper[until]:
            break
        if optima.lower[i] == optima.upper[i]:  # settled along with an earlier flow
            continue
        this_flow = optima.only(i)
        if optima.point()[i] < optima.given_upper[i]:
            optima.narrow(this_flow)
        optima.fix((this_flow > 0) & (optima.point() == optima.given_upper), optima.given_upper)
    return optima.point()


def pro_rata(optima: Optima, demand: Floats, until: int | None = None) -> Floats:
    """The point whose least share of `demand` is largest, then its next least, and so on.

    It stops early once the flow `until` is settled.
    """
    while True:
        unsettled = np.flatnonzero(optima.free[: len(demand)])
        if not unsettled.size or (until is not None and until not in unsettled):
            return optima.point()
        stuck = unsettled[_raise_least_share(optima, demand, unsettled.tolist())]
        optima.fix(np.isin(np.arange(len(optima.x)), stuck), optima.point())


def _raise_least_share(optima: Optima, demand: Floats, requests: list[int]) -> Flags:
    """Move to the point at which the least share of some requests is largest.

    Returns which of them cannot get more.
    """
    model = optima.model
    # The variable is the least share times this. Beside a vast demand the others are too small to
    # see, so they get a scale of their own once that is settled.
    scale = float(demand.max())
    if demand[requests].max() < VISIBLE * scale:
        scale = float(demand[requests].max())
    least_share = model.least_share(upper=scale)
    weights = demand[requests] / scale
    rows = np.array([model.share_row(i, w) for i, w in zip(requests, weights, strict=True)])

    model.program.set_limits(rows, np.zeros(len(rows)))
    x, duals, _ = optima.probe_all_variables(np.eye(1, least_share + 1, least_share)[0])
    model.program.set_limits(rows, np.full(len(rows), np.inf))
    optima.x = x[: len(optima.x)]

    if x[least_share] >= scale - optima.blur:  # everyone is fully served
        return np.ones(len(requests), dtype=bool)
    holding_it_down = duals[rows] * weights
    return np.asarray(holding_it_down >= SURELY_NONZERO * holding_it_down.max())


def could_get_more(optima: Optima, flow: Floats) -> Flags:
    """For each request, whether one of the optima gives it more than `flow` does."""
    requests = len(flow)
    could = optima.free[:requests] & (flow < optima.given_upper[:requests])
    for i in np.flatnonzero(could).tolist():
        could[i] = optima.probe(optima.only(i)).x[i] > flow[i] + TOLERANCE
    return could
