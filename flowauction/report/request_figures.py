"""The figures that explain one request: the prices on its route, and its share at each bid."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from flowauction.auction.outcome import Outcome
from flowauction.auction.statement import Statement
from flowauction.base.arrays import Floats
from flowauction.base.numbers import show
from flowauction.report import style, words
from flowauction.report.arguments import check_outcome, check_statement
from flowauction.report.style import BLUE, GREY, INK, RUST, SAND, SKY, SMALL_FONT, styled
from flowauction.rules.traits import Pays

_MOST_NAMED_EDGES = 6
"""So many ids fit side by side below a route."""
_AXIS_WIDTH = 84
"""So many small characters fit along the x axis."""
_WIDEST_ID = 28
"""An id below a route is wrapped at so many characters, even if there is more room."""
_LEAST_LABELLED_RISE = 7
"""In percent of the demand. A lower step of the share has no room for its amount."""


@styled()
def route_prices(outcome: Outcome, bidder: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw how the edge prices add up along one request's route, in money per unit.

    A dashed line is the request's budget per unit (its bid, under most rules without priors). The
    dearest edges are named along the axis.

    - `outcome`: a cleared auction, from `Auction.clear` or `load_result`.
    - `bidder`: the request's name. By default it is the request with the dearest route.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    bidders = outcome.bidders
    if bidder is not None:
        position = outcome.workings.setting.place(bidder)
    elif bidders.empty:
        return style.blank(ax, "Edge prices along a route", "There are no requests.")
    else:
        position = int(bidders["route_price"].argmax())
    request = bidders.iloc[position]
    route = outcome.workings.route(position, outcome.edges)
    ax = style.start(ax, f'Edge prices along the route of "{request.name}"', height=3.6)
    if route.empty:
        return style.nothing(ax, "No limit holds this request back.")

    # Each edge's price is for its own gas, and the sum is for that of the request.
    to_edge_gas = (
        outcome.workings.market.flow_per_unit[position]
        / outcome.workings.market.edge_flow_per_unit[route.index]
    )
    prices = (route["price"] + route["pressure_price"]).to_numpy() * to_edge_gas
    total = np.append(0.0, prices.cumsum())
    ax.plot(total, color=RUST, linewidth=2, label="sum of edge prices so far", clip_on=False)
    ax.fill_between(range(len(total)), total, color=SAND, alpha=0.4, linewidth=0)
    budget = request.budget / request.demand if request.demand else np.nan
    if not np.isnan(budget):
        name = f"its {words.merit(outcome)}"
        ax.axhline(budget, color=INK, linestyle="--", linewidth=1, label=name)

    ticks = _name_dearest_edges(ax, route, prices)
    ax.set_xlim(0, len(route))
    ax.set_ylim(np.nanmin([0, 1.1 * budget]), 1.1 * np.nanmax([total[-1], budget]) or 1.0)
    edges = f"the {len(route)} edges" if len(route) > 1 else "the edge"
    note = "" if ticks else "; none has a price"
    caption = style.wrap(f"{edges} from {request.source} to {request.sink}{note}", 80, lines=3)
    ax.set_xlabel(caption)
    style.label_y(ax, words.price_axis(outcome))
    line_breaks = caption.count("\n") + max((tick.count("\n") for tick in ticks), default=0)
    style.legend(ax, drop=32 + 10 * line_breaks)
    return ax


def _name_dearest_edges(ax: Axes, route: pd.DataFrame, prices: Floats) -> list[str]:
    """Write the ids of the dearest edges that stand far enough apart, and return those texts."""
    dearest_first = np.argsort(-prices, kind="stable")[: np.count_nonzero(prices)]
    least_gap = len(route) / (_MOST_NAMED_EDGES + 1)
    named: list[int] = []
    for step in dearest_first.tolist():
        stands_apart = all(abs(step - other) >= least_gap for other in named)
        if stands_apart and len(named) < _MOST_NAMED_EDGES:
            named.append(step)
    narrowest_gap = np.diff(sorted(named)).min(initial=len(route))
    width = min(int(_AXIS_WIDTH * narrowest_gap / len(route)), _WIDEST_ID)
    ticks = [style.wrap(route["id"].iloc[step], width, lines=4) for step in named]
    ax.set_xticks([step + 0.5 for step in named], ticks, parse_math=False, fontsize=SMALL_FONT)
    return ticks


@styled()
def share_curve(statement: Statement, ax: Axes | None = None) -> Axes:
    """Draw the percentage of its demand that one request would win at each bid.

    The other bids stay as they are. A dot marks the bid that it made, and the shaded area is its
    payment.

    - `statement`: the request's statement, from `Auction.explain`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_statement(statement)
    curve = statement.curve
    labels = statement.outcome.scenario.labels
    request = statement.outcome.bidders.loc[[statement.bidder]].iloc[0]
    workings = statement.outcome.workings
    bid = workings.bids(statement.outcome.bidders).amounts[0, workings.setting.place(request.name)]
    ax = style.start(ax, f'The share that "{statement.bidder}" wins at each bid', height=3.4)
    end = 1.08 * np.nanmax([curve["bid"].max(), bid]) or 1.0
    percent = 100 * curve["share"].to_numpy()
    ax.step(
        [0, *curve["bid"], end],
        [0, *percent, percent[-1]],
        where="post",
        color=BLUE,
        linewidth=2,
        label="share",
    )
    payment = f"payment: {labels.money(request.payment)}"
    if request.share and statement.outcome.workings.rule.traits.pays is not Pays.THRESHOLD:
        offered = statement.outcome.workings.offered(statement.outcome.bidders)[statement.bidder]
        price = bid * request.payment / (offered or 1.0)
        ax.barh(0, price, height=100 * request.share, align="edge", color=SKY, label=payment)
    elif percent.any():
        _shade_steps_won(ax, statement, percent, payment)
    else:
        why = "No bid would have won anything."
        ax.text(0.5, 0.5, why, ha="center", color=GREY, transform=ax.transAxes)
    if not np.isnan(bid):
        name = f"its {labels.whole_bid}: {show(bid)}"
        ax.plot([bid], [100 * request.share], "o", color=INK, label=name)
    ax.set(xlim=(0, end), ylim=(-3, 105))
    style.label_x(ax, f"{labels.whole_bid} ({labels.bid})")
    style.label_y(ax, "share (% of its demand)")
    style.legend(ax)
    return ax


def _shade_steps_won(ax: Axes, statement: Statement, percent: Floats, name: str) -> None:
    """Shade each step of the share that the bid reached, up to the lowest bid that wins it."""
    curve = statement.curve
    rise = np.diff(percent, prepend=0.0)
    won = curve["reached"].to_numpy() & (rise > 0)
    if not won.any():
        return
    bars = ax.barh(
        (percent - rise)[won],
        curve["bid"][won],
        height=rise[won],
        align="edge",
        color=SKY,
        edgecolor="white",
        label=name,
    )
    money = statement.outcome.scenario.labels.money
    amounts = [
        money(amount) if height >= _LEAST_LABELLED_RISE else ""
        for amount, height in zip(curve["adds"][won], rise[won], strict=True)
    ]
    ax.bar_label(bars, amounts, label_type="center", fontsize=SMALL_FONT)
