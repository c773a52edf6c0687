"""What kind of file holds a table. That goes by its content, whatever its name."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from flowauction.base.errors import InputError
from flowauction.formats.reading.books.book import Book
from flowauction.formats.reading.books.choice import chosen_sheet
from flowauction.formats.reading.books.excel_xml import excel_xml_book
from flowauction.formats.reading.books.html import html_book
from flowauction.formats.reading.books.markup import parse_xml
from flowauction.formats.reading.books.ods import ods_book
from flowauction.formats.reading.books.xls import xls_book
from flowauction.formats.reading.books.xlsx import xlsx_book
from flowauction.formats.reading.delimited import delimited_sheet
from flowauction.formats.reading.files import XLS, ZIP, Archive, Inputs
from flowauction.formats.reading.headers import Header
from flowauction.formats.reading.sheets import Sheet
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.text import check_encoding, decode, first_text

_WANTED = "a CSV, TSV or xlsx table"
_XML_WORKBOOKS = ("Workbook", "document")
"""The root tags of Excel's XML of 2003, and of a flat OpenDocument file."""
_HTML_TAGS = re.compile(
    "html|head|body|meta|style|link|title|table|div|p|h[1-3]|center|font|span|b"
)
_DECLARED_CODE_PAGE = re.compile(r"""(?i:charset|encoding)=["']?((?i:windows|iso-8859)-\d+)""")
_DECLARATIONS = r"(?:\s|<\?.*?>|<!--.*?-->|<!(?!--)[^>\[]*(?:\[.*?\]\s*)?>)*+"
_FIRST_TAG = re.compile(_DECLARATIONS + r"<(?:\w+:)?([A-Za-z][\w-]*)[\s>/]", re.DOTALL)


def _first_tag(data: bytes) -> str | None:
    """The tag that an XML or HTML file starts with; None for any other file."""
    match = _FIRST_TAG.match(first_text(data))
    return match[1] if match else None


def is_other_xml(data: bytes) -> bool:
    """Whether a file is XML, but neither a workbook nor a web page."""
    tag = _first_tag(data)
    if tag is None:
        return first_text(data).lstrip().startswith(("<?xml", "<!"))
    return not _is_table_in_markup(tag)


def _is_table_in_markup(tag: str) -> bool:
    return tag in _XML_WORKBOOKS or bool(_HTML_TAGS.fullmatch(tag.lower()))


def is_json(data: bytes) -> bool:
    """Whether a file starts as a JSON object does, or a list of objects."""
    return bool(re.match(r'\s*(\[\s*)?\{\s*"', first_text(data)))


def is_zipped_workbook(archive: Archive) -> bool:
    """Whether a zip archive is an xlsx, xlsb or ods workbook."""
    return bool(archive.members(("workbook.xml", "workbook.bin", "content.xml")))


def read_sheet(data: bytes, source: Source, header: Header, inputs: Inputs) -> Sheet:
    """The rows of a table in a file of any kind."""
    name = source.file.name
    if is_json(data) or is_other_xml(data):
        kind = "JSON" if is_json(data) else "XML"
        raise InputError(f"{name} is {kind}, not a table. Give {_WANTED}.")
    if first_text(data).startswith("MIME-Version"):
        raise InputError(f"{name} is a web archive. Open it in a spreadsheet, and save it as xlsx.")
    tag = _first_tag(data)
    if not (tag or data.startswith((ZIP, XLS))):
        return delimited_sheet(name, decode(data, name, _WANTED, inputs, source.encoding), header)
    with _as_damage(name):
        book = _markup_book(data, tag, source, inputs) if tag else _binary_book(name, data)
        return chosen_sheet(name, book, header, source.sheet, inputs)


def _binary_book(name: str, data: bytes) -> Book:
    """The sheets of an xls, xlsx or ods file."""
    if data.startswith(XLS):
        return xls_book(data)
    archive = Archive(name, data)
    if archive.members("workbook.xml"):
        return xlsx_book(archive)
    if archive.members("content.xml"):
        parts = [part for part in ("styles.xml", "content.xml") if part in archive.members(part)]
        return ods_book(parse_xml(archive.read(part)) for part in parts)
    if archive.members("workbook.bin"):
        raise InputError(f"{name} is a binary workbook (xlsb). Save it as xlsx.")
    raise InputError(f"{name} is a zip archive, but no workbook. Give CSV, TSV or xlsx.")


def _markup_book(data: bytes, tag: str, source: Source, inputs: Inputs) -> Book:
    """The sheets of a web page or of a workbook in plain XML, which starts with `tag`."""
    name = source.file.name
    declared = _DECLARED_CODE_PAGE.search(first_text(data))
    encoding = source.encoding
    if declared and not encoding:
        encoding = check_encoding(declared[1])
    text = decode(data, name, _WANTED, inputs, encoding)
    if tag not in _XML_WORKBOOKS:
        return html_book(name, text)
    root = parse_xml(re.sub(r"\A\s*<\?xml [^>]*>", "", text))
    return excel_xml_book(root) if tag == "Workbook" else ods_book([root])


@contextmanager
def _as_damage(name: str) -> Iterator[None]:
    """Report any error inside the block as a damaged workbook.

    No library for workbooks has one type of error for a damaged file.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is a damaged workbook, or a locked one ({error}). Save it again."
        ) from None
