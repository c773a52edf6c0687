"""Reading a scenario: first its keys, then its tables, and from these one `Scenario`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx

from flowauction.base.errors import InputError, Problems, listing
from flowauction.formats.bookings import Ledger
from flowauction.formats.gas_days import GasDays
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.offers import FORECAST, OFFERS, table_offers
from flowauction.formats.outages import OUTAGES, table_outages
from flowauction.formats.price_list import TARIFF_KEYS, table_prices
from flowauction.formats.reading import toml
from flowauction.formats.reading.files import PathLike
from flowauction.formats.reading.headers import Columns
from flowauction.formats.requests import REQUESTS, table_requests
from flowauction.formats.scenario_inputs import ScenarioInputs
from flowauction.formats.scenario_network import fit_network
from flowauction.formats.scenario_tables import Tables, TablesInFiles, TablesInMemory
from flowauction.formats.whole_names import mend_bookings, mend_ends, mend_requests
from flowauction.mechanism.prior import Prior
from flowauction.network.network import Network
from flowauction.scenario.checks import Parts, check_parts
from flowauction.scenario.noticeboard import FileNotices
from flowauction.scenario.options import OPTIONS
from flowauction.scenario.products import Offers
from flowauction.scenario.requests import NO_REQUESTS, Bookings, Requests
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.tariff import ListedPrice, Tariff
from flowauction.scenario.timeline import Outage

if TYPE_CHECKING:
    import pandas as pd


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario's TOML file, with the network and the tables that it names.

    Args:
        path: The TOML file, as text or a `Path`. The paths in it are relative to its folder.

    Returns:
        The checked scenario, with all numbers in its own unit and currency. Look at its
        `notices`, which say what was guessed, converted or left out.

    Raises:
        InputError: If anything is wrong. Its `problems` list all that were found, each with its
            place and a remedy.
    """
    wanted = "a scenario's TOML file"
    path = toml.as_path(path, wanted)
    inputs = ScenarioInputs()
    return read_scenario(toml.read_toml(path, wanted, inputs), path, inputs)


def make_scenario(
    network: nx.Graph[Any] | pd.DataFrame | Network,
    requests: pd.DataFrame | None,
    priors: pd.DataFrame | Mapping[str, Prior] | None = None,
    *,
    alpha: float | None = None,
    **options: Any,
) -> Scenario:
    """Make a scenario from objects in memory. A DataFrame is read just as its file would be.

    Args:
        network: A network from `load_network`; a DataFrame of edges with the columns `from`, `to`
            and `capacity`; or a networkx graph whose edges have a `capacity`.
        requests: A DataFrame with the columns `source`, `sink`, `demand`, and `bidder` or
            `shipper`. It may also have `bid`, `prior`, `reserve_price`, `minimum`, `start` and
            `end`. With a `forecast` it may be None, which is enough for `offer`.
        priors: A `Prior` for each name, or a DataFrame with the columns `prior`, `value` and
            `probability`. The optimal rule and simulations need them.
        alpha: The optimal rule's weight of revenue, from 0 to 1. The rest goes to welfare.
        **options: Other keys of a scenario's file.

            - `rule`, `ties`, `clock`, `value_basis`, `reserve_price`, `routing`, `pressure`,
              `currency`, `name`, `time_limit`, `prior_spread`, `set_aside`, `premium`: as the
              fields of `Scenario`.
            - `true_priors`: priors for simulations to draw from, given like `priors`.
            - `bookings`: what was sold before, as a DataFrame, an `Outcome`, the path of a table
              or a saved result, or a list of these.
            - `outages`: a DataFrame with the columns `id` and `capacity`, and optionally `start`
              and `end`.
            - `offers`, `forecast`: DataFrames with the columns `source`, `sink` and `quantity`,
              and optionally `start` and `end`.
            - `tariff`: a dict with the DataFrame `prices`, and optionally `multipliers` and
              `seasonal_factors`.
            - `capacity`: a dict of other capacities, by the id of an edge or a node.
            - `unit`: the unit of flow, such as `"MWh/d"`; `network_unit`: that of the network's
              capacities, if it is another; `calorific_value`: in MJ/m³, for all gas.
            - `date_order`, `time_zone`, `times_in`, `gas_day_start`: how dates and times are read.

    Returns:
        The checked scenario. Look at its `notices`, which say what was guessed, converted or left
        out.

    Raises:
        InputError: If anything is wrong. Its `problems` list all that were found.
    """
    keys = {"alpha": alpha, **options}
    inputs = ScenarioInputs()
    tables = TablesInMemory(network, requests, priors, options, inputs)
    return _Reader(keys, tables, inputs).scenario()


def read_scenario(
    keys: toml.Keys, path: Path, inputs: ScenarioInputs, needs_requests: bool = True
) -> Scenario:
    """The scenario of some keys from the TOML file at `path`, which may be a study's."""
    default_name = path.resolve().parent.name if path.stem == "scenario" else path.stem
    tables = TablesInFiles(keys, path, inputs, needs_requests)
    return _Reader({"name": default_name, **keys}, tables, inputs).scenario()


