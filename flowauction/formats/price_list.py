"""A tariff's list of yearly prices: by source and sink, or by point and direction."""

from flowauction.base.errors import InputError
from flowauction.formats import status, term_columns
from flowauction.formats.gas_days import GasDays
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table
from flowauction.formats.requests import ENDS
from flowauction.formats.terms import sold_terms
from flowauction.network.routes import ANYWHERE
from flowauction.scenario.tariff import ListedPrice
from flowauction.scenario.timeline import open_terms

TARIFF_KEYS = ("prices", "multipliers", "seasonal_factors")
PRICES = Columns(
    "prices",
    required=("price",),
    optional=("source", "sink", "point", "direction", "start", "end"),
    numeric=("price",),
    one_of=("source", "point"),
    usual={
        **ENDS,
        **term_columns.USUAL_NAMES,
        "price": "tariff yearly_price annual_price yearly_tariff annual_tariff reference_price "
        "reserve_price rate preis entgelt jahrespreis tarif",
        "point": "node name point_name network_point interconnection_point location netzpunkt",
        "direction": "flow_direction entry_exit type richtung flussrichtung",
    },
    by_content=(*term_columns.FOUND_BY_CONTENT, status.STATUS),
    steps=(status.drop_called_off, term_columns.claim_terms),
)
_ENTRY_WORDS = ("entry", "in", "receipt", "einspeisung", "entrée", "entrada")
_EXIT_WORDS = ("exit", "out", "delivery", "ausspeisung", "sortie", "salida")


def table_prices(
    table: Table, measures: ScenarioMeasures, gas_days: GasDays
) -> tuple[ListedPrice, ...]:
    """The rows of a price list, per year and in the scenario's unit and currency."""
    sources, sinks = _products(table)
    prices = table.numbers("price", gases=measures.gases_of_routes(sources, sinks))
    starts, ends = sold_terms(table, gas_days) or open_terms(len(table))
    table.problems.check()
    return tuple(
        ListedPrice(
            source=sources[row],
            sink=sinks[row],
            price=float(prices[row]),
            start=float(starts[row]),
            end=float(ends[row]),
            place=table.place(row),
        )
        for row in range(len(table))
    )


def _products(table: Table) -> tuple[list[str], list[str]]:
    """The source and the sink of each row."""
    if "source" in table and "sink" in table:
        return table.text("source"), table.text("sink")
    if "point" not in table or "direction" not in table:
        raise InputError(
            f"{table.name} does not say what each price is for. Give it the columns source and "
            "sink, with * for any point; or the columns point and direction, with entry or exit."
        )
    sources = []
    sinks = []
    rows = zip(table.text("point"), table.text("direction"), strict=True)
    for row, (point, direction) in enumerate(rows):
        is_entry = direction.casefold() in _ENTRY_WORDS
        if direction and not is_entry and direction.casefold() not in _EXIT_WORDS:
            table.complain(row, f'direction is "{direction}". Write entry or exit.')
        sources.append(point if is_entry else ANYWHERE)
        sinks.append(ANYWHERE if is_entry else point)
    return sources, sinks
