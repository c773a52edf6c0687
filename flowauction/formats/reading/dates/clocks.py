"""Times of day."""

import re
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple

from flowauction.formats.reading.dates.zones import find_zone

_ZONE = r" ?\(?(?P<zone>[a-z]+(?:/[a-z_]+)*|(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?)?\)?(?:\[[\w/]+\])?"
_WITH_COLONS = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
_COMPACT = r"(?P<hour>\d\d)(?P<minute>\d\d)?(?P<second>\d\d(?:\.\d+)?)?"
_SUFFIX = r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h\b)?"
_ALONE = re.compile(_WITH_COLONS + _SUFFIX + _ZONE)
_AFTER_A_DATE = [
    re.compile(pattern + "$")
    for pattern in (
        r"(?:t|,? +(?:at |um )?)" + _WITH_COLONS + _SUFFIX + _ZONE,
        r"(?<=\d\d)t" + _COMPACT + _ZONE,
        r"(?<=^20\d{6})(?=\d{4}) ?" + _COMPACT + _ZONE,
    )
]


class Clock(NamedTuple):
    """A time of day, with its zone if that is stated. 24:00 is a whole day after midnight."""

    since_midnight: timedelta
    zone: tzinfo | None = None

    def on(self, day: date) -> datetime:
        """The instant of this time on a day, to the nearest second."""
        seconds = round(self.since_midnight.total_seconds())
        return datetime(day.year, day.month, day.day, tzinfo=self.zone) + timedelta(seconds=seconds)


def split_clock(text: str) -> tuple[str, Clock | None]:
    """A date's text, given in lower case, without the time of day at its end; and that time."""
    for pattern in _AFTER_A_DATE:
        match = pattern.search(text)
        clock = _clock(match) if match else None
        if match and clock:
            return text[: match.start()], clock
    return text, None


def read_clock(cell: object) -> Clock | None:
    """The time of day in a cell that holds nothing else."""
    match = _ALONE.fullmatch(str(cell).strip().casefold())
    return _clock(match) if match else None


def _clock(match: re.Match[str]) -> Clock | None:
    """The time of day that a pattern has matched; None if there is no such time or zone."""
    parts = match.groupdict()
    hours = int(parts["hour"])
    minutes = int(parts["minute"] or 0)
    seconds = float((parts["second"] or "0").replace(",", "."))
    if parts.get("half"):
        hours %= 12
        if parts["half"] == "p":
            hours += 12
    since_midnight = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    zone = find_zone(parts["zone"] or "")
    unknown_zone = parts["zone"] and zone is None
    if unknown_zone or minutes >= 60 or seconds >= 60 or since_midnight > timedelta(days=1):
        return None
    return Clock(since_midnight, zone)
