"""Which gas days lie between two instants."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from flowauction.base.errors import InputError
from flowauction.formats.reading.dates.zones import is_utc, read_zone

MIDNIGHT, ONE_DAY = time(0), timedelta(days=1)
LATEST_START = time(10)
"""No gas day begins later than this by the local clock."""
USUAL_STARTS = (time(4), time(5), time(6), time(7), time(9))
"""When gas days begin in Europe and North America, by the clocks that files are written in."""
_EUROPEAN_ZONES = ("Europe/Berlin", "Europe/Athens", "Europe/London")
_ZONES_TO_SUGGEST = (*_EUROPEAN_ZONES, "America/Chicago", "Australia/Brisbane", "Asia/Tokyo")


class GasDay(NamedTuple):
    """When each gas day begins, by the clock of a `zone`, or else by that which times are in."""

    start: time
    zone: tzinfo | None = None

    def on_the_clock(self, instant: datetime) -> datetime:
        return (instant.astimezone(self.zone) if self.zone else instant).replace(tzinfo=None)

    def begins_at(self, instant: datetime) -> bool:
        return self.on_the_clock(instant).time() == self.start

    def containing(self, instant: datetime) -> date:
        local = self.on_the_clock(instant)
        return local.date() if local.time() >= self.start else local.date() - ONE_DAY


EUROPE = GasDay(time(6), ZoneInfo("Europe/Berlin"))
NORTH_AMERICA = GasDay(time(9), ZoneInfo("America/Chicago"))


class GasDays:
    """The scenario's `time_zone` and `gas_day_start`, and what its tables have shown of them."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self.zone = read_zone(keys["time_zone"], "time_zone") if "time_zone" in keys else None
        self.start = _time_of_day(keys["gas_day_start"]) if "gas_day_start" in keys else None
        self.shown: datetime | None = None
        """An instant at which a request or a booking has a gas day begin."""

    def local(self, instant: datetime) -> datetime:
        """An instant by the network's own clock, as far as that is known."""
        return instant.astimezone(self.zone) if self.zone and instant.tzinfo else instant

    def check_whole(self, instants: Sequence[datetime]) -> str | None:
        """Refuse the local start and end of a sale unless gas days begin at them.

        Returns a notice if that holds only on taking them for UTC.
        """
        taken_for_utc = not self._are_starts(instants)
        if taken_for_utc:
            crosses_clock_change = len({instant.time() for instant in instants}) > 1
            has_no_zone = not any(instant.tzinfo for instant in instants)
            in_utc = [instant.replace(tzinfo=UTC) for instant in instants]
            if not (crosses_clock_change and has_no_zone and _fit_a_known_gas_day(in_utc)):
                raise InputError(self._why_not_whole(instants))
            instants = in_utc
        self.shown = self.shown or next(iter(instants), None)
        notice = "the times of day move by an hour as the clocks change, so they are read as UTC."
        return notice if taken_for_utc else None

    def _are_starts(self, instants: Sequence[datetime]) -> bool:
        clocks = {instant.time() for instant in instants}
        zone_is_unknown = not self.zone and all(map(is_utc, instants))
        if zone_is_unknown and _fit_a_known_gas_day(instants):
            return True
        if self.start is not None:
            return clocks <= {self.start}
        if any(clock > LATEST_START for clock in clocks):
            return False
        if len(instants) == 2 and len(clocks) == 1:
            return True
        if any(clock.minute or clock.second for clock in clocks):
            return False
        return len(clocks) < 2 or (not self.zone and _alike_across_clock_change(instants))

    def _why_not_whole(self, instants: Sequence[datetime]) -> str:
        clocks = " to ".join(f"{instant:%H:%M}" for instant in instants)
        has_no_zone = not any(instant.tzinfo for instant in instants)
        could_be_utc = has_no_zone or (not self.zone and all(map(is_utc, instants)))
        zone = _zone_that_fits(instants) if could_be_utc else None
        if zone and not has_no_zone:
            return (
                f"the times ({clocks}) are in UTC, so their gas days depend on the time zone. Set "
                f'that of the network in the scenario, as in time_zone = "{zone}".'
            )
        words = (
            f"the time of day ({clocks}) makes it part of a day, and only whole gas days are sold."
        )
        if zone:
            words += (
                ' If the times are in UTC, set times_in = "UTC" and the time zone of the network, '
                f'as in time_zone = "{zone}".'
            )
        if self.start is None and len({instant.time() for instant in instants}) == 1:
            words += f' If gas days begin then, set gas_day_start = "{instants[0]:%H:%M}".'
        return f"{words} Otherwise give the first and the last gas day as plain dates."

    def touched(self, start: datetime | None, end: datetime | None) -> "Touched":
        """The gas days that an outage touches between two local instants, where it has them."""
        instants = [instant for instant in (start, end) if instant]
        just_before_end = end and end - timedelta(seconds=1)
        gas_days, notice = self._candidates(instants)
        answers = {
            (start and day.containing(start), just_before_end and day.containing(just_before_end))
            for day in gas_days
        }
        if len(answers) > 1:
            clocks = " to ".join(f"{instant:%H:%M}" for instant in instants)
            raise InputError(
                f"the time of day ({clocks}) is in UTC, so the gas days that it touches depend on "
                "the time zone. Set that of the network in the scenario, as in time_zone = "
                f'"{_zone_that_fits(instants) or _ZONES_TO_SUGGEST[0]}".'
            )
        first, last = answers.pop()
        return Touched(first, last, notice)

    def _candidates(self, instants: Sequence[datetime]) -> tuple[list[GasDay], str | None]:
        """The gas days by which an outage could be meant, and a notice if one is assumed."""
        if not self.zone and all(map(is_utc, instants)):
            return self._candidates_in_utc(instants), None
        if self.start is not None:
            return [GasDay(self.start)], None
        clocks = {instant.time() for instant in instants}
        if self.shown and is_utc(self.shown):
            in_utc = [instant.replace(tzinfo=instant.tzinfo or UTC) for instant in instants]
            known = [day for day in (EUROPE, NORTH_AMERICA) if day.begins_at(self.shown)]
            if known and not all(map(known[0].begins_at, in_utc)):
                return [GasDay(known[0].start)], None
        elif self.shown:
            return [GasDay(self.shown.time())], None
        start = min(clocks) if len(clocks) == 1 and clocks <= set(USUAL_STARTS) else EUROPE.start
        notice = (
            f"gas days are taken to begin at {start:%H:%M}. If they begin at another time, set "
            "gas_day_start."
        )
        return [GasDay(start)], None if clocks == {EUROPE.start} else notice

    def _candidates_in_utc(self, instants: Sequence[datetime]) -> list[GasDay]:
        known = [EUROPE, NORTH_AMERICA]
        shown = self.shown if self.shown and self.shown.tzinfo else None
        if all(map(EUROPE.begins_at, instants)):
            return [EUROPE]
        known = [day for day in known if shown and day.begins_at(shown)] or known
        calendar_days = [GasDay(MIDNIGHT, ZoneInfo(name)) for name in _EUROPEAN_ZONES]
        return known + [day for day in calendar_days if all(map(day.begins_at, instants))]


