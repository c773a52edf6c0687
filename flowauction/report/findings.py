"""What a study found, in a few plain sentences."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING

import pandas as pd

from flowauction.base.errors import listing
from flowauction.report import words
from flowauction.scenario.labels import Labels

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

CHOICES = ("reserve_price", "prior_spread", "alpha")
"""The axes that are the operator's to set."""
MOST_PLACES = 4


def designs(table: pd.DataFrame, axes: Sequence[str] = CHOICES) -> pd.Series[str]:
    """For each row its rule, with those of the choices that vary and matter to that rule."""
    varied, names = [axis for axis in words.varied(table) if axis in axes], []
    for row in table.to_dict("records"):
        own = [axis for axis in varied if row["rule"] == "optimal" or axis == "reserve_price"]
        names.append(words.rule_name(row) + (f" with {words.point(row, own)}" if own else ""))
    return pd.Series(names, table.index, dtype=str)


def ranked(result: StudyResult) -> pd.DataFrame:
    """The truthful rules' averages, each with its `design` and its `place` among the other axes.

    The others' figures assume bids that they would not get.
    """
    table = result.averages().query("truthful")
    axes = [axis for axis in words.varied(table) if axis in ("capacity", "demand_scale")]
    places = [words.point(row, axes) for row in table.to_dict("records")]
    scales = table.get("value_scale", 1.0)
    return table.assign(design=designs(table), place=places, value_scale=scales)


def least_wrong(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the value scale nearest to 1. Studies of format 1 have no other."""
    if "value_scale" not in table or table.empty:
        return table
    return table[table["value_scale"] == nearest_to_one(table["value_scale"])]


def nearest_to_one(scales: Iterable[float]) -> float:
    return min(scales, key=lambda scale: abs(scale - 1))


def findings(result: StudyResult) -> list[str]:
    """Paragraphs: for each capacity and demand, the best choice, the surest, and the best pipe."""
    places = list(ranked(result).groupby("place", sort=False))
    if not places:
        return ["No truthful rule has a result, so there is nothing to rank."]
    found = []
    for place, table in places[:MOST_PLACES]:
        found.append(_best(table, f"At {place!s}, if" if place else "If", result))
        found += [*_if_wrong(table, result.scenario.labels), *_best_pipe(table, result)]
    if more := len(places[MOST_PLACES:]):
        found.append(f"The tables have {more:,} more settings of capacity and demand.")
    if len(set(places[0][1]["value_scale"])) == 1:
        found.append("To see what errors in the priors would cost, add the axis value_scale.")
    if left_out := sorted(set(result.averages().query("not truthful")["rule"])):
        found.append(f"Not ranked, as their figures assume honest bids: {', '.join(left_out)}.")
    return found


def _by_revenue(table: pd.DataFrame) -> list[words.Record]:
    rows = least_wrong(table).drop_duplicates("design")
    return [*rows.sort_values("revenue", ascending=False, kind="stable").to_dict("records")]


def _best(table: pd.DataFrame, opening: str, result: StudyResult) -> str:
    """The design that earns the most, and its lead over the best of another rule."""
    (best, *others), money = _by_revenue(table), result.scenario.labels.money
    case = "values follow true_priors" if result.scenario.true_priors else "the priors are right"
    if best["value_scale"] != 1:
        case = f"values are off by {_off(best['value_scale'])}"
    text = f"{opening} {case}, {best['design']} earns the most: {money(best['revenue'])}."
    for rival in ([row for row in others if row["rule"] != best["rule"]] or others)[:1]:
        lead = best["revenue"] - rival["revenue"]
        part = f" ({lead / rival['revenue']:.1%})" if rival["revenue"] else ""
        chance = lead <= 2 * math.hypot(best["revenue_se"], rival["revenue_se"])
        text += f" That is {money(lead)}{part} more than {rival['design']}"
        text += ", which may be chance." if chance else "."
    return text


def _if_wrong(table: pd.DataFrame, labels: Labels) -> Iterator[str]:
    """How far the best design's lead holds, and which design falls least short at its worst."""
    revenue = table.pivot_table("revenue", "value_scale", "design", sort=False).sort_index()
    if len(revenue) == 1:
        return
    first, scales, most = _by_revenue(table)[0], list(revenue.index), revenue.max(axis=1)
    best, middle = str(first["design"]), scales.index(first["value_scale"])
    revenue = revenue.fillna(0)  # where a cell failed, nothing speaks for its design
    shortfall = revenue.rsub(most, axis="index").div(most.where(most > 0, 1), axis="index")
    ahead = (shortfall[best] <= 1e-9).tolist()
    low, high = (
        scales[[*takewhile(ahead.__getitem__, steps)][-1]]
        for steps in (range(middle, -1, -1), range(middle, len(scales)))
    )
    span = f"only at {_off(low)}" if low == high else f"from {_off(low)} to {_off(high)}"
    if all(ahead):
        yield f"It stays ahead at all the errors tried in the values, {span}."
        return
    worst, surest = int(shortfall[best].argmax()), str(shortfall.max().idxmin())
    yield (
        f"Of the errors tried in the values, it is ahead {span}. At {_off(scales[worst])} it earns "
        f"{shortfall[best].max():.1%} less than {revenue.iloc[worst].idxmax()}."
    )
    if shortfall[surest].max() >= shortfall[best].max():
        yield "Even so, no other choice keeps closer to the best over all the errors tried."
    else:
        cost = labels.money(first["revenue"] - revenue[surest].iloc[middle])
        yield (
            f"If you doubt the priors, choose {surest}. At each error tried it is within "
            f"{shortfall[surest].max():.1%} of the best, and at {_off(scales[middle])} it gives up "
            f"{cost}."
        )


def _best_pipe(table: pd.DataFrame, result: StudyResult) -> Iterator[str]:
    """Expansions are worked out for the scenario's rule alone, so this is for its best design."""
    labels, pipes = result.scenario.labels, result.bottlenecks()
    for own in [row for row in _by_revenue(table) if row["rule"] == result.rule][:1]:
        for axis in words.AXES.keys() & set(pipes):
            pipes = pipes[pipes[axis] == own[axis]]
        for pipe in pipes.head(1).to_dict("records"):
            gain = words.estimate(pipe["revenue_diff"], pipe["revenue_diff_se"])
            edges, step = listing(pipe["edges"].split(", "), 4), labels.flow(pipe["step"])
            yield f"Under {own['design']}, " + (
                f"{step} more earns the most on {edges}: {f'{gain} {labels.currency}'.strip()}."
                if pipe["revenue_diff"] > 2 * pipe["revenue_diff_se"]
                else f"{step} more on any one bottleneck earns nothing that the draws can show."
            )


def _off(scale: float) -> str:
    return "0%" if scale == 1 else f"{100 * (scale - 1):+.3g}%"
