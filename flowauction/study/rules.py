"""Rival rules, on the same draws as the optimal auction."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flowauction.auction.flows import flow_setting
from flowauction.auction.sampling import Estimate, Plan, Rule, sample, with_payments
from flowauction.engines import make_engine
from flowauction.engines.base import NOBODY, Engine, Plays
from flowauction.model.arrays import Floats, Ints
from flowauction.model.budgets import ABSENT, Budgets
from flowauction.model.errors import InputError, check_choice
from flowauction.model.problem import Curved
from flowauction.model.scenario import Scenario
from flowauction.model.setting import Setting

TRUTHFUL = {"optimal": True, "vcg": True, "uniform": False, "posted": True}


def compare_rules(
    scenario: Scenario,
    samples: int,
    seed: int = 0,
    rules: Sequence[str] = tuple(TRUTHFUL),
    *,
    threads: int | None = None,
) -> pd.DataFrame:
    """A row for each rule, with its paired differences from the optimal auction.

    The figures of a rule that is not `truthful` assume honest bids.
    """
    setting, names = flow_setting(scenario), rule_names(rules)
    engine = make_engine("buyin", setting.problem)
    made = [make_rule(name, setting, engine) for name in names]
    estimates = sample(setting, made, Plan(samples, seed, (), threads))
    return pd.DataFrame(map(figures, names, estimates)).set_index("rule")


def caveats(rules: Iterable[str]) -> list[str]:
    return [
        f'The rule "{name}" is not truthful: a bidder can gain by shading its bid. Its figures '
        "assume honest bids."
        for name in rules
        if not TRUTHFUL[name]
    ]


def rule_names(rules: Sequence[str]) -> tuple[str, ...]:
    """The optimal auction comes first, since the others are measured against it."""
    if isinstance(rules, str):
        raise InputError(f'rules is the text "{rules}". Give a list, as in ["{rules}"].')
    for name in rules:
        check_choice("rule", name, TRUTHFUL)
    return tuple(dict.fromkeys(["optimal", *rules]))


def figures(rule: str, estimate: Estimate) -> dict[str, Any]:
    row: dict[str, Any] = {"rule": rule, "truthful": TRUTHFUL[rule]}
    for name in ("revenue", "revenue_se", "welfare", "welfare_se"):
        row[name] = getattr(estimate.expectation, name)
    for k, name in enumerate(("revenue", "welfare")):
        row[f"{name}_diff"] = float(estimate.difference[k])
        row[f"{name}_diff_se"] = float(estimate.difference_se[k])
    return row


def make_rule(name: str, setting: Setting, engine: Engine) -> Rule:
    if name == "optimal":
        return with_payments(setting, engine)
    # The rivals go by the bid itself, with the same reserve price.
    own = setting.budgets
    by_bid = np.where(own.budget == ABSENT, ABSENT, own.value)
    budgets = own._replace(budget=by_bid, floor=float(setting.reserve_price))
    rival = {"vcg": _vcg, "uniform": _uniform, "posted": _posted}[name]
    return lambda levels: rival(engine, budgets, levels)


def _vcg(engine: Engine, budgets: Budgets, levels: Ints) -> Plays:
    return engine.play(budgets, levels, np.arange(levels.shape[1]))


def _uniform(engine: Engine, budgets: Budgets, levels: Ints) -> Plays:
    problem, plays = engine.problem, engine.play(budgets, levels, NOBODY)
    if problem.curved:
        price = np.array([problem.unit_price(engine.allocate(row)) for row in budgets.at(levels)])
    else:
        price = (problem.uses[:, problem.series.narrowest] @ plays.price.T)[problem.route].T
    return plays._replace(payment=np.maximum(price, budgets.floor) * plays.flow)


def _posted(engine: Engine, budgets: Budgets, levels: Ints) -> Plays:
    """First come, first served, in request order, at the reserve price. No edge has a price."""
    problem, edges = engine.problem, engine.problem.series.narrowest
    routes, flow = problem.uses[:, edges], np.zeros(levels.shape)
    spare = np.tile(problem.capacity[edges][:, None], len(levels))
    wanted = np.where(budgets.at(levels) >= 0, problem.demand, 0.0)
    for i, route in enumerate(problem.route.tolist()):
        own = routes.indices[routes.indptr[route] : routes.indptr[route + 1]]
        room = spare[own]
        room[room < 1e-12 * problem.capacity[edges[own], None]] = 0.0
        flow[:, i] = np.minimum(wanted[:, i], room.min(axis=0, initial=np.inf))
        for row in flow if problem.curved else ():
            assert problem.curved
            _shrink(row, i, problem.curved)
        spare[own] = room - flow[:, i]
    return Plays(flow, np.full(spare.T.shape, np.nan), budgets.floor * flow)


def _shrink(flow: Floats, i: int, curved: Curved) -> None:
    """Cut request i back until the convex constraints hold, by Newton's method from above."""
    while flow[i] > 0:
        key, value = max(curved.tightest(flow), key=lambda pair: pair[1], default=(None, 0.0))
        slope = curved.tangent(key, flow).gradient[i] if value > 1e-12 else 0.0
        if slope <= 0:
            return
        flow[i] = max(flow[i] - value / slope, 0.0)
