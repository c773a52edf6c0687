"""What a study found, in a few plain sentences.

A design is a rule with the operator's choices for it. A place is a capacity and a demand scale,
which the operator has to take as they come.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from flowauction.base.errors import listing
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.report import words
from flowauction.scenario.labels import Labels

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

CHOICES = ("reserve_price", "prior_spread", "alpha")
"""The axes that are the operator's to set."""
MOST_PLACES = 4
"""So many places get paragraphs of their own. The tables have the others."""
_ERRORS_OF_CHANCE = 2
"""A difference of up to so many standard errors may be chance."""
_MOST_EDGES = 4
"""A sentence names so many of a bottleneck's edges."""


def designs(table: pd.DataFrame, axes: Sequence[str] = CHOICES) -> pd.Series[str]:
    """The name of each row's design: its rule, and those of the `axes` that vary and affect it."""
    varied = [axis for axis in words.varied(table) if axis in axes]
    names = []
    for row in table.to_dict("records"):
        relevant = [axis for axis in varied if row["rule"] == "optimal" or axis == "reserve_price"]
        name = words.rule_name(row)
        if relevant:
            name += f" with {words.point(row, relevant)}"
        names.append(name)
    return pd.Series(names, table.index, dtype=str)


def ranked(result: StudyResult) -> pd.DataFrame:
    """The averages of the rules that are ranked, each with its `design`, `place` and `value_scale`.

    Only truthful rules are ranked, as the others' figures assume bids that they would not get.
    """
    table = result.averages().query("truthful")
    axes = [axis for axis in words.varied(table) if axis in ("capacity", "demand_scale")]
    places = [words.point(row, axes) for row in table.to_dict("records")]
    scales = table.get("value_scale", 1.0)
    return table.assign(design=designs(table), place=places, value_scale=scales)


def least_wrong(table: pd.DataFrame) -> pd.DataFrame:
    """A table's rows at the value scale nearest to 1, where the priors are least wrong.

    A study of format 1 has no value scales, and keeps all its rows.
    """
    if "value_scale" not in table or table.empty:
        return table
    return table[table["value_scale"] == nearest_to_one(table["value_scale"])]


def nearest_to_one(scales: Iterable[float]) -> float:
    """The value scale that is nearest to 1; of two that are equally near, the first."""
    return min(scales, key=lambda scale: abs(scale - 1))


def findings(result: StudyResult) -> list[str]:
    """Paragraphs that give, for each place, the best design, the surest, and the best expansion."""
    places = list(ranked(result).groupby("place", sort=False))
    if not places:
        return ["No truthful rule has a result, so there is nothing to rank."]
    paragraphs = []
    for place, table in places[:MOST_PLACES]:
        paragraphs.append(_best_design(table, str(place), result))
        paragraphs += _if_priors_are_wrong(table, result.scenario.labels)
        paragraphs += _best_expansion(table, result)
    if len(places) > MOST_PLACES:
        left_out = len(places) - MOST_PLACES
        paragraphs.append(f"The tables have {left_out:,} more settings of capacity and demand.")
    _, first_table = places[0]
    if first_table["value_scale"].nunique() == 1:
        paragraphs.append("To see what errors in the priors would cost, add the axis value_scale.")
    untruthful = ", ".join(sorted(set(result.averages().query("not truthful")["rule"])))
    if untruthful:
        paragraphs.append(f"Not ranked, as their figures assume honest bids: {untruthful}.")
    return paragraphs


def _by_revenue(table: pd.DataFrame) -> list[words.Record]:
    """A row for each design where the priors are least wrong, with the most revenue first."""
    rows = least_wrong(table).drop_duplicates("design")
    return [*rows.sort_values("revenue", ascending=False, kind="stable").to_dict("records")]


def _best_design(table: pd.DataFrame, place: str, result: StudyResult) -> str:
    """A paragraph on the design that earns the most, and its lead over the best of another rule."""
    best, *others = _by_revenue(table)
    labels = result.scenario.labels
    if best["value_scale"] != 1:
        case = f"values are off by {_as_error(best['value_scale'])}"
    elif result.scenario.true_priors:
        case = "values follow true_priors"
    else:
        case = "the priors are right"
    opening = f"At {place}, if" if place else "If"
    text = f"{opening} {case}, {best['design']} earns the most: {labels.money(best['revenue'])}."
    rivals = [row for row in others if row["rule"] != best["rule"]] or others
    if rivals:
        text += f" {_lead(best, rivals[0], labels)}"
    return text


