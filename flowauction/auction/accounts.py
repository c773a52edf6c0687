"""Whether an outcome's tables add up."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from flowauction.auction.market import Market
from flowauction.auction.sale import Sale, sale_of
from flowauction.auction.spans import places_of
from flowauction.auction.tables import column
from flowauction.base.arrays import Floats, relative
from flowauction.base.numbers import show
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Fault
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Claim, fault_of, tolerance_for, worst


def check_accounts(
    market: Market,
    claim: Claim,
    *,
    value: Floats,
    bidders: pd.DataFrame,
    edges: pd.DataFrame,
    spans: pd.DataFrame | None,
) -> Check:
    """Whether the tables follow from the bids, the shares and the prices.

    `value` is what each bid counts as, per unit of flow.
    """
    sale = sale_of(market, claim.solution)
    faults = [*_of_bidders(market, claim, value, bidders), _of_edges(market, sale, edges)]
    if spans is not None:
        faults += _of_spans(market, sale, edges, spans)
    return worst("payments and totals", tolerance_for(market.setting.feasible), faults)


def check_parts(setting: Setting, bidders: pd.DataFrame, parts: Mapping[str, Floats]) -> Check:
    """Whether the table splits each payment into the `parts` that are due, by their columns."""
    payment = column(bidders, "payment")
    miss = np.max([np.abs(column(bidders, name) - due) for name, due in parts.items()], axis=0)
    fault = Fault(
        relative(miss, payment),
        lambda i: f'the payment of request "{setting.names[i]}" is not split at its reserve',
    )
    return worst("reserves and premiums", tolerance_for(setting.feasible), [fault])


def check_totals(stored: Mapping[str, Any], added_up: Mapping[str, Any]) -> Check:
    """Whether the totals that a saved result states are what its rows add up to.

    Each total is a number, or a table whose rows go by their text columns.
    """
    faults = []
    for key, total in stored.items():
        stated_figures = _figures(key, total)
        true_figures = _figures(key, added_up[key])
        for name in stated_figures | true_figures:
            stated = stated_figures.get(name, np.nan)
            true = true_figures.get(name, np.nan)
            words = f"{name} is stated as {show(stated)}, but the rows add up to {show(true)}"
            faults.append(fault_of(abs(stated - true) / (abs(true) or 1.0), words))
    return worst("totals of the saved result", ROUNDING, faults)


def _figures(key: str, total: float | pd.DataFrame) -> dict[str, float]:
    """Each number of a total, by the words for it."""
    if not isinstance(total, pd.DataFrame):
        return {f"the {key}": total}
    labels = total.select_dtypes(exclude="number")
    return {
        f'the {name} of "{" ".join(map(str, label))}" among the {key}': number
        for name, numbers in total.select_dtypes("number").items()
        for label, number in zip(labels.itertuples(index=False), numbers, strict=True)
    }


def _of_bidders(market: Market, claim: Claim, value: Floats, bidders: pd.DataFrame) -> list[Fault]:
    setting = market.setting
    flow = claim.solution.flow
    demand = setting.feasible.demand
    route_price = setting.feasible.unit_price(claim.solution) * market.flow_per_unit

    def fault(residuals: Floats, wrong: str) -> Fault:
        return Fault(residuals, lambda i: f'request "{setting.names[i]}" {wrong}')

    def apart(name: str, true: Floats, blank: float = 0.0) -> Floats:
        stated = column(bidders, name)
        stated = np.where(np.isnan(stated), blank, stated)
        return relative(np.abs(stated - true), np.abs(true))

    bid_for_it = value * flow
    too_much = relative(claim.payment - bid_for_it, bid_for_it)
    too_little = relative(setting.reserve * flow - claim.payment, bid_for_it)
    return [
        fault(too_much, "pays more than its bid for what it got"),
        fault(too_little, "pays too little"),
        fault(
            apart("allocated", market.quantities(flow), blank=np.nan),
            "is allocated something other than its share of its demand",
        ),
        fault(apart("demand", market.quantities(demand)), "has another demand than it made"),
        fault(apart("value", value * demand), "has another value than its bid"),
        fault(
            apart("budget", claim.finite_budget * demand), "has another budget than its bid gives"
        ),
        fault(apart("route_price", route_price), "has a route price other than its edges' sum"),
    ]


def _of_edges(market: Market, sale: Sale, edges: pd.DataFrame) -> Fault:
    # Tied spans may differ by rounding, so an edge's flow has only to be that of some span.
    gap = np.abs(column(edges, "flow")[:, None] - sale.sold).min(axis=1, initial=np.inf)
    return Fault(
        relative(gap, sale.sold.max(axis=1)),
        lambda k: f"{market.edges[k].title} has a flow other than its winners' sum",
    )


def _of_spans(market: Market, sale: Sale, edges: pd.DataFrame, spans: pd.DataFrame) -> list[Fault]:
    edge, first, stop = places_of(market, spans)
    sold = column(spans, "sold")
    off_at_start = np.abs(sold - sale.sold[edge, first])
    off_at_end = np.abs(sold - sale.sold[edge, stop - 1])
    total_price = sale.price.sum(axis=1)
    return [
        Fault(
            relative(np.maximum(off_at_start, off_at_end), sale.sold.max(axis=1)[edge]),
            lambda k: f"row {k + 1} of the spans has not what was sold",
        ),
        Fault(
            relative(np.abs(column(spans, "price") - sale.price[edge, first]), total_price[edge]),
            lambda k: f"row {k + 1} of the spans has a stray price",
        ),
        Fault(
            relative(np.abs(column(edges, "price") - total_price), total_price),
            lambda k: f"{market.edges[k].title} has a price other than its spans' sum",
        ),
    ]
