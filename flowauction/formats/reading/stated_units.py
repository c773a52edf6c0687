"""Where a table states units: in its header, in a row below that, in a column, or in its cells."""

from __future__ import annotations

import re
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.sheets import Row
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import split_title, word_set
from flowauction.formats.reading.values import Labelled, as_text

if TYPE_CHECKING:
    from flowauction.formats.reading.cells import Cells

_NUMBER = re.compile(r"[+−-]?(?:\d[\d.,'’ ]*\d|[.,]?\d)(?:[eE][+-]?\d{1,3}(?![^\W\d]))?")
_SCALES = ("", "k", "m", "tsd", "mio")
"""The labels of formats that only count in thousands or millions."""
_DIGITS_ONLY = re.compile(r"[0-9.,]*")
_LONGEST_CELL = 100
"""How many characters of a cell are searched for a number with a unit."""
_RATE = re.compile(r"[^\s(\[,;:]+/[^\s)\],;.]+")
"""A word with a slash in it, such as "MWh/d"."""

# A remark that is no unit we know may still be a unit. To pass it over would misread every number.
_LIKE_A_UNIT = re.compile(
    r"[/%^³$€£¥]|\d{3}|\d[^\W\d]|[^\W\d]\d|\b(per|pro|je|par|total|sum|log)\b"
    r"|thous|tausend|mill|bill|hundred|kilo|mega|giga|tera|cubic|kubik|met(er|re)|feet|foot|barrel"
    r"|\btons?|tonne|lit(er|re)|gallon|joule|watt|therm|calori|hour|dai?l?y|week|month|year|annual"
    r"|cent|pen(ce|ny)|dollar|pound|euro|franc|kron|forint|zloty|koruna|rupee|peso|yuan"
    r"|grosz|wh[dh]?\b|btu|cf[dh]?\b|unavail|reduc|curtail"
)
_SHORTEST_PLAIN_WORD = 4
"""A word of fewer letters than this is taken for a unit, unless it is in `_SHORT_WORDS`."""
_SHORT_WORDS = word_set(
    "a an as at by for if any in no not of on or see the to up max min net new old own opt req "
    "gas bid qty vat tax ex gcv hhv mdq mhq"
)


class BareNumbers(NamedTuple):
    """The cells of a column of numbers without their units, and those units by row."""

    cells: list[Any]
    typed: dict[int, str]
    """The units that are typed in the cells."""
    formatted: dict[int, str]
    """The units that the cells' formats show."""
    listed: dict[int, str]
    """The units in a column of units."""


def looks_like_a_unit(text: str) -> bool:
    """Whether a remark may be a unit. Only plain words, such as "firm" or "see note 2", are not."""
    if re.fullmatch(r"(at |@ ?)?25 ?°C", text):  # the temperature at which energy is measured
        return False
    if _LIKE_A_UNIT.search(text.casefold()):
        return True
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word.lower() not in _SHORT_WORDS]
    return any(len(word) < _SHORTEST_PLAIN_WORD or _has_mixed_case(word) for word in words)


def _has_mixed_case(word: str) -> bool:
    return not (word[1:].islower() or word.isupper())


