from itertools import product

import numpy as np
import pytest
from helpers import CASES, IRREGULAR, SCENARIOS, SMALL_CASES, cli, cli_json, scenario

import flowauction as fa

ONE_ITEM = fa.Auction(fa.Setting.single_item([IRREGULAR] * 2))
VALUES = [2, 3, 5]


def failed(audit):
    return {check.name for check in audit.checks if not check.ok}


@pytest.mark.parametrize(
    ("name", "engine"),
    [*product(SMALL_CASES, ["buyin"]), *product(["two-way-ring", "wide-scales"], ["highs"])],
)
def test_the_cases_pass(name, engine):
    found = cli_json("audit", CASES / name / "scenario.toml", "--engine", engine, "--samples", 2)
    assert found["ok"] and found["bayesian_optimum"] == pytest.approx(found["objective"], rel=1e-6)


def test_a_first_price_rule_is_caught():
    def first_price(bids):
        share = ONE_ITEM.clear(bids).bidders["share"].to_numpy()
        return share, np.nan_to_num(bids) * share

    audit = ONE_ITEM.audit(rule=first_price)
    assert "gain from a misreport" in failed(audit)
    assert audit.largest_gain == 5 - 2


def test_an_auction_without_ironing_is_caught():
    def shares(bids):
        virtual = np.array([{2: 1, 3: -1, 5: 5}.get(bid, -1) for bid in bids])
        return 1.0 * (np.arange(2) == virtual.argmax()) * (virtual >= 0)

    def unironed(bids):
        payments = np.zeros(2)
        for i in range(2):
            lower = [value for value in VALUES if value <= bids[i]]
            curve = [shares(np.where(np.arange(2) == i, value, bids))[i] for value in lower]
            payments[i] = lower @ np.diff(curve, prepend=0)
        return shares(bids), payments

    assert {"break of monotonicity", "gain from a misreport"} <= failed(
        ONE_ITEM.audit(rule=unironed)
    )


def test_an_entry_fee_is_caught():
    def fee(bids):
        found = ONE_ITEM.clear(bids).bidders
        return found["share"], found["payment"] + 1

    assert "negative utility" in failed(ONE_ITEM.audit(rule=fee))


def test_a_truthful_rule_that_earns_too_little_is_caught():
    def posted(bids):
        return [1.0 * (bids[0] >= 2), 0], [2.0 * (bids[0] >= 2), 0]

    assert failed(ONE_ITEM.audit(rule=posted)) == {"LP1 (dominant strategies)", "BLP1 (Bayesian)"}


def test_the_printed_steps_fail():
    result = cli("audit", CASES / "refund/scenario.toml", "--engine", "paper")
    assert result.exit_code == 1
    assert "the expected objective is 2, but the optimum is 4" in result.stderr


def test_a_large_setting_is_audited_by_misreports_alone():
    result = cli("audit", SCENARIOS / "winter-peak.toml", "--samples", 2)
    assert result.exit_code == 0
    assert "43 of 43 requests at each of 3 profiles" in result.stdout
    assert "not solved" in result.stdout


def test_no_requests():
    assert fa.Auction(scenario([("a", "b", 1)], [])).audit().ok
