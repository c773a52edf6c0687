"""Which gas days lie between two instants."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from flowauction.base.errors import InputError
from flowauction.formats.reading.dates.zones import is_utc, read_zone

MIDNIGHT = time(0)
ONE_DAY = timedelta(days=1)
LATEST_START = time(10)
"""No gas day begins later than this by the local clock."""
USUAL_STARTS = {time(4), time(5), time(6), time(7), time(9)}
"""When gas days begin in Europe and North America, by the clocks that files are written in."""
_EUROPEAN_ZONES = ("Europe/Berlin", "Europe/Athens", "Europe/London")
_ZONES_TO_SUGGEST = (*_EUROPEAN_ZONES, "America/Chicago", "Australia/Brisbane", "Asia/Tokyo")

Instants = Sequence[datetime]
"""A term's start and end, or the one of them that has a time of day."""


class GasDay(NamedTuple):
    """The time at which gas days begin: by the clock of a `zone`, or else as times are written."""

    start: time
    zone: tzinfo | None = None

    def on_the_clock(self, instant: datetime) -> datetime:
        """An instant as the clock of this gas day shows it, without a zone."""
        local = instant.astimezone(self.zone) if self.zone else instant
        return local.replace(tzinfo=None)

    def begins_at(self, instants: Iterable[datetime]) -> bool:
        """Whether a gas day begins at each of some instants."""
        return all(self.on_the_clock(instant).time() == self.start for instant in instants)

    def containing(self, instant: datetime | None) -> date | None:
        """The date of the gas day in which an instant lies; None if there is no instant."""
        if instant is None:
            return None
        local = self.on_the_clock(instant)
        return local.date() if local.time() >= self.start else local.date() - ONE_DAY


EUROPE = GasDay(time(6), ZoneInfo("Europe/Berlin"))
NORTH_AMERICA = GasDay(time(9), ZoneInfo("America/Chicago"))
KNOWN_GAS_DAYS = (EUROPE, NORTH_AMERICA)


class Touched(NamedTuple):
    """The first and last gas day of an outage, and a notice if their start had to be assumed."""

    first: date | None
    last: date | None
    notice: str | None


