"""Working out one cell of a study."""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np

from flowauction.auction.capacities import Capacities, flow_capacities
from flowauction.auction.market import Market, open_market
from flowauction.auction.sampling import Estimate, Memo, Plan, sample, with_payments
from flowauction.auction.spans import sale_of
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError, SolverError
from flowauction.engines import make_engine
from flowauction.engines.base import NOBODY, Engine
from flowauction.gas.nominations import pair_up
from flowauction.mechanism.problem import Solution
from flowauction.mechanism.ties import Ties
from flowauction.rules import RULES
from flowauction.scenario.requests import Requests
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.volumes import route_volumes
from flowauction.study.rule_comparison import figures
from flowauction.study.store import QUANTILES, Part, Pieces, pack
from flowauction.study.study import OTHER_EXITS, Cell, Study

_PREPARING = Lock()
"""Threads on neighbouring cells wait for one preparation, rather than each repeating it."""


def run_cell(
    study: Study, cell: Cell, threads: int = 1, progress: Callable[[int], None] | None = None
) -> Part:
    """Whatever goes wrong is recorded, so that the other cells can go on."""
    try:
        return pack(cell, _work_out(study, cell, threads, progress), failed=False)
    except Exception as error:
        known = isinstance(error, InputError | SolverError)
        return failure(study, cell, str(error) if known else f"{type(error).__name__}: {error}")


def failure(study: Study, cell: Cell, reason: str) -> Part:
    rows = [{"rule": [r], "truthful": [RULES[r].truthful], "error": [reason]} for r in study.rules]
    return pack(cell, {"summary": rows}, failed=True)


def _work_out(
    study: Study, cell: Cell, threads: int, progress: Callable[[int], None] | None
) -> Pieces:
    with _PREPARING:
        base, capacities, engine = _prepare(
            study, cell.nomination, cell.capacity, cell.demand_scale
        )
    scenario = replace(
        base, alpha=cell.alpha, reserve_price=cell.reserve_price, prior_spread=cell.prior_spread
    )
    market = open_market(scenario, capacities)
    market.check_drawable()
    rules = [market.rule(engine, name) for name in study.rules]
    plan = Plan(
        study.samples,
        _seed(study, cell),
        tuple(QUANTILES.values()),
        threads,
        progress,
        cell.value_scale,
    )
    expansions = _expansions(market, study.expansion_step, plan) if study.expansion_step else []
    for _, more in expansions:
        rules.append(
            open_market(scenario, flow_capacities(scenario, cell.demand_scale, more)).rule()
        )
    with _PREPARING:
        kept = _memos(study, cell._replace(cell=0, alpha=0, prior_spread=0))
        shared = len(study.alpha) * len(study.prior_spread) > 1
        rivals = [
            k for k, name in enumerate(study.rules) if shared and not RULES[name].needs_priors
        ]
        memos = {k: kept.setdefault(k, Memo()) for k in rivals}
    estimates = sample(market, list(map(with_payments, rules)), plan, memos)

    pieces: Pieces = {"summary": [], "bidders": [], "edges": [], "expansions": []}
    for rule, estimate in zip(study.rules, estimates, strict=False):
        for table, piece in _describe(rule, estimate, market, scenario.requests).items():
            pieces[table].append(piece)
    for (words, _), estimate in zip(expansions, estimates[len(study.rules) :], strict=True):
        row = words | figures(scenario.rule, estimate)
        pieces["expansions"].append({key: [value] for key, value in row.items()})
    return pieces


@lru_cache(4)
def _memos(study: Study, alike: Cell) -> dict[int, Memo]:
    """Of the rules that go by the bids alone, for the cells that are the same to them."""
    return {}


def _seed(study: Study, cell: Cell) -> int:
    """All cells share their draws, but for nominations, whose errors are then independent."""
    if not cell.nomination:
        return study.seed
    return int.from_bytes(hashlib.sha256(f"{study.seed} {cell.nomination}".encode()).digest()[:7])


@lru_cache(2)
def _prepare(
    study: Study, day: str, capacity: str, scale: float
) -> tuple[Scenario, Capacities, Engine]:
    """What neighbouring cells share, as they differ only in α and the reserve."""
    base = study.scenario
    requests = _requests(study, day) if study.nominations else base.requests
    network = base.network.with_capacity(study.capacity[capacity])
    scenario = replace(base, network=network, requests=requests)
    capacities = flow_capacities(scenario, scale)
    return (
        scenario,
        capacities,
        make_engine("buyin", capacities.problem, Ties(scenario.ties), scenario.time_limit),
    )


