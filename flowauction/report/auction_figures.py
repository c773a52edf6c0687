"""The figures of one auction."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from flowauction.auction.auction import Auction
from flowauction.auction.outcome import Outcome
from flowauction.auction.statement import Statement
from flowauction.base.errors import InputError, check_choice
from flowauction.base.numbers import show, whole
from flowauction.report import style, words
from flowauction.report.style import BLUE, GREY, INK, PALE, RUST, SAND, SKY, styled

MOST_BARS = 15
NO_PRICES = "No edge has a price."


def edge_names(edges: pd.DataFrame) -> list[str]:
    """With the direction only where the id is not enough."""
    twice = edges["id"].duplicated(keep=False).tolist()
    rows = zip(edges.to_dict("records"), twice, strict=True)
    return [f"{e['id']} ({words.where(e)})" if both else e["id"] for e, both in rows]


def edge_row(outcome: Outcome, edge: str | int | None) -> int | None:
    """A row of `outcome.edges` from an id, or by default the main bottleneck's, if there is one."""
    edges = outcome.edges
    if edge is None:
        return next(iter(words.bottlenecks(edges).index), None)
    if isinstance(edge, str):
        check_choice("edge id", edge, list(edges["id"]))
        return int(
            edges[edges["id"] == edge].sort_values(["price", "pressure_price", "flow"]).index[-1]
        )
    if whole(edge, "edge", 0) >= len(edges):
        raise InputError(f"there is no edge {edge}. Give an id, or a row of outcome.edges.")
    return edge


def _ranked(ax: Axes | None, title: str, names: list[str]) -> tuple[Axes, range]:
    ax = style.start(ax, title, style.rows_height(names))
    return ax, style.rows(ax, names)


