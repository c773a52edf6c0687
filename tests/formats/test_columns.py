"""A column that changes the meaning is never merely unused, and `where` comes before any check."""

from datetime import date, datetime

import pytest
from clean_sale import TERMS, as_csv, assert_clean, clean_tables, load, refused, renamed, rows_of
from hypothesis import given, settings
from hypothesis import strategies as st
from workbooks import KINDS

import flowauction as fa

ENDS = [
    ("start", "end"),
    ("valid from", "valid until"),
    ("period from", "period to"),
    ("start date", "expiry date"),
    ("first gas day", "last gas day"),
    ("contract begin", "contract end"),
    ("effective from", "effective to"),
    ("gültig ab", "gültig bis"),
    ("lieferbeginn", "lieferende"),
    ("date de début", "date de fin"),
]
STYLES = [
    str.upper,
    str.title,
    lambda name: name.replace(" ", "_"),
    lambda name: name.replace(" ", "-") + ":",
    lambda name: name.replace(" ", ".") + " *",
    lambda name: name[0] + name.title().replace(" ", "")[1:],
    lambda name: f"{name} (required)",
    lambda name: f" {name.title()} [see note 2]",
]


@settings(max_examples=60)
@given(data=st.data())
def test_titles_in_any_style(tmp_path, data):
    tables = clean_tables()
    for name, table in tables.items():
        start, end = data.draw(st.sampled_from(ENDS))
        table = renamed(table, start=start, end=end, bid="bid price", source="entry point")
        titles = data.draw(st.permutations(list(table)))
        tables[name] = {data.draw(st.sampled_from(STYLES))(title): table[title] for title in titles}
    assert "not used" not in assert_clean(load(tmp_path, tables))


def test_from_and_to_hold_dates_beside_entry_and_exit(tmp_path):
    tables = clean_tables()
    for name in TERMS:
        tables[name] = renamed(tables[name], source="Entry", sink="Exit", start="From", end="To")
    assert_clean(load(tmp_path, tables))


@pytest.mark.parametrize("table", TERMS)
@pytest.mark.parametrize(
    ("titles", "words", "setting"),
    [
        ({"end": "Schluss"}, "no column is its end", 'end = "Schluss"'),
        ({"start": "Auftakt"}, "no column is its start", 'start = "Auftakt"'),
        ({"start": "A", "end": "B"}, 'dates in "A", "B"', 'start = "A", end = "B"'),
    ],
)
def test_a_term_that_may_be_overlooked_is_refused(tmp_path, table, titles, words, setting):
    tables = clean_tables()
    tables[table] = renamed(tables[table], **titles)
    said = refused(tmp_path, tables)
    assert words in said and (setting in said or len(titles) == 2)
    assert_clean(load(tmp_path, tables, settings={table: f"columns = {{ {setting} }}"}))


def test_a_table_may_be_said_to_have_no_end_or_no_terms(tmp_path):
    tables = clean_tables()
    del tables["bookings"]["end"]
    assert "end = false" in refused(tmp_path, tables)
    (booking,) = load(tmp_path, tables, settings={"bookings": "columns = { end = false }"}).bookings
    assert (booking.start, booking.end) == (date(2027, 10, 1).toordinal(), float("inf"))
    tables["bookings"] = renamed(clean_tables()["bookings"], start="A", end="B")
    (booking,) = load(
        tmp_path, tables, settings={"bookings": "columns = { term = false }"}
    ).bookings
    assert booking.start == -booking.end


@pytest.mark.parametrize(
    "text",
    ["next month", "October", "KW 40", "FY28", "1822370400", "2027-W40", "1 listopad 2027", "2027"],
)
def test_dates_that_cannot_be_read_are_refused(tmp_path, text):
    tables = clean_tables()
    tables["requests"] |= {"start": [text] * 3, "end": [text] * 3}
    assert f'line 2: start "{text}"' in refused(tmp_path, tables, value_basis='"per_unit"')


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Delivery month", ["2027-10", "2027-11", "2027-12"]),
        ("Product", ["Oct-27", "Nov-27", "Dez 27"]),
        ("Laufzeit", [f"{a:%d.%m.%Y} - {b:%d.%m.%Y}" for a, b in TERMS["requests"]]),
        ("period", [f"{a}/{b}" for a, b in TERMS["requests"]]),
    ],
)
def test_one_column_holds_the_whole_term(tmp_path, title, cells):
    tables = clean_tables()
    del tables["requests"]["start"], tables["requests"]["end"]
    tables["requests"][title] = cells
    tables["outages"] = {
        "id": ["main"],
        "capacity": [50_000],
        "Date": ["15 Nov 2027 to 16 Nov 2027"],
    }
    assert_clean(load(tmp_path, tables))


