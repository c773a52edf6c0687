"""The tables of offers and of the forecast."""

from dataclasses import replace

from flowauction.formats import status, term_columns
from flowauction.formats.gas_days import GasDays
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table
from flowauction.formats.requests import DAILY_QUANTITY, ENDS
from flowauction.formats.terms import sold_terms
from flowauction.scenario.products import Offer, Offers
from flowauction.scenario.timeline import open_terms

_QUANTITY = f"qty capacity volume amount menge {DAILY_QUANTITY}"
OFFERS = Columns(
    "offers",
    required=("source", "sink", "quantity"),
    # The last two are there so that what `flowauction offer` writes is read without a notice.
    optional=("start", "end", "forecast", "limited_by"),
    numeric=("quantity",),
    usual={
        **ENDS,
        **term_columns.USUAL_NAMES,
        "quantity": f"offer offered offered_capacity available available_capacity {_QUANTITY}",
    },
    by_content=(*term_columns.FOUND_BY_CONTENT, status.STATUS),
    steps=(status.drop_called_off, term_columns.claim_terms),
)
FORECAST = replace(
    OFFERS,
    role="forecast",
    optional=("start", "end"),
    usual={**OFFERS.usual, "quantity": f"forecast expected demand prognose {_QUANTITY}"},
)


def table_offers(table: Table, measures: ScenarioMeasures, gas_days: GasDays) -> Offers:
    """The rows of a table of offers, or of a forecast, in the scenario's unit."""
    sources = table.text("source")
    sinks = table.text("sink")
    quantities = table.numbers("quantity", gases=measures.gases_of_routes(sources, sinks))
    starts, ends = sold_terms(table, gas_days) or open_terms(len(table))
    table.problems.check()
    return tuple(
        Offer(
            source=sources[row],
            sink=sinks[row],
            quantity=float(quantities[row]),
            start=float(starts[row]),
            end=float(ends[row]),
            place=table.place(row),
        )
        for row in range(len(table))
    )
