"""The words for a scenario's units."""

from typing import NamedTuple

from flowauction.base.numbers import show, show_money


class Labels(NamedTuple):
    """The words for the units of flow and money. Neutral ones stand in for any that is not set."""

    unit: str
    currency: str
    per_unit: bool = True
    """Whether a bid is a price per unit of flow, and not a total."""
    per_day: bool = False
    """Whether that price is also per day."""
    premium: bool = False
    """Whether a bid is stated on top of the reserve price."""

    @property
    def whole_bid(self) -> str:
        """The word for a bid with its reserve price included."""
        return "bid plus reserve" if self.premium else "bid"

    @property
    def quantity(self) -> str:
        """The unit of flow, such as "MWh/d"."""
        return self.unit or "units"

    @property
    def money_unit(self) -> str:
        """The unit of payments, such as "EUR"."""
        return self.currency or "money"

    @property
    def price(self) -> str:
        """The unit of a price for a whole term, such as "EUR per MWh/d"."""
        return f"{self.currency} per {self.unit or 'unit'}".strip()

    @property
    def reserve_unit(self) -> str:
        """The unit of reserve prices and of the clock's steps, which is per day if bids are."""
        return f"{self.price} and day" if self.per_day else self.price

    @property
    def bid(self) -> str:
        """The unit of bids and of the values of priors."""
        return self.reserve_unit if self.per_unit else f"{self.currency} in total".strip()

    def flow(self, number: float) -> str:
        """A flow with its unit, such as "1,200 MWh/d"."""
        if self.unit[:1].isdigit():  # "1000 m³/h" would run into the number
            return f"{show(number)} × {self.quantity}"
        return f"{show(number)} {self.quantity}"

    def money(self, number: float) -> str:
        """An amount of money with its currency, such as "12.50 EUR"."""
        return f"{show_money(number)} {self.currency}".strip()
