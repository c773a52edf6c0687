"""What a rule's revenue does not show: capacity that it withholds, and sales that are unsafe."""

import math

import numpy as np

from flowauction.auction.expectation import Expectation
from flowauction.auction.market import Market
from flowauction.auction.sale import MOST_DAYS
from flowauction.auction.sampling import Plan, draw
from flowauction.auction.stations import by_direction, hydraulic_networks
from flowauction.auction.tally import Estimate
from flowauction.base.arrays import Floats
from flowauction.engines.results import NOBODY
from flowauction.gas.delivery import has_steady_states
from flowauction.gas.pressure import failing_cases, why_no_pressure, why_unproven
from flowauction.rules.rule import Rule
from flowauction.scenario.scenario import Scenario

JUDGED_DRAWS = 100
"""At each setting the pressure is judged for about so many draws, over all the nominations."""


def withholding(expectation: Expectation, efficient: Expectation) -> dict[str, float]:
    """The columns `withheld` and `welfare_lost`, against the sale of most welfare."""
    could_be_sold = _capacity_days(efficient)
    withheld = 1 - _capacity_days(expectation) / could_be_sold if could_be_sold else 0.0
    return {"withheld": withheld, "welfare_lost": efficient.welfare - expectation.welfare}


def _capacity_days(expectation: Expectation) -> float:
    """The mean flow that is sold, with each term weighed by its days."""
    terms = expectation.means.market.setting.terms
    days: Floats = np.ones(len(expectation.means.flow))
    if terms is not None:
        days = np.nan_to_num(terms[:, 1] - terms[:, 0] + 1, posinf=MOST_DAYS)
    return float(days @ expectation.means.flow)


def why_not_judged(scenario: Scenario) -> str | None:
    """Why a study of a scenario does not count its unsafe sales, if it does not."""
    if scenario.pressure == "enforce":
        return "it is enforced"
    if scenario.pressure == "off":
        return 'the scenario sets pressure = "off"'
    if has_steady_states(scenario.network):
        return "on a meshed network that takes too long for each draw"
    return why_no_pressure(scenario.network)


def part_unsafe(
    market: Market, rule: Rule, estimate: Estimate, plan: Plan, nominations: int
) -> float:
    """The part of a simulation's first draws whose pressure fails; NaN if that is not judged."""
    assert market.scenario is not None
    if why_not_judged(market.scenario):
        return math.nan
    count = min(plan.samples, math.ceil(JUDGED_DRAWS / max(nominations, 1)))
    levels = draw(market.truth, plan.seed, 0, count)
    equilibrium = estimate.expectation.equilibrium
    if equilibrium:
        bids = equilibrium.bids(levels, 0)
    else:
        bids = market.honest_bids(levels, plan.value_scale)
    return _part_short_of_pressure(market.scenario, rule.clear_batch(bids, NOBODY).flow)


def _part_short_of_pressure(scenario: Scenario, flows: Floats) -> float:
    """The part of some sales, each a row of flows, whose pressure fails in any span.

    It is NaN if none fails, but a pass would rest on an assumption.
    """
    usage = scenario.usage
    # All sales are tested at once. A case is one span of one sale.
    load = np.hstack([usage.sold(flow) + usage.booked for flow in flows])
    span_count = usage.booked.shape[1]
    first_cases = span_count * np.arange(len(flows))
    is_unsafe = np.zeros(len(flows), dtype=bool)
    for network, spans in hydraulic_networks(usage):
        cases = np.add.outer(first_cases, spans).ravel()
        is_unsafe[failing_cases(network, by_direction(network, load), cases) // span_count] = True
    if not is_unsafe.any() and why_unproven(scenario.network):
        return math.nan
    return float(is_unsafe.mean())
