"""A time is an instant, and then falls in a gas day."""

import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from clean_sale import TERMS, assert_clean, clean_tables, load, refused, renamed
from hypothesis import given, settings
from hypothesis import strategies as st

import flowauction as fa

DAY = timedelta(days=1)
GAS_DAYS = [
    ("Europe/Berlin", 6),
    ("Europe/Athens", 7),
    ("Europe/London", 5),
    ("America/Chicago", 9),
]
MIDNIGHTS = [("Europe/Berlin", 0), ("Europe/Athens", 0)]
SPELLINGS = {
    "offset": datetime.isoformat,
    "local": lambda instant: f"{instant:%d.%m.%Y %H:%M}",
    "utc": lambda instant: f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
    "compact": lambda instant: f"{instant.astimezone(UTC):%Y%m%dT%H%MZ}",
    "named": lambda instant: f"{instant.astimezone(UTC):%d %b %Y %I:%M %p} UTC",
}


def as_instants(zone, hour, spell, short=timedelta(0)):
    tables = clean_tables()
    for name, terms in TERMS.items():
        starts = [datetime.combine(first, time(hour), ZoneInfo(zone)) for first, _ in terms]
        ends = [datetime.combine(last + DAY, time(hour), ZoneInfo(zone)) for _, last in terms]
        tables[name]["start"] = list(map(spell, starts))
        tables[name]["end"] = [spell(end - short) for end in ends]
    return tables


@pytest.mark.parametrize("short", [0, 1, 60])
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("zone", "hour"), GAS_DAYS)
def test_gas_days_as_instants(tmp_path, zone, hour, spelling, short):
    tables = as_instants(zone, hour, SPELLINGS[spelling], timedelta(seconds=short))
    assert_clean(load(tmp_path, tables))
    assert_clean(load(tmp_path, tables, time_zone=f'"{zone}"', gas_day_start=f'"{hour}:00"'))


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize(("zone", "hour"), [*MIDNIGHTS, ("Australia/Brisbane", 6)])
def test_where_the_zone_is_needed_the_advice_names_one_that_is_right(tmp_path, zone, hour, marked):
    utc = SPELLINGS["utc"]
    tables = as_instants(zone, hour, utc if marked else lambda instant: utc(instant)[:-1])
    first_problem = refused(tmp_path, tables).splitlines()[0]
    advice = dict(re.findall(r'(time_zone|times_in) = ("[^"]+")', first_problem))
    assert advice["time_zone"] == f'"{zone}"'
    assert_clean(load(tmp_path, tables, **advice))


def test_a_zone_in_a_title_or_a_column_and_times_in_columns_of_their_own(tmp_path):
    tables = as_instants("Europe/Berlin", 0, lambda instant: SPELLINGS["utc"](instant)[:-1])
    tables["requests"] = renamed(tables["requests"], start="startUtc", end="End (UTC)")
    tables["bookings"]["Time zone"] = ["UTC"]
    tables["outages"] = {"id": ["main"], "capacity": [50_000], "Start date": ["2027-11-15"]}
    tables["outages"] |= {
        "Start time": ["06:00"],
        "End date": ["2027-11-17"],
        "End time": ["06:00"],
    }
    assert_clean(load(tmp_path, tables, time_zone='"Europe/Berlin"'))


def test_midnights_and_exclusive_ends(tmp_path):
    assert "first moment after" in assert_clean(
        load(tmp_path, as_instants("Europe/Berlin", 0, datetime.isoformat))
    )
    tables = clean_tables()
    for end in ("start", "end"):  # plain dates, as JSON has them
        tables["requests"][end] = [f"{day}T00:00:00.000Z" for day in tables["requests"][end]]
    tables["bookings"]["end"] = ["31.10.2027 24:00"]
    tables["outages"] = renamed(tables["outages"] | {"end": ["2027-11-17"]}, end="End (excl.)")
    assert "read as the term's last day" in assert_clean(load(tmp_path, tables))


@settings(max_examples=80)
@given(
    start=st.integers(0, 24 * 4 * 10),
    length=st.integers(1, 24 * 4 * 3),
    spelling=st.sampled_from(list(SPELLINGS)),
    gas_day=st.sampled_from(GAS_DAYS),
)
def test_an_outage_counts_for_every_gas_day_that_it_touches(
    tmp_path, start, length, spelling, gas_day
):
    """Over the change of the clocks, against the gas day of each of its quarters of an hour."""
    zone, hour = ZoneInfo(gas_day[0]), gas_day[1]
    origin = datetime(2027, 10, 29, 0, 5, tzinfo=UTC)
    quarters = [
        (origin + k * timedelta(minutes=15)).astimezone(zone)
        for k in range(start, start + length + 1)
    ]
    days = [t.date() - DAY * (t.hour < hour) for t in quarters]
    tables = clean_tables()
    written = [SPELLINGS[spelling](instant) for instant in (quarters[0], quarters[-1])]
    if spelling == "local" and quarters[0].fold != quarters[-1].fold and length <= 4:
        return  # the hour that comes twice cannot be told by the local clock
    tables["outages"] |= {"start": written[:1], "end": written[1:]}
    (outage,) = load(tmp_path, tables, time_zone=f'"{zone}"', gas_day_start=f'"{hour}:00"').outages
    assert (outage.start, outage.end) == (days[0].toordinal(), days[-1].toordinal())


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2027-11-15 14:00", "2027-11-16 14:00"),
        ("2027-11-15 08:00", "2027-11-16 08:00"),
        ("2027-11-16 03:00", "2027-11-17 03:00"),
        ("2027-11-15 22:00", "2027-11-17 00:00"),
        ("2027-11-15", "2027-11-16 12:30"),
        ("2027-11-15T18:00Z", "2027-11-16T19:30Z"),
    ],
)
def test_an_outage_without_any_setting(tmp_path, start, end):
    tables = clean_tables()
    tables["outages"] |= {"start": [start], "end": [end]}
    notices = assert_clean(load(tmp_path, tables))
    assert ("taken to begin at 06:00" in notices) != end.endswith("Z")


