"""The figure of how bidders shade their bids."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes

from flowauction.base.errors import check_choice
from flowauction.report import style, words
from flowauction.report.arguments import check_study_result
from flowauction.report.study_points import NO_CELLS, rows_at
from flowauction.report.style import GREY, SERIES, styled

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult


@styled()
def shaded_bids(
    result: StudyResult, ax: Axes | None = None, rule: str | None = None, **point: Any
) -> Axes:
    """Draw bid against value for each kind of bidder, in a study with `bidding="equilibrium"`.

    A kind is the requests that share a prior. Its line is their mean bid, and the dots are the mean
    bids of single requests. With nominations, the figure is for the first.

    - `result`: a finished study, from `run_study` or `load_study_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    - `rule`: a rule that is not truthful, by default the study's first.
    - `point`: a value on any axis of the study's grid, such as `value_scale=0.9`. An axis that is
      left out is at its first value, and `value_scale` at the one nearest to 1.
    """
    check_study_result(result)
    table, place = rows_at(result, result.strategies, point)
    rules = list(result.strategies["rule"].unique())
    if not rules:
        return style.blank(ax, "Bid against value", "No bids are shaded in this study.")
    rule = rule or rules[0]
    check_choice("rule", rule, rules)
    table = table[table["rule"] == rule]
    if table.empty:
        return style.blank(ax, f"Bid against value under {rule}{place}", NO_CELLS)
    cell = table["cell"].iloc[0]
    (name,) = words.rule_names(result.summary.query("cell == @cell and rule == @rule"))
    ax = style.start(ax, f"Bid against value under {name}{place}", height=4.2)
    bids = _mean_bids(table[table["cell"] == cell])
    if bids.empty:
        return style.nothing(ax, "No value meets the reserve price.")

    requests_of_kind = bids.groupby("prior", sort=False)["bidder"].nunique()
    kinds = requests_of_kind.nlargest(len(SERIES)).index
    for kind, look in zip(kinds, cycle(SERIES), strict=False):
        its = bids[bids["prior"] == kind]
        ax.plot(its["value"], its["bid"], ".", color=look.colour, markersize=3, alpha=0.35)
        line = its.groupby("place")[["value", "bid"]].mean()
        look_of_line: dict[str, Any] = {
            "color": look.colour,
            "marker": look.marker,
            "linestyle": look.line,
        }
        ax.plot(line["value"], line["bid"], markersize=4, label=str(kind), **look_of_line)
    ends = [bids["value"].min(), bids["value"].max()]
    ax.plot(ends, ends, color=GREY, linewidth=0.8, linestyle=":", label="an honest bid")
    on_top = ", above the reserve" if result.scenario.premium else ""
    note = style.selection_note(len(kinds), len(requests_of_kind), "largest kinds")
    style.label_x(ax, f"value{on_top} ({result.scenario.labels.bid}){note}")
    style.label_y(ax, f"mean bid{on_top}")
    style.legend(ax, columns=4)
    return ax


def _mean_bids(strategies: pd.DataFrame) -> pd.DataFrame:
    """The mean `bid` of each type that takes part, with the `place` of its value in its prior."""
    weighted = strategies.assign(bid=strategies["bid"] * strategies["probability"])
    types = weighted.groupby(["prior", "bidder", "value"], sort=False)["bid"].sum(min_count=1)
    table = types.reset_index()
    return table.assign(place=table.groupby("bidder").cumcount()).dropna()
