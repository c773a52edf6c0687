"""Runs one cell of a study: all its rules and expansions, on the same draws."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from threading import Lock
from typing import NamedTuple

import numpy as np

from flowauction.auction.market import Limits, Market, limits_of, open_market
from flowauction.auction.sampling import Memo, Plan, equilibria_of, sample, with_payments
from flowauction.auction.tally import Estimate
from flowauction.base.errors import InputError, SolverError
from flowauction.engines.base import Engine
from flowauction.engines.choice import Task, make_engine
from flowauction.engines.results import NOBODY
from flowauction.gas.nominated_flows import pair_up
from flowauction.mechanism.ties import Ties
from flowauction.rules import RULES
from flowauction.scenario.requests import Requests
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.volumes import route_volumes
from flowauction.study.expansions import plan_expansions
from flowauction.study.grid import Cell
from flowauction.study.rows import expansion_row, rule_rows
from flowauction.study.side_effects import part_unsafe, withholding
from flowauction.study.study import OTHER_EXITS, Study
from flowauction.study.tables import QUANTILES, SCHEMAS, CellTables, PackedCell, one_row, pack

EFFICIENT = "vcg"
"""The rule that sells to the most welfare, against which the optimal rule's cost is measured."""
_PREPARING = Lock()
"""Threads on neighbouring cells wait for one preparation, rather than each repeating it."""
_PREPARATIONS_KEPT = 2
_MEMO_SETS_KEPT = 4
"""Cells run in order, so only the latest few preparations and memos are asked for again."""
_SEED_BYTES = 7
"""This many bytes of a hash make a seed below 2^63, which is the limit."""


class _Preparation(NamedTuple):
    """What all cells with the same nomination, capacities and demands have in common."""

    scenario: Scenario
    limits: Limits
    engine: Engine


def run_cell(
    study: Study, cell: Cell, threads: int = 1, progress: Callable[[int], None] | None = None
) -> PackedCell:
    """Run a cell and return its tables. An error is recorded in them, so that other cells go on.

    `progress` is told the size of each finished block of draws.
    """
    try:
        return pack(cell, _cell_tables(study, cell, threads, progress), failed=False)
    except (InputError, SolverError) as error:
        return failed_cell(study, cell, str(error))
    except Exception as error:
        return failed_cell(study, cell, f"{type(error).__name__}: {error}")


def failed_cell(study: Study, cell: Cell, reason: str) -> PackedCell:
    """The record of a cell that failed: a row of the summary for each rule, with the reason."""
    rows = [
        one_row({"rule": rule, "truthful": RULES[rule].traits.truthful, "error": reason})
        for rule in study.rules
    ]
    return pack(cell, {"summary": rows}, failed=True)


def _cell_tables(
    study: Study, cell: Cell, threads: int, progress: Callable[[int], None] | None
) -> CellTables:
    with _PREPARING:
        prepared = _prepare(study, cell.nomination, cell.capacity, cell.demand_scale)
    scenario = replace(
        prepared.scenario,
        alpha=cell.alpha,
        reserve_price=cell.reserve_price,
        prior_spread=cell.prior_spread,
    )
    market = open_market(scenario, prepared.limits)
    market.check_drawable()
    plan = Plan(
        samples=study.samples,
        seed=_seed(study, cell),
        quantiles=tuple(QUANTILES.values()),
        threads=threads,
        progress=progress,
        value_scale=cell.value_scale,
        bidding=study.bidding,
    )

    rules = [market.rule(prepared.engine, name) for name in study.rules]
    step = study.expansion_step or 0.0
    expansions = plan_expansions(market, step, plan) if step else []
    widened = [limits_of(scenario, cell.demand_scale, each.extra_capacity) for each in expansions]
    played = [*rules, *(open_market(scenario, limits).rule() for limits in widened)]
    clearers = [with_payments(rule) for rule in played]
    memos = _shared_memos(study, cell)
    estimates = sample(market, clearers, plan, memos, equilibria_of(market, played, plan, memos))
    rule_estimates = estimates[: len(study.rules)]
    expansion_estimates = estimates[len(study.rules) :]

    tables: CellTables = {table: [] for table in SCHEMAS}
    by_name = dict(zip(study.rules, rule_estimates, strict=True))
    for (name, estimate), rule in zip(by_name.items(), rules, strict=True):
        side_effects = {"unsafe": part_unsafe(market, rule, estimate, plan, len(study.nominations))}
        if rule.traits.needs_priors:
            efficient = by_name.get(EFFICIENT) or _efficient_sale(market, prepared.engine, plan)
            side_effects |= withholding(estimate.expectation, efficient.expectation)
        rows_by_table = rule_rows(name, estimate, market, scenario.requests, side_effects)
        for table, rows in rows_by_table.items():
            tables[table].append(rows)
    for expansion, estimate in zip(expansions, expansion_estimates, strict=True):
        tables["expansions"].append(expansion_row(expansion, step, scenario.rule, estimate, market))
    return tables


