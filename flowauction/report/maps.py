"""Maps of the network."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from flowauction.auction.outcome import Outcome
from flowauction.base.arrays import Floats
from flowauction.base.numbers import show
from flowauction.network.network import Network
from flowauction.report import style
from flowauction.report.placement import positions
from flowauction.report.style import GREY, HEAT, INK, PALE, SKY, styled
from flowauction.scenario.scenario import Scenario

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

MOST_LABELS = 8
_MARKS = {
    "entry": ("s", 42),
    "exit": ("o", 11),
    "compressor": ("D", 36),
    "control valve": ("X", 40),
}


@styled()
def network_map(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Width shows the capacity sold, colour the edge price, and arrows the direction."""
    edges, labels = outcome.edges, outcome.scenario.labels
    ax = _start(ax, "Flows sold and edge prices", outcome.scenario.network)
    shown = edges.assign(heat=edges["price"] + edges["pressure_price"])
    scale = f"edge price ({labels.price}): not a payment"
    return _draw(ax, outcome.scenario, shown, scale, "no price", "")


@styled()
def congestion_map(result: StudyResult, ax: Axes | None = None) -> Axes:
    """Under the optimal auction, over all the study's cells."""
    ax = _start(ax, "How often each edge is congested, over all cells", result.scenario.network)
    edges = result.edges.query("rule == 'optimal'")
    cells = max(len(result.summary.query("rule == 'optimal' and error == ''")), 1)
    means = edges.groupby(["id", "from", "to", "kind"])[["flow", "congested"]].sum() / cells
    shown = means.assign(heat=100 * means["congested"]).reset_index()
    return _draw(
        ax,
        result.scenario,
        shown,
        "draws in which the edge has a price (%)",
        "never congested",
        "%",
    )


def _start(ax: Axes | None, title: str, network: Network) -> Axes:
    note = " (contractual routes)" if network.cycle else ""
    return style.start(ax, title + note, 7.0 if len(network.nodes) > 12 else 4.6)


def _draw(
    ax: Axes, scenario: Scenario, edges: pd.DataFrame, scale: str, cold: str, suffix: str
) -> Axes:
    """`edges` has a `flow` and a `heat` for each edge or limited node."""
    network, place = scenario.network, positions(scenario.network)
    ax.set_axis_off()
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.05)
    edges = edges[(edges["flow"] > 0) | (edges["heat"] > 0)].sort_values("heat", kind="stable")
    ends, used = _segments(edges, place), set(zip(edges["from"], edges["to"], strict=True))
    idle = [a for a in network.arcs if not {(a.tail, a.head), (a.head, a.tail)} & used]
    ax.add_collection(
        LineCollection([[place[a.tail], place[a.head]] for a in idle], colors=PALE, linewidths=0.8)
    )
    ax.update_datalim(list(place.values()))
    flow, heat = edges["flow"].to_numpy(), edges["heat"].to_numpy()
    is_arc, hot = (edges["from"] != edges["to"]).to_numpy(), heat > 0
    most, norm = flow.max(initial=0.0), Normalize(0, heat.max(initial=0.0) or 1.0)
    widths = 0.9 + 5.5 * flow / (most or 1.0)
    for chosen, look in (
        (is_arc & ~hot, {"colors": SKY, "gid": "cold"}),
        (is_arc & hot, {"array": heat[is_arc & hot], "cmap": HEAT, "norm": norm, "gid": "hot"}),
    ):
        lines = LineCollection(
            list(ends[chosen]), linewidths=widths[chosen], capstyle="round", zorder=2
        )
        ax.add_collection(lines)
        lines.set(**look)
    middles = ends.mean(axis=1)
    # A priced edge may be too short to see, and a node has no length at all.
    spot = hot & (np.hypot(*(ends[:, 1] - ends[:, 0]).T) < 0.045)
    x, y = middles[spot].T
    ax.scatter(x, y, s=230, c=HEAT(norm(heat[spot])), linewidths=0, zorder=3)
    pointed = (flow > 0) & ~edges["kind"].isin(list(_MARKS)).to_numpy()
    _arrows(ax, ends[pointed], flow[pointed])
    entries: list[tuple[Any, str]] = _nodes(ax, network, place)
    if most:
        entries.append(
            (
                Line2D([], [], color=SKY, linewidth=6.4),
                f"{scenario.labels.flow(float(f'{most:.3g}'))}, {cold}",
            )
        )
    entries.append((Line2D([], [], color=PALE, linewidth=0.8), "no flow"))
    ax.autoscale_view()

    tags = [
        (middles[k], edges["id"].iloc[k], f"\n{show(heat[k], 3)}{suffix}")
        for k in np.flatnonzero(hot)[::-1][:MOST_LABELS]
    ]
    named = [n.id for n in network.nodes if n.kind == "entry" or len(network.nodes) <= 8]
    named = [
        name for name in named if name not in set(edges["id"][hot & ~is_arc].tail(MOST_LABELS))
    ]
    leaving = edges.groupby("from")["flow"].max()
    for name in sorted(named, key=lambda n: -leaving.get(n, 0.0))[: 8 if len(named) <= 8 else 4]:
        tags.append((place[name], name, ""))
    _tag(ax, tags, 40 if len(network.nodes) > 12 else 24)

    if hot.any():
        bar = ax.inset_axes((0.15, -0.035, 0.7, 0.02))
        steps = ScalarMappable(norm, HEAT.resampled(48))  # matplotlib rasterises 50 or more
        ax.figure.colorbar(steps, bar, orientation="horizontal", label=scale)
        bar.collections[-1].set_edgecolor("face")  # or PDF viewers show seams between the steps
    else:
        why = f"No edge has a price{'' if most else ', and nothing flows'}."
        ax.text(0.5, -0.01, why, ha="center", va="top", color=GREY, transform=ax.transAxes)
    style.legend(ax, entries, drop=48 if hot.any() else 18)
    return ax


