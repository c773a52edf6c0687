"""One made-up sale with all its tables, which the tests of the readers write in other ways.

On a pipe of 100,000 kWh/h, 10,000 are booked for October, and on 15 and 16 November it carries
50,000. So alder gets 90,000 for October, birch 50,000 for November, and cedar all of its 70,000
for December. Each pays its bid for each day.
"""

import csv
import io
from datetime import date

import pytest

import flowauction as fa

TERMS = {
    "requests": [
        (date(2027, 10, 1), date(2027, 10, 31)),
        (date(2027, 11, 1), date(2027, 11, 30)),
        (date(2027, 12, 1), date(2027, 12, 31)),
    ],
    "bookings": [(date(2027, 10, 1), date(2027, 10, 31))],
    "outages": [(date(2027, 11, 15), date(2027, 11, 16))],
}
ALLOCATED = [90_000, 50_000, 70_000]
PAYMENTS = [90_000 * 3 * 31, 50_000 * 2 * 30, 70_000 * 4 * 31]
KEYS = {
    "rule": '"pay_as_bid"',
    "value_basis": '"per_unit_day"',
    "unit": '"kWh/h"',
    "currency": '"EUR"',
}


def clean_tables():
    """Each table as its columns by title."""
    tables = {
        "network": {"id": ["main"], "from": ["north"], "to": ["south"], "capacity": [100_000]},
        "requests": {
            "bidder": ["alder", "birch", "cedar"],
            "source": ["north"] * 3,
            "sink": ["south"] * 3,
            "demand": [95_000, 80_000, 70_000],
            "bid": [3, 2, 4],
        },
        "bookings": {"source": ["north"], "sink": ["south"], "quantity": [10_000]},
        "outages": {"id": ["main"], "capacity": [50_000]},
    }
    for name, terms in TERMS.items():
        tables[name]["start"], tables[name]["end"] = map(list, zip(*terms, strict=True))
    return tables


def rows_of(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def as_csv(rows):
    csv.writer(file := io.StringIO()).writerows(rows)
    return file.getvalue().encode()


def renamed(columns, **titles):
    return {titles.get(title, title): cells for title, cells in columns.items()}


def load(folder, tables, write=as_csv, settings=None, **keys):
    """A table is its columns, or a file's bytes. `settings` are those of single tables."""
    lines = [f"{key} = {value}" for key, value in (KEYS | keys).items() if value]
    for name, table in tables.items():
        data = table if isinstance(table, bytes) else write(rows_of(table))
        (folder / f"{name}.csv").write_bytes(data)
        own = f", {settings[name]}" if name in (settings or {}) else ""
        lines.append(f'{name} = {{ file = "{name}.csv"{own} }}')
    (folder / "scenario.toml").write_text("\n".join(lines), encoding="utf-8")
    return fa.load_scenario(folder / "scenario.toml")


def assert_clean(scenario, quantity=1.0):
    """`quantity` is a kWh/h in the scenario's unit. Returns all the notices as one text."""
    bidders = fa.Auction(scenario).clear().bidders
    assert list(bidders["allocated"] / quantity) == pytest.approx(ALLOCATED)
    assert list(bidders["payment"]) == pytest.approx(PAYMENTS)
    terms = {
        "requests": zip(*scenario.requests.terms, strict=True),
        "bookings": [(row.start, row.end) for row in scenario.bookings],
        "outages": [(row.start, row.end) for row in scenario.outages],
    }
    for name, rows in terms.items():
        assert [tuple(date.fromordinal(int(day)) for day in row) for row in rows] == TERMS[name]
    return " ".join(scenario.notices)


def refused(*arguments, **options):
    with pytest.raises(fa.InputError) as error:
        load(*arguments, **options)
    return str(error.value)
