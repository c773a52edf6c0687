"""A scenario as a setting of the paper: flows on a network."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
from scipy.sparse import csr_array

from flowauction.auction.pressure import PressureLimits
from flowauction.auction.weymouth import WeymouthLimits
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.engines import make_engine
from flowauction.engines.base import Engine
from flowauction.gas.pressure import check_enforceable
from flowauction.gas.stations import Plan, plan
from flowauction.gas.weymouth import Zones
from flowauction.mechanism.prior import weights
from flowauction.mechanism.problem import Problem
from flowauction.mechanism.setting import Setting
from flowauction.mechanism.ties import Ties
from flowauction.network.elements import Edge
from flowauction.rules import RULES
from flowauction.rules.rule import Rule
from flowauction.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Market:
    """A setting, and what its capacities stand for. Only a network has a scenario."""

    setting: Setting
    edges: tuple[Edge, ...]
    scenario: Scenario | None = None

    def rule(self, engine: str | Engine = "buyin", name: str | None = None) -> Rule:
        """By default the scenario's own. An `InputError` says why a rule does not apply."""
        kind = RULES[name or (self.scenario.rule if self.scenario else "optimal")]
        if kind.needs_priors and self.scenario:
            instead = 'or choose a rule that goes by the bids alone, such as rule = "vcg".'
            if why := self.scenario.why_no_priors():
                raise InputError(
                    f'the rule "{kind.name}" needs priors, but {why}. Give priors and alpha, '
                    f"{instead}"
                )
            if self.scenario.alpha is None:
                raise InputError(
                    f'the key "alpha" is missing, which the rule "{kind.name}" needs. Add it, '
                    f"{instead}"
                )
        if kind.optimises and self.setting.problem.minimum is not None:
            raise InputError(f'the rule "{kind.name}" cannot honour minimums. Use "eu_uniform".')
        if isinstance(engine, str):
            return kind(
                self.setting, partial(make_engine, engine, self.setting.problem, self.setting.ties)
            )
        return kind(self.setting, lambda: engine)

    def check_drawable(self) -> None:
        if self.scenario and (why := self.scenario.why_no_priors()):
            raise InputError(
                f"values are drawn from priors, but {why}. Give priors, or use `compare` on the "
                "bids."
            )


def flow_problem(
    scenario: Scenario, demand_scale: float = 1.0, wider: Floats | None = None
) -> Problem:
    """`wider` takes the place of the edges' capacities."""
    routes = scenario.routes
    ones = np.ones(len(routes.steps), dtype=np.int8)
    starts = routes.starts.astype(np.int32) if len(ones) < 2**31 else routes.starts
    uses = csr_array((ones, routes.steps, starts), shape=(len(starts) - 1, len(routes.edges)))
    capacity = np.array([edge.capacity for edge in routes.edges], dtype=float)
    capacity = capacity if wider is None else wider
    demand, minimum = scenario.requests.demands * demand_scale, scenario.requests.minimums
    minimum = minimum * demand_scale if minimum is not None and minimum.any() else None
    problem = Problem(uses, routes.of_request, demand, capacity, minimum=minimum)
    if scenario.pressure != "enforce":
        return problem
    network = scenario.network
    check_enforceable(network)
    if network.assumes_weymouth:
        return replace(problem, convex=WeymouthLimits(Zones(network), problem))
    settled = planned(scenario, capacity)
    closed = [(edge.tail, edge.head) in settled.blocked for edge in routes.edges]
    problem = replace(problem, capacity=np.where(closed, 0.0, capacity))
    limits = PressureLimits(network, settled.modes, problem)
    return replace(problem, convex=limits) if limits.paths.ends else problem


def planned(scenario: Scenario, capacity: Floats | None = None) -> Plan:
    """The stations as enforcement sets them: for every request that could win, whatever its bid."""
    routes = scenario.routes
    limits = [edge.capacity for edge in routes.edges] if capacity is None else capacity
    used = routes.directions() & {(e.tail, e.head) for e in compress(routes.edges, limits)}
    return plan(scenario.network, used)


def open_market(source: Scenario | Setting, problem: Problem | None = None) -> Market:
    """With another `problem`, such as one of scaled demands, values per unit stay as they are."""
    if isinstance(source, Setting):
        limits = enumerate(source.problem.capacity.tolist(), 1)
        return Market(
            source, tuple(Edge(f"row {k}", "", "", "constraint", c, "b") for k, c in limits)
        )
    requests, edges = source.requests, source.routes.edges
    per_unit = np.ones(len(requests))
    if source.value_basis == "total":
        per_unit /= np.where(requests.demands > 0, requests.demands, 1.0)
    setting = Setting(
        requests.names,
        problem or flow_problem(source),
        [] if source.why_no_priors() else [source.priors[name] for name in requests.priors],
        weights(source.alpha or 0, None),
        per_unit,
        source.reserves,
        partial(_title, edges),
        requests.shippers,
        Ties(source.ties),
        (source.clock["large_step"], source.clock["small_step"]) if source.clock else None,
    )
    return Market(setting, edges, source)


def _title(edges: tuple[Edge, ...], row: int) -> str:
    return edges[row].title
