"""Which columns of a table hold its terms. One that is overlooked would sell the wrong days."""

from collections.abc import Sequence

from flowauction.base.errors import InputError, listing
from flowauction.formats.reading.cells import SAMPLE_ROWS, Cells, Unclaimed, distinct_cells
from flowauction.formats.reading.dates.days import is_date
from flowauction.formats.reading.titles import key_of, word_set, words_of
from flowauction.formats.term_clues import (
    columns_named_as,
    columns_of_whole_terms,
    days_in_term,
    has_differing_dates,
    holds_clocks,
    may_be_a_term,
    suggests_time,
    title_words,
)

USUAL_NAMES = {
    "start": "start_date valid_from period_from first_day",
    "end": "end_date valid_to period_to last_day",
}
"""Other titles of a start and an end, for `Columns.usual`."""
FOUND_BY_CONTENT = ("term", "start_time", "end_time", "time_zone")
"""The columns that `claim_terms` may find beside those, for `Columns.by_content`."""
_ZONE_TITLES = ("timezone", "tz", "zeitzone")

_ENDS = ("start", "end")
_LENGTHS_OF_TERMS = word_set("yearly annual year quarterly quarter monthly month seasonal weekly")
_TERM_UNKNOWN = 'term = "..."'


def claim_terms(table: Cells) -> None:
    """Find the columns of start and end, or the one of single days or periods."""
    for end in _ENDS:
        if table.is_sought(end):
            _claim_end(table, end)
    if table.is_sought("term") and not (_is_filled(table, "start") or _is_filled(table, "end")):
        _claim_whole_term(table)
    for end in _ENDS:
        if table.is_sought(f"{end}_time") and (end in table or "term" in table):
            clocks = [column for column in columns_named_as(table, end) if holds_clocks(column)]
            _claim_only(table, f"{end}_time", clocks)
    if table.is_sought("time_zone") and any(name in table for name in ("start", "end", "term")):
        zones = [column for column in table.unclaimed() if key_of(column.name) in _ZONE_TITLES]
        _claim_only(table, "time_zone", zones)
    _check_complete(table)


def release_columns_without_time(table: Cells) -> None:
    """Ignore a column called just "start" or "end" that holds places or distances instead."""
    for end in _ENDS:
        if key_of(table.title(end)) != end or end in table.source.columns:
            continue
        cells = distinct_cells(table.column(end))
        if cells and not any(map(suggests_time, cells)):
            table.notice(f'the column "{end}" holds no dates, and is ignored.')
            table.ignore(end)


def columns_of_terms(table: Cells) -> list[Unclaimed]:
    """The columns that hold starts, ends or single days, in a table that has no terms."""
    named = [
        *columns_named_as(table, "start"),
        *columns_named_as(table, "end"),
        *columns_of_whole_terms(table),
    ]
    return [column for column in named if any(map(is_date, column.cells[:SAMPLE_ROWS]))]


def _is_filled(table: Cells, column: str) -> bool:
    """Whether a table has a column, with at least one cell that is not blank."""
    return column in table and bool(distinct_cells(table.column(column)))


def _claim_end(table: Cells, end: str) -> None:
    """Claim the column of a start or an end. One that is blank serves if there is no other."""
    filled = []
    blank = []
    for column in columns_named_as(table, end):
        # A title of one word, such as "To", may be that of a place.
        is_of_time = len(title_words(column)) > 1 or any(map(suggests_time, column.cells))
        if not column.cells:
            blank.append(column)
        elif is_of_time and not holds_clocks(column):
            filled.append(column)
    _claim_only(table, end, filled or blank[:1])


def _claim_whole_term(table: Cells) -> None:
    """Claim the column of days or periods. If several fit, take that with the shortest terms."""
    fitting = columns_of_whole_terms(table)
    if len(fitting) > 1:
        fitting = _with_shortest_terms(table, fitting)
    untitled = {column.index: column for column in table.untitled() if may_be_a_term(column)}
    if len(fitting) == 1 and fitting[0].index + 1 in untitled:  # one title over both ends
        table.claim("start", fitting[0])
        table.claim("end", untitled[fitting[0].index + 1])
    else:
        _claim_only(table, "term", fitting)


