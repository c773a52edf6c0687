"""Which cell of a header is which column."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any

from flowauction.base.errors import Problems, listing
from flowauction.formats.reading.measures import Measures
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import LONGEST_TITLE, key_of, split_title

if TYPE_CHECKING:
    from flowauction.formats.reading.cells import Cells

POINTS_PER_COLUMN = 10
"""A row scores this as the header for each required column, and 1 more for an exact name."""


@dataclass(frozen=True)
class Columns:
    """The columns of one kind of table."""

    role: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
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
        return (*self.required, *self.optional, *self.by_content)

    def keys_of(self, column: str) -> list[str]:
        """A column's usual names, as `key_of` gives them."""
        return [key_of(name) for name in self.usual.get(column, "").split()]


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


class Header:
    """Finds the `columns` of a table among the cells of a row."""

    def __init__(self, columns: Columns, source: Source, measures: Measures) -> None:
        self.columns, self.source, self.measures = columns, source, measures

    def score(self, cells: Sequence[Any]) -> int:
        """How well a row would do as the header."""
        fits = (self._best_fits(column, cells) for column in self.columns.required)
        return sum(POINTS_PER_COLUMN + (found[0].fit is Fit.EXACT) for found in fits if found)

    def has_all_required(self, cells: Sequence[Any]) -> bool:
        return all(self._best_fits(column, cells) for column in self.columns.required)

    def places(self, cells: Sequence[Any], dated: Collection[int]) -> dict[str, Place]:
        """The place of each column that is there. `dated` are the places that hold dates."""
        columns, problems = self.columns, Problems()
        fits = {column: self._best_fits(column, cells) for column in columns.names}
        for column in columns.required:  # beside "Entry", a "From" with dates is not the source
            fits[column] = [p for p in fits[column] if p.index not in dated] or fits[column]
        # Beside an exact "shipper", a column such as "name" is not taken for the bidder.
        if any(place.fit < Fit.USUAL_NAME for c in columns.one_of for place in fits[c]):
            for column in columns.one_of:
                fits[column] = [place for place in fits[column] if place.fit < Fit.USUAL_NAME]
        needed = {*columns.required, *(c for c, name in self.source.columns.items() if name)}
        if not any(fits[column] for column in columns.one_of):
            needed.update(columns.one_of[:1])

        titles = [tidy(str(cell)) for cell in cells]
        for column, places in fits.items():
            rivals = [titles[place.index] for place in places]
            if len(places) > 1 and places[0].fit is Fit.EXACT:
                problems.add(f'the column "{rivals[0]}" is there twice. Remove or rename one.')
            elif len(places) > 1 and (column in needed or column in columns.numeric):
                problems.add(self.too_many(column, rivals))
            elif not places and column in needed:
                problems.add(self._missing(column, titles))
        problems.check()
        return {column: places[0] for column, places in fits.items() if len(places) == 1}

    def too_many(self, column: str, titles: Sequence[str]) -> str:
        """The message for a column that several titles fit."""
        rivals = listing([f'"{title}"' for title in titles])
        return f'the column "{column}" could be any of {rivals}. {self._remedy(column)}'

    def _missing(self, column: str, titles: Sequence[str]) -> str:
        name = self.source.columns.get(column) or column
        known = set(map(key_of, self.columns.names))
        others = {key_of(title): title for title in titles if key_of(title) not in known}
        close = difflib.get_close_matches(key_of(name), others, n=1, cutoff=0.85)
        near = f', but there is "{others[close[0]]}"' if close else ""
        header = listing([title[:40] for title in titles if title], 30)
        return f'there is no column "{name}"{near}. The header has {header}. {self._remedy(column)}'

    def _remedy(self, column: str) -> str:
        if not self.source.is_file:
            return "Rename one."
        line = self.source.advice(self.columns.role, f'columns = {{ {column} = "..." }}')
        return f"Rename one, or say which it is: {line}"

    def _best_fits(self, column: str, cells: Sequence[Any]) -> list[Place]:
        stated = self.source.columns
        is_said_to_be_absent = column in stated and stated[column] is None
        is_left_to_steps = column not in stated and column in self.columns.by_content
        if is_said_to_be_absent or is_left_to_steps:
            return []
        name = stated.get(column) or column
        usual = [] if column in stated else self.columns.keys_of(column)
        names = "" if column in stated else self.columns.preferred.get(column, "")
        preferred = list(map(key_of, names.split()))
        taken = {key_of(title) for other, title in stated.items() if title and other != column}
        titles = {index: tidy(str(cell)) for index, cell in enumerate(cells)}
        # Two titles may differ only in their signs, as "Price €" and "Price $" do.
        as_typed = [index for index, title in titles.items() if title == stated.get(column)]
        found = []
        for index in as_typed or titles:
            key = key_of(titles[index])
            if key in taken or not titles[index]:
                continue
            bare_key, unit = self._without_unit(column, titles[index])
            if bare_key in preferred:
                found.append(Place(index, Fit.PREFERRED, unit))
            elif key == key_of(name):
                found.append(Place(index, Fit.EXACT, unit))
            elif bare_key == key_of(name):
                found.append(Place(index, Fit.WITH_UNIT_OR_REMARK, unit))
            elif bare_key in usual:
                found.append(Place(index, Fit.USUAL_NAME, unit))
        best = min((place.fit for place in found), default=None)
        return [place for place in found if place.fit is best]

    def _without_unit(self, column: str, title: str) -> tuple[str, str]:
        """The key of a title's name, and any unit that follows that, as in length_km."""
        name = split_title(title).name
        if column in self.columns.numeric and len(name) <= LONGEST_TITLE:
            for gap in re.finditer(r"[\s_,:]+(in[\s_]|- )?|(?<=[a-z])(?=[A-Z€$£])", name):
                if self.measures.is_unit(column, name[gap.end() :]):
                    return key_of(name[: gap.start()]), name[gap.end() :]
        return key_of(name), ""
