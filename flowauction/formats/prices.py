"""Prices in the units that a table states, turned into the scenario's currency and basis."""

from collections.abc import Callable

from flowauction.base.errors import InputError
from flowauction.formats.money import TERM, Money, Price, money_of, price_of
from flowauction.formats.reading.measures import Stated
from flowauction.gas.units import per_time

_BASES = {
    "per_unit": '"per_unit" if they are for the whole term',
    "per_unit_day": '"per_unit_day" if they are for each day of the term',
}
_PER_YEAR = "per_unit_year"
_TIMES_A_DAY = {"d": 1, "h": 24, "s": 86_400}


class Prices:
    """Converts prices to a scenario's `currency` and `basis`.

    Currencies are never exchanged, so each that a table states narrows down the one in use.
    """

    def __init__(self, currency: str, basis: str) -> None:
        self.label = currency
        self.basis = basis
        money = money_of(currency)
        if currency and not money:
            money = Money(frozenset([currency]))
        self.currencies = money.currencies if money else None
        """The codes that the currency in use can still have; None until one is stated."""
        self.size = money.size if money else 1.0
        """The scenario's unit of money as a multiple of its currency: 0.01 for cents."""
        self.stated_as = currency
        """What a message calls the currency in use."""

    def parse(self, unit: str) -> Price | None:
        """The price that a unit names; None if it names none."""
        return price_of(unit, self.label)

    def factor(self, column: str, stated: Stated, flow_factor: Callable[[str], float]) -> float:
        """The factor that turns a price from the units that are `stated` into the scenario's.

        `flow_factor` gives how many of the scenario's units of flow make one of another.
        """
        prices = {unit: self._known(unit) for unit in (*stated.units, stated.currency) if unit}
        sizes = self._money_sizes(prices, stated)
        # Where bids are totals, a reserve price is per unit all the same.
        is_reserve = column == "reserve_price"
        basis = "per_unit" if is_reserve and self.basis == "total" else self.basis
        if column == "price":  # of a tariff
            basis = _PER_YEAR
        per_flow = {
            unit: self._per_flow(unit, price, basis, flow_factor)
            for unit, price in prices.items()
            if not price.is_only_money
        }
        return agreed(sizes, default=self.size) / self.size * agreed(per_flow, default=1.0)

    def _money_sizes(self, prices: dict[str, Price], stated: Stated) -> dict[str, float]:
        """For each unit that names money, its size. Each narrows down the currency in use."""
        sizes = {}
        for unit, price in prices.items():
            if price.money:
                self._narrow_currency(unit, price.money)
                sizes[unit] = price.money.size
        # "EUR" in a column of currencies leaves a price in cents as it is.
        is_only_a_currency = sizes.get(stated.currency) == 1 and stated.currency not in stated.units
        if is_only_a_currency and len(sizes) > 1:
            del sizes[stated.currency]
        return sizes

    def _known(self, unit: str) -> Price:
        """The price that a unit names. A unit that names none is refused."""
        price = self.parse(unit)
        if price is None:
            raise InputError(f'unknown unit "{unit}". Write it like EUR, ct/kWh/h or EUR/MWh/d.')
        return price

    def _narrow_currency(self, unit: str, money: Money) -> None:
        """Refuse money that cannot be of the currency in use, and learn from any other."""
        possible = money.currencies & (self.currencies or money.currencies)
        if not possible:
            codes = " or ".join(sorted(money.currencies))
            meaning = "" if codes in unit else f", as it is money of {codes}"
            raise InputError(
                f"{unit} conflicts with {self.stated_as} elsewhere{meaning}. Use one currency."
            )
        if possible != self.currencies:
            self.currencies = possible
            self.stated_as = min(possible) if len(possible) == 1 else self.stated_as or unit

    def _per_flow(
        self, unit: str, price: Price, basis: str, flow_factor: Callable[[str], float]
    ) -> float:
        """The factor that turns a price into one for the scenario's unit of flow, by a basis."""
        if not price.is_understood:
            raise InputError(
                f"{unit} is not a price for a unit of flow, or for that and a day, so it cannot be "
                "converted. Convert the numbers, and write their unit like EUR/(MWh/d)/d."
            )
        if basis == _PER_YEAR:
            if not price.flow or price.time not in (None, "year"):
                raise InputError(
                    f"{unit} is not a price for a unit of flow and a year, as a tariff's have to "
                    "be. Convert the numbers, and write their unit like EUR/(kWh/h)/year."
                )
            return 1 / flow_factor(price.flow.name)
        readings = _readings_by_basis(price)
        if not readings:
            raise InputError(
                f"{unit} is for a {price.time}, so it cannot be converted. Work out each price for "
                f"its whole term, write their unit without the {price.time}, and set value_basis = "
                '"per_unit".'
            )
        if basis not in readings:
            options = ", or ".join(_BASES[name] for name in readings)
            raise InputError(
                f'{unit} cannot be converted under value_basis = "{self.basis}". If all bids, '
                f"priors and reserves are of that kind, set value_basis = {options}."
            )
        flow, times_a_day = readings[basis]
        return times_a_day / flow_factor(flow)


def _readings_by_basis(price: Price) -> dict[str, tuple[str, int]]:
    """For each basis that a price fits: its unit of flow, and how often a day it is charged."""
    readings = {}
    if price.flow and price.time in (None, TERM):
        readings["per_unit"] = price.flow.name, 1
    if price.flow and price.time in _TIMES_A_DAY:
        readings["per_unit_day"] = price.flow.name, _TIMES_A_DAY[price.time]
    if price.amount:  # capacity that carries this amount each day, held for one day
        readings["per_unit_day"] = per_time(price.amount, "d").name, 1
    return readings


def agreed(factors: dict[str, float], default: float) -> float:
    """The one factor that all the units stated for a number give, or `default` if it has none."""
    units = list(factors)
    for unit in units[1:]:
        if factors[unit] != factors[units[0]]:
            raise InputError(
                f'"{unit}" conflicts with "{units[0]}", which is stated too. Remove one.'
            )
    return factors[units[0]] if units else default
