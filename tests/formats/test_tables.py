"""Ordinary files give the clean file's answer."""

import csv
import io
import re
from fractions import Fraction

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT, TABLES, arc, bidders_of, cli, gas_scenario, node, refusal, write_scenario
from pandas.testing import assert_frame_equal

import flowauction as fa


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    found = bidders_of(write_scenario(tmp_path_factory.mktemp("clean")))
    assert list(found.index) == ["Müller", "NA", "007", "None"]
    assert list(found["allocated"]) == [400, 1100.5, 0, 0]
    return found


def cells(text):
    return list(csv.reader(io.StringIO(text)))


def rewritten(text, change, delimiter=",", **style):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, **style).writerows(change(cells(text)))
    return file.getvalue()


def german(text):
    return text.replace(",", ";").replace(".", ",")


def grouped(text, mark):
    return re.sub(r"\b(\d)(\d{3})\b", rf"\1{mark}\2", text)


FORMS = {
    "tabs": lambda t: t.replace(",", "\t"),
    "BOM": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a BOM": lambda t: t.encode("utf-16-be"),
    "Windows-1252": lambda t: t.replace("\n", "\r\n").encode("cp1252"),
    "decomposed accents": lambda t: t.replace("ü", "u\u0308"),
    "decimal commas": german,
    "semicolons with points": lambda t: t.replace(",", ";"),
    "sep= line": lambda t: "sep=|\n" + t.replace(",", "|"),
    "thousands by points": lambda t: grouped(german(t), "."),
    "thousands by spaces": lambda t: grouped(german(t), "\u202f"),
    "thousands by commas": lambda t: re.sub(r"\b(\d)(\d{3}\.\d+)", r'"\1,\2"', t),
    "percentages": lambda t: t.replace(",0.25", ",25 %"),
    "fractions": lambda t: t.replace(",0.25", ",1/4"),
    "shouted headers": lambda t: t.partition("\n")[0].upper() + "\n" + t.partition("\n")[2],
    "stray spaces": lambda t: t.replace(",", " , "),
    "columns reversed": lambda t: rewritten(t, lambda rows: [row[::-1] for row in rows]),
    "all quoted": lambda t: rewritten(t, list, quoting=csv.QUOTE_ALL),
    "title": lambda t: "Winter auction, made up; draft\n\n" + t,
    "empty rows": lambda t: t.replace("\n", "\n,,\n\n"),
    "extra columns": lambda t: rewritten(t, lambda rows: [["", *row, "a, b"] for row in rows]),
    "no last newline": str.strip,
}


@pytest.mark.parametrize("form", FORMS)
def test_text_tables(tmp_path, clean, form):
    tables = {name: FORMS[form](text) for name, text in TABLES.items()}
    assert_frame_equal(bidders_of(write_scenario(tmp_path, **tables)), clean)


def workbook(path, titles, typed=True):
    book = openpyxl.Workbook()
    book.active.append(["Notes on a made-up auction"])
    for title, text in zip(titles, TABLES.values(), strict=True):
        sheet = book.create_sheet(title)
        sheet.append([f"The {title}"])
        for row in cells(text):
            sheet.append([float(c) if typed and re.match("[1-9]|0\\.", c) else c for c in row])
    book.save(path)
    return book


@pytest.mark.parametrize("typed", [True, False])
@pytest.mark.parametrize("titles", [("Network", "Requests", "Priors"), ("A", "B", "C")])
def test_one_workbook_holds_all_the_tables(tmp_path, clean, titles, typed):
    workbook(tmp_path / "all.xlsx", titles, typed)
    path = write_scenario(tmp_path, keys=dict.fromkeys(TABLES, '"all.xlsx"'))
    assert_frame_equal(bidders_of(path), clean)


def test_choosing_a_sheet_and_cells_that_hold_no_number(tmp_path, clean):
    book = workbook(tmp_path / "all.xlsx", "ABC")
    book.copy_worksheet(book["B"])["D3"] = "=1+1"
    book.save(tmp_path / "all.xlsx")

    def using(value):
        return write_scenario(tmp_path, keys={"requests": value})

    assert "any of the sheets B, B Copy" in refusal("run", using('"all.xlsx"'))
    assert_frame_equal(bidders_of(using('{ file = "all.xlsx", sheet = "B" }')), clean)
    said = refusal("run", using('{ file = "all.xlsx", sheet = "B Copy" }'))
    assert "all.xlsx, sheet B Copy, row 3: demand is a formula" in said


def test_an_ambiguous_number_names_the_setting(tmp_path):
    requests = "bidder;source;sink;demand;bid;prior\nx;a;b;1.234;5;p\n"
    said = refusal("run", write_scenario(tmp_path, requests=requests))
    assert 'requests.csv, line 2: demand "1.234" is ambiguous' in said and 'decimal = ","' in said
    for mark, demand in ((".", 1.234), (",", 1234)):
        keys = {"requests": f'{{ file = "requests.csv", decimal = "{mark}" }}'}
        assert (
            bidders_of(write_scenario(tmp_path, "", keys, requests=requests)).demand.item()
            == demand
        )
    settled = write_scenario(tmp_path, requests=requests.replace(";5;", ";4,5;"))
    assert bidders_of(settled).demand.item() == 1234


