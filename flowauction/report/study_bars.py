"""The figures of a study that have a row for each rule, or for each bottleneck."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from flowauction.report import style, words
from flowauction.report.arguments import check_study_result
from flowauction.report.study_points import NO_CELLS, rows_at
from flowauction.report.style import BLUE, INK, SKY, SMALL_FONT, styled

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

MOST_EXPANSIONS = 12
"""The figure of expansions has so many rows."""
_QUANTILE_BANDS = ((1, 99, 1, INK), (5, 95, 6, SKY), (25, 75, 12, BLUE))
"""Each band's lower and upper quantile in percent, its width in points, and its colour."""


@styled()
def rule_comparison(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Draw the expected revenue and welfare of each rule as bars, with one standard error.

    The rules are run on the same draws. With nominations, the figures are means over them.

    - `result`: a finished study, from `run_study` or `load_study_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    - `point`: a value on any axis of the study's grid, such as `alpha=0.5` or `capacity="outage"`.
      An axis that is left out is at its first value, and `value_scale` at the one nearest to 1.
    """
    check_study_result(result)
    table, place = rows_at(result, result.averages(), point)
    ax = style.start(ax, f"Rules side by side{place}", height=1.7 + 0.42 * len(table))
    if table.empty:
        return style.nothing(ax, NO_CELLS)
    rows = np.array(style.rows(ax, words.rule_names(table)))
    for name, colour, shift in (("revenue", BLUE, -0.19), ("welfare", SKY, 0.19)):
        means = table[name]
        errors = table[f"{name}_se"]
        bars = ax.barh(
            rows + shift,
            means,
            height=0.36,
            xerr=errors,
            color=colour,
            ecolor=INK,
            capsize=2,
            label=name,
        )
        ax.bar_label(bars, list(map(words.estimate, means, errors)), padding=4, fontsize=SMALL_FONT)
    ax.set_xlim(0, 1.3 * (table["welfare"] + table["welfare_se"]).max() or 1.0)
    style.label_x(
        ax, f"expected amount ({result.scenario.labels.money_unit}), ± one standard error"
    )
    style.legend(ax)
    return ax


@styled()
def revenue_distribution(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Draw how the revenue of a single auction varies from draw to draw, under each rule.

    A dot is the median, and the bands hold the middle 50%, 90% and 98% of the draws. With
    nominations, the figure is for the one of median expected revenue under the scenario's rule.

    - `result`: a finished study, from `run_study` or `load_study_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    - `point`: a value on any axis of the study's grid, such as `alpha=0.5` or `capacity="outage"`.
      An axis that is left out is at its first value, and `value_scale` at the one nearest to 1.
    """
    check_study_result(result)
    table, place = rows_at(result, result.summary.query("error == ''"), point)
    days = table[table["rule"] == result.rule].sort_values("revenue", kind="stable")["nomination"]
    median_day = days.iloc[len(days) // 2] if len(days) else ""
    table = table[table["nomination"] == median_day]
    when = f" on the median day, {median_day}" if median_day else ""
    ax = style.start(ax, f"Distribution of revenue{when}{place}", height=1.7 + 0.35 * len(table))
    if table.empty:
        return style.nothing(ax, NO_CELLS)
    rows = style.rows(ax, words.rule_names(table))
    for low, high, width, colour in _QUANTILE_BANDS:
        ax.hlines(
            rows,
            table[f"revenue_q{low:02}"],
            table[f"revenue_q{high:02}"],
            colour,
            linewidth=width,
            label=f"{low}% to {high}%",
        )
    ax.plot(table["revenue_q50"], rows, "o", color="white", markeredgecolor=INK, label="median")
    style.label_x(ax, f"revenue of one auction ({result.scenario.labels.money_unit})")
    style.legend(ax, columns=4)
    return ax


@styled()
def expansion_values(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Draw the expected revenue that extra capacity gains, on the 12 bottlenecks where it is most.

    Each bottleneck in turn is widened by the study's `expansion_step`, under the scenario's rule.
    The error bars are one standard error.

    - `result`: a finished study with an `expansion_step`, from `run_study` or `load_study_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    - `point`: a value on any axis of the study's grid, such as `alpha=0.5` or `capacity="outage"`.
      An axis that is left out is at its first value, and `value_scale` at the one nearest to 1.
    """
    check_study_result(result)
    table, place = rows_at(result, result.bottlenecks(), point)
    shown = table.head(MOST_EXPANSIONS)
    step = result.manifest["expansion_step"]
    labels = result.scenario.labels
    if step:
        title = f"What {labels.flow(step)} more would earn under {result.rule}{place}"
    else:
        title = "The value of expansions"
    title += style.selection_note(len(shown), len(table), "best")
    names = list(shown["edges"])
    ax = style.start(ax, title, style.rows_height(names))
    if shown.empty:
        why = "No edge can be overbooked here." if step else "The study sets no expansion_step."
        return style.nothing(ax, why)
    rows = style.rows(ax, names)
    gains = shown["revenue_diff"]
    errors = shown["revenue_diff_se"]
    bars = ax.barh(
        rows, gains, height=0.65, xerr=errors, color=SKY, edgecolor=BLUE, ecolor=INK, capsize=2
    )
    ax.bar_label(bars, list(map(words.estimate, gains, errors)), padding=4, fontsize=SMALL_FONT)
    ax.margins(x=0.25)
    style.label_x(ax, f"expected revenue gained ({labels.money_unit}), ± one standard error")
    return ax
