"""A workbook is read as its sheet shows it, whatever its kind. All are named .csv here."""

import io
import re
import zipfile
from datetime import date

import pytest
from clean_sale import TERMS, assert_clean, clean_tables, load, refused, rows_of
from workbooks import KINDS, xlsx

pytestmark = pytest.mark.filterwarnings("error")
each_kind = pytest.mark.parametrize("write", KINDS.values(), ids=KINDS)


def shown(cells, number_format):
    return [(cell, number_format) for cell in cells]


@each_kind
def test_units_currencies_and_months_in_formats(tmp_path, write):
    tables = clean_tables()
    requests = tables["requests"]
    requests["demand"] = shown([95_000, 80_000, 70_000], '0.0, "MWh/h"')
    requests["bid"] = shown(requests["bid"], '#,##0.00\\ "€";[Red]\\-#,##0.00\\ "€"')
    requests["start"] = requests["end"] = shown(requests["start"], "mmm yy")
    for name, column in (
        ("network", "capacity"),
        ("bookings", "quantity"),
        ("outages", "capacity"),
    ):
        tables[name][column] = shown(tables[name][column], '0 "kWh/h"')
    tables["network"]["id"], tables["outages"]["id"] = shown([7], "000"), ["007"]
    assert_clean(load(tmp_path, tables, write))
    requests["bid"] = shown([3 / 24, 2 / 24, 4 / 24], '#,##0.00\\ "€";[Red]\\-#,##0.00\\ "€"')
    assert_clean(load(tmp_path, tables, write, unit='"kWh/d"'), quantity=24)


@each_kind
@pytest.mark.parametrize(
    ("column", "number_format", "words"),
    [
        ("bid", "[$£-809]#,##0.00", "£ conflicts with EUR"),
        ("demand", '0 "bbl"', 'unknown unit "bbl"'),
    ],
)
def test_a_format_is_refused_as_the_same_text_would_be(
    tmp_path, write, column, number_format, words
):
    tables = clean_tables()
    tables["requests"][column] = shown(tables["requests"][column], number_format)
    assert f"row 2: {column}: {words}" in refused(tmp_path, tables, write)


@each_kind
def test_hidden_rows_and_years_are_named_in_every_table(tmp_path, write):
    tables = clean_tables()
    tables["outages"]["start"] = shown(tables["outages"]["start"], "d-mmm")
    notices = assert_clean(load(tmp_path, tables, lambda rows: write(rows, hidden=[2])))
    assert notices.count("hidden, and count like the others: 2.") == len(tables)
    assert '"15 Nov" is read as 2027-11-15' in notices


@each_kind
def test_a_hidden_row_that_where_drops_is_not_named(tmp_path, write):
    requests = {key: [*cells, "x"] for key, cells in clean_tables()["requests"].items()}
    tables = clean_tables() | {"requests": write(rows_of(requests), hidden=[5])}
    where = {"requests": 'where = { source = "north" }'}
    assert "hidden" not in assert_clean(load(tmp_path, tables, settings=where))


@each_kind
def test_a_workbook_that_is_cut_short_is_refused(tmp_path, write):
    said = refused(tmp_path, clean_tables(), lambda rows: (data := write(rows))[: len(data) // 3])
    assert said.count("damaged") == 4


def test_text_beside_dates_that_a_spreadsheet_may_have_swapped(tmp_path):
    tables = clean_tables()
    tables["bookings"] |= {"start": [date(2027, 1, 10)], "end": ["31/10/2027"]}
    assert "Check that 2027-01-10 is meant" in " ".join(load(tmp_path, tables, xlsx).notices)


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/styles.xml", rb"<font>", rb'<font><family val="34"/>'),
        ("xl/styles.xml", rb'<color theme="1" ?/>', rb'<color rgb="red"/>'),
        ("xl/styles.xml", rb"<xf ", rb'<xf unheardOf="1" '),
        ("docProps/core.xml", rb">20\d\d-[^<]*<", rb">yesterday<"),
        ("xl/workbook.xml", rb"<definedNames ?/>", rb"<definedNames><definedName/></definedNames>"),
    ],
)
def test_oddities_that_do_not_touch_the_cells(tmp_path, part, old, new):
    def write(rows):
        source = zipfile.ZipFile(io.BytesIO(xlsx(rows)))
        assert re.search(old, source.read(part))
        with zipfile.ZipFile(file := io.BytesIO(), "w") as target:
            for name in source.namelist():
                data = source.read(name)
                target.writestr(name, re.sub(old, new, data) if name == part else data)
        return file.getvalue()

    assert_clean(load(tmp_path, clean_tables(), write))


def as_html(rows):
    body = "".join("<TR>" + "".join(f"<TD><b>{cell}</b>&nbsp;" for cell in row) for row in rows)
    title = "<table><tr><td>Made-up export</td></tr></table>"
    return f"<!DOCTYPE html>\n<html><style>td {{}}</style>{title}<TABLE>{body}</TABLE></html>"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_web_pages(tmp_path, encoding):
    assert_clean(load(tmp_path, clean_tables(), lambda rows: as_html(rows).encode(encoding)))
    cut = refused(tmp_path, clean_tables(), lambda rows: as_html(rows)[:-30].encode(encoding))
    assert cut.count("is cut short") == len(TERMS) + 1


def test_a_cell_of_a_web_page_spans_rows(tmp_path):
    tables = clean_tables()
    first, rest = as_html(rows_of(tables["requests"])).split("<TD><b>north</b>&nbsp;", 1)
    page = first + '<td rowspan="3">north' + rest.replace("<TD><b>north</b>&nbsp;", "")
    assert "merged" in assert_clean(load(tmp_path, tables | {"requests": page.encode()}))
