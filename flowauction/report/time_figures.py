"""The figures of an auction over time."""

from datetime import date

import matplotlib.dates as mdates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from flowauction.auction.outcome import Outcome
from flowauction.base.arrays import Floats
from flowauction.base.numbers import show
from flowauction.report import style, words
from flowauction.report.auction_figures import NO_PRICES, edge_names, edge_row
from flowauction.report.style import BLUE, GREY, HEAT, INK, PALE, RUST, SKY, styled

MOST_EDGES, MOST_AWARDS = 12, 30
NO_DATES = "Nothing in this auction has dates."


def _cuts(outcome: Outcome) -> Floats | None:
    """The spans' bounds as matplotlib's dates. An open end is drawn a little past the others."""
    cuts = outcome.scenario.usage.timeline.cuts
    if not (known := cuts[np.isfinite(cuts)]).size:
        return None
    more = max(np.ceil(0.08 * np.ptp(known)), 2)
    shown = cuts.clip(max(known[0] - more, 1), min(known[-1] + more, date.max.toordinal()))
    return np.asarray(shown + mdates.date2num(date(1970, 1, 1)) - date(1970, 1, 1).toordinal())


def _calendar(ax: Axes, cuts: Floats) -> None:
    ax.set_xlim(cuts[0], cuts[-1])
    locator = (
        mdates.AutoDateLocator(minticks=4, maxticks=13) if np.ptp(cuts) > 8 else mdates.DayLocator()
    )
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
    ax.set_xlabel("gas day (from its start)")


@styled()
def capacity_over_time(
    outcome: Outcome, edge: str | int | None = None, ax: Axes | None = None
) -> Axes:
    """An edge's capacity, outages, bookings and sales. `edge` is as for `merit_order`."""
    cuts, k = _cuts(outcome), edge_row(outcome, edge)
    if cuts is None or k is None:
        why = NO_DATES if cuts is None else "No edge is full."
        return style.nothing(style.start(ax, "Capacity over time", 1.5), why)
    own, sale, usage = outcome.edges.iloc[k], outcome._sale(), outcome.scenario.usage
    ax = style.start(ax, f"{own['id']} over time ({words.where(own.to_dict())})", 3.0)
    booked, held, capacity = sale.booked[k], sale.booked[k] + sale.sold[k], sale.capacity[k]
    asked = booked + usage.sold(outcome._setting.problem.demand)[k] / usage.volumes.of_edge[k]
    normal = usage.usual_capacity[k] / usage.volumes.of_edge[k]
    top = max(held.max(), *capacity[np.isfinite(capacity)], normal if normal < np.inf else 0) or 1.0
    if booked.any():
        ax.stairs(booked, cuts, fill=True, color=SKY, label="booked before")
    ax.stairs(held, cuts, baseline=booked, fill=True, color=BLUE, label="sold")
    limit, usual = capacity.clip(max=9 * top), min(normal, 9 * top)
    if (limit < usual).any():
        look = {"facecolor": "none", "edgecolor": GREY, "hatch": "////", "linewidth": 0}
        ax.stairs(0 * limit + usual, cuts, baseline=limit, fill=True, label="outage", **look)  # type: ignore[arg-type]
    ax.stairs(limit, cuts, baseline=None, color=INK, linewidth=1.5, label="capacity")
    ax.stairs(
        asked, cuts, baseline=None, color=RUST, linestyle="--", label="with all that was asked for"
    )
    ax.set_ylim(0, 1.08 * min(max(asked.max(), top), 3 * top))
    style.label(ax, "y", f"quantity ({outcome.scenario.labels.quantity})")
    _calendar(ax, cuts)
    style.legend(ax, columns=5, drop=36)
    return ax


@styled()
def prices_over_time(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """The dearest edges' prices for each day; for an open-ended span, over the days drawn."""
    cuts, priced = _cuts(outcome), words.priced(outcome.edges)
    shown, title = priced.head(MOST_EDGES), "Price by edge and time"
    if cuts is None or shown.empty:
        return style.nothing(style.start(ax, title, 1.5), NO_DATES if cuts is None else NO_PRICES)
    names, sale = edge_names(shown), outcome._sale()
    ax = style.start(
        ax, title + style.some(len(shown), len(priced), "dearest"), style.rows_height(names) + 0.7
    )
    daily = (sale.price + sale.pressure_price)[shown.index] / np.diff(cuts).clip(min=1)
    mesh = ax.pcolormesh(
        cuts,
        np.arange(len(shown) + 1) - 0.5,
        np.ma.masked_equal(daily, 0),
        cmap=HEAT.resampled(48),
        norm=Normalize(0, daily.max()),
    )
    ax.hlines(np.arange(len(shown) + 1) - 0.5, cuts[0], cuts[-1], "white", linewidth=2)
    style.rows(ax, names)
    _calendar(ax, cuts)
    label = words.price_axis(outcome).replace(")", " and day)", 1)
    ax.figure.colorbar(mesh, ax=ax, orientation="horizontal", label=label, aspect=45, shrink=0.7)
    return ax


@styled()
def awards_over_time(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """The largest requests on a time line, each filled as far as it is served."""
    cuts, usage, bidders = _cuts(outcome), outcome.scenario.usage, outcome.bidders
    if cuts is None or bidders.empty:
        why = NO_DATES if cuts is None else "There are no requests."
        return style.nothing(style.start(ax, "Awards over time", 1.5), why)
    table = bidders.assign(left=cuts[usage.first], days=cuts[usage.stop] - cuts[usage.first])
    largest = table.assign(size=table["demand"] * table["days"]).nlargest(MOST_AWARDS, "size")
    shown = largest.sort_values(["days", "left"], ascending=[False, True], kind="stable")
    title = "Awards over time" + style.some(len(shown), len(table), "largest requests")
    ax = style.start(ax, title, style.rows_height(list(shown.index)) + 0.2)
    rows = np.array(style.rows(ax, list(shown.index)))
    ax.barh(rows, shown["days"], 0.76, shown["left"], color=PALE, label="asked for")
    height = 0.76 * shown["share"]
    ax.barh(
        rows + 0.38 - height / 2,
        shown["days"],
        height,
        shown["left"],
        color=BLUE,
        label="served, as a part of the height",
    )
    quantities = [
        f"{show(got, 3)} of {show(asked, 3)}"
        for got, asked in zip(shown["allocated"], shown["demand"], strict=True)
    ]
    for row, text in zip(rows.tolist(), quantities, strict=True):
        ax.text(1.01, row, text, va="center", fontsize=7, transform=ax.get_yaxis_transform())
    _calendar(ax, cuts)
    ax.set_xlabel(f"gas day (quantities in {outcome.scenario.labels.quantity})")
    style.legend(ax, drop=36)
    return ax
