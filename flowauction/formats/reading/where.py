"""The setting `where`: which rows of a table count."""

from collections.abc import Hashable, Sequence
from datetime import date, datetime
from functools import lru_cache

from flowauction.base.errors import InputError, listing
from flowauction.formats.reading.dates.days import is_date
from flowauction.formats.reading.dates.orders import DateReader
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.sheets import Row
from flowauction.formats.reading.titles import key_of, split_title
from flowauction.formats.reading.values import as_text


def filtered_column(titles: Sequence[str], name: str) -> int:
    """The index of the column that `where` calls by a name, with or without its remarks."""
    key = key_of(name)
    indices = [index for index, title in enumerate(titles) if key_of(title) == key]
    if not indices:
        names = [split_title(title).name for title in titles]
        indices = [index for index, bare_name in enumerate(names) if key_of(bare_name) == key]
    if len(indices) != 1:
        raise InputError(
            f'where needs one column "{name}", but the header has {listing(titles, most=30)}. '
            "Correct it."
        )
    return indices[0]


class Filter:
    """Picks the rows that have one of some `values` in the column at an `index`.

    Case does not matter. A date matches that day however it is written, and a number its value.
    """

    def __init__(
        self, index: int, values: Sequence[object], rows: Sequence[Row], date_order: str | None
    ) -> None:
        self.index = index
        self.values = values
        self.dates: DateReader | None = None
        """The reader of the column's dates, if one of the values is a date."""
        if any(map(is_date, values)):
            self.dates = DateReader(dict.fromkeys(map(self.cell_of, rows)), date_order)
        self.wants_numbers = any(type(value) in (int, float) for value in values)
        self.meanings = lru_cache(None, typed=True)(self._meanings)
        self.wanted = {meaning for value in values for meaning in self._wanted_as(value)}

    def cell_of(self, row: Row) -> object:
        """A row's cell in the filtered column, which is blank if the row is too short."""
        return row.cells[self.index] if self.index < len(row.cells) else ""

    def matches(self, cell: object) -> bool:
        """Whether a cell holds one of the wanted values."""
        return not self.meanings(cell).isdisjoint(self.wanted)

    def check_all_found(self, rows: Sequence[Row], table: str, title: str) -> None:
        """Refuse a value of the setting that no row has, as it is likely to be mistyped."""
        cells = {as_text(cell): cell for cell in map(self.cell_of, rows)}
        present = set().union(*map(self.meanings, cells.values()))
        for value in self.values:
            if present.isdisjoint(self._wanted_as(value)):
                choices = listing([text.removesuffix(" 00:00:00") for text in cells], most=16)
                raise InputError(
                    f'{table}: no row has "{as_text(value)}" as its {title}. Correct where; the '
                    f"rows have: {choices}."
                )

    def _wanted_as(self, value: object) -> set[Hashable]:
        """What a value of the setting stands for. With a time of day, it is only that time."""
        text = as_text(value).casefold()
        if type(value) in (int, float):
            return {text, float(text)}
        days, instant = self._time_of(value)
        return {text, instant or days} if days else {text}

    def _meanings(self, cell: object) -> set[Hashable]:
        """The texts, numbers, days and instants by which `where` could ask for a cell."""
        text = as_text(cell).casefold()
        meanings: set[Hashable] = {text, *self._time_of(cell)}
        meanings.discard(None)
        is_padded_name = text.startswith("00")  # 007 is not 7
        if self.wants_numbers and not is_padded_name:
            numbers = {float(plain) for plain in readings(text).values()}
            if len(numbers) == 1:  # 1,000 could be two numbers, and so counts as neither
                meanings |= numbers
        return meanings

    def _time_of(self, cell: object) -> tuple[tuple[date, date] | None, datetime | None]:
        """The first and last day that a cell names, and its instant; None for what it lacks."""
        if self.dates is None or cell == "":
            return None, None
        try:
            moment = self.dates.read(cell)
        except InputError as error:
            if is_date(cell):  # it might be one of those wanted
                raise InputError(f'where cannot pick by date: "{cell}" {error}') from None
            return None, None
        return (moment.first, moment.last), moment.instant
