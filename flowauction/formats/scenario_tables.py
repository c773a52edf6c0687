"""Where a scenario's tables come from: the files that its keys name, or objects in memory."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from flowauction.base.errors import InputError, Problems, at
from flowauction.formats.bookings import BOOKINGS, Ledger
from flowauction.formats.described_priors import described_prior
from flowauction.formats.edges import EDGES, table_network
from flowauction.formats.networks import graph_network, read_network
from flowauction.formats.price_list import PRICES
from flowauction.formats.priors import PRIORS, table_priors
from flowauction.formats.reading import toml
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.tables import Table, frame_table, read_table
from flowauction.formats.reading.text import tidy
from flowauction.formats.scenario_inputs import ScenarioInputs
from flowauction.mechanism.prior import Prior
from flowauction.network.network import Network
from flowauction.scenario.options import OPTIONS

_NETWORK_KEYS = ("unit", "network_unit", "calorific_value", "capacity")
_TIME_KEYS = ("bookings", "outages", "date_order", "time_zone", "times_in", "gas_day_start")
_FILE_KEYS = ("network", "requests", "priors", "true_priors", "prior", "decimal", "encoding")
_SALE_KEYS = ("offers", "forecast", "tariff")
_KEYS_OF_ONE_TABLE = (
    *("network", "requests", "priors", "true_priors"),
    *("outages", "offers", "forecast"),
)


class Tables(ABC):
    """A scenario's tables, each fetched when the reader asks for it."""

    place: str
    """Where the scenario's keys were written, for messages."""
    is_file: bool

    @abstractmethod
    def read_keys(self, problems: Problems) -> None:
        """Check that the keys are known, and find out where each table is."""

    @abstractmethod
    def network(self) -> Network | None:
        """The network as it was given, or None if its key is missing or faulty."""

    @abstractmethod
    def table(self, key: str, columns: Columns) -> Table | None:
        """The table of a key, or None if that key is missing or faulty."""

    @abstractmethod
    def priors(self, key: str) -> dict[str, Prior] | None:
        """The `priors` or the `true_priors` by name, or None if that key is faulty."""

    @abstractmethod
    def add_bookings(self, item: Any, ledger: Ledger) -> None:
        """Add to a ledger one item of the list `bookings`."""

    @abstractmethod
    def price_list(self, item: Any) -> Table:
        """The table that the tariff's key `prices` gives."""

    def add_described_priors(
        self, priors: dict[str, Prior] | None, problems: Problems
    ) -> list[str]:
        """Add the prior of each `[prior.NAME]` section, and return all their names, faulty too."""
        return []


class TablesInFiles(Tables):
    """The tables that the keys of a TOML file name."""

    is_file = True

    def __init__(
        self, keys: toml.Keys, path: Path, inputs: ScenarioInputs, needs_requests: bool
    ) -> None:
        self.keys = keys
        self.place = path.name
        self.folder = path.parent
        self.inputs = inputs
        needs_requests &= "forecast" not in keys  # which is enough to work out offers
        self.required = ("network", "requests") if needs_requests else ("network",)
        self.sources: dict[str, Source] = {}

    def read_keys(self, problems: Problems) -> None:
        """Check that the keys are known, and read each table's path and settings."""
        known = (*_FILE_KEYS, *OPTIONS, *_NETWORK_KEYS, *_TIME_KEYS, *_SALE_KEYS)
        with problems.catch(self.place):
            toml.check_keys(self.keys, known, self.required)
        for key in _KEYS_OF_ONE_TABLE:
            if key in self.keys:
                with problems.catch(self.place):
                    self.sources[key] = toml.source(self.keys[key], key, self.folder, self.keys)

    def network(self) -> Network | None:
        """The network of a GasLib file or a table of edges."""
        if "network" not in self.sources:
            return None
        return read_network(self.sources["network"], self.inputs)

    def table(self, key: str, columns: Columns) -> Table | None:
        """The table in the file that a key names."""
        if key not in self.sources:
            return None
        return read_table(self.sources[key], columns, self.inputs)

    def priors(self, key: str) -> dict[str, Prior] | None:
        """The priors in the file that a key names. Without that key there are none."""
        if key not in self.keys:
            return {}
        table = self.table(key, PRIORS)
        return None if table is None else table_priors(table, key, self.inputs)

    def add_bookings(self, item: Any, ledger: Ledger) -> None:
        """Add the bookings of a table's file or of a saved result."""
        with at(self.place):
            source = toml.source(item, "bookings", self.folder, self.keys)
        ledger.read(source)

    def price_list(self, item: Any) -> Table:
        """The table in the file that the tariff names."""
        with at(f"{self.place}, [tariff]"):
            source = toml.source(item, "prices", self.folder, self.keys)
        return read_table(source, PRICES, self.inputs)

    def add_described_priors(
        self, priors: dict[str, Prior] | None, problems: Problems
    ) -> list[str]:
        """Add the prior of each `[prior.NAME]` section, and return all their names, faulty too."""
        sections: toml.Keys = {}
        with problems.catch(self.place):
            sections = toml.mapping(self.keys.get("prior", {}), "prior")
        for title, section in sections.items():
            name = tidy(title)
            with problems.catch(f"{self.place}, [prior.{title}]"):
                prior = described_prior(name, section, self.folder, self.keys, self.inputs)
                self.inputs.attribute_notices("priors", [name])
                if priors is None:
                    continue
                if name in priors:
                    raise InputError(
                        f'prior "{name}" is in the table of priors too. Remove one of them.'
                    )
                priors[name] = prior
        return [tidy(title) for title in sections]


