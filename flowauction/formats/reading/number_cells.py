"""The cells of one column, read as numbers."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction

from flowauction.base.errors import InputError
from flowauction.base.numbers import Number, amount, exact
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.values import Labelled, why_unusable

_RATIO = re.compile(r"(\d{1,30}) */ *(0*[1-9]\d{0,30})")


def decimal_marks(cells: Iterable[object]) -> Iterator[str]:
    """The decimal mark of each cell that makes sense under only one."""
    texts = dict.fromkeys(c for c in cells if isinstance(c, str) and ("." in c or "," in c))
    for text in texts:
        options = readings(tidy(text).rstrip("% "))
        if len(options) == 1:
            yield from options


class NumberReader:
    """Reads cells by a decimal `mark`, if one is known. `Table.numbers` explains the rest."""

    def __init__(
        self, table: Cells, column: str, mark: str | None, blank: float | None, ratios: bool
    ) -> None:
        self.table, self.column, self.mark = table, column, mark
        self.blank, self.ratios = blank, ratios
        self.known: dict[str, Number] = {}

    def read(self, cell: object) -> Number:
        if isinstance(cell, str):
            if cell not in self.known:
                self.known[cell] = self._from_text(tidy(cell))
            return self.known[cell]
        if isinstance(cell, Labelled):  # only a percentage still has its label here
            if not self.ratios:
                raise self._no_number(f"{cell.shown:g}%")
            return exact(amount(cell.stored, self.column))
        if why := why_unusable(cell):
            raise InputError(f"{self.column} is {why}.")
        number = amount(cell, self.column)
        return (cell if isinstance(cell, Fraction) else exact(number)) if self.ratios else number

    def _from_text(self, text: str) -> Number:
        if not text:
            if self.blank is None:
                raise InputError(f"{self.column} is blank. Give a number.")
            return self.blank
        if self.ratios and (ratio := _RATIO.fullmatch(text)):
            return Fraction(int(ratio[1]), int(ratio[2]))
        is_percentage = self.ratios and text.endswith("%")
        options = readings(text[:-1].rstrip() if is_percentage else text)
        if not options:
            raise self._no_number(text)
        plain = options[self._mark_for(text, options)]
        number = amount(float(plain), self.column)
        if self.ratios and number:
            return Fraction(plain) / (100 if is_percentage else 1)
        return number

    def _no_number(self, text: str) -> InputError:
        hint = ", or leave the cell blank" if self.blank is not None else ""
        return InputError(
            f'{self.column} is "{text[:60]}", which is not a finite number. '
            f"Write it like 12.5{hint}."
        )

    def _mark_for(self, text: str, options: dict[str, str]) -> str:
        """The decimal mark of a number, which `options` spell out under each possible mark."""
        if self.mark is None:
            return self._settle(text, options) if len(set(options.values())) > 1 else min(options)
        if self.mark not in options:
            raise InputError(
                f'{self.column} is "{text}", but the decimal mark here is "{self.mark}". '
                "Write every number the same way, or correct the setting decimal."
            )
        return self.mark

    def _settle(self, text: str, options: dict[str, str]) -> str:
        """The mark for a number like 1.234 when nothing else in the table tells."""
        delimiter, has_comma = self.table.sheet.delimiter, "," in text
        if delimiter == "," and not has_comma:  # such a file's decimal mark is a point
            return "."
        if delimiter == ";" or (has_comma and delimiter != ","):
            raise InputError(
                f'{self.column} "{text}" is ambiguous: it could be {options["."]} or '
                f'{options[","]}. Set decimal = "." or decimal = "," in the scenario.'
            )
        self.table.notice(
            f'numbers in "{self.column}" were read with a decimal point, and any comma as a '
            'thousands separator. If that is wrong, set decimal = ",".'
        )
        return "."
