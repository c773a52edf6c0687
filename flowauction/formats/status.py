"""Columns that say whether a row is in force: a pipe in service, or a bid that still stands."""

from collections.abc import Collection

from flowauction.base.errors import listing
from flowauction.formats.reading.cells import Cells, Spare, distinct_cells
from flowauction.formats.reading.titles import key_of
from flowauction.formats.reading.values import as_text, is_blank

IN_FORCE, CALLED_OFF = "in_force", "called_off"
"""A column is claimed as the first if it says yes for a row that counts, and else as the second."""

_YES = "true t yes y 1 10 x on ja j wahr oui vrai si sí"
_NO = "false f no n 0 00 off nein falsch non faux"
_STANDING = (
    "active inservice inoperation operating operational existing available open online running "
    "commissioned built valid confirmed accepted approved submitted booked firm pending new "
    "aktiv inbetrieb gültig"
)
_CALLED_OFF = (
    "inactive cancelled canceled withdrawn deleted void invalid dismissed superseded revoked "
    "inaktiv storniert zurückgezogen ungültig annulé"
)
_NOT_BUILT = (
    "outofservice notinservice outofoperation offline closed shut unavailable disabled idle "
    "mothballed decommissioned retired abandoned shelved planned proposed construction "
    "underconstruction stillgelegt geplant imbau ausserbetrieb"
)
_STATUS = "status state zustand statut"

# For each table, the titles that say yes to a row that counts, and those that say no to it.
_OF_PIPES = (
    "inservice inoperation active enabled operational operating available online inbetrieb aktiv",
    "outofservice inactive disabled closed decommissioned retired offline ausserbetrieb",
)
_OF_OTHERS = (
    "active enabled valid aktiv gültig",
    "inactive cancelled canceled withdrawn deleted void storniert",
)


def claim_service_column(table: Cells) -> None:
    """Find the column that says which pipes are in service."""
    _claim(table, *_OF_PIPES)


def out_of_service(table: Cells) -> set[int]:
    """The rows of a network whose pipes carry nothing, of which a notice tells."""
    rows = _rows_not_in_force(table, f"{_CALLED_OFF} {_NOT_BUILT}".split())
    _tell(table, rows, "are out of service, and carry nothing")
    return rows


def drop_called_off(table: Cells) -> None:
    """Leave out the requests, bookings or outages that a column says were called off."""
    _claim(table, *_OF_OTHERS)
    rows = _rows_not_in_force(table, _CALLED_OFF.split())
    _tell(table, rows, "are not in force, and are left out")
    table.drop_rows(rows)


def yes_or_no(cell: object) -> bool | None:
    """What a cell such as "true", "N" or 1 says; None if it is neither."""
    word = key_of(as_text(cell))
    return True if word in _YES.split() else False if word in _NO.split() else None


def _claim(table: Cells, affirming: str, denying: str) -> None:
    """Where `where` picks rows by such a column, the user has decided what it means."""
    for spare in table.spare_columns():
        key = key_of(spare.name).removeprefix("is")
        is_status = key.endswith(tuple(_STATUS.split())) and _has_known_status(spare)
        if spare.filtered or not spare.cells or _holds_quantities(spare):
            continue
        if (key in affirming.split() or is_status) and table.is_open(IN_FORCE):
            table.claim(IN_FORCE, spare)
        elif key in denying.split() and table.is_open(CALLED_OFF):
            table.claim(CALLED_OFF, spare)


def _has_known_status(spare: Spare) -> bool:
    """Whether a "status" is one of service, and not a state of the union or a code."""
    known = f"{_STANDING} {_CALLED_OFF} {_NOT_BUILT} true false".split()
    return any(key_of(cell) in known for cell in spare.cells)


def _holds_quantities(spare: Spare) -> bool:
    """As a column "available" may, or "retired" with its years."""
    return any(as_text(cell)[:1].isdigit() and yes_or_no(cell) is None for cell in spare.cells)


def _rows_not_in_force(table: Cells, words_for_no: Collection[str]) -> set[int]:
    rows: set[int] = set()
    for column in (IN_FORCE, CALLED_OFF):
        cells, doubtful = table.column(column), []
        for cell in distinct_cells(cells):
            answer = yes_or_no(cell)
            says_no = key_of(cell) in words_for_no or answer is (column == CALLED_OFF)
            if says_no:
                rows.update(row for row, other in enumerate(cells) if other == cell)
            elif answer is None and key_of(cell) not in _STANDING.split():
                doubtful.append(f'"{as_text(cell)[:40]}"')
        if column == IN_FORCE and column in table and any(map(is_blank, cells)):
            doubtful.append("a blank")
        if doubtful:
            title = table.title(column)
            table.notice(
                f'rows with {listing(doubtful)} in "{title}" count like the others. If they '
                f'should not, pick rows with where = {{ "{title}" = "..." }}.'
            )
    return rows


def _tell(table: Cells, rows: Collection[int], words: str) -> None:
    if rows:
        titles = [f'"{table.title(c)}"' for c in (IN_FORCE, CALLED_OFF) if c in table]
        lines = listing([str(table.rows[row].line) for row in sorted(rows)], 20)
        table.notice(f"by {' and '.join(titles)}, these rows {words}: {lines}.")
