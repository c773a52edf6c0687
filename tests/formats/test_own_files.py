"""Operators' tables as they are: their names, units and workbooks. All are made up."""

import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import SCENARIOS, arc, cli_json, net, node, refusal, write_scenario

import flowauction as fa
from flowauction.gas.units import conversion
from flowauction.report import words

NETWORK = "id,from,to,capacity\ntrunk,inlet,hub,100\nspur,hub,town,60\n"
PRIORS = "prior,value,probability\n" + "".join(f"p,{v},0.25\n" for v in (3, 4, 5, 6))
HEAD = "bidder,source,sink,demand,bid,prior\n"
ONE = HEAD + "alder,inlet,town,50,6,p\n"
TWO = ONE + "birch,inlet,town,50,5,p\n"
SEMICOLONS = HEAD.replace(",", ";")
LONG_WAY = "inlet,hub,100,10\nhub,town,60,10"
HISTORY = '[prior.p]\nhistory = "past.csv"\ncolumn = "price"\n'


def written(folder, more="", keys=None, **tables):
    tables = {"network": NETWORK, "priors": PRIORS, "requests": ONE} | tables
    return write_scenario(folder, more, keys, **tables)


def run(folder, *arguments, **tables):
    """What each gets, the revenue, and all that is said."""
    outcome = fa.Auction(fa.load_scenario(written(folder, *arguments, **tables))).clear()
    assert outcome.verify().ok
    said = " ".join([*outcome.notices, *outcome.bidders["reason"]])
    return outcome.bidders["allocated"].tolist(), outcome.revenue, said


@pytest.mark.parametrize(
    ("more", "tables", "sold", "revenue", "said"),
    [
        (
            'routing = "shortest"',
            {"network": "from,to,capacity,length_km\ninlet,town,10,900\n" + LONG_WAY},
            [50],
            150,
            "",
        ),
        ("", {"requests": ONE.replace("bid,", "price,")}, [50], 150, '"price" as bid'),
        (
            "",
            {"requests": "Company;Receipt;Delivery;Qty;Rate;prior;Memo\nalder;inlet;town;50;6;p;x"},
            [50],
            150,
            "not used: Memo",
        ),
        (
            "",
            {"requests": TWO.replace(",6,", ",400,").replace(",5,", ",600,")},
            [50, 10],
            300,
            "far above",
        ),
        ("", {"requests": ONE.replace(",6,", ",0.06,")}, [0], 0, "below their priors"),
        ("", {"priors": PRIORS + "Total,18,1"}, [50], 150, "totals is left out"),
        ("[capacity]\nhub = 10", {}, [50], 150, "limit trunk"),
        ("", {"network": NETWORK + "twin,hub,Town,30"}, [50], 150, "differ only in case"),
        (
            "",
            {"network": NETWORK + "loop,hub,hub,30"},
            [50],
            150,
            "line 4: the edge joins hub to itself",
        ),
        (
            "",
            {
                "network": NETWORK.replace("town", "Old\u202fTo\xadwn"),
                "requests": ONE.replace("town", "Old Town"),
            },
            [50],
            150,
            "",
        ),
        (
            "",
            {"network": "from,to,capacity\n1,2,100\n2,10,50", "requests": HEAD + "a,1.0,2,50,6,p"},
            [50],
            150,
            '"1.0"',
        ),
        (
            "",
            {"network": "from,to,capacity,reserve_capacity\ninlet,town,60,5"},
            [50],
            150,
            "not used: reserve_capacity",
        ),
        ('unit = "GWh/h"', {}, [50], 150, ""),
        (
            "reserve_price = 4.5",
            {"requests": ONE.replace(",6,", ",4.8,")},
            [0],
            0,
            "rounds down to 4",
        ),
        (
            '[capacity]\n"a+b" = 40',
            {"network": "id,from,to,capacity\na,inlet,town,30\nb,inlet,town,30"},
            [40],
            120,
            "",
        ),
        (
            '[capacity]\n"edge:town" = 10',
            {"network": NETWORK.replace("spur", "town")},
            [10],
            30,
            "capacity on town",
        ),
        (
            '[capacity]\n"node:hub" = 10',
            {"network": NETWORK.replace("spur", "hub")},
            [50],
            150,
            "limit trunk",
        ),
        ("[capacity]\nL1.2 = 10", {"network": NETWORK.replace("spur", "L1.2")}, [10], 30, ""),
        (
            'unit = "MWh/h"',
            {"requests": ONE.replace("demand", "Demand (kWh/h)").replace("50", "50000")},
            [50],
            150,
            "multiplied by 0.001",
        ),
        (
            'unit = "MW"',
            {"requests": SEMICOLONS + ";;;[kWh/h];ct;\na;inlet;town;50 000;300;p"},
            [50],
            150,
            "",
        ),
        (
            "",
            {
                "network": "from,to,Capacity_GWh_h\ninlet,town,60",
                "requests": SEMICOLONS + "a;inlet;town;1 200 GWh/d;4,20 €;p",
            },
            [50],
            150,
            "",
        ),
        (
            'unit = "MWh/h"',
            {"requests": ONE.replace(",bid,", ",bid in ct/kWh/h,").replace(",6,", ",0.3,")},
            [50],
            150,
            "multiplied by 10",
        ),
    ],
)
def test_it_is_read_as_meant(tmp_path, more, tables, sold, revenue, said):
    found = run(tmp_path, more, **tables)
    assert found[:2] == (pytest.approx(sold), pytest.approx(revenue)) and said in found[2]


