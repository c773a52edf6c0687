"""The title of a column, taken apart into its name and its remarks."""

import re
from functools import lru_cache
from typing import NamedTuple

from flowauction.formats.reading.text import tidy

LONGEST_TITLE = 120
"""A title of more characters than this is a sentence, and is not taken apart."""
QUOTED_TITLE_LENGTH = 40
"""How many characters of each title a message lists."""
# Brackets within a unit, as in EUR/(kWh/h) or m³(n)/h, hold no remark.
_BRACKETS = re.compile(
    r"(?<![/3³])(?<!per )\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}"
)
_WORD_BREAK = re.compile(r"(?<=[a-zäöüß])(?=[A-ZÄÖÜ])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


class Title(NamedTuple):
    """A column's title in its parts: "Bid (EUR)" has the name "Bid" and the remark "EUR"."""

    name: str
    """All that is not in brackets."""
    remarks: tuple[str, ...]
    """What each pair of brackets holds."""


@lru_cache(1024)
def split_title(text: str) -> Title:
    """A title's name, and its remarks in brackets."""
    text = tidy(text)
    if len(text) > LONGEST_TITLE:
        return Title(text, ())
    name = _BRACKETS.sub(" ", text).strip(" _*:")
    remarks = ["".join(groups).strip() for groups in _BRACKETS.findall(text)]
    if not name and remarks:  # a name that stands in brackets itself
        name = remarks.pop(0)
    return Title(name, tuple(filter(None, remarks)))


def key_of(name: object) -> str:
    """A name's letters and digits in lower case, so "Valid from" and "validFrom" are the same."""
    return re.sub(r"[\W_]+", "", tidy(str(name)).casefold())


def word_set(words: str) -> frozenset[str]:
    """The words of a text that lists them with spaces between."""
    return frozenset(words.split())


def words_of(name: str) -> list[str]:
    """A name's words in lower case, also where only capitals part them."""
    return re.findall(r"[^\W_]+", _WORD_BREAK.sub(" ", name).casefold())
