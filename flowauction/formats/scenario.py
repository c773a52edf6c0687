"""Scenarios from a TOML file, or from objects in memory."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx

from flowauction.base.errors import InputError, Problems, at
from flowauction.base.numbers import amount
from flowauction.formats.bookings import BOOKINGS, Ledger
from flowauction.formats.edges import EDGES, table_network
from flowauction.formats.gas_days import GasDays
from flowauction.formats.measures import CANADIAN_VOLUMES, ScenarioMeasures
from flowauction.formats.networks import graph_network, read_network
from flowauction.formats.outages import OUTAGES, table_outages
from flowauction.formats.priors import PRIORS, described_prior, table_priors
from flowauction.formats.reading import toml
from flowauction.formats.reading.files import Inputs, PathLike
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table, frame_table, read_table
from flowauction.formats.reading.text import tidy
from flowauction.formats.requests import REQUESTS, table_requests
from flowauction.gas.capacity import in_unit
from flowauction.gas.pressure import check_enforceable
from flowauction.gas.units import flow_unit, is_canadian
from flowauction.mechanism.prior import Prior
from flowauction.network.network import Network
from flowauction.scenario.checks import check_calendar, check_options, check_requests, check_routing
from flowauction.scenario.notices import notices_of
from flowauction.scenario.requests import NO_REQUESTS, Bookings
from flowauction.scenario.scenario import OPTIONS, Scenario, routes_for
from flowauction.scenario.timeline import Outage

if TYPE_CHECKING:
    import pandas as pd

_WHOLE = re.compile(r"^(\d+)\.0+$")
_OF_NETWORK = ("unit", "network_unit", "calorific_value", "capacity")
_OF_FILES = ("network", "requests", "priors", "true_priors", "prior", "decimal", "encoding")
_OF_TIME = ("bookings", "outages", "date_order", "time_zone", "times_in", "gas_day_start")
NATURAL_GAS = 15, 130
"""The calorific values, in MJ/m³, beyond which one is likely to be in another unit."""
_NO_BASIS = (
    'value_basis is not set, so bids and priors count as "total": each is for a whole demand. '
    'Set that, or "per_unit" if they are prices.'
)


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario file. An `InputError` lists every problem found."""
    path, inputs = Path(path), Inputs()
    return read_scenario(toml.read_toml(path, "a scenario's TOML file", inputs), path, inputs)


def read_scenario(
    keys: toml.Keys, path: Path, inputs: Inputs, needs_requests: bool = True
) -> Scenario:
    title = path.resolve().parent.name if path.stem == "scenario" else path.stem
    draft = _Draft({"name": title, **keys}, path.name, inputs)
    with draft.problems.catch(path.name):
        required = ["network", *(["requests"] if needs_requests else [])]
        toml.check_keys(keys, (*_OF_FILES, *OPTIONS, *_OF_NETWORK, *_OF_TIME), required)
    sources = {}
    for key in ("network", "requests", "priors", "true_priors", "outages"):
        with draft.problems.catch(path.name):
            if key in keys:
                sources[key] = toml.source(keys[key], key, path.parent, keys)
    with draft.problems.catch():
        if "network" in sources:
            draft.set_network(read_network(sources["network"], inputs))
    with draft.problems.catch():
        if "requests" in sources:
            draft.set_requests(read_table(sources["requests"], REQUESTS, inputs))
    with draft.problems.catch():
        if "priors" in sources:
            draft.priors = table_priors(read_table(sources["priors"], PRIORS, inputs))
        elif "priors" not in keys:
            draft.priors = {}
    with draft.problems.catch():
        if "true_priors" in sources:
            draft.true_priors = table_priors(read_table(sources["true_priors"], PRIORS, inputs))
    with draft.problems.catch():
        if "outages" in sources:
            draft.set_outages(read_table(sources["outages"], OUTAGES, inputs))
    ledger = draft.open_ledger()
    for item in toml.as_list(keys.get("bookings")):
        with draft.problems.catch():
            with at(path.name):
                source = toml.source(item, "bookings", path.parent, keys)
            ledger.read(source)
    draft.bookings = ledger.close()
    with draft.problems.catch(path.name):
        for name, section in toml.mapping(keys.get("prior", {}), "prior").items():
            draft.described.append(tidy(name))
            with draft.problems.catch(f"{path.name}, [prior.{name}]"):
                draft.add_prior(
                    tidy(name), described_prior(name, section, path.parent, keys, inputs)
                )
    with inputs.telling_guesses():
        made = draft.finish()
    if "value_basis" in keys or (made.requests.demands == 1).all():
        return made
    return replace(made, notices=(*made.notices, _NO_BASIS))


