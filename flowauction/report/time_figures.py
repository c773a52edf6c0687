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
from flowauction.report.arguments import check_outcome
from flowauction.report.edge_figures import NO_PRICES, edge_names, edge_row
from flowauction.report.style import BLUE, GREY, HEAT, INK, PALE, RUST, SKY, styled

MOST_EDGES = 12
"""The figure of prices has so many rows."""
MOST_AWARDS = 30
"""The figure of awards has so many rows."""
NO_DATES = "Nothing in this auction has dates."
_OPEN_END = 0.08
"""A span without an end is drawn for this part of the time between the first and the last date."""
_LEAST_OPEN_DAYS = 2
"""A span without an end is drawn for at least so many days."""
_MOST_SINGLE_DAYS = 8
"""Up to so many days each get a tick. Left to itself, matplotlib would mark hours."""
_MOST_CAPACITIES = 3
"""Demand is drawn up to so many times the capacity, or what is sold would be a sliver."""
_OFF_THE_SCALE = 9
"""An unlimited capacity is drawn at so many times the rest, which is above the axes."""
_AWARD_HEIGHT = 0.76
"""The part of its row that a request's bar fills."""


def _span_bounds(outcome: Outcome) -> Floats | None:
    """The days at which spans begin and end, as matplotlib's dates; None if there are no dates."""
    cuts = outcome.scenario.usage.timeline.cuts
    known = cuts[np.isfinite(cuts)]
    if not known.size:
        return None
    open_days = max(np.ceil(_OPEN_END * np.ptp(known)), _LEAST_OPEN_DAYS)
    first = max(known[0] - open_days, date.min.toordinal())
    last = min(known[-1] + open_days, date.max.toordinal())
    epoch = date(1970, 1, 1)
    return np.asarray(cuts.clip(first, last) + mdates.date2num(epoch) - epoch.toordinal())


def _calendar(ax: Axes, bounds: Floats) -> None:
    """Make the x axis a calendar from the first of the `bounds` to the last."""
    ax.set_xlim(bounds[0], bounds[-1])
    locator: mdates.DateLocator
    if np.ptp(bounds) > _MOST_SINGLE_DAYS:
        locator = mdates.AutoDateLocator(minticks=4, maxticks=13)
    else:
        locator = mdates.DayLocator()
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
    ax.set_xlabel("gas day (from its start)")


@styled()
def capacity_over_time(
    outcome: Outcome, edge: str | int | None = None, ax: Axes | None = None
) -> Axes:
    """Draw one edge day by day: its capacity and outages, and what is booked, sold and asked for.

    - `outcome`: a cleared auction with dates, from `Auction.clear` or `load_result`.
    - `edge`: an edge's id, which means its dearer direction, or a row number of `outcome.edges`.
      By default it is the dearest edge, or the first full one if none has a price.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    bounds = _span_bounds(outcome)
    row = _main_bottleneck(outcome) if edge is None else edge_row(outcome, edge)
    if bounds is None:
        return style.blank(ax, "Capacity over time", NO_DATES)
    if row is None:
        return style.blank(ax, "Capacity over time", "No edge is full.")
    chosen = outcome.edges.iloc[row].to_dict()
    ax = style.start(ax, f"{chosen['id']} over time ({words.where(chosen)})", height=3.0)

    sale = outcome.workings.sale()
    usage = outcome.scenario.usage
    edge_flow_per_unit = usage.volumes.of_edge[row]
    booked = sale.booked[row]
    taken = booked + sale.sold[row]
    asked = booked + usage.sold(outcome.workings.setting.feasible.demand)[row] / edge_flow_per_unit
    capacity = sale.capacity[row]
    usual_capacity = usage.usual_capacity[row] / edge_flow_per_unit
    capacities = np.append(capacity, usual_capacity)
    top = capacities[np.isfinite(capacities)].max(initial=taken.max()) or 1.0

    if booked.any():
        ax.stairs(booked, bounds, fill=True, color=SKY, label="booked before")
    ax.stairs(taken, bounds, baseline=booked, fill=True, color=BLUE, label="sold")
    ceiling = _OFF_THE_SCALE * top
    _draw_capacity(ax, bounds, capacity.clip(max=ceiling), min(usual_capacity, ceiling))
    name = "with all that was asked for"
    ax.stairs(asked, bounds, baseline=None, color=RUST, linestyle="--", label=name)
    ax.set_ylim(0, 1.08 * min(max(asked.max(), top), _MOST_CAPACITIES * top))
    style.label_y(ax, f"quantity ({outcome.scenario.labels.quantity})")
    _calendar(ax, bounds)
    style.legend(ax, columns=5, drop=36)
    return ax


def _main_bottleneck(outcome: Outcome) -> int | None:
    """The row in `outcome.edges` of the first bottleneck, if there is one."""
    return next(iter(words.bottlenecks(outcome.edges).index), None)


def _draw_capacity(ax: Axes, bounds: Floats, capacity: Floats, usual_capacity: float) -> None:
    """Draw each span's capacity as a line, and hatch what outages take from the usual."""
    if (capacity < usual_capacity).any():
        ax.stairs(
            np.full(len(capacity), usual_capacity),
            bounds,
            baseline=capacity,
            fill=True,
            label="outage",
            facecolor="none",
            edgecolor=GREY,
            hatch="////",
            linewidth=0,
        )
    ax.stairs(capacity, bounds, baseline=None, color=INK, linewidth=1.5, label="capacity")


