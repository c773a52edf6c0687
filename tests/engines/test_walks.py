"""Payments by shared walks, with dormant rows, and by the kernel as plain Python."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import IRREGULAR, SCENARIOS, UNIFORM, cli, verified
from pandas.testing import assert_frame_equal

import flowauction as fa
from flowauction.engines.buyin import clearing, interpreting, state
from flowauction.engines.buyin.bid_menu import menu_of
from flowauction.engines.buyin.clearing import Workspace

RULES_AND_TIES = [(rule, ties) for rule in ("vcg", "optimal") for ties in ("order", "pro_rata")]


def on_any_day(seed, requests=40, **options):
    """Terms that start on any of twelve days, on a line that carries about half of them."""
    random = np.random.default_rng(seed)
    line = pd.DataFrame(
        {"from": range(4), "to": range(1, 5), "capacity": random.integers(8, 30, 4)}
    )
    ends = np.sort([random.choice(5, 2, replace=False) for _ in range(requests)])
    days = pd.Timestamp("2028-01-01") + pd.to_timedelta(range(12), "D")
    terms = np.sort(random.integers(0, 12, (requests, 2)))
    table = pd.DataFrame(
        {
            "source": ends[:, 0],
            "sink": ends[:, 1],
            "demand": random.integers(1, 10, requests),
            "bid": random.choice([2, 3, 4], requests),
            "prior": random.choice(["a", "b"], requests),
            "start": days[terms[:, 0]],
            "end": days[terms[:, 1]],
        }
    )
    options = {"alpha": 0.3, "value_basis": ["per_unit", "per_unit_day"][seed % 2]} | options
    priors = {"a": UNIFORM, "b": IRREGULAR}
    return fa.make_scenario(line, table.rename_axis("bidder"), priors, **options)


@pytest.mark.parametrize(("rule", "ties"), RULES_AND_TIES)
@pytest.mark.parametrize("seed", range(6))
def test_dormant_rows_change_no_result(monkeypatch, seed, rule, ties):
    made = on_any_day(seed, rule=rule, ties=ties)
    awake, revenue = fa.Auction(made).clear(), fa.Auction(made).expect(20, quantiles=[0.5]).revenue
    monkeypatch.setattr(state, "LEAST_SAVING", -1)
    assert_frame_equal(verified(made).bidders, awake.bidders, rtol=1e-9)
    assert fa.Auction(made).expect(20, quantiles=[0.5]).revenue == pytest.approx(revenue, rel=1e-9)


def test_a_sale_with_many_spans_makes_rows_dormant_and_shares_walks(monkeypatch):
    monkeypatch.setattr(state, "LEAST_SAVING", 0)
    auction = fa.Auction(on_any_day(0, requests=80, rule="vcg"))
    rule, bids = auction._rule, auction._profile(None)
    workspace = Workspace(rule.engine.layout)
    workspace.clear(rule.budgets(bids), menu_of(rule.payment_rule(bids)))
    assert (workspace.basis.slot == state.DORMANT).any()
    assert (workspace.parties.next_queue != state.NONE).any()


def test_a_queue_leaves_a_shared_walk_that_prices_its_own_edge():
    """Only a-b has a price. What `near` hands back fills b-c, but `far` frees b-c as well."""
    line = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "capacity": [10, 6]})
    rows = [("near", "b", 5, 9), ("far", "c", 5, 9), ("x", "c", 5, 4), ("y", "b", 5, 2)]
    table = pd.DataFrame(rows, columns=["bidder", "sink", "demand", "bid"]).assign(source="a")
    paid = verified(fa.make_scenario(line, table, rule="vcg", value_basis="per_unit")).bidders
    assert list(paid["payment"]) == [1 * 4 + 4 * 2, 5 * 4, 0, 0]


@pytest.mark.parametrize(("rule", "ties"), RULES_AND_TIES)
@pytest.mark.parametrize("seed", range(3))
def test_plain_python_gives_the_same_bits(monkeypatch, seed, rule, ties):
    auction = fa.Auction(on_any_day(seed, requests=25, rule=rule, ties=ties))
    compiled = auction.clear()

    def never_compiled():
        pytest.fail("the compiled kernel was called")

    never_compiled.py_func = clearing._clear_each.py_func
    monkeypatch.setattr(interpreting, "is_compiled", lambda _: False)
    monkeypatch.setattr(interpreting, "PATIENCE", np.inf)
    monkeypatch.setattr(clearing, "_run_kernel", interpreting.SmallWorkFirst(never_compiled))
    plain = auction.clear()
    assert_frame_equal(plain.bidders, compiled.bidders, check_exact=True)
    assert_frame_equal(plain.spans, compiled.spans, check_exact=True)


def test_large_or_lasting_work_goes_to_the_compiler(monkeypatch):
    def compiled():
        return True

    compiled.py_func = lambda: False
    monkeypatch.setattr(interpreting, "is_compiled", lambda _: False)
    monkeypatch.setattr(interpreting, "PATIENCE", 1e-12)
    was_compiled = interpreting.SmallWorkFirst(compiled)
    sizes = [interpreting.LARGEST_SIZE + 1, 1, 1]
    assert [was_compiled(size) for size in sizes] == [True, False, True]


def test_a_first_small_run_compiles_nothing(tmp_path):
    arguments = ["run", str(SCENARIOS / "winter-peak.toml"), "--json"]
    first = subprocess.run(
        [sys.executable, "-m", "flowauction", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert first.stdout == cli(*arguments).stdout
    assert "Compiling" not in first.stderr and not list(tmp_path.rglob("*.nbc"))
