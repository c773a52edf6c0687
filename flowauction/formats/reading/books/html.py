"""The tables of a web page, which many programs export under the name .xls."""

import re
from html.parser import HTMLParser

from flowauction.base.errors import InputError
from flowauction.formats.reading.books.book import MOST_COLUMNS, Book, Grid, Merge, book_of

Attributes = list[tuple[str, str | None]]


def html_book(name: str, text: str) -> Book:
    """The tables of a web page as sheets, whose titles are their numbers from 1."""
    page = _Page()
    page.feed(text)
    page.close()
    if not page.grids:
        raise InputError(f"{name} is a web page, not a table. Export the table again.")
    if page.open_tables:
        raise InputError(f"{name} is cut short: a <table> is never closed. Export it again.")
    return book_of({str(number): grid for number, grid in enumerate(page.grids, 1)}, set())


class _Table:
    """A table whose end has not been reached yet."""

    def __init__(self) -> None:
        self.grid = Grid()
        self.open_cell: int | None = None
        """The column of the cell that takes the text which comes next, if any does."""
        self.spanned_until: dict[int, int] = {}
        """For each column, the last row that a cell from above reaches into."""

    def start_row(self, attributes: dict[str, str | None]) -> None:
        style = attributes.get("style") or ""
        if "hidden" in attributes or re.search(r"display\s*:\s*none", style, re.IGNORECASE):
            self.grid.hidden_rows.add(len(self.grid.rows))
        self.grid.rows.append([])
        self.open_cell = None

    def start_cell(self, attributes: dict[str, str | None]) -> None:
        if not self.grid.rows:
            self.start_row({})
        row = len(self.grid.rows) - 1
        cells = self.grid.rows[row]
        while len(cells) in self.spanned_until and self.spanned_until[len(cells)] >= row:
            cells.append("")
        self.open_cell = len(cells)
        last_row = row + _span(attributes.get("rowspan")) - 1
        if last_row > row:
            self.grid.merges.append(Merge(len(cells), row, last_row))
        for _ in range(_span(attributes.get("colspan"))):
            self.spanned_until[len(cells)] = last_row
            cells.append("")

    def add_text(self, text: str) -> None:
        if self.open_cell is not None:
            self.grid.rows[-1][self.open_cell] += re.sub(r"[ \t\n]+", " ", text)


class _Page(HTMLParser):
    """Gathers the cells of each of a page's tables, also of those within another."""

    def __init__(self) -> None:
        super().__init__()
        self.grids: list[Grid] = []
        self.open_tables: list[_Table] = []
        self.in_script = False

    def handle_starttag(self, tag: str, attrs: Attributes) -> None:
        self.in_script = tag in ("script", "style")
        if tag == "table":
            self.open_tables.append(_Table())
            self.grids.append(self.open_tables[-1].grid)
        elif self.open_tables and tag == "tr":
            self.open_tables[-1].start_row(dict(attrs))
        elif self.open_tables and tag in ("td", "th"):
            self.open_tables[-1].start_cell(dict(attrs))
        elif tag in ("br", "p", "div", "li"):
            self.handle_data("\n")
        elif tag == "sup":  # so that a footnote's mark does not become a digit
            self.handle_data("^")

    def handle_endtag(self, tag: str) -> None:
        self.in_script = False
        if self.open_tables and tag == "table":
            self.open_tables.pop()
        elif self.open_tables and tag in ("td", "th", "tr"):
            self.open_tables[-1].open_cell = None

    def handle_data(self, data: str) -> None:
        if self.open_tables and not self.in_script:
            self.open_tables[-1].add_text(data)


def _span(attribute: str | None) -> int:
    """The number of rows or columns in a rowspan or colspan; 1 if it has no usable one."""
    digits = (attribute or "").strip()
    return min(max(int(digits), 1), MOST_COLUMNS) if digits.isdecimal() else 1
