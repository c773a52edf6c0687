"""What the title and the cells of a column suggest: a start, an end, a whole term, or none."""

import re
from datetime import date, datetime, time

from flowauction.base.errors import InputError
from flowauction.formats.reading.cells import SAMPLE_ROWS, Cells, Unclaimed
from flowauction.formats.reading.dates.clocks import read_clock
from flowauction.formats.reading.dates.days import DAY_FIRST, is_date, is_serial
from flowauction.formats.reading.dates.months import month_number
from flowauction.formats.reading.dates.orders import DateReader
from flowauction.formats.reading.dates.zones import find_zone
from flowauction.formats.reading.titles import key_of, word_set, words_of
from flowauction.formats.reading.values import Unreadable, as_text
from flowauction.formats.term_cells import split_range

_WORDS_FOR = {
    "start": word_set(
        "start starts starting begin begins beginning beg from since first effective eff "
        "commencement commence von ab beginn anfang début debut du desde inicio inizio dal od van"
    ),
    "end": word_set(
        "end ends ending until till til to thru through last expiry expiration expires exp "
        "stop finish termination bis ende fin au hasta fine al do tot"
    ),
}
_NEUTRAL = word_set(
    "date datetime time timestamp day gas gasday period term valid validity contract delivery "
    "flow capacity product runtime booking booked requested service outage event transport of the "
    "local inclusive exclusive incl excl dt month hour planned gültig gueltig laufzeit datum tag "
    "primary gastag zeit zeitraum liefer vertrags buchungs de fecha data"
)
"""Words that leave a title's meaning as it is: "Contract start date" is a start."""
_CALENDAR_UNITS = word_set(
    "day week month quarter season year tag monat quartal jour journée giorno"
)
_WHOLE_TERMS = word_set(
    "period term product tenor runtime validity zeitraum lieferzeitraum laufzeit produkt"
)
_DATE = word_set("date datum")
_GAS_DAY = word_set("gasday gastag liefertag")
_OF_THE_GAS = word_set("gas flow delivery transport")
_OF_THE_AUCTION = re.compile("auction|auktion|submi|bidding|modif|updat|publi|eingang|erstellt")
"""Words in the title of a date that is never a term, such as "Auction start"."""
_OF_PAPERWORK = re.compile(
    r"\b(creat|receiv|sign|timestamp|enter|record|issu|import|export|trade|deal|bid|order|request"
    r"|book|approv|confirm)"
)
"""Words in the title of a date that is no term unless the title also names a start or an end."""
_WORDS_OF_TIME = re.compile(
    r"(?:19|20)\d\d|\d[-/:]\d|\d\.\d+\.\d|\b[dwmqy] ?[+-]?\d|\b(?:kw|cw|gy|cal)\b|winter|summer"
    r"|sommer|today|tomorrow|asap|immediate|\bnow\b|\bnext\b|week|month|quarter|year|day\b|sofort"
    r"|^(?:s|sum|win|fy|cy|h[12])\W?\d\d$|^\d{5,}$|[年月]"
)
"""Signs that a cell is meant as a time, though it may be unreadable: "next week", "GY27"."""
_NAME_OF_A_PERIOD = re.compile(r"20\d\d(\d\d)?|q[1-4]|winter|summer")
_WITHIN_COMPOUNDS = re.compile(
    r"(?<=^start)|(?<=^end)(?=da|t)|(?<=\w)(?=(?:beginn|ende|start|from|until)$)"
)
"""Where to part a title that is written as one word, such as "enddate" or "validfrom"."""


def columns_named_as(table: Cells, end: str) -> list[Unclaimed]:
    """The columns whose title is a word for "start" or for "end", beside only neutral words."""
    named = []
    for column in table.unclaimed():
        telling = set(title_words(column)) - _NEUTRAL
        if len(telling) > 1:  # "Effective" is a start, but "Effective to" an end
            telling.discard("effective")
        if telling and telling <= _WORDS_FOR[end]:
            named.append(column)
    return named


def columns_of_whole_terms(table: Cells) -> list[Unclaimed]:
    """The columns such as "Gas day" or "Product", where they hold days or periods."""
    return [
        column for column in table.unclaimed() if _holds_whole_terms(column, table.columns.role)
    ]


