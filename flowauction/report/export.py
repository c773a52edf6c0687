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
from flowauction.report import comparisons, request_figures, style
from flowauction.report.arguments import check_report_path, check_reportable
from flowauction.report.blocks import Document, Picture
from flowauction.report.documents import auction_document
from flowauction.report.lettering import lettering_notices
from flowauction.report.shippers import shipper_documents
from flowauction.report.study_document import study_document

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
"""For each format, the metadata that leaves out the time, so that a figure's bytes repeat."""
_WINDOWS_DEVICES = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]", re.IGNORECASE)
"""The names that Windows takes for devices, whatever their ending."""
_MARK_WITHIN = 4096
"""A figure's description stands within so many bytes of the start of its file."""
_LONGEST_SLUG = 50
"""A file's name keeps so many characters of a name, to stay within limits on paths."""


def write_report(
    result: Outcome | Comparison | StudyResult, out: PathLike, format: str = "png"
) -> list[Path]:
    """Write the full report of a result, as one PDF or as a folder of figures.

    It returns the paths written. The PDF also has the text and the tables. The report of an
    auction runs the cross-check and shows its verdict. In a folder, an earlier report's figures
    of the same format are replaced or removed. Those that are removed, and names that the font
    cannot draw, are logged as warnings.

    - `result`: a cleared auction (`Outcome`), a comparison from `compare`, or a finished study
      (`StudyResult`).
    - `out`: the path of the PDF if it ends in `.pdf`, or else of the folder. Missing folders are
      made.
    - `format`: `"png"` or `"svg"`, for the figures in a folder.
    """
    check_reportable(result)
    check_report_path(out)
    written = write_document(document_of(result), Path(out), format)
    for notice in written.notices:
        logging.getLogger("flowauction").warning(notice)
    return written.paths


def document_of(result: Outcome | Comparison | StudyResult) -> Document:
    """The content of the report that fits this kind of result."""
    if isinstance(result, Outcome):
        return auction_document(result)
    if isinstance(result, Comparison):
        return comparisons.comparison_document(result)
    return study_document(result)


class Printer:
    """Turns figures and documents into the bytes of files, and keeps all the text that it drew."""

    def __init__(self) -> None:
        self.texts: dict[str, None] = {}
        """Each text drawn so far, once and in order."""

    @property
    def notices(self) -> list[str]:
        """Notices of the names, among all drawn so far, that came out wrongly."""
        return lettering_notices(self.texts)

    @style.styled()
    def picture(self, ax: Axes, form: str, description: str | None = None) -> bytes:
        """The whole figure that `ax` is part of, as a "png", "svg" or "pdf" file.

        A `description` goes into the file's metadata.
        """
        figure = ax.get_figure(root=True)
        assert figure
        metadata = _UNDATED[form] | ({"Description": description} if description else {})
        file = io.BytesIO()
        figure.savefig(file, format=form, dpi=150, metadata=metadata)
        self.texts |= dict.fromkeys(text.get_text() for text in figure.findobj(Text))
        return file.getvalue()

    def pdf(self, document: Document) -> bytes:
        """A document as a PDF file."""
        # Imported here, so that figures alone do not wait for ReportLab.
        from flowauction.report.pdf import pdf_bytes

        self.texts |= dict.fromkeys(_texts_in((document.title, document.blocks)))
        return pdf_bytes(document, lambda block: self.picture(block.draw(), "pdf"))

    def statements(self, outcome: Outcome) -> dict[str, bytes]:
        """A PDF for each shipper, by its name within a run's folder.

        Names that differ only in case get different files on every system.
        """
        spellings = Counter(name.casefold() for name in outcome.shippers.index)
        files = {}
        for name, document in shipper_documents(outcome):
            stem = slug(name, marked=spellings[name.casefold()] > 1)
            files[f"{STATEMENTS}/{stem}.pdf"] = self.pdf(document)
        return files


def _texts_in(item: object) -> Iterator[str]:
    """Every string within lists and tuples of any depth, such as a document's blocks."""
    if isinstance(item, str):
        yield item
    elif isinstance(item, list | tuple):
        for part in item:
            yield from _texts_in(part)


def write_document(document: Document, out: Path, form: str) -> Written:
    """Write a document as a PDF if `out` ends in .pdf, or else its figures into that folder.

    `form` is the figures' format, "png" or "svg".
    """
    check_choice("format", form, ("png", "svg"))
    printer = Printer()
    if out.suffix.lower() == ".pdf":
        paths = write_all({out: printer.pdf(document)}, document.inputs)
        return Written(paths, printer.notices)
    files = {}
    for block in document.blocks:
        if isinstance(block, Picture):
            path = out / f"{block.name}.{form}"
            files[path] = printer.picture(block.draw(), form, _mark_of(path))
    paths = write_all(files, document.inputs)
    notices = printer.notices
    removed = _remove_earlier_figures(out, form, keep=paths)
    if removed:
        notices.append(f"Removed from {out}, as they were an earlier report's: {listing(removed)}.")
    return Written(paths, notices)


def _remove_earlier_figures(folder: Path, form: str, keep: list[Path]) -> list[str]:
    """Remove the figures that an earlier report left in a folder, and return their names."""
    stale = [
        path for path in sorted(folder.glob(f"*.{form}")) if path not in keep and _has_mark(path)
    ]
    for path in stale:
        with unwritable(path):
            path.unlink()
    return [path.name for path in stale]


def _mark_of(path: Path) -> str:
    """The description in the metadata of a report's figure. A renamed copy no longer matches."""
    return f"{path.name} of a report by flowauction"


def _has_mark(path: Path) -> bool:
    """Whether a file is a figure that a report wrote under this very name."""
    try:
        with path.open("rb") as file:
            head = file.read(_MARK_WITHIN)
    except OSError:
        return False
    # The mark follows its key in a PNG file, and its tag in an SVG file.
    return any(f"{before}{_mark_of(path)}".encode() in head for before in ("\0", ">"))


def write_comparison(comparison: Comparison, path: Path) -> Written:
    """Write a comparison's report as a .pdf file, or its main figures as one .png or .svg file."""
    form = _format_of(path)
    printer = Printer()
    if form == "pdf":
        data = printer.pdf(document_of(comparison))
    else:
        data = printer.picture(comparisons.in_one_figure(comparison), form)
    return Written(write_all({path: data}, comparison.scenario.inputs), printer.notices)


@style.styled()
def write_statement(statement: Statement, path: Path) -> Written:
    """Write a request's route prices and share curve as one .png, .svg or .pdf file."""
    form = _format_of(path)
    above, below = style.new_figure(7.0).subplots(2)
    request_figures.route_prices(statement.outcome, statement.bidder, above)
    request_figures.share_curve(statement, below)
    printer = Printer()
    data = printer.picture(below, form)
    return Written(write_all({path: data}, statement.outcome.scenario.inputs), printer.notices)


def _format_of(path: Path) -> str:
    """The format that a path's ending asks for. An unknown one is refused."""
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
