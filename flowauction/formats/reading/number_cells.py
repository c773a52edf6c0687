"""The cells of one column, read as numbers."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction

from flowauction.base.errors import InputError
from flowauction.base.numbers import Number, amount, exact
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.values import QUOTED_CELL_LENGTH, Labelled, why_unusable

_RATIO = re.compile(r"(\d{1,30}) */ *(0*[1-9]\d{0,30})")


def decimal_marks(cells: Iterable[object]) -> Iterator[str]:
    """The decimal mark of each cell that makes sense under only one."""
    texts = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    for text in dict.fromkeys(texts):
        spellings = readings(tidy(text).rstrip("% "))
        if len(spellings) == 1:
            yield from spellings


class NumberReader:
    """Reads one column's cells as numbers, by a decimal `mark` if one is known.

    An empty cell counts as `blank`, and is a fault if that is None. With `ratios` the numbers are
    exact, and may be written 1/6 or 25%.
    """

    def __init__(
        self, table: Cells, column: str, mark: str | None, blank: float | None, ratios: bool
    ) -> None:
        self.table = table
        self.column = column
        self.mark = mark
        self.blank = blank
        self.ratios = ratios
        self._number_by_text: dict[str, Number] = {}

    def read(self, cell: object) -> Number:
        """The number of at least 0 that a cell holds. Any other cell is refused."""
        if isinstance(cell, str):
            if cell not in self._number_by_text:
                self._number_by_text[cell] = self._from_text(tidy(cell))
            return self._number_by_text[cell]
        if isinstance(cell, Labelled):  # only a percentage still has its label here
            if not self.ratios:
                raise self._no_number(f"{cell.shown:g}%")
            return exact(amount(cell.stored, self.column))
        if why := why_unusable(cell):
            raise InputError(f"{self.column} is {why}.")
        number = amount(cell, self.column)
        if not self.ratios:
            return number
        return cell if isinstance(cell, Fraction) else exact(number)

    def _from_text(self, text: str) -> Number:
        if not text:
            if self.blank is None:
                raise InputError(f"{self.column} is blank. Give a number.")
            return self.blank
        ratio = _RATIO.fullmatch(text) if self.ratios else None
        if ratio:
            return Fraction(int(ratio[1]), int(ratio[2]))
        is_percentage = self.ratios and text.endswith("%")
        spellings = readings(text[:-1].rstrip() if is_percentage else text)
        if not spellings:
            raise self._no_number(text)
        plain = spellings[self._mark_for(text, spellings)]
        number = amount(float(plain), self.column)
        if self.ratios and number:
            return Fraction(plain) / 100 if is_percentage else Fraction(plain)
        return number

    def _no_number(self, text: str) -> InputError:
        hint = ", or leave the cell blank" if self.blank is not None else ""
        return InputError(
            f'{self.column} is "{text[:QUOTED_CELL_LENGTH]}", which is not a finite number. '
            f"Write it like 12.5{hint}."
        )

    def _mark_for(self, text: str, spellings: dict[str, str]) -> str:
        """The decimal mark of a number, given its `spellings` under each possible mark."""
        if self.mark is None:
            is_ambiguous = len(set(spellings.values())) > 1
            return self._mark_by_delimiter(text, spellings) if is_ambiguous else min(spellings)
        if self.mark not in spellings:
            raise InputError(
                f'{self.column} is "{text}", but the decimal mark here is "{self.mark}". '
                "Write every number the same way, or correct the setting decimal."
            )
        return self.mark

    def _mark_by_delimiter(self, text: str, spellings: dict[str, str]) -> str:
        """The mark for a number like 1.234 when nothing else in the table tells."""
        delimiter = self.table.sheet.delimiter
        has_comma = "," in text
        if delimiter == "," and not has_comma:  # such a file's decimal mark is a point
            return "."
        if delimiter == ";" or (has_comma and delimiter != ","):
            raise InputError(
                f'{self.column} "{text}" is ambiguous: it could be {spellings["."]} or '
                f'{spellings[","]}. Set decimal = "." or decimal = "," in the scenario.'
            )
        self.table.notice(
            f'numbers in "{self.column}" were read with a decimal point, and any comma as a '
            'thousands separator. If that is wrong, set decimal = ",".'
        )
        return "."
