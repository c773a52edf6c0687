"""Columns that say whether a row is in force: a pipe in service, or a bid that still stands."""

import re
from typing import NamedTuple

from flowauction.base.errors import listing
from flowauction.formats.reading.cells import Cells, Unclaimed, distinct_cells
from flowauction.formats.reading.dates.days import is_date
from flowauction.formats.reading.titles import key_of, word_set
from flowauction.formats.reading.values import as_text, is_blank

STATUS = "status"
"""The name of the first such column. Any others are numbered."""
_QUOTED_STATUS_LENGTH = 40
"""How many characters of each unknown status a notice lists."""

_YES = word_set("true t yes y 1 1.0 1,0 x on ja j wahr oui vrai si sí")
_NO = word_set("false f no n 0 0.0 0,0 off nein falsch non faux")
_STATUS_OF_THE_ROW = re.compile(
    "(request|bid|booking|contract|order|event|outage|message|umm|service|operational|operating"
    "|pipe|pipeline|project|asset|betriebs)?(status|state|zustand|statut)"
)
"""The title of a row's status, as against that of a shipper or of its credit."""
_STANDING = word_set(
    "active inservice inoperation operating operational existing available open online running "
    "commissioned built valid confirmed accepted approved submitted booked firm pending new "
    "aktiv inbetrieb gültig"
)
_CALLED_OFF = word_set(
    "inactive cancelled canceled withdrawn deleted void invalid dismissed superseded revoked "
    "retracted inaktiv storniert zurückgezogen ungültig annulé"
)
_NOT_RUNNING = word_set(
    "outofservice notinservice outofoperation offline closed shut unavailable disabled idle "
    "mothballed decommissioned retired abandoned shelved planned proposed construction "
    "underconstruction stillgelegt geplant imbau ausserbetrieb"
)


class Vocabulary(NamedTuple):
    """How one kind of table says that a row does not count. All words are as `key_of` has them."""

    no_under: frozenset[str]
    """The titles under which a "no" takes a row out of force, such as "active"."""
    yes_under: frozenset[str]
    """The titles under which a "yes" does, such as "cancelled"."""
    statuses: frozenset[str]
    """The words that do so in any column of statuses."""


_OF_PIPES = Vocabulary(
    no_under=word_set(
        "status inservice inoperation active enabled operational operating available online "
        "inbetrieb aktiv"
    ),
    yes_under=word_set(
        "outofservice inactive disabled closed decommissioned retired offline ausserbetrieb"
    ),
    statuses=_CALLED_OFF | _NOT_RUNNING,
)
_OF_OTHER_ROWS = Vocabulary(
    no_under=word_set("active enabled valid aktiv gültig"),
    yes_under=word_set("inactive cancelled canceled withdrawn deleted void storniert"),
    statuses=_CALLED_OFF,
)


def claim_service_columns(table: Cells) -> None:
    """Find the columns that say which pipes are in service."""
    _claim(table, _OF_PIPES)


def out_of_service(table: Cells) -> set[int]:
    """The rows of a network whose pipes carry nothing. A notice names them."""
    return _rows_not_in_force(table, _OF_PIPES, "are out of service, and carry nothing")


def drop_called_off(table: Cells) -> None:
    """Leave out the requests, bookings or outages that a column says were called off."""
    _claim(table, _OF_OTHER_ROWS)
    table.drop_rows(_rows_not_in_force(table, _OF_OTHER_ROWS, "are not in force, and are left out"))


def yes_or_no(cell: object) -> bool | None:
    """What a cell such as "true", "N" or 1 says; None if it is neither."""
    word = as_text(cell).casefold()
    if word in _YES:
        return True
    return False if word in _NO else None


def _title_key(title: str) -> str:
    """A title's key without any remark or leading "is": "Is active (Y/N)" gives "active"."""
    return key_of(title.partition("(")[0]).removeprefix("is")


def _claim(table: Cells, vocabulary: Vocabulary) -> None:
    """Claim each column that says whether a row is in force."""
    if not table.is_sought(STATUS):
        return
    status_columns = [column for column in table.unclaimed() if _tells_status(column, vocabulary)]
    for number, column in enumerate(status_columns, 1):
        table.claim(STATUS if number == 1 else f"{STATUS} {number}", column)


def _tells_status(column: Unclaimed, vocabulary: Vocabulary) -> bool:
    """Whether a column says, by its title and its cells, which rows are in force."""
    if column.filtered:  # the user has said what it means
        return False
    key = _title_key(column.title)
    if key in vocabulary.no_under | vocabulary.yes_under:
        # "Available" may be a quantity, "Valid" a term, and "Retired" a year.
        figures = [
            cell for cell in column.cells if as_text(cell)[:1].isdigit() and yes_or_no(cell) is None
        ]
        if not figures:
            return bool(column.cells)
        may_hold_days_of_calling_off = vocabulary is _OF_OTHER_ROWS and key in vocabulary.yes_under
        return may_hold_days_of_calling_off and all(map(is_date, figures))
    if not _STATUS_OF_THE_ROW.fullmatch(key) or not column.cells:
        return False
    statuses = _STANDING | _CALLED_OFF | _NOT_RUNNING
    may_be_a_region = key == "state" and statuses.isdisjoint(map(key_of, column.cells))
    return not may_be_a_region


def _rows_not_in_force(table: Cells, vocabulary: Vocabulary, consequence: str) -> set[int]:
    """The rows that any column takes out of force. A notice names them and the `consequence`."""
    columns = [column for column in table.places if column.startswith(STATUS)]
    rows = {row for column in columns for row in _rows_dropped_by(table, column, vocabulary)}
    if rows:
        titles = " and ".join(f'"{table.title(column)}"' for column in columns)
        lines = listing([str(table.rows[row].line) for row in sorted(rows)], most=20)
        table.notice(f"by {titles}, these rows {consequence}: {lines}.")
    return rows


def _rows_dropped_by(table: Cells, column: str, vocabulary: Vocabulary) -> list[int]:
    """The rows that one column takes out of force. A notice names the cells that leave a doubt."""
    cells = table.column(column)
    title = table.title(column)
    answer_that_drops = _title_key(title) in vocabulary.yes_under
    dropping = []
    doubtful = []
    for cell in distinct_cells(cells):
        answer = True if answer_that_drops and is_date(cell) else yes_or_no(cell)
        if answer is answer_that_drops or key_of(cell) in vocabulary.statuses:
            dropping.append(cell)
        elif answer is None and key_of(cell) not in _STANDING:
            doubtful.append(f'"{as_text(cell)[:_QUOTED_STATUS_LENGTH]}"')
    if not answer_that_drops and any(map(is_blank, cells)):
        doubtful.append("a blank")
    if doubtful:
        table.notice(
            f'rows with {listing(doubtful)} in "{title}" count like the others. If they should '
            f'not, pick rows with where = {{ "{title}" = "..." }}.'
        )
    return [row for row, cell in enumerate(cells) if cell in dropping]
