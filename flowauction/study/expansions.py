"""The ways to widen a network's bottlenecks, whose worth a study then finds."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowauction.auction.market import Market
from flowauction.auction.sampling import Plan, sample
from flowauction.base.arrays import Floats, Ints
from flowauction.engines.results import NOBODY
from flowauction.network.elements import Edge


class Expansion(NamedTuple):
    """The extra capacity with which one bottleneck carries a step more."""

    narrowest: Edge
    """The bottleneck's edge of least capacity, which gives it its name."""
    extra_capacity: Floats
    """For each edge of the market, in the scenario's unit."""


class _Bottleneck(NamedTuple):
    """Edges that have the same users, so that widening only some of them may gain nothing."""

    groups: tuple[int, ...]
    """The groups of `FeasibleSet.series` that its edges are in over all spans, rising."""
    edges: list[int]


def plan_expansions(market: Market, step: float, plan: Plan) -> list[Expansion]:
    """For each bottleneck, the expansion with which it carries `step` more.

    With terms, each span's users count, and each edge of a bottleneck gains the step on all days.
    """
    return [_widen(bottleneck, step, market) for bottleneck in _bottlenecks(market, plan)]


def _bottlenecks(market: Market, plan: Plan) -> list[_Bottleneck]:
    """The edges worth widening, grouped by their users, in the order of the feasible set's rows."""
    series = market.setting.feasible.series
    rows = _rows_worth_widening(market, plan)
    edges = market.rows.edge[rows[rows < len(market.rows)]]  # other limits cannot be widened
    edges_by_groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for edge in np.unique(edges).tolist():
        groups = np.unique(series.group[market.rows.of_edge(edge)])
        edges_by_groups[tuple(groups.tolist())].append(edge)
    bottlenecks = [_Bottleneck(groups, edges) for groups, edges in edges_by_groups.items()]
    return sorted(bottlenecks, key=lambda bottleneck: series.narrowest[bottleneck.groups[-1]])


def _rows_worth_widening(market: Market, plan: Plan) -> Ints:
    """The rows that can be overbooked. Nobody would use more capacity on the others.

    With free routes nearly any row can be, so only those count that have a price in some draw.
    """
    feasible = market.setting.feasible
    if not feasible.free_routes:
        return feasible.contested
    rule = market.rule()
    (pilot,) = sample(
        market, [lambda bids: rule.clear_batch(bids, NOBODY)], replace(plan, progress=None)
    )
    return feasible.contested[pilot.expectation.means.congested > 0]


def _widen(bottleneck: _Bottleneck, step: float, market: Market) -> Expansion:
    """The expansion that lifts each edge of a bottleneck to `step` above its narrowest."""
    feasible = market.setting.feasible
    edges = bottleneck.edges
    free_flow = np.array([feasible.limit[market.rows.of_edge(edge)].min() for edge in edges])
    narrowest = free_flow.argmin()
    extra_capacity = np.zeros(len(market.edges))
    differs_by_span = len(bottleneck.groups) > 1
    if differs_by_span:
        extra_capacity[edges] = step
    else:
        # The step and what is added are quantities, and the capacities are flows.
        volume = market.edge_flow_per_unit[edges]
        widened_flow = free_flow[narrowest] + step * volume[narrowest]
        extra_capacity[edges] = (widened_flow - free_flow).clip(min=0) / volume
    return Expansion(market.edges[edges[narrowest]], extra_capacity)
