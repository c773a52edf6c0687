"""Which number of a date is the day, as far as the dates of one table show it together."""

import re
from collections.abc import Collection
from datetime import date

from flowauction.formats.reading.dates.days import (
    DAY_FIRST,
    MONTH_FIRST,
    YEAR_FIRST,
    DateParts,
    Moment,
    numbers_of,
    read_date,
)

LIKELY_YEARS = range(20, 69)
"""The last two digits of the years for which capacity is likely to be sold."""
LIKELY_SPREAD = 10
"""A table's dates seldom lie more years apart than this."""
_ORDERS_IN_TITLES = {
    DAY_FIRST: r"(dd|tt|jj)\Wmm\W(yy|jj|aa)",
    MONTH_FIRST: r"mm\Wdd\Wyy",
    YEAR_FIRST: r"\byy\Wmm\Wdd",
}


def order_in_title(title: str) -> str | None:
    """The order that a title spells out, as in "Start (DD/MM/YYYY)"."""
    for order, pattern in _ORDERS_IN_TITLES.items():
        if re.search(pattern, title.casefold()):
            return order
    return None


class DateReader:
    """Reads the dates of one table in the order that is `stated`, or else in that which they show.

    `notices` are its doubts. `problem` is set where a doubt is too great to go on.
    """

    def __init__(self, cells: Collection[object], stated: str | None) -> None:
        self.stated = stated
        self.notices: list[str] = []
        self.problem: str | None = None
        written: dict[object, DateParts] = {}
        for cell in cells:
            if numbers := numbers_of(cell):
                written[cell] = numbers
        dotted = [numbers for numbers in written.values() if numbers.dotted]
        undotted = [numbers for numbers in written.values() if not numbers.dotted]
        self.order_with_dots = _order_shown(dotted) or DAY_FIRST
        self.order_otherwise = _order_shown(undotted)
        if written and not stated:
            self._doubt_year_last(written)
        self._doubt_stored_dates(cells, written.values())

    def read(self, cell: object) -> Moment:
        """The day, period or instant that a cell names, read in the order of this table."""
        numbers = numbers_of(cell)
        shown = self.order_with_dots if numbers and numbers.dotted else self.order_otherwise
        return read_date(cell, self.stated or shown)

    def _doubt_year_last(self, written: dict[object, DateParts]) -> None:
        """Tell if the dates could all start with their year: 27-10-01 is in 2027 or in 2001."""
        if not all(map(_could_start_with_its_year, written.values())):
            return
        example, numbers = next(iter(written.items()))
        last_numbers = [numbers.third for numbers in written.values()]
        spread = max(last_numbers) - min(last_numbers)
        year_last_is_odd = min(last_numbers) not in LIKELY_YEARS or spread > LIKELY_SPREAD
        doubt = f'in dates such as "{example}" the year could come first or last'
        if year_last_is_odd and not numbers.dotted:
            self.problem = f'{doubt}. Set date_order = "{YEAR_FIRST}" or "{DAY_FIRST}".'
        elif year_last_is_odd or not numbers.dotted:
            self.notices.append(
                f'{doubt}. It is read last; if that is wrong, set date_order = "{YEAR_FIRST}".'
            )

    def _doubt_stored_dates(
        self, cells: Collection[object], written: Collection[DateParts]
    ) -> None:
        """Tell if a spreadsheet may have read the dates in the wrong order.

        It then stores 01/10/2027 as 10 January, and leaves 31/10/2027 as text.
        """
        stored = [cell for cell in cells if isinstance(cell, date)]
        left_as_text = written and all(numbers.order_shown for numbers in written)
        swappable = [day for day in stored if day.day != day.month]
        if left_as_text and swappable and all(day.day <= 12 for day in stored):
            self.notices.append(
                "some dates are text, and others are a spreadsheet's dates, in which it may have "
                f"swapped day and month. Check that {swappable[0]:%Y-%m-%d} is meant."
            )


def _order_shown(dates: Collection[DateParts]) -> str | None:
    """The order shown by the first of some dates that shows one."""
    return next((numbers.order_shown for numbers in dates if numbers.order_shown), None)


def _could_start_with_its_year(numbers: DateParts) -> bool:
    return numbers.first in LIKELY_YEARS and numbers.second <= 12 and 1 <= numbers.third <= 31
