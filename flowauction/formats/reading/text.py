"""From bytes to text."""

import codecs
import re
import unicodedata
from contextlib import suppress

from flowauction.base.errors import InputError
from flowauction.formats.reading.files import XLS, ZIP, Inputs

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_KINDS = {
    ZIP: "a zip archive or a workbook",
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    XLS: "an old or locked Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1": "a Parquet file",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1257", "cp1254", "cp1251", "cp1253")
_INVISIBLE = re.compile(r"[\xad\u034f\u061c\u180e\u200b-\u200f\u2060-\u2064\ufe00-\ufe0f\ufeff]")
_SPACE = re.compile(r"[\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def decode(data: bytes, name: str, wanted: str, inputs: Inputs, encoding: str | None = None) -> str:
    """`wanted` says what the file should be; `encoding` is for files that are not Unicode."""
    for mark, kind in _KINDS.items():
        if data.startswith(mark):
            raise InputError(f"{name} is {kind}. Give {wanted}.")
    chosen = _unicode_encoding(data)
    guessed = False
    if not chosen:
        chosen = "utf-8" if _is_utf8(data) else encoding or _code_page(data)
        guessed = chosen != "utf-8" and not encoding
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"{name}, line {line}: this is not {chosen} text, or it is cut short. "
            f'Give {wanted} saved as UTF-8, or name its code page, as in encoding = "cp1250".'
        ) from None
    if "\x00" in text:
        raise InputError(f"{name} is not text. Give {wanted}.")
    if guessed:
        sample = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)[0]
        inputs.guess(
            f'{name} is not UTF-8 and was read as {chosen}, which gives "{sample}". If that is '
            "wrong, save it as UTF-8, or set encoding to its code page"
            f"{_other_readings(sample.encode(chosen), chosen)}."
        )
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").removesuffix("\x1a")


def first_text(data: bytes) -> str:
    """The start of a file as text, good enough to tell what kind of file it is."""
    return data[:20_000].decode(_unicode_encoding(data) or "latin-1", "ignore")


def _unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or else the zeros of UTF-16."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    if not marked and data[:200].count(0) > len(data[:200]) // 4:
        return "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    return marked


def _other_readings(word: bytes, chosen: str) -> str:
    """What a word would be in other code pages, as the end of a sentence."""
    pages = {word.decode(chosen): chosen}
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            pages.setdefault(word.decode(page), page)
    others = [f'"{page}" gives "{text}"' for text, page in pages.items() if page != chosen]
    return f": {', '.join(others[:3])}" if others else ""


def check_encoding(name: object) -> str:
    try:
        b"text".decode(str(name))
    except (LookupError, ValueError):
        raise InputError(f'unknown encoding "{name}". Give one such as "cp1252".') from None
    return str(name)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    """The likeliest code page of a file that is not UTF-8.

    It is Western, unless whole words lie outside ASCII. Then it is Greek if they keep to the rules
    of Greek spelling, and else Cyrillic.
    A file that is UTF-8 but for a few stray bytes stays UTF-8, so that they are reported.
    """
    wide = re.sub(r"[\x00-\x7f]+", "", data.decode(errors="replace"))
    if 2 * wide.count("\ufffd") <= len(wide):
        return "utf-8"
    words = re.findall(rb"[\xc0-\xff]{4,}", data[:100_000])
    if not words:
        return "cp1252"
    greek = data[:100_000].decode("cp1253", "replace")
    return "cp1251" if re.search(r"\ufffd|ς\w|[άέήίόύώΰ]\w*[άέήίόύώΰ]", greek) else "cp1253"


def tidy(text: str) -> str:
    """A name as meant: no stray spaces or line breaks, and accents in one form."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = re.sub(r"\s*[\n\r\t]\s*", " ", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", _SPACE.sub(" ", text)).strip()


def printable(text: str) -> str:
    """With control characters spelled out, so that a terminal cannot act on them."""
    return CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
