"""Columns that hold units or currencies, and the column of numbers that each goes with."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from flowauction.base.errors import InputError
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.titles import key_of, words_of
from flowauction.formats.reading.values import as_text

if TYPE_CHECKING:
    from flowauction.formats.reading.cells import Cells, Unclaimed

_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unité", "unite", "unidad", "unità", "eenheid"}
_CURRENCY_WORDS = {"currency", "ccy", "curr", "währung", "waehrung", "devise", "moneda", "valuta"}
_KEYWORDS = _UNIT_WORDS | _CURRENCY_WORDS
_FILLERS = {"of", "measure", "measurement", "meas", "code", "name", "mess", "maß", "mengen"}
"""Words in such a column's title that do not say which numbers it is for."""


def claim_unit_columns(table: Cells) -> None:
    """Claim the columns of units and of currencies, and enter them in `table.units`."""
    for candidate in table.unclaimed():
        words = _title_words(candidate)
        if _KEYWORDS.isdisjoint(words) and words != ["measure"]:
            continue
        is_a_count = any(readings(as_text(cell)) for cell in candidate.cells)
        if is_a_count or not candidate.cells:
            continue
        subject = "".join(word for word in words if word not in _KEYWORDS | _FILLERS)
        if _CURRENCY_WORDS.isdisjoint(words):
            _claim_units(table, candidate, subject)
        else:
            _claim_currencies(table, candidate, subject)


def _title_words(column: Unclaimed) -> list[str]:
    """The words of a column's title. German writes "Preiseinheit" as one, and it counts as two."""
    words = words_of(column.name.replace("UoM", "Uom"))
    return [part for word in words for part in re.split(r"(?<=\w)(?=einheit$)", word)]


def _columns_called(table: Cells, key: str) -> list[str]:
    """The columns of numbers that go by a name, given as its key."""
    return [
        column
        for column in table.units.numeric
        if key in (key_of(column), key_of(table.title(column)), *table.columns.keys_of(column))
    ]


def _claim_currencies(table: Cells, candidate: Unclaimed, subject: str) -> None:
    """Claim a column of currencies for the columns of money that it is meant for.

    `subject` is what its title says beside "currency", as "bid" in "Bid currency".
    """
    named = _columns_called(table, subject)
    if subject and not named:
        return
    currency_columns = table.units.currency_columns
    for column in table.units.numeric:
        is_meant = column in named or column not in currency_columns
        if is_meant and table.inputs.measures.kind(column) == "money":
            currency_columns[column] = f"the currency of {column}"
            table.claim(currency_columns[column], candidate)


def _claim_units(table: Cells, candidate: Unclaimed, subject: str) -> None:
    """Claim a column of units for the column that it describes, and for others of that kind.

    `subject` is what its title says beside "unit", as "price" in "Price unit".
    """
    described = _described_column(table, candidate, subject)
    if described is None:
        return
    unit_columns = table.units.unit_columns
    if described in unit_columns and not _columns_called(table, subject):
        raise InputError(
            f'{table.name}: the unit of {described} could be in "{candidate.title}" or in '
            f'"{table.title(unit_columns[described])}". Remove or rename one.'
        )
    measures = table.inputs.measures
    for column in table.units.numeric:
        if measures.kind(column) != measures.kind(described) or column in table.source.units:
            continue
        # A unit for the demand holds for the minimum too, unless that states one.
        has_unit = table.units.in_header[column] or column in unit_columns
        if column == described or not has_unit:
            unit_columns[column] = f"the unit of {column}"
            table.claim(unit_columns[column], candidate)


def _described_column(table: Cells, candidate: Unclaimed, subject: str) -> str | None:
    """The column of numbers that a column of units is for: by its title, or else by its cells."""
    if named := _columns_called(table, subject):
        return named[0]
    measures = table.inputs.measures
    numeric = table.units.numeric
    units = [as_text(cell) for cell in candidate.cells]
    for column in numeric:
        if any(measures.is_unit(column, unit) for unit in units):
            return column
    # A unit of another kind belongs to a column that is not used. An unknown rate is refused.
    has_unknown_rate = any("/" in unit and not measures.knows(unit) for unit in units)
    if has_unknown_rate and numeric and not subject:
        return numeric[0]
    return None
