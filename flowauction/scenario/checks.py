"""What is not allowed in a scenario."""

from collections.abc import Collection, Mapping

from flowauction.base.errors import InputError, Problems, check_choice, suggest
from flowauction.base.numbers import amount, exact, show
from flowauction.mechanism.prior import weights
from flowauction.mechanism.ties import Ties
from flowauction.network.network import Network
from flowauction.network.routes import ANYWHERE, AS_IN_0_1
from flowauction.rules import RULES
from flowauction.scenario.requests import Bookings, Requests
from flowauction.scenario.timeline import Outage

CHOICES: dict[str, Collection[str]] = {
    "rule": RULES,
    "ties": [ties.value for ties in Ties],
    "value_basis": ("total", "per_unit", "per_unit_day"),
    "routing": ("tree", "shortest", "any"),
    "pressure": ("check", "enforce", "off"),
}


def check_calendar(network: Network, bookings: Bookings, outages: Collection[Outage]) -> None:
    problems = Problems()
    for row in bookings:
        if row.source == row.sink:
            problems.add(
                f"{row.place}: the booking has the same source and sink. Change one of them."
            )
        for name in sorted({row.source, row.sink} - {ANYWHERE}):
            if name not in network.node:
                problems.add(f'{row.place}: unknown node "{name}". {suggest(name, network.node)}')
    for name, place in {outage.id: outage.place for outage in reversed(list(outages))}.items():
        with problems.catch(place):
            if network.named(name)[1] != name:
                raise InputError(
                    f'an outage needs a plain id, not "{name}". Rename the edge or node.'
                )
    problems.check()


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
            elif key == "time_limit" and not amount(value, key):
                raise InputError("time_limit is 0. Give the seconds that a search may take.")
            elif key == "prior_spread" and amount(value, key) > 2:
                raise InputError(f"prior_spread is {value}. Give up to 2; 0.15 is about ±15%.")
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
    if network.cycle and routing not in ("shortest", "any", AS_IN_0_1):
        raise InputError(
            f'network "{network.name}" is meshed: it has the cycle {network.cycle}. Set routing = '
            '"any" to let requests split over any routes, which sells the most, or routing = '
            '"shortest" for one contractual route each.'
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
        if source == sink == ANYWHERE:
            problems.add(f"{requests.place(i)} has * at both ends. Name the entry or the exit.")
        elif source and source == sink:
            problems.add(
                f"{requests.place(i)} has the same source and sink, {source}. Change one of them."
            )
        for what, value, known in (
            ("source node", source, nodes),
            ("sink node", sink, nodes),
            ("prior", prior, priors),
        ):
            if (
                value
                and known is not None
                and value not in known
                and (what == "prior" or value != ANYWHERE)
            ):
                problems.add(
                    f'{requests.place(i)} has unknown {what} "{value}". {suggest(value, known)}'
                )
    problems.check()
