"""Bad input exits 2 with the file, the row, the cause and a remedy."""

import zipfile

import pytest
from helpers import TABLES, arc, bidders_of, cli, net, node, refusal, write_scenario
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import flowauction as fa
from flowauction.base import limits

NET = net(
    [node("source", "a"), node("innode", "b"), node("sink", "c")],
    [arc("trunk", "a", "b"), arc("spur", "b", "c")],
)


@pytest.mark.parametrize(
    ("table", "old", "new", "line", "words"),
    [
        ("requests", "NA,a,b", "NA,a,B", 3, 'unknown sink node "B". Did you mean "b"?'),
        ("requests", "4.5,p", "4.5,pp", 3, 'unknown prior "pp". Did you mean "p"?'),
        ("requests", "007", "NA", 4, "is a duplicate. Give each request its own name"),
        ("requests", "600", "-600", 2, "demand is negative (-600). Give a number of at least 0"),
        ("requests", "600", "inf", 2, "not a finite number. Write it like 12.5"),
        ("requests", "600", "1e999", 2, "Give a finite number"),
        ("requests", "600,5", "600,NaN", 2, "or leave the cell blank"),
        ("requests", "600", "", 2, "demand is blank. Give a number"),
        ("requests", "NA,a,b", "NA,a,a", 3, "same source and sink, a. Change one"),
        ("requests", "NA,a,b", "NA,c,b", 3, 'no route from c to b. Pipe "spur" only runs b -> c.'),
        ("requests", "10,,p\n", "1", 5, "cut short"),
        ("requests", "None", '"None', 5, "quote"),
        ("requests", "1200.25", "1200,25", 3, "7 cells, but the header has 6"),
        ("requests", "demand", "demands", 1, 'there is "demands". The header has'),
        ("requests", "NA", "N\x1b[2JA", 3, "control character"),
        ("network", "spur", "trunk", 3, 'duplicate edge id "trunk"'),
        ("priors", "3,0.25", "3,0.5", 2, "add up to 1.25"),
    ],
)
def test_a_bad_cell(tmp_path, table, old, new, line, words):
    path = write_scenario(tmp_path, **{table: TABLES[table].replace(old, new)})
    said = refusal("run", path, "--json")
    assert f"{table}.csv, line {line}: " in said and words in said


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"alpha": "1.5"}, "alpha is 1.5, out of range"),
        ({"alpha": "nan"}, "finite"),
        ({"alpha": None}, '"alpha" is missing'),
        ({"alpha": "0,5"}, "not valid TOML"),
        ({"alhpa": "1"}, 'unknown key "alhpa". Did you mean "alpha"?'),
        ({"unit": '"kWh/a"'}, 'unknown unit "kWh/a". Convert the numbers to one of'),
        ({"unit": '"kWh/d"', "network_unit": '"m3/h"'}, "Set calorific_value"),
        ({"capacity": "{ trnk = 1 }"}, 'Did you mean "trunk"?'),
        ({"capacity": "{ trunk = -1 }"}, "negative"),
        ({"value_basis": '"per unit"'}, 'Did you mean "per_unit"?'),
        ({"requests": '"tables\\requests.csv"'}, "Write paths with /"),
        ({"prior.q": '{ distribution = "normal", grid = [1] }'}, 'Did you mean "norm"?'),
    ],
)
def test_a_bad_key(tmp_path, keys, words):
    said = refusal("run", write_scenario(tmp_path, keys=keys))
    assert said.startswith("scenario.toml") and words in said


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7", "is a PDF"),
        (b"PK\x03\x04 and no more", "cut short"),
        (NET, "not a table"),
        (TABLES["priors"], 'no column "bidder"'),
    ],
)
def test_a_file_of_the_wrong_kind(tmp_path, content, words):
    said = refusal("run", write_scenario(tmp_path, requests=content))
    assert said.startswith("requests.csv") and words in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (NET[:-200], "cut short"),
        (NET.replace('"km"', '"miles"'), 'line 9: pipe "trunk": <length> has unknown unit "miles"'),
        (NET.replace('to="c"', 'to="C"'), 'Did you mean "c"?'),
        (NET.replace('value="500"', 'value="NaN"'), "not a finite number"),
        ("<boundaryValue/>", "not <network>"),
    ],
)
def test_a_bad_gaslib_file(tmp_path, text, words):
    (tmp_path / "n.net").write_text(text)
    said = refusal("network", tmp_path / "n.net")
    assert said.startswith("n.net") and words in said


