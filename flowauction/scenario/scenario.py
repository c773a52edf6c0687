"""A scenario: everything that one auction on a network needs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError, Problems, check_choice, suggest
from flowauction.base.numbers import amount, exact, show
from flowauction.mechanism.prior import Prior, weights
from flowauction.mechanism.ties import Ties
from flowauction.network.network import Network
from flowauction.network.routes import Routes, find_routes
from flowauction.rules import RULES
from flowauction.scenario.labels import Labels
from flowauction.scenario.requests import Requests

OPTIONS: tuple[str, ...] = (
    "alpha",
    "value_basis",
    "reserve_price",
    "routing",
    "pressure",
    "currency",
    "name",
)
OPTIONS += ("rule", "ties", "clock")
CHOICES: dict[str, Collection[str]] = {
    "rule": RULES,
    "ties": [ties.value for ties in Ties],
    "value_basis": ("total", "per_unit"),
    "routing": ("tree", "shortest"),
    "pressure": ("check", "enforce", "off"),
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """Made by `load_scenario` or `make_scenario`; `dataclasses.replace` gives a variant."""

    network: Network
    requests: Requests
    priors: Mapping[str, Prior] = field(default_factory=dict)
    alpha: float | None = None
    value_basis: str = "total"
    reserve_price: float = 0.0
    routing: str = "tree"
    pressure: str = "check"
    currency: str = ""
    name: str = "scenario"
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by its path."""
    notices: tuple[str, ...] = ()
    rule: str = "optimal"
    ties: str = "order"
    clock: Mapping[str, float] | None = None
    _routes: Routes | None = field(default=None, repr=False)
    """A variant takes them over, unless it has another network or other requests."""

    def __post_init__(self) -> None:
        problems = Problems()
        with problems.catch():
            check_options(vars(self))
        with problems.catch():
            check_routing(self.network, self.routing)
        with problems.catch():
            check_requests(self.requests, self.network.node, self.priors or None)
        with problems.catch():
            known, ends = self._routes, (self.requests.sources, self.requests.sinks)
            if not (
                known and known.network is self.network and (known.sources, known.sinks) == ends
            ):
                object.__setattr__(self, "_routes", find_routes(self.network, self.requests))
        problems.check()

    @property
    def routes(self) -> Routes:
        assert self._routes
        return self._routes

    @property
    def reserves(self) -> Floats:
        """Each request's reserve price."""
        own = self.requests.reserves
        shared = np.full(len(self.requests), float(self.reserve_price))
        return shared if own is None else np.where(np.isnan(own), shared, own)

    def why_no_priors(self) -> str | None:
        """None if every request has one."""
        if all(name in self.priors for name in self.requests.priors):
            return None
        if not self.priors:
            return "the scenario has none"
        if not any(self.requests.priors):
            return 'the requests have no column "prior"'
        return f"{self.requests.place(self.requests.priors.index(''))} has none"

    @property
    def labels(self) -> Labels:
        return Labels(self.network.unit, self.currency, self.value_basis == "per_unit")


def check_options(options: Mapping[str, object]) -> None:
    """Check whichever of a scenario's plain settings are among `options`."""
    problems = Problems()
    for key, value in options.items():
        with problems.catch():
            if key in CHOICES:
                check_choice(key, value, CHOICES[key])
            elif value is None and key in ("alpha", "clock"):
                continue
            elif key == "clock":
                _check_clock(value)
            elif key == "alpha":
                weights(amount(value, key), None)
            elif key == "reserve_price":
                amount(value, key)
            elif key in ("currency", "name") and not isinstance(value, str):
                raise InputError(f"{key} is {value!r}. Give it as text, in quotes.")
    problems.check()


def _check_clock(clock: object) -> None:
    if not isinstance(clock, Mapping) or set(clock) != {"large_step", "small_step"}:
        raise InputError(
            f"clock is {clock!r}. Write clock = {{ large_step = 1, small_step = 0.25 }}."
        )
    large, small = (exact(amount(clock[key], key)) for key in ("large_step", "small_step"))
    if not (large and small) or (large / small).denominator != 1:
        raise InputError(
            f"the clock's steps are {float(large):g} and {float(small):g}. Give a small_step above "
            "0, and a large_step that is a multiple of it."
        )


def check_routing(network: Network, routing: object) -> None:
    if network.cycle and routing != "shortest":
        raise InputError(
            f'network "{network.name}" is meshed: it has the cycle {network.cycle}. Remove an '
            'edge of each cycle, or set routing = "shortest" to sell contractual routes.'
        )


def check_requests(
    requests: Requests, nodes: Collection[str] | None, priors: Collection[str] | None
) -> None:
    """Check names and references; `None` stands for an input that could not be read."""
    problems = Problems()
    seen: set[str] = set()
    rows = zip(requests.names, requests.sources, requests.sinks, requests.priors, strict=True)
    for i, (name, source, sink, prior) in enumerate(rows):
        if name and name in seen:
            problems.add(
                f"{requests.place(i)} is a duplicate. Give each request its own name, or call the "
                'column "shipper" if it says who sent them.'
            )
        if requests.minimums is not None and requests.minimums[i] > requests.demands[i]:
            least, most = show(requests.minimums[i]), show(requests.demands[i])
            problems.add(
                f"{requests.place(i)} has a minimum of {least}, above its demand of {most}. "
                "Correct one."
            )
        seen.add(name)
        if source and source == sink:
            problems.add(
                f"{requests.place(i)} has the same source and sink, {source}. Change one of them."
            )
        for what, value, known in (
            ("source node", source, nodes),
            ("sink node", sink, nodes),
            ("prior", prior, priors),
        ):
            if value and known is not None and value not in known:
                problems.add(
                    f'{requests.place(i)} has unknown {what} "{value}". {suggest(value, known)}'
                )
    problems.check()
