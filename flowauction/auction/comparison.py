"""The same bids under every rule."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowauction.auction.auction import Auction
from flowauction.auction.outcome import Outcome
from flowauction.base.errors import InputError
from flowauction.rules import RULES, caveats, rule_names
from flowauction.scenario.notices import under_rule
from flowauction.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Comparison:
    """Made by `compare`. Welfare and surplus go by the bids as they stand."""

    scenario: Scenario
    baseline: str
    """The rule that gains are measured against: the scenario's, or else the first that applies."""
    rules: pd.DataFrame
    shippers: pd.DataFrame
    outcomes: dict[str, Outcome]
    failures: tuple[str, ...]
    unfinished: tuple[str, ...] = ()
    """The rules whose cross-check found no fault, but did not finish."""

    @property
    def notices(self) -> tuple[str, ...]:
        own = (notice for outcome in self.outcomes.values() for notice in outcome.notices)
        return (*dict.fromkeys(own), *caveats(self.outcomes, "these bids"))


def compare(scenario: Scenario, rules: Sequence[str] = tuple(RULES)) -> Comparison:
    """Clear and check the scenario's bids under each rule. One that cannot gets a `reason`."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"{scenario!r:.60} is no Scenario. Call load_scenario first.")
    outcomes, reasons, names = {}, {}, rule_names(scenario.rule, rules)
    for name in names:
        try:
            outcomes[name] = Auction(under_rule(scenario, name)).clear()
        except InputError as error:
            reasons[name] = error.problems[0]
    if not outcomes:
        raise InputError(*dict.fromkeys(reasons.values()))

    baseline, rows, failures = next(iter(outcomes)), [], list[str]()
    unfinished = []
    tables = {name: _by_shipper(outcome) for name, outcome in outcomes.items()}
    for name in names:
        row = {
            "applies": name in outcomes,
            "truthful": RULES[name].truthful,
            "reason": reasons.get(name, ""),
        }
        if outcome := outcomes.get(name):
            table, verification = tables[name], outcome.verify()
            table["gain"] = (table["surplus"] - tables[baseline]["surplus"]).round(9) + 0.0
            failures += [f"{name}, {failure}" for failure in verification.failures]
            if verification.unchecked and not verification.faults:
                unfinished.append(name)
            row |= {
                "revenue": outcome.revenue,
                "welfare": table["surplus"].sum() + outcome.revenue,
                "sold": table["allocated"].sum(),
                "gaining": (table["gain"] > 0).sum(),
                "losing": (table["gain"] < 0).sum(),
                "verified": verification.ok,
                "safe": outcome.pressure.safe,
            }
        rows.append(row)
    columns = "applies truthful revenue welfare sold gaining losing verified safe reason"
    summary = pd.DataFrame(rows, pd.Index(names, name="rule"), columns.split())
    summary = summary.astype({"gaining": "Int64", "losing": "Int64"})
    shippers = pd.concat(tables, names=["rule"])
    return Comparison(
        scenario, baseline, summary, shippers, outcomes, tuple(failures), tuple(unfinished)
    )


def _by_shipper(outcome: Outcome) -> pd.DataFrame:
    setting, table = outcome._setting, outcome.shippers[["allocated", "payment"]].copy()
    offered = outcome._offered()
    table["surplus"] = np.bincount(setting.shipper, offered, len(table)) - table["payment"]
    return table
