"""The units of flow, length and money that tables state, turned into the scenario's."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from flowauction.base.errors import InputError, listing
from flowauction.formats.prices import Prices, agreed
from flowauction.formats.reading.measures import Measures, Stated
from flowauction.formats.reading.titles import words_of
from flowauction.gas.calorific import Gases, differing_gases
from flowauction.gas.units import (
    conversion,
    flow_unit,
    is_canadian,
    is_energy,
    per_time,
    quantity_of,
    unit_of,
)
from flowauction.network.network import Network

_KINDS = {
    **dict.fromkeys(("demand", "minimum", "quantity", "capacity", "reverse_capacity"), "flow"),
    **dict.fromkeys(("bid", "reserve_price", "value", "price"), "money"),
    "length": "length",
    "probability": "part",
}
"""What each column of numbers measures."""
_SIZES = {"length": {"km": 1.0, "m": 1e-3, "mi": 1.609344, "miles": 1.609344}, "part": {"%": 0.01}}
"""The size of each unit of length in km, and of each unit of a part as a fraction of 1."""
_TIMES_IN_TITLES = {"mdq": "d", "dcq": "d", "daily": "d", "mhq": "h", "hourly": "h"}
"""The words by which a title says that its amounts are for a day or for an hour."""
CANADIAN_VOLUMES = (
    "Volumes in e3m3 are usually at 15 °C, which is 5.5% more volume for the same gas than at the "
    "0 °C of GasLib and of m³ here. They are taken as they stand, at 0 °C. To have them converted "
    'from 15 °C, write "1000 Sm³" for e3m3.'
)


class ScenarioMeasures(Measures):
    """Converts the numbers of a scenario's tables to its unit and currency.

    The network is read first, and adopts the first unit of flow that it states. `settle` ends that.
    """

    def __init__(self, keys: Mapping[str, Any], notice: Callable[[str], None]) -> None:
        self.notice = notice
        self.unit = ""
        """The unit of flow in use; empty while none is known."""
        self.settled = False
        stated = keys.get("calorific_value")
        self.calorific_value = stated if isinstance(stated, int | float) else None
        self.gases: Gases | None = None
        self.prices = Prices(str(keys.get("currency", "")), str(keys.get("value_basis", "total")))

    def settle(self, network: Network) -> None:
        """From now on, convert to the unit of this network."""
        self.unit = network.unit
        self.calorific_value = network.calorific_value
        self.gases = differing_gases(network)
        self.settled = True

    def gases_of_routes(self, sources: Sequence[str], sinks: Sequence[str]) -> list[float] | None:
        """The calorific value for each source and sink; None unless gases differ."""
        return list(map(self.gases.of_route, sources, sinks)) if self.gases else None

    def gases_of_limits(self, ids: Sequence[str]) -> list[float] | None:
        """For each edge or node, the calorific value that turns its limit into the lowest one."""
        least_favourable = min if is_energy(self.unit) else max
        return [least_favourable(self.gases.through(name)) for name in ids] if self.gases else None

    def kind(self, column: str) -> str:
        """What a column measures: "flow", "money", "length", "part", or else nothing."""
        return _KINDS.get(column, "")

    def kind_of_bare_number(self, column: str) -> str:
        """A column's kind, but "total" for bids that are not per unit, unlike reserve prices."""
        is_total = self.prices.basis == "total" and column in ("bid", "value")
        return "total" if is_total else self.kind(column)

    def doubts_beside_converted_flows(self, column: str, statements: set[Stated]) -> list[str]:
        """A notice for a column of prices per unit that does not say which unit of flow that is."""
        if self.kind_of_bare_number(column) != "money" or any(map(self._names_flow, statements)):
            return []
        return [
            f"{column} does not say for which unit of flow it is, and is taken to be per "
            f"{self.unit}, the scenario's. If it is for the table's own, state that in its title."
        ]

    def _names_flow(self, stated: Stated) -> bool:
        """Whether a price's unit says for what flow, or for what amount of gas, it is."""
        prices = filter(None, map(self.prices.parse, stated.units))
        return any(price.flow or price.amount for price in prices)

    def is_unit(self, column: str, text: str) -> bool:
        """Whether a text is a unit of what a column measures."""
        kind = self.kind(column)
        if kind == "money":
            return self.prices.parse(text) is not None
        if kind == "flow":
            return bool(unit_of(text) or quantity_of(text))
        return text.lower() in _SIZES.get(kind, ())

    def knows(self, text: str) -> bool:
        """Whether a text is a unit of flow, money, length or a part."""
        return any(self.is_unit(column, text) for column in _KINDS)

    def adopt(self, column: str, units: Sequence[str], role: str, title: str) -> str | None:
        """Take a column's numbers as they stand if the scenario has no unit to convert to.

        Returns a notice if so, and None if they are to be converted. Only a history of bids may
        have several `units` that stay as they are.
        """
        if not self._lacks_target(column, units):
            return None
        if len(units) == 1:
            if self.kind(column) == "flow":  # later tables are converted to it
                self.unit = flow_unit(units[0])
            key = "unit" if self.kind(column) == "flow" else "currency"
            return (
                f"{column} is in {units[0]}, and the scenario sets no {key}. So all such numbers "
                f"that state no unit are taken to be in {units[0]} too."
            )
        if role != "history":
            return None
        return (
            f'the column "{title}" names several units, which are not converted: '
            f'{listing(units)}. Pick the rows of one, as with where = {{ "{title}" = '
            f'"{units[0]}" }}.'
        )

    def _lacks_target(self, column: str, units: Sequence[str]) -> bool:
        """Whether the scenario names no unit or currency to which these could be converted."""
        if self.kind(column) == "flow":
            return self.settled and not self.unit and all(map(unit_of, units))
        if self.kind(column) != "money" or self.prices.currencies:
            return False
        prices = [price for price in map(self.prices.parse, units) if price]
        is_scaled = any(price.money and price.money.size != 1 for price in prices)
        per_unknown_unit = not self.unit and any(price.flow or price.amount for price in prices)
        return is_scaled or per_unknown_unit

    def factor(self, column: str, stated: Stated) -> float:
        """The factor that turns a number from the unit that is `stated` into the scenario's."""
        kind = self.kind(column)
        flow_factor = partial(self._flow_factor, gas=stated.calorific_value)
        if kind == "money":
            return self.prices.factor(column, stated, flow_factor)
        factors = {}
        for unit in stated.units:
            if kind == "flow":
                flow = self._flow_named(unit, stated)
                if not (self.unit or self.settled):
                    self.unit = flow
                factors[unit] = flow_factor(flow)
            elif self.is_unit(column, unit):
                factors[unit] = _SIZES[kind][unit.lower()]
            else:
                raise InputError(f'unknown unit "{unit}". Write one of: {", ".join(_SIZES[kind])}.')
        return agreed(factors, default=1.0)

    def _flow_factor(self, unit: str, gas: float | None) -> float:
        """How many of the unit in use make one `unit`, for gas of some calorific value."""
        if not self.unit:
            raise InputError(
                f"the network's capacities have no stated unit, so {unit} cannot be converted. "
                f'Set unit to theirs, as in unit = "{unit}" if they have the same.'
            )
        if is_canadian(unit) != is_canadian(self.unit):
            self.notice(CANADIAN_VOLUMES)
        if self.gases and gas is None and is_energy(unit) != is_energy(self.unit):
            self.notice(
                f"Priors belong to no entry, so their prices for {unit} are converted at the "
                "entries' mean calorific value."
            )
        return conversion(unit, self.unit, gas or self.calorific_value)

    def _flow_named(self, unit: str, stated: Stated) -> str:
        """The flow that a unit stands for. An amount such as Dth takes its time from elsewhere."""
        amount = quantity_of(unit)
        if amount is None:
            return flow_unit(unit)
        times = [
            _TIMES_IN_TITLES[word] for word in words_of(stated.title) if word in _TIMES_IN_TITLES
        ]
        times += [flow.name.partition("/")[2] for flow in map(unit_of, stated.units) if flow]
        if any(times):
            return per_time(amount, next(filter(None, times))).name
        if per_time(amount, "d").name == self.unit:
            self.notice(f"Quantities in {unit} are taken to be for each day, as in {self.unit}.")
            return self.unit
        return flow_unit(unit)