@styled()
def edge_prices(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """The dearest edges."""
    priced = words.priced(outcome.edges)
    shown = priced.head(MOST_BARS)
    title = "Edge prices, ranked" + style.some(len(shown), len(priced), "highest")
    ax, rows = _ranked(ax, title, edge_names(shown))
    if shown.empty:
        return style.nothing(ax, NO_PRICES)
    bars = ax.barh(rows, shown["price"], 0.65, color=RUST, label="for its capacity")
    if shown["pressure_price"].any():
        bars = ax.barh(
            rows, shown["pressure_price"], 0.65, shown["price"], color=SAND, label="for pressure"
        )
        style.legend(ax)
    ax.bar_label(bars, [show(price, 4) for price in shown["total"]], padding=3, fontsize=7.5)
    ax.set_xlim(0, 1.12 * shown["total"].max())
    style.label(ax, "x", words.price_axis(outcome))
    return ax


@styled()
def edge_utilisation(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """The fullest edges."""
    used = outcome.edges.query("flow > 0")
    shown = used.sort_values("utilisation", ascending=False, kind="stable").head(MOST_BARS)
    title = "Utilisation, ranked" + style.some(len(shown), len(used), "fullest edges")
    ax, rows = _ranked(ax, title, edge_names(shown))
    if shown.empty:
        return style.nothing(ax, "Nothing was sold, so no edge is in use.")
    bars = ax.barh(rows, 100 * shown["utilisation"], 0.65, color=BLUE)
    ax.bar_label(bars, list(map(words.percent, shown["utilisation"])), padding=3, fontsize=7.5)
    ax.set_xlim(0, 110)
    style.label(ax, "x", "capacity in use (% of the edge's capacity)")
    return ax


@styled()
def route_prices(outcome: Outcome, bidder: str | None = None, ax: Axes | None = None) -> Axes:
    """The price building up along a request's route; by default, along the dearest."""
    bidders = outcome.bidders
    if bidders.empty and bidder is None:
        return style.nothing(
            style.start(ax, "Edge prices along a route", 1.5), "There are no requests."
        )
    i = int(bidders["route_price"].argmax()) if bidder is None else outcome._setting.place(bidder)
    row, route = bidders.iloc[i], outcome._route(i)
    ax = style.start(ax, f'Edge prices along the route of "{row.name}"', 3.6)
    if route.empty:
        return style.nothing(ax, "No limit holds this request back.")
    # Each edge's price is for its own gas, and the sum is for that of the request.
    market = outcome._market
    own_gas = market.request_volume[i] / market.edge_volume[route.index]
    price = (route["price"] + route["pressure_price"]).to_numpy() * own_gas
    total = np.append(0.0, price.cumsum())
    ax.plot(total, color=RUST, linewidth=2, label="sum of edge prices so far", clip_on=False)
    ax.fill_between(range(len(total)), total, color=SAND, alpha=0.4, linewidth=0)
    budget = row.budget / row.demand if row.demand else np.nan
    if not np.isnan(budget):
        ax.axhline(
            budget, color=INK, linestyle="--", linewidth=1, label=f"its {words.merit(outcome)}"
        )
    named: list[int] = []
    for k in np.argsort(-price, kind="stable")[: np.count_nonzero(price)].tolist():
        if len(named) < 6 and all(abs(k - other) >= len(price) / 7 for other in named):
            named.append(k)
    room = min(int(84 * np.diff(sorted(named)).min(initial=len(price)) / len(price)), 28)
    ticks = [style.wrap(route["id"].iloc[k], room, 4) for k in named]
    ax.set_xticks([k + 0.5 for k in named], ticks, parse_math=False, fontsize=7.5)
    ax.set_xlim(0, len(price))
    ax.set_ylim(np.nanmin([0, 1.1 * budget]), 1.1 * np.nanmax([total[-1], budget]) or 1.0)
    way = f"the {len(price)} edges" if len(price) > 1 else "the edge"
    note = "" if named else "; none has a price"
    caption = style.wrap(f"{way} from {row.source} to {row.sink}{note}", 80, 3)
    ax.set_xlabel(caption)
    style.label(ax, "y", words.price_axis(outcome))
    lines = caption.count("\n") + max((tick.count("\n") for tick in ticks), default=0)
    style.legend(ax, drop=32 + 10 * lines)
    return ax


@styled()
def allocations(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Asked for against served, for the largest requests."""
    shown = outcome.bidders.sort_values("demand", ascending=False, kind="stable").head(MOST_BARS)
    title = "Asked for and served" + style.some(
        len(shown), len(outcome.bidders), "largest requests"
    )
    ax, rows = _ranked(ax, title, list(shown.index))
    if shown.empty:
        return style.nothing(ax, "There are no requests.")
    ax.barh(rows, shown["demand"], 0.7, color=PALE, label="asked for")
    ax.barh(rows, shown["allocated"], 0.4, color=BLUE, label="allocated")
    ax.set_xlim(left=0)
    style.label(ax, "x", f"quantity ({outcome.scenario.labels.quantity})")
    style.legend(ax)
    return ax


@styled()
def payments(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """What the largest winners pay, against what they bid for the part they got."""
    winners, scenario = outcome.bidders.query("allocated > 0"), outcome.scenario
    shown = winners.sort_values("payment", ascending=False, kind="stable").head(MOST_BARS)
    title = "Payment against bid" + style.some(len(shown), len(winners), "largest payments")
    ax, rows = _ranked(ax, title, list(shown.index))
    if shown.empty:
        return style.nothing(ax, "No request won, so nobody pays.")
    offered = outcome._offered()[shown.index]
    ax.barh(rows, offered, 0.7, color=PALE, label="bid for what it got")
    ax.barh(rows, shown["payment"], 0.4, color=BLUE, label="payment")
    ax.set_xlim(left=0)
    style.label(ax, "x", f"amount ({scenario.labels.cash})")
    style.legend(ax)
    return ax


@styled()
def point_capacity(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """The entry and exit capacity asked for and sold, at the points where most is asked for."""
    points = outcome.points
    shown = points.nlargest(2 * MOST_BARS, "demand").sort_values("kind", kind="stable")
    title = "Capacity sold at each point" + style.some(len(shown), len(points), "largest")
    ax, rows = _ranked(ax, title, list(shown["point"]))
    if shown.empty:
        return style.nothing(ax, "No request is for entry or exit capacity.")
    asked = ax.barh(rows, shown["demand"], 0.7, color=PALE, label="asked for")
    for kind, colour in (("entry", INK), ("exit", BLUE)):
        own = (shown["kind"] == kind).to_numpy()
        ax.barh(
            np.array(rows)[own],
            shown["allocated"][own],
            0.4,
            color=colour,
            label=f"{kind} capacity sold",
        )
    ax.bar_label(asked, [show(q, 4) for q in shown["allocated"]], padding=3, fontsize=7.5)
    ax.set_xlim(0, 1.1 * shown["demand"].max() or 1.0)
    style.label(
        ax, "x", f"quantity ({outcome.scenario.labels.quantity}); the numbers are what is sold"
    )
    style.legend(ax)
    return ax


@styled()
def merit_order(outcome: Outcome, edge: str | int | None = None, ax: Axes | None = None) -> Axes:
    """An edge's requests, by budget net of all other prices on their routes.

    `edge` is an id, which means its dearer direction, or a row of `outcome.edges`. By default it
    is the dearest edge. With dates, it shows the edge's dearest days.
    """
    edges, labels, rows = outcome.edges, outcome.scenario.labels, outcome._market.rows
    if edge is None and words.priced(edges).empty:
        return style.nothing(style.start(ax, "Merit order", 1.5), NO_PRICES)
    dearest = int(edges.sort_values(["price", "pressure_price", "flow"]).index[-1])
    k, prices = dearest if edge is None else edge_row(outcome, edge), outcome._prices()
    where, problem = (
        words.where(edges.loc[[k]].to_dict("records")[0]),
        outcome._setting.problem.given(outcome._solution.flow),
    )
    if not (own_rows := np.flatnonzero(rows.edge == k)).size:
        return style.nothing(style.start(ax, "Merit order", 1.5), "This edge is never overbooked.")
    row = own_rows[prices[own_rows].argmax()]
    edge_volume = outcome._market.edge_volume[k]
    own = {"price": prices[row] * edge_volume, "capacity": problem.capacity[row] / edge_volume}
    ax = style.start(ax, f"Merit order on {rows.names([row])[0]} ({where})")
    passing = np.sort(problem.matrix(np.array([row])).indices)
    if problem.routing and row < problem.routing.capacity.size:
        return style.nothing(ax, "With free routes, an edge has no users of its own to rank.")
    room = outcome._market.request_volume / edge_volume  # in units of the edge's own gas
    users = outcome.bidders.assign(
        demand=outcome.bidders["demand"] * room,
        allocated=outcome.bidders["allocated"] * room,
        route_price=outcome.bidders["route_price"] / room,
    )
    users = users.iloc[passing].query("budget >= 0 and demand > 0")
    if users.empty:
        return style.nothing(ax, "No request with a budget uses this edge.")
    net = users["budget"] / users["demand"] - (users["route_price"] - own["price"])
    # What is served comes first, so that in a tie it still ends at the capacity.
    served = pd.DataFrame({"net": net, "width": users["allocated"], "served": True})
    rest = served.assign(width=users["demand"] - users["allocated"], served=False)
    parts = pd.concat([served, rest]).query("width > 0")
    parts = parts.sort_values(["served", "net"], ascending=False, kind="stable", ignore_index=True)
    end = min(users["demand"].sum(), 3 * own["capacity"] or np.inf)
    parts = parts.assign(left=parts["width"].cumsum() - parts["width"])
    parts = parts[parts["left"] < end]
    look: dict[str, Any] = {
        "align": "edge",
        "edgecolor": "white",
        "linewidth": 0.4 if len(parts) < 80 else 0,
    }
    for won, colour, name in ((True, SAND, "served"), (False, GREY, "not served")):
        if len(bars := parts[parts["served"] == won]):
            ax.bar(bars["left"], bars["net"], bars["width"], color=colour, label=name, **look)
    ax.axvline(
        own["capacity"], color=INK, label=f"capacity: {show(own['capacity'], 4)}", clip_on=False
    )
    ax.axhline(
        own["price"],
        color=RUST,
        linestyle="--",
        label=f"edge price: {show(own['price'], 4)}"
        + ", not a payment" * (not outcome._rule.prices_are_paid),
    )
    ax.set_xlim(0, 1.02 * max(end, own["capacity"]))
    cut = ", up to three times the capacity" if end == 3 * own["capacity"] else ""
    style.label(ax, "x", f"demand, added up{cut} ({labels.quantity})")
    style.label(ax, "y", f"{words.merit(outcome)} less other edges' prices ({labels.price})")
    style.legend(ax, columns=4)
    return ax


@styled()
def prior_values(outcome: Outcome, prior: str | None = None, ax: Axes | None = None) -> Axes:
    """A prior with its virtual and ironed values; by default, the first request's."""
    bidders, labels = outcome.bidders, outcome.scenario.labels
    if bidders.empty or not outcome._rule.needs_priors:
        why = "There are no requests." if bidders.empty else f'"{outcome.rule}" uses no priors.'
        return style.nothing(style.start(ax, "Priors", 1.5), why)
    prior = bidders["prior"].iloc[0] if prior is None else prior
    check_choice("prior", prior, list(bidders["prior"].unique()))
    bidder = bidders.index[bidders["prior"] == prior][0]
    table = Auction(outcome._setting).ironing(bidder)
    # Values for the whole demand meet a reserve per unit at a different place for each request.
    whose = f' for "{bidder}"' if np.ptp(outcome._setting.least_bid) > 0 else ""
    ax = style.start(ax, f'Prior "{prior}": virtual and ironed values{whose}')
    value, few = table["value"], len(table) <= 40
    top = float(value.max()) or 1.0
    floor = max(min(table["virtual"].min(), 0.0), -top)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(
        value,
        table["virtual"],
        "x:" if few else ":",
        color=INK,
        linewidth=1,
        label="virtual value",
        zorder=4,
    )
    ax.plot(
        value,
        table["ironed"],
        "o-" if few else "-",
        color=RUST,
        markersize=4,
        label="ironed: the budget",
        zorder=3,
    )
    # Probabilities have a band of their own, above the curves.
    base, band = 1.15 * top, 0.3 * (top - floor)
    heights = band * table["probability"] / table["probability"].max()
    ax.vlines(
        value,
        base,
        base + heights,
        SKY,
        linewidth=5 if few else 1,
        label=f"probability (tallest: {table['probability'].max():.1%})",
    )
    ax.set_ylim(floor - 0.08 * top, base + 1.05 * band)
    ax.set_yticks([tick for tick in ax.get_yticks() if floor - 0.08 * top <= tick <= 1.1 * top])
    off = "; lower values are off the scale" if table["virtual"].min() < floor else ""
    style.label(ax, "x", f"value ({labels.bid}){off}")
    style.label(ax, "y", f"budget ({labels.bid})")
    style.legend(ax)
    return ax


@styled()
def share_curve(statement: Statement, ax: Axes | None = None) -> Axes:
    """A request's share at each bid. The shaded area is its payment."""
    curve, labels = statement.curve, statement.outcome.scenario.labels
    row = statement.outcome.bidders.loc[[statement.bidder]].iloc[0]
    ax = style.start(ax, f'The share that "{statement.bidder}" wins at each bid', 3.4)
    end = 1.08 * np.nanmax([curve["bid"].max(), row.bid]) or 1.0
    share = 100 * curve["share"].to_numpy()
    ax.step(
        [0, *curve["bid"], end],
        [0, *share, share[-1]],
        where="post",
        color=BLUE,
        linewidth=2,
        label="share",
    )
    rise = np.diff(share, prepend=0.0)
    paid = curve["reached"].to_numpy() & (rise > 0)
    name = f"payment: {labels.money(row.payment)}"
    if row.share and not statement.outcome._rule.by_thresholds:
        price = row.bid * row.payment / (statement.outcome._offered()[statement.bidder] or 1.0)
        ax.barh(0, price, 100 * row.share, align="edge", color=SKY, label=name)
    elif paid.any():
        bars = ax.barh(
            (share - rise)[paid],
            curve["bid"][paid],
            rise[paid],
            align="edge",
            color=SKY,
            edgecolor="white",
            label=name,
        )
        parts = [
            labels.money(x) * int(r >= 7)
            for x, r in zip(curve["adds"][paid], rise[paid], strict=True)
        ]
        ax.bar_label(bars, parts, label_type="center", fontsize=7.5)
    elif not share.any():
        ax.text(
            0.5,
            0.5,
            "No bid would have won anything.",
            ha="center",
            color=GREY,
            transform=ax.transAxes,
        )
    if not np.isnan(row.bid):
        ax.plot([row.bid], [100 * row.share], "o", color=INK, label=f"its bid: {show(row.bid)}")
    ax.set(xlim=(0, end), ylim=(-3, 105))
    style.label(ax, "x", f"bid ({labels.bid})")
    style.label(ax, "y", "share (% of its demand)")
    style.legend(ax)
    return ax
