"""The units of flow, length and money that tables state, turned into the scenario's."""

import re
from collections.abc import Mapping
from typing import Any

from flowauction.base.errors import InputError
from flowauction.formats.reading.files import Measures
from flowauction.gas.units import conversion, flow_unit, known_unit

_KINDS = dict.fromkeys(("demand", "minimum", "quantity", "capacity", "reverse_capacity"), "flow")
_KINDS |= dict.fromkeys(("bid", "reserve_price", "value"), "money") | {"length": "length"}
_KINDS["probability"] = "part"
_SIZES = {"length": {"km": 1.0, "m": 1e-3, "mi": 1.609344, "miles": 1.609344}, "part": {"%": 0.01}}
_CODES = ("eur", "gbp", "usd", "chf", "pln", "czk", "huf", "dkk", "sek", "nok", "ron", "bgn", "cad")
_MONEY = {code: (code.upper(), 1.0) for code in _CODES}
_MONEY |= {"€": _MONEY["eur"], "euro": _MONEY["eur"], "£": _MONEY["gbp"], "$": _MONEY["usd"]}
_MONEY |= dict.fromkeys(("ct", "cent", "cents"), ("", 0.01))  # of the euro or the dollar
_MONEY |= dict.fromkeys(("p", "pence"), ("GBP", 0.01))


def _price(text: str) -> tuple[str, str]:
    """Its money, and what that is for."""
    money, _, rest = re.sub(r"[()]", "", re.sub(r"_| per ", "/", text)).partition("/")
    return money.strip().casefold(), rest.strip()


class ScenarioMeasures(Measures):
    """Until `settle`, the network is being read, and the first unit of flow becomes its own."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self.basis, self.unit, self.settled = keys.get("value_basis", "total"), "", False
        stated = keys.get("calorific_value")
        self.calorific_value = stated if isinstance(stated, int | float) else None
        self.money = str(keys.get("currency", ""))
        self.currency, self.size = _MONEY.get(self.money.casefold(), (self.money, 1.0))

    def settle(self, unit: str, calorific_value: float | None) -> None:
        self.unit, self.calorific_value, self.settled = unit, calorific_value, True

    def kind(self, column: str) -> str:
        return _KINDS.get(column, "")

    def is_unit(self, column: str, text: str) -> bool:
        if (kind := self.kind(column)) == "money":
            return _price(text)[0] in (*_MONEY, self.money.casefold() or "eur")
        return bool(known_unit(text)) if kind == "flow" else text.lower() in _SIZES.get(kind, ())

    def factor(self, column: str, unit: str) -> float:
        kind = self.kind(column)
        if kind == "flow":
            return self._flow(flow_unit(unit))
        if not self.is_unit(column, unit):
            raise InputError(f'unknown unit "{unit}". Convert the numbers, and remove it.')
        return self._money(unit) if kind == "money" else _SIZES[kind][unit.lower()]

    def _flow(self, unit: str) -> float:
        if not (self.unit or self.settled):
            self.unit = unit
        if not self.unit:
            raise InputError(
                f"the network's capacities have no stated unit, so {unit} cannot be converted. "
                f'Set unit to theirs, as in unit = "{unit}" if they have the same.'
            )
        return conversion(unit, self.unit, self.calorific_value)

    def _money(self, unit: str) -> float:
        money, per = _price(unit)
        currency, size = _MONEY.get(money, (self.currency, self.size))
        cents_of_pounds = self.currency == "GBP" and not currency
        if cents_of_pounds or (currency and self.currency and currency != self.currency):
            raise InputError(f"{unit} conflicts with {self.currency} elsewhere. Use one currency.")
        self.currency = self.currency or currency
        if not per:
            return size / self.size
        daily = not known_unit(per) and re.fullmatch(r"(.+)/(d|day)", per)
        if not (flow := known_unit(daily[1] if daily else per)):
            raise InputError(
                f"{unit} is not a price for a unit of flow, or for that and a day, so it cannot be "
                "converted. Convert the numbers, and remove it."
            )
        if self.basis != (basis := "per_unit_day" if daily else "per_unit"):
            raise InputError(
                f'{unit} conflicts with value_basis = "{self.basis}". If all bids, priors and '
                f'reserves are of that kind, set "{basis}".'
            )
        return size / self.size / self._flow(flow)
