"""Pressure as a picture."""

import numpy as np
from matplotlib.axes import Axes

from flowauction.auction.outcome import Outcome
from flowauction.gas.pressure import Tightest
from flowauction.gas.steps import NO_LIMIT
from flowauction.report import style
from flowauction.report.labelling import Label, place_labels
from flowauction.report.style import BLUE, GREY, INK, RUST, styled

TITLE = "Pressure along the tightest path"
_MARKS = {"compressor": "D", "control valve": "X", "resistor": "v"}


@styled()
def pressure_profile(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """The worst use of what is sold, against distance, with the bounds and the stations."""
    check, path = outcome._judged()
    if not isinstance(path, Tightest) or check.margin is None:
        return style.nothing(
            style.start(ax, TITLE, 1.5), f"There is no path to show. Pressure is {check}."
        )
    days = f", {check.days}" if check.days else ""
    ax, rows = (
        style.start(ax, f"{TITLE} ({check.source} → {check.sink}{days})", 3.8),
        path.profile(),
    )
    points, shown = rows[rows["point"] != ""], rows["pressure"].clip(lower=0)
    ax.plot(rows["km"], shown, color=BLUE, linewidth=2, label="pressure in the worst use", zorder=3)
    for name, bound, colour, marker in (
        ("lowest allowed", points["lowest"].where(points["lowest"] > 0), RUST, "^"),
        ("highest allowed", points["highest"].where(points["highest"] < NO_LIMIT), GREY, "v"),
    ):
        km, bar = points["km"][bound.notna()], bound.dropna()
        ax.plot(km, bar, ":", color=colour, marker=marker, markersize=4, linewidth=1, label=name)
    first, last = points.iloc[0], points.iloc[-1]
    margin = round(check.margin, 2) + 0.0
    state = f"{abs(margin):.2f} bar {'short' if margin < 0 else 'to spare'}"
    state = "the gas does not arrive" if last["pressure"] < 0 else state
    end = np.array([last["km"], shown.iloc[-1]])
    labels = [
        Label(
            end,
            f"{style.wrap(last['point'], 24, 2)}\n{state}",
            colour=RUST if margin < 0 else INK,
            bold=True,
        ),
        Label(np.array([0.0, first["pressure"]]), style.wrap(first["point"], 24, 2), bold=True),
    ]
    for kind, marker in _MARKS.items():
        if len(own := points[points["kind"] == kind].drop_duplicates("by")):
            spots = np.column_stack([own["km"], shown[own.index]])
            ax.plot(
                *spots.T,
                marker,
                color="white",
                markeredgecolor=INK,
                markersize=7,
                label=kind,
                zorder=4,
            )
            labels += [
                Label(spot, style.wrap(by, 24, 2), radius=3)
                for spot, by in zip(spots, own["by"], strict=True)
            ]
    inner = points[points["point"].isin(outcome.scenario.network.node)].iloc[1:-1]
    labels += [
        Label(np.array([km, shown[k]]), style.wrap(name, 24, 1), 6.5, GREY, optional=True)
        for k, km, name in zip(inner.index, inner["km"], inner["point"], strict=True)
    ]
    ax.plot(inner["km"], shown[inner.index], "o", color=BLUE, markersize=3, zorder=3)
    ax.margins(0.07, 0.16)
    style.label(ax, "x", "distance along the path (km)")
    style.label(ax, "y", "pressure (bar)")
    style.legend(ax, columns=4)
    drawn = [np.asarray(line.get_xydata()) for line in ax.lines if line.get_linestyle() != "None"]
    place_labels(ax, labels, np.vstack([np.stack([xy[:-1], xy[1:]], axis=1) for xy in drawn]))
    return ax
