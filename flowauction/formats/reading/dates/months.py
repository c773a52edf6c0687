"""The names of the months, in the languages of Europe."""

import unicodedata
from collections import defaultdict
from functools import cache

_USUAL_LANGUAGES = ("en", "de")
_OTHER_LANGUAGES = (
    *("bg", "ca", "cs", "da", "el", "es", "et", "fi", "fr", "hr", "hu", "it", "lt", "lv"),
    *("nb", "nl", "pl", "pt", "ro", "ru", "sk", "sl", "sr_Latn", "sv", "tr", "uk"),
)
_EXTRA_NAMES = {"mrz": 3, "maerz": 3, "janner": 1}


def month_number(name: str) -> int | None:
    """The month, from 1 to 12, that a name or its abbreviation stands for.

    None if it is no month, or if languages disagree: "listopad" is October or November.
    """
    plain = _plain(name)
    if plain in _EXTRA_NAMES:
        return _EXTRA_NAMES[plain]
    for languages in (_USUAL_LANGUAGES, _OTHER_LANGUAGES):
        numbers = _numbers_by_name(languages).get(plain)
        if numbers:
            return min(numbers) if len(numbers) == 1 else None
    return None


def _plain(name: str) -> str:
    """A name in lower case, without accents or a closing dot."""
    letters = unicodedata.normalize("NFD", name.casefold().rstrip("."))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def _numbers_by_name(languages: tuple[str, ...]) -> dict[str, set[int]]:
    """For each plain name or abbreviation, the months that it means in some languages."""
    from babel import Locale

    numbers = defaultdict(set)
    for language in languages:
        months = Locale.parse(language).months
        for context in ("format", "stand-alone"):
            for number, name in months[context]["abbreviated"].items():
                numbers[_plain(name)].add(number)
            for number, name in months[context]["wide"].items():
                numbers[_plain(name)].add(number)
                if language in _USUAL_LANGUAGES:
                    numbers[_plain(name)[:3]].add(number)
                    numbers[_plain(name)[:4]].add(number)
    return dict(numbers)