def test_dates_of_another_meaning_change_nothing(tmp_path):
    tables = clean_tables()
    for name in ("start", "end"):
        del tables["requests"][name]
    days = ["2027-09-01", "2027-09-02", "2027-09-03"]
    more = {"Submitted": days, "Last modified": days, "Product": ["Monthly", "Firm", "Day-ahead"]}
    plain = {"value_basis": '"per_unit"'}
    assert (
        load(tmp_path, tables | {"requests": tables["requests"] | more}, **plain).requests.starts
        is None
    )
    tables["requests"]["Date"] = days
    assert 'term = "Date"' in refused(tmp_path, tables, **plain)


@pytest.mark.parametrize("title", ["unit", "Units", "UoM", "Unit of measure", "Mengeneinheit"])
def test_columns_of_units_and_currencies(tmp_path, title):
    tables = clean_tables()
    tables["network"] |= {"capacity": [2400], title: ["MWh/d"]}
    tables["bookings"] |= {"quantity": [10], title: ["MW"]}
    tables["outages"] |= {"capacity": [1.2], title: ["GWh/d"]}
    tables["requests"] |= {"demand": [95, 80_000, 1680], title: ["MWh/h", "kWh/h", "MWh/d"]}
    tables["requests"] |= {"bid": [300, 2000, 4], "Currency": ["EUR"] * 3}
    tables["requests"]["Price unit"] = ["ct/kWh/h/d", "EUR/MWh/h/d", "€"]
    assert_clean(load(tmp_path, tables))
    tables["requests"]["Currency"][1] = "GBP"
    assert "line 3: bid: GBP conflicts with EUR" in refused(tmp_path, tables)
    tables["bookings"][title] = ["bbl/d"]
    assert 'bookings.csv, line 2: quantity: unknown unit "bbl/d"' in refused(tmp_path, tables)


def test_a_column_of_units_where_the_scenario_names_none(tmp_path):
    tables = clean_tables()
    tables["requests"]["unit"] = ["kWh/h"] * 3
    tables["bookings"] |= {"quantity": [10], "unit": ["MW"]}
    assert "taken to be in kWh/h too" in assert_clean(load(tmp_path, tables, unit=None))


@pytest.mark.parametrize(
    ("title", "working", "idle"),
    [
        ("In service", "yes", "no"),
        ("inService", 1, 0),
        ("is_active", "TRUE", "FALSE"),
        ("Out of service", "N", "Y"),
        ("Status", "operating", "under construction"),
    ],
)
def test_pipes_that_are_out_of_service(tmp_path, title, working, idle):
    """One lies beside the main pipe, and two would make a loop with it."""
    tables = clean_tables()
    tables["network"] = {
        "id": ["main", "twin", "out", "back"],
        "from": ["north", "north", "north", "east"],
        "to": ["south", "south", "east", "south"],
        "capacity": [100_000, 60_000, "", "tbd"],
        title: [working, idle, idle, idle],
    }
    assert "out of service, and carry nothing: 3, 4, 5" in assert_clean(load(tmp_path, tables))


@pytest.mark.parametrize(
    ("title", "standing", "off"),
    [("Status", "Active", "Cancelled"), ("active", "true", "false"), ("Withdrawn", "", "x")],
)
def test_rows_that_were_called_off(tmp_path, title, standing, off):
    tables = clean_tables()
    for name in TERMS:
        marks = [standing] * len(TERMS[name]) + [off]
        tables[name] = {key: [*cells, "?"] for key, cells in tables[name].items()} | {title: marks}
    assert assert_clean(load(tmp_path, tables)).count("not in force, and are left out") == 3