class StatedUnits:
    """The units that a table states for its columns of numbers."""

    def __init__(self, table: Cells) -> None:
        self.table = table
        self.measures = table.inputs.measures
        self.numeric = [column for column in table.columns.numeric if column in table]
        self.in_header = {column: self._of_title(column) for column in self.numeric}
        """For a column of numbers, the units in its title or in a row of units below that."""
        self.unit_columns: dict[str, str] = {}
        """For a column of numbers, the name of the column of units that goes with it."""
        self.currency_columns: dict[str, str] = {}
        """For a column of money, the name of the column of currencies that goes with it."""

    def _of_title(self, column: str) -> tuple[str, ...]:
        """The units in a column's title, or the one that a setting gives in their place."""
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
        texts = self._texts_in_numeric_columns(table.rows[0])
        has_units = any(self.measures.is_unit(column, text) for column, text in texts.items())
        has_numbers = any(map(readings, texts.values()))
        # "1000 m³/h" is a unit, but in a row with names it is a quantity.
        starts_with_digit = any(text[0].isdigit() for text in texts.values())
        is_quantity = starts_with_digit and self._has_names(table.rows[0])
        if not has_units or has_numbers or is_quantity:
            return
        for column, unit in texts.items():
            if column not in table.source.units:
                self.in_header[column] += (unit,)
        table.drop_rows({0})

    def _texts_in_numeric_columns(self, row: Row) -> dict[str, str]:
        """A row's text in each column of numbers, without brackets. A dash counts as no text."""
        texts = {}
        for column in self.numeric:
            text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", self._text_in(row, column))
            if text.strip("-–"):
                texts[column] = text
        return texts

    def _has_names(self, row: Row) -> bool:
        """Whether a row has more than a dash in a required column that is not one of numbers."""
        return any(
            self._text_in(row, column).strip("-–")
            for column in self.table.places
            if column in self.table.columns.required and column not in self.numeric
        )

    def _text_in(self, row: Row, column: str) -> str:
        index = self.table.places[column].index
        return as_text(row.cells[index]) if index < len(row.cells) else ""

    def tell_of_unit_above_header(self, rows: list[Row]) -> None:
        """Give a notice of a rate in the lines above the header, for a column that states none."""
        bare = [column for column in self.numeric if not self._has_unit(column)]
        for row in rows:
            rates = _RATE.findall(" ".join(map(as_text, row.cells)))
            for unit, column in product(rates, bare):
                if self.measures.is_unit(column, unit):
                    self.table.notice(
                        f"{unit} stands above the header, and is not applied. If it is the unit "
                        f'of {column}, set units = {{ {column} = "{unit}" }} for this file.'
                    )
                    return

    def _has_unit(self, column: str) -> bool:
        """Whether the header or a column of units states a unit for a column."""
        return bool(self.in_header[column]) or column in self.unit_columns

    def numbers(self, column: str) -> BareNumbers:
        """A column's cells as bare numbers, and the units that single rows give them."""
        cells = self.table.column(column)
        typed: dict[int, str] = {}
        formatted: dict[int, str] = {}
        for row, cell in enumerate(cells):
            if isinstance(cell, str):
                if _DIGITS_ONLY.fullmatch(cell):
                    continue
                if number_and_unit := self._split(column, cell):
                    cells[row], typed[row] = number_and_unit
            elif isinstance(cell, Labelled) and _only_scales(cell):
                cells[row] = self._in_thousands(column, cell)
            elif isinstance(cell, Labelled) and cell.label != "%":
                cells[row] = cell.shown
                formatted[row] = cell.label
        listed = self._listed_units(column)
        return BareNumbers(cells=cells, typed=typed, formatted=formatted, listed=listed)

    def _listed_units(self, column: str) -> dict[int, str]:
        """By row, the units that a column of units gives for a column of numbers."""
        if column not in self.unit_columns:
            return {}
        units = map(as_text, self.table.column(self.unit_columns[column]))
        return {row: unit for row, unit in enumerate(units) if unit}

    def _in_thousands(self, column: str, cell: Labelled) -> float:
        """The number of a cell shown in thousands. Without a "k", a unit is for what is shown."""
        has_unit = not cell.label and self._has_unit(column)
        read_as = "shown" if has_unit else "stored"
        self.table.notice(f"{column} is shown in thousands or millions, and read as {read_as}.")
        return cell.shown if has_unit else cell.stored

    def _split(self, column: str, cell: str) -> tuple[str, str] | None:
        """The number and the unit of a text such as "4,20 €", "$3/Dth" or "80 1000 m³/h"."""
        text = tidy(cell)[:_LONGEST_CELL]
        match = _NUMBER.search(text)
        if not match:
            return None
        sign = "-" if text[0] in "-−–" and match.start() else ""  # as in -€3
        before = text[len(sign) : match.start()].strip()
        # The unit may begin with digits, so the number may end at any space within the match.
        spaces = [k for k in range(match.end(), match.start(), -1) if text[k : k + 1] == " "]
        for end in (match.end(), *spaces):
            number = text[match.start() : end]
            unit = f"{before} {text[end:].strip()}".strip()
            if readings(number) and unit not in ("", "%") and self.measures.is_unit(column, unit):
                return sign + number, unit
        return None


def _only_scales(cell: Labelled) -> bool:
    """Whether a cell's format counts in thousands or millions, and names no unit."""
    is_scaled = cell.shown != cell.stored or not cell.stored
    return is_scaled and cell.label.casefold() in _SCALES