def _with_shortest_terms(table: Cells, columns: Sequence[Unclaimed]) -> list[Unclaimed]:
    """The columns whose first term is the shortest. If one cannot be read, they are refused."""
    lengths = [days_in_term(column.cells[0]) for column in columns]
    if None in lengths:
        titles = listing([f'"{column.title}"' for column in columns])
        raise InputError(
            f"{table.name}: the terms seem to be spread over {titles}. Give each in one cell, "
            f"such as Oct 2027. If one of them has it all, {table.advice(_TERM_UNKNOWN)}."
        )
    shortest = min(filter(None, lengths))
    return [column for column, days in zip(columns, lengths, strict=True) if days == shortest]


def _claim_only(table: Cells, name: str, fitting: Sequence[Unclaimed]) -> None:
    """Claim the one column that fits a name, if there is one. Several are refused."""
    if len(fitting) > 1:
        titles = [column.title for column in fitting]
        raise InputError(f"{table.name}: {table.header.too_many(name, titles)}")
    if fitting:
        table.claim(name, fitting[0])


def _check_complete(table: Cells) -> None:
    """Refuse a table in which a term may have been overlooked."""
    if "term" in table and "term" not in table.source.columns:
        _check_no_rival(table)
    if ("start" in table and "end" in table) or not table.is_sought("term"):
        return
    dated = list(filter(may_be_a_term, [*table.unclaimed(), *table.untitled()]))
    if _is_filled(table, "start") and table.is_sought("end"):
        raise _half_a_term(table, "start", "end", dated)
    if _is_filled(table, "end") and table.is_sought("start") and dated:
        raise _half_a_term(table, "end", "start", dated)
    if dated and "start" not in table and "end" not in table:
        _doubt_unread_dates(table, dated)


def _doubt_unread_dates(table: Cells, dated: list[Unclaimed]) -> None:
    """Refuse a table without terms if its `dated` columns are likely to be them; else tell so."""
    first = dated[0]
    several = len(dated) > 1
    titles = listing([f'"{column.title}"' for column in dated])
    setting = 'start = "...", end = "..."' if several else f'term = "{first.title}"'
    doubt = (
        f"there are dates in {titles}, but no column is known as a start or an end. If they are "
        f"the terms, {table.advice(setting)}."
    )
    if several or has_differing_dates(first):
        raise InputError(f"{table.name}: {doubt} If they are not, write term = false there.")
    table.notice(f"{doubt} As it is, every row counts on all days.")


def _check_no_rival(table: Cells) -> None:
    """Refuse a column of whole terms if another column says that they are other days."""
    title = table.title("term")
    cells = distinct_cells(table.column("term"))
    names_longer_terms = set(words_of(title)) & {"month", "quarter", "year"}
    is_of_days = days_in_term(cells[0]) == 1 and not names_longer_terms
    for column in table.unclaimed():
        lengths = {key_of(cell) for cell in column.cells[:SAMPLE_ROWS]} & _LENGTHS_OF_TERMS
        has_other_days = has_differing_dates(column)
        if (lengths and is_of_days) or (has_other_days and not is_of_days):
            raise InputError(
                f'{table.name}: "{title}" seems to be the term, but "{column.title}" says '
                f'otherwise. Give the columns "start" and "end", or say which is the whole term: '
                f"{table.advice(_TERM_UNKNOWN)}."
            )


def _half_a_term(table: Cells, given: str, missing: str, dated: list[Unclaimed]) -> InputError:
    """The error for a table that has a column for only one end of its terms."""
    setting = f'{missing} = "{dated[0].title if dated else "..."}"'
    return InputError(
        f'{table.name}: "{table.title(given)}" is the {given} of each term, but no column is its '
        f"{missing}. Say which it is: {table.advice(setting)}. If the terms have no {missing}, "
        f'add a blank column "{missing}", or write {missing} = false there.'
    )
