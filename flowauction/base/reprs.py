"""Short reprs, for objects and messages that have to fit a screen whatever they hold."""

import reprlib

LONGEST = 80
"""The most characters that are shown of one text or other object."""

_SHORTENER = reprlib.Repr()
_SHORTENER.maxstring = LONGEST
_SHORTENER.maxother = LONGEST


def brief(value: object) -> str:
    """The repr of a value, with "..." in place of most of a long text or collection."""
    return _SHORTENER.repr(value)
