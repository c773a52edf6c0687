"""Reserve prices from a list of yearly prices, by Regulation (EU) 2017/460, Articles 13 to 15."""

import calendar
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError, Problems, check_choice
from flowauction.base.numbers import amount, show
from flowauction.network.routes import ANYWHERE
from flowauction.scenario.products import Product, kind_of, name_of, term_class
from flowauction.scenario.timeline import as_dates, days_in_words, iso

MONTHS = 12
OCTOBER = 9
"""A gas year begins with this month, counted from 0."""
_NUMPY_FIRST_YEAR = 1970
_SHORT_TERMS = ("quarter", "month", "day")


class ListedPrice(NamedTuple):
    """A row of the price list."""

    source: str
    sink: str
    price: float
    """Per unit of flow and year."""
    start: float
    end: float
    """The first and the last gas day that it holds for, as ordinals, or ±∞."""
    place: str
    """Where it was read, for messages."""


class Reserve(NamedTuple):
    """One request's reserve price, and how it came about."""

    price: float
    origin: str


class NoPrice(LookupError):
    """The list has no price for a product on some day. The message says which."""


@dataclass(frozen=True, repr=False)
class Tariff:
    """An operator's published prices, and the factors by which a short term costs more."""

    prices: tuple[ListedPrice, ...]
    multipliers: Mapping[str, float] = field(default_factory=dict)
    """For a "quarter", a "month" and a "day". One that is left out is 1."""
    seasonal_factors: Sequence[float] | None = None
    """One for each month, from October."""
    has_fallback: bool = False
    """Whether the scenario states a `reserve_price`, even of 0, for what the list leaves out."""

    def __post_init__(self) -> None:
        problems = Problems()
        with problems.catch():
            _check_multipliers(self.multipliers)
        with problems.catch():
            _check_seasonal_factors(self.seasonal_factors)
        problems.check()

    def __repr__(self) -> str:
        return f"<Tariff: {len(self.prices):,} prices>"

    def overlaps(self) -> list[str]:
        """A message for each price that holds on a day which has another for the same product."""
        return [
            f"{later.place}: {name_of(product)} has two prices for "
            f"{days_in_words(later.start, min(earlier.end, later.end))}: this, and that at "
            f"{earlier.place}. Remove one, or give each its own start and end."
            for product, rows in self._by_product.items()
            for earlier, later in pairwise(rows)
            if later.start <= earlier.end
        ]

    def reserve(self, product: Product, start: float, end: float) -> Reserve:
        """The reserve per unit for a whole term, which has to be closed. It may raise `NoPrice`."""
        days = np.arange(start, end + 1)
        yearly = self._yearly_prices(product, days)
        months = as_dates(days).astype("datetime64[M]").astype(np.int64) - OCTOBER
        year_length = _days_of_gas_years(months)
        at_yearly_rate = math.fsum(yearly / year_length)

        length = term_class(start, end)
        factors = {}
        if length != "year":
            factors[f"multiplier for a {length}"] = self.multipliers.get(length, 1)
            if self.seasonal_factors:
                touched = np.unique(months) % MONTHS
                factors["seasonal factor"] = float(np.take(self.seasonal_factors, touched).mean())
        steps = [_in_words(yearly, year_length)]
        steps += [f"{show(factor)} ({name})" for name, factor in factors.items() if factor != 1]
        return Reserve(at_yearly_rate * math.prod(factors.values()), " × ".join(steps))

    def _yearly_prices(self, product: Product, days: Floats) -> Floats:
        """A product's price on each day. That of a route is its own, or its entry's and exit's."""
        yearly = self._listed(product, days)
        if kind_of(product) == "route":
            source, sink = product
            of_ends = self._listed((source, ANYWHERE), days) + self._listed((ANYWHERE, sink), days)
            yearly = np.where(np.isnan(yearly), of_ends, yearly)
        unpriced = days[np.isnan(yearly)]
        if unpriced.size:
            when = f" on {iso(unpriced[0])}" if unpriced.size < days.size else ""
            nor = ", nor one for both its entry and its exit" if kind_of(product) == "route" else ""
            raise NoPrice(f"the tariff has no price for {name_of(product)}{when}{nor}")
        return yearly

    def _listed(self, product: Product, days: Floats) -> Floats:
        """The price of a product's own rows on each day, or NaN."""
        yearly = np.full(len(days), np.nan)
        for row in self._by_product.get(product, ()):
            yearly[(row.start <= days) & (days <= row.end)] = row.price
        return yearly

    @cached_property
    def _by_product(self) -> dict[Product, list[ListedPrice]]:
        """Each product's rows, by their starts."""
        rows = defaultdict(list)
        for row in sorted(self.prices, key=lambda row: row.start):
            rows[row.source, row.sink].append(row)
        return dict(rows)


def _days_of_gas_years(months: Ints) -> Ints:
    """The length of the gas year of each month, which are counted from October 1970."""
    gas_years, of_month = np.unique(months // MONTHS, return_inverse=True)
    # A gas year has the February of the calendar year after its start.
    is_leap = [calendar.isleap(_NUMPY_FIRST_YEAR + year + 1) for year in gas_years.tolist()]
    return np.where(is_leap, 366, 365)[of_month]


def _in_words(yearly: Floats, year_length: Ints) -> str:
    """The sum of the days' parts of their yearly prices, such as "3.5 a year × 92/365"."""
    is_new = np.append(True, (np.diff(yearly) != 0) | (np.diff(year_length) != 0))
    firsts = np.flatnonzero(is_new).tolist()
    parts = [
        f"{show(yearly[first])} a year × {stop - first}/{year_length[first]}"
        for first, stop in pairwise([*firsts, len(yearly)])
    ]
    return parts[0] if len(parts) == 1 else f"({' + '.join(parts)})"


def _check_multipliers(multipliers: object) -> None:
    if not isinstance(multipliers, Mapping):
        raise InputError(
            f"multipliers is {multipliers!r:.60}. Write multipliers = "
            "{ quarter = 1.1, month = 1.25, day = 1.9 }."
        )
    for length, multiplier in multipliers.items():
        check_choice("term of a multiplier", length, _SHORT_TERMS)
        amount(multiplier, f"the multiplier for a {length}")


def _check_seasonal_factors(factors: object) -> None:
    if factors is None:
        return
    remedy = f"Give a list of {MONTHS}: one for each month, from October to September."
    if not isinstance(factors, list | tuple):
        raise InputError(f"seasonal_factors is {factors!r:.60}. {remedy}")
    if len(factors) != MONTHS:
        raise InputError(f"seasonal_factors has {len(factors)} numbers. {remedy}")
    for factor in factors:
        amount(factor, "a seasonal factor")