@pytest.mark.parametrize(
    ("more", "requests", "said"),
    [
        ("", ONE.replace("demand", "Bedarf"), 'columns = { demand = "..." }'),
        ("", ONE.replace("demand", "qty,volume").replace("50", "50,9"), 'any of "qty", "volume"'),
        ("", ONE.replace("50", "50 kWh/h"), "no stated unit"),
        ('unit = "MW"', ONE.replace("demand", "demand (bbl)"), 'unknown unit "bbl"'),
        ('unit = "MW"', ONE.replace("50", "50 mcm/d"), "calorific_value"),
        ('unit = "MW"', TWO.replace("50", "50 GWh/h", 1), "others state none"),
        ('unit = "MW"', ONE.replace("demand", "demand (MW)").replace("50", "50 GW"), "conflicts"),
        ('currency = "EUR"', ONE.replace(",6,", ",£6,"), "conflicts with EUR"),
        ('unit = "MW"', ONE.replace(",6,", ",6 EUR/MWh,"), "cannot be converted"),
        ('unit = "MW"', ONE.replace(",6,", ",6 EUR/MW/d,"), "per_unit_day"),
    ],
)
def test_what_cannot_be_told_is_named(tmp_path, more, requests, said):
    assert said in refusal("run", written(tmp_path, more, requests=requests))


def test_no_hint_names_another_number(tmp_path):
    path = written(
        tmp_path,
        network="from,to,capacity\ninlet,exit_12,9",
        requests=ONE.replace("town", "exit_13"),
    )
    assert "Did you mean" not in refusal("run", path)


def test_columns_and_where(tmp_path):
    table = "bidder,source,sink,Bedarf,demand,bid,prior,Direction\n"
    table += "a,inlet,town,20,1,6,p,Entry\nb,x,y,?,1,6,p,Exit\n"
    line = '{file = "requests.csv", columns = {demand = "Bedarf"}, where = {direction = "%s"}}'
    assert run(tmp_path, "", {"requests": line % "entry"}, requests=table)[0] == [20]
    assert "Entry, Exit" in refusal(
        "run", written(tmp_path, "", {"requests": line % "In"}, requests=table)
    )


def test_histories(tmp_path):
    keys, months = {"priors": None, "alpha": "1"}, "month;price\nJan;4\nFeb;5\nMar;6\n"
    for past in (months, "day,type,price\n1,Firm,4\n2,Total,5\n3,Firm,6\n"):
        assert run(tmp_path, HISTORY, keys, requests=TWO, past=past)[1] == 280
    for label in ("Total 2026", "Σύνολο", ""):
        assert "line 5" in refusal(
            "run", written(tmp_path, HISTORY, keys, past=f"{months}{label};15")
        )
    mixed = "price;unit\n4;cent\n6;cent\n140;pence\n"
    assert "several units" in run(tmp_path, HISTORY, keys, past=mixed)[2]
    assert run(tmp_path, HISTORY + 'where = { unit = "cent" }', keys, past=mixed)[1] == 200


@pytest.mark.parametrize(
    ("unit", "other", "size"),
    [
        ("TJ/d", "MW", 11.574),
        ("Dth/d", "kWh/d", 293.07),
        ("MMBtu/d", "GJ/d", 1.05506),
        ("MMcf/d", "mcm/d", 0.026853),
    ],
)
def test_units(unit, other, size):
    assert conversion(unit, other, None) == pytest.approx(size, rel=1e-4)


def workbook(change):
    book = openpyxl.Workbook()
    for row in (
        HEAD.strip().split(","),
        ["alder", "inlet", "town", 30, 6, "p"],
        ["birch", "inlet", "town", 30, 6, "p"],
    ):
        book.active.append(row)
    change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_merged_cells_hidden_sheets_and_escapes(tmp_path):
    def change(book):
        book.active.merge_cells("E2:E3")
        book.active["C2"] = "town_x000D_\n"
        old = book.copy_worksheet(book.active)
        old.title, old.sheet_state, old["D2"] = "requests", "hidden", 1

    sold, _, said = run(tmp_path, requests=workbook(change))
    assert sold == [30, 30] and "merged" in said and "Hidden" in said


