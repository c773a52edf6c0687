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


def flow_setting(scenario: Scenario) -> Setting:
    routes, requests = scenario.routes, scenario.requests
    demand = np.array(requests.demands)
    ones = np.ones(len(routes.steps), dtype=np.int8)
    starts = routes.starts.astype(np.int32) if len(ones) < 2**31 else routes.starts
    uses = csr_array((ones, routes.steps, starts), shape=(len(starts) - 1, len(routes.edges)))
    capacity = np.array([edge.capacity for edge in routes.edges], dtype=float)
    problem = Problem(uses, routes.of_request, demand, capacity)

    per_unit = np.ones(len(demand))
    if scenario.value_basis == "total":
        per_unit /= np.where(demand > 0, demand, 1.0)
    exact = weights(scenario.alpha, None)
    priors = [scenario.priors[name] for name in requests.priors]
    budgets = tabulate(priors, per_unit, scenario.reserve_price / per_unit, exact)
    floats = float(exact[0]), float(exact[1])
    return Setting(
        requests.names, with_pressure(problem, scenario), budgets, floats, routes.edges, scenario
    )


def with_pressure(problem: Problem, scenario: Scenario) -> Problem:
    if scenario.pressure != "enforce":
        return problem
    return replace(problem, curved=PressureLimits(enforceable_zones(scenario.network), problem))
