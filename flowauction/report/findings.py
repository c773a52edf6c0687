"""What a study found, in a few plain sentences.

A design is a rule with the operator's choices for it. A place is a capacity and a demand scale,
which the operator has to take as they come.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from flowauction.base.errors import listing
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.report import cautions, words
from flowauction.rules import MOST_REGRET
from flowauction.scenario.labels import Labels

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

CHOICES = ("reserve_price", "prior_spread", "alpha")
"""The axes that are the operator's to set."""
MOST_PLACES = 4
"""So many places get paragraphs of their own. The tables have the others."""
_ERRORS_OF_CHANCE = 2
"""A difference of up to so many standard errors may be chance."""
_ERROR_OF_EQUILIBRIUM = 0.02
"""Revenue from learned bids may be off by this part, to judge by the equilibria known in theory."""
_MOST_EDGES = 4
"""A sentence names so many of a bottleneck's edges."""


def designs(table: pd.DataFrame, axes: Sequence[str] = CHOICES) -> pd.Series[str]:
    """The name of each row's design: its rule, and those of the `axes` that vary and affect it."""
    varied = [axis for axis in words.varied(table) if axis in axes]
    if "regret" in table:  # a design has one name in all its rows
        table = table.assign(regret=table.groupby("rule")["regret"].transform("max"))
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

    A rule that is not truthful is ranked only where its bids are an equilibrium.
    """
    table = result.averages()
    table = table[table["truthful"] | (table.get("regret", 1.0) <= MOST_REGRET)]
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
    on_bidding = cautions.bidding(result.averages())
    if not places:
        return ["No truthful rule has a result, so there is nothing to rank.", *on_bidding]
    paragraphs = []
    for place, table in places[:MOST_PLACES]:
        paragraphs += _findings_at(str(place), table, result)
    if len(places) > MOST_PLACES:
        paragraphs.append(
            f"These findings cover only the first {MOST_PLACES} of {len(places):,} settings of "
            "capacity and demand. The tables have them all."
        )
    _, first_table = places[0]
    if first_table["value_scale"].nunique() == 1:
        paragraphs.append("To see what errors in the priors would cost, add the axis value_scale.")
    return [*paragraphs, *on_bidding]


def _findings_at(place: str, table: pd.DataFrame, result: StudyResult) -> list[str]:
    """The paragraphs for one place. Those on pressure and pipes are for the design recommended."""
    labels = result.scenario.labels
    by_revenue = _by_revenue(table)
    best = by_revenue[0]
    on_its_cost = cautions.cost_of_optimal(best, labels, is_explained=False)
    advice, surest = _if_priors_are_wrong(table, labels)
    paragraphs = [_best_design(table, place, result), *on_its_cost, *advice]
    recommended = next((row for row in by_revenue if row["design"] == surest), best)
    if recommended is not best:
        paragraphs += _leads(recommended, by_revenue, result, "With that choice you earn")
        paragraphs += cautions.cost_of_optimal(recommended, labels, is_explained=bool(on_its_cost))
    paragraphs += _best_expansion(recommended, result)
    return [*paragraphs, *cautions.pressure(recommended, result)]


def _leads(
    design: words.Record, by_revenue: list[words.Record], result: StudyResult, opening: str
) -> list[str]:
    """A sentence on a design's lead over the best of another rule, and over the scenario's rule."""
    others = [row for row in by_revenue if row["design"] != design["design"]]
    of_other_rules = [row for row in others if row["rule"] != design["rule"]]
    rivals = (of_other_rules or others)[:1]
    if rivals and rivals[0]["rule"] != result.rule:
        rivals += [row for row in of_other_rules if row["rule"] == result.rule][:1]
    leads = ", and ".join(_lead(design, rival, result) for rival in rivals)
    return [f"{opening} {leads}."] if rivals else []


def _by_revenue(table: pd.DataFrame) -> list[words.Record]:
    """A row for each design where the priors are least wrong, with the most revenue first."""
    rows = least_wrong(table).drop_duplicates("design")
    return [*rows.sort_values("revenue", ascending=False, kind="stable").to_dict("records")]


def _best_design(table: pd.DataFrame, place: str, result: StudyResult) -> str:
    """A paragraph on the design that earns the most, and its lead over the best of another rule."""
    by_revenue = _by_revenue(table)
    best = by_revenue[0]
    labels = result.scenario.labels
    if best["value_scale"] != 1:
        case = f"values are off by {_as_error(best['value_scale'])}"
    elif result.scenario.true_priors:
        case = "values follow true_priors"
    else:
        case = "the priors are right"
    opening = f"At {place}, if" if place else "If"
    text = f"{opening} {case}, {best['design']} earns the most: {labels.money(best['revenue'])}."
    return " ".join([text, *_leads(best, by_revenue, result, "That is")])


def _lead(design: words.Record, rival: words.Record, result: StudyResult) -> str:
    """How much more, or less, one design earns than another, in words."""
    lead = design["revenue"] - rival["revenue"]
    amount = result.scenario.labels.money(abs(lead))
    percentage = f" ({abs(lead) / rival['revenue']:.1%})" if rival["revenue"] else ""
    is_chance = abs(lead) <= _ERRORS_OF_CHANCE * cautions.error_of_lead(result, design, rival)
    doubt = ", which may be chance" if is_chance else ""
    for row in (design, rival):
        doubt = doubt or _doubt_of_equilibrium(lead, row)
    more_or_less = "less" if lead < 0 else "more"
    return f"{amount}{percentage} {more_or_less} than {rival['design']}{doubt}"


def _doubt_of_equilibrium(difference: float, design: words.Record) -> str:
    """A sentence's ending, if a difference is too small to tell by a design's shaded bids."""
    if design["truthful"] or abs(difference) > _ERROR_OF_EQUILIBRIUM * design["revenue"]:
        return ""
    return ", which is within the error of the equilibrium"


def _if_priors_are_wrong(table: pd.DataFrame, labels: Labels) -> tuple[list[str], str | None]:
    """Paragraphs on how far the best design's lead holds, and any other design that risks less."""
    revenue = table.pivot_table("revenue", index="value_scale", columns="design", sort=False)
    revenue = revenue.sort_index()
    if len(revenue) == 1:
        return [], None
    best_row = _by_revenue(table)[0]
    best = str(best_row["design"])
    if revenue[best].isna().any():
        missing = ", ".join(map(_as_error, revenue.index[revenue[best].isna()]))
        return [f"It has no figure to rank at {missing}, so its risk cannot be judged."], None
    scales = list(revenue.index)
    nearest = scales.index(best_row["value_scale"])

    # A shortfall is the part of the most revenue at a value scale that a design does not earn.
    most = revenue.max(axis=1)
    revenue = revenue.fillna(0)  # without a figure, nothing speaks for a design
    shortfall = revenue.rsub(most, axis="index").div(most.where(most > 0, 1), axis="index")
    ahead = (shortfall[best] <= SOLVER_NOISE).tolist()
    span = _span_ahead(scales, ahead, nearest)
    if all(ahead):
        return [f"It stays ahead at all the errors tried in the values, {span}."], None

    worst = int(shortfall[best].argmax())
    weakness = (
        f"Of the errors tried in the values, it is ahead {span}. At {_as_error(scales[worst])} it "
        f"earns {shortfall[best].max():.1%} less than {revenue.iloc[worst].idxmax()}."
    )
    surest = str(shortfall.max().idxmin())
    if shortfall[surest].max() >= shortfall[best].max():
        advice = "Even so, no other choice keeps closer to the best over all the errors tried."
        return [weakness, advice], None
    cost = labels.money(best_row["revenue"] - revenue[surest].iloc[nearest])
    advice = (
        f"If you doubt the priors, choose {surest}. At each error tried it is within "
        f"{shortfall[surest].max():.1%} of the best, and at {_as_error(scales[nearest])} it "
        f"gives up {cost}."
    )
    return [weakness, advice], surest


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