def test_a_missing_file_gets_its_nearest_match(tmp_path):
    path = write_scenario(tmp_path, keys={"requests": '"request.csv"'})
    assert 'Did you mean "requests.csv"?' in refusal("run", path)


def test_validate_lists_everything_in_one_go(tmp_path):
    requests = TABLES["requests"].replace("600", "-1").replace("NA,a,b", "NA,c,a")
    requests = requests.replace("2,p", "2,q")
    path = write_scenario(tmp_path, "[capacity]\nnowhere = 1", {"alpha": "2"}, requests=requests)
    said = refusal("validate", path).splitlines()
    assert len(said) == 5
    for words in ("negative", "no route", "unknown prior", "nowhere", "out of range"):
        assert any(words in line for line in said)


@pytest.mark.parametrize("entity", ['"boom"', 'SYSTEM "secret.txt"'])
def test_xml_entities_are_never_expanded(tmp_path, entity):
    (tmp_path / "secret.txt").write_text("boom")
    doctype = f"<!DOCTYPE network [<!ENTITY e {entity}>]>\n<network"
    (tmp_path / "n.net").write_text(NET.replace("<network", doctype).replace('"spur"', '"&e;"'))
    said = refusal("network", tmp_path / "n.net")
    assert "never expanded" in said and "boom" not in said


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "n.net").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "over the limit of 104,857,600" in refusal("network", tmp_path / "n.net")


def test_a_zip_past_the_limit_is_not_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "n.zip", "w") as archive:
        archive.writestr("n.net", NET)
        archive.getinfo("n.net").file_size = limits.UNPACKED_BYTES + 1
    assert "bytes when unpacked is over the limit" in refusal("network", tmp_path / "n.zip")


@pytest.mark.parametrize(
    ("limit", "what"), [("NODES", "nodes"), ("REQUESTS", "requests"), ("SUPPORT", "values")]
)
def test_limits_on_counts(tmp_path, monkeypatch, limit, what):
    monkeypatch.setattr(limits, limit, 2)
    said = refusal("run", write_scenario(tmp_path))
    assert what in said and "over the limit of 2" in said


def test_a_vast_grid_is_refused_before_it_is_made(tmp_path):
    section = '[prior.q]\ndistribution = "norm"\ngrid = { start = 0, stop = 1e9, step = 1e-9 }'
    assert "over the limit" in refusal("run", write_scenario(tmp_path, section))


PIECES = [b"", b",", b";", b'"', b"\n", b".", b"-", b"0", b"9e9", b" ", b"\xff", b"\0", b"<", b"="]


@st.composite
def mutated(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        lost = draw(st.sampled_from([0, 1, 2, 10, len(data)]))
        data = data[:at] + draw(st.sampled_from(PIECES)) + data[at + lost :]
    return data


@settings(max_examples=300)
@given(data=st.data())
def test_mutated_inputs_give_a_verified_answer_or_a_clean_error(tmp_path, data):
    name = data.draw(st.sampled_from(["n.net", "scenario.toml", *(f"{t}.csv" for t in TABLES)]))
    path = write_scenario(tmp_path, keys={"network": '"n.net"'} if name == "n.net" else {})
    (tmp_path / "n.net").write_text(NET)
    (tmp_path / name).write_bytes(data.draw(mutated((tmp_path / name).read_bytes())))
    result = cli("run", path, "--json")
    if result.exit_code:
        assert (result.exit_code, result.stdout) == (2, "")
        assert any(suffix in result.stderr for suffix in (".csv", ".toml", ".net", "no such file"))
        return
    # What was read must be what the rows say, by a plain reading of each row that is plain.
    found = fa.Auction(fa.load_scenario(path), "highs").clear().bidders
    assert_frame_equal(bidders_of(path), found)
    for row in (tmp_path / "requests.csv").read_bytes().splitlines()[1:]:
        if row in TABLES["requests"].encode().splitlines()[2:] and b'"' not in row:
            bidder, source, sink, demand = row.decode().split(",")[:4]
            own = found.loc[bidder]
            assert (own.source, own.sink, own.demand) == (source, sink, float(demand))


def test_a_file_that_leaves_out_the_basis_of_its_bids_is_told_which_counts(tmp_path):
    for basis, told in ((None, True), ('"total"', False)):
        path = write_scenario(tmp_path, keys={"value_basis": basis})
        assert ("value_basis is not set" in cli("validate", path).stderr) == told
