"""The pages of a PDF. ReportLab sets the text, and matplotlib's own PDF figures are laid in.

Lengths are in points.
"""

import io
from collections.abc import Callable, Sequence
from typing import Any

from pypdf import PdfReader, PdfWriter, Transformation
from reportlab import platypus
from reportlab.lib.pagesizes import A4

from flowauction.formats.reading.text import printable
from flowauction.report import pdf_text, style
from flowauction.report.blocks import Block, Document, Facts, Heading, Picture, Table
from flowauction.report.pdf_text import FONT, WIDTH, paragraph

_PAGE_WIDTH, _PAGE_HEIGHT = A4
TALLEST_FIGURE = _PAGE_HEIGHT - 170
"""A taller figure is scaled down, so that it fits a page together with its heading."""
_SPACE_ABOVE_FIGURE = 8
_HEADING_ROOM = 70
"""What a heading and a short paragraph take up above a figure."""
_HEADING_AND_ROWS_ROOM = 110
"""What a heading and the first few rows of a table take up."""
_FRAME_PADDING = 6
"""What ReportLab adds to each margin."""
_FOOTER_HEIGHT = 26
"""The footer stands so far above the bottom of the page."""


class _Slot(platypus.Flowable):
    """Keeps room for a figure, and notes where that room ends up."""

    def __init__(self, figure_pdf: bytes) -> None:
        super().__init__()
        self.figure = PdfReader(io.BytesIO(figure_pdf)).pages[0]
        height = float(self.figure.mediabox.height)
        self.scale = min(1.0, TALLEST_FIGURE / height)
        self.width = WIDTH
        self.height = self.scale * height + _SPACE_ABOVE_FIGURE

    def draw(self) -> None:
        """Note the page, counted from 0, and the lower left corner of the centred figure."""
        self.page = self.canv.getPageNumber() - 1
        self.corner = self.canv.absolutePosition((1 - self.scale) * WIDTH / 2, 0)


def pdf_bytes(document: Document, render: Callable[[Picture], bytes]) -> bytes:
    """A document as a PDF file of A4 pages. `render` turns a picture into a PDF of one page."""
    flowables = [_flowable(block, render) for block in document.blocks]
    story = [paragraph(document.title, pdf_text.TITLE), *_with_breaks(document.blocks, flowables)]
    pages = _set_pages(document.title, story)
    return _with_figures(pages, [item for item in flowables if isinstance(item, _Slot)])


def _flowable(block: Block, render: Callable[[Picture], bytes]) -> Any:
    """What ReportLab lays out for a block."""
    if isinstance(block, Picture):
        return _Slot(render(block))
    if isinstance(block, Heading):
        return paragraph(block.text, pdf_text.HEADING)
    if isinstance(block, Facts):
        return pdf_text.facts_table(block.rows)
    if isinstance(block, Table):
        header, rows = block.grid
        return pdf_text.grid_table(header, rows) if rows else paragraph(block.if_empty)
    return paragraph(block)


def _with_breaks(blocks: Sequence[Block], flowables: list[Any]) -> list[Any]:
    """The blocks' flowables, with page breaks that keep each heading with what follows it."""
    story: list[Any] = []
    for k, block in enumerate(blocks):
        if isinstance(block, Heading):
            if block.new_page:
                story.append(platypus.PageBreak())
            else:
                story.append(platypus.CondPageBreak(_room_for_heading(flowables[k + 1 : k + 3])))
        story.append(flowables[k])
    return story


def _room_for_heading(following: list[Any]) -> float:
    """The height that a heading needs on its page: with its first figure, or with a few rows."""
    beyond_text = [item for item in following if not isinstance(item, platypus.Paragraph)]
    if beyond_text and isinstance(beyond_text[0], _Slot):
        return beyond_text[0].height + _HEADING_ROOM
    return _HEADING_AND_ROWS_ROOM


def _set_pages(title: str, story: list[Any]) -> io.BytesIO:
    """A PDF of the story, with a footer on each page, and gaps where the figures go."""
    left = (_PAGE_WIDTH - WIDTH) / 2
    right = (_PAGE_WIDTH + WIDTH) / 2

    def draw_footer(canvas: Any, _: Any) -> None:
        canvas.setFont(FONT, style.SMALL_FONT)
        canvas.setFillColor(style.GREY)
        canvas.drawString(left, _FOOTER_HEIGHT, printable(style.wrap(title, 70, lines=1)))
        canvas.drawRightString(right, _FOOTER_HEIGHT, f"page {canvas.getPageNumber()}")

    file = io.BytesIO()
    template = platypus.SimpleDocTemplate(
        file,
        pagesize=A4,
        leftMargin=left - _FRAME_PADDING,
        rightMargin=left - _FRAME_PADDING,
        topMargin=36,
        bottomMargin=42,
        title=title,
        author="flowauction",
        initialFontName=FONT,
        invariant=True,  # without the time of writing, the same document gives the same bytes
    )
    template.build(story, onFirstPage=draw_footer, onLaterPages=draw_footer)
    return file


def _with_figures(pages: io.BytesIO, slots: list[_Slot]) -> bytes:
    """The PDF with each figure laid into the room that its slot kept."""
    writer = PdfWriter(clone_from=pages)
    for slot in slots:
        page = writer.pages[slot.page]
        placement = Transformation().scale(slot.scale).translate(*slot.corner)
        page.merge_transformed_page(slot.figure, placement)
        page.compress_content_streams()
    writer.compress_identical_objects()
    file = io.BytesIO()
    writer.write(file)
    return file.getvalue()
