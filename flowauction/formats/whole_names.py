"""Mending names that a program has changed in writing them.

pandas writes 1 as 1.0 in a column with a blank. Our own CSV files put an apostrophe before a name
that looks like a formula.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

from flowauction.formats.scenario_inputs import ScenarioInputs
from flowauction.scenario.products import Offer
from flowauction.scenario.requests import Bookings, Requests
from flowauction.scenario.tariff import ListedPrice

Row = TypeVar("Row", Offer, ListedPrice)
_WHOLE_WITH_DECIMALS = re.compile(r"^(\d+)\.0+$")
_GUARD_AGAINST_FORMULA = re.compile(r"^'(?=[=+@-])")


def mend_requests(
    requests: Requests, nodes: Collection[str], priors: Collection[str], inputs: ScenarioInputs
) -> Requests:
    """The requests, with such names spelled as the network and the priors spell them."""
    mended = replace(
        requests,
        sources=_mended(requests.sources, nodes, inputs),
        sinks=_mended(requests.sinks, nodes, inputs),
        priors=_mended(requests.priors, priors, inputs),
    )
    inputs.attribute_notices("requests")
    return mended


def mend_bookings(bookings: Bookings, nodes: Collection[str], inputs: ScenarioInputs) -> Bookings:
    """The bookings, with such names spelled as the network spells them."""
    mended = []
    for booking in bookings:
        if booking.source not in nodes or booking.sink not in nodes:
            [source] = _mended((booking.source,), nodes, inputs)
            [sink] = _mended((booking.sink,), nodes, inputs)
            inputs.attribute_notices("bookings", [booking.key])
            booking = booking._replace(source=source, sink=sink)
        mended.append(booking)
    return tuple(mended)


def mend_ends(
    rows: tuple[Row, ...], nodes: Collection[str], inputs: ScenarioInputs
) -> tuple[Row, ...]:
    """Offers or prices, with such names spelled as the network spells them."""
    sources = _mended(tuple(row.source for row in rows), nodes, inputs)
    sinks = _mended(tuple(row.sink for row in rows), nodes, inputs)
    return tuple(
        row._replace(source=source, sink=sink)
        for row, source, sink in zip(rows, sources, sinks, strict=True)
    )


def _mended(
    names: tuple[str, ...], known: Collection[str], inputs: ScenarioInputs
) -> tuple[str, ...]:
    """The names, with each unknown one replaced by the known one that it stands for."""
    unknown = {name for name in set(names) if name not in known}
    if not unknown:
        return names
    known_by_plain_name = {_plain(name): name for name in known}
    corrections = {
        name: known_by_plain_name[_plain(name)]
        for name in unknown
        if _plain(name) in known_by_plain_name
    }
    if not corrections:
        return names
    example = min(corrections)
    inputs.notice(f'Names such as "{example}" are read as "{corrections[example]}".')
    return tuple(corrections.get(name, name) for name in names)


def _plain(name: str) -> str:
    return _WHOLE_WITH_DECIMALS.sub(r"\1", _GUARD_AGAINST_FORMULA.sub("", name))
