"""The figures of a study.

Those of a single point of the grid take it as keywords, such as `alpha=0.5` or `capacity="outage"`.
An axis that is not named stands at its first value, and the value scale nearest to 1.
"""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from flowauction.base.errors import InputError, check_choice
from flowauction.base.numbers import show
from flowauction.report import findings, style, words
from flowauction.report.style import BLUE, INK, SERIES, SKY, styled

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

NO_CELLS = "No cell finished at these settings: see the list of failures."
MOST_BARS = 12


def _at(
    result: StudyResult, table: pd.DataFrame, point: dict[str, Any], *free: str
) -> tuple[pd.DataFrame, str]:
    """The rows at a point of the grid, and words for that point."""
    whole = result.manifest["grid"]
    grid = {axis: list(whole[axis]) for axis in words.AXES if axis in whole and axis not in free}
    for axis, value in point.items():
        check_choice("axis", axis, grid)
        if value not in grid[axis]:
            raise InputError(f"the study has no {axis} of {value!r}. Choose from: {grid[axis]}.")
    point = {axis: _first_value(axis, values) for axis, values in grid.items()} | point
    for axis, value in point.items():
        table = table[table[axis] == value]
    place = words.point(point, [axis for axis, values in grid.items() if len(values) > 1])
    return table, place and f" ({place})"


def _first_value(axis: str, values: list[Any]) -> Any:
    return findings.nearest_to_one(values) if axis == "value_scale" else values[0]


def _rule_names(table: pd.DataFrame) -> list[str]:
    return [words.rule_name(row) for row in table.to_dict("records")]


