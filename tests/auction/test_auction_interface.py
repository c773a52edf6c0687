"""Auctions and their results as a user of Python meets them: wrong types, reprs and notebooks."""

import inspect
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, UNIFORM, shipped
from scipy import stats

import flowauction as fa

NEVER_RIGHT = [object(), [object()], {"x": object()}, 1j]
SOMETIMES_RIGHT = [None, 5, True, "text", b"x", [], {}, np.array(1.0), pd.DataFrame({"a": [1]})]
BALL = (lambda a: a @ a - 1, lambda a: 2 * a)
CALLS = {
    "Auction": {"scenario": "tiny"},
    "compare": {"scenario": "tiny"},
    "load_result": {"path": ROOT / "tests/stored/result-2-tree.json"},
    "check_nominations": {"network": "network", "nominations": "days"},
    "Prior": {"values": [1], "probabilities": [1]},
    "Prior.from_samples": {"bids": [1, 2]},
    "Prior.from_distribution": {"distribution": stats.norm(2, 1), "grid": [1, 2]},
    "Setting.single_item": {"priors": [UNIFORM]},
    "Setting.k_units": {"priors": [UNIFORM], "k": 1},
    "Setting.digital_good": {"priors": [UNIFORM]},
    "Setting.polytope": {"priors": [UNIFORM], "G": [[1]], "b": [1]},
    "Setting.convex": {"priors": [UNIFORM], "constraints": [BALL]},
    "prior.iron": {},
    "auction.clear": {},
    "auction.expect": {"samples": 2},
    "auction.audit": {"samples": 1},
    "auction.explain": {"bidder": "heating"},
    "auction.ironing": {"bidder": "heating"},
    "auction.trace": {},
    "outcome.save": {"folder": "folder"},
}


@pytest.fixture(scope="module")
def things():
    tiny = shipped("tiny")
    auction = fa.Auction(tiny)
    return {
        "tiny": tiny,
        "prior": UNIFORM,
        "auction": auction,
        "outcome": auction.clear(),
        "network": fa.load_network(ROOT / "networks/vestmark.net"),
        "days": fa.load_nominations(ROOT / "networks/vestmark-week.scn"),
    }


@pytest.mark.parametrize("name", CALLS)
def test_a_wrong_type_gives_an_input_error(things, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    owner, _, method = name.partition(".")
    function = things.get(owner) or getattr(fa, owner)
    function = getattr(function, method) if method else function
    right = {key: things.get(v, v) if isinstance(v, str) else v for key, v in CALLS[name].items()}
    function(**right)
    for argument in inspect.signature(function).parameters:
        for wrong in NEVER_RIGHT * (argument != "xlsx"):  # any object is true or false
            with pytest.raises(fa.InputError):
                function(**right | {argument: wrong})
        for doubtful in SOMETIMES_RIGHT:
            with suppress(fa.InputError):
                function(**right | {argument: doubtful})


@pytest.fixture(scope="module")
def results():
    """One of each kind, for 300 requests whose names are markup."""
    names = [f"<b>{k}</b>" for k in range(300)]
    requests = pd.DataFrame({"bidder": names, "source": "a", "sink": "b", "demand": 1})
    requests = requests.assign(bid=np.arange(300) % 4 + 1, prior="p")
    network = pd.DataFrame({"from": ["a"], "to": ["b"], "capacity": [100]})
    scenario = fa.make_scenario(network, requests, {"p": UNIFORM}, alpha=1)
    auction = fa.Auction(scenario)
    outcome = auction.clear()
    with_tables = [outcome, outcome.verify(), auction.expect(2), auction.explain(names[3])]
    with_tables += [auction.audit(1, requests=1), fa.compare(scenario, ["vcg"])]
    wide = fa.Prior(range(1000), [0.001] * 1000)
    return with_tables, [auction, wide, wide.iron(), fa.Setting.single_item([wide] * 300)]


def test_a_repr_fits_a_screen(results):
    for result in (*results[0], *results[1]):
        assert len(repr(result)) < 800, type(result)


def test_results_show_as_tables_in_which_names_stay_text(results):
    for result in results[0]:
        page = result._repr_html_()
        assert "<table" in page and "<b>" not in page and page.count("<tr") < 50


@pytest.mark.parametrize(
    ("name", "options", "engine"),
    [
        ("tiny", {}, "buyin"),
        ("entry-exit", {"pressure": "check"}, "buyin"),
        ("ring", {}, "highs"),
        ("valley-enforced", {}, "highs"),
    ],
)
def test_engine_names_what_solved_it(name, options, engine, tmp_path):
    auction = fa.Auction(replace(shipped(name), **options), "buyin")
    auction.clear().save(tmp_path)
    assert auction.engine == fa.load_result(tmp_path).engine == engine
