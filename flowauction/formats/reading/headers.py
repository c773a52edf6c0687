"""Which cell of a header is which column."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

from flowauction.base.errors import Problems, listing
from flowauction.formats.reading.measures import Measures
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import (
    LONGEST_TITLE,
    QUOTED_TITLE_LENGTH,
    key_of,
    split_title,
)

if TYPE_CHECKING:
    from flowauction.formats.reading.cells import Cells

POINTS_PER_COLUMN = 10
"""A row scores this as the header for each required column, and 1 more for an exact name."""
_LIKENESS_OF_A_TYPO = 0.85
"""How alike, from 0 to 1, a title has to be to a missing column's name to be pointed out."""
_BEFORE_A_UNIT = re.compile(r"[\s_,:]+(in[\s_]|- )?|(?<=[a-z])(?=[A-Z€$£])")
"""Where a unit may begin in a title, as in "length_km", "Length in km" or "priceEUR"."""


@dataclass(frozen=True)
class Columns:
    """The columns of one kind of table."""

    role: str
    """What the table holds, by its key in a scenario, such as "requests"."""
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    """The columns that hold numbers, and so may state a unit."""
    one_of: tuple[str, ...] = ()
    """Optional columns, of which one has to be there."""
    usual: Mapping[str, str] = field(default_factory=dict)
    """Other names that a column goes by, with spaces between them."""
    preferred: Mapping[str, str] = field(default_factory=dict)
    """Names in the same form that are more exact than a column's own, and so beat it."""
    by_content: tuple[str, ...] = ()
    """Optional columns that only a setting names, or else one of the `steps` finds."""
    steps: tuple[Callable[[Cells], None], ...] = ()
    """Each looks at the cells, and may claim a column that is left over, or drop rows."""

    @property
    def names(self) -> tuple[str, ...]:
        """The names of all the columns that such a table can have."""
        return (*self.required, *self.optional, *self.by_content)

    def keys_of(self, column: str) -> list[str]:
        """A column's usual names, as `key_of` gives them."""
        return [key_of(name) for name in self.usual.get(column, "").split()]

    def preferred_keys_of(self, column: str) -> list[str]:
        """A column's preferred names, as `key_of` gives them."""
        return [key_of(name) for name in self.preferred.get(column, "").split()]


class Fit(IntEnum):
    """How well a title fits a column, from the best."""

    PREFERRED = -1
    EXACT = 0
    WITH_UNIT_OR_REMARK = 1
    USUAL_NAME = 2


@dataclass(frozen=True)
class Place:
    """Where a column stands, from 0, and the unit that its title has outside any brackets."""

    index: int
    fit: Fit
    unit: str = ""


class _Keys(NamedTuple):
    """The names by which one column is looked for, as `key_of` gives them."""

    exact: str
    preferred: Sequence[str] = ()
    usual: Sequence[str] = ()

    def fit(self, title_key: str, key_without_unit: str) -> Fit | None:
        """How well a title fits these names; None if it does not."""
        if key_without_unit in self.preferred:
            return Fit.PREFERRED
        if title_key == self.exact:
            return Fit.EXACT
        if key_without_unit == self.exact:
            return Fit.WITH_UNIT_OR_REMARK
        if key_without_unit in self.usual:
            return Fit.USUAL_NAME
        return None


