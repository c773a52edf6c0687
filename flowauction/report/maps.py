"""Maps of the network."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from flowauction.auction.outcome import Outcome
from flowauction.base.arrays import Flags, Floats
from flowauction.base.numbers import show
from flowauction.gas.delivery import percent_of
from flowauction.network.network import Network
from flowauction.report import style, words
from flowauction.report.findings import least_wrong
from flowauction.report.labelling import Label, place_labels
from flowauction.report.placement import positions
from flowauction.report.style import GREY, HEAT, INK, PALE, SKY, styled
from flowauction.scenario.scenario import Scenario

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

MOST_LABELS, MOST_NAMES, MOST_MARKS = 8, 150, 300
_MARKS = {
    "entry": ("s", 42),
    "exit": ("o", 11),
    "compressor": ("D", 36),
    "control valve": ("X", 40),
}


@styled()
def network_map(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Width shows the capacity sold, colour the edge price, and arrows the direction."""
    edges = outcome.edges
    ax = _start(ax, "Flows sold and edge prices", outcome.scenario.network)
    shown = edges.assign(heat=edges["price"] + edges["pressure_price"])
    return _draw(ax, outcome.scenario, shown, words.price_axis(outcome), "no price", "")


@styled()
def pressure_map(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """The steady state on a mesh: width shows the physical flow, and colour the pressure."""
    state, network = outcome.steady_state, outcome.scenario.network
    if state is None or state.nodes.empty:
        return style.nothing(
            style.start(ax, "Steady state", 1.5), f"Pressure is {outcome.pressure}."
        )
    part = "the whole sale" if state.part == 1 else f"{percent_of(state)} of the sale"
    ax, place = _start(ax, f"A steady state for {part}", network, ""), positions(network)
    flow, bar = state.arcs["flow"].to_numpy(), state.nodes["pressure"]
    drawn = np.array([[place[arc.tail], place[arc.head]] for arc in network.arcs])
    ends, size = np.where((flow < 0)[:, None, None], drawn[:, ::-1], drawn), np.abs(flow)
    used, most = size > 1e-9 * size.max(), float(size.max())
    norm, thin = Normalize(bar.min(), max(bar.max(), bar.min() + 1)), _thinning(network)
    mean = np.array([bar[arc.tail] + bar[arc.head] for arc in network.arcs]) / 2
    colours = ScalarMappable(norm, colormaps["viridis"].resampled(48))
    ax.add_collection(LineCollection(list(ends[~used]), colors=PALE, linewidths=0.8 * thin))
    widths = thin * (0.9 + 5.5 * size[used] / (most or 1.0))
    look = colours.to_rgba(mean[used])
    ax.add_collection(
        LineCollection(list(ends[used]), colors=look, linewidths=widths, capstyle="round")
    )
    _arrows(ax, ends[used], size[used])
    entries = _nodes(ax, network, place)
    widest = outcome.scenario.labels.flow(float(f"{most:.3g}"))
    entries.append((Line2D([], [], color=GREY, linewidth=6.4 * thin), widest))
    entries.append((Line2D([], [], color=PALE, linewidth=0.8), "no flow"))
    ax.autoscale_view()
    _colour_bar(ax, colours, "pressure (bar)")
    style.legend(ax, entries, drop=48)
    spare = (bar - state.nodes["lowest"]).sort_values(kind="stable")
    names = [n for n in spare.index if network.node[n].kind != "inner"][:30]
    labels = [
        Label(
            place[name],
            f"{style.wrap(name, 20, 3)}\n{bar[name]:.1f} bar",
            7.5 if name == state.node else 6.0,
            colour=style.RUST if name == state.node else INK,
            bold=name == state.node,
            optional=name != state.node,
        )
        for name in dict.fromkeys([*filter(None, [state.node]), *names])
    ]
    place_labels(ax, labels, drawn)
    return ax


@styled()
def congestion_map(result: StudyResult, ax: Axes | None = None) -> Axes:
    """Under the scenario's rule, over the study's cells of the value scale nearest to 1."""
    title = f"How often each edge is congested under {result.rule}"
    ax = _start(ax, title, result.scenario.network)
    edges = least_wrong(result.edges.query("rule == @result.rule"))
    cells = max(len(least_wrong(result.summary.query("rule == @result.rule and error == ''"))), 1)
    means = edges.groupby(["id", "from", "to", "kind"])[["flow", "congested"]].sum() / cells
    shown = means.assign(heat=100 * means["congested"]).reset_index()
    return _draw(
        ax,
        result.scenario,
        shown,
        "draws in which the edge has a price (%)",
        "in use, never priced",
        "%",
    )


def _start(
    ax: Axes | None, title: str, network: Network, meshed: str = " (contractual routes)"
) -> Axes:
    note = meshed if network.cycle else ""
    ax = style.start(ax, title + note, 7.0 if len(network.nodes) > 12 else 4.6)
    ax.set_axis_off()
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.09)
    return ax


