"""Writing reports and figures to files."""

from __future__ import annotations

import hashlib
import io
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib import font_manager
from matplotlib.axes import Axes

from flowauction.auction.comparison import Comparison
from flowauction.auction.outcome import Outcome
from flowauction.auction.statement import Statement
from flowauction.base.errors import at, check_choice
from flowauction.formats.reading.files import PathLike, write_all
from flowauction.report import auction_figures, comparisons, style
from flowauction.report.blocks import Document, Picture
from flowauction.report.documents import auction_document
from flowauction.report.shippers import shipper_documents
from flowauction.report.study_document import study_document

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def write_report(
    result: Outcome | Comparison | StudyResult, out: PathLike, format: str = "png"
) -> list[Path]:
    """Write one PDF if `out` ends in .pdf, or else a folder of "png" or "svg" figures."""
    return write_document(document_of(result), Path(out), format)


def document_of(result: Outcome | Comparison | StudyResult) -> Document:
    if isinstance(result, Comparison):
        document = comparisons.comparison_document(result)
    else:
        document = (
            auction_document(result) if isinstance(result, Outcome) else study_document(result)
        )
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    letters = {letter for text in _texts((document.title, document.blocks)) for letter in text}
    if missing := sorted(c for c in letters if c.isprintable() and not font.get_char_index(ord(c))):
        document.notices.append(
            f"The report's font lacks these characters: {''.join(missing[:40])}"
        )
    return document


def _texts(item: object) -> Iterator[str]:
    if isinstance(item, str):
        yield item
    for part in item if isinstance(item, list | tuple) else ():
        yield from _texts(part)


def write_document(document: Document, out: Path, form: str) -> list[Path]:
    check_choice("format", form, ("png", "svg"))
    if out.suffix.lower() == ".pdf":
        files = {out: _pdf(document)}
    else:
        blocks = [block for block in document.blocks if isinstance(block, Picture)]
        files = {out / f"{block.name}.{form}": picture(block.draw(), form) for block in blocks}
    return write_all(files, document.inputs)


def _pdf(document: Document) -> bytes:
    from flowauction.report.pdf import pdf_bytes

    return pdf_bytes(document, lambda block: picture(block.draw(), "pdf"))


def shipper_files(outcome: Outcome, folder: Path) -> dict[Path, bytes]:
    """A PDF for each shipper. Names that differ only in case get different files everywhere."""
    alike = Counter(name.casefold() for name in outcome.shippers.index)
    return {
        folder / f"{slug(name, alike[name.casefold()] > 1)}.pdf": _pdf(document)
        for name, document in shipper_documents(outcome)
    }


def write_comparison(comparison: Comparison, path: Path) -> Path:
    form = path.suffix.lower().lstrip(".")
    with at(path.name):
        check_choice("format", form, _UNDATED)
    data = (
        _pdf(document_of(comparison))
        if form == "pdf"
        else picture(comparisons.both_figures(comparison), form)
    )
    return write_all({path: data}, comparison.scenario.inputs)[0]


@style.styled()
def write_statement(statement: Statement, path: Path) -> Path:
    form = path.suffix.lower().lstrip(".")
    with at(path.name):
        check_choice("format", form, _UNDATED)
    above, below = style.new_figure(7.0).subplots(2)
    auction_figures.route_prices(statement.outcome, statement.bidder, above)
    auction_figures.share_curve(statement, below)
    return write_all({path: picture(below, form)}, statement.outcome.scenario.inputs)[0]


@style.styled()
def picture(ax: Axes, form: str) -> bytes:
    file, figure = io.BytesIO(), ax.get_figure(root=True)
    assert figure
    figure.savefig(file, format=form, dpi=150, metadata=_UNDATED[form])
    return file.getvalue()


def slug(name: str, marked: bool = False) -> str:
    """A name as part of a file name: never a path, and different for different names."""
    safe = re.sub(r"[^\w-]+", "_", name)[:50]
    return (
        safe
        if safe == name and not marked
        else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
    )
