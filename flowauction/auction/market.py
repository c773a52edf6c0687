"""A scenario as a setting of the paper: flows on a network."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from flowauction.auction.capacities import Capacities, Rows, flow_capacities
from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError
from flowauction.engines import engine_for
from flowauction.engines.base import Engine
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.prior import weights
from flowauction.mechanism.setting import Clock, Setting
from flowauction.mechanism.ties import Ties
from flowauction.network.elements import Edge
from flowauction.rules import RULES
from flowauction.rules.rule import Rule
from flowauction.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Market:
    """A setting, and what its capacities stand for. Only a network has a scenario."""

    setting: Setting
    rows: Rows
    scenario: Scenario | None = None
    demand_scale: float = 1.0

    @cached_property
    def request_volume(self) -> Floats:
        """For each request, the factor that turns its quantities into flows."""
        if self.scenario:
            return self.scenario.volumes.of_request
        return np.ones(len(self.setting.names))

    @cached_property
    def edge_volume(self) -> Floats:
        """For each edge, the factor that turns its quantities in a table into flows."""
        return self.scenario.volumes.of_edge if self.scenario else np.ones(len(self.edges))

    def quantities(self, flow: Floats) -> Floats:
        """The requests' flows in the scenario's unit. A whole demand or a minimum stays exact."""
        if not (self.scenario and self.scenario.volumes.gases_differ):
            return flow
        requests, found = self.scenario.requests, flow / self.request_volume
        for given in (requests.minimums, requests.demands):
            if given is not None:
                exact = given * self.demand_scale
                found = np.where(flow == exact * self.request_volume, exact, found)
        return found

    @property
    def edges(self) -> tuple[Edge, ...]:
        return self.rows.edges

    @cached_property
    def truth(self) -> Setting:
        """The setting with the priors that values are drawn from."""
        scenario = self.scenario
        if not scenario or not (scenario.prior_spread or scenario.true_priors):
            return self.setting
        priors = {**scenario.priors, **scenario.true_priors}
        return replace(self.setting, priors=[priors[name] for name in scenario.requests.priors])

    def as_designed(self, value_scale: float) -> bool:
        """Whether values follow the priors that the optimal auction is made for."""
        return value_scale == 1 and self.truth is self.setting

    def honest_bids(self, levels: Ints, value_scale: float) -> Bids:
        """For values that are drawn as `levels` of the truth, and scaled."""
        if self.as_designed(value_scale):
            return Bids.at_levels(self.setting, levels)
        return Bids.given(self.setting, self.truth.budgets.value[levels] * value_scale)

    def rule(self, engine: str | Engine = "buyin", name: str | None = None) -> Rule:
        """By default the scenario's own. An `InputError` says why a rule does not apply."""
        kind, setting = (
            RULES[name or (self.scenario.rule if self.scenario else "optimal")],
            self.setting,
        )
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
        if isinstance(engine, str):
            return kind(setting, partial(engine_for, setting, engine))
        return kind(setting, lambda: engine)

    def check_drawable(self) -> None:
        if self.scenario and (why := self.scenario.why_no_priors()):
            raise InputError(
                f"values are drawn from priors, but {why}. Give priors, or use `compare` on the "
                "bids."
            )


def open_market(source: Scenario | Setting, capacities: Capacities | None = None) -> Market:
    """With other `capacities`, such as for scaled demands, values per unit stay as they are."""
    if isinstance(source, Setting):
        limits = enumerate(source.problem.capacity.tolist(), 1)
        return Market(
            source, Rows(tuple(Edge(f"row {k}", "", "", "constraint", c, "b") for k, c in limits))
        )
    problem, rows, demand_scale = capacities or flow_capacities(source)
    requests, volume = source.requests, source.volumes.of_request
    starts, ends = requests.terms
    days = ends - starts + 1 if source.value_basis == "per_unit_day" else np.ones(len(requests))
    price_per_flow = bid_per_flow = days / volume
    if source.value_basis == "total":
        bid_per_flow = 1 / np.where(requests.demands > 0, requests.demands * volume, 1.0)
    priors = [] if source.why_no_priors() else [source.designed_priors[p] for p in requests.priors]
    steps = source.clock
    setting = Setting(
        names=requests.names,
        problem=problem,
        priors=priors,
        weights=weights(source.alpha or 0, None),
        per_unit=bid_per_flow,
        reserve=source.reserves * price_per_flow,
        limit_title=rows.title,
        shippers=requests.shippers,
        ties=Ties(source.ties),
        clock=Clock(steps["large_step"], steps["small_step"], price_per_flow) if steps else None,
        terms=None if requests.starts is None else np.column_stack([starts, ends]),
        time_limit=source.time_limit,
        flow_per_unit=volume,
    )
    return Market(setting, rows, source, demand_scale)
