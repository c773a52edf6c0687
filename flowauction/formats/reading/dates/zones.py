"""Time zones, by name, abbreviation or offset."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from flowauction.base.errors import InputError, suggest

# People write CET or EST all year for their local time, so these follow the change of the clocks.
_ABBREVIATIONS = {
    "Europe/Berlin": ("cet", "cest", "mez", "mesz"),
    "Europe/Athens": ("eet", "eest"),
    "Europe/London": ("bst", "wet"),
    "America/New_York": ("et", "est", "edt"),
    "America/Chicago": ("ct", "cct", "cst", "cdt"),
    "America/Denver": ("mt", "mst", "mdt"),
    "America/Los_Angeles": ("pt", "pst", "pdt"),
    "Australia/Brisbane": ("aest",),
}
_BY_ABBREVIATION = {short: name for name, shorts in _ABBREVIATIONS.items() for short in shorts}
_OFFSET = re.compile(r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?")
_ZONE_IN_TEXT = re.compile(r"[a-z]+(?:/[a-z_]+)+|(?:utc|gmt) ?[+-][\d:]+")


@cache
def _zone_names() -> dict[str, str]:
    """The name of each zone such as "Europe/Vienna", by that name in lower case."""
    return {name.casefold(): name for name in sorted(available_timezones()) if "/" in name}


def find_zone(text: str) -> tzinfo | None:
    """The zone that a text such as "UTC", "CET", "+02:00" or "Europe/Vienna" names, if any."""
    text = text.strip().casefold()
    if text in ("z", "utc", "gmt"):
        return UTC
    if text in _BY_ABBREVIATION:
        return ZoneInfo(_BY_ABBREVIATION[text])
    if match := _OFFSET.fullmatch(text):
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return timezone(offset if match["sign"] == "+" else -offset)
    if "/" in text and text in _zone_names():
        return ZoneInfo(_zone_names()[text])
    return None


def read_zone(value: object, what: str) -> tzinfo:
    """The zone that a setting or a cell names. If it names none, it is refused as `what`."""
    zone = find_zone(str(value))
    if zone is None:
        examples = _zone_names().values() if "/" in str(value) else ("UTC", "Europe/Berlin")
        raise InputError(f'{what} is "{value}", which is no zone. {suggest(str(value), examples)}')
    return zone


def zone_in_title(title: str, words: list[str]) -> tzinfo | None:
    """The zone that a column's title mentions, as in "Start (CET)". `words` are the title's."""
    names = [*_ZONE_IN_TEXT.findall(title.casefold()), *words]
    return next(filter(None, map(find_zone, names)), None)


def is_utc(instant: datetime) -> bool:
    """Whether a time is given in UTC, which says nothing of the local time of day."""
    if isinstance(instant.tzinfo, ZoneInfo):
        return instant.tzinfo.key in ("UTC", "Etc/UTC")
    return instant.utcoffset() == timedelta(0)
