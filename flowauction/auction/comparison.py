"""The same bids under every rule."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from flowauction.auction.auction import Auction
from flowauction.auction.outcome import Outcome
from flowauction.auction.practice import (
    GAIN_DECIMALS,
    Practice,
    compare_with_practice,
    surplus_by_shipper,
)
from flowauction.auction.sales import sells_offers
from flowauction.base import notebook
from flowauction.base.errors import InputError, listing
from flowauction.rules import RULES, caveats, rule_names
from flowauction.scenario.notices import FORECAST_IS_IDLE
from flowauction.scenario.scenario import Scenario

NOT_CARRIED = "Under the EU's rules, a bid that fails in one sale is not carried into a later one."
COLUMNS = "applies truthful revenue welfare sold gaining losing verified safe reason"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The same bids under several rules, as `compare` gives them.

    Welfare and surplus go by the bids as they stand.
    """

    scenario: Scenario
    """The scenario whose bids were cleared."""
    baseline: str
    """The rule that gains are measured against: the scenario's, or else the first that applies."""
    rules: pd.DataFrame
    """A row for each rule, with its totals, or with the `reason` why it does not apply."""
    shippers: pd.DataFrame
    """A row for each rule and shipper, with its `gain` against the baseline."""
    outcomes: dict[str, Outcome]
    """The outcome of each rule that applies."""
    failures: tuple[str, ...]
    """What the cross-checks found wrong, or did not finish."""
    unfinished: tuple[str, ...] = ()
    """The rules whose cross-check found no fault, but did not finish."""
    practice: Practice | None = None
    """Where the EU's rules sell offers: what a joint auction would change against that."""

    def __repr__(self) -> str:
        return f"<Comparison of {listing(self.outcomes)}, against {self.baseline}>"

    def _repr_html_(self) -> str:
        return notebook.html(repr(self), self.rules)

    @property
    def notices(self) -> tuple[str, ...]:
        """The notices of all the outcomes, each once, and which rules are not truthful."""
        notices = [notice for outcome in self.outcomes.values() for notice in outcome.notices]
        if any(sells_offers(outcome.workings) for outcome in self.outcomes.values()):
            if self.scenario.offers is None:
                notices = [notice for notice in notices if notice not in FORECAST_IS_IDLE]
            notices.append(NOT_CARRIED)
        return (*dict.fromkeys(notices), *caveats(self.outcomes, "these bids"))


def compare(scenario: Scenario, rules: Sequence[str] = tuple(RULES)) -> Comparison:
    """Clear and check a scenario's bids under each of some rules, by default all.

    A rule that does not apply to the scenario gets a `reason`, and no figures.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"{scenario!r:.60} is no Scenario. Call load_scenario first.")
    names = rule_names(scenario.rule, rules)
    outcomes, refusals = _clear_each(scenario, names)
    baseline = next(iter(outcomes))
    shippers = {name: _by_shipper(outcome) for name, outcome in outcomes.items()}
    for table in shippers.values():
        gain = table["surplus"] - shippers[baseline]["surplus"]
        table["gain"] = gain.round(GAIN_DECIMALS) + 0.0
    verifications = {name: outcome.verify() for name, outcome in outcomes.items()}

    rows = []
    for name in names:
        row = {"applies": name in outcomes, "truthful": RULES[name].traits.truthful}
        if name in outcomes:
            figures = _totals(outcomes[name], shippers[name])
            rows.append(row | figures | {"verified": verifications[name].ok, "reason": ""})
        else:
            rows.append(row | {"reason": refusals[name]})
    summary = pd.DataFrame(rows, pd.Index(names, name="rule"), COLUMNS.split())
    checks = verifications.items()
    failures = [f"{name}, {why}" for name, check in checks for why in check.failures]
    practice = compare_with_practice(scenario, outcomes)
    return Comparison(
        scenario=scenario,
        baseline=baseline,
        rules=summary.astype({"gaining": "Int64", "losing": "Int64"}),
        shippers=pd.concat(shippers, names=["rule"]),
        outcomes=outcomes,
        failures=(*failures, *(practice.failures if practice else ())),
        unfinished=tuple(name for name, check in checks if check.unchecked and not check.faults),
        practice=practice,
    )


def _clear_each(
    scenario: Scenario, rules: Sequence[str]
) -> tuple[dict[str, Outcome], dict[str, str]]:
    """The outcome of each rule that applies, and why each other one does not."""
    outcomes = {}
    refusals = {}
    for name in rules:
        try:
            variant = scenario if name == scenario.rule else replace(scenario, rule=name)
            outcomes[name] = Auction(variant).clear()
        except InputError as error:
            refusals[name] = error.problems[0]
    if not outcomes:
        raise InputError(*dict.fromkeys(refusals.values()))
    return outcomes, refusals


def _by_shipper(outcome: Outcome) -> pd.DataFrame:
    """What each shipper gets and pays, and its surplus by its own bids."""
    table = outcome.shippers[["allocated", "payment"]].copy()
    table["surplus"] = surplus_by_shipper(outcome)
    return table


def _totals(outcome: Outcome, shippers: pd.DataFrame) -> dict[str, Any]:
    return {
        "revenue": outcome.revenue,
        "welfare": shippers["surplus"].sum() + outcome.revenue,
        "sold": shippers["allocated"].sum(),
        "gaining": (shippers["gain"] > 0).sum(),
        "losing": (shippers["gain"] < 0).sum(),
        "safe": outcome.pressure.safe,
    }
