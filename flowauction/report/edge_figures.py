"""The edges of one auction ranked by price and by use, and how a figure names or picks an edge."""

import pandas as pd
from matplotlib.axes import Axes

from flowauction.auction.outcome import Outcome
from flowauction.base.errors import InputError, check_choice
from flowauction.base.numbers import show, whole
from flowauction.report import style, words
from flowauction.report.arguments import check_outcome
from flowauction.report.style import BLUE, MOST_BARS, RUST, SAND, SMALL_FONT, styled

NO_PRICES = "No edge has a price."


def edge_names(edges: pd.DataFrame) -> list[str]:
    """The id of each edge, with its direction where two of these edges have the same id."""
    shares_id = edges["id"].duplicated(keep=False).tolist()
    return [
        f"{edge['id']} ({words.where(edge)})" if shared else edge["id"]
        for edge, shared in zip(edges.to_dict("records"), shares_id, strict=True)
    ]


def dearest_row(edges: pd.DataFrame) -> int:
    """The row of the edge with the highest price. Pressure price, and then flow, break a tie."""
    return int(edges.sort_values(["price", "pressure_price", "flow"]).index[-1])


def edge_row(outcome: Outcome, edge: str | int) -> int:
    """The row of `outcome.edges` that a user means by a row number or an id.

    An id means the edge's dearer direction.
    """
    edges = outcome.edges
    if isinstance(edge, str):
        check_choice("edge id", edge, list(edges["id"]))
        return dearest_row(edges[edges["id"] == edge])
    row = whole(edge, "edge", 0)
    if row >= len(edges):
        raise InputError(f"there is no edge {edge}. Give an id, or a row of outcome.edges.")
    return row


@styled()
def edge_prices(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Draw the prices of the 15 dearest edges as bars, in money per unit of capacity.

    Where pressure is enforced, a bar has two parts: the price of the edge's capacity, and that of
    pressure. The axis says so if the rule's edge prices are not what winners pay.

    - `outcome`: a cleared auction, from `Auction.clear` or `load_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    priced = words.priced(outcome.edges)
    shown = priced.head(MOST_BARS)
    title = "Edge prices, ranked" + style.selection_note(len(shown), len(priced), "highest")
    ax, rows = style.start_ranked(ax, title, edge_names(shown))
    if shown.empty:
        return style.nothing(ax, NO_PRICES)
    price = shown["price"]
    pressure_price = shown["pressure_price"]
    bars = ax.barh(rows, price, height=0.65, color=RUST, label="for its capacity")
    if pressure_price.any():
        bars = ax.barh(
            rows, pressure_price, height=0.65, left=price, color=SAND, label="for pressure"
        )
        style.legend(ax)
    ax.bar_label(bars, [show(total, 4) for total in shown["total"]], padding=3, fontsize=SMALL_FONT)
    ax.set_xlim(0, 1.12 * shown["total"].max())
    style.label_x(ax, words.price_axis(outcome))
    return ax


@styled()
def edge_utilisation(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Draw the 15 fullest edges as bars, each as the percentage of its capacity that is in use.

    - `outcome`: a cleared auction, from `Auction.clear` or `load_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    used = outcome.edges.query("flow > 0")
    shown = used.sort_values("utilisation", ascending=False, kind="stable").head(MOST_BARS)
    title = "Utilisation, ranked" + style.selection_note(len(shown), len(used), "fullest edges")
    ax, rows = style.start_ranked(ax, title, edge_names(shown))
    if shown.empty:
        return style.nothing(ax, "Nothing was sold, so no edge is in use.")
    bars = ax.barh(rows, 100 * shown["utilisation"], height=0.65, color=BLUE)
    percentages = [words.percent(part) for part in shown["utilisation"]]
    ax.bar_label(bars, percentages, padding=3, fontsize=SMALL_FONT)
    ax.set_xlim(0, 110)
    style.label_x(ax, "capacity in use (% of the edge's capacity)")
    return ax