def _best_expansion(design: words.Record, result: StudyResult) -> list[str]:
    """A paragraph on where extra capacity earns the most under a design, if the study tries any."""
    if design["rule"] != result.rule and result.manifest["expansion_step"]:
        return [
            f"Extra capacity was tried only under {result.rule}. To find the pipe to widen under "
            f"{design['rule']}, run the study with --rule {design['rule']}."
        ]
    expansions = result.bottlenecks()
    for axis in words.AXES:
        if axis in expansions:
            expansions = expansions[expansions[axis] == design[axis]]
    if "regret" in expansions and (expansions["regret"] > MOST_REGRET).any():
        return ["No pipe is ranked, as no equilibrium was found with some of them widened."]
    if expansions.empty:
        return []
    best = expansions.head(1).to_dict("records")[0]
    labels = result.scenario.labels
    opening = f"Under {design['design']}, {labels.flow(best['step'])} more"
    if not design["truthful"] and "regret" in best:
        opening += f" (regret {best['regret']:.1%})"
    if best["revenue_diff"] > _ERRORS_OF_CHANCE * best["revenue_diff_se"]:
        edges = listing(best["edges"].split(", "), _MOST_EDGES)
        gain = f"{words.estimate(best['revenue_diff'], best['revenue_diff_se'])} {labels.currency}"
        doubt = _doubt_of_equilibrium(best["revenue_diff"], design)
        return [f"{opening} earns the most on {edges}: {gain.strip()}{doubt}."]
    return [f"{opening} on any one bottleneck earns nothing that the draws can show."]


def _as_error(scale: float) -> str:
    """A value scale as the error in the priors that it stands for: 1.1 is "+10%"."""
    return "0%" if scale == 1 else f"{100 * (scale - 1):+.3g}%"
