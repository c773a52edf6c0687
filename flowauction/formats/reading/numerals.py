"""Numbers as people write them."""

import re
from functools import lru_cache

_GAPS = " \xa0\u202f\u2009'’"
"""The spaces and apostrophes that may stand between groups of three digits."""
_LONGEST_NUMBER = 100
"""A text of more characters than this is no number."""


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    """The pattern of a number, from those of its decimal mark and of its thousands mark."""
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+" for mark in (group, f"[{_GAPS}]"))
    digits = rf"(?:{grouped}|\d+)(?:{decimal}\d*)?|{decimal}\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d{{1,3}})?", re.ASCII)


_STYLES = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_PLAIN = re.compile(r"\d+\.(\d\d?|\d{4,})", re.ASCII)
"""The commonest numbers, whose point cannot be a thousands mark."""
_TO_PLAIN = {".": str.maketrans("", "", "," + _GAPS), ",": str.maketrans(",", ".", "." + _GAPS)}


@lru_cache(4096)
def readings(text: str) -> dict[str, str]:
    """The plain spelling of a number under each decimal mark that makes sense of it."""
    if len(text) > _LONGEST_NUMBER:
        return {}
    if _PLAIN.fullmatch(text):
        return {".": text}
    text = text.replace("−", "-")
    return {
        mark: text.translate(_TO_PLAIN[mark])
        for mark, style in _STYLES.items()
        if style.fullmatch(text)
    }
