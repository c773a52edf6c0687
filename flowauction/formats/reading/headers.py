"""Which cell of a header is which column, and in what unit."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from flowauction.base.errors import Problems, listing
from flowauction.formats.reading.text import tidy


class Columns(NamedTuple):
    role: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    one_of: tuple[str, ...] = ()
    """Optional columns, of which one has to be there."""
    usual: Mapping[str, str] = MappingProxyType({})
    """Other names that a column goes by, with spaces between them."""


class Place(NamedTuple):
    at: int
    unit: str
    rank: int
    """0 for the name that was set or its own, 1 for that with a unit, 2 and 3 for a usual name."""


def heading(cell: object) -> str:
    return re.sub(r"[\s_-]+", "_", tidy(str(cell)).casefold())


class Header:
    def __init__(
        self, columns: Columns, given: Mapping[str, str], is_unit: Callable[[str, str], bool]
    ) -> None:
        """`given` are the names that the user has set."""
        self.columns, self.given, self.is_unit = columns, given, is_unit
        self.wanted = (*columns.required, *columns.optional)

    def score(self, cells: Sequence[Any]) -> int:
        """How well a row would do as the header. A column's own name beats a usual one."""
        fits = (self._fits(column, cells) for column in self.columns.required)
        return sum(10 + (not found[0].rank) for found in fits if found)

    def _fits(self, column: str, cells: Sequence[Any]) -> list[Place]:
        """The cells that fit a column best."""
        own = heading(self.given.get(column, column))
        usual = [] if column in self.given else self.columns.usual.get(column, "").split()
        taken = {heading(name) for other, name in self.given.items() if other != column}
        found = []
        for at, cell in enumerate(cells):
            if (name := heading(cell)) in taken or not name:
                continue
            bare, unit = self._split(column, tidy(str(cell)))
            if name == own or (unit and bare == own):
                found.append(Place(at, unit, int(name != own)))
            elif bare in usual:
                found.append(Place(at, unit, 2 + bool(unit)))
        best = min((min(place.rank, 2) for place in found), default=0)
        return [place for place in found if min(place.rank, 2) == best]

    def _split(self, column: str, text: str) -> tuple[str, str]:
        """A name and its unit. What is in brackets counts as one, even if it is unknown."""
        if column not in self.columns.numeric or len(text) > 100:
            return heading(text), ""
        if match := re.fullmatch(r"(.+?)[\s_]*[(\[](?:in )?(.+)[)\]]", text):
            return heading(match[1]), match[2].strip()
        for gap in re.finditer(r"[\s_,]+(in[\s_])?", text):
            if self.is_unit(column, text[gap.end() :]):
                return heading(text[: gap.start()]), text[gap.end() :]
        return heading(text), ""

    def places(self, cells: Sequence[Any], file: str) -> dict[str, Place]:
        columns, problems, found = self.columns, Problems(), {}
        fits = {column: self._fits(column, cells) for column in self.wanted}
        if any(own and own[0].rank < 2 for own in map(fits.get, columns.one_of)):
            fits |= {c: [] for c in columns.one_of if fits[c] and fits[c][0].rank > 1}
        one = columns.one_of[: not any(map(fits.get, columns.one_of))]
        names = [tidy(str(cell)) for cell in cells]
        for column, own in fits.items():
            needed = column in (*one, *columns.required, *self.given)
            line = f'{columns.role} = {{ file = "{file}", columns = {{ {column} = "..." }} }}'
            remedy = f"Rename one, or say which it is: {line}" if file else "Rename one."
            if len(own) == 1:
                found[column] = own[0]
            elif own and not own[0].rank:
                problems.add(
                    f'the column "{names[own[0].at]}" is there twice. Remove or rename one.'
                )
            elif own and (needed or column in columns.numeric):
                rivals = listing([f'"{names[place.at]}"' for place in own])
                problems.add(f'the column "{column}" could be any of {rivals}. {remedy}')
            elif needed:
                name = self.given.get(column, column)
                others = [cell for cell in map(heading, names) if cell not in self.wanted]
                close = difflib.get_close_matches(heading(name), others, n=1, cutoff=0.85)
                near = f', but there is "{close[0]}"' if close else ""
                header = listing([name[:40] for name in names if name], 30)
                problems.add(
                    f'there is no column "{name}"{near}. The header has {header}. {remedy}'
                )
        problems.check()
        return found
