"""A study's grid of settings: its axes, its cells, and a short account of it."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from flowauction.base.errors import listing

AXES = ("capacity", "demand_scale", "reserve_price", "value_scale", "prior_spread", "alpha")
"""The axes, from the one that changes slowest from cell to cell to the one that changes fastest.

Only the optimal rule minds the last two, so neighbouring cells can share the other rules' work.
"""
_MOST_VALUES_SHOWN = 6
_LONGEST_NAME_SHOWN = 40
"""With these two limits, the account of any grid fits a screen."""


class Cell(NamedTuple):
    """One point of the grid. All the rules run within it, on the same draws."""

    cell: int
    """Its number, from 0."""
    nomination: str
    """The nomination's name, or "" in a study without nominations."""
    capacity: str
    """The name of the set of capacity overrides."""
    demand_scale: float
    reserve_price: float
    alpha: float
    value_scale: float = 1.0
    prior_spread: float = 0.0


def count_cells(grid: Mapping[str, Collection[Any]], nominations: int) -> int:
    """The number of cells, given the values on each axis and the number of nominations."""
    return max(nominations, 1) * math.prod(len(grid[axis]) for axis in AXES if axis in grid)


def outline(
    title: str, *, name: str, samples: int, grid: Mapping[str, Collection[Any]], nominations: int
) -> str:
    """A few lines on a study of any size: its cells, its rules and the values on each axis."""
    cells = count_cells(grid, nominations)
    noun = "cell" if cells == 1 else "cells"
    lines = [
        f'{title} "{_short(name)}": {cells:,} {noun} of {samples:,} draws',
        f"  rules: {', '.join(grid['rules'])}",
    ]
    for axis in AXES:
        if axis in grid:
            values = [_short(value) for value in grid[axis]]
            lines.append(f"  {axis}: {listing(values, _MOST_VALUES_SHOWN)}")
    if nominations:
        lines.append(f"  nominations: {nominations:,}")
    return "\n".join(lines)


def _short(value: str | float) -> str:
    """A number or a name in a few characters, on one line."""
    if not isinstance(value, str):
        return f"{value:g}"
    name = " ".join(value.split())
    if len(name) > _LONGEST_NAME_SHOWN:
        return name[: _LONGEST_NAME_SHOWN - 1] + "…"
    return name