def _requests(study: Study, day: str) -> Requests:
    nomination = next(nomination for nomination in study.nominations if nomination.name == day)
    pairs, priors = pair_up(study.scenario.network, nomination), study.exit_priors
    for _, sink, _ in pairs:
        if sink not in priors and OTHER_EXITS not in priors:
            raise InputError(f'exit {sink} has no prior. Add it, or "*", to exit_priors.')
    sources, sinks = [source for source, _, _ in pairs], [sink for _, sink, _ in pairs]
    flows = np.array([flow for _, _, flow in pairs], dtype=float)
    return Requests(
        tuple(f"{source}>{sink}" for source, sink, _ in pairs),
        tuple(sources),
        tuple(sinks),
        flows / route_volumes(study.scenario.network, sources, sinks),
        None,
        tuple(priors.get(sink) or priors[OTHER_EXITS] for _, sink, _ in pairs),
    )


def _expansions(market: Market, step: float, plan: Plan) -> list[tuple[dict[str, Any], Floats]]:
    """For each group of edges with the same users, the extra with which it carries `step` more.

    With terms, each span's users count, and each edge of a group gains the step on all days.
    """
    problem, rows, found = market.setting.problem, market.rows, []
    groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    # Edges in series that cannot be overbooked need no widening: nobody would use it.
    tight = problem.contested
    if problem.routing:  # nearly any edge could be, so only those count that a draw gives a price
        rule = market.rule()
        (pilot,) = sample(
            market, [lambda bids: rule.play(bids, NOBODY)], replace(plan, progress=None)
        )
        tight = tight[pilot.expectation._means.congested > 0]
    for k in np.unique(rows.edge[tight]).tolist():
        groups[tuple(np.unique(problem.series.group[rows.edge == k]).tolist())].append(k)
    for key, members in sorted(
        groups.items(), key=lambda item: problem.series.narrowest[item[0][-1]]
    ):
        free = np.array([problem.capacity[rows.edge == k].min() for k in members])
        edge, more = market.edges[members[free.argmin()]], np.zeros(len(market.edges))
        # The step and what is added are quantities, and the capacities are flows.
        volume = market.edge_volume[members]
        widened_flow = free.min() + step * volume[free.argmin()]
        more[members] = step if len(key) > 1 else (widened_flow - free).clip(min=0) / volume
        words = {"id": edge.id, "from": edge.tail, "to": edge.head, "step": float(step)}
        found.append(
            (words | {"edges": ", ".join(market.edges[k].id for k in np.flatnonzero(more))}, more)
        )
    return found


def _describe(
    rule: str, estimate: Estimate, market: Market, requests: Requests
) -> dict[str, dict[str, Any]]:
    expectation, demand_as_flow = estimate.expectation, market.setting.problem.demand
    demand = market.quantities(demand_as_flow)
    by_request, by_edge = expectation._means.by_request(), expectation._means.by_edge()
    summary = figures(rule, estimate) | {
        "error": "",
        "samples": expectation.samples,
        "demand": demand.sum(),
        "allocated": by_request["allocated"].sum(),
        **{name: expectation.quantiles[level] for name, level in QUANTILES.items()},
    }
    none = np.zeros(len(market.setting.problem.capacity))
    used = np.flatnonzero(sale_of(market, Solution(demand_as_flow, none)).sold.any(axis=1))
    edges = [market.edges[k] for k in used.tolist()]
    return {
        "summary": {key: [value] for key, value in summary.items()},
        "bidders": {
            "rule": [rule] * len(demand),
            "bidder": requests.names,
            "source": requests.sources,
            "sink": requests.sinks,
            "demand": demand,
            **by_request,
        },
        "edges": {
            "rule": [rule] * len(edges),
            "id": [edge.id for edge in edges],
            "from": [edge.tail for edge in edges],
            "to": [edge.head for edge in edges],
            "kind": [edge.kind for edge in edges],
            "edge_capacity": by_edge.pop("capacity")[used],
            **{name: column[used] for name, column in by_edge.items()},
        },
    }