@styled()
def frontier(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Revenue against welfare as α rises, with the rival rules beside it."""
    table, place = _at(result, result.averages(), point, "alpha")
    ax = style.start(ax, f"Revenue against welfare{place}", 3.8)
    if table.empty:
        return style.nothing(ax, NO_CELLS)
    for (rule, rows), (colour, marker, _) in zip(
        table.groupby("rule", sort=False), SERIES, strict=False
    ):
        rows = rows.sort_values("alpha") if rule == "optimal" else rows.head(1)
        name = _rule_names(rows)[0]
        if rule == "optimal":
            name += ", α = " + ", ".join(show(a, 3) for a in rows["alpha"]) if len(rows) < 7 else ""
        errors = rows["revenue_se"], rows["welfare_se"]
        ax.errorbar(
            rows["welfare"],
            rows["revenue"],
            *errors,
            color=colour,
            marker=marker,
            markersize=5,
            elinewidth=0.8,
            label=name,
        )
    optimal = table.query("rule == 'optimal'").sort_values("alpha").to_dict("records")
    for row, offset in zip(optimal[:1] + optimal[1:][-1:], (-13, 8), strict=False):
        spot = row["welfare"], row["revenue"]
        ax.annotate(
            f"α = {show(row['alpha'])}",
            spot,
            (0, offset),
            textcoords="offset points",
            ha="center",
            fontsize=7.5,
        )
    ax.margins(0.12)
    cash = result.scenario.labels.cash
    style.label(ax, "x", f"expected welfare ({cash}), ± one standard error")
    style.label(ax, "y", f"expected revenue ({cash})")
    style.legend(ax, columns=2)
    return ax


@styled()
def prior_error(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Revenue against the error in the priors, for each rule and each spread."""
    free = ["value_scale", *["prior_spread"] * ("prior_spread" not in point)]
    table, place = _at(result, result.averages(), point, *free)
    ax = style.start(ax, f"Revenue if the priors are wrong{place}", 3.8)
    if "value_scale" not in words.varied(table):
        return style.nothing(ax, "The study has no axis value_scale.")
    names = findings.designs(table, ["prior_spread"])
    for (name, rows), (colour, marker, line) in zip(
        table.groupby(names, sort=False), cycle(SERIES), strict=False
    ):
        rows = rows.drop_duplicates("value_scale").sort_values("value_scale")
        points = 100 * (rows["value_scale"] - 1), rows["revenue"], rows["revenue_se"]
        ax.errorbar(
            *points,
            color=colour,
            marker=marker,
            markersize=4,
            linestyle=line,
            elinewidth=0.8,
            label=str(name),
        )
    ax.axvline(0, color=INK, linewidth=0.6)
    style.label(ax, "x", "true values against the stated ones (%); lines only join the points")
    style.label(ax, "y", f"expected revenue ({result.scenario.labels.cash})")
    style.legend(ax, columns=2)
    return ax


@styled()
def rule_comparison(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """The rules side by side."""
    table, place = _at(result, result.averages(), point)
    ax = style.start(ax, f"Rules side by side{place}", 1.7 + 0.42 * len(table))
    if table.empty:
        return style.nothing(ax, NO_CELLS)
    rows = np.array(style.rows(ax, _rule_names(table)))
    for name, colour, shift in (("revenue", BLUE, -0.19), ("welfare", SKY, 0.19)):
        bars = ax.barh(
            rows + shift,
            table[name],
            0.36,
            xerr=table[f"{name}_se"],
            color=colour,
            ecolor=INK,
            capsize=2,
            label=name,
        )
        texts = map(words.estimate, table[name], table[f"{name}_se"])
        ax.bar_label(bars, list(texts), padding=4, fontsize=7.5)
    ax.set_xlim(0, 1.3 * (table["welfare"] + table["welfare_se"]).max() or 1.0)
    style.label(ax, "x", f"expected amount ({result.scenario.labels.cash}), ± one standard error")
    style.legend(ax)
    return ax


@styled()
def revenue_distribution(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Quantiles of revenue by rule; with nominations, on the day of median expected revenue."""
    table, place = _at(result, result.summary.query("error == ''"), point)
    days = table[table["rule"] == result.rule].sort_values("revenue", kind="stable")["nomination"]
    day = days.iloc[len(days) // 2] if len(days) else ""
    table = table[table["nomination"] == day]
    title = f"Distribution of revenue{f' on the median day, {day}' if day else ''}{place}"
    ax = style.start(ax, title, 1.7 + 0.35 * len(table))
    if table.empty:
        return style.nothing(ax, NO_CELLS)
    rows = style.rows(ax, _rule_names(table))
    for low, high, width, colour in (
        ("01", "99", 1, INK),
        ("05", "95", 6, SKY),
        ("25", "75", 12, BLUE),
    ):
        name = f"{int(low)}% to {high}%"
        ax.hlines(
            rows,
            table[f"revenue_q{low}"],
            table[f"revenue_q{high}"],
            colour,
            linewidth=width,
            label=name,
        )
    ax.plot(table["revenue_q50"], rows, "o", color="white", markeredgecolor=INK, label="median")
    style.label(ax, "x", f"revenue of one auction ({result.scenario.labels.cash})")
    style.legend(ax, columns=4)
    return ax


@styled()
def expansion_values(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """What the study's step of extra capacity earns on each bottleneck."""
    table, place = _at(result, result.bottlenecks(), point)
    shown, step, labels = (
        table.head(MOST_BARS),
        result.manifest["expansion_step"],
        result.scenario.labels,
    )
    title = "The value of expansions"
    if step:
        title = f"What {labels.flow(step)} more would earn under {result.rule}{place}"
    names = list(shown["edges"])
    ax = style.start(
        ax, title + style.some(len(shown), len(table), "best"), style.rows_height(names)
    )
    if shown.empty:
        why = "No edge can be overbooked here." if step else "The study sets no expansion_step."
        return style.nothing(ax, why)
    errors = shown["revenue_diff_se"]
    bars = ax.barh(
        style.rows(ax, names),
        shown["revenue_diff"],
        0.65,
        xerr=errors,
        color=SKY,
        edgecolor=BLUE,
        ecolor=INK,
        capsize=2,
    )
    texts = map(words.estimate, shown["revenue_diff"], errors)
    ax.bar_label(bars, list(texts), padding=4, fontsize=7.5)
    ax.margins(x=0.25)
    style.label(ax, "x", f"expected revenue gained ({labels.cash}), ± one standard error")
    return ax


@styled()
def daily_results(result: StudyResult, ax: Axes | None = None, **point: Any) -> Axes:
    """Expected revenue for each nomination, by rule."""
    table, place = _at(result, result.summary, point)
    if not result.manifest["nominations"]["count"]:
        return style.nothing(
            style.start(ax, "Results by day", 1.5), "The study has no nominations."
        )
    ax = style.start(ax, f"Expected revenue by day{place}", 3.6)
    if table["revenue"].isna().all():
        return style.nothing(ax, NO_CELLS)
    days = list(table["nomination"].unique())
    entries = []
    for (_, rows), (colour, marker, line) in zip(
        table.groupby("rule", sort=False), SERIES, strict=False
    ):
        look: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "linestyle": line,
            "markersize": 4,
        }
        entries.append((Line2D([], [], **look), _rule_names(rows.head(1))[0]))
        if len(days) > 60:
            look.update(linestyle="", markersize=1.5)
        ax.plot(rows["revenue"].to_numpy(), **look)
    ticks = np.unique(np.linspace(0, len(days) - 1, 7 if len(days) == 7 else 6).round().astype(int))
    ax.set_xticks(ticks, [style.wrap(days[k], 12, 1) for k in ticks], parse_math=False)
    gaps = "; failed cells leave gaps" if table["revenue"].isna().any() else ""
    ax.set_xlabel(f"nomination ({len(days):,} in all{gaps})")
    ax.set_ylim(0, 1.08 * table["revenue"].max() or 1.0)
    style.label(ax, "y", f"expected revenue ({result.scenario.labels.cash})")
    style.legend(ax, entries, columns=4)
    return ax