def test_an_outage_in_utc_asks_for_the_zone_where_that_decides(tmp_path):
    tables = clean_tables()
    tables["outages"] |= {"start": ["2027-11-15T08:00Z"], "end": ["2027-11-16T10:00Z"]}
    assert "time_zone" in refused(tmp_path, tables)
    assert_clean(load(tmp_path, tables, time_zone='"Europe/Vienna"'))


@pytest.mark.parametrize("table", ["requests", "bookings"])
@pytest.mark.parametrize("times", [("14:00", "06:00"), ("14:00", "14:00"), ("06:00", "05:00")])
def test_part_of_a_day_is_not_sold(tmp_path, table, times):
    tables = clean_tables()
    for end, clock in zip(("start", "end"), times, strict=True):
        tables[table][end] = [f"{day} {clock}" for day in tables[table][end]]
    assert f"{table}.csv, line 2: the time of day" in refused(tmp_path, tables)


ORDERS = {
    "day_first": ["%d{0}%m{0}%Y", "%d{0}%m{0}%y", "%d-%b-%y"],
    "month_first": ["%m{0}%d{0}%Y", "%m{0}%d{0}%y", "%b-%d-%y"],
    "year_first": ["%Y{0}%m{0}%d", "%y{0}%m{0}%d", "%y-%b-%d"],
}


@pytest.mark.parametrize("mark", "./-")
@pytest.mark.parametrize("order", ORDERS)
def test_date_order_governs_every_spelling(tmp_path, order, mark):
    for form in ORDERS[order]:
        tables = clean_tables()
        for table in map(tables.get, TERMS):
            for end in ("start", "end"):
                table[end] = [day.strftime(form.format(mark)) for day in table[end]]
        assert_clean(load(tmp_path, tables, date_order=f'"{order}"'))


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("2028 Q1", "2028-01-01", "2028-03-31"),
        ("Q4-27", "2027-10-01", "2027-12-31"),
        ("2. Quartal 2028", "2028-04-01", "2028-06-30"),
        ("Winter 2027/28", "2027-10-01", "2028-03-31"),
        ("SUM-28", "2028-04-01", "2028-09-30"),
        ("Gas year 2027/2028", "2027-10-01", "2028-09-30"),
        ("2027/28", "2027-10-01", "2028-09-30"),
        ("Cal 28", "2028-01-01", "2028-12-31"),
        ("février 2028", "2028-02-01", "2028-02-29"),
        ("1 de octubre de 2027", "2027-10-01", "2027-10-01"),
        ("1 października 2027", "2027-10-01", "2027-10-01"),
        ("1 Οκτωβρίου 2027", "2027-10-01", "2027-10-01"),
    ],
)
def test_periods_and_other_languages(tmp_path, text, first, last):
    tables = clean_tables()
    tables["bookings"] |= {"start": [text], "end": [text]}
    (booking,) = load(tmp_path, tables).bookings
    assert [date.fromordinal(int(d)).isoformat() for d in (booking.start, booking.end)] == [
        first,
        last,
    ]


@pytest.mark.parametrize("table", TERMS)
@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ("01.10.95", "30.09.97", "is read as 1995-10-01"),
        ("1931-10-01", "1932-09-30", "past century"),
        ("01.10.1985", "31.12.1999", "past century"),
        ("27/10/01", "27/10/31", "the year could come first or last"),
    ],
)
def test_a_doubtful_year_is_named(tmp_path, table, start, end, words):
    tables = clean_tables()
    tables[table] |= {"start": [start] * len(TERMS[table]), "end": [end] * len(TERMS[table])}
    said = refused(tmp_path, tables) if "/" in start else " ".join(load(tmp_path, tables).notices)
    assert words in said and table in said


def test_a_dataframes_times_and_the_settings_in_python():
    instants = pd.to_datetime(["2027-09-30 22:00", "2027-10-31 23:00"], utc=True)
    requests = pd.DataFrame({"bidder": ["x"], "source": "a", "sink": "b", "demand": 1})
    requests["validFrom"], requests["validUntil"] = instants
    network = pd.DataFrame({"from": ["a"], "to": "b", "capacity": 1})
    made = fa.make_scenario(network, requests, time_zone="Europe/Berlin")
    assert list(made.requests.ends - made.requests.starts + 1) == [31]
    for setting in ({"time_zone": "Europe/Berlinn"}, {"gas_day_start": 6}, {"times_in": "local"}):
        with pytest.raises(fa.InputError, match=next(iter(setting))):
            fa.make_scenario(network, requests, **setting)