def _segments(edges: pd.DataFrame, place: dict[str, Floats]) -> Floats:
    """Where gas flows both ways, each direction keeps to its right."""
    pairs = list(zip(edges["from"], edges["to"], strict=True))
    ends = np.array([[place[u], place[v]] for u, v in pairs]).reshape(-1, 2, 2)
    present, along = set(pairs), ends[:, 1] - ends[:, 0]
    right = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
    both = np.array([(v, u) in present for u, v in pairs], dtype=float)
    return np.asarray(ends + (0.006 * right * both[:, None])[:, None])


def _arrows(ax: Axes, ends: Floats, flow: Floats) -> None:
    """On the longest edges first, and never so close that they crowd."""
    along, middles = ends[:, 1] - ends[:, 0], 0.35 * ends[:, 0] + 0.65 * ends[:, 1]
    length, kept = np.hypot(*along.T), list[int]()
    for k in np.argsort(-length * (0.2 + flow / flow.max(initial=1e-300)), kind="stable").tolist():
        if length[k] > 0.008 and (np.hypot(*(middles[kept] - middles[k]).T) > 0.045).all():
            kept.append(k)
    if kept:
        ax.quiver(
            *middles[kept].T,
            *(along[kept] / length[kept, None]).T,
            pivot="mid",
            units="inches",
            scale=11,
            width=0.014,
            headwidth=5.5,
            headlength=6.5,
            headaxislength=5,
            color=INK,
            edgecolor="white",
            linewidth=0.5,
            zorder=5,
        )


def _nodes(ax: Axes, network: Network, place: dict[str, Floats]) -> list[tuple[Any, str]]:
    points = [(node.kind, place[node.id]) for node in network.nodes]
    points += [(arc.kind, (place[arc.tail] + place[arc.head]) / 2) for arc in network.arcs]
    shrink, entries = 1.0 if len(network.nodes) < 250 else 0.35, []
    for kind, (marker, size) in (_MARKS | {"node": ("o", 11)}).items():
        if own := [point for what, point in points if what == kind]:
            x, y = np.transpose(own)
            marks = ax.scatter(
                x,
                y,
                s=size * shrink,
                marker=marker,
                facecolor=INK if kind == "entry" else "white",
                edgecolor=INK,
                linewidth=0.7 * shrink**0.5,
                zorder=4,
            )
            entries.append((marks, kind))
    return entries


def _tag(ax: Axes, tags: list[tuple[Floats, str, str]], lines: int) -> None:
    """Labels stand in the margins, which hold so many `lines`, and cover nothing.

    A tag is a point, its name, and its price if it has one.
    """
    tags = sorted(tags, key=lambda tag: tag[0][0])
    half = (len(tags) + 1) // 2
    most = min(6, max(lines // max(half, 1) - 2, 1))
    tags = [(point, style.wrap(name, 20, most) + hot, hot) for point, name, hot in tags]
    gap = max([0.115, *((text.count("\n") + 1.7) / lines for _, text, _ in tags)])
    low, span = ax.dataLim.y0, ax.dataLim.height or 1.0
    for side, own in ((-1, tags[:half]), (1, tags[half:])):
        own, above = sorted(own, key=lambda tag: -tag[0][1]), 2.0
        for k, (point, text, hot) in enumerate(own):
            wanted = (
                0.5 + ((point[1] - low) / span - 0.5 + 0.04) * 0.8
                if ax.dataLim.height > 0.05
                else 0.7
            )
            above = max(min(wanted, above - gap, 0.96), 0.04 + (len(own) - 1 - k) * gap)
            ax.annotate(
                text,
                (point[0], point[1]),
                (0.5 + 0.51 * side, above),
                textcoords="axes fraction",
                ha="left" if side > 0 else "right",
                va="center",
                fontsize=7.5,
                color=style.RUST if hot else INK,
                fontweight="bold" if hot else "normal",
                zorder=1,
                arrowprops={
                    "arrowstyle": "-",
                    "color": GREY,
                    "linewidth": 0.5,
                    "linestyle": ":",
                    "relpos": (0.5 - 0.5 * side, 0.5),
                },
            )
