"""Priors from a table of probabilities, from past bids, or from a named distribution."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from flowauction.base import limits
from flowauction.base.errors import InputError, listing, suggest
from flowauction.base.numbers import Number, amount, exact, finite
from flowauction.formats import status
from flowauction.formats.reading import toml
from flowauction.formats.reading.books.book import error_cell
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table, read_table
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import key_of
from flowauction.formats.reading.values import is_blank
from flowauction.mechanism.prior import Prior
from flowauction.mechanism.prior_spread import held_out
from flowauction.scenario.notices import FAR

PRIORS = Columns(
    "priors",
    ("prior", "value", "probability"),
    (),
    ("value", "probability"),
    usual={"prior": "name", "value": "price bid", "probability": "prob chance"},
)
_NO_BID = ("", "na", "nan", "null", "none", "nil", "ka", "nv", "nd", "nobid", "nodata", "missing")
"""The keys of the cells that say there was no bid, such as "N/A", "-" and "k. A."."""
_TOTAL = re.compile(r"((grand |sub)?total|sum|summe|gesamt)\b.*|(average|mean):?", re.IGNORECASE)


def _drop_rows_without_bid(table: Cells) -> None:
    rows = {}
    for row, cell in enumerate(table.column("bid")):
        text = "#N/A" if cell == error_cell("#N/A") else cell
        if isinstance(text, str) and not is_blank(text) and key_of(text) in _NO_BID:
            rows[row] = f'"{tidy(text)}"'
    if rows:
        marks = listing(dict.fromkeys(rows.values()))
        table.notice(f"rows with {marks} hold no past bid, and are left out: {len(rows):,}.")
        table.drop_rows(rows)


HISTORY = Columns(
    "history",
    required=("bid",),
    numeric=("bid",),
    usual={"bid": "price bid_price preis gebot"},
    by_content=(status.STATUS,),
    steps=(status.drop_called_off, _drop_rows_without_bid),
)


def table_priors(table: Table) -> dict[str, Prior]:
    names, values = table.text("prior"), table.numbers("value")
    probabilities = table.numbers("probability", ratios=True)
    table.problems.check()
    rows, priors = defaultdict(list), {}
    for row, name in enumerate(names):
        rows[name].append(row)
    last = len(names) - 1
    labelled = last > 1 and rows[names[last]] == [last] and _TOTAL.fullmatch(names[last])
    if labelled and math.isclose(values[last], sum(values[:last])):
        table.inputs.notice(f"{table.place(last)}: this row of totals is left out.")
        del rows[names[last]]
    for name, own in rows.items():
        place = f'{table.place(own[0])}: prior "{name}"'
        with table.problems.catch(place):
            prior = priors[name] = Prior([values[k] for k in own], [probabilities[k] for k in own])
            if abs(prior.given_total - 1) > 1e-12:
                table.inputs.notice(
                    f"{place}: the probabilities add up to {float(prior.given_total):.12g}, and "
                    "were rescaled to 1."
                )
    table.problems.check()
    return priors


def described_prior(
    name: str, value: object, folder: Path, defaults: toml.Keys, inputs: Inputs
) -> Prior:
    """The prior of a `[prior.NAME]` section."""
    keys = toml.mapping(value, "this")
    if "history" not in keys:
        toml.check_keys(
            keys, ("distribution", "parameters", "grid", "history"), ("distribution", "grid")
        )
        return _from_scipy(name, keys, inputs)
    toml.check_keys(keys, ("history", "column", "columns", "units", "where", "grid"))
    file = keys["history"] if isinstance(keys["history"], Mapping) else {"file": keys["history"]}
    more = {key: keys[key] for key in ("columns", "units", "where") if key in keys}
    more |= {"columns": {"bid": keys["column"]}} if "column" in keys else {}
    table = read_table(toml.source({**file, **more}, "history", folder, defaults), HISTORY, inputs)
    numbers = enumerate(map(float, table.numbers("bid", blank=math.nan)))
    by_row = {row: bid for row, bid in numbers if not math.isnan(bid)}
    bids = list(by_row.values())
    _refuse_totals(table, list(by_row), bids)
    table.problems.check()
    grid = _grid(keys["grid"]) if "grid" in keys else None
    prior = Prior.from_samples(bids, grid)
    kept = held_out(bids, list(map(float, grid)) if grid else None)
    inputs.notice(
        f'Prior "{name}" rests on {len(bids):,} past bids. '
        + (
            "They are too few to hold any out, so its revenue cannot be trusted."
            if kept is None
            else f"On bids held out, its best single price earns {kept:.0%} of what was expected."
        )
    )
    if grid:
        _notice_below(name, sum(bid < min(grid) for bid in bids) / len(bids), inputs)
        if above := sum(bid > FAR * max(grid) for bid in bids):
            inputs.notice(
                f'Prior "{name}": {above:,} of {len(bids):,} past bids lie far above the grid, and '
                "count as its highest value. Check their unit."
            )
    return prior


def _refuse_totals(table: Table, rows: list[int], bids: list[float]) -> None:
    """A label alone may mean something else, and a third bid may be the sum of two by chance."""
    sums = np.append(0.0, np.cumsum(bids))
    for k, row in enumerate(rows):
        cells = [text for cell in table.rows[row].cells if (text := str(cell).strip())]
        label, last = next(filter(None, map(_TOTAL.fullmatch, cells)), None), k == len(rows) - 1
        if not (label or last):
            continue
        runs = np.append(sums[k] - sums[: max(k - 1, 0)], sums[k + 3 :] - sums[k + 1])
        adds_up = np.isclose(runs, bids[k], rtol=1e-3, atol=0) & (bids[k] > 0)
        if label and (adds_up.any() or label[3] or (last and label[0] == cells[0])):
            table.complain(row, f'the row says "{label[0]}", so it sums up others. Remove it.')
        elif last and adds_up[:1].any():
            words = (
                "the last row is the sum of the others. Remove it, or move it up if it is a bid."
            )
            if k > 2:
                table.complain(row, words)
            else:
                table.inputs.notice(f"{table.place(row)}: {words}")


def _from_scipy(name: str, keys: toml.Keys, inputs: Inputs) -> Prior:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    known = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    family = toml.text(keys["distribution"], "distribution")
    if family not in known:
        raise InputError(f'unknown distribution "{family}". {suggest(family, known)}')
    shapes = (known[family].shapes or "").replace(",", " ").split()
    free = ["loc", "scale"] if isinstance(known[family], stats.rv_continuous) else ["loc"]
    given = toml.check_keys(keys.get("parameters", {}), shapes + free, shapes)
    distribution = known[family](**{key: finite(value, key) for key, value in given.items()})
    grid = _grid(keys["grid"])
    prior = Prior.from_distribution(distribution, grid)
    _notice_below(name, float(distribution.cdf(math.nextafter(min(grid), -math.inf))), inputs)
    return prior


def _notice_below(name: str, part: float, inputs: Inputs) -> None:
    if part > 0.01:
        inputs.notice(
            f'Prior "{name}": {part:.0%} of it lies below the grid, and counts as its lowest value.'
        )


def _grid(value: object) -> list[Number]:
    if isinstance(value, list) and value:
        return [amount(point, "a point of the grid") for point in value]
    if not isinstance(value, Mapping):
        raise InputError(f"grid is {value!r}. Give a list of prices, or start, stop and step.")
    names = ("start", "stop", "step")
    toml.check_keys(value, names, names)
    start, stop, step = (exact(amount(value[name], name)) for name in names)
    if not step or stop < start:
        raise InputError("the grid is empty. Give a step above 0, and a stop not below the start.")
    count = int((stop - start) / step) + 1
    limits.check_size(count, limits.SUPPORT, "values in one prior")
    return [start + k * step for k in range(count)]