class TablesInMemory(Tables):
    """The tables that are given to `make_scenario`."""

    place = "make_scenario"
    is_file = False

    def __init__(
        self,
        network: object,
        requests: object,
        priors: object,
        options: toml.Keys,
        inputs: ScenarioInputs,
    ) -> None:
        self.options = options
        self.given = {**options, "network": network, "requests": requests, "priors": priors}
        self.inputs = inputs

    def read_keys(self, problems: Problems) -> None:
        """Check that the options are known."""
        with problems.catch(self.place):
            known = ("true_priors", *OPTIONS, *_NETWORK_KEYS, *_TIME_KEYS, *_SALE_KEYS)
            toml.check_keys(self.options, known)

    def network(self) -> Network:
        """The network that was given, or that of a graph or a DataFrame of edges."""
        given = self.given["network"]
        if isinstance(given, Network):
            return given
        if isinstance(given, nx.Graph):
            return graph_network(given, self.inputs)
        return table_network(self._frame_table(given, EDGES), "network")

    def table(self, key: str, columns: Columns) -> Table | None:
        """The table of the DataFrame that was given for a key. Most keys may be left out."""
        given = self.given.get(key)
        is_needed = key == "requests" and self.given.get("forecast") is None
        if given is None and not is_needed:
            return None
        return self._frame_table(given, columns)

    def priors(self, key: str) -> dict[str, Prior]:
        """The priors that were given for a key, by name or as a DataFrame."""
        given = self.given.get(key)
        if given is None:
            return {}
        if not isinstance(given, Mapping):
            return table_priors(self._frame_table(given, PRIORS), key, self.inputs)
        if not all(isinstance(prior, Prior) for prior in given.values()):
            raise InputError("priors holds something else. Give a flowauction.Prior for each name.")
        return {str(name): prior for name, prior in given.items()}

    def add_bookings(self, item: Any, ledger: Ledger) -> None:
        """Add the bookings of a path, an `Outcome` or a DataFrame."""
        # The class Outcome lies in a folder above this one, so it is known by its table.
        is_outcome = hasattr(item, "bidders") and not isinstance(item, pd.DataFrame)
        if isinstance(item, str | os.PathLike):
            ledger.read(replace(toml.shared_settings(self.options), file=Path(item)))
        elif is_outcome and hasattr(item, "scenario"):
            ledger.add_sale(item.scenario, item.bidders, f"the outcome of {item.scenario.name}")
        else:
            ledger.add_table(self._frame_table(item, BOOKINGS))

    def price_list(self, item: Any) -> Table:
        """The table of the DataFrame that the tariff holds."""
        return self._frame_table(item, PRICES)

    def _frame_table(self, frame: object, columns: Columns) -> Table:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{columns.role} is a {type(frame).__name__}. Give a DataFrame.")
        return frame_table(frame, columns, self.inputs, toml.shared_settings(self.options))
