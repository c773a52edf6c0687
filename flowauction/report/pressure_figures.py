"""The pressure along the tightest path of a network without loops."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from flowauction.auction.outcome import Outcome
from flowauction.base.arrays import Floats
from flowauction.gas.pressure import TightestPath
from flowauction.gas.steps import NO_LIMIT
from flowauction.report import style
from flowauction.report.arguments import check_outcome
from flowauction.report.labelling import Label, place_labels
from flowauction.report.style import BLUE, GREY, INK, RUST, styled

TITLE = "Pressure along the tightest path"
_STATION_MARKERS = {"compressor": "D", "control valve": "X", "resistor": "v"}
_NAME_WIDTH = 24
"""A name beside the curve is wrapped at so many characters."""


@styled()
def pressure_profile(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """Draw the pressure in bar against the distance in km, on the path with the least to spare.

    The pressure is that of the worst use of what is sold. The figure also has the lowest and the
    highest pressure allowed, the stations on the way, and the margin at the far end. For a network
    with loops, use `pressure_map`.

    - `outcome`: a cleared auction on a network with pressure bounds, from `Auction.clear` or
      `load_result`.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    check, path = outcome.workings.judgement(outcome.bidders)
    if not isinstance(path, TightestPath) or check.margin is None:
        return style.blank(ax, TITLE, f"There is no path to show. Pressure is {check}.")
    days = f", {check.days}" if check.days else ""
    ax = style.start(ax, f"{TITLE} ({check.source} → {check.sink}{days})", height=3.8)

    # A negative pressure says that the gas does not get that far. It is drawn as 0.
    profile = path.profile()
    profile = profile.assign(drawn=profile["pressure"].clip(lower=0))
    name = "pressure in the worst use"
    ax.plot(profile["km"], profile["drawn"], color=BLUE, linewidth=2, label=name, zorder=3)
    points = profile[profile["point"] != ""]
    _draw_bounds(ax, points)
    labels = _end_labels(points, profile["drawn"].iloc[-1], check.margin)
    labels += _mark_stations(ax, points)
    nodes = points[points["point"].isin(outcome.scenario.network.node)]
    labels += _mark_nodes(ax, nodes.iloc[1:-1])
    ax.margins(0.07, 0.16)
    style.label_x(ax, "distance along the path (km)")
    style.label_y(ax, "pressure (bar)")
    style.legend(ax, columns=4)
    place_labels(ax, labels, _segments_drawn(ax))
    return ax


def _draw_bounds(ax: Axes, points: pd.DataFrame) -> None:
    """Draw the lowest and the highest pressure allowed, at the points that have such a bound."""
    for bound, bounded, colour, marker in (
        ("lowest", points[points["lowest"] > 0], RUST, "^"),
        ("highest", points[points["highest"] < NO_LIMIT], GREY, "v"),
    ):
        ax.plot(
            bounded["km"],
            bounded[bound],
            ":",
            color=colour,
            marker=marker,
            markersize=4,
            linewidth=1,
            label=f"{bound} allowed",
        )


def _end_labels(points: pd.DataFrame, end_pressure: float, margin: float) -> list[Label]:
    """The labels of the path's far end, with the margin in bar, and of its start."""
    first = points.iloc[0]
    last = points.iloc[-1]
    margin = round(margin, 2)
    if last["pressure"] < 0:
        verdict = "the gas does not arrive"
    elif margin < 0:
        verdict = f"{abs(margin):.2f} bar short"
    else:
        verdict = f"{abs(margin):.2f} bar to spare"
    end = Label(
        point=np.array([last["km"], end_pressure]),
        text=f"{style.wrap(last['point'], _NAME_WIDTH, lines=2)}\n{verdict}",
        colour=RUST if margin < 0 else INK,
        bold=True,
    )
    start = Label(
        point=np.array([0.0, first["pressure"]]),
        text=style.wrap(first["point"], _NAME_WIDTH, lines=2),
        bold=True,
    )
    return [end, start]


def _mark_stations(ax: Axes, points: pd.DataFrame) -> list[Label]:
    """Mark each compressor, control valve and resistor on the curve, and return their labels."""
    labels = []
    for kind, marker in _STATION_MARKERS.items():
        stations = points[points["kind"] == kind].drop_duplicates("by")
        if stations.empty:
            continue
        spots = stations[["km", "drawn"]].to_numpy()
        ax.plot(
            *spots.T, marker, color="white", markeredgecolor=INK, markersize=7, label=kind, zorder=4
        )
        for spot, name in zip(spots, stations["by"], strict=True):
            labels.append(Label(point=spot, text=style.wrap(name, _NAME_WIDTH, lines=2), radius=3))
    return labels


def _mark_nodes(ax: Axes, nodes: pd.DataFrame) -> list[Label]:
    """Mark these nodes on the curve, and return labels that are shown where there is room."""
    ax.plot(nodes["km"], nodes["drawn"], "o", color=BLUE, markersize=3, zorder=3)
    return [
        Label(
            point=spot,
            text=style.wrap(name, _NAME_WIDTH, lines=1),
            size=6.5,
            colour=GREY,
            optional=True,
        )
        for spot, name in zip(nodes[["km", "drawn"]].to_numpy(), nodes["point"], strict=True)
    ]


def _segments_drawn(ax: Axes) -> Floats:
    """The two ends of each straight piece of the lines on the axes."""
    lines = [np.asarray(line.get_xydata()) for line in ax.lines if line.get_linestyle() != "None"]
    return np.vstack([np.stack([corners[:-1], corners[1:]], axis=1) for corners in lines])
