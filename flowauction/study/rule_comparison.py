"""Compares rules by their expected revenue and welfare, on the same draws."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from flowauction.auction.expectation import Expectation
from flowauction.auction.market import open_market
from flowauction.auction.sampling import Plan, equilibria_of, sample, with_payments
from flowauction.auction.tally import Estimate
from flowauction.base.arguments import as_list
from flowauction.base.numbers import amount, whole
from flowauction.engines.choice import engine_for
from flowauction.rules import HONEST, RULES, rule_names
from flowauction.scenario.scenario import Scenario
from flowauction.study.study import check_is_scenario


def compare_rules(
    scenario: Scenario,
    samples: int,
    seed: int = 0,
    rules: Sequence[str] = ("vcg", "uniform", "posted"),
    *,
    threads: int | None = None,
    value_scale: float = 1.0,
    bidding: str = "honest",
) -> pd.DataFrame:
    """Estimate the revenue and welfare of several rules, with values drawn from the priors.

    All rules face the same draws, so their differences are paired. To compare rules on actual
    bids, use `compare`.

    Args:
        scenario: A scenario with priors, from `load_scenario` or `make_scenario`.
        samples: How many profiles of values to draw, at least 2.
        seed: The same seed gives the same draws.
        rules: The names of the rules to compare with the scenario's own, which always runs.
        threads: How many threads to use. By default, one for each core.
        value_scale: A factor on the values drawn, as if the priors were off: with 0.9, true
            values are 10% lower.
        bidding: With "equilibrium", requests shade their bids under each rule that is not
            truthful. `Auction.expect` also gives the bids themselves.

    Returns:
        A table indexed by `rule`, with the scenario's own rule first. Money is in the scenario's
        currency.

        - `truthful`: whether honest bids are best under the rule.
        - `revenue`, `welfare`: the means over the draws.
        - `revenue_diff`, `welfare_diff`: those means less the means of the scenario's rule.
        - `revenue_se`, `welfare_se`, `revenue_diff_se`, `welfare_diff_se`: the standard errors.
        - `regret`, only with `bidding="equilibrium"`: what the requests would gain by their best
          replies, as a part of their surplus. Above 0.05, no equilibrium was found.

    Raises:
        InputError: An argument is wrong, or a rule does not apply to the scenario.
    """
    check_is_scenario(scenario)
    if not isinstance(rules, str):  # `rule_names` has a message of its own for a single name.
        rules = [str(name) for name in as_list(rules, "rules")]
    plan = Plan(
        value_scale=amount(value_scale, "value_scale"),
        samples=whole(samples, "samples", 2),
        seed=seed,
        threads=threads,
        bidding=bidding,
    )
    _, table = side_by_side(scenario, rules, plan)
    return table


def side_by_side(
    scenario: Scenario, rules: Sequence[str], plan: Plan
) -> tuple[dict[str, Expectation], pd.DataFrame]:
    """Each rule's expectation, with the scenario's own first, and the table of `compare_rules`."""
    market = open_market(scenario)
    names = rule_names(scenario.rule, rules)
    market.check_drawable()
    engine = engine_for(market.setting)
    played = [market.rule(engine, name) for name in names]
    clearers = [with_payments(rule) for rule in played]
    estimates = sample(market, clearers, plan, equilibria=equilibria_of(market, played, plan))
    table = pd.DataFrame(map(revenue_and_welfare, names, estimates)).set_index("rule")
    if plan.bidding == HONEST:
        table = table.drop(columns="regret")
    expectations = [estimate.expectation for estimate in estimates]
    return dict(zip(names, expectations, strict=True)), table


def strategies_table(expectations: Mapping[str, Expectation]) -> pd.DataFrame:
    """The `strategies` of several rules' expectations, with a first column for the `rule`."""
    shaded = {rule: each.strategies for rule, each in expectations.items() if each.equilibrium}
    if not shaded:
        return pd.DataFrame()
    return pd.concat(shaded, names=["rule"]).reset_index("rule").reset_index(drop=True)


def revenue_and_welfare(rule: str, estimate: Estimate) -> dict[str, Any]:
    """A rule's row of means, their differences from the first rule's, and the standard errors."""
    expectation = estimate.expectation
    revenue_diff, welfare_diff = estimate.difference.tolist()
    revenue_diff_se, welfare_diff_se = estimate.difference_se.tolist()
    return {
        "rule": rule,
        "truthful": RULES[rule].traits.truthful,
        "revenue": expectation.revenue,
        "revenue_se": expectation.revenue_se,
        "welfare": expectation.welfare,
        "welfare_se": expectation.welfare_se,
        "revenue_diff": revenue_diff,
        "revenue_diff_se": revenue_diff_se,
        "welfare_diff": welfare_diff,
        "welfare_diff_se": welfare_diff_se,
        "regret": 0.0 if RULES[rule].traits.truthful else expectation.regret,
    }