def _holds_whole_terms(column: Unclaimed, role: str) -> bool:
    """Whether a column has a day or a period for each row, in a table with this `role`."""
    words = set(title_words(column))
    known = _NEUTRAL | _CALENDAR_UNITS | _WHOLE_TERMS | _GAS_DAY
    if not words <= known or words & {"timestamp", "booking", "booked"} or not column.cells:
        return False
    if words & _GAS_DAY or (words & _OF_THE_GAS and words & {"day", "date"}):
        return True
    if role == "outages" and words & _DATE:
        return True
    if words & _CALENDAR_UNITS and len(column.cells) > 1:  # however they are written, they differ
        return True
    has_dates = any(is_date(split_range(cell)[0]) for cell in column.cells[:SAMPLE_ROWS])
    names_periods = len(_names_of_periods(column)) > 1
    return bool(words & (_CALENDAR_UNITS | _WHOLE_TERMS)) and (has_dates or names_periods)


def may_be_a_term(column: Unclaimed) -> bool:
    """Whether a column holds dates, and not those on which its rows were written or sent."""
    words = title_words(column)
    names_an_end = any(word in _WORDS_FOR["start"] | _WORDS_FOR["end"] for word in words)
    is_paperwork = _OF_PAPERWORK.search(" ".join(words)) and not names_an_end
    if column.filtered or is_paperwork or _OF_THE_AUCTION.search(key_of(column.name)):
        return False
    sample = column.cells[:SAMPLE_ROWS]
    dates = [cell for cell in sample if is_date(split_range(cell)[0]) and not _is_timestamp(cell)]
    return 2 * len(dates) > len(sample)


def has_differing_dates(column: Unclaimed) -> bool:
    """Whether a column is called just "date", and is not the same in every row."""
    return key_of(column.name) in _DATE and len(column.cells) > 1


def holds_clocks(column: Unclaimed) -> bool:
    """Whether a column holds times of day, and nothing else."""
    return bool(column.cells) and all(map(read_clock, column.cells))


def suggests_time(cell: object) -> bool:
    """Whether a cell is meant as a time, even if it cannot be read as one."""
    if isinstance(cell, Unreadable | date | time) or is_serial(cell) or is_date(cell):
        return True
    text = as_text(cell).casefold()
    return bool(_WORDS_OF_TIME.search(text)) or any(map(_is_month, words_of(text)))


def days_in_term(cell: object) -> int | None:
    """The number of days in the term that a cell names; None if it cannot be read."""
    start, end = split_range(cell)
    reader = DateReader([start, end], DAY_FIRST)
    try:
        return max((reader.read(end).last - reader.read(start).first).days, 0) + 1
    except InputError:
        return 1 if is_date(start) else None


def title_words(column: Unclaimed) -> list[str]:
    """The words of a title, without any time zone, and with compounds such as "enddate" split."""
    parts = [part for word in words_of(column.name) for part in _WITHIN_COMPOUNDS.split(word)]
    return [part for part in parts if part and not find_zone(part)]


def _names_of_periods(column: Unclaimed) -> set[str]:
    """The years, quarters, seasons and months that a column mentions."""
    words = {word for cell in column.cells[:SAMPLE_ROWS] for word in _runs_in(cell)}
    return {word for word in words if _NAME_OF_A_PERIOD.fullmatch(word) or _is_month(word)}


def _runs_in(cell: object) -> list[str]:
    """The quarters, runs of letters and runs of digits in a cell, so "M-Oct27" has "oct"."""
    return re.findall(r"q[1-4]|[^\W\d_]+|\d+", as_text(cell).casefold())


def _is_month(word: str) -> bool:
    return len(word) > 2 and word.isalpha() and month_number(word) is not None


def _is_timestamp(cell: object) -> bool:
    """Whether a date has a time of day that is neither a full hour nor its last minute."""
    text = f"{cell:%H:%M}" if isinstance(cell, datetime) else as_text(cell)
    clock = re.search(r"\d:(\d\d)", text)
    return bool(clock and clock[1] not in ("00", "59"))
