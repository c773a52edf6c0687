"""Rules side by side, on the same draws."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from flowauction.auction.expectation import Expectation
from flowauction.auction.market import open_market
from flowauction.auction.sampling import Estimate, Plan, sample, with_payments
from flowauction.engines import engine_for
from flowauction.rules import RULES, rule_names
from flowauction.scenario.scenario import Scenario


def compare_rules(
    scenario: Scenario,
    samples: int,
    seed: int = 0,
    rules: Sequence[str] = ("vcg", "uniform", "posted"),
    *,
    threads: int | None = None,
    value_scale: float = 1.0,
) -> pd.DataFrame:
    """A row for each rule, with its paired differences from the scenario's own.

    The figures of a rule that is not `truthful` assume honest bids.
    """
    return side_by_side(scenario, rules, Plan(samples, seed, (), threads, None, value_scale))[1]


def side_by_side(
    scenario: Scenario, rules: Sequence[str], plan: Plan
) -> tuple[Expectation, pd.DataFrame]:
    """Also what to expect of the scenario's own rule, from the same draws."""
    market, names = open_market(scenario), rule_names(scenario.rule, rules)
    market.check_drawable()
    engine = engine_for(market.setting)
    made = [with_payments(market.rule(engine, name)) for name in names]
    estimates = sample(market, made, plan)
    return estimates[0].expectation, pd.DataFrame(map(figures, names, estimates)).set_index("rule")


def figures(rule: str, estimate: Estimate) -> dict[str, Any]:
    row: dict[str, Any] = {"rule": rule, "truthful": RULES[rule].truthful}
    for name in ("revenue", "revenue_se", "welfare", "welfare_se"):
        row[name] = getattr(estimate.expectation, name)
    for k, name in enumerate(("revenue", "welfare")):
        row[f"{name}_diff"] = float(estimate.difference[k])
        row[f"{name}_diff_se"] = float(estimate.difference_se[k])
    return row