def make_scenario(
    network: nx.Graph[Any] | pd.DataFrame | Network,
    requests: pd.DataFrame,
    priors: pd.DataFrame | Mapping[str, Prior] | None = None,
    *,
    alpha: float | None = None,
    **options: Any,
) -> Scenario:
    """A scenario without files. Tables have their files' columns, and `options` are its keys."""
    import pandas as pd

    inputs = Inputs()
    draft = _Draft({"alpha": alpha, **options}, "make_scenario", inputs)

    def table(frame: object, columns: Columns) -> Table:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{columns.role} is a {type(frame).__name__}. Give a DataFrame.")
        return frame_table(frame, columns, inputs, toml.shared_settings(options))

    def named(given: object) -> dict[str, Prior]:
        given = {} if given is None else given
        own = given if isinstance(given, Mapping) else table_priors(table(given, PRIORS))
        if not all(isinstance(prior, Prior) for prior in own.values()):
            raise InputError("priors holds something else. Give a flowauction.Prior for each name.")
        return {str(name): prior for name, prior in own.items()}

    with draft.problems.catch("make_scenario"):
        toml.check_keys(options, ("true_priors", *OPTIONS, *_OF_NETWORK, *_OF_TIME))
    with draft.problems.catch():
        if isinstance(network, nx.Graph):
            network = graph_network(network, inputs)
        elif not isinstance(network, Network):
            network = table_network(table(network, EDGES), "network")
        draft.set_network(network)
    with draft.problems.catch():
        draft.set_requests(table(requests, REQUESTS))
    with draft.problems.catch():
        draft.priors = named(priors)
    with draft.problems.catch():
        draft.true_priors = named(options.get("true_priors"))
    with draft.problems.catch():
        if options.get("outages") is not None:
            draft.set_outages(table(options["outages"], OUTAGES))
    ledger = draft.open_ledger()
    for item in toml.as_list(options.get("bookings")):
        with draft.problems.catch():
            if isinstance(item, str | os.PathLike):
                ledger.read(replace(toml.shared_settings(options), file=Path(item)))
            elif hasattr(item, "bidders") and not isinstance(item, pd.DataFrame):
                ledger.add_sale(item.scenario, item.bidders, f"the outcome of {item.scenario.name}")
            else:
                ledger.add_table(table(item, BOOKINGS))
    draft.bookings = ledger.close()
    return draft.finish()


