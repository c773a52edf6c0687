"""Each condition of the cross-check can fail, and names the offender."""

import pytest
from helpers import shipped

import flowauction as fa

# The right outcome: shares 2/3, 3/4 and 0; prices spur 2 and trunk 3; no surplus.
CORRUPTIONS = [
    ("primal feasibility", "bidders", "heating", "share", 0.9, 'edge "spur"'),
    ("primal feasibility", "bidders", "bakery", "share", -0.1, 'request "bakery"'),
    ("primal feasibility", "bidders", "factory", "share", float("nan"), 'request "factory"'),
    ("dual constraints", "edges", 0, "price", 1.0, 'request "heating"'),
    ("dual feasibility", "edges", 0, "price", -1.0, 'edge "spur"'),
    ("dual feasibility", "bidders", "bakery", "surplus", -1.0, 'request "bakery"'),
    ("complementary slackness", "bidders", "factory", "share", 0.5, 'edge "trunk"'),
    ("complementary slackness", "edges", 0, "price", 3.0, 'request "heating"'),
    ("complementary slackness", "bidders", "factory", "surplus", 1.0, 'request "factory"'),
    ("agreement with HiGHS", "bidders", "factory", "share", 0.5, "a gap of 6"),
    ("payments and totals", "bidders", "factory", "payment", 25.0, 'request "factory"'),
    ("payments and totals", "edges", 1, "flow", 9.0, 'edge "trunk"'),
]


@pytest.mark.parametrize(("name", "table", "row", "column", "value", "offender"), CORRUPTIONS)
def test_a_corrupted_outcome_fails(name, table, row, column, value, offender):
    outcome = fa.Auction(shipped("tiny")).clear()
    assert outcome.verify().ok
    getattr(outcome, table).loc[row, column] = value
    verification = outcome.verify()
    check = next(check for check in verification.checks if check.name == name)
    assert not verification.ok and not check.ok
    assert offender in check.fault


def test_an_error_of_a_millionth_is_caught():
    outcome = fa.Auction(shipped("tiny")).clear()
    outcome.edges.loc[1, "price"] *= 1 + 1e-6
    assert not outcome.verify().ok


def test_a_wrong_pressure_price_fails():
    outcome = fa.Auction(shipped("valley-enforced")).clear()
    assert outcome.verify().ok
    for pair in outcome.multipliers:
        outcome.multipliers[pair] *= 0.99
    assert not outcome.verify().ok