class _Reader:
    """Reads one scenario. A step that fails adds to `problems`, and the next one still runs."""

    def __init__(self, keys: toml.Keys, tables: Tables, inputs: ScenarioInputs) -> None:
        self.keys = keys
        self.tables = tables
        self.inputs = inputs
        self.problems = Problems()
        self.measures = ScenarioMeasures(keys, inputs.notice)
        inputs.measures = self.measures
        self.gas_days = GasDays({})

    def scenario(self) -> Scenario:
        """The whole way, from keys to scenario.

        The order matters: the network settles the unit of all later tables, and the requests show
        when the gas days of the outages begin.
        """
        self._read_keys()
        network = self._read_network()
        requests = self._read_requests()
        priors = self._read_priors("priors")
        true_priors = self._read_priors("true_priors")
        outages = self._read_outages()
        bookings = self._read_bookings(network)
        offers = self._read_offers(OFFERS, network)
        forecast = self._read_offers(FORECAST, network)
        tariff = self._read_tariff(network)
        described_names = self.tables.add_described_priors(priors, self.problems)
        if network:
            requests = mend_requests(requests, network.node, priors or (), self.inputs)
            bookings = mend_bookings(bookings, network.node, self.inputs)
        options = {key: self.keys[key] for key in OPTIONS if key in self.keys}

        with self.inputs.telling_guesses() if self.tables.is_file else nullcontext():
            if self.problems.found:
                # There will be no scenario to run its checks, so run them on what could be read.
                parts = Parts(
                    options=options,
                    network=network,
                    requests=requests,
                    prior_names=None if priors is None else [*priors, *described_names],
                    bookings=bookings,
                    outages=outages,
                    offers=(*(offers or ()), *(forecast or ())),
                    tariff=tariff,
                )
                check_parts(parts, self.problems, self.tables.place)
                self.problems.check()
            assert network and priors is not None and true_priors is not None
            scenario = Scenario(
                network=network,
                requests=requests,
                priors=priors,
                true_priors=true_priors,
                bookings=bookings,
                outages=outages,
                offers=offers,
                forecast=forecast,
                tariff=tariff,
                inputs=self.inputs.hashes,
                notices=self._notices(),
                _place=self.tables.place,
                **options,
            )
            if scenario.by_span:
                _ = scenario.usage  # refuses too many spans now, and not only in the auction
        return scenario

    def _read_keys(self) -> None:
        with self.problems.catch(self.tables.place):
            self.gas_days = GasDays(self.keys)
        self.tables.read_keys(self.problems)
        self.inputs.leave_notices_unattributed()

    def _read_network(self) -> Network | None:
        """The network in the scenario's unit and with its capacities, or None if unreadable."""
        network = None
        with self.problems.catch():
            network = self.tables.network()
        if network is None:
            return None
        network = fit_network(network, self.keys, self.inputs, self.problems, self.tables.place)
        self.measures.settle(network)
        self.inputs.attribute_notices("network")
        return network

    def _read_requests(self) -> Requests:
        """The requests, also if some cells are faulty, so that their names can be checked."""
        requests = NO_REQUESTS
        with self.problems.catch():
            table = self.tables.table("requests", REQUESTS)
            if table is not None:
                requests = table_requests(table, self.measures, self.gas_days)
                table.problems.check()
        self.inputs.attribute_notices("requests")
        return requests

    def _read_priors(self, key: str) -> dict[str, Prior] | None:
        """The `priors` or the `true_priors`, or None if they are unreadable."""
        with self.problems.catch():
            return self.tables.priors(key)
        return None

    def _read_outages(self) -> tuple[Outage, ...]:
        outages: tuple[Outage, ...] = ()
        with self.problems.catch():
            table = self.tables.table("outages", OUTAGES)
            if table is not None:
                outages = table_outages(table, self.measures, self.gas_days)
        self.inputs.attribute_notices("outages", (outage.place for outage in outages))
        return outages

    def _read_bookings(self, network: Network | None) -> Bookings:
        ledger = Ledger(network, self.inputs, self.measures, self.gas_days)
        for item in toml.as_list(self.keys.get("bookings")):
            with self.problems.catch():
                self.tables.add_bookings(item, ledger)
        return ledger.close()

    def _read_offers(self, columns: Columns, network: Network | None) -> Offers | None:
        """The `offers` or the `forecast`, or None if they are not given or are unreadable."""
        offers = None
        with self.problems.catch():
            table = self.tables.table(columns.role, columns)
            if table is not None:
                rows = table_offers(table, self.measures, self.gas_days)
                offers = mend_ends(rows, network.node, self.inputs) if network else rows
        self.inputs.attribute_notices(columns.role)
        return offers

    def _read_tariff(self, network: Network | None) -> Tariff | None:
        if self.keys.get("tariff") is None:
            return None
        place = f"{self.tables.place}, [tariff]"
        section: toml.Keys = {}
        with self.problems.catch(place):
            section = toml.mapping(self.keys["tariff"], "tariff")
            if misplaced := [key for key in section if key in OPTIONS]:
                raise InputError(
                    f"{listing(misplaced)} belongs to the scenario. Move it above [tariff]."
                )
            toml.check_keys(section, TARIFF_KEYS)
            if "prices" not in section:
                raise InputError('the key "prices" is missing. Name the price list there.')
        prices: tuple[ListedPrice, ...] = ()
        if "prices" in section:
            with self.problems.catch():
                table = self.tables.price_list(section["prices"])
                rows = table_prices(table, self.measures, self.gas_days)
                prices = mend_ends(rows, network.node, self.inputs) if network else rows
        self.inputs.attribute_notices("tariff")
        with self.problems.catch(place):
            return Tariff(
                prices=prices,
                multipliers=section.get("multipliers", {}),
                seasonal_factors=section.get("seasonal_factors"),
                has_fallback="reserve_price" in self.keys,
            )
        return None

    def _notices(self) -> FileNotices:
        return FileNotices(
            texts=self.inputs.notices,
            subjects=self.inputs.subjects,
            basis_is_assumed=self.tables.is_file and "value_basis" not in self.keys,
        )