def test_a_network_says_which_pipes_run_both_ways_and_has_no_dates(tmp_path):
    tables = clean_tables()
    tables["network"] |= {"from": ["south"], "to": ["north"], "is_bothDirection": [1.0]}
    assert_clean(load(tmp_path, tables))
    twice = {key: cells * 2 for key, cells in clean_tables()["network"].items() if key != "id"}
    twice["Valid from"] = ["2027-10-01", "2028-10-01"]
    assert "a network has no dates" in refused(tmp_path, tables | {"network": twice})


JUNK = [b"END OF REPORT", b"a,b,c,d,e,f,g,h,i,j,k", b'"Total" 3 rows', b"Other,?,?,-5,soon,never"]


@pytest.mark.parametrize("junk", JUNK)
def test_what_where_drops_is_no_error_in_any_table(tmp_path, junk):
    tables = {
        name: as_csv(rows_of({"Type (of row)": ["Firm"] * len(next(iter(t.values())))} | t)) + junk
        for name, t in clean_tables().items()
    }
    where = dict.fromkeys(tables, 'where = { type = "firm" }')
    assert_clean(load(tmp_path, tables, settings=where))
    assert "requests.csv, line 5" in refused(tmp_path, tables)


def test_a_row_that_where_may_want_is_still_checked(tmp_path):
    tables = clean_tables()
    tables["bookings"] = b"source,sink,quantity,Type\nnorth,south,5,Firm\nnorth,south,1,000,Firm\n"
    said = refused(tmp_path, tables, settings={"bookings": 'where = { Type = "Firm" }'})
    assert "line 3: the row has 5 cells" in said


@pytest.mark.parametrize("write", [as_csv, *KINDS.values()])
@pytest.mark.parametrize("wanted", ["2027-09-20", '"2027-09-20"', '"20.09.2027"'])
def test_where_matches_a_day_however_it_is_written(tmp_path, write, wanted):
    tables = clean_tables()
    requests = {key: [*cells, "?"] for key, cells in tables["requests"].items()}
    requests["Held"] = [
        date(2027, 9, 20),
        datetime(2027, 9, 20, 9),
        "20 Sep 2027",
        date(2027, 9, 21),
    ]
    requests["Round"] = [1, "1.0", "1", 1]
    where = {"requests": f"where = {{ Held = {wanted}, Round = 1 }}"}
    assert_clean(load(tmp_path, tables | {"requests": requests}, write, where))


@pytest.mark.parametrize("mark", ["N/A", "n.a.", "–", "#N/A", "null", "k. A."])
def test_a_history_leaves_out_what_is_no_bid(tmp_path, mark):
    (tmp_path / "past.csv").write_text(f"bid\n4\n{mark}\n6\n", encoding="utf-8")
    scenario = load(tmp_path, clean_tables(), **{"prior.p": '{ history = "past.csv" }'})
    assert scenario.priors["p"] == fa.Prior([4, 6], [0.5, 0.5])
    assert f'rows with "{mark}" hold no past bid' in scenario.notices[0]


def test_a_refusal_tells_of_a_guessed_code_page_and_which_would_fit(tmp_path):
    tables = clean_tables()
    tables["network"]["to"] = tables["bookings"]["sink"] = ["Łódź"]
    tables["requests"]["sink"] = ["Łódź"] * 3
    tables["bookings"] = as_csv(rows_of(tables["bookings"])).decode().encode("cp1250")
    assert '"cp1250" gives "Łódź"' in refused(tmp_path, tables)
    assert_clean(load(tmp_path, tables, encoding='"cp1250"'))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "bidder,source,sink,demand,bid,note\na,north,south,95,000,3,\nb,north,south,5,3,\n",
            "quotes",
        ),
        ("bidder,source,sink,demand,bid\na,north,south,95,-€3.00\n", "bid is negative"),
        ("bidder,source,sink,demand,bid,Begin,Expiry\na,north,south,95,3,2027-10-01", "cut short"),
        (
            "Name,Entry,Exit,Qty\na,north,south,5\nbidder,source,sink,demand\nb,north,south,5",
            "second",
        ),
        (
            "bidder,source,sink,demand,Deal start,Deal end\na,north,south,5,2027-10,2027-11",
            "dates in",
        ),
        ("bidder,source,sink,demand,Month\na,north,south,5,10\nb,north,south,5,11", "term = false"),
        (
            "bidder,source,sink,demand,Gas day,From,To\na,north,south,5,2027-10-01,14:00,18:00",
            "part of",
        ),
        (
            "bidder,source,sink,demand,bid,Bid ccy,Currency\na,north,south,5,3,GBP,EUR",
            "GBP conflicts",
        ),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, words):
    tables = clean_tables() | {"requests": text.encode()}
    assert words in refused(tmp_path, tables, value_basis='"per_unit"')


