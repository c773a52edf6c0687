"""A study: a scenario, and a grid of variations on it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import product
from typing import NamedTuple

from flowauction.auction.market import open_market
from flowauction.auction.sampling import Plan, check_value_scale
from flowauction.base import limits
from flowauction.base.errors import InputError, Problems, suggest
from flowauction.base.numbers import amount
from flowauction.network.nomination import Nomination
from flowauction.rules import rule_names
from flowauction.scenario.checks import check_options
from flowauction.scenario.scenario import Scenario

OTHER_EXITS = "*"
_AXES = ("capacity", "demand_scale", "reserve_price", "value_scale", "prior_spread", "alpha")
"""The last two come last because only the optimal rule minds them: neighbours share the others."""


class Cell(NamedTuple):
    """One point of the grid. All the rules run within it, on the same draws."""

    cell: int
    nomination: str
    capacity: str
    demand_scale: float
    reserve_price: float
    alpha: float
    value_scale: float = 1.0
    prior_spread: float = 0.0


@dataclass(frozen=True, eq=False)
class Study:
    """An axis that is left out keeps the scenario's own value."""

    scenario: Scenario
    _: KW_ONLY
    samples: int = 1000
    seed: int = 0
    alpha: Sequence[float] = ()
    reserve_price: Sequence[float] = ()
    demand_scale: Sequence[float] = ()
    value_scale: Sequence[float] = ()
    prior_spread: Sequence[float] = ()
    capacity: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Named sets of capacity overrides."""
    rules: Sequence[str] = ()
    nominations: Sequence[Nomination] = ()
    """Each takes the place of the scenario's requests."""
    exit_priors: Mapping[str, str] = field(default_factory=dict)
    """For nominations, each exit's prior; the key "*" stands for all other exits."""
    expansion_step: float | None = None
    name: str = "study"
    inputs: Mapping[str, str] = field(default_factory=dict, repr=False)
    notices: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        scenario, problems = self.scenario, Problems()
        weighted = scenario.alpha is not None or bool(
            isinstance(self.alpha, Iterable) and list(self.alpha)
        )
        own = {
            "alpha": scenario.alpha or 0,
            "reserve_price": scenario.reserve_price,
            "demand_scale": 1,
            "value_scale": 1,
            "prior_spread": scenario.prior_spread,
        }
        for axis, default in own.items():
            with problems.catch():
                values = [amount(v, axis) for v in _listed(getattr(self, axis), axis) or [default]]
                for value in values:
                    check_options({axis: value})
                    check_value_scale(value if axis == "value_scale" else 1)
                object.__setattr__(self, axis, tuple(dict.fromkeys(values)))
        with problems.catch():
            Plan(self.samples, self.seed)
        with problems.catch():
            object.__setattr__(
                self, "rules", rule_names(scenario.rule, [*map(str, _listed(self.rules, "rules"))])
            )
        with problems.catch():
            if self.expansion_step is not None and not amount(
                self.expansion_step, "expansion_step"
            ):
                raise InputError("expansion_step is 0. Give the extra capacity, or leave it out.")
        object.__setattr__(self, "capacity", dict(self.capacity) or {"base": {}})
        for name, overrides in self.capacity.items():
            with problems.catch(f'capacity "{name}"'):
                if not isinstance(overrides, Mapping):
                    raise InputError('give a name to each set of overrides: outage = { "id" = 0 }.')
                scenario.network.with_capacity(overrides)
        if self.nominations:
            self._check_nominations(problems)
        problems.check()
        market = open_market(replace(scenario, alpha=self.alpha[0] if weighted else None))
        market.check_drawable()
        for name in self.rules:
            with problems.catch():
                market.rule(name=name)
        problems.check()
        if len(self.reserve_price) > 1 and scenario.requests.reserves is not None:
            note = "The axis reserve_price moves only the requests without a reserve of their own."
            object.__setattr__(self, "notices", tuple(dict.fromkeys([*self.notices, note])))
        count = max(len(self.nominations), 1) * math.prod(len(getattr(self, a)) for a in _AXES)
        limits.check_size(count, limits.CELLS, "cells")

    def _check_nominations(self, problems: Problems) -> None:
        scenario = self.scenario
        if len({nomination.name for nomination in self.nominations}) < len(self.nominations):
            problems.add("two nominations have one name. Give each its own.")
        if scenario.value_basis != "per_unit":
            problems.add('nominations need priors per unit. Set value_basis = "per_unit".')
        if not self.exit_priors:
            problems.add('nominations need priors. Set exit_priors, as in { "*" = "NAME" }.')
        for node, prior in self.exit_priors.items():
            if node != OTHER_EXITS and node not in scenario.network.node:
                problems.add(
                    f'exit_priors: unknown node "{node}". {suggest(node, scenario.network.node)}'
                )
            if not isinstance(prior, str) or prior not in scenario.priors:
                problems.add(
                    f'exit_priors: unknown prior "{prior}". {suggest(str(prior), scenario.priors)}'
                )

    def cells(self) -> list[Cell]:
        days = [nomination.name for nomination in self.nominations] or [""]
        grid = enumerate(product(days, *(getattr(self, axis) for axis in _AXES)))
        return [Cell(k, day, **dict(zip(_AXES, point, strict=True))) for k, (day, *point) in grid]


def _listed(values: object, axis: str) -> list[object]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{axis} is {values!r}. Give a list, in square brackets.")
    return list(values)
