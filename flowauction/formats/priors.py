"""The table of priors, which has a row for each value and its probability."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from flowauction.base.numbers import Number
from flowauction.base.tolerances import ROUNDING
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table
from flowauction.formats.scenario_inputs import ScenarioInputs
from flowauction.mechanism.prior import Prior

PRIORS = Columns(
    "priors",
    required=("prior", "value", "probability"),
    optional=(),
    numeric=("value", "probability"),
    usual={"prior": "name", "value": "price bid", "probability": "prob chance"},
)
SUMMARY_LABEL = re.compile(
    r"((grand |sub)?total|sum|summe|gesamt)\b.*|(?P<average>average|mean):?", re.IGNORECASE
)
"""The words by which a row says that it sums up others."""


def table_priors(table: Table, field: str, inputs: ScenarioInputs) -> dict[str, Prior]:
    """The priors of a table by name. `field` is the field of the scenario that they are for."""
    names = table.text("prior")
    values = table.numbers("value")
    probabilities = table.numbers("probability", ratios=True)
    table.problems.check()
    if _ends_in_totals(names, values):
        inputs.notice(f"{table.place(len(names) - 1)}: this row of totals is left out.")
        names = names[:-1]
    inputs.attribute_notices(field, names)

    rows_by_name = defaultdict(list)
    for row, name in enumerate(names):
        rows_by_name[name].append(row)
    priors = {}
    for name, rows in rows_by_name.items():
        place = f'{table.place(rows[0])}: prior "{name}"'
        with table.problems.catch(place):
            prior = Prior([values[row] for row in rows], [probabilities[row] for row in rows])
            priors[name] = prior
            if abs(prior.given_total - 1) > ROUNDING:
                inputs.notice(
                    f"{place}: the probabilities add up to {float(prior.given_total):.12g}, and "
                    "were rescaled to 1."
                )
                inputs.attribute_notices(field, [name])
    table.problems.check()
    return priors


def _ends_in_totals(names: Sequence[str], values: Sequence[Number]) -> bool:
    """Whether the last row alone has a name such as "Total", and sums up two or more values."""
    if len(names) < 3 or names[-1] in names[:-1] or not SUMMARY_LABEL.fullmatch(names[-1]):
        return False
    return math.isclose(values[-1], sum(values[:-1]))