def test_a_formula_stored_as_0_is_not_a_bid(tmp_path):
    source = zipfile.ZipFile(io.BytesIO(workbook(lambda book: book.active.cell(2, 5, "=2*3"))))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(
                name, data.replace(b"<v></v>", b"<v>0</v>").replace(b"<v />", b"<v>0</v>")
            )
    assert openpyxl.load_workbook(file, data_only=True).active["E2"].value == 0
    assert "never worked out" in refusal("run", written(tmp_path, requests=file.getvalue()))


def test_an_ods_file(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = ("".join(map(cell.format, line.split(","))) for line in NETWORK.split())
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        target.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        target.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        target.writestr(
            "content.xml",
            (
                "<office:spreadsheet><table:table "
                f'table:name="a">{table}</table:table></office:spreadsheet>'
            ),
        )
    assert run(tmp_path, network=file.getvalue())[:2] == ([50], 150)


def test_a_float32_is_the_decimal_that_it_shows():
    requests = pd.DataFrame(
        {
            "bidder": ["a"],
            "source": "x",
            "sink": "y",
            "demand": 1,
            "bid": np.float32([4.2]),
            "prior": "p",
        }
    )
    network = pd.DataFrame({"from": ["x"], "to": "y", "capacity": 1})
    made = fa.make_scenario(network, requests, {"p": fa.Prior([4.2], [1])}, alpha=1)
    assert fa.Auction(made).clear().revenue == 4.2


def test_a_tiny_demand_is_no_false_alarm(tmp_path):
    rows = "alder,inlet,town,60,4,p\nbirch,inlet,town,1e-14,6,p\ncedar,inlet,town,60,3,p\n"
    assert run(tmp_path, "", {"value_basis": None}, requests=HEAD + rows)[0] == pytest.approx(
        [60, 1e-14, 0]
    )


def test_gaslibs_default_units_and_a_nomination_by_power(tmp_path):
    text = net(
        [node("source", "in"), node("sink", "out", low=54, limit=1000)],
        [arc("p", "in", "out", km=1e5)],
    )
    for unit, value in (("bar", 54), ("1000m_cube_per_hour", 1000), ("km", 1e5), ("K", 283.15)):
        text = text.replace(f'unit="{unit}" value="{value}"', f'value="{value}"')
    (tmp_path / "n.net").write_text(text)
    network = fa.load_network(tmp_path / "n.net")
    out = network.node["out"]
    assert (out.pressure_min, out.limit.amount, network.arcs[0].length) == (55.01325, 3600, 100)
    assert network.gases[0].temperature == 283.15 and "schema" in network.notices[0]
    power = '<node id="{}" type="{}"><power bound="both" unit="MW" value="1000"/></node>'
    nodes = power.format("in", "entry") + power.format("out", "exit")
    (tmp_path / "n.scn").write_text(
        f'<boundaryValue><scenario id="d">{nodes}</scenario></boundaryValue>'
    )
    (day,) = cli_json("check", tmp_path / "n.net", tmp_path / "n.scn")["nominations"]
    assert day["exits"] == pytest.approx(100)  # at 36 MJ/m³


def test_entsogs_table_clears_unedited(tmp_path):
    path = Path(os.environ.get("GASLIB_DIR", ""), "../networks/entsog_2019_dataset.csv")
    if not path.exists():
        pytest.skip("ENTSOG's table is not beside GASLIB_DIR")
    requests = HEAD + "a,NO,DE,5,6,p"
    sold, _, said = run(tmp_path, 'routing = "any"', network=path.read_bytes(), requests=requests)
    assert sold == [5] and "names that repeat" in said and "joins UK to itself" in said


def test_a_long_bottleneck_is_cut_short_in_a_table():
    row = dict.fromkeys(
        ["step", "revenue_diff", "welfare_diff", "revenue_diff_se", "welfare_diff_se"], 1.0
    )
    table = pd.DataFrame([row | {"edges": ", ".join(map(str, range(600)))}])
    labels = fa.load_scenario(SCENARIOS / "tiny.toml").labels
    assert words.expansions_table(table, labels)[1][0][0].endswith("and 588 more")


@pytest.mark.parametrize("setting", [{"PYTHONIOENCODING": "cp1252"}, {"NUMBA_DISABLE_JIT": "1"}])
def test_other_terminals_and_no_compiler(setting):
    command = [sys.executable, "-m", "flowauction", "run", SCENARIOS / "tiny.toml"]
    printed = subprocess.check_output(command, env=os.environ | setting)
    assert b"passed" in printed and b"\\u" not in printed
    assert "NUMBA_DISABLE_JIT" in setting or (b"->" in printed and b"alpha" in printed)
