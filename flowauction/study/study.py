"""A study: a scenario, and a grid of variations on it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import product
from numbers import Integral
from typing import Any

from flowauction.auction.market import open_market
from flowauction.auction.sampling import Plan, check_value_scale
from flowauction.base import limits
from flowauction.base.arguments import as_list, wrong_type
from flowauction.base.errors import InputError, Problems, suggest
from flowauction.base.numbers import amount
from flowauction.network.nomination import Nomination
from flowauction.rules import rule_names
from flowauction.scenario.options import check_options
from flowauction.scenario.scenario import Scenario
from flowauction.study.grid import AXES, Cell, count_cells, outline

OTHER_EXITS = "*"
"""The key of `exit_priors` that stands for every exit that is not named."""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A grid of simulations of one scenario, for `run_study` to run.

    The arguments from `alpha` to `capacity`, and `nominations`, are the grid's axes. Each
    combination of their values is a *cell*. An axis that is left out keeps the scenario's own
    value. A study cannot be changed: `dataclasses.replace` gives a variant.

    Args:
        scenario: The scenario to vary, from `load_scenario` or `make_scenario`. Values are drawn
            from its priors, so it needs no bids.
        samples: How many profiles of values to draw in each cell, at least 2.
        seed: The same seed gives the same draws. All cells of one nomination share their draws.
        alpha: The optimal rule's weights on revenue, each from 0 (welfare alone) to 1 (revenue
            alone).
        reserve_price: Reserve prices, for the requests that have no reserve of their own.
        demand_scale: Factors on every request's demand. Values per unit stay as they are.
        value_scale: Factors on the values drawn, as if the priors were off: with 0.9, true values
            are 10% lower.
        prior_spread: Widths by which the optimal rule spreads the priors that it is designed
            for, each from 0 to 2. A spread of 0.15 is about ±15%.
        capacity: Named sets of capacities by id of edge or node, in the scenario's unit, as in
            `{"normal": {}, "outage": {"compressor": 150}}`. By default there is one empty set,
            called "base".
        rules: The names of rules to compare with the scenario's own, such as `["vcg", "posted"]`.
            The scenario's rule always runs, and the others are measured against it.
        nominations: Nominations from `load_nominations`. Each in turn takes the place of the
            scenario's requests.
        exit_priors: With nominations, the name of each exit's prior, as in
            `{"*": "city", "Corrin": "power"}`. The key "*" stands for all other exits.
        expansion_step: Extra capacity, in the scenario's unit. If it is given, each cell also
            finds what that much more earns on each bottleneck.
        bidding: With "equilibrium", requests shade their bids under each rule that is not
            truthful. By default they bid their values.
        name: The title of the study's report.
        inputs: The SHA-256 of each file that the study was read from, by path. Set by `load_study`.
        notices: What the user should be told about the inputs. Set by `load_study`.

    Raises:
        InputError: An argument is wrong, or a rule does not apply to the scenario.
    """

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
    rules: Sequence[str] = ()
    nominations: Sequence[Nomination] = ()
    exit_priors: Mapping[str, str] = field(default_factory=dict)
    expansion_step: float | None = None
    bidding: str = "honest"
    name: str = "study"
    inputs: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self._check_types()
        problems = Problems()
        given_axes = self._settle_number_axes(problems)
        with problems.catch():
            self._settle_draws()
        with problems.catch():
            other_rules = [str(name) for name in _listed(self.rules, "rules")]
            self._set("rules", rule_names(self.scenario.rule, other_rules))
        with problems.catch():
            self._settle_expansion_step()
        self._settle_capacity(problems)
        if self.nominations:
            self._check_nominations(problems)
        problems.check()

        self._check_rules_apply(has_alpha=self.scenario.alpha is not None or "alpha" in given_axes)
        has_others = self.scenario.requests.reserves is not None or self.scenario.tariff
        if len(self.reserve_price) > 1 and has_others:
            note = "The axis reserve_price moves only the requests without a reserve of their own."
            if self.scenario.tariff:
                note += " A price in the tariff counts as that."
            self._set("notices", tuple(dict.fromkeys([*self.notices, note])))
        limits.check_size(count_cells(self._axes(), len(self.nominations)), limits.CELLS, "cells")

    def __repr__(self) -> str:
        return outline(
            "Study",
            name=self.name,
            samples=self.samples,
            grid={"rules": self.rules, **self._axes()},
            nominations=len(self.nominations),
        )

    def cells(self) -> list[Cell]:
        """The points of the grid, in the order of the rows of a result.

        Each is a named tuple of its number `cell`, its `nomination` and its value on each axis.
        """
        nomination_names = [nomination.name for nomination in self.nominations] or [""]
        points = product(nomination_names, *self._axes().values())
        return [
            Cell(cell=number, nomination=nomination, **dict(zip(AXES, values, strict=True)))
            for number, (nomination, *values) in enumerate(points)
        ]

    def _axes(self) -> dict[str, Any]:
        return {axis: getattr(self, axis) for axis in AXES}

    def _set(self, name: str, value: object) -> None:
        """Put a field into its checked form, although the study is frozen."""
        object.__setattr__(self, name, value)

    def _check_types(self) -> None:
        """Refuse the wrong types that would keep the other checks from running."""
        check_is_scenario(self.scenario)
        check_options({"name": self.name})
        with suppress(TypeError, ValueError):  # pairs of a name and a set will do as well
            self._set("capacity", dict(self.capacity))
        if not _has_text_keys(self.capacity):
            wanted = 'sets of capacities by name, as in {"outage": {"pipe": 0}}'
            raise wrong_type("capacity", self.capacity, wanted)
        if not _is_list_of(Nomination, self.nominations):
            raise wrong_type("nominations", self.nominations, "a list from load_nominations")
        # With nominations, a prior that is not text is reported later, with the choices.
        has_right_type = _has_text_keys if self.nominations else _maps_text_to_text
        if not has_right_type(self.exit_priors):
            wanted = 'the name of each exit\'s prior, as in {"*": "city"}'
            raise wrong_type("exit_priors", self.exit_priors, wanted)
        if not _maps_text_to_text(self.inputs):
            raise wrong_type("inputs", self.inputs, "each file's SHA-256 by path, or leave it out")
        if not _is_list_of(str, self.notices):
            raise wrong_type("notices", self.notices, "a tuple of texts, or leave it out")

    def _settle_number_axes(self, problems: Problems) -> set[str]:
        """Make each axis of numbers a tuple of distinct floats, and name those that were given."""
        defaults = {
            "alpha": self.scenario.alpha or 0,
            "reserve_price": self.scenario.reserve_price,
            "demand_scale": 1,
            "value_scale": 1,
            "prior_spread": self.scenario.prior_spread,
        }
        given_axes = set()
        for axis, default in defaults.items():
            with problems.catch():
                values = _listed(getattr(self, axis), axis)
                if values:
                    given_axes.add(axis)
                self._set(axis, _checked_axis(axis, values or [default]))
        return given_axes

    def _settle_draws(self) -> None:
        """Check what a plan of sampling takes, and make `samples` and `seed` plain integers."""
        Plan(self.samples, self.seed, bidding=self.bidding)
        self._set("samples", int(self.samples))
        self._set("seed", int(self.seed))

    def _settle_expansion_step(self) -> None:
        if self.expansion_step is None:
            return
        step = amount(self.expansion_step, "expansion_step")
        if step == 0:
            raise InputError("expansion_step is 0. Give the extra capacity, or leave it out.")
        # An integer stays one: 50.0 in the place of 50 would make a manifest another study's.
        if not isinstance(self.expansion_step, Integral):
            self._set("expansion_step", step)

    def _settle_capacity(self, problems: Problems) -> None:
        """Check that each set of overrides fits the network. Without any, there is one of none."""
        self._set("capacity", self.capacity or {"base": {}})
        for name, overrides in self.capacity.items():
            with problems.catch(f'capacity "{name}"'):
                if not isinstance(overrides, Mapping):
                    raise InputError('Give a name to each set of overrides: outage = { "id" = 0 }.')
                self.scenario.network.with_capacity(overrides)

    def _check_nominations(self, problems: Problems) -> None:
        """Check that the nominations can become requests, each with a prior per unit."""
        scenario = self.scenario
        if len({nomination.name for nomination in self.nominations}) < len(self.nominations):
            problems.add("two nominations have one name. Give each its own.")
        if scenario.value_basis != "per_unit":
            problems.add('nominations need priors per unit. Set value_basis = "per_unit".')
        if not self.exit_priors:
            problems.add('nominations need priors. Set exit_priors, as in { "*" = "NAME" }.')
        for node, prior in self.exit_priors.items():
            if node != OTHER_EXITS and node not in scenario.network.node:
                remedy = suggest(node, scenario.network.node)
                problems.add(f'exit_priors: unknown node "{node}". {remedy}')
            if not isinstance(prior, str) or prior not in scenario.priors:
                remedy = suggest(str(prior), scenario.priors)
                problems.add(f'exit_priors: unknown prior "{prior}". {remedy}')

    def _check_rules_apply(self, has_alpha: bool) -> None:
        """Refuse now what would fail in every cell: no priors, or a rule that cannot run."""
        market = open_market(replace(self.scenario, alpha=self.alpha[0] if has_alpha else None))
        market.check_drawable()
        problems = Problems()
        for name in self.rules:
            with problems.catch():
                market.rule(name=name)
        problems.check()


