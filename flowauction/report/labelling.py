"""Putting the labels of a map beside what they name, where they cover nothing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from flowauction.base.arrays import Floats
from flowauction.report.style import GREY, INK

_WAYS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)], float)
_NEAR, _FURTHER = (4.0, 7.0), (11.0, 17.0, 26.0, 40.0, 60.0)
"""Gaps in points. A label that stands further off has a line to its place."""


class Label(NamedTuple):
    point: Floats
    text: str
    size: float = 7.5
    colour: str = INK
    bold: bool = False
    optional: bool = False
    """Whether it is left out where there is no room right beside its point."""
    radius: float = 0.0
    """Of the mark at its point, in points."""


def place_labels(ax: Axes, labels: Sequence[Label], lines: Floats) -> None:
    """Earlier labels choose first. `lines` are the segments drawn. Call it once all else is."""
    figure = ax.get_figure(root=True)
    assert figure
    figure.draw_without_rendering()

    def in_points(data: Floats) -> Floats:
        return np.asarray(ax.transData.transform(data.reshape(-1, 2)) * 72 / figure.dpi)

    ends = in_points(lines).reshape(-1, 2, 2)
    counts = np.ceil(np.hypot(*(ends[:, 1] - ends[:, 0]).T) / 2).astype(int) + 1
    ink = np.vstack([np.zeros((0, 2)), *map(np.linspace, ends[:, 0], ends[:, 1], counts)])
    frame = ax.bbox.get_points() * 72 / figure.dpi
    marks = [in_points(m.point) + np.array([[-1], [1]]) * m.radius for m in labels if m.radius]
    taken = np.array(marks).reshape(-1, 2, 2)
    for label in labels:
        at, half = in_points(label.point)[0], _size(label) / 2
        gaps = np.repeat(_NEAR if label.optional else _NEAR + _FURTHER, len(_WAYS))
        ways = np.tile(_WAYS, (len(gaps) // len(_WAYS), 1))
        shifts = ways * (half + label.radius + (gaps / np.hypot(*ways.T))[:, None])
        low, high = (at + shifts + way * (half + 1) for way in (-1, 1))
        near = ink[(np.abs(ink - at) < 2 * half + gaps[-1] + 12).all(axis=1)]
        covered = ((low[:, None] - 1.5 < near) & (near < high[:, None] + 1.5)).all(2).sum(1)
        clash = ((low[:, None] < taken[:, 1]) & (taken[:, 0] < high[:, None])).all(2).any(1)
        outside = ((low < frame[0]) | (high > frame[1])).any(axis=1)
        faults = covered + 1000 * clash + 300 * outside
        best = int((faults * 8 + gaps).argmin())
        if label.optional and faults[best]:
            continue
        taken = np.concatenate([taken, [[low[best], high[best]]]])
        leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
        text = ax.annotate(
            label.text,
            tuple(label.point),
            tuple(shifts[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=label.size,
            color=label.colour,
            fontweight="bold" if label.bold else "normal",
            zorder=6,
            arrowprops=leader if gaps[best] > _FURTHER[0] else None,
        )
        text.set_in_layout(False)


def _size(label: Label) -> Floats:
    font = FontProperties(size=label.size, weight="bold" if label.bold else "normal")
    rows = label.text.split("\n")
    widths = [text_to_path.get_text_width_height_descent(row, font, False)[0] for row in rows]
    return np.array([max(widths), 1.15 * label.size * len(rows)])
