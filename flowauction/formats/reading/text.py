"""From bytes to text."""

import codecs
import re
import unicodedata
from contextlib import suppress

from flowauction.base.errors import InputError
from flowauction.formats.reading.files import XLS, ZIP, Inputs

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_KINDS = {
    ZIP: "a zip archive or a workbook",
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    XLS: "an old or locked Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1": "a Parquet file",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1257", "cp1254", "cp1251", "cp1253")
"""The code pages that a notice offers in the place of the one that was guessed."""
_MOST_OTHER_READINGS = 3
"""How many of those a notice names, so that it stays short."""
_KIND_SAMPLE_BYTES = 20_000
"""How much of a file is looked at to tell its kind."""
_UTF16_SAMPLE_BYTES = 200
"""How much of a file is looked at to tell UTF-16 by its zeros."""
_CODE_PAGE_SAMPLE_BYTES = 100_000
"""How much of a file is looked at to tell its code page."""
_NOT_GREEK = re.compile(r"\ufffd|ς\w|[άέήίόύώΰ]\w*[άέήίόύώΰ]")
"""What Greek never has: an undefined byte, a final sigma within a word, or two accents in one."""
_INVISIBLE = re.compile(r"[\xad\u034f\u061c\u180e\u200b-\u200f\u2060-\u2064\ufe00-\ufe0f\ufeff]")
_SPACE = re.compile(r"[\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
"""The control characters, which no name may hold."""


def decode(data: bytes, name: str, wanted: str, inputs: Inputs, encoding: str | None = None) -> str:
    """The text of a file, with a line feed at the end of each line.

    `encoding` is the code page to use if the file is not Unicode. Without it one is guessed, with
    a notice. `wanted` says, in a refusal, what the file should be.
    """
    for first_bytes, kind in _BINARY_KINDS.items():
        if data.startswith(first_bytes):
            raise InputError(f"{name} is {kind}. Give {wanted}.")
    known = _unicode_encoding(data)
    if not known:
        known = "utf-8" if _is_utf8(data) else encoding
    chosen = known or _likeliest_encoding(data)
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
    if not known:
        inputs.guess(_notice_of_guess(name, text, chosen))
    text = re.sub(r"\r+\n?", "\n", text)
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z


def _notice_of_guess(name: str, text: str, code_page: str) -> str:
    """The notice that a code page was guessed, with a word by which the user can check it."""
    word = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)[0]
    return (
        f'{name} is not UTF-8 and was read as {code_page}, which gives "{word}". If that is '
        "wrong, save it as UTF-8, or set encoding to its code page"
        f"{_other_readings(word.encode(code_page), code_page)}."
    )


def first_text(data: bytes) -> str:
    """The start of a file as text, good enough to tell what kind of file it is."""
    return data[:_KIND_SAMPLE_BYTES].decode(_unicode_encoding(data) or "latin-1", "ignore")


def _unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or else the zeros of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_UTF16_SAMPLE_BYTES]
    if sample.count(0) <= len(sample) // 4:
        return None
    zeros_come_second = sample[1::2].count(0) > sample[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _other_readings(word: bytes, chosen: str) -> str:
    """What a word would be in other code pages, as the end of a sentence."""
    page_by_reading = {word.decode(chosen): chosen}
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            page_by_reading.setdefault(word.decode(page), page)
    others = [
        f'"{page}" gives "{text}"' for text, page in page_by_reading.items() if page != chosen
    ]
    return f": {', '.join(others[:_MOST_OTHER_READINGS])}" if others else ""


def check_encoding(name: object) -> str:
    """The name of an encoding as text. It is refused unless Python can decode by it."""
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


def _likeliest_encoding(data: bytes) -> str:
    """The likeliest encoding of a file that is not valid UTF-8.

    It is Western, unless whole words lie outside ASCII. Then it is Greek if they keep to the rules
    of Greek spelling, and else Cyrillic.
    A file that is UTF-8 but for a few stray bytes stays UTF-8, so that they are reported.
    """
    beyond_ascii = re.sub(r"[\x00-\x7f]+", "", data.decode(errors="replace"))
    is_mostly_utf8 = 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii)
    if is_mostly_utf8:
        return "utf-8"
    sample = data[:_CODE_PAGE_SAMPLE_BYTES]
    has_word_beyond_ascii = re.search(rb"[\xc0-\xff]{4}", sample)
    if not has_word_beyond_ascii:
        return "cp1252"
    return "cp1251" if _NOT_GREEK.search(sample.decode("cp1253", "replace")) else "cp1253"


def tidy(text: str) -> str:
    """A text without stray spaces, line breaks or invisible marks, and with accents in one form."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = re.sub(r"\s*[\n\r\t]\s*", " ", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", _SPACE.sub(" ", text)).strip()


def printable(text: str) -> str:
    """A text with its control characters spelled out, so that a terminal cannot act on them."""
    return CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
