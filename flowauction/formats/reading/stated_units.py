"""Where a table states units: in its header, in a row below that, in a column, or in its cells."""

from __future__ import annotations

import re
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from flowauction.base.errors import InputError
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.sheets import Row
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import key_of, split_title, word_set, words_of
from flowauction.formats.reading.values import Labelled, as_text

if TYPE_CHECKING:
    from flowauction.formats.reading.cells import Cells, Unclaimed

_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unité", "unite", "unidad", "unità", "eenheid"}
_CURRENCY_WORDS = {"currency", "ccy", "curr", "währung", "waehrung", "devise", "moneda", "valuta"}
_FILLERS = {"of", "measure", "measurement", "meas", "code", "name", "mess", "maß", "mengen"}
_NUMBER = re.compile(r"[+−-]?(?:\d[\d.,'’ ]*\d|[.,]?\d)(?:[eE][+-]?\d{1,3}(?![^\W\d]))?")
_SCALES = ("", "k", "m", "tsd", "mio")
"""The labels of formats that only count in thousands or millions."""
_DIGITS_ONLY = re.compile(r"[0-9.,]*")
_LONGEST_CELL = 100
"""In characters. A longer one is no number with a unit."""

# A remark that is no unit we know may still be a unit. To pass it over would misread every number.
_LIKE_A_UNIT = re.compile(
    r"[/%^³$€£¥]|\d{3}|\d[^\W\d]|[^\W\d]\d|\b(per|pro|je|par|total|sum|log)\b"
    r"|thous|tausend|mill|bill|hundred|kilo|mega|giga|tera|cubic|kubik|met(er|re)|feet|foot|barrel"
    r"|\btons?|tonne|lit(er|re)|gallon|joule|watt|therm|calori|hour|dai?l?y|week|month|year|annual"
    r"|cent|pen(ce|ny)|dollar|pound|euro|franc|kron|forint|zloty|koruna|rupee|peso|yuan"
    r"|grosz|wh[dh]?\b|btu|cf[dh]?\b|unavail|reduc|curtail"
)
_SHORTEST_PLAIN_WORD = 4
"""In letters. A shorter word is taken for a unit, unless it is one of the following."""
_SHORT_WORDS = word_set(
    "a an as at by for if any in no not of on or see the to up max min net new old own opt req "
    "gas bid qty vat tax ex gcv hhv mdq mhq"
)


class BareNumbers(NamedTuple):
    """The cells of a column of numbers without their units, and those units by row."""

    cells: list[Any]
    typed: dict[int, str]
    """Those that are typed in the cell."""
    formatted: dict[int, str]
    """Those that the cell's format shows."""
    listed: dict[int, str]
    """Those in a column of units."""


