"""The cross-check of an outcome, which goes by its tables as they stand."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowauction.auction.accounts import check_accounts, check_parts, check_totals
from flowauction.auction.tables import column
from flowauction.auction.workings import Workings
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError, SolverError
from flowauction.constraints.certificate import Certificate
from flowauction.constraints.constraint import Solution
from flowauction.engines.choice import proving_search
from flowauction.mechanism.bids import Bids
from flowauction.verify.checks import Claim
from flowauction.verify.cross_check import Verification
from flowauction.verify.proof import Proof

if TYPE_CHECKING:
    from flowauction.auction.outcome import Outcome


def stated_prices(outcome: Outcome) -> Floats:
    """The price of each of the feasible set's rows per unit of flow, by an outcome's tables."""
    market = outcome.workings.market
    return outcome.workings.tables.row_prices(
        edges=outcome.edges,
        spans=outcome.spans if market.rows.usage else None,
        other_limits=outcome.other_limits if market.other_rows.size else None,
    )


def cross_check(outcome: Outcome, time_limit: float) -> Verification:
    """`Outcome.verify`, with so many seconds for the checks that take solves."""
    workings = outcome.workings
    market = workings.market
    setting = workings.setting
    bidders = outcome.bidders
    if tuple(bidders.index) != setting.names or len(outcome.edges) != len(market.edges):
        raise InputError("rows of the outcome were moved or removed. Sort or filter a copy.")
    bids = Bids.stated(setting, column(bidders, "bid"))
    flow = column(bidders, "share") * setting.feasible.demand
    budget = workings.rule.budgets(bids)[0]
    certificate = workings.certificate or _new_certificate(workings, bids, time_limit)
    claim = Claim(
        budget=budget,
        solution=Solution(flow, stated_prices(outcome), outcome.multipliers),
        surplus=setting.shares(column(bidders, "surplus")),
        payment=column(bidders, "payment"),
        proof=Proof(setting.feasible, certificate, budget, flow) if certificate else None,
    )
    accounts = check_accounts(
        market,
        claim,
        value=np.nan_to_num(workings.rule.values(bids)[0]),
        bidders=bidders,
        edges=outcome.edges,
        spans=outcome.spans if market.rows.usage else None,
    )
    checks = [accounts]
    if parts := workings.tables.payment_parts(flow, claim.payment):
        checks.append(check_parts(setting, bidders, parts))
    if workings.stored_totals:
        added_up = {key: getattr(outcome, key) for key in workings.stored_totals}
        if "shippers" in added_up:
            added_up["shippers"] = outcome.shippers.reset_index()
        checks.append(check_totals(workings.stored_totals, added_up))
    return workings.rule.verify(claim, checks, time_limit)


def _new_certificate(workings: Workings, bids: Bids, time_limit: float) -> Certificate | None:
    """A certificate for a result with discrete choices that has none, such as an old one.

    It is tested like any other. Where none can be made, the cross-check falls back on HiGHS.
    """
    feasible = workings.setting.feasible
    if not (feasible.discrete and feasible.downward_closed):
        return None
    try:
        return workings.rule.certificate(bids, proving_search(workings.setting, time_limit))
    except SolverError:
        return None