class GasDays:
    """The scenario's `time_zone` and `gas_day_start`, and what its requests have shown of them."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self.zone = read_zone(keys["time_zone"], "time_zone") if "time_zone" in keys else None
        self.start = _time_of_day(keys["gas_day_start"]) if "gas_day_start" in keys else None
        self.observed_start: datetime | None = None
        """An instant at which a gas day of the requests begins. They are read before outages."""

    def local(self, instant: datetime) -> datetime:
        """An instant by the network's own clock, as far as that is known."""
        return instant.astimezone(self.zone) if self.zone and instant.tzinfo else instant

    def observe(self, start: datetime) -> None:
        """Note an instant at which a gas day of the requests begins, unless one is known."""
        self.observed_start = self.observed_start or start

    def as_starts(self, instants: Instants) -> Instants:
        """A sale's local start and end, which are refused unless gas days begin at them.

        Times without a zone come back in UTC if only that makes sense of them.
        """
        if self._are_starts(instants):
            return instants
        moves_with_the_clocks = len(_times_of_day(instants)) > 1
        if _have_no_zone(instants) and moves_with_the_clocks and _known_gas_days(_in_utc(instants)):
            return _in_utc(instants)
        raise InputError(self._why_not_whole(instants))

    def _are_starts(self, instants: Instants) -> bool:
        """Whether gas days begin at a sale's local instants, as far as can be told."""
        times = _times_of_day(instants)
        if self._need_a_zone(instants) and _known_gas_days(instants):
            return True
        if self.start is not None:
            return times == {self.start}
        # Without the setting, a morning's time is taken for the start if the term agrees with it.
        in_the_morning = max(times) <= LATEST_START
        on_the_hour = not any(clock.minute or clock.second for clock in times)
        if len(instants) == 1:
            return in_the_morning and on_the_hour
        same_but_for_summer_time = on_the_hour and not self.zone and _alike_locally(instants)
        return in_the_morning and (len(times) == 1 or same_but_for_summer_time)

    def _need_a_zone(self, instants: Instants) -> bool:
        """Whether instants are in UTC, and the scenario does not say what time that is locally."""
        return not self.zone and all(map(is_utc, instants))

    def _why_not_whole(self, instants: Instants) -> str:
        """The message that refuses a sale's times of day, with each setting that might help."""
        zone = _zone_that_fits(instants)
        if zone and self._need_a_zone(instants):
            return (
                f"the times ({_in_words(instants)}) are in UTC, so their gas days depend on the "
                f'time zone. Set that of the network in the scenario, as in time_zone = "{zone}".'
            )
        message = (
            f"the time of day ({_in_words(instants)}) makes it part of a day, and only whole gas "
            "days are sold."
        )
        if zone and _have_no_zone(instants):
            message += (
                ' If the times are in UTC, set times_in = "UTC" and the time zone of the network, '
                f'as in time_zone = "{zone}".'
            )
        if self.start is None and len(_times_of_day(instants)) == 1:
            message += f' If gas days begin then, set gas_day_start = "{instants[0]:%H:%M}".'
        return f"{message} Otherwise give the first and the last gas day as plain dates."

    def touched(self, start: datetime | None, end: datetime | None) -> Touched:
        """The gas days of an outage between two local instants. It may lack one of them."""
        instants = [instant for instant in (start, end) if instant]
        last_moment = end - timedelta(seconds=1) if end else None
        if not self._need_a_zone(instants):
            gas_day, notice = self._by_the_local_clock(instants)
            return Touched(gas_day.containing(start), gas_day.containing(last_moment), notice)
        answers = {
            Touched(gas_day.containing(start), gas_day.containing(last_moment), None)
            for gas_day in self._possible_in_utc(instants)
        }
        if len(answers) > 1:
            raise InputError(
                f"the time of day ({_in_words(instants)}) is in UTC, so the gas days that it "
                "touches depend on the time zone. Set that of the network in the scenario, as in "
                f'time_zone = "{_zone_that_fits(instants) or _ZONES_TO_SUGGEST[0]}".'
            )
        return answers.pop()

    def _by_the_local_clock(self, instants: Instants) -> tuple[GasDay, str | None]:
        """The gas day for an outage in local time, and a notice if that is only assumed."""
        observed = self.observed_start
        if self.start is not None:
            return GasDay(self.start), None
        if observed and not is_utc(observed):
            return GasDay(observed.time()), None
        if observed:
            # The requests are in UTC. So may the outage be, if that puts it on their gas days.
            for gas_day in _known_gas_days([observed]):
                if not gas_day.begins_at(_in_utc(instants)):
                    return GasDay(gas_day.start), None
        times = _times_of_day(instants)
        if times == {EUROPE.start}:
            return GasDay(EUROPE.start), None
        start = min(times) if len(times) == 1 and times <= USUAL_STARTS else EUROPE.start
        notice = (
            f"gas days are taken to begin at {start:%H:%M}. If they begin at another time, set "
            "gas_day_start."
        )
        return GasDay(start), notice

    def _possible_in_utc(self, instants: Instants) -> list[GasDay]:
        """The gas days by which an outage in UTC could be meant, with no zone known."""
        if self.start is not None and self.start not in (EUROPE.start, NORTH_AMERICA.start):
            return [GasDay(self.start, ZoneInfo(name)) for name in _ZONES_TO_SUGGEST]
        if EUROPE.begins_at(instants):
            return [EUROPE]
        observed = self.observed_start
        of_requests = _known_gas_days([observed]) if observed and observed.tzinfo else []
        calendar_days = [GasDay(MIDNIGHT, ZoneInfo(name)) for name in _EUROPEAN_ZONES]
        fitting = [gas_day for gas_day in calendar_days if gas_day.begins_at(instants)]
        return [*(of_requests or KNOWN_GAS_DAYS), *fitting]


def _time_of_day(value: object) -> time:
    """The time that the setting `gas_day_start` gives."""
    if isinstance(value, time):
        return value
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", value) if isinstance(value, str) else None
    if match:
        return time(int(match[1]), int(match[2]))
    raise InputError(f'gas_day_start is {value!r}. Give a time of day in quotes, such as "06:00".')


def _times_of_day(instants: Instants) -> set[time]:
    return {instant.time() for instant in instants}


def _in_words(instants: Instants) -> str:
    return " to ".join(f"{instant:%H:%M}" for instant in instants)


def _have_no_zone(instants: Instants) -> bool:
    return not any(instant.tzinfo for instant in instants)


def _in_utc(instants: Instants) -> Instants:
    """The same times of day, taken to be in UTC."""
    return [instant.replace(tzinfo=UTC) for instant in instants]


def _known_gas_days(instants: Instants) -> list[GasDay]:
    """Europe's gas day and North America's, as far as they begin at each of some instants."""
    return [gas_day for gas_day in KNOWN_GAS_DAYS if gas_day.begins_at(instants)]


def _alike_locally(instants: Instants) -> bool:
    """Whether instants that state their offset have one time of day, in Europe or in America."""
    return all(instant.tzinfo for instant in instants) and any(
        len({gas_day.on_the_clock(instant).time() for instant in instants}) == 1
        for gas_day in KNOWN_GAS_DAYS
    )


def _zone_that_fits(instants: Instants) -> str | None:
    """A zone in which times in UTC would be midnights or 06:00; or else 09:00."""
    for starts in ((MIDNIGHT, EUROPE.start), (NORTH_AMERICA.start,)):
        for name in _ZONES_TO_SUGGEST:
            if any(GasDay(start, ZoneInfo(name)).begins_at(_in_utc(instants)) for start in starts):
                return name
    return None