def _efficient_sale(market: Market, engine: Engine, plan: Plan) -> Estimate:
    """The allocations of most welfare on a cell's draws, without any payments."""
    allocate = partial(market.rule(engine, EFFICIENT).clear_batch, payers=NOBODY)
    (estimate,) = sample(market, [allocate], replace(plan, quantiles=(), progress=None))
    return estimate


def _shared_memos(study: Study, cell: Cell) -> dict[int, Memo]:
    """A memo for each rule that needs no priors, by its place in `study.rules`.

    Such a rule gives the same result at every α and spread, so those cells share its work.
    """
    if len(study.alpha) == 1 and len(study.prior_spread) == 1:
        return {}
    with _PREPARING:
        return _memos_at(study, cell._replace(cell=0, alpha=0, prior_spread=0))


@lru_cache(_MEMO_SETS_KEPT)
def _memos_at(study: Study, settings: Cell) -> dict[int, Memo]:
    """New memos, which the cache hands to every cell that asks with the same `settings`."""
    return {
        place: Memo()
        for place, name in enumerate(study.rules)
        if not RULES[name].traits.needs_priors
    }


def _seed(study: Study, cell: Cell) -> int:
    """A cell's seed. Each nomination has its own, so that their errors are independent."""
    if not cell.nomination:
        return study.seed
    digest = hashlib.sha256(f"{study.seed} {cell.nomination}".encode()).digest()
    return int.from_bytes(digest[:_SEED_BYTES])


@lru_cache(_PREPARATIONS_KEPT)
def _prepare(study: Study, nomination: str, capacity: str, demand_scale: float) -> _Preparation:
    """Set up the auction for a nomination and a set of capacities, both given by name."""
    if study.nominations:
        requests = _nominated_requests(study, nomination)
    else:
        requests = study.scenario.requests
    network = study.scenario.network.with_capacity(study.capacity[capacity])
    scenario = replace(study.scenario, network=network, requests=requests)
    limits = limits_of(scenario, demand_scale)
    engine = make_engine(Task(limits.feasible, Ties(scenario.ties), scenario.time_limit))
    return _Preparation(scenario, limits, engine)


def _nominated_requests(study: Study, name: str) -> Requests:
    """A request for each pair of an entry and an exit that the named nomination has gas between."""
    network = study.scenario.network
    nomination = next(nomination for nomination in study.nominations if nomination.name == name)
    pairs = pair_up(network, nomination)
    sources = [source for source, _, _ in pairs]
    sinks = [sink for _, sink, _ in pairs]
    flows = np.array([flow for _, _, flow in pairs], dtype=float)
    priors = tuple(_prior_of_exit(study, sink) for sink in sinks)
    return Requests(
        names=tuple(f"{source}>{sink}" for source, sink, _ in pairs),
        sources=tuple(sources),
        sinks=tuple(sinks),
        demands=flows / route_volumes(network, sources, sinks),
        bids=None,
        priors=priors,
    )


def _prior_of_exit(study: Study, sink: str) -> str:
    for key in (sink, OTHER_EXITS):
        if key in study.exit_priors:
            return study.exit_priors[key]
    raise InputError(f'exit {sink} has no prior. Add it, or "*", to exit_priors.')
