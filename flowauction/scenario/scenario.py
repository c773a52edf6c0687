"""A scenario: everything that one auction on a network needs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from flowauction.base.errors import InputError, Problems, check_choice, suggest
from flowauction.base.numbers import amount
from flowauction.mechanism.prior import Prior, weights
from flowauction.network.network import Network
from flowauction.network.routes import Routes, find_routes
from flowauction.scenario.labels import Labels
from flowauction.scenario.requests import Requests

OPTIONS = ("alpha", "value_basis", "reserve_price", "routing", "pressure", "currency", "name")
CHOICES = {
    "value_basis": ("total", "per_unit"),
    "routing": ("tree", "shortest"),
    "pressure": ("check", "enforce", "off"),
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """Made by `load_scenario` or `make_scenario`; `dataclasses.replace` gives a variant."""

    network: Network
    requests: Requests
    priors: Mapping[str, Prior]
    alpha: float
    value_basis: str = "total"
    reserve_price: float = 0.0
    routing: str = "tree"
    pressure: str = "check"
    currency: str = ""
    name: str = "scenario"
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by its path."""
    notices: tuple[str, ...] = ()
    _routes: Routes | None = field(default=None, repr=False)
    """A variant takes them over, unless it has another network or other requests."""

    def __post_init__(self) -> None:
        problems = Problems()
        with problems.catch():
            check_options(vars(self))
        with problems.catch():
            check_routing(self.network, self.routing)
        with problems.catch():
            check_requests(self.requests, self.network.node, self.priors)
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
    def labels(self) -> Labels:
        return Labels(self.network.unit, self.currency, self.value_basis == "per_unit")


def check_options(options: Mapping[str, object]) -> None:
    """Check whichever of a scenario's plain settings are among `options`."""
    problems = Problems()
    for key, value in options.items():
        with problems.catch():
            if key in CHOICES:
                check_choice(key, value, CHOICES[key])
            elif key == "alpha":
                weights(amount(value, key), None)
            elif key == "reserve_price":
                amount(value, key)
            elif key in ("currency", "name") and not isinstance(value, str):
                raise InputError(f"{key} is {value!r}. Give it as text, in quotes.")
    problems.check()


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
            problems.add(f"{requests.place(i)} is a duplicate. Give each request its own name.")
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
