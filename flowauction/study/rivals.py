"""Rival rules, on the same draws as the optimal auction."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from flowauction.auction.market import open_market
from flowauction.auction.sampling import Estimate, Plan, sample, with_payments
from flowauction.base.errors import InputError, check_choice
from flowauction.engines import make_engine
from flowauction.rules import RULES
from flowauction.scenario.scenario import Scenario


def compare_rules(
    scenario: Scenario,
    samples: int,
    seed: int = 0,
    rules: Sequence[str] = tuple(RULES),
    *,
    threads: int | None = None,
) -> pd.DataFrame:
    """A row for each rule, with its paired differences from the optimal auction.

    The figures of a rule that is not `truthful` assume honest bids.
    """
    market, names = open_market(scenario), rule_names(rules)
    engine = make_engine("buyin", market.setting.problem)
    made = [with_payments(RULES[name](market.setting, engine)) for name in names]
    estimates = sample(market, made, Plan(samples, seed, (), threads))
    return pd.DataFrame(map(figures, names, estimates)).set_index("rule")


def caveats(rules: Iterable[str]) -> list[str]:
    return [
        f'The rule "{name}" is not truthful: a bidder can gain by shading its bid. Its figures '
        "assume honest bids."
        for name in rules
        if not RULES[name].truthful
    ]


def rule_names(rules: Sequence[str]) -> tuple[str, ...]:
    """The optimal auction comes first, since the others are measured against it."""
    if isinstance(rules, str):
        raise InputError(f'rules is the text "{rules}". Give a list, as in ["{rules}"].')
    for name in rules:
        check_choice("rule", name, RULES)
    return tuple(dict.fromkeys(["optimal", *rules]))


def figures(rule: str, estimate: Estimate) -> dict[str, Any]:
    row: dict[str, Any] = {"rule": rule, "truthful": RULES[rule].truthful}
    for name in ("revenue", "revenue_se", "welfare", "welfare_se"):
        row[name] = getattr(estimate.expectation, name)
    for k, name in enumerate(("revenue", "welfare")):
        row[f"{name}_diff"] = float(estimate.difference[k])
        row[f"{name}_diff_se"] = float(estimate.difference_se[k])
    return row
