"""The sheet of a workbook that holds a table."""

from flowauction.base import limits
from flowauction.base.errors import InputError, at, listing, suggest
from flowauction.formats.reading.books.book import Book, Grid
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.headers import POINTS_PER_COLUMN, Header
from flowauction.formats.reading.sheets import HEADER_WITHIN, Row, Sheet, find_header
from flowauction.formats.reading.titles import key_of


def chosen_sheet(name: str, book: Book, header: Header, title: str | None, inputs: Inputs) -> Sheet:
    """The sheet with a `title`, or else that named for its role, or the one with its columns."""
    title = _choose(name, book, header, title, inputs)
    grid = book.grid(title, limits.ROWS + 1)
    with at(name):
        limits.check_size(len(grid.rows), limits.ROWS, "rows")
    rows = _numbered(grid)
    return Sheet(
        name=f"{name}, sheet {title}",
        rows=rows,
        hidden_lines=frozenset(index + 1 for index in grid.hidden_rows),
        hidden_columns=frozenset(grid.hidden_columns),
        merged=_fill_merges(grid, find_header(rows, header).position),
    )


def _numbered(grid: Grid) -> list[Row]:
    return [Row(line, cells) for line, cells in enumerate(grid.rows, 1)]


def _fill_merges(grid: Grid, header_position: int) -> dict[int, int]:
    """Copy each merged cell below the header into all its rows. Returns `Sheet.merged`."""
    merged = {}
    for column, first_row, last_row in grid.merges:
        if not header_position < first_row < len(grid.rows) or column >= len(grid.rows[first_row]):
            continue
        for index in range(first_row + 1, min(last_row + 1, len(grid.rows))):
            cells = grid.rows[index]
            cells += [""] * (column + 1 - len(cells))
            cells[column] = grid.rows[first_row][column]
            merged[index + 1] = first_row + 1
    return merged


def _choose(name: str, book: Book, header: Header, chosen: str | None, inputs: Inputs) -> str:
    """The title of the sheet to read. `chosen` is that which a setting gives, if any."""
    role = header.columns.role
    titles = list(book.visible)
    if not titles:
        raise InputError(f"{name} has no sheet. Give a workbook with the {role}.")
    named = [title for title in titles if key_of(title) == key_of(chosen or role)]
    if chosen in named:
        return chosen
    if chosen and not named:
        raise InputError(f'{name} has no sheet "{chosen}". {suggest(chosen, titles)}')
    fitting = [title for title in named if chosen or book.visible[title]]
    fitting = fitting or _best_fitting(name, book, header, inputs)
    if len(fitting) > 1:
        raise InputError(
            f"{name}: the {role} could be on any of the sheets {', '.join(fitting)}. "
            f'Name one, as in {role} = {{ file = "{name}", sheet = "{fitting[0]}" }}.'
        )
    return fitting[0]


def _best_fitting(name: str, book: Book, header: Header, inputs: Inputs) -> list[str]:
    """The sheets with the most of the columns; of those, the visible ones with the best names."""
    scores = {
        title: find_header(_numbered(book.grid(title, HEADER_WITHIN)), header).score
        for title in book.visible
    }
    most_columns = max(scores.values()) // POINTS_PER_COLUMN
    fullest = [title for title in scores if scores[title] // POINTS_PER_COLUMN == most_columns]

    def merit(title: str) -> tuple[bool, bool, int]:
        return book.visible[title], key_of(title) == key_of(header.columns.role), scores[title]

    best = [title for title in fullest if merit(title) == max(map(merit, fullest))]
    hidden = [title for title in fullest if not book.visible[title]]
    if hidden and len(best) == 1:
        inputs.notice(f"{name}: {best[0]} is read. Hidden sheets that fit: {listing(hidden)}.")
    return best
