"""What a study found, in a few plain sentences."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowauction.report import words

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

CHOICES = ("reserve_price", "prior_spread", "alpha")
"""The axes that are the operator's to set."""


def designs(table: pd.DataFrame, axes: Sequence[str] = CHOICES) -> pd.Series[str]:
    """For each row its rule, with those of the choices that vary and matter to that rule."""
    varied, names = [axis for axis in words.varied(table) if axis in axes], []
    for row in table.to_dict("records"):
        own = [axis for axis in varied if row["rule"] == "optimal" or axis == "reserve_price"]
        names.append(words.rule_name(row) + (f" with {words.point(row, own)}" if own else ""))
    return pd.Series(names, table.index, dtype=str)


def findings(result: StudyResult) -> list[str]:
    """Of the truthful rules only, as the others' figures assume bids that they would not get."""
    table = result.averages()
    left_out, table = sorted(set(table["rule"][~table["truthful"]])), table[table["truthful"]]
    if table.empty:
        return ["No truthful rule has a result, so there is nothing to rank."]
    axes = [axis for axis in words.varied(table) if axis in ("capacity", "demand_scale")]
    table = table.assign(design=designs(table), value_scale=table.get("value_scale", 1.0))
    table["place"] = [words.point(row, axes) for row in table.to_dict("records")]
    places = table.groupby("place", sort=False)
    found = [_at_one_place(rows, str(place), result) for place, rows in list(places)[:4]]
    if left_out:
        found.append(f"Not ranked, as their figures assume honest bids: {', '.join(left_out)}.")
    return found


def _at_one_place(table: pd.DataFrame, place: str, result: StudyResult) -> str:
    revenue = table.pivot_table("revenue", "value_scale", "design", sort=False).sort_index()
    scales, money = revenue.index.to_numpy(), result.scenario.labels.money
    middle = int(np.abs(scales - 1).argmin())
    ranked = revenue.iloc[middle].dropna().sort_values(ascending=False, kind="stable")
    best, most = str(ranked.index[0]), float(ranked.iloc[0])
    rows = (
        table[table["value_scale"] == scales[middle]].drop_duplicates("design").set_index("design")
    )
    right = (
        "the priors are right"
        if scales[middle] == 1
        else f"values are off by {_off(scales[middle])}"
    )
    right = (
        "values follow true_priors"
        if result.scenario.true_priors and scales[middle] == 1
        else right
    )
    text = f"{f'At {place}, if' if place else 'If'} {right}, {best} earns the most: {money(most)}."
    rivals = [name for name in ranked.index if rows["rule"][name] != rows["rule"][best]]
    for name in (rivals or list(ranked.index[1:]))[:1]:
        lead, doubt = most - ranked[name], rows["revenue_se"][[best, name]].pow(2).sum() ** 0.5
        part = f" ({lead / ranked[name]:.1%})" if ranked[name] else ""
        text += f" That is {money(lead)}{part} more than {name}"
        text += ", which may be chance." if lead <= 2 * doubt else "."
    if len(scales) == 1:
        return (
            f"{text} How that stands if the priors are off was not tried: add the axis value_scale."
        )
    holds = (revenue[best] >= revenue.max(axis=1) * (1 - 1e-9)).to_numpy()
    low, high = (
        scales[[*takewhile(holds.__getitem__, steps)][-1]]
        for steps in (range(middle, -1, -1), range(middle, len(scales)))
    )
    text += (
        " It does not stay ahead at the next errors tried."
        if low == high
        else f" It stays ahead at the errors tried from {_off(low)} to {_off(high)}."
    )
    shortfall = (1 - revenue.div(revenue.max(axis=1), axis=0)).max()
    if not holds.all():
        text += (
            f" Over all the errors tried it falls up to {shortfall[best]:.1%} short of the best"
            + (
                ", and no other falls less."
                if shortfall.min() == shortfall[best]
                else f"; {shortfall.idxmin()} at most {shortfall.min():.1%}."
            )
        )
    return text


def _off(scale: float) -> str:
    return "0%" if scale == 1 else f"{100 * (scale - 1):+.3g}%"
