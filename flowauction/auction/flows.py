"""The setting of a scenario: flows on a network."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from flowauction.gas.pressure import PressureLimits, enforceable_zones
from flowauction.model.budgets import tabulate
from flowauction.model.prior import weights
from flowauction.model.problem import Problem
from flowauction.model.scenario import Scenario
from flowauction.model.setting import Setting


def flow_problem(scenario: Scenario, demand_scale: float = 1.0) -> Problem:
    routes = scenario.routes
    ones = np.ones(len(routes.steps), dtype=np.int8)
    starts = routes.starts.astype(np.int32) if len(ones) < 2**31 else routes.starts
    uses = csr_array((ones, routes.steps, starts), shape=(len(starts) - 1, len(routes.edges)))
    capacity = np.array([edge.capacity for edge in routes.edges], dtype=float)
    problem = Problem(uses, routes.of_request, scenario.requests.demands * demand_scale, capacity)
    if scenario.pressure != "enforce":
        return problem
    return replace(problem, curved=PressureLimits(enforceable_zones(scenario.network), problem))


def flow_setting(scenario: Scenario, problem: Problem | None = None) -> Setting:
    """With another `problem`, such as one of scaled demands, values per unit stay as they are."""
    requests = scenario.requests
    per_unit = np.ones(len(requests))
    if scenario.value_basis == "total":
        per_unit /= np.where(requests.demands > 0, requests.demands, 1.0)
    exact = weights(scenario.alpha, None)
    priors = [scenario.priors[name] for name in requests.priors]
    return Setting(
        requests.names,
        problem or flow_problem(scenario),
        tabulate(priors, per_unit, scenario.reserve_price / per_unit, exact),
        (float(exact[0]), float(exact[1])),
        scenario.routes.edges,
        scenario,
    )
