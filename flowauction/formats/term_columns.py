"""Which columns of a table hold its terms. One that is overlooked would sell the wrong days."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time

from flowauction.base.errors import InputError, listing
from flowauction.formats.reading.cells import SAMPLE_ROWS, Cells, Spare, distinct_cells
from flowauction.formats.reading.dates.clocks import read_clock
from flowauction.formats.reading.dates.days import is_date, is_serial
from flowauction.formats.reading.dates.months import month_number
from flowauction.formats.reading.dates.zones import find_zone
from flowauction.formats.reading.titles import key_of, words_of
from flowauction.formats.reading.values import Unreadable, as_text
from flowauction.formats.term_cells import split_range

USUAL_NAMES = {
    "start": "start_date valid_from period_from first_day",
    "end": "end_date valid_to period_to last_day",
}
FOUND_BY_CONTENT = ("term", "start_time", "end_time", "time_zone")

_ENDS = {
    "start": "start starts starting begin begins beginning beg from since first effective eff "
    "commencement commence von ab beginn anfang début debut du desde inicio inizio dal od van",
    "end": "end ends ending until till til to thru through last expiry expiration expires exp "
    "stop finish termination bis ende fin au hasta fine al do tot",
}
_NEUTRAL = (
    "date datetime time timestamp day gas gasday period term valid validity contract delivery "
    "flow capacity product runtime booking service outage event transport of the local inclusive "
    "exclusive incl excl dt month hour planned gültig gueltig laufzeit datum tag gastag zeit "
    "zeitraum liefer vertrags buchungs de fecha data"
)
_ONE_TERM = (
    "day gasday month quarter season year period term product tenor runtime validity tag gastag "
    "liefertag monat quartal zeitraum lieferzeitraum laufzeit produkt jour journée giorno"
)
_DATE_OF_FLOW = "gas flow delivery transport"
_CLERICAL = re.compile(
    r"submit|submiss|creat|modif|updat|receiv|sign|publi|auction|stamp|enter|record|issu|import"
    r"|export|trade|deal|bid|order|request|booked|approv|confirm|eingang|erstellt|auktion"
)
_WORDS_OF_TIME = re.compile(
    r"(?:19|20)\d\d|\d[-/:]\d|\d\.\d+\.\d|\b[dwmqy] ?[+-]?\d|\b(?:kw|cw|gy|cal)\b|winter|summer"
    r"|sommer|today|tomorrow|asap|immediate|\bnow\b|\bnext\b|week|month|quarter|year|day\b|sofort"
)


def claim_terms(table: Cells) -> None:
    """Find the columns of start and end, or the one of single days or periods."""
    for end in _ENDS:
        if table.is_open(end):
            _claim_end(table, end)
        if table.is_open(f"{end}_time") and end in table:
            clocks = [spare for spare in _named_as(table, end) if _holds_clocks(spare)]
            _claim_only(table, f"{end}_time", clocks)
    if table.is_open("term") and "start" not in table and "end" not in table:
        _claim_only(table, "term", _single_terms(table))
    if table.is_open("time_zone") and any(column in table for column in ("start", "end", "term")):
        zones = [
            s for s in table.spare_columns() if key_of(s.name) in ("timezone", "tz", "zeitzone")
        ]
        _claim_only(table, "time_zone", zones)
    _check_complete(table)


def release_columns_without_time(table: Cells) -> None:
    """A column called just "start" or "end" may hold places or distances instead."""
    for end in _ENDS:
        cells = distinct_cells(table.column(end))
        is_bare = key_of(table.title(end)) == end and end not in table.source.columns
        if is_bare and cells and not any(map(_suggests_time, cells)):
            table.notice(f'the column "{end}" holds no dates, and is ignored.')
            table.ignore(end)


def columns_of_terms(table: Cells) -> list[Spare]:
    """The spare columns that hold starts, ends or single days, in a table that has no terms."""
    named = [*_named_as(table, "start"), *_named_as(table, "end"), *_single_terms(table)]
    return [spare for spare in named if any(map(is_date, spare.cells[:SAMPLE_ROWS]))]


def _claim_end(table: Cells, end: str) -> None:
    """A title of one word, such as "To", counts only if its cells have to do with time."""
    fitting = [
        spare
        for spare in _named_as(table, end)
        if not _holds_clocks(spare)
        if _words(spare)[1:] or not spare.cells or any(map(_suggests_time, spare.cells))
    ]
    _claim_only(table, end, [spare for spare in fitting if spare.cells] or fitting[:1])


def _claim_only(table: Cells, column: str, fitting: Sequence[Spare]) -> None:
    if len(fitting) > 1:
        titles = [spare.title for spare in fitting]
        raise InputError(f"{table.name}: {table.header.too_many(column, titles)}")
    if fitting:
        table.claim(column, fitting[0])


def _words(spare: Spare) -> list[str]:
    """The words of a title, without any time zone, and with compounds such as "enddate" split."""
    split = re.compile(
        r"(?<=^start)|(?<=^end)(?=da|t)|(?<=\w)(?=(?:beginn|ende|start|from|until)$)"
    )
    words = [part for word in words_of(spare.name) for part in split.split(word) if part]
    return [word for word in words if not find_zone(word)]


def _named_as(table: Cells, end: str) -> list[Spare]:
    """The spare columns whose title says "start" or "end", and nothing that says of what else."""
    found = []
    for spare in table.spare_columns():
        telling = [word for word in _words(spare) if word not in _NEUTRAL.split()]
        if telling[1:] and telling[0] == "effective":  # as in "Effective to"
            telling = telling[1:]
        if telling and all(word in _ENDS[end].split() for word in telling):
            found.append(spare)
    return found


def _single_terms(table: Cells) -> list[Spare]:
    """The spare columns such as "Gas day" or "Product", where they hold days or periods."""
    found = []
    for spare in table.spare_columns():
        words = set(_words(spare))
        if not words <= {*_NEUTRAL.split(), *_ONE_TERM.split()} or words & {"timestamp", "booking"}:
            continue
        is_day_of_flow = bool(words & set(_DATE_OF_FLOW.split()) and words & {"day", "date"})
        is_day_of_flow |= bool(words & {"gasday", "gastag", "liefertag"})
        is_day_of_outage = table.columns.role == "outages" and bool(words & {"date", "datum"})
        if is_day_of_flow or is_day_of_outage:
            found += [spare] if spare.cells else []
        elif words & set(_ONE_TERM.split()) and _holds_terms(spare):
            found.append(spare)
    return found


def _holds_terms(spare: Spare) -> bool:
    """Whether a column has dates, or names such as "October" that differ from row to row."""
    if any(is_date(split_range(cell)[0]) for cell in spare.cells):
        return True
    words = (word for cell in spare.cells for word in words_of(as_text(cell)))
    names_of_time = {
        w for w in words if re.fullmatch(r"20\d\d|q[1-4]|winter|summer", w) or _is_month(w)
    }
    return len(names_of_time) > 1


def _is_month(word: str) -> bool:
    return len(word) > 2 and word.isalpha() and month_number(word) is not None


def _holds_clocks(spare: Spare) -> bool:
    return bool(spare.cells) and all(map(read_clock, spare.cells))


def _suggests_time(cell: object) -> bool:
    """Whether a cell is meant as a time, even if it cannot be read as one."""
    if isinstance(cell, Unreadable | date | time) or is_serial(cell) or is_date(cell):
        return True
    text = as_text(cell).casefold()
    return bool(_WORDS_OF_TIME.search(text)) or any(map(_is_month, words_of(text)))


def _check_complete(table: Cells) -> None:
    """Refuse a table in which a term may have been overlooked."""
    has = {column for column in ("start", "end", "term") if column in table}
    if has >= {"start", "end"} or "term" in has or table.source.columns.get("term", "") is None:
        return
    dated = [spare for spare in table.spare_columns() if _may_be_a_term(spare)]
    titles = listing([f'"{spare.title}"' for spare in dated])
    for given, other in (("start", "end"), ("end", "start")):
        is_given = bool(distinct_cells(table.column(given)))
        if is_given and table.is_open(other) and (given == "start" or dated):
            setting = f'{other} = "{dated[0].title if dated else "..."}"'
            raise InputError(
                f'{table.name}: "{table.title(given)}" is the {given} of each term, but no column '
                f"is its {other}. Say which it is: {table.advice(setting)}. If the terms have no "
                f'{other}, add a blank column "{other}", or write {other} = false there.'
            )
    if has or not dated:
        return
    is_bare_date = key_of(dated[0].name) in ("date", "datum") and len(dated[0].cells) > 1
    setting = 'start = "...", end = "..."' if dated[1:] else f'term = "{dated[0].title}"'
    words = (
        f"there are dates in {titles}, but no column is known as a start or an end. If they are "
        f"the terms, {table.advice(setting)}."
    )
    if dated[1:] or is_bare_date:
        raise InputError(f"{table.name}: {words} If they are not, write term = false there.")
    table.notice(f"{words} As it is, every row counts on all days.")


def _may_be_a_term(spare: Spare) -> bool:
    """Whether a column holds dates, and not those on which its rows were written or sent."""
    if spare.filtered or not spare.cells or _CLERICAL.search(key_of(spare.name)):
        return False
    sample = spare.cells[:SAMPLE_ROWS]
    dates = [cell for cell in sample if is_date(split_range(cell)[0]) and not _is_timestamp(cell)]
    return 2 * len(dates) > len(sample)


def _is_timestamp(cell: object) -> bool:
    """Whether a date has a time of day that is neither a full hour nor its last minute."""
    text = f"{cell:%H:%M}" if isinstance(cell, datetime) else as_text(cell)
    clock = re.search(r"\d:(\d\d)", text)
    return bool(clock and clock[1] not in ("00", "59"))
