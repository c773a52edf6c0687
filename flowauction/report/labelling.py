"""Putting the labels of a figure beside what they name, where they cover nothing.

Lengths are in typographic points. A box is its lower left and its upper right corner.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from flowauction.base.arrays import Floats, Ints
from flowauction.report.style import GREY, INK, SMALL_FONT

POINTS_PER_INCH = 72
_DIRECTIONS = np.array(
    [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)], float
)
"""The sides of its point on which a label may stand, the best first."""
_NEAR_GAPS = (4.0, 7.0)
"""The gaps between a label and its point that any label may have."""
_FAR_GAPS = (11.0, 17.0, 26.0, 40.0, 60.0)
"""The further gaps for a label that must be shown. Beyond the first, a line leads to its point."""
_DOT_SPACING = 2
"""A line counts as dots so far apart, and a label should cover few of them."""
_DOT_CLEARANCE = 1.5
"""A dot this near to a label's box counts as covered."""
_DOT_SEARCH_MARGIN = 12
"""Room for a mark's radius and the clearances, when the dots near a label are picked out."""
_CLASH_FAULTS = 1000
"""Covering another label or a mark is as bad as covering so many dots."""
_OUTSIDE_FAULTS = 300
"""Leaving the axes is as bad as covering so many dots."""
_GAP_PER_FAULT = 8
"""A label moves so much further off to uncover one dot."""
_LEADER = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}


class Label(NamedTuple):
    """A text that is to stand beside a point."""

    point: Floats
    """What it names, in the axes' data coordinates."""
    text: str
    size: float = SMALL_FONT
    colour: str = INK
    bold: bool = False
    optional: bool = False
    """Whether it is left out where there is no room right beside its point."""
    radius: float = 0.0
    """The radius of the mark at its point, which no label may cover."""


def place_labels(ax: Axes, labels: Sequence[Label], lines: Floats) -> None:
    """Write each label where it covers the least. Earlier labels choose first.

    `lines` has the two ends of each segment drawn, in data coordinates. Call this when all else is
    drawn, as it measures the finished layout.
    """
    figure = ax.get_figure(root=True)
    assert figure
    figure.draw_without_rendering()

    def in_points(data: Floats) -> Floats:
        pixels = ax.transData.transform(data.reshape(-1, 2))
        return np.asarray(pixels * POINTS_PER_INCH / figure.dpi)

    dots = _dots_along(in_points(lines).reshape(-1, 2, 2))
    frame = ax.bbox.get_points() * POINTS_PER_INCH / figure.dpi
    mark_boxes = [
        in_points(label.point) + np.array([[-label.radius], [label.radius]])
        for label in labels
        if label.radius
    ]
    taken = np.array(mark_boxes).reshape(-1, 2, 2)
    for label in labels:
        point = in_points(label.point)[0]
        half_size = _text_size(label) / 2
        gaps, shifts = _candidates(label, half_size)
        centres = point + shifts
        boxes = np.stack([centres - (half_size + 1), centres + (half_size + 1)], axis=1)
        reach = 2 * half_size + gaps[-1] + _DOT_SEARCH_MARGIN
        near_dots = dots[(np.abs(dots - point) < reach).all(axis=1)]
        faults = _faults(boxes, near_dots, taken, frame)
        best = int((faults * _GAP_PER_FAULT + gaps).argmin())
        if label.optional and faults[best]:
            continue
        taken = np.concatenate([taken, [boxes[best]]])
        _write(ax, label, shifts[best], with_leader=gaps[best] > _FAR_GAPS[0])


def _dots_along(segments: Floats) -> Floats:
    """Evenly spaced dots on all the segments."""
    starts = segments[:, 0]
    ends = segments[:, 1]
    counts = np.ceil(np.hypot(*(ends - starts).T) / _DOT_SPACING).astype(int) + 1
    return np.vstack([np.zeros((0, 2)), *map(np.linspace, starts, ends, counts)])


def _text_size(label: Label) -> Floats:
    """The width and the height of a label."""
    font = FontProperties(size=label.size, weight="bold" if label.bold else "normal")
    lines = label.text.split("\n")
    widths = [text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines]
    return np.array([max(widths), 1.15 * label.size * len(lines)])


def _candidates(label: Label, half_size: Floats) -> tuple[Floats, Floats]:
    """For each place where a label may stand: its gap, and the shift from its point to there."""
    allowed_gaps = _NEAR_GAPS if label.optional else _NEAR_GAPS + _FAR_GAPS
    gaps = np.repeat(allowed_gaps, len(_DIRECTIONS))
    directions = np.tile(_DIRECTIONS, (len(allowed_gaps), 1))
    gaps_on_each_axis = gaps / np.hypot(*directions.T)
    shifts = directions * (half_size + label.radius + gaps_on_each_axis[:, None])
    return gaps, shifts


def _faults(boxes: Floats, dots: Floats, taken: Floats, frame: Floats) -> Ints:
    """How bad each of the `boxes` is, given the dots of lines, the boxes taken and the frame."""
    low = boxes[:, None, 0]
    high = boxes[:, None, 1]
    covers_dot = ((low - _DOT_CLEARANCE < dots) & (dots < high + _DOT_CLEARANCE)).all(axis=2)
    overlaps = (low < taken[:, 1]) & (taken[:, 0] < high)
    clashes = np.any(overlaps.all(axis=2), axis=1)
    outside = ((low < frame[0]) | (high > frame[1])).any(axis=(1, 2))
    return np.asarray(
        covers_dot.sum(axis=1)
        + np.where(clashes, _CLASH_FAULTS, 0)
        + np.where(outside, _OUTSIDE_FAULTS, 0)
    )


def _write(ax: Axes, label: Label, shift: Floats, with_leader: bool) -> None:
    """Write a label with its centre shifted from its point, and perhaps a line between them."""
    text = ax.annotate(
        label.text,
        tuple(label.point),
        tuple(shift),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=label.size,
        color=label.colour,
        fontweight="bold" if label.bold else "normal",
        zorder=6,
        arrowprops=dict(_LEADER) if with_leader else None,
    )
    text.set_in_layout(False)
