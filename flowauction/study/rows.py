"""The rows that a sampled estimate adds to each of a study's tables."""

from typing import Any

import numpy as np

from flowauction.auction.market import Market
from flowauction.auction.sale import sale_of
from flowauction.auction.tally import Estimate
from flowauction.constraints.constraint import Solution
from flowauction.scenario.requests import Requests
from flowauction.study.expansions import Expansion
from flowauction.study.rule_comparison import revenue_and_welfare
from flowauction.study.tables import QUANTILES, Batch, one_row


def rule_rows(
    rule: str,
    estimate: Estimate,
    market: Market,
    requests: Requests,
    side_effects: dict[str, float],
) -> dict[str, Batch]:
    """One rule's rows of each table, by its name. `side_effects` are columns of the summary."""
    expectation = estimate.expectation
    demand = market.quantities(market.setting.feasible.demand)
    by_request = expectation.means.by_request()
    summary = {
        **revenue_and_welfare(rule, estimate),
        **side_effects,
        "error": "",
        "samples": expectation.samples,
        "demand": demand.sum(),
        "allocated": by_request["allocated"].sum(),
        **{column: expectation.quantiles[level] for column, level in QUANTILES.items()},
    }
    bidders = {
        "rule": [rule] * len(demand),
        "bidder": requests.names,
        "source": requests.sources,
        "sink": requests.sinks,
        "demand": demand,
        **by_request,
    }
    edges = _edge_rows(rule, expectation.means.by_edge(), market)
    by_group = estimate.revenue_by_group
    groups = {
        "rule": [rule] * len(by_group),
        "group": np.arange(len(by_group)),
        "revenue": by_group,
    }
    rows = {"summary": one_row(summary), "bidders": bidders, "edges": edges, "groups": groups}
    if expectation.equilibrium:
        strategies = expectation.strategies
        prior_of_request = dict(zip(requests.names, requests.priors, strict=True))
        strategies = strategies.assign(rule=rule, prior=strategies["bidder"].map(prior_of_request))
        rows["strategies"] = {str(column): values.tolist() for column, values in strategies.items()}
    return rows


def _edge_rows(rule: str, by_edge: dict[str, Any], market: Market) -> Batch:
    """The means of the edges that would carry something if every request were served."""
    feasible = market.setting.feasible
    no_prices = np.zeros(len(feasible.limit))
    sale_to_all = sale_of(market, Solution(feasible.demand, no_prices))
    used = np.flatnonzero(sale_to_all.sold.any(axis=1))
    edges = [market.edges[index] for index in used.tolist()]
    means = {column: values[used] for column, values in by_edge.items()}
    # In a study's tables, `capacity` is the name of the cell's set of overrides.
    means["edge_capacity"] = means.pop("capacity")
    return {
        "rule": [rule] * len(edges),
        "id": [edge.id for edge in edges],
        "from": [edge.tail for edge in edges],
        "to": [edge.head for edge in edges],
        "kind": [edge.kind for edge in edges],
        **means,
    }


def expansion_row(
    expansion: Expansion, step: float, rule: str, estimate: Estimate, market: Market
) -> Batch:
    """The row of the table `expansions` that says what an expansion earns under `rule`."""
    widened = [market.edges[index].id for index in np.flatnonzero(expansion.extra_capacity)]
    return one_row(
        {
            "id": expansion.narrowest.id,
            "from": expansion.narrowest.tail,
            "to": expansion.narrowest.head,
            "edges": ", ".join(widened),
            "step": float(step),
            **revenue_and_welfare(rule, estimate),
        }
    )