class Touched(NamedTuple):
    first: date | None
    last: date | None
    notice: str | None


def _time_of_day(value: object) -> time:
    if isinstance(value, time):
        return value
    if isinstance(value, str) and (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", value)):
        return time(int(match[1]), int(match[2]))
    raise InputError(f'gas_day_start is {value!r}. Give a time of day in quotes, such as "06:00".')


def _fit_a_known_gas_day(instants: Sequence[datetime]) -> bool:
    return any(all(map(day.begins_at, instants)) for day in (EUROPE, NORTH_AMERICA))


def _alike_across_clock_change(instants: Sequence[datetime]) -> bool:
    """Whether instants that state their offset have one time of day, in Europe or in America."""
    return all(instant.tzinfo for instant in instants) and any(
        len({day.on_the_clock(instant).time() for instant in instants}) == 1
        for day in (EUROPE, NORTH_AMERICA)
    )


def _zone_that_fits(instants: Sequence[datetime]) -> str | None:
    """A zone in which times that are in UTC fall on midnight, or on a usual start of a gas day."""
    in_utc = [instant.replace(tzinfo=UTC) for instant in instants]
    for starts in ((MIDNIGHT, EUROPE.start), (NORTH_AMERICA.start,)):
        for name in _ZONES_TO_SUGGEST:
            for start in starts:
                if all(map(GasDay(start, ZoneInfo(name)).begins_at, in_utc)):
                    return name
    return None
