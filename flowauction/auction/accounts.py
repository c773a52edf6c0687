"""Whether an outcome's tables add up."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from flowauction.auction.market import Market
from flowauction.auction.spans import Sale, cells_of, sale_of
from flowauction.base.arrays import Floats
from flowauction.base.numbers import show
from flowauction.verify.checks import Check, Fault, tolerance_for, worst
from flowauction.verify.kkt import Claim

SUMS_AGREE = 1e-12
"""Two sums of the same numbers differ by no more than this part, whatever their order."""


def check_accounts(
    market: Market,
    claim: Claim,
    worth: Floats,
    bidders: pd.DataFrame,
    edges: pd.DataFrame,
    spans: pd.DataFrame | None,
) -> Check:
    """`worth` is what each bid counts as, per unit of flow."""
    setting, solution = market.setting, claim.solution
    flow, sale = solution.flow, sale_of(market, solution)
    payment, allocated = bidders[["payment", "allocated"]].to_numpy(dtype=float).T
    value, demand = bidders[["value", "demand"]].fillna(0.0).to_numpy(dtype=float).T
    due, asked = market.quantities(flow), market.quantities(setting.problem.demand)
    whole_worth = worth * setting.problem.demand
    most, load = worth * flow, edges["flow"].to_numpy(dtype=float)
    budget, route_price = bidders[["budget", "route_price"]].fillna(0.0).to_numpy(dtype=float).T
    true_budget = claim.finite_budget * setting.problem.demand
    true_price = setting.problem.unit_price(solution) * market.request_volume

    def request(words: str) -> Callable[[int], str]:
        return lambda i: f'request "{setting.names[i]}" {words}'

    # Tied spans may differ by rounding, so an edge's flow has only to be that of some span.
    gap = np.abs(load[:, None] - sale.sold).min(axis=1, initial=np.inf)
    faults: list[Fault] = [
        (_part(payment - most, most), request("pays more than its bid for what it got")),
        (_part(setting.reserve * flow - payment, most), request("pays too little")),
        (
            _apart(allocated, due),
            request("is allocated something other than its share of its demand"),
        ),
        (_apart(demand, asked), request("has another demand than it made")),
        (_apart(value, whole_worth), request("has another value than its bid")),
        (_apart(budget, true_budget), request("has another budget than its bid gives")),
        (_apart(route_price, true_price), request("has a route price other than its edges' sum")),
        (
            _part(gap, sale.sold.max(axis=1)),
            lambda k: f"{market.edges[k].title} has a flow other than its winners' sum",
        ),
    ]
    faults += [] if spans is None else _of_spans(market, sale, edges, spans)
    return worst("payments and totals", tolerance_for(setting.problem), faults)


def check_totals(stored: Mapping[str, Any], added_up: Mapping[str, Any]) -> Check:
    """Whether the totals that a saved result states are what its rows add up to.

    Each total is a number, or a table whose rows go by their text columns.
    """
    faults = []
    for key, total in stored.items():
        stated, found = _figures(key, total), _figures(key, added_up[key])
        for name in {**stated, **found}:
            faults.append(_total_fault(name, stated.get(name, np.nan), found.get(name, np.nan)))
    return worst("totals of the saved result", SUMS_AGREE, faults)


def _figures(key: str, total: float | pd.DataFrame) -> dict[str, float]:
    """Each number of a total, by the words for it."""
    if not isinstance(total, pd.DataFrame):
        return {f"the {key}": total}
    labels = total.select_dtypes(exclude="number")
    return {
        f'the {column} of "{" ".join(map(str, label))}" among the {key}': number
        for column, numbers in total.select_dtypes("number").items()
        for label, number in zip(labels.itertuples(index=False), numbers, strict=True)
    }


def _total_fault(name: str, stated: float, found: float) -> Fault:
    words = f"{name} is stated as {show(stated)}, but the rows add up to {show(found)}"
    return np.array([abs(stated - found) / (abs(found) or 1.0)]), lambda _: words


def _of_spans(market: Market, sale: Sale, edges: pd.DataFrame, spans: pd.DataFrame) -> list[Fault]:
    (edge, first, stop), price = cells_of(market, spans), sale.price.sum(axis=1)
    sold, listed = spans[["sold", "price"]].to_numpy(dtype=float).T
    wrong = np.maximum(*(np.abs(sold - sale.sold[edge, span]) for span in (first, stop - 1)))
    return [
        (
            _part(wrong, sale.sold.max(axis=1)[edge]),
            lambda k: f"row {k + 1} of the spans has not what was sold",
        ),
        (
            _part(np.abs(listed - sale.price[edge, first]), price[edge]),
            lambda k: f"row {k + 1} of the spans has a stray price",
        ),
        (
            _part(np.abs(edges["price"].to_numpy(dtype=float) - price), price),
            lambda k: f"{market.edges[k].title} has a price other than its spans' sum",
        ),
    ]


def _apart(stated: Floats, true: Floats) -> Floats:
    return _part(np.abs(stated - true), np.abs(true))


def _part(excess: Floats, size: Floats) -> Floats:
    return excess / np.where(size > 0, size, 1.0)
