"""The figures of offers, and of today's practice beside a joint auction."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.ticker import PercentFormatter

from flowauction.auction.comparison import Comparison
from flowauction.auction.offers.offer import Offering
from flowauction.base.numbers import show
from flowauction.report import style
from flowauction.report.arguments import check_comparison, check_offering
from flowauction.report.style import BLUE, GREY, INK, PALE, RUST, SAND, SKY, SMALL_FONT, styled
from flowauction.report.words import plus_sign, practice
from flowauction.report.words.offers import product_of
from flowauction.scenario.timeline import as_days, iso

MOST_PRODUCTS = 30
"""The figure of offers has so many rows."""
_PART_OFFERED = LinearSegmentedColormap.from_list("offered", [RUST, SAND, "#f1f1f1"])
_DARK_BELOW = 0.25
"""A bar with less than this part of its forecast is so dark that its text is white."""
_LEAST_LABELLED_WIDTH = 0.055
"""A bar that is narrower than this part of the axis has no room for its quantity."""
_MOST_TICKS = 7
_NO_PRACTICE = "No rule of the EU sells offers here, so there is nothing to compare."


@styled()
def offered_capacity(offering: Offering, ax: Axes | None = None) -> Axes:
    """Draw how much of each product can be offered over time, for the 30 that are held back most.

    Each bar has its quantity, and is the darker the less of its forecast that is.

    - `offering`: the offers, from `offer`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_offering(offering)
    offers = offering.offers.assign(part=offering.offers["quantity"] / offering.offers["forecast"])
    offers["product"] = pd.Series(map(product_of, offers.to_dict("records")), dtype=str)
    tightest_first = list(offers.groupby("product")["part"].min().sort_values(kind="stable").index)
    products = sorted(tightest_first[:MOST_PRODUCTS])
    title = f"What can be offered ({offering.scenario.labels.quantity})"
    title += style.selection_note(len(products), len(tightest_first), "products held back most")
    ax = style.start(ax, title, style.rows_height(products) + 0.6)
    if not products:
        return style.nothing(ax, "Nothing is forecast, so nothing is offered.")

    shown = offers[offers["product"].isin(products)]
    left, right = _days_drawn(ax, shown)
    part = shown["part"].to_numpy()
    rows = [products.index(product) for product in shown["product"]]
    ax.barh(rows, right - left, 0.8, left, color=_PART_OFFERED(part), edgecolor=GREY, linewidth=0.4)
    has_room = right - left >= _LEAST_LABELLED_WIDTH * (right.max() - left.min())
    for k in np.flatnonzero(has_room).tolist():
        colour = "white" if part[k] < _DARK_BELOW else INK
        quantity = show(shown["quantity"].iloc[k], 3)
        middle = (left[k] + right[k]) / 2
        ax.text(middle, rows[k], quantity, ha="center", va="center", fontsize=6.5, color=colour)
    style.rows(ax, products)
    ax.grid(visible=False)
    scale = ScalarMappable(Normalize(0, 1), _PART_OFFERED)
    ax.figure.colorbar(
        scale, ax=ax, label="offer as a part of the forecast", format=PercentFormatter(1), aspect=40
    )
    return ax


def _days_drawn(ax: Axes, offers: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Lay out the axis of days, and return where each row begins and ends on it."""
    left = as_days(offers["start"].to_numpy(), -np.inf)
    right = as_days(offers["end"].to_numpy(), np.inf) + 1
    cuts = np.unique([*left, *right])
    dates = cuts[np.isfinite(cuts)]
    if not dates.size:
        ax.set(xlim=(0, 1), xticks=[], xlabel="all days")
        return np.zeros(len(left)), np.ones(len(right))
    margin = max(np.ptp(dates) / 8, 1.0)  # an open end is drawn so far
    left, right = (days.clip(dates[0] - margin, dates[-1] + margin) for days in (left, right))
    ticks = [dates[0]]
    for day in dates[1:]:
        if day - ticks[-1] >= (right.max() - left.min()) / _MOST_TICKS:
            ticks.append(day)
    ax.set_xticks(ticks, [str(iso(day)) for day in ticks], fontsize=SMALL_FONT)
    ax.set(xlim=(left.min(), right.max()), xlabel="gas day")
    return left, right


@styled()
def practice_steps(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """Draw how the steps from today's practice to a joint auction change worth and revenue.

    - `comparison`: the same bids under several rules, from `compare`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_comparison(comparison)
    ax = style.start(ax, "The change against today's practice, and its causes", height=3.4)
    if not comparison.practice:
        return style.nothing(ax, _NO_PRACTICE)
    steps = comparison.practice.steps
    names = [practice.STEP_NAMES[step] for step in steps.index[1:]]
    rows = np.array(style.rows(ax, [*names, "In all"]))
    series = (("welfare", "worth of what is sold", SKY), ("revenue", "operator's revenue", BLUE))
    for offset, (column, name, colour) in zip((-0.19, 0.19), series, strict=True):
        changes = np.diff(steps[column])
        changes = np.append(changes, changes.sum()).round(2) + 0.0
        bars = ax.barh(rows + offset, changes, height=0.36, color=colour, label=name)
        texts = [plus_sign(change) + show(change, 3) for change in changes]
        ax.bar_label(bars, texts, padding=3, fontsize=SMALL_FONT)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.16)
    style.label_x(ax, f"change ({comparison.scenario.labels.money_unit})")
    style.legend(ax)
    return ax


@styled()
def practice_sales(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """Draw the part of the demand that is sold today and in a joint auction, by kind and term.

    - `comparison`: the same bids under several rules, from `compare`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_comparison(comparison)
    title = "How much of the demand is sold"
    if not comparison.practice or comparison.practice.products.empty:
        return style.blank(ax, title, _NO_PRACTICE)
    names, today, joint, _ = zip(*practice.by_kind_and_length(comparison.practice), strict=True)
    ax = style.start(ax, title, height=1.6 + 0.4 * len(names))
    rows = np.array(style.rows(ax, names))
    series = ((today, "today's practice", PALE), (joint, "joint auction", BLUE))
    for offset, (parts, name, colour) in zip((-0.19, 0.19), series, strict=True):
        percent = 100 * np.nan_to_num(parts)
        bars = ax.barh(rows + offset, percent, height=0.36, color=colour, label=name)
        ax.bar_label(bars, fmt="%.0f%%", padding=3, fontsize=SMALL_FONT)
    ax.set_xlim(0, 108)
    style.label_x(ax, "sold, with terms weighed by their days (% of the demand)")
    style.legend(ax)
    return ax