def looks_like_a_unit(text: str) -> bool:
    """False only for plain words, such as "firm" or "see note 2"."""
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
        self.table, self.measures = table, table.inputs.measures
        self.numeric = [column for column in table.columns.numeric if column in table]
        self.in_header = {column: self._of_title(column) for column in self.numeric}
        self.unit_columns: dict[str, str] = {}
        """For a column of numbers, the name of the column of units that goes with it."""
        self.currency_columns: dict[str, str] = {}
        """The same for a column of currencies."""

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
            index = table.places[column].index
            text = as_text(cells[index]) if index < len(cells) else ""
            text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", text)
            if text.strip("-–"):
                texts[column] = text
        has_units = any(self.measures.is_unit(column, text) for column, text in texts.items())
        has_names = any(
            as_text(cells[place.index]).strip("-–")
            for column, place in table.places.items()
            if column in table.columns.required and column not in self.numeric
            if place.index < len(cells)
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
        for found in self.table.unclaimed():
            words = _split_compound(words_of(found.name.replace("UoM", "Uom")))
            kinds = _UNIT_WORDS | _CURRENCY_WORDS
            if kinds.isdisjoint(words) and words != ["measure"]:
                continue
            is_a_count = any(readings(as_text(cell)) for cell in found.cells)
            if is_a_count or not found.cells:
                continue
            subject = "".join(word for word in words if word not in kinds | _FILLERS)
            if _CURRENCY_WORDS.isdisjoint(words):
                self._claim_units(found, subject)
            else:
                self._claim_currencies(found, subject)

    def tell_of_those_above(self, rows: list[Row]) -> None:
        """Give a notice of a rate in the lines above the header, for a column that states none."""
        bare = [c for c in self.numeric if not self.in_header[c] and c not in self.unit_columns]
        for row in rows:
            rates = re.findall(r"[^\s(\[,;:]+/[^\s)\],;.]+", " ".join(map(as_text, row.cells)))
            for unit, column in product(rates, bare):
                if self.measures.is_unit(column, unit):
                    self.table.notice(
                        f"{unit} stands above the header, and is not applied. If it is the unit "
                        f'of {column}, set units = {{ {column} = "{unit}" }} for this file.'
                    )
                    return

    def _called(self, key: str) -> list[str]:
        """The columns of numbers that go by a name, given as its key."""
        columns = self.table.columns
        return [
            column
            for column in self.numeric
            if key in (key_of(column), key_of(self.table.title(column)), *columns.keys_of(column))
        ]

    def _claim_currencies(self, found: Unclaimed, subject: str) -> None:
        """`subject` is what the title says beside "currency", as "bid" in "Bid currency"."""
        named = self._called(subject)
        for column in self.numeric:
            is_meant = column in named or column not in self.currency_columns
            if self.measures.kind(column) == "money" and is_meant and (named or not subject):
                self.currency_columns[column] = f"the currency of {column}"
                self.table.claim(self.currency_columns[column], found)

    def _claim_units(self, found: Unclaimed, subject: str) -> None:
        """`subject` is what the title says beside "unit", as "price" in "Price unit"."""
        table, main = self.table, self._described_by(found, subject)
        if main is None:
            return
        if main in self.unit_columns and not self._called(subject):
            raise InputError(
                f'{table.name}: the unit of {main} could be in "{found.title}" or in '
                f'"{table.title(self.unit_columns[main])}". Remove or rename one.'
            )
        # A unit for the demand holds for the minimum too, unless that states its own.
        alike = [c for c in self.numeric if self.measures.kind(c) == self.measures.kind(main)]
        for column in alike:
            has_its_own = self.in_header[column] or column in self.unit_columns
            if column not in table.source.units and (column == main or not has_its_own):
                self.unit_columns[column] = f"the unit of {column}"
                table.claim(self.unit_columns[column], found)

    def _described_by(self, found: Unclaimed, subject: str) -> str | None:
        """The column of numbers that a column of units is for: by its title, or by its cells."""
        units = [as_text(cell) for cell in found.cells]
        fitting = [c for c in self.numeric if any(self.measures.is_unit(c, u) for u in units)]
        # A unit of another kind belongs to a column that is not used. An unknown rate is refused.
        if not subject and any("/" in unit and not self.measures.knows(unit) for unit in units):
            fitting += self.numeric
        return next(iter(self._called(subject) + fitting), None)

    def numbers(self, column: str) -> BareNumbers:
        """A column's cells as bare numbers, and the units that single rows give them."""
        found = BareNumbers(self.table.column(column), typed={}, formatted={}, listed={})
        if column in self.unit_columns:
            units = map(as_text, self.table.column(self.unit_columns[column]))
            found.listed.update((row, unit) for row, unit in enumerate(units) if unit)
        for row, cell in enumerate(found.cells):
            if isinstance(cell, str):
                if not _DIGITS_ONLY.fullmatch(cell) and (split := self._split(column, cell)):
                    found.cells[row], found.typed[row] = split
            elif isinstance(cell, Labelled) and _only_scales(cell):
                found.cells[row] = self._in_thousands(column, cell)
            elif isinstance(cell, Labelled) and cell.label != "%":
                found.cells[row], found.formatted[row] = cell.shown, cell.label
        return found

    def _in_thousands(self, column: str, cell: Labelled) -> float:
        """The number of a cell shown in thousands. Without a "k", a unit is for what is shown."""
        has_unit = not cell.label and (self.in_header[column] or column in self.unit_columns)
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
        ends = [k for k in range(match.end(), match.start(), -1) if text[k : k + 1] == " "]
        for end in (match.end(), *ends):
            number, unit = text[match.start() : end], f"{before} {text[end:].strip()}".strip()
            if readings(number) and unit not in ("", "%") and self.measures.is_unit(column, unit):
                return sign + number, unit
        return None


def _only_scales(cell: Labelled) -> bool:
    is_scaled = cell.shown != cell.stored or not cell.stored
    return is_scaled and cell.label.casefold() in _SCALES


def _split_compound(words: list[str]) -> list[str]:
    """German writes "Preiseinheit" as one word."""
    return [part for word in words for part in re.split(r"(?<=\w)(?=einheit$)", word)]