def _thinning(network: Network) -> float:
    """Lines and marks shrink on a large network, or they would cover each other."""
    return float(np.clip((250 / max(len(network.nodes), 1)) ** 0.3, 0.35, 1.0))


def _colour_bar(ax: Axes, colours: ScalarMappable, label: str) -> None:
    bar = ax.inset_axes((0.15, -0.035, 0.7, 0.02))
    ax.figure.colorbar(colours, bar, orientation="horizontal", label=label)
    bar.collections[-1].set_edgecolor("face")  # or PDF viewers show seams between the steps


def _draw(
    ax: Axes, scenario: Scenario, edges: pd.DataFrame, scale: str, cold: str, suffix: str
) -> Axes:
    """`edges` has a `flow` and a `heat` for each edge or limited node."""
    network, place = scenario.network, positions(scenario.network)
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
    thin = _thinning(network)
    widths = thin * (0.9 + 5.5 * flow / (most or 1.0))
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
    ax.scatter(x, y, s=230 * thin**2, c=HEAT(norm(heat[spot])), linewidths=0, zorder=3)
    pointed = (flow > 0) & ~edges["kind"].isin(list(_MARKS)).to_numpy()
    _arrows(ax, ends[pointed], flow[pointed])
    entries: list[tuple[Any, str]] = _nodes(ax, network, place)
    if most:
        entries.append(
            (
                Line2D([], [], color=SKY, linewidth=6.4 * thin),
                f"{scenario.labels.flow(float(f'{most:.3g}'))}, {cold}",
            )
        )
    entries.append((Line2D([], [], color=PALE, linewidth=0.8), "no flow"))
    ax.autoscale_view()

    if hot.any():
        # matplotlib rasterises 50 steps or more
        _colour_bar(ax, ScalarMappable(norm, HEAT.resampled(48)), scale)
    else:
        why = f"No edge has a price{'' if most else ', and nothing flows'}."
        ax.text(0.5, -0.01, why, ha="center", va="top", color=GREY, transform=ax.transAxes)
    style.legend(ax, entries, drop=48 if hot.any() else 18)
    lines_drawn = np.array([[place[arc.tail], place[arc.head]] for arc in network.arcs])
    place_labels(ax, _labels(network, place, edges, middles, spot, suffix), lines_drawn)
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
    shrink, entries = 1.0 if len(network.nodes) < 250 else 0.45 * _thinning(network), []
    for kind, (marker, size) in (_MARKS | {"node": ("o", 11)}).items():
        if 0 < len(own := [point for what, point in points if what == kind]) <= MOST_MARKS:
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


def _labels(
    network: Network,
    place: dict[str, Floats],
    edges: pd.DataFrame,
    middles: Floats,
    spot: Flags,
    suffix: str,
) -> list[Label]:
    """The dearest edges and the main entries, and then as many other ends as there is room for."""
    hot = np.flatnonzero(edges["heat"] > 0)[::-1]
    labels = [
        Label(
            middles[k],
            f"{style.wrap(edges['id'].iloc[k], 20, 3)}\n{show(edges['heat'].iloc[k], 3)}{suffix}",
            colour=style.RUST,
            bold=True,
            optional=rank >= MOST_LABELS,
            radius=6.5 * spot[k] * _thinning(network),
        )
        for rank, k in enumerate(hot[: MOST_NAMES if len(network.nodes) < 250 else 15].tolist())
    ]
    named = set(edges.iloc[hot[:MOST_LABELS]].query("`from` == to")["id"])
    busy = pd.concat([edges.groupby(end)["flow"].max() for end in ("from", "to")])
    flow = busy.groupby(level=0).max().to_dict()
    small = len(network.nodes) <= 8
    nodes = [n for n in network.nodes if n.id not in named and (small or n.kind != "inner")]
    nodes.sort(key=lambda node: (node.kind != "entry", -flow.get(node.id, 0.0)))
    for rank, node in enumerate(nodes[: MOST_NAMES if len(network.nodes) < 250 else 15]):
        needed = small or (node.kind == "entry" and rank < 4)
        text, size = style.wrap(node.id, 20, 3), 7.5 if needed else 6.0
        labels.append(Label(place[node.id], text, size, optional=not needed, radius=2.0 * needed))
    return labels
