"""Many profiles at once start from their mean's optimum, and must end where each does alone."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from flowauction.constraints.capacities import Capacities
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.names import ListedNames
from flowauction.engines.buyin.engine import BuyIn
from flowauction.engines.buyin.layout import lay_out
from flowauction.engines.buyin.trace import logged_events
from flowauction.engines.results import NOBODY
from flowauction.mechanism.payments import AboveFloor
from flowauction.mechanism.ties import Ties


def made_up(seed, kind, edges=8, requests=20, profiles=12):
    """Routes are any sets of edges, as with terms, so the inverse has fractions."""
    random = np.random.default_rng(seed)
    uses = random.random((requests * 2 // 3, edges)) < random.choice([0.15, 0.3, 0.5])
    route = random.integers(len(uses), size=requests)
    demand, capacity = random.integers(0, 5, requests) / 10, random.integers(0, 9, edges) / 10
    budgets = random.integers(-1, 4, (profiles, requests)) / 10
    if kind != "ties":
        budgets += random.random(budgets.shape) / 10
    if kind == "wide":
        budgets *= 10.0 ** random.integers(-2, 3, budgets.shape)
        demand, capacity = (x * 10.0 ** random.integers(-2, 3, len(x)) for x in (demand, capacity))
    if kind == "absent":
        budgets[random.random(budgets.shape) < random.random((profiles, 1))] = -np.inf
    names = ListedNames(map(str, range(edges)))
    capacities = Capacities(csr_array(uses.astype(np.int8)), route, capacity, names)
    return FeasibleSet(demand, [capacities]), budgets


def assert_as_alone(feasible, budgets, ties):
    engine, everyone = BuyIn(feasible, ties), np.arange(len(feasible.demand))
    pivot = AboveFloor(np.zeros(len(everyone)))
    together = engine.clear_batch(budgets, pivot, everyone)
    for k, budget in enumerate(budgets):
        for ours, alone in zip(
            together, engine.clear_batch(budget[None], pivot, everyone), strict=True
        ):
            assert ours[k] == pytest.approx(alone[0], rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("ties", Ties)
@pytest.mark.parametrize("kind", ["distinct", "ties", "absent", "wide"])
def test_flows_prices_and_payments_are_those_of_each_profile_alone(kind, ties):
    for seed in range(25):
        assert_as_alone(*made_up(seed, kind), ties)


@pytest.mark.parametrize("seed", range(5))
def test_each_profile_reaches_the_optimum_that_highs_finds(seed):
    feasible, budgets = made_up(seed, "distinct", edges=25, requests=90)
    rows, bounds = (
        feasible.capacities.uses[feasible.capacities.route].T,
        [(0, most) for most in feasible.demand],
    )
    flows = BuyIn(feasible, Ties.ORDER).clear_batch(budgets, None, NOBODY).flow
    for budget, flow in zip(budgets, flows, strict=True):
        assert flow == pytest.approx(linprog(-budget, rows, feasible.limit, bounds=bounds).x)


def test_profiles_like_their_mean_need_no_rounds_of_their_own():
    feasible, budgets = made_up(0, "distinct", edges=25, requests=90)
    feasible.limit[:] += np.random.default_rng(0).random(25) / 10  # so no flow is at a bound
    layout = lay_out(feasible)
    for_one = logged_events(layout, budgets[:1])
    for_multiples = logged_events(layout, budgets[:1] * np.arange(1.0, 9)[:, None])
    assert len(for_multiples) == len(for_one) > 0
