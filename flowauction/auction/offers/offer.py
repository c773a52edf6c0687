"""The public function `offer`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowauction.auction.inventory import Inventory
from flowauction.auction.market import open_market
from flowauction.auction.offers.filling import FORECAST
from flowauction.auction.offers.working_out import as_sale, work_out
from flowauction.auction.verdict import judge
from flowauction.base import notebook
from flowauction.base.arguments import wrong_type
from flowauction.base.version import VERSION
from flowauction.gas.pressure import PressureCheck
from flowauction.scenario.notices import FORECAST_IS_IDLE
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.timeline import as_dates

_TEXT = {"source": str, "sink": str, "limited_by": str}


@dataclass(frozen=True, eq=False, repr=False)
class Offering:
    """How much can be offered of each entry, exit and route, as `offer` gives it."""

    scenario: Scenario
    """The scenario that it is for."""
    offers: pd.DataFrame
    """A row for each product and run of days: `source`, `sink`, `quantity`, `start`, `end`, its
    `forecast`, and what it is `limited_by`. A scenario takes this table as its `offers`."""
    pressure: PressureCheck
    """The verdict on a sale of all the offers."""

    @property
    def notices(self) -> tuple[str, ...]:
        """What the scenario allows but may not mean, and what the pressure check adds."""
        notices = [*self.scenario.notices, *self.pressure.further_notes]
        return tuple(notice for notice in notices if notice not in FORECAST_IS_IDLE)

    def __repr__(self) -> str:
        limited = (self.offers["limited_by"] != FORECAST).sum()
        return f"<Offering: {len(self.offers):,} rows, {limited:,} of them below their forecast>"

    def _repr_html_(self) -> str:
        return notebook.html(repr(self), self.offers)


def offer(scenario: Scenario) -> Offering:
    """Work out how much of each product can be offered, so that all of it can be used at once.

    On each day all products rise in proportion to the scenario's `forecast`, or else to the
    requests' demands, until a limit stops them. Bids have no say, and given `offers` none either.
    """
    if not isinstance(scenario, Scenario):
        raise wrong_type("scenario", scenario, "a Scenario, from load_scenario or make_scenario")
    rows = work_out(Inventory(scenario))
    offers = tuple(row.offer for row in rows)
    table = pd.DataFrame(
        {
            "source": [each.source for each in offers],
            "sink": [each.sink for each in offers],
            "quantity": np.array([each.quantity for each in offers]),
            "start": as_dates(np.array([each.start for each in offers])),
            "end": as_dates(np.array([each.end for each in offers])),
            "forecast": np.array([row.forecast for row in rows]),
            "limited_by": [row.limited_by for row in rows],
        }
    )
    all_sold = open_market(as_sale(scenario, offers))
    verdict = judge(all_sold, all_sold.setting.feasible.demand, VERSION).check
    return Offering(scenario, table.astype(_TEXT), verdict)