def check_is_scenario(scenario: object) -> None:
    """Refuse an argument `scenario` that is not a Scenario, such as the path of its file."""
    if not isinstance(scenario, Scenario):
        raise wrong_type("scenario", scenario, "a Scenario, from load_scenario or make_scenario")


def _listed(values: object, axis: str) -> list[object]:
    """The values of an axis. A mapping is refused, as only its keys would count."""
    if isinstance(values, Mapping):
        raise wrong_type(axis, values, "a list, in square brackets")
    return as_list(values, axis)


def _checked_axis(axis: str, values: list[object]) -> tuple[float, ...]:
    """The distinct values of an axis of numbers, each within the range of that setting."""
    numbers = [amount(value, axis) for value in values]
    for number in numbers:
        check_options({axis: number})
        if axis == "value_scale":
            check_value_scale(number)
    return tuple(dict.fromkeys(numbers))


def _is_list_of(kind: type, items: object) -> bool:
    is_flat = getattr(items, "ndim", 1) == 1  # NumPy's scalars and pandas's tables are not
    if isinstance(items, str) or not is_flat or not isinstance(items, Collection):
        return False
    return all(isinstance(item, kind) for item in items)


def _has_text_keys(value: object) -> bool:
    return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)


def _maps_text_to_text(value: object) -> bool:
    if not isinstance(value, Mapping):
        return False
    return all(isinstance(key, str) and isinstance(text, str) for key, text in value.items())
