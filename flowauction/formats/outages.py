"""The table of outages."""

import re

from flowauction.base.errors import InputError
from flowauction.formats import status, term_columns
from flowauction.formats.gas_days import GasDays
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table
from flowauction.formats.reading.titles import key_of
from flowauction.formats.terms import outage_terms
from flowauction.scenario.timeline import Outage, open_terms

_WHAT_IS_LOST = re.compile("unavailable|notavailable|reduction|reducedby|curtail|nichtverfügbar")


def _refuse_reductions(table: Cells) -> None:
    """Refuse a table that gives the capacity lost, as many do, and not that which remains."""
    titles = [table.title("capacity")]
    # Beside a column such as "reduction", a bare "capacity" is the one before the outage.
    if "capacity" not in table.source.columns and key_of(titles[0]) == "capacity":
        titles += [column.title for column in table.unclaimed()]
    for title in titles:
        if _WHAT_IS_LOST.search(key_of(title)):
            raise InputError(
                f'{table.name}: "{title}" is what an outage takes away, but the capacity that '
                'remains is needed. Add it as the column "available capacity".'
            )


OUTAGES = Columns(
    "outages",
    required=("id", "capacity"),
    optional=("start", "end"),
    numeric=("capacity",),
    usual={**term_columns.USUAL_NAMES, "id": "edge pipe point name affected_asset"},
    preferred={"capacity": "available_capacity remaining_capacity verfügbare_kapazität"},
    by_content=(*term_columns.FOUND_BY_CONTENT, status.STATUS),
    steps=(_refuse_reductions, status.drop_called_off, term_columns.claim_terms),
)


def table_outages(
    table: Table, measures: ScenarioMeasures, gas_days: GasDays
) -> tuple[Outage, ...]:
    """The outages of a table, each with the capacity that remains, in the scenario's unit."""
    ids = table.text("id")
    capacities = table.numbers("capacity", gases=measures.gases_of_limits(ids))
    starts, ends = outage_terms(table, gas_days) or open_terms(len(table))
    table.problems.check()
    return tuple(
        Outage(
            id=ids[row],
            capacity=float(capacities[row]),
            start=float(starts[row]),
            end=float(ends[row]),
            place=table.place(row),
        )
        for row in range(len(table))
    )
