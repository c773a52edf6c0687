"""Where a table states units: in its header, in a row below that, in a column, or in its cells."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, NamedTuple

from flowauction.base.errors import InputError
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import key_of, split_title, words_of
from flowauction.formats.reading.values import Labelled, as_text

if TYPE_CHECKING:
    from flowauction.formats.reading.cells import Cells, Spare

CURRENCY = "currency"
"""The name under which a column of currencies is claimed."""
_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unité", "unite", "unidad", "unità", "eenheid"}
_CURRENCY_WORDS = {"currency", "ccy", "curr", "währung", "waehrung", "devise", "moneda", "valuta"}
_FILLERS = {"of", "measure", "measurement", "meas", "code", "name", "mess", "maß", "mengen"}
_NUMBER = re.compile(r"[+−-]?(?:\d[\d.,'’ ]*\d|[.,]?\d)(?:[eE][+-]?\d{1,3}(?![^\W\d]))?")
_LONGEST_CELL = 100
"""In characters. A longer one is no number with a unit."""

# A remark that is no unit we know may still be a unit. To pass it over would misread every number.
_LIKE_A_UNIT = re.compile(
    r"[/%^³$€£¥]|\d{3}|\d[^\W\d]|[^\W\d]\d|\b(per|pro|je|par|total|sum|log)\b"
    r"|thous|tausend|mill|bill|hundred|kilo|mega|giga|tera|cubic|kubik|met(er|re)|feet|foot|barrel"
    r"|\btons?|tonne|lit(er|re)|gallon|joule|watt|therm|calori|hour|dai?l?y|week|month|year|annual"
    r"|cent|pen(ce|ny)|dollar|pound|euro|franc|kron|forint|zloty|koruna|rupee|peso|yuan"
)
_SHORT_WORDS = {
    "a",
    "an",
    "as",
    "at",
    "by",
    "for",
    "if",
    "any",
    "in",
    "no",
    "not",
    "of",
    "on",
    "or",
}
_SHORT_WORDS |= {"see", "the", "to", "up", "max", "min", "net", "new", "old", "own", "opt", "req"}
_SHORT_WORDS |= {"gas", "bid", "qty", "vat", "tax", "ex", "gcv", "hhv", "mdq", "mhq"}


class Numbers(NamedTuple):
    """The cells of a column of numbers, apart from their units."""

    cells: list[Any]
    typed: dict[int, str]
    """By row, the unit that is typed in the cell."""
    beside: dict[int, str]
    """By row, the unit that the cell's format shows, or else that in a column of units."""


def looks_like_a_unit(text: str) -> bool:
    """False only for plain words, such as "firm" or "see note 2"."""
    if _LIKE_A_UNIT.search(text.casefold()):
        return True
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word.lower() not in _SHORT_WORDS]
    return any(len(word) < 4 or not (word[1:].islower() or word.isupper()) for word in words)


