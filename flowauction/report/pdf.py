"""The PDF. ReportLab sets the text and tables, and matplotlib's own PDF figures are laid in."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from pypdf import PdfReader, PdfWriter, Transformation
from reportlab import platypus
from reportlab.lib import colors
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from flowauction.formats.reading.text import printable
from flowauction.report import style
from flowauction.report.blocks import Block, Document, Facts, Heading, Picture, Table
from flowauction.report.words import ALARMS

FONT, BOLD = "DejaVuSans", "DejaVuSans-Bold"
WIDTH, PADDING, SMALL = 72 * style.WIDTH, 3, 7.5
TALLEST_FIGURE = A4[1] - 170
"""In points. A taller figure is scaled down, so that it fits a page together with its heading."""
_LEAST_PART_OF_A_ROW = 150
"""In points. A tall row may break across pages into parts no smaller than this."""
_BLUE, _RUST = colors.HexColor(style.BLUE), colors.HexColor(style.RUST)
_BODY = ParagraphStyle("body", fontName=FONT, fontSize=9, leading=12.5, spaceBefore=3, spaceAfter=3)
_TITLE = ParagraphStyle("title", _BODY, fontName=BOLD, fontSize=17, leading=22, spaceAfter=12)
_HEADING = ParagraphStyle(
    "heading", _TITLE, fontSize=12, leading=15, spaceBefore=14, spaceAfter=4, textColor=_BLUE
)
_CELL = ParagraphStyle("cell", fontName=FONT, fontSize=SMALL, leading=9.5)

for _name in (FONT, BOLD):
    _file = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{_name}.ttf")
    pdfmetrics.registerFont(TTFont(_name, _file))


class _Slot(platypus.Flowable):
    """Keeps room for a figure, and notes where that room ends up."""

    def __init__(self, data: bytes) -> None:
        super().__init__()
        self.figure = PdfReader(io.BytesIO(data)).pages[0]
        height = float(self.figure.mediabox.height)
        self.scale = min(1.0, TALLEST_FIGURE / height)
        self.width, self.height = WIDTH, self.scale * height + 8

    def draw(self) -> None:
        self.page = self.canv.getPageNumber() - 1
        self.corner = self.canv.absolutePosition((1 - self.scale) * WIDTH / 2, 0)


def pdf_bytes(document: Document, render: Callable[[Picture], bytes]) -> bytes:
    story: list[Any] = [_text(document.title, _TITLE)]
    story += [_flowable(block, render) for block in document.blocks]
    slots = [item for item in story if isinstance(item, _Slot)]

    def footer(canvas: Any, _: Any) -> None:
        canvas.setFont(FONT, SMALL)
        canvas.setFillColor(style.GREY)
        canvas.drawString((A4[0] - WIDTH) / 2, 26, printable(style.wrap(document.title, 70, 1)))
        canvas.drawRightString((A4[0] + WIDTH) / 2, 26, f"page {canvas.getPageNumber()}")

    file, margin = io.BytesIO(), (A4[0] - WIDTH) / 2 - 6
    sheets = platypus.SimpleDocTemplate(
        file,
        pagesize=A4,
        leftMargin=margin,
        rightMargin=margin,
        topMargin=36,
        bottomMargin=42,
        title=document.title,
        author="flowauction",
        initialFontName=FONT,
        invariant=True,  # without the time of writing, the same document gives the same bytes
    )
    sheets.build(_with_breaks(story, document.blocks), onFirstPage=footer, onLaterPages=footer)
    writer = PdfWriter(clone_from=file)
    for slot in slots:
        page = writer.pages[slot.page]
        placement = Transformation().scale(slot.scale).translate(*slot.corner)
        page.merge_transformed_page(slot.figure, placement)
        page.compress_content_streams()
    writer.compress_identical_objects()
    writer.write(file := io.BytesIO())
    return file.getvalue()


def _with_breaks(story: list[Any], blocks: Sequence[Block]) -> list[Any]:
    """A heading moves to the next page unless its first figure, or some rows, fit below it."""
    broken = story[:1]
    for k, block in enumerate(blocks, 1):
        if isinstance(block, Heading):
            following = [
                item for item in story[k + 1 : k + 3] if not isinstance(item, platypus.Paragraph)
            ]
            need = (
                following[0].height + 70 if following and isinstance(following[0], _Slot) else 110
            )
            broken.append(platypus.PageBreak() if block.new_page else platypus.CondPageBreak(need))
        broken.append(story[k])
    return broken


def _text(text: str, look: ParagraphStyle) -> platypus.Paragraph:
    return platypus.Paragraph(escape(printable(text)).replace("\n", "<br/>"), look)


def _flowable(block: Block, render: Callable[[Picture], bytes]) -> Any:
    if isinstance(block, Picture):
        return _Slot(render(block))
    if isinstance(block, Heading):
        return _text(block.text, _HEADING)
    if isinstance(block, Facts):
        bold = ParagraphStyle("fact", _BODY, fontName=BOLD)
        alarm = ParagraphStyle("alarm", bold, textColor=_RUST)
        rows = [
            [_text(name, bold), _text(text, alarm if text.startswith(ALARMS) else _BODY)]
            for name, text in block.rows
        ]
        return _ruled(rows, [120, WIDTH - 120], [], 0)
    if isinstance(block, Table):
        return _table(*block.grid) if block.grid[1] else _text(block.if_empty, _BODY)
    return _text(block, _BODY)


def _table(header: list[str], rows: list[list[str]]) -> platypus.LongTable:
    right = [name.startswith(">") for name in header]
    header = [name.removeprefix(">").strip() for name in header]

    def width(text: str, font: str = FONT) -> float:
        return float(pdfmetrics.stringWidth(text, font, SMALL)) + 2 * PADDING + 1

    needs = [
        max(*(width(row[k]) for row in rows), *(width(word, BOLD) for word in name.split("\n")))
        for k, name in enumerate(header)
    ]
    # Text that follows numbers keeps its distance.
    gaps = [k for k in range(len(header) - 1) if right[k] and not right[k + 1]]
    indents = [2 * PADDING * (k - 1 in gaps) for k in range(len(header))]
    needs = [need + indent for need, indent in zip(needs, indents, strict=True)]
    # The widest columns give way first, and their cells wrap.
    cap = WIDTH
    while sum(min(need, cap) for need in needs) > WIDTH:
        cap -= 1
    widths = [min(need, cap) for need in needs]
    widths = [size + (WIDTH - sum(widths)) / len(widths) for size in widths]
    heads = [
        _text(name, ParagraphStyle("head", _CELL, fontName=BOLD, alignment=2 if end else 0))
        for name, end in zip(header, right, strict=True)
    ]
    cells = [
        [
            printable(text)
            if width(text) + indent <= size and "\n" not in text
            else _text(text, _CELL)
            for text, size, indent in zip(row, widths, indents, strict=True)
        ]
        for row in rows
    ]
    commands: list[Any] = [
        ("ALIGN", (k, 0), (k, -1), "RIGHT") for k, end in enumerate(right) if end
    ]
    commands += [("LEFTPADDING", (k + 1, 0), (k + 1, -1), 3 * PADDING) for k in gaps]
    commands += [("BACKGROUND", (0, 0), (-1, 0), colors.HexColor("#eeeeee"))]
    return _ruled([heads, *cells], widths, commands, 1)


def _ruled(
    cells: list[Any], widths: list[float], more: list[Any], heads: int
) -> platypus.LongTable:
    everywhere = (0, 0), (-1, -1)
    commands: list[Any] = [
        ("FONT", *everywhere, FONT, SMALL, 9.5),
        ("VALIGN", *everywhere, "TOP"),
        ("LINEBELOW", *everywhere, 0.4, colors.HexColor(style.PALE)),
        *((f"{side}PADDING", *everywhere, PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *everywhere, 2) for side in ("TOP", "BOTTOM")),
    ]
    return platypus.LongTable(
        cells,
        widths,
        style=commands + more,
        repeatRows=heads,
        spaceAfter=6,
        splitInRow=_LEAST_PART_OF_A_ROW,
    )
