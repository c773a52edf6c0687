"""The merit order on one edge: who is served there, and why."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from flowauction.auction.checking import stated_prices
from flowauction.auction.outcome import Outcome
from flowauction.base.arrays import Ints
from flowauction.base.numbers import show
from flowauction.report import style, words
from flowauction.report.arguments import check_outcome
from flowauction.report.edge_figures import NO_PRICES, dearest_row, edge_row
from flowauction.report.style import GREY, INK, RUST, SAND, styled

NO_USERS_WITH_FREE_ROUTES = "With free routes, an edge has no users of its own to rank."
_MOST_CAPACITIES = 3
"""Demand is drawn up to so many times the capacity, or those served would be a sliver."""
_TOO_MANY_TO_OUTLINE = 80
"""With so many bars, white lines between them would hide the bars."""


@styled()
def merit_order(outcome: Outcome, edge: str | int | None = None, ax: Axes | None = None) -> Axes:
    """Draw the requests that use one edge in order of merit, against its capacity and its price.

    A bar is as wide as a request's quantity. Its height is the request's budget per unit (its bid,
    under most rules without priors) less the prices of the other edges on its route. What is
    served comes first. In an auction with dates, the figure is for the edge's dearest days.

    - `outcome`: a cleared auction, from `Auction.clear` or `load_result`.
    - `edge`: an edge's id, which means its dearer direction, or a row number of `outcome.edges`.
      By default it is the dearest edge.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    edges = outcome.edges
    labels = outcome.scenario.labels
    if edge is None and words.priced(edges).empty:
        return style.blank(ax, "Merit order", NO_PRICES)
    chosen = dearest_row(edges) if edge is None else edge_row(outcome, edge)

    # With dates, an edge has several of the feasible set's rows.
    constraints = outcome.workings.market.rows.of_edge(chosen)
    if not constraints.size:
        return style.blank(ax, "Merit order", "This edge is never overbooked.")
    prices = stated_prices(outcome)
    constraint = constraints[prices[constraints].argmax()]
    name = outcome.workings.market.rows.names([constraint])[0]
    where = words.where(edges.loc[chosen].to_dict())
    ax = style.start(ax, f"Merit order on {name} ({where})")

    feasible = outcome.workings.setting.feasible.with_sides_of(outcome.workings.solution.flow)
    if feasible.free_routes and constraint < feasible.free_routes.cells:
        return style.nothing(ax, NO_USERS_WITH_FREE_ROUTES)
    edge_flow_per_unit = outcome.workings.market.edge_flow_per_unit[chosen]
    passing = np.sort(feasible.matrix(np.array([constraint])).indices)
    users = _users(outcome, passing, edge_flow_per_unit)
    if users.empty:
        return style.nothing(ax, "No request with a budget uses this edge.")

    price = prices[constraint] * edge_flow_per_unit
    capacity = feasible.limit[constraint] / edge_flow_per_unit
    widest = _MOST_CAPACITIES * capacity
    end = min(users["demand"].sum(), widest or np.inf)
    bars = _bars(users, price)
    _draw_bars(ax, bars[bars["left"] < end])
    ax.axvline(capacity, color=INK, label=f"capacity: {show(capacity, 4)}", clip_on=False)
    warning = "" if outcome.workings.rule.traits.prices_are_paid else ", not a payment"
    ax.axhline(price, color=RUST, linestyle="--", label=f"edge price: {show(price, 4)}{warning}")
    ax.set_xlim(0, 1.02 * max(end, capacity))
    cut_off = ", up to three times the capacity" if end == widest else ""
    style.label_x(ax, f"demand, added up{cut_off} ({labels.quantity})")
    style.label_y(ax, f"{words.merit(outcome)} less other edges' prices ({labels.price})")
    style.legend(ax, columns=4)
    return ax


def _users(outcome: Outcome, passing: Ints, edge_flow_per_unit: float) -> pd.DataFrame:
    """Those of the `passing` requests that could be served, in units of the edge's gas."""
    bidders = outcome.bidders
    to_edge_gas = outcome.workings.market.flow_per_unit / edge_flow_per_unit
    converted = bidders.assign(
        demand=bidders["demand"] * to_edge_gas,
        allocated=bidders["allocated"] * to_edge_gas,
        route_price=bidders["route_price"] / to_edge_gas,
    )
    return converted.iloc[passing].query("budget >= 0 and demand > 0")


def _bars(users: pd.DataFrame, edge_price: float) -> pd.DataFrame:
    """The `left` end, `width` and `height` of each request's `served` and unserved part."""
    other_prices = users["route_price"] - edge_price
    height = users["budget"] / users["demand"] - other_prices
    served = pd.DataFrame({"height": height, "width": users["allocated"], "served": True})
    unserved = served.assign(width=users["demand"] - users["allocated"], served=False)
    bars = pd.concat([served, unserved]).query("width > 0")
    # What is served comes first, so that in a tie it still ends at the capacity.
    bars = bars.sort_values(["served", "height"], ascending=False, kind="stable", ignore_index=True)
    return bars.assign(left=bars["width"].cumsum() - bars["width"])


def _draw_bars(ax: Axes, bars: pd.DataFrame) -> None:
    outline = 0.4 if len(bars) < _TOO_MANY_TO_OUTLINE else 0
    for served, colour, name in ((True, SAND, "served"), (False, GREY, "not served")):
        group = bars[bars["served"] == served]
        if len(group):
            ax.bar(
                group["left"],
                group["height"],
                group["width"],
                color=colour,
                label=name,
                align="edge",
                edgecolor="white",
                linewidth=outline,
            )