class StatedUnits:
    """The units that a table states for its columns of numbers."""

    def __init__(self, table: Cells) -> None:
        self.table, self.measures = table, table.inputs.measures
        self.numeric = [column for column in table.columns.numeric if column in table]
        self.in_header = {column: self._of_title(column) for column in self.numeric}
        self.unit_columns: dict[str, str] = {}
        """For a column of numbers, the column of units that goes with it."""

    def _of_title(self, column: str) -> tuple[str, ...]:
        table = self.table
        if column in table.source.units:
            return (table.source.units[column],)
        units = [table.places[column].unit]
        for remark in split_title(table.title(column)).remarks:
            for part in re.split(r"[,;] +", remark):
                part = part.removeprefix("in ")
                if self.measures.is_unit(column, part) or looks_like_a_unit(part):
                    units.append(part)
                else:
                    table.notice(f'in "{table.title(column)}", "{part}" is not taken for a unit.')
        return tuple(filter(None, units))

    def take_row_below_header(self) -> None:
        """Take away a first row that holds units. They count as if the header had them."""
        table = self.table
        if not table.rows:
            return
        cells, texts = table.rows[0].cells, {}
        for column in self.numeric:
            at = table.places[column].at
            text = as_text(cells[at]) if at < len(cells) else ""
            if text.strip("-–"):
                texts[column] = re.sub(r"^[(\[](.*)[)\]]$", r"\1", text)
        has_units = any(self.measures.is_unit(column, text) for column, text in texts.items())
        has_names = any(
            as_text(cells[place.at]).strip("-–")
            for column, place in table.places.items()
            if column in table.columns.required and column not in self.numeric
            if place.at < len(cells)
        )
        # "1000 m³/h" is a unit, but in a row with names it is a quantity.
        is_quantity = has_names and any(text[0].isdigit() for text in texts.values())
        if not has_units or is_quantity or any(map(readings, texts.values())):
            return
        for column, unit in texts.items():
            if column not in table.source.units:
                self.in_header[column] += (unit,)
        table.drop_rows({0})

    def claim_columns(self) -> None:
        """Find the columns of units and of currencies, and the numbers that each goes with."""
        table = self.table
        money = [column for column in self.numeric if self.measures.kind(column) == "money"]
        for spare in table.spare_columns():
            words = _split_compound(words_of(spare.name.replace("UoM", "Uom")))
            subject = [word for word in words if word not in _UNIT_WORDS | _FILLERS]
            if not spare.cells or any(readings(as_text(cell)) for cell in spare.cells):
                continue
            if _CURRENCY_WORDS.intersection(words):
                subject = [word for word in subject if word not in _CURRENCY_WORDS]
                if money and (not subject or set(self._called("".join(subject))) & set(money)):
                    table.claim(CURRENCY, spare)
            elif _UNIT_WORDS.intersection(words):
                self._claim_units(spare, "".join(subject))

    def _called(self, key: str) -> list[str]:
        """The columns of numbers that go by a name, given as its key."""
        columns = self.table.columns
        return [
            column
            for column in self.numeric
            if key in (key_of(column), key_of(self.table.title(column)), *columns.keys_of(column))
        ]

    def _claim_units(self, spare: Spare, subject: str) -> None:
        """`subject` is what the title says beside "unit", as "price" in "Price unit"."""
        table, units = self.table, [as_text(cell) for cell in spare.cells]
        named = self._called(subject)
        fitting = [c for c in self.numeric if any(self.measures.is_unit(c, u) for u in units)]
        if not (named or fitting or subject) and any(map(looks_like_a_unit, units)):
            fitting = self.numeric[:1]  # which is then refused for an unknown unit
        kinds = {self.measures.kind(column) for column in named or fitting}
        for column in self.numeric:
            if column in table.source.units or self.measures.kind(column) not in kinds:
                continue
            # A unit for "quantity" holds for the minimum too, unless that states its own.
            is_leading = column in (named or fitting[:1])
            if is_leading and column in self.unit_columns and not named:
                raise InputError(
                    f'{table.name}: the unit of {column} could be in "{spare.title}" or in '
                    f'"{table.title(self.unit_columns[column])}". Remove or rename one.'
                )
            if is_leading or not (self.in_header[column] or column in self.unit_columns):
                self.unit_columns[column] = f"the unit of {column}"
                table.claim(self.unit_columns[column], spare)

    def numbers(self, column: str) -> Numbers:
        """A column's cells as bare numbers, and the units that single rows give them."""
        found = Numbers(self.table.column(column), {}, {})
        if column in self.unit_columns:
            units = map(as_text, self.table.column(self.unit_columns[column]))
            found.beside.update((row, unit) for row, unit in enumerate(units) if unit)
        for row, cell in enumerate(found.cells):
            if isinstance(cell, Labelled) and cell.label != "%":
                found.cells[row] = cell.shown
                stated_twice = row in found.beside
                (found.typed if stated_twice else found.beside)[row] = cell.label
            elif isinstance(cell, str) and (split := self._split(column, cell)):
                found.cells[row], found.typed[row] = split
        return found

    def _split(self, column: str, cell: str) -> tuple[str, str] | None:
        """The number and the unit of a text such as "4,20 €", "$3/Dth" or "80 1000 m³/h"."""
        if cell[:1].isdigit() and cell[-1].isdigit():
            return None
        text = tidy(cell)[:_LONGEST_CELL]
        match = _NUMBER.search(text)
        if not match:
            return None
        before = text[: match.start()].strip()
        ends = [k for k in range(match.end(), match.start(), -1) if text[k : k + 1] == " "]
        for end in (match.end(), *ends):
            number, unit = text[match.start() : end], f"{before} {text[end:].strip()}".strip()
            if readings(number) and unit not in ("", "%") and self.measures.is_unit(column, unit):
                return number, unit
        return None


def _split_compound(words: list[str]) -> list[str]:
    """German writes "Preiseinheit" as one word."""
    return [part for word in words for part in re.split(r"(?<=\w)(?=einheit$)", word)]
