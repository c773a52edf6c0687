"""What a study's findings say beside the revenue: what a design costs, and what is unsure."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowauction.report import words
from flowauction.rules import MOST_REGRET, RULES
from flowauction.scenario.labels import Labels
from flowauction.study.side_effects import JUDGED_DRAWS, why_not_judged

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

_LEAST_SHOWN = 0.0005
"""A smaller part than this would be written as 0.0%."""


def cost_of_optimal(design: words.Record, labels: Labels, is_explained: bool) -> list[str]:
    """A paragraph on how the optimal rule comes by its revenue; none for another design.

    If the way of it `is_explained` already, the paragraph gives only the figures.
    """
    if not RULES[design["rule"]].traits.needs_priors or design["alpha"] == 0:
        return []
    if "withheld" not in design:
        without_figures = f"{words.HOW_OPTIMAL_EARNS} Run the study again to see how much."
        return [] if is_explained else [without_figures]
    opening = "That choice" if is_explained else f"{words.HOW_OPTIMAL_EARNS} This choice"
    sells = "no less"
    if design["withheld"] >= _LEAST_SHOWN:
        sells = f"{design['withheld']:.1%} less"
    lost = design["welfare_lost"]
    most_welfare = design["welfare"] + lost
    part = f" ({lost / most_welfare:.1%})" if most_welfare else ""
    return [
        f"{opening} sells {sells} capacity than vcg would at the same reserve, "
        f"and {labels.money(lost)}{part} of welfare is lost."
    ]


def pressure(design: words.Record, result: StudyResult) -> list[str]:
    """A paragraph on how often a design's sales are unsafe; none if pressure is enforced."""
    if result.scenario.pressure == "enforce":
        return []
    if why := why_not_judged(result.scenario):
        return [f"Pressure is neither enforced nor judged: {why}."]
    if "unsafe" not in design:
        return ["Pressure is not enforced. Run the study again to see how often it would fail."]
    text = f"Pressure is not enforced. Under {design['design']}, "
    sample = f"the first draws, of which up to about {JUDGED_DRAWS} were judged"
    if math.isnan(design["unsafe"]):
        return [f"{text}it could not be judged."]
    if not design["unsafe"]:
        return [f"{text}it held in {sample}."]
    return [
        f"{text}the sale would be unsafe in {design['unsafe']:.1%} of {sample}. "
        'With pressure = "enforce", nothing is sold that adds to a shortfall.'
    ]


def bidding(averages: pd.DataFrame) -> list[str]:
    """Paragraphs on the rules that are not truthful: their regret, or why they are not ranked."""
    untruthful = averages.query("not truthful")
    regrets = untruthful.reindex(columns=["rule", "regret"]).groupby("rule")["regret"].max()
    paragraphs = []
    if regrets.notna().any():
        rules = _with_regrets(regrets.dropna())
        paragraphs.append(f"Bidders shade their bids under {rules}. {words.REGRET_MEANS}")
    for rule in regrets.index[regrets > MOST_REGRET]:
        has_too_much = untruthful.loc[untruthful["rule"] == rule, "regret"] > MOST_REGRET
        paragraphs.append(
            f"No equilibrium was found under {rule} at {has_too_much.sum():,} of "
            f"{len(has_too_much):,} settings. Its regret is above {MOST_REGRET:.0%} there, so it "
            "is not ranked there."
        )
    if regrets.isna().any():
        paragraphs.append(
            "Not ranked, as their figures assume honest bids: "
            f"{', '.join(regrets.index[regrets.isna()])}. To rank them, set "
            'bidding = "equilibrium".'
        )
    return paragraphs


def _with_regrets(regrets: pd.Series[float]) -> str:
    return ", ".join(f"{rule} (regret up to {regret:.1%})" for rule, regret in regrets.items())


def error_of_lead(result: StudyResult, first: words.Record, second: words.Record) -> float:
    """The standard error of the difference in revenue between two rows of a study's averages.

    Both come from the same draws, so the error is that of the differences within groups of draws.
    A study that has no such groups gets the error of two unrelated means, which is larger.
    """
    differences = (_by_group(result, first) - _by_group(result, second)).dropna()
    if differences.empty:
        return math.hypot(first["revenue_se"], second["revenue_se"])
    errors = differences.groupby("nomination").sem()
    return float(np.sqrt((errors**2).sum()) / len(errors))


def _by_group(result: StudyResult, row: words.Record) -> pd.Series[float]:
    """The revenue of a row of the averages, by nomination and group of draws."""
    groups = result.groups
    for column in (*words.AXES, "rule"):
        if column in row:
            groups = groups[groups[column] == row[column]]
    return groups.set_index(["nomination", "group"])["revenue"]