@pytest.mark.parametrize(
    ("name", "encoding", "stated"),
    [
        ("Θεσσαλονίκη", "cp1253", False),
        ("Газоснабжение", "cp1251", False),
        ("Łódź", "cp1250", True),
    ],
)
def test_code_pages(tmp_path, name, encoding, stated):
    requests = TABLES["requests"].replace("Müller", name).encode(encoding)
    path = write_scenario(tmp_path, f'encoding = "{encoding}"' * stated, requests=requests)
    assert bidders_of(path).index[0] == name
    assert (f"was read as {encoding}" in cli("validate", path).stderr) != stated


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_and_gaslib_files_saved_on_windows(tmp_path, clean, encoding):
    path = write_scenario(tmp_path, 'currency = "€"\n')
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert_frame_equal(bidders_of(path), clean)
    assert fa.load_scenario(path).currency == "€"
    original = ROOT / "networks/vestmark.net"
    (tmp_path / "n.net").write_bytes(original.read_text().replace("\n", "\r\n").encode(encoding))
    assert fa.load_network(tmp_path / "n.net").arcs == fa.load_network(original).arcs


@pytest.mark.parametrize(
    ("unit", "hundred"),
    [("1000 m³/h", 100), ("million m3/d", 2.4), ("kWh/h", 1e6), ("kWh/d", 24e6), ("MWh/d", 24e3)],
)
def test_units_convert_through_the_calorific_value(tmp_path, unit, hundred):
    """The gas has 36 MJ/m³, or 10 kWh/m³."""
    nodes = [node("source", "s"), node("sink", "t", limit=100)]
    parts = tmp_path, nodes, [arc("p", "s", "t")], [("x", "s", "t", 1e9, 2)]
    outcome = fa.Auction(gas_scenario(*parts, unit=unit)).clear()
    assert outcome.bidders["allocated"].item() == pytest.approx(hundred)
    assert outcome.pressure.margin == pytest.approx(
        fa.Auction(gas_scenario(*parts)).clear().pressure.margin
    )
    richer = fa.Auction(gas_scenario(*parts, unit=unit, calorific_value=39.6)).clear()
    assert richer.revenue / outcome.revenue == pytest.approx(1.1 if "Wh" in unit else 1)


def test_outputs_use_the_unit_and_currency(tmp_path):
    path = write_scenario(tmp_path, 'unit = "kWh/d"\nnetwork_unit = "kWh/h"\ncurrency = "CHF"')
    printed = cli("run", path).stdout
    assert "CHF per kWh/d" in printed and "2,000.25 kWh/d" in printed


def prior_of(folder, section, **tables):
    path = write_scenario(folder, f"[prior.p]\n{section}", {"priors": None}, **tables)
    return fa.load_scenario(path).priors["p"]


def test_a_prior_from_past_bids(tmp_path):
    past = "day;Price\n1;2,5\n2;\n3;4\n4;2,5\n5;3,9\n"
    section = 'history = "past.csv"\ncolumn = "price"\n'
    assert prior_of(tmp_path, section, past=past) == fa.Prior([2.5, 3.9, 4], [0.5, 0.25, 0.25])
    assert prior_of(tmp_path, section + "grid = [2, 4]", past=past) == fa.Prior(
        [2, 4], [0.75, 0.25]
    )


def test_a_row_of_totals_is_no_past_bid(tmp_path):
    with pytest.raises(fa.InputError, match='line 4: the row says "Total"'):
        prior_of(tmp_path, 'history = "past.csv"', past="day,bid\n1,2\n2,4\nTotal,6\n")


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    requests = TABLES["requests"].encode().replace(b"None", b"N\xf6ne")
    said = refusal("run", write_scenario(tmp_path, requests=requests))
    assert "requests.csv, line 5: this is not utf-8" in said


def test_a_prior_from_a_distribution(tmp_path):
    section = 'distribution = "uniform"\nparameters = { loc = 1, scale = 4 }\n'
    section += "grid = { start = 0, stop = 3, step = 1 }"
    assert prior_of(tmp_path, section) == fa.Prior([1, 2, 3], [0.25, 0.25, 0.5])
    section = 'distribution = "binom"\nparameters = { n = 2, p = 0.5 }\ngrid = [0, 1, 2]'
    assert prior_of(tmp_path, section) == fa.Prior([0, 1, 2], [0.25, 0.5, 0.25])


def test_rows_of_a_prior_may_be_unsorted_repeated_or_empty(tmp_path, clean):
    priors = "prior,value,probability\np,5,1/8\np,3,1/4\np,9,0\np,2,1/4\np,4.5,1/4\np,5,1/8\n"
    assert_frame_equal(bidders_of(write_scenario(tmp_path, priors=priors)), clean)


def test_rounded_probabilities_are_rescaled_with_a_notice(tmp_path):
    priors = "prior,value,probability\np,1,0.333\np,2,0.333\np,3,0.333\n"
    loaded = fa.load_scenario(write_scenario(tmp_path, priors=priors))
    assert loaded.priors["p"].probabilities == (Fraction(1, 3),) * 3
    assert "add up to 0.999, and were rescaled" in loaded.notices[0]
    path = write_scenario(tmp_path, priors=priors.replace("3,0.333", "3,0.323"))
    assert "add up to 0.989" in refusal("run", path)


def test_a_scenario_without_files(clean):
    graph = nx.DiGraph()
    graph.add_edge("a", "b", capacity=1500.5, id="trunk")
    graph.add_edge("b", "c", capacity=400, id="spur")
    requests, priors = (
        pd.read_csv(io.StringIO(TABLES[name]), keep_default_na=False, na_values=[""])
        for name in ("requests", "priors")
    )
    for network in (graph, nx.Graph(graph)):
        made = fa.make_scenario(network, requests, priors, alpha=0.5, value_basis="per_unit")
        assert_frame_equal(fa.Auction(made).clear().bidders, clean)
