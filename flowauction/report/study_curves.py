"""The figures of a study that follow each rule along an axis: α, the value scale or the days."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from flowauction.base.numbers import show
from flowauction.report import findings, style, words
from flowauction.report.arguments import check_study_result
from flowauction.report.study_points import NO_CELLS, rows_at
from flowauction.report.style import INK, SERIES, SMALL_FONT, styled

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

_MOST_ALPHAS_LISTED = 6
"""So many values of α fit in an entry of the legend."""
_MOST_DAYS_JOINED = 60
"""Lines between more days than this would hide the points."""
_WEEK = 7
"""A study of exactly so many days has a tick for each."""
_DAY_TICKS = 6
"""Any other study names up to so many of its days."""


@styled()
def frontier(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Draw expected revenue against expected welfare, with bars of one standard error.

    The optimal rule is a curve through the study's values of α, the weight of revenue in its
    objective. Each other rule is one point.

    - `result`: a finished study, from `run_study` or `load_study_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    - `point`: a value on any axis of the study's grid but `alpha`, such as `capacity="outage"`.
      An axis that is left out is at its first value, and `value_scale` at the one nearest to 1.
    """
    check_study_result(result)
    table, place = rows_at(result, result.averages(), point, free=["alpha"])
    ax = style.start(ax, f"Revenue against welfare{place}", height=3.8)
    if table.empty:
        return style.nothing(ax, NO_CELLS)
    for (rule, rows), look in zip(table.groupby("rule", sort=False), SERIES, strict=False):
        rows = rows.sort_values("alpha") if rule == "optimal" else rows.head(1)
        name = words.rule_names(rows)[0]
        if rule == "optimal" and len(rows) <= _MOST_ALPHAS_LISTED:
            name += ", α = " + ", ".join(show(alpha, 3) for alpha in rows["alpha"])
        ax.errorbar(
            rows["welfare"],
            rows["revenue"],
            yerr=rows["revenue_se"],
            xerr=rows["welfare_se"],
            color=look.colour,
            marker=look.marker,
            markersize=5,
            elinewidth=0.8,
            label=name,
        )
    optimal = table.query("rule == 'optimal'").sort_values("alpha").to_dict("records")
    if optimal:
        _name_alpha(ax, optimal[0], points_above=-13)
    if len(optimal) > 1:
        _name_alpha(ax, optimal[-1], points_above=8)
    ax.margins(0.12)
    money_unit = result.scenario.labels.money_unit
    style.label_x(ax, f"expected welfare ({money_unit}), ± one standard error")
    style.label_y(ax, f"expected revenue ({money_unit})")
    style.legend(ax, columns=2)
    return ax


def _name_alpha(ax: Axes, row: words.Record, points_above: float) -> None:
    """Write a row's α beside its point on the frontier."""
    ax.annotate(
        f"α = {show(row['alpha'])}",
        xy=(row["welfare"], row["revenue"]),
        xytext=(0, points_above),
        textcoords="offset points",
        ha="center",
        fontsize=SMALL_FONT,
    )


@styled()
def prior_error(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Draw expected revenue against the percentage by which true values differ from the priors.

    There is a line for each rule, and for the optimal rule one for each `prior_spread`. The bars
    are one standard error. The study needs more than one `value_scale`.

    - `result`: a finished study, from `run_study` or `load_study_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    - `point`: a value on any axis of the study's grid but `value_scale`, such as `alpha=1`. An
      axis that is left out is at its first value, except that every `prior_spread` is drawn.
    """
    check_study_result(result)
    free = ["value_scale"] if "prior_spread" in point else ["value_scale", "prior_spread"]
    table, place = rows_at(result, result.averages(), point, free)
    ax = style.start(ax, f"Revenue if the priors are wrong{place}", height=3.8)
    if "value_scale" not in words.varied(table):
        return style.nothing(ax, "The study has no axis value_scale.")
    by_design = table.groupby(findings.designs(table, ["prior_spread"]), sort=False)
    for (design, rows), look in zip(by_design, cycle(SERIES), strict=False):
        rows = rows.drop_duplicates("value_scale").sort_values("value_scale")
        ax.errorbar(
            100 * (rows["value_scale"] - 1),
            rows["revenue"],
            yerr=rows["revenue_se"],
            color=look.colour,
            marker=look.marker,
            markersize=4,
            linestyle=look.line,
            elinewidth=0.8,
            label=str(design),
        )
    ax.axvline(0, color=INK, linewidth=0.6)
    style.label_x(ax, "true values against the stated ones (%); lines only join the points")
    style.label_y(ax, f"expected revenue ({result.scenario.labels.money_unit})")
    style.legend(ax, columns=2)
    return ax


@styled()
def daily_results(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Draw the expected revenue for each of a study's nominations, with a line for each rule.

    A cell that failed leaves a gap.

    - `result`: a finished study with nominations, from `run_study` or `load_study_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    - `point`: a value on any axis of the study's grid, such as `alpha=0.5` or `capacity="outage"`.
      An axis that is left out is at its first value, and `value_scale` at the one nearest to 1.
    """
    check_study_result(result)
    table, place = rows_at(result, result.summary, point)
    if not result.manifest["nominations"]["count"]:
        return style.blank(ax, "Results by day", "The study has no nominations.")
    ax = style.start(ax, f"Expected revenue by day{place}", height=3.6)
    if table["revenue"].isna().all():
        return style.nothing(ax, NO_CELLS)
    days = list(table["nomination"].unique())
    entries = []
    for (_, rows), look in zip(table.groupby("rule", sort=False), SERIES, strict=False):
        line: dict[str, Any] = {
            "color": look.colour,
            "marker": look.marker,
            "linestyle": look.line,
            "markersize": 4,
        }
        entries.append((Line2D([], [], **line), words.rule_names(rows.head(1))[0]))
        if len(days) > _MOST_DAYS_JOINED:
            line.update(linestyle="", markersize=1.5)
        ax.plot(rows["revenue"].to_numpy(), **line)
    _label_days(ax, days, table)
    ax.set_ylim(0, 1.08 * table["revenue"].max() or 1.0)
    style.label_y(ax, f"expected revenue ({result.scenario.labels.money_unit})")
    style.legend(ax, entries, columns=4)
    return ax


def _label_days(ax: Axes, days: list[str], table: pd.DataFrame) -> None:
    """Name some evenly spaced days along the x axis, and say if the table has gaps."""
    tick_count = _WEEK if len(days) == _WEEK else _DAY_TICKS
    ticks = np.unique(np.linspace(0, len(days) - 1, tick_count).round().astype(int))
    ax.set_xticks(ticks, [style.wrap(days[k], 12, lines=1) for k in ticks], parse_math=False)
    gaps = "; failed cells leave gaps" if table["revenue"].isna().any() else ""
    ax.set_xlabel(f"nomination ({len(days):,} in all{gaps})")
