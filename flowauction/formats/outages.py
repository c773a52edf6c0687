"""The table of outages."""

import numpy as np

from flowauction.formats import status, term_columns
from flowauction.formats.gas_days import GasDays
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table
from flowauction.formats.terms import outage_terms
from flowauction.scenario.timeline import Outage

OUTAGES = Columns(
    "outages",
    required=("id", "capacity"),
    optional=("start", "end"),
    numeric=("capacity",),
    usual={
        **term_columns.USUAL_NAMES,
        "id": "edge pipe point name",
        "capacity": "available_capacity",
    },
    by_content=(*term_columns.FOUND_BY_CONTENT, status.STATUS),
    steps=(status.drop_called_off, term_columns.claim_terms),
)


def table_outages(
    table: Table, measures: ScenarioMeasures, gas_days: GasDays
) -> tuple[Outage, ...]:
    ids = table.text("id")
    capacities = table.numbers("capacity", gases=measures.gases_of_limits(ids))
    always = np.full(len(table), np.inf)
    starts, ends = outage_terms(table, gas_days) or (-always, always)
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
