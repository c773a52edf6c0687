"""Names that figures and PDFs cannot draw rightly."""

import unicodedata
from collections.abc import Iterable
from functools import cache

from matplotlib import font_manager

from flowauction.base.errors import listing

_RIGHT_TO_LEFT = ("R", "AL")
"""Unicode's classes for the letters of Hebrew, Arabic and their like."""
_SHAPED_SCRIPTS = range(0x0900, 0x10A0)
"""From Devanagari to Myanmar, letters change their form or place with their neighbours."""


def lettering_notices(texts: Iterable[str]) -> list[str]:
    """A notice for each way in which some of the words of these texts come out wrongly."""
    words = dict.fromkeys(word.strip('",.:;()') for text in texts for word in text.split())
    foreign = [word for word in words if not word.isascii()]
    unshaped = [word for word in foreign if any(map(_needs_shaping, word))]
    lacking = [word for word in foreign if any(map(_is_lacking, word)) and word not in unshaped]
    notices = []
    if lacking:
        cause = "The font of figures and PDFs lacks characters of these names"
        notices.append(_notice(cause, lacking))
    if unshaped:
        cause = (
            "Figures and PDFs cannot draw a script that runs from right to left or joins its "
            "letters, as in these names"
        )
        notices.append(_notice(cause, unshaped))
    return notices


def _notice(cause: str, names: list[str]) -> str:
    return f"{cause}: {listing(names)}. Tables in CSV, xlsx and JSON have them as typed."


def _needs_shaping(letter: str) -> bool:
    """Whether a letter's form or place depends on the letters around it."""
    return unicodedata.bidirectional(letter) in _RIGHT_TO_LEFT or ord(letter) in _SHAPED_SCRIPTS


@cache
def _is_lacking(letter: str) -> bool:
    """Whether a printable letter is missing from the font, in its normal or its bold weight."""
    if not letter.isprintable():
        return False
    for weight in ("normal", "bold"):
        face = font_manager.FontProperties(family=["DejaVu Sans"], weight=weight)
        font = font_manager.get_font(font_manager.findfont(face))
        if not font.get_char_index(ord(letter)):
            return True
    return False
