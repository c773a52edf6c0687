"""One look for all figures. Colours differ in lightness, and series in shape as well."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from flowauction.base.numbers import show

INK, GREY, PALE = "#1b1b1b", "#767676", "#d9d9d9"
BLUE, SKY = "#1f5a96", "#a5c8e6"
"""For quantities and payments."""
RUST, SAND = "#a63d0a", "#f2b56b"
"""For edge prices and budgets, which are never drawn in blue."""
HEAT = ListedColormap(matplotlib.colormaps["YlOrBr"](np.linspace(0.55, 1.0, 256)))
SERIES: tuple[tuple[str, str, str], ...] = (
    (BLUE, "o", "-"),
    ("#e69f00", "s", "--"),
    (INK, "^", ":"),
    ("#56b4e9", "D", "-."),
)
SERIES += (("#009e73", "v", "-"), ("#cc79a7", "P", "--"), (GREY, "X", ":"), (RUST, "*", "-."))
WIDTH = 7.0
_RC: Any = {
    "font.family": "DejaVu Sans",
    "font.size": 8.5,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "flowauction",
}


@contextmanager
def styled() -> Iterator[None]:
    """Also a decorator. Reports say once which characters the font lacks."""
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def new_figure(height: float) -> Figure:
    figure = Figure((WIDTH, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def start(ax: Axes | None, title: str, height: float = 3.2) -> Axes:
    ax = new_figure(height).add_subplot() if ax is None else ax
    head, bracket, aside = title.rpartition(" (")
    parts = [head, bracket[1:] + aside] if head and len(title) > 58 else [title]
    ax.set_title("\n".join(wrap(part, 58, 4) for part in parts))
    return ax


def wrap(text: str, width: int = 28, lines: int = 5) -> str:
    """Only a name too long for all the lines is cut; the report's tables have it whole."""
    parts = textwrap.wrap(text, width, break_on_hyphens=False)
    return "\n".join(parts[:lines]) + "…" * (len(parts) > lines)


def nothing(ax: Axes, why: str) -> Axes:
    ax.set_axis_off()
    ax.text(
        0.5, 0.5, wrap(why, 70, 5), ha="center", va="center", color=GREY, transform=ax.transAxes
    )
    return ax


def label(ax: Axes, axis: str, text: str) -> None:
    """Name a numeric axis, and write its numbers out."""
    own = ax.xaxis if axis == "x" else ax.yaxis
    own.set_label_text(text if axis == "x" else text.replace(" (", "\n(", len(text) > 34))
    own.set_major_formatter(
        FuncFormatter(lambda x, _: show(float(f"{x:.12g}"), 9) if abs(x) > 1e-12 else "0")
    )
    if axis == "x":
        ax.locator_params("x", nbins=6)
    own.grid(True)


def rows(ax: Axes, names: Sequence[str]) -> range:
    """A row for each name, from the top down."""
    ax.set_yticks(
        range(len(names)),
        [wrap(name, 32) for name in names],
        parse_math=False,
        fontsize=7.5,
        linespacing=1.0,
    )
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    return range(len(names))


def rows_height(names: Sequence[str]) -> float:
    lines = max((wrap(name, 32).count("\n") for name in names), default=0)
    return 1.35 + max(len(names), 2) * (0.2 + 0.1 * lines)


def legend(
    ax: Axes, entries: Sequence[tuple[Any, str]] = (), columns: int = 3, drop: float = 30
) -> None:
    """Below the axes, where it covers nothing. `drop` is in points."""
    entries = entries or list(zip(*ax.get_legend_handles_labels(), strict=True))
    ax.legend(
        [handle for handle, _ in entries],
        [text for _, text in entries],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=drop / 8,
        ncols=columns,
        columnspacing=1.2,
    )


def some(shown: int, total: int, what: str) -> str:
    return f" (the {shown} {what} of {total:,})" if shown < total else ""
