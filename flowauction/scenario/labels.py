"""The words for a scenario's units."""

from typing import NamedTuple

from flowauction.base.numbers import show, show_money


class Labels(NamedTuple):
    """Where a scenario names no unit or currency, neutral words stand in."""

    unit: str
    currency: str
    per_unit: bool = True
    per_day: bool = False

    @property
    def quantity(self) -> str:
        return self.unit or "units"

    @property
    def cash(self) -> str:
        return self.currency or "money"

    @property
    def price(self) -> str:
        return f"{self.currency} per {self.unit or 'unit'}".strip()

    @property
    def tariff(self) -> str:
        """Of reserve prices and the clock."""
        return self.price + " and day" * self.per_day

    @property
    def bid(self) -> str:
        return self.tariff if self.per_unit else f"{self.currency} in total".strip()

    def flow(self, number: float) -> str:
        # A unit that starts with a digit would run into the number.
        return f"{show(number)} {'× ' * self.unit[:1].isdigit()}{self.quantity}"

    def money(self, number: float) -> str:
        return f"{show_money(number)} {self.currency}".strip()