def _lead(best: words.Record, rival: words.Record, labels: Labels) -> str:
    """A sentence on how much more one design earns than another."""
    lead = best["revenue"] - rival["revenue"]
    percentage = f" ({lead / rival['revenue']:.1%})" if rival["revenue"] else ""
    standard_error = math.hypot(best["revenue_se"], rival["revenue_se"])
    doubt = ", which may be chance" if lead <= _ERRORS_OF_CHANCE * standard_error else ""
    return f"That is {labels.money(lead)}{percentage} more than {rival['design']}{doubt}."


def _if_priors_are_wrong(table: pd.DataFrame, labels: Labels) -> list[str]:
    """Paragraphs on how far the best design's lead holds, and on the design that risks least."""
    revenue = table.pivot_table("revenue", index="value_scale", columns="design", sort=False)
    revenue = revenue.sort_index()
    if len(revenue) == 1:
        return []
    best_row = _by_revenue(table)[0]
    best = str(best_row["design"])
    scales = list(revenue.index)
    nearest = scales.index(best_row["value_scale"])

    # A shortfall is the part of the most revenue at a value scale that a design does not earn.
    most = revenue.max(axis=1)
    revenue = revenue.fillna(0)  # where a cell failed, nothing speaks for its design
    shortfall = revenue.rsub(most, axis="index").div(most.where(most > 0, 1), axis="index")
    ahead = (shortfall[best] <= SOLVER_NOISE).tolist()
    span = _span_ahead(scales, ahead, nearest)
    if all(ahead):
        return [f"It stays ahead at all the errors tried in the values, {span}."]

    worst = int(shortfall[best].argmax())
    weakness = (
        f"Of the errors tried in the values, it is ahead {span}. At {_as_error(scales[worst])} it "
        f"earns {shortfall[best].max():.1%} less than {revenue.iloc[worst].idxmax()}."
    )
    surest = str(shortfall.max().idxmin())
    if shortfall[surest].max() >= shortfall[best].max():
        advice = "Even so, no other choice keeps closer to the best over all the errors tried."
    else:
        cost = labels.money(best_row["revenue"] - revenue[surest].iloc[nearest])
        advice = (
            f"If you doubt the priors, choose {surest}. At each error tried it is within "
            f"{shortfall[surest].max():.1%} of the best, and at {_as_error(scales[nearest])} it "
            f"gives up {cost}."
        )
    return [weakness, advice]


def _span_ahead(scales: list[float], ahead: list[bool], start: int) -> str:
    """The unbroken run of scales around position `start` at which a design is `ahead`, in words."""
    low = high = start
    while low > 0 and ahead[low - 1]:
        low -= 1
    while high + 1 < len(scales) and ahead[high + 1]:
        high += 1
    if low == high:
        return f"only at {_as_error(scales[low])}"
    return f"from {_as_error(scales[low])} to {_as_error(scales[high])}"


def _best_expansion(table: pd.DataFrame, result: StudyResult) -> list[str]:
    """A paragraph on where extra capacity earns the most, or none if that was not worked out.

    Expansions are worked out for the scenario's rule alone, so this is for its best design.
    """
    candidates = [row for row in _by_revenue(table) if row["rule"] == result.rule]
    if not candidates:
        return []
    design = candidates[0]
    expansions = result.bottlenecks()
    for axis in words.AXES:
        if axis in expansions:
            expansions = expansions[expansions[axis] == design[axis]]
    if expansions.empty:
        return []
    best = expansions.head(1).to_dict("records")[0]
    labels = result.scenario.labels
    opening = f"Under {design['design']}, {labels.flow(best['step'])} more"
    if best["revenue_diff"] > _ERRORS_OF_CHANCE * best["revenue_diff_se"]:
        edges = listing(best["edges"].split(", "), _MOST_EDGES)
        gain = f"{words.estimate(best['revenue_diff'], best['revenue_diff_se'])} {labels.currency}"
        return [f"{opening} earns the most on {edges}: {gain.strip()}."]
    return [f"{opening} on any one bottleneck earns nothing that the draws can show."]


def _as_error(scale: float) -> str:
    """A value scale as the error in the priors that it stands for: 1.1 is "+10%"."""
    return "0%" if scale == 1 else f"{100 * (scale - 1):+.3g}%"