def test_several_statuses_one_date_with_two_times_and_an_exclusive_end(tmp_path):
    tables = clean_tables()
    bookings = {key: cells * 3 for key, cells in tables["bookings"].items() if key != "end"}
    bookings |= {"end_exclusive": ["2027-11-01"] * 3, "Valid": ["yes"] * 3}
    bookings |= {"Status": ["booked", "withdrawn", "booked"], "Cancelled": ["", "", "2027-09-01"]}
    outages = {"id": ["main"], "capacity": [50_000], "Date": ["2027-11-15"]}
    outages |= {"Start time": ["22:00"], "End time": ["08:00"]}
    assert_clean(load(tmp_path, tables | {"bookings": bookings, "outages": outages}))


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("bookings", "source,sink,quantity,Month\nnorth,south,10000,2027-10-01"),
        ("bookings", "source,sink,quantity,Gas year,Month\nnorth,south,10000,2027/28,Oct-27"),
        ("bookings", "source,sink,quantity,Period,\nnorth,south,10000,2027-10-01,2027-10-31"),
        (
            "bookings",
            "source,sink,quantity,Term,Shipper status\nnorth,south,10000,2027-10,inactive",
        ),
        ("bookings", "source,sink,quantity,Term,unit,price\nnorth,south,10000,2027-10,EUR/MWh,2"),
        ("bookings", "source,sink,qty (MWh/h) (25°C),Term,UoM\nnorth,south,10,2027-10,MWh"),
        ("outages", "id,Capacity,Available capacity,start,end\nmain,1e5,5e4,2027-11-15,2027-11-16"),
        (
            "outages",
            "id,capacity,Start (UTC),End (UTC)\nmain,5e4,2027-11-15 00:00,2027-11-17 00:00",
        ),
        ("outages", "id,capacity,Gas day,Start time,End time\nmain,5e4,2027-11-15,02:00,08:00"),
        ("outages", "id,capacity,Gas day,Start time,End time\nmain,5e4,2027-11-15,22:00,08:00"),
        ("network", "id,from,to,capacity,diameter,unit\nmain,north,south,100000,900,mm"),
    ],
)
def test_a_table_as_some_system_exports_it(tmp_path, table, text):
    assert_clean(load(tmp_path, clean_tables() | {table: text.encode()}))


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("outages", "id,Capacity,Unavailable capacity\nmain,100,70", "what an outage takes away"),
        (
            "bookings",
            "source,sink,quantity,Product,Gas day\nnorth,south,5,Yearly,2027-10-01",
            "says",
        ),
        (
            "bookings",
            "source,sink,qty,Year,Month\nnorth,south,5,2027,May\nnorth,south,5,2028,June",
            "spread",
        ),
        ("bookings", "source,sink,quantity,Month\nnorth,south,5,2027-10-15", "not the first day"),
    ],
)
def test_an_export_in_doubt_is_refused(tmp_path, table, text, words):
    assert words in refused(tmp_path, clean_tables() | {table: text.encode()})


def test_a_unit_above_the_header_is_named(tmp_path):
    tables = clean_tables()
    tables["bookings"] = b"All quantities in MWh/h.\n" + as_csv(rows_of(tables["bookings"]))
    assert 'units = { quantity = "MWh/h" }' in assert_clean(load(tmp_path, tables))