class _Draft:
    """A scenario's parts as far as they could be read, so that all are checked in one go."""

    def __init__(self, keys: toml.Keys, place: str, inputs: Inputs) -> None:
        self.keys, self.place, self.inputs, self.problems = keys, place, inputs, Problems()
        self.network: Network | None = None
        self.measures = inputs.measures = ScenarioMeasures(keys, inputs.notice)
        self.gas_days = GasDays({})
        with self.problems.catch(place):
            self.gas_days = GasDays(keys)
        self.requests = NO_REQUESTS
        self.priors: dict[str, Prior] | None = None
        self.true_priors: dict[str, Prior] = {}
        self.described: list[str] = []
        self.bookings: Bookings = ()
        self.outages: tuple[Outage, ...] = ()

    def set_network(self, network: Network) -> None:
        keys, self.network = self.keys, network
        with self.problems.catch(self.place):
            if "calorific_value" in keys:
                network = self._with_one_gas(
                    network, amount(keys["calorific_value"], "calorific_value")
                )
            unit, own = (flow_unit(keys[k]) if k in keys else "" for k in ("unit", "network_unit"))
            if own and network.unit not in ("", own):
                raise InputError(f"the network is in {network.unit}. Remove network_unit.")
            network = replace(network, unit=network.unit or own or unit)
            if unit and is_canadian(unit) != is_canadian(network.unit):
                self.inputs.notice(CANADIAN_VOLUMES)
            self.network = in_unit(network, unit) if unit and unit != network.unit else network
        self.measures.settle(self.network)
        with self.problems.catch(f"{self.place}, [capacity]"):
            overrides = toml.mapping(keys.get("capacity", {}), "capacity")
            self.network = self.network.with_capacity(
                {tidy(str(k)): v for k, v in overrides.items()}
            )
        with self.problems.catch(self.place):
            check_routing(network, keys.get("routing"))
            if keys.get("pressure") == "enforce":
                check_enforceable(network)

    def _with_one_gas(self, network: Network, calorific_value: float) -> Network:
        """A network in which all gas has the calorific value that the scenario sets."""
        lowest, highest = NATURAL_GAS
        if not lowest <= calorific_value <= highest:
            self.inputs.notice(
                f"calorific_value is read as {calorific_value:g} MJ/m³, unlike natural gas. "
                "If it is in kWh/m³, multiply it by 3.6."
            )
        leanest = min((value for _, value in network.calorific_values), default=calorific_value)
        if leanest < calorific_value:
            self.inputs.notice(
                f"calorific_value counts for all gas, although an entry's has only {leanest:.2f} "
                "MJ/m³ and takes more room for the same energy. Remove the key to go by each "
                "entry's own."
            )
        return replace(network, calorific_value=calorific_value, calorific_values=())

    def set_requests(self, table: Table) -> None:
        self.requests = table_requests(table, self.measures, self.gas_days)
        table.problems.check()

    def set_outages(self, table: Table) -> None:
        self.outages = table_outages(table, self.measures, self.gas_days)

    def open_ledger(self) -> Ledger:
        return Ledger(self.network, self.inputs, self.measures, self.gas_days)

    def add_prior(self, name: str, prior: Prior) -> None:
        if self.priors is not None and self.priors.setdefault(name, prior) is not prior:
            raise InputError(f'prior "{name}" is in the table of priors too. Remove one of them.')

    def _mend_names(self, network: Network) -> None:
        """pandas writes 1 as 1.0 in a column that has a blank."""

        def mended(names: Iterable[str], known: Collection[str]) -> tuple[str, ...]:
            names, plain = tuple(names), {_WHOLE.sub(r"\1", name): name for name in known}
            new = {
                n: plain[k]
                for n in set(names)
                if n not in known and (k := _WHOLE.sub(r"\1", n)) in plain
            }
            if new:
                self.inputs.notice(f'Names such as "{min(new)}" are read as "{new[min(new)]}".')
            return tuple(new.get(name, name) for name in names) if new else names

        own, nodes = self.requests, network.node
        ends = mended(own.sources, nodes), mended(own.sinks, nodes)
        self.requests = replace(
            own, sources=ends[0], sinks=ends[1], priors=mended(own.priors, self.priors or ())
        )
        self.bookings = tuple(
            row._replace(source=mended([row.source], nodes)[0], sink=mended([row.sink], nodes)[0])
            if not {row.source, row.sink} <= nodes.keys()
            else row
            for row in self.bookings
        )

    def finish(self) -> Scenario:
        options = {key: self.keys[key] for key in OPTIONS if key in self.keys}
        if self.network:
            self._mend_names(self.network)
        network, requests = self.network, self.requests
        with self.problems.catch(self.place):
            check_options(options)
        if self.problems.found or network is None or self.priors is None:
            with self.problems.catch():
                priors = None if self.priors is None else [*self.priors, *self.described]
                check_requests(requests, network.node if network else None, priors or None)
            with self.problems.catch():
                if network:
                    routes_for(network, requests, self.bookings)
            with self.problems.catch():
                if network:
                    check_calendar(network, self.bookings, self.outages)
            raise InputError(*dict.fromkeys(self.problems.found))
        made = Scenario(
            network,
            requests,
            self.priors,
            **options,
            inputs=self.inputs.hashes,
            bookings=self.bookings,
            outages=self.outages,
            true_priors=self.true_priors,
        )
        return replace(made, notices=(*self.inputs.notices, *network.notices, *notices_of(made)))