@styled()
def prices_over_time(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Draw the 12 dearest edges on a calendar, coloured by their price per unit and day.

    Days without a price are white. The price of a span without an end is spread over those of its
    days that are drawn.

    - `outcome`: a cleared auction with dates, from `Auction.clear` or `load_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    title = "Price by edge and time"
    bounds = _span_bounds(outcome)
    if bounds is None:
        return style.blank(ax, title, NO_DATES)
    priced = words.priced(outcome.edges)
    if priced.empty:
        return style.blank(ax, title, NO_PRICES)
    shown = priced.head(MOST_EDGES)
    names = edge_names(shown)
    title += style.selection_note(len(shown), len(priced), "dearest")
    ax = style.start(ax, title, style.rows_height(names) + 0.7)
    sale = outcome.workings.sale()
    days = np.diff(bounds).clip(min=1)
    daily_price = (sale.price + sale.pressure_price)[shown.index] / days
    row_bounds = np.arange(len(shown) + 1) - 0.5
    mesh = ax.pcolormesh(
        bounds,
        row_bounds,
        np.ma.masked_equal(daily_price, 0),
        cmap=HEAT.resampled(style.COLOUR_STEPS),
        norm=Normalize(0, daily_price.max()),
    )
    ax.hlines(row_bounds, bounds[0], bounds[-1], "white", linewidth=2)
    style.rows(ax, names)
    _calendar(ax, bounds)
    label = words.price_axis(outcome).replace(")", " and day)", 1)
    ax.figure.colorbar(mesh, ax=ax, orientation="horizontal", label=label, aspect=45, shrink=0.7)
    return ax


@styled()
def awards_over_time(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Draw the 30 largest requests on a calendar, each as a bar over its term.

    A bar is filled from below as far as its request is served. A request's size is its demand
    times its days.

    - `outcome`: a cleared auction with dates, from `Auction.clear` or `load_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    title = "Awards over time"
    bounds = _span_bounds(outcome)
    if bounds is None:
        return style.blank(ax, title, NO_DATES)
    if outcome.bidders.empty:
        return style.blank(ax, title, "There are no requests.")
    usage = outcome.scenario.usage
    first_day = bounds[usage.first]
    requests = outcome.bidders.assign(left=first_day, days=bounds[usage.stop] - first_day)
    requests = requests.assign(size=requests["demand"] * requests["days"])
    largest = requests.nlargest(MOST_AWARDS, "size")
    shown = largest.sort_values(["days", "left"], ascending=[False, True], kind="stable")
    names = list(shown.index)
    title += style.selection_note(len(shown), len(requests), "largest requests")
    ax = style.start(ax, title, style.rows_height(names) + 0.2)

    rows = np.array(style.rows(ax, names))
    ax.barh(rows, shown["days"], _AWARD_HEIGHT, left=shown["left"], color=PALE, label="asked for")
    filled = _AWARD_HEIGHT * shown["share"]
    ax.barh(
        rows + _AWARD_HEIGHT / 2 - filled / 2,
        shown["days"],
        filled,
        left=shown["left"],
        color=BLUE,
        label="served, as a part of the height",
    )
    for row, allocated, demand in zip(rows, shown["allocated"], shown["demand"], strict=True):
        text = f"{show(allocated, 3)} of {show(demand, 3)}"
        ax.text(1.01, row, text, va="center", fontsize=7, transform=ax.get_yaxis_transform())
    _calendar(ax, bounds)
    ax.set_xlabel(f"gas day (quantities in {outcome.scenario.labels.quantity})")
    style.legend(ax, drop=36)
    return ax
