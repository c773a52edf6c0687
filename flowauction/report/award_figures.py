"""What the requests of one auction ask for, get and pay."""

import numpy as np
from matplotlib.axes import Axes

from flowauction.auction.outcome import Outcome
from flowauction.base.numbers import show
from flowauction.report import style
from flowauction.report.arguments import check_outcome
from flowauction.report.style import BLUE, INK, MOST_BARS, PALE, SMALL_FONT, styled

MOST_POINTS = 2 * MOST_BARS
"""Entries and exits share one figure, so it has twice the usual rows."""


@styled()
def allocations(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Draw the quantity that each of the 15 largest requests asks for, and that it is allocated.

    - `outcome`: a cleared auction, from `Auction.clear` or `load_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    bidders = outcome.bidders
    shown = bidders.sort_values("demand", ascending=False, kind="stable").head(MOST_BARS)
    note = style.selection_note(len(shown), len(bidders), "largest requests")
    ax, rows = style.start_ranked(ax, f"Asked for and served{note}", list(shown.index))
    if shown.empty:
        return style.nothing(ax, "There are no requests.")
    ax.barh(rows, shown["demand"], height=0.7, color=PALE, label="asked for")
    ax.barh(rows, shown["allocated"], height=0.4, color=BLUE, label="allocated")
    ax.set_xlim(left=0)
    style.label_x(ax, f"quantity ({outcome.scenario.labels.quantity})")
    style.legend(ax)
    return ax


@styled()
def payments(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Draw the 15 largest payments, each against what its request bid for the part that it got.

    - `outcome`: a cleared auction, from `Auction.clear` or `load_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    labels = outcome.scenario.labels
    winners = outcome.bidders.query("allocated > 0")
    shown = winners.sort_values("payment", ascending=False, kind="stable").head(MOST_BARS)
    note = style.selection_note(len(shown), len(winners), "largest payments")
    ax, rows = style.start_ranked(ax, f"Payment against bid{note}", list(shown.index))
    if shown.empty:
        return style.nothing(ax, "No request won, so nobody pays.")
    offered = outcome.workings.offered(outcome.bidders)[shown.index]
    ax.barh(rows, offered, height=0.7, color=PALE, label="bid for what it got")
    ax.barh(rows, shown["payment"], height=0.4, color=BLUE, label="payment")
    ax.set_xlim(left=0)
    style.label_x(ax, f"amount ({labels.money_unit})")
    style.legend(ax)
    return ax


@styled()
def point_capacity(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Draw the entry and exit capacity asked for and sold, at the 30 points of most demand.

    Requests from one point to another are not counted. In an auction with dates, a point is shown
    on the days when the most is sold there.

    - `outcome`: a cleared auction with requests for entry or exit capacity, from `Auction.clear`
      or `load_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    points = outcome.points
    shown = points.nlargest(MOST_POINTS, "demand").sort_values("kind", kind="stable")
    title = "Capacity sold at each point" + style.selection_note(len(shown), len(points), "largest")
    ax, rows = style.start_ranked(ax, title, list(shown["point"]))
    if shown.empty:
        return style.nothing(ax, "No request is for entry or exit capacity.")
    sold = shown["allocated"]
    demand_bars = ax.barh(rows, shown["demand"], height=0.7, color=PALE, label="asked for")
    for kind, colour in (("entry", INK), ("exit", BLUE)):
        of_kind = (shown["kind"] == kind).to_numpy()
        name = f"{kind} capacity sold"
        ax.barh(np.array(rows)[of_kind], sold[of_kind], height=0.4, color=colour, label=name)
    texts = [show(quantity, 4) for quantity in sold]
    ax.bar_label(demand_bars, texts, padding=3, fontsize=SMALL_FONT)
    ax.set_xlim(0, 1.1 * shown["demand"].max() or 1.0)
    unit = outcome.scenario.labels.quantity
    style.label_x(ax, f"quantity ({unit}); the numbers are what is sold")
    style.legend(ax)
    return ax
