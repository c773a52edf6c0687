"""Which columns of a table hold its terms. One that is overlooked would sell the wrong days."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time

from flowauction.base.errors import InputError, listing
from flowauction.formats.reading.cells import SAMPLE_ROWS, Cells, Unclaimed, distinct_cells
from flowauction.formats.reading.dates.clocks import read_clock
from flowauction.formats.reading.dates.days import DAY_FIRST, is_date, is_serial
from flowauction.formats.reading.dates.months import month_number
from flowauction.formats.reading.dates.orders import DateReader
from flowauction.formats.reading.dates.zones import find_zone
from flowauction.formats.reading.titles import key_of, word_set, words_of
from flowauction.formats.reading.values import Unreadable, as_text
from flowauction.formats.term_cells import split_range

USUAL_NAMES = {
    "start": "start_date valid_from period_from first_day",
    "end": "end_date valid_to period_to last_day",
}
FOUND_BY_CONTENT = ("term", "start_time", "end_time", "time_zone")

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
_LENGTHS_OF_TERMS = word_set("yearly annual year quarterly quarter monthly month seasonal weekly")
_TERM_UNKNOWN = 'term = "..."'
_OF_THE_GAS = word_set("gas flow delivery transport")
_OF_THE_AUCTION = re.compile("auction|auktion|submi|bidding|modif|updat|publi|eingang|erstellt")
"""In the title of a date that is never a term, such as "Auction start"."""
_OF_PAPERWORK = re.compile(
    r"\b(creat|receiv|sign|timestamp|enter|record|issu|import|export|trade|deal|bid|order|request"
    r"|book|approv|confirm)"
)
"""In the title of a date that is no term unless the title also names a start or an end."""
_WORDS_OF_TIME = re.compile(
    r"(?:19|20)\d\d|\d[-/:]\d|\d\.\d+\.\d|\b[dwmqy] ?[+-]?\d|\b(?:kw|cw|gy|cal)\b|winter|summer"
    r"|sommer|today|tomorrow|asap|immediate|\bnow\b|\bnext\b|week|month|quarter|year|day\b|sofort"
    r"|^(?:s|sum|win|fy|cy|h[12])\W?\d\d$|^\d{5,}$|[年月]"
)
"""In a cell that is meant as a time, though it may not be readable as one: "next week", "GY27"."""
_WITHIN_COMPOUNDS = re.compile(
    r"(?<=^start)|(?<=^end)(?=da|t)|(?<=\w)(?=(?:beginn|ende|start|from|until)$)"
)
"""Where to part a title that is written as one word, such as "enddate" or "validfrom"."""


def claim_terms(table: Cells) -> None:
    """Find the columns of start and end, or the one of single days or periods."""
    for end in _WORDS_FOR:
        if table.is_sought(end):
            _claim_end(table, end)
    if table.is_sought("term") and not (_is_filled(table, "start") or _is_filled(table, "end")):
        _claim_whole_term(table)
    for end in _WORDS_FOR:
        if table.is_sought(f"{end}_time") and (end in table or "term" in table):
            _claim_only(table, f"{end}_time", list(filter(_holds_clocks, _named_as(table, end))))
    if table.is_sought("time_zone") and any(name in table for name in ("start", "end", "term")):
        titles = ("timezone", "tz", "zeitzone")
        _claim_only(table, "time_zone", [c for c in table.unclaimed() if key_of(c.name) in titles])
    _check_complete(table)


def release_columns_without_time(table: Cells) -> None:
    """Ignore a column called just "start" or "end" that holds places or distances instead."""
    for end in _WORDS_FOR:
        is_bare = key_of(table.title(end)) == end and end not in table.source.columns
        cells = distinct_cells(table.column(end)) if is_bare else []
        if cells and not any(map(_suggests_time, cells)):
            table.notice(f'the column "{end}" holds no dates, and is ignored.')
            table.ignore(end)


def columns_of_terms(table: Cells) -> list[Unclaimed]:
    """The columns that hold starts, ends or single days, in a table that has no terms."""
    named = [*_named_as(table, "start"), *_named_as(table, "end"), *_single_terms(table)]
    return [column for column in named if any(map(is_date, column.cells[:SAMPLE_ROWS]))]


def _is_filled(table: Cells, column: str) -> bool:
    return column in table and bool(distinct_cells(table.column(column)))


def _claim_end(table: Cells, end: str) -> None:
    """Claim the column of a start or an end. One that is blank serves if there is no other."""
    filled, blank = [], []
    for column in _named_as(table, end):
        # A title of one word, such as "To", may be that of a place.
        is_of_time = len(_words(column)) > 1 or any(map(_suggests_time, column.cells))
        if not column.cells:
            blank.append(column)
        elif is_of_time and not _holds_clocks(column):
            filled.append(column)
    _claim_only(table, end, filled or blank[:1])


def _claim_whole_term(table: Cells) -> None:
    """Claim the column of days or periods. If several fit, take that with the shortest terms."""
    fitting = _single_terms(table)
    if len(fitting) > 1:
        lengths = [_days_in(column.cells[0]) for column in fitting]
        if None in lengths:
            titles = listing([f'"{column.title}"' for column in fitting])
            raise InputError(
                f"{table.name}: the terms seem to be spread over {titles}. Give each in one cell, "
                f"such as Oct 2027. If one of them has it all, {table.advice(_TERM_UNKNOWN)}."
            )
        shortest = min(filter(None, lengths))
        fitting = [c for c, days in zip(fitting, lengths, strict=True) if days == shortest]
    following = {column.index - 1: column for column in table.untitled() if _may_be_a_term(column)}
    if len(fitting) == 1 and fitting[0].index in following:  # one title over both ends
        table.claim("start", fitting[0])
        table.claim("end", following[fitting[0].index])
    else:
        _claim_only(table, "term", fitting)


def _days_in(cell: object) -> int | None:
    """How long the term in a cell is; None if it cannot be read."""
    start, end = split_range(cell)
    reader = DateReader([start, end], DAY_FIRST)
    try:
        return max((reader.read(end).last - reader.read(start).first).days, 0) + 1
    except InputError:
        return 1 if is_date(start) else None


def _claim_only(table: Cells, name: str, fitting: Sequence[Unclaimed]) -> None:
    if len(fitting) > 1:
        titles = [column.title for column in fitting]
        raise InputError(f"{table.name}: {table.header.too_many(name, titles)}")
    if fitting:
        table.claim(name, fitting[0])


def _words(column: Unclaimed) -> list[str]:
    """The words of a title, without any time zone, and with compounds such as "enddate" split."""
    parts = [part for word in words_of(column.name) for part in _WITHIN_COMPOUNDS.split(word)]
    return [part for part in parts if part and not find_zone(part)]


def _named_as(table: Cells, end: str) -> list[Unclaimed]:
    """The columns whose title is a word for "start" or for "end", beside only neutral words."""
    found = []
    for column in table.unclaimed():
        telling = set(_words(column)) - _NEUTRAL
        if len(telling) > 1:  # "Effective" is a start, but "Effective to" an end
            telling.discard("effective")
        if telling and telling <= _WORDS_FOR[end]:
            found.append(column)
    return found


def _single_terms(table: Cells) -> list[Unclaimed]:
    """The columns such as "Gas day" or "Product", where they hold days or periods."""
    return [column for column in table.unclaimed() if _is_single_term(column, table.columns.role)]


def _is_single_term(column: Unclaimed, role: str) -> bool:
    words = set(_words(column))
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


def _names_of_periods(column: Unclaimed) -> set[str]:
    """The years, quarters, seasons and months that a column mentions."""
    words = {word for cell in column.cells[:SAMPLE_ROWS] for word in _runs_in(cell)}
    period = re.compile(r"20\d\d(\d\d)?|q[1-4]|winter|summer")
    return {word for word in words if period.fullmatch(word) or _is_month(word)}


def _runs_in(cell: object) -> list[str]:
    """The quarters, runs of letters and runs of digits in a cell, so "M-Oct27" has "oct"."""
    return re.findall(r"q[1-4]|[^\W\d_]+|\d+", as_text(cell).casefold())


def _is_month(word: str) -> bool:
    return len(word) > 2 and word.isalpha() and month_number(word) is not None


def _holds_clocks(column: Unclaimed) -> bool:
    return bool(column.cells) and all(map(read_clock, column.cells))


def _suggests_time(cell: object) -> bool:
    """Whether a cell is meant as a time, even if it cannot be read as one."""
    if isinstance(cell, Unreadable | date | time) or is_serial(cell) or is_date(cell):
        return True
    text = as_text(cell).casefold()
    return bool(_WORDS_OF_TIME.search(text)) or any(map(_is_month, words_of(text)))


def _check_complete(table: Cells) -> None:
    """Refuse a table in which a term may have been overlooked."""
    if "term" in table and "term" not in table.source.columns:
        _check_no_rival(table)
    if ("start" in table and "end" in table) or not table.is_sought("term"):
        return
    dated = list(filter(_may_be_a_term, [*table.unclaimed(), *table.untitled()]))
    if _is_filled(table, "start") and table.is_sought("end"):
        raise _half_a_term(table, "start", "end", dated)
    if _is_filled(table, "end") and table.is_sought("start") and dated:
        raise _half_a_term(table, "end", "start", dated)
    if "start" in table or "end" in table or not dated:
        return
    first, several = dated[0], len(dated) > 1
    titles = listing([f'"{column.title}"' for column in dated])
    setting = 'start = "...", end = "..."' if several else f'term = "{first.title}"'
    words = (
        f"there are dates in {titles}, but no column is known as a start or an end. If they are "
        f"the terms, {table.advice(setting)}."
    )
    if several or _has_differing_dates(first):
        raise InputError(f"{table.name}: {words} If they are not, write term = false there.")
    table.notice(f"{words} As it is, every row counts on all days.")


def _check_no_rival(table: Cells) -> None:
    """Refuse a column of whole terms if another column says that they are other days."""
    title, cells = table.title("term"), distinct_cells(table.column("term"))
    is_of_days = _days_in(cells[0]) == 1 and not set(words_of(title)) & {"month", "quarter", "year"}
    for column in table.unclaimed():
        lengths = {key_of(cell) for cell in column.cells[:SAMPLE_ROWS]} & _LENGTHS_OF_TERMS
        has_other_days = _has_differing_dates(column)
        if (lengths and is_of_days) or (has_other_days and not is_of_days):
            raise InputError(
                f'{table.name}: "{title}" seems to be the term, but "{column.title}" says '
                f'otherwise. Give the columns "start" and "end", or say which is the whole term: '
                f"{table.advice(_TERM_UNKNOWN)}."
            )


def _has_differing_dates(column: Unclaimed) -> bool:
    """Whether a column is called just "date", and is not the same in every row."""
    return key_of(column.name) in _DATE and len(column.cells) > 1


def _half_a_term(table: Cells, given: str, missing: str, dated: list[Unclaimed]) -> InputError:
    setting = f'{missing} = "{dated[0].title if dated else "..."}"'
    return InputError(
        f'{table.name}: "{table.title(given)}" is the {given} of each term, but no column is its '
        f"{missing}. Say which it is: {table.advice(setting)}. If the terms have no {missing}, "
        f'add a blank column "{missing}", or write {missing} = false there.'
    )


def _may_be_a_term(column: Unclaimed) -> bool:
    """Whether a column holds dates, and not those on which its rows were written or sent."""
    words = _words(column)
    names_an_end = any(word in _WORDS_FOR["start"] | _WORDS_FOR["end"] for word in words)
    is_paperwork = _OF_PAPERWORK.search(" ".join(words)) and not names_an_end
    if column.filtered or is_paperwork or _OF_THE_AUCTION.search(key_of(column.name)):
        return False
    sample = column.cells[:SAMPLE_ROWS]
    dates = [cell for cell in sample if is_date(split_range(cell)[0]) and not _is_timestamp(cell)]
    return 2 * len(dates) > len(sample)


def _is_timestamp(cell: object) -> bool:
    """Whether a date has a time of day that is neither a full hour nor its last minute."""
    text = f"{cell:%H:%M}" if isinstance(cell, datetime) else as_text(cell)
    clock = re.search(r"\d:(\d\d)", text)
    return bool(clock and clock[1] not in ("00", "59"))
