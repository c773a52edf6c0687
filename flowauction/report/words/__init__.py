"""Results as words and as tables of text, shared by the terminal and the PDF.

Nothing here loads matplotlib. `Grid` says how a table is laid out.
"""

from flowauction.report.words.auction import (
    bottlenecks,
    headline,
    merit,
    notices,
    price_axis,
    price_meaning,
    priced,
    promise,
    unfinished,
)
from flowauction.report.words.auction_tables import (
    checks_table,
    curve_table,
    edges_table,
    points_table,
    requests_table,
    shippers_table,
    spans_table,
)
from flowauction.report.words.comparison import (
    comparison_headline,
    comparison_table,
    gains,
    gains_table,
)
from flowauction.report.words.phrases import (
    ALARMS,
    Grid,
    Record,
    estimate,
    number_heading,
    percent,
    plus_sign,
    rule_name,
    rule_names,
    where,
)
from flowauction.report.words.study import (
    AXES,
    expansions_table,
    failures_table,
    point,
    rules_table,
    setting,
    varied,
)

__all__ = [
    "ALARMS",
    "AXES",
    "Grid",
    "Record",
    "bottlenecks",
    "checks_table",
    "comparison_headline",
    "comparison_table",
    "curve_table",
    "edges_table",
    "estimate",
    "expansions_table",
    "failures_table",
    "gains",
    "gains_table",
    "headline",
    "merit",
    "notices",
    "number_heading",
    "percent",
    "plus_sign",
    "point",
    "points_table",
    "price_axis",
    "price_meaning",
    "priced",
    "promise",
    "requests_table",
    "rule_name",
    "rule_names",
    "rules_table",
    "setting",
    "shippers_table",
    "spans_table",
    "unfinished",
    "varied",
    "where",
]
