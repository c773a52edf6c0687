from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest
from helpers import refusal, write_scenario

import flowauction as fa

HEADER = "bidder;source;sink;demand;bid;start;end\n"
VCG = {"rule": '"vcg"'}


def written(folder, start, end, **keys):
    return write_scenario(folder, keys=VCG | keys, requests=f"{HEADER}x;a;b;1;5;{start};{end}\n")


def term(path):
    requests = fa.load_scenario(path).requests
    return tuple(date.fromordinal(int(days[0])).isoformat() for days in requests.terms)


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2027-10-01", "2027-10-31"),
        ("01.10.2027", "31.10.27"),
        ("1 Oct 2027", "31st October 2027"),
        ("01-Oct-27", "Sunday, Oct 31, 2027"),
        ("2027-10", "2027-10"),
        ("10/2027", "Okt 2027"),
        ("01/10/2027", "31/10/2027"),
        ("10/1/2027", "10/31/2027"),
        ("20271001", "2027/10/31"),
        ("01.10.2027", "31.10.2027 23:59"),
        ("Oct-27", "Oct-27"),
        ("46661", "46691"),
        ("2027-10-01 00:00:00", "2027-10-31T00:00"),
        ("01.10.2027 06:00", "01.11.2027 06:00"),
        ("2027-10-01T06:00+02:00", "2027-11-01T06:00+01:00"),
        ("2027-10-01T04:00:00Z", "2027-11-01T05:00:00Z"),
        ("10/1/2027 9:00 AM", "11/1/2027 9:00 AM"),
    ],
)
def test_ways_to_write_october(tmp_path, start, end):
    keys = {"date_order": '"month_first"'} if "AM" in start else {}
    assert term(written(tmp_path, start, end, **keys)) == ("2027-10-01", "2027-10-31")


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ("2027-10-02", "2027-10-01", "before it starts"),
        ("2027-02-29", "", "not in the calendar"),
        ("01/10/2027", "02/10/2027", "ambiguous: the day could be 1 or 10. Set date_order"),
        ("13/10/2027", "10/14/2027", "not in the calendar"),
        ("01.10.2027 06:00", "01.10.2027 18:00", "part of a day"),
        ("01.10.2027", "31.10.2027 22:59", "part of a day"),
        ("01.10.2027 06:00", "01.10.2027 06:00", "as it starts"),
        ("Q5 2027", "Q5 2027", "is not a date"),
        ("October", "", "is not a date"),
    ],
)
def test_a_bad_date_is_named_with_its_line(tmp_path, start, end, words):
    said = refusal("run", written(tmp_path, start, end))
    assert said.startswith("requests.csv, line 2: ") and words in said


def test_other_faults_of_dated_tables(tmp_path):
    assert "open-ended" in refusal(
        "run", written(tmp_path, "2027-10", "", value_basis='"per_unit_day"')
    )
    tables = {
        "outages": "id,capacity,start,end\ntrunc,0,,\n",
        "bookings": "source,sink,quantity\nc,a,1\na,z,1\n",
    }
    said = refusal(
        "run", write_scenario(tmp_path, keys={name: f'"{name}.csv"' for name in tables}, **tables)
    )
    assert 'outages.csv, line 2: unknown edge or node id "trunc". Did you mean "trunk"?' in said
    assert "bookings.csv, line 2: the booking has no route" in said
    assert 'bookings.csv, line 3: unknown node "z"' in said


def test_columns_without_any_date_are_ignored_with_a_notice(tmp_path):
    loaded = fa.load_scenario(written(tmp_path, "12.5", "Northgate"))
    assert not loaded.by_span and len(loaded.notices) == 2 and "holds no dates" in loaded.notices[0]


def test_a_workbooks_dates_and_months(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADER.strip().split(";"))
    book.active.append(["x", "a", "b", 1, 5, datetime(2027, 10, 1), date(2027, 10, 1)])
    path = write_scenario(tmp_path, keys=VCG | {"requests": '"r.xlsx"'})
    for form, last in (("dd.mm.yyyy", "2027-10-01"), ("mmm-yy", "2027-10-31")):
        book.active["G2"].number_format = form
        book.save(tmp_path / "r.xlsx")
        assert term(path) == ("2027-10-01", last)


def test_a_dataframes_timestamps_and_periods():
    requests = pd.DataFrame({"bidder": ["x", "y"], "source": "a", "sink": "b", "demand": 1})
    requests["start"], requests["end"] = pd.to_datetime(["2027-10-01", None]), pd.Period("2027-10")
    made = fa.make_scenario(pd.DataFrame({"from": ["a"], "to": "b", "capacity": 1}), requests)
    assert list(made.requests.ends - made.requests.starts + 1) == [31, float("inf")]