class Header:
    """Finds the `columns` of a table among the cells of a row."""

    def __init__(self, columns: Columns, source: Source, measures: Measures) -> None:
        self.columns = columns
        self.source = source
        self.measures = measures

    def score(self, cells: Sequence[Any]) -> int:
        """The points that a row scores as the header: see `POINTS_PER_COLUMN`."""
        points = 0
        for column in self.columns.required:
            if places := self._best_fits(column, cells):
                points += POINTS_PER_COLUMN
                if places[0].fit is Fit.EXACT:
                    points += 1
        return points

    def has_all_required(self, cells: Sequence[Any]) -> bool:
        """Whether a row has a title for each required column."""
        return all(self._best_fits(column, cells) for column in self.columns.required)

    def places(self, cells: Sequence[Any], dated: Collection[int]) -> dict[str, Place]:
        """The place of each column that the header has. `dated` are the indices that hold dates.

        A header is refused if it lacks a column that is needed, or has several titles for one.
        """
        candidates = self._candidates(cells, dated)
        self._check(candidates, titles=[tidy(str(cell)) for cell in cells])
        return {column: places[0] for column, places in candidates.items() if len(places) == 1}

    def too_many(self, column: str, titles: Sequence[str]) -> str:
        """The message for a column that several titles fit."""
        rivals = listing([f'"{title}"' for title in titles])
        return f'the column "{column}" could be any of {rivals}. {self._remedy(column)}'

    def _candidates(self, cells: Sequence[Any], dated: Collection[int]) -> dict[str, list[Place]]:
        """For each column, the places at which it could stand."""
        columns = self.columns
        candidates = {column: self._best_fits(column, cells) for column in columns.names}
        # Beside "Entry", a "From" with dates is not the source.
        for column in columns.required:
            if undated := [place for place in candidates[column] if place.index not in dated]:
                candidates[column] = undated
        # Beside an exact "shipper", a column such as "name" is not taken for the bidder.
        by_better_name = {
            column: [place for place in candidates[column] if place.fit < Fit.USUAL_NAME]
            for column in columns.one_of
        }
        if any(by_better_name.values()):
            candidates.update(by_better_name)
        return candidates

    def _check(self, candidates: Mapping[str, list[Place]], titles: Sequence[str]) -> None:
        """Refuse the columns that are missing, or that could stand at several places."""
        columns = self.columns
        needed = set(columns.required)
        needed.update(column for column, title in self.source.columns.items() if title)
        if not any(candidates[column] for column in columns.one_of):
            needed.update(columns.one_of[:1])
        problems = Problems()
        for column, places in candidates.items():
            rivals = [titles[place.index] for place in places]
            if len(places) > 1 and places[0].fit is Fit.EXACT:
                problems.add(f'the column "{rivals[0]}" is there twice. Remove or rename one.')
            elif len(places) > 1 and (column in needed or column in columns.numeric):
                problems.add(self.too_many(column, rivals))
            elif not places and column in needed:
                problems.add(self._missing(column, titles))
        problems.check()

    def _missing(self, column: str, titles: Sequence[str]) -> str:
        """The message for a column that no title fits."""
        name = self.source.columns.get(column) or column
        known = set(map(key_of, self.columns.names))
        others = {key_of(title): title for title in titles if key_of(title) not in known}
        close = difflib.get_close_matches(key_of(name), others, n=1, cutoff=_LIKENESS_OF_A_TYPO)
        hint = f', but there is "{others[close[0]]}"' if close else ""
        header = listing([title[:QUOTED_TITLE_LENGTH] for title in titles if title], most=30)
        return f'there is no column "{name}"{hint}. The header has {header}. {self._remedy(column)}'

    def _remedy(self, column: str) -> str:
        if not self.source.is_file:
            return "Rename one."
        line = self.source.advice(self.columns.role, f'columns = {{ {column} = "..." }}')
        return f"Rename one, or say which it is: {line}"

    def _best_fits(self, column: str, cells: Sequence[Any]) -> list[Place]:
        """The places whose titles fit a column best. There are several if they fit alike."""
        stated = self.source.columns
        is_said_to_be_absent = column in stated and stated[column] is None
        is_left_to_steps = column not in stated and column in self.columns.by_content
        if is_said_to_be_absent or is_left_to_steps:
            return []
        keys = self._keys(column)
        taken = {key_of(title) for other, title in stated.items() if title and other != column}
        titles = {index: tidy(str(cell)) for index, cell in enumerate(cells)}
        # Two titles may differ only in their signs, as "Price €" and "Price $" do.
        as_typed = {index: title for index, title in titles.items() if title == stated.get(column)}
        places = []
        for index, title in (as_typed or titles).items():
            title_key = key_of(title)
            if title_key in taken or not title:
                continue
            key_without_unit, unit = self._without_unit(column, title)
            fit = keys.fit(title_key, key_without_unit)
            if fit is not None:
                places.append(Place(index, fit, unit))
        best = min((place.fit for place in places), default=None)
        return [place for place in places if place.fit is best]

    def _keys(self, column: str) -> _Keys:
        """The names to look for: the title that a setting gives, or else all of the column's."""
        if column in self.source.columns:
            return _Keys(exact=key_of(self.source.columns[column] or column))
        return _Keys(
            exact=key_of(column),
            preferred=self.columns.preferred_keys_of(column),
            usual=self.columns.keys_of(column),
        )

    def _without_unit(self, column: str, title: str) -> tuple[str, str]:
        """The key of a title's name, and any unit that follows that, as in length_km."""
        name = split_title(title).name
        if column in self.columns.numeric and len(name) <= LONGEST_TITLE:
            for gap in _BEFORE_A_UNIT.finditer(name):
                unit = name[gap.end() :]
                if self.measures.is_unit(column, unit):
                    return key_of(name[: gap.start()]), unit
        return key_of(name), ""
