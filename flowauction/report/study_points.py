"""Picking the rows of a study's table at the point of its grid that a figure is for."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from typing import TYPE_CHECKING, Any

import pandas as pd

from flowauction.base.errors import InputError, check_choice
from flowauction.report import words
from flowauction.report.findings import nearest_to_one

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

NO_CELLS = "No cell finished at these settings: see the list of failures."


def rows_at(
    result: StudyResult, table: pd.DataFrame, point: dict[str, Any], free: Collection[str] = ()
) -> tuple[pd.DataFrame, str]:
    """A table's rows at one point of the study's grid, and a title's ending that names the point.

    The `free` axes keep all their values. Any other axis that `point` does not name is at its
    first value, and the value scale at the one nearest to 1.
    """
    whole_grid = result.manifest["grid"]
    grid = {
        axis: list(whole_grid[axis])
        for axis in words.AXES
        if axis in whole_grid and axis not in free
    }
    for axis, value in point.items():
        check_choice("axis", axis, grid)
        # An array is not hashable, and `in` cannot compare it with one value.
        if not isinstance(value, Hashable) or value not in grid[axis]:
            raise InputError(f"the study has no {axis} of {value!r}. Choose from: {grid[axis]}.")
    point = {axis: _default_value(axis, values) for axis, values in grid.items()} | point
    for axis, value in point.items():
        table = table[table[axis] == value]
    place = words.point(point, [axis for axis, values in grid.items() if len(values) > 1])
    return table, f" ({place})" if place else ""


def _default_value(axis: str, values: list[Any]) -> Any:
    return nearest_to_one(values) if axis == "value_scale" else values[0]
