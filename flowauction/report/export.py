"""Writing reports and figures to files."""

from __future__ import annotations

import hashlib
import io
import logging
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.text import Text

from flowauction.auction.comparison import Comparison
from flowauction.auction.outcome import Outcome
from flowauction.auction.statement import Statement
from flowauction.base.errors import at, check_choice, listing
from flowauction.formats.reading.files import PathLike, unwritable, write_all
from flowauction.formats.run_folder import STATEMENTS, Written
from flowauction.report import auction_figures, comparisons, style
from flowauction.report.blocks import Document, Picture
from flowauction.report.documents import auction_document
from flowauction.report.lettering import lettering_notices
from flowauction.report.shippers import shipper_documents
from flowauction.report.study_document import study_document

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_WINDOWS_DEVICES = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]", re.IGNORECASE)
_MARK_WITHIN = 4096
"""A figure's description stands within so many bytes of the start of its file."""
_LONGEST_SLUG = 50
"""In characters."""


def write_report(
    result: Outcome | Comparison | StudyResult, out: PathLike, format: str = "png"
) -> list[Path]:
    """Write one PDF if `out` ends in .pdf, or else a folder of "png" or "svg" figures.

    Names that cannot be drawn rightly, and figures of an earlier report that are removed, are
    logged as warnings.
    """
    written = write_document(document_of(result), Path(out), format)
    for notice in written.notices:
        logging.getLogger("flowauction").warning(notice)
    return written.paths


def document_of(result: Outcome | Comparison | StudyResult) -> Document:
    if isinstance(result, Comparison):
        return comparisons.comparison_document(result)
    return auction_document(result) if isinstance(result, Outcome) else study_document(result)


class Printer:
    """Turns figures and documents into the bytes of files, and keeps all the text that it drew."""

    def __init__(self) -> None:
        self.texts: dict[str, None] = {}

    @property
    def notices(self) -> list[str]:
        return lettering_notices(self.texts)

    @style.styled()
    def picture(self, ax: Axes, form: str, description: str | None = None) -> bytes:
        file, figure = io.BytesIO(), ax.get_figure(root=True)
        assert figure
        metadata = _UNDATED[form] | ({"Description": description} if description else {})
        figure.savefig(file, format=form, dpi=150, metadata=metadata)
        self.texts |= dict.fromkeys(text.get_text() for text in figure.findobj(Text))
        return file.getvalue()

    def pdf(self, document: Document) -> bytes:
        from flowauction.report.pdf import pdf_bytes

        self.texts |= dict.fromkeys(_texts_in((document.title, document.blocks)))
        return pdf_bytes(document, lambda block: self.picture(block.draw(), "pdf"))

    def statements(self, outcome: Outcome) -> dict[str, bytes]:
        """A PDF for each shipper, by its name within a run's folder.

        Names that differ only in case get different files on every system.
        """
        alike = Counter(name.casefold() for name in outcome.shippers.index)
        return {
            f"{STATEMENTS}/{slug(name, alike[name.casefold()] > 1)}.pdf": self.pdf(document)
            for name, document in shipper_documents(outcome)
        }


def _texts_in(item: object) -> Iterator[str]:
    if isinstance(item, str):
        yield item
    for part in item if isinstance(item, list | tuple) else ():
        yield from _texts_in(part)


def write_document(document: Document, out: Path, form: str) -> Written:
    check_choice("format", form, ("png", "svg"))
    printer = Printer()
    if out.suffix.lower() == ".pdf":
        return Written(write_all({out: printer.pdf(document)}, document.inputs), printer.notices)
    files = {}
    for block in document.blocks:
        if isinstance(block, Picture):
            path = out / f"{block.name}.{form}"
            files[path] = printer.picture(block.draw(), form, _mark_of(path))
    write_all(files, document.inputs)
    stale = [path for path in sorted(out.glob(f"*.{form}")) if path not in files and _is_ours(path)]
    for path in stale:
        with unwritable(path):
            path.unlink()
    names = listing([path.name for path in stale])
    removed = [f"Removed from {out}, as they were an earlier report's: {names}."] if stale else []
    return Written(list(files), [*printer.notices, *removed])


def _mark_of(path: Path) -> str:
    """What a figure of a report says of itself. A copy under another name no longer matches it."""
    return f"{path.name} of a report by flowauction"


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(_MARK_WITHIN)
    except OSError:
        return False
    # The mark follows its key in a PNG file, and its tag in an SVG file.
    return any(f"{before}{_mark_of(path)}".encode() in head for before in ("\0", ">"))


def write_comparison(comparison: Comparison, path: Path) -> Written:
    printer, form = Printer(), _format_of(path)
    if form == "pdf":
        data = printer.pdf(document_of(comparison))
    else:
        data = printer.picture(comparisons.both_figures(comparison), form)
    return Written(write_all({path: data}, comparison.scenario.inputs), printer.notices)


@style.styled()
def write_statement(statement: Statement, path: Path) -> Written:
    printer, form = Printer(), _format_of(path)
    above, below = style.new_figure(7.0).subplots(2)
    auction_figures.route_prices(statement.outcome, statement.bidder, above)
    auction_figures.share_curve(statement, below)
    data = printer.picture(below, form)
    return Written(write_all({path: data}, statement.outcome.scenario.inputs), printer.notices)


def _format_of(path: Path) -> str:
    form = path.suffix.lower().lstrip(".")
    with at(path.name):
        check_choice("format", form, _UNDATED)
    return form


def slug(name: str, marked: bool = False) -> str:
    """A name as a file name without its ending: never a path or a device, and never another's.

    A name that has to be changed for that, or that is `marked`, gets a suffix made from it.
    """
    safe = re.sub(r"[^\w-]+", "_", name)[:_LONGEST_SLUG]
    if safe == name and not marked and not _WINDOWS_DEVICES.fullmatch(name):
        return safe
    return f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
