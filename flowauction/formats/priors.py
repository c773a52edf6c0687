"""Priors from a table of probabilities, from past bids, or from a named distribution."""

import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from flowauction.base import limits
from flowauction.base.errors import InputError, suggest
from flowauction.base.numbers import Number, amount, exact, finite
from flowauction.formats.reading import toml
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.sheets import heading
from flowauction.formats.reading.tables import Columns, Table, read_table
from flowauction.mechanism.prior import Prior

PRIORS = Columns("priors", ("prior", "value", "probability"), (), ("value", "probability"))


def table_priors(table: Table) -> dict[str, Prior]:
    names, values = table.text("prior"), table.numbers("value")
    probabilities = table.numbers("probability", ratios=True)
    table.problems.check()
    rows, priors = defaultdict(list), {}
    for row, name in enumerate(names):
        rows[name].append(row)
    for name, own in rows.items():
        place = f'{table.origin} {table.lines[own[0]]}: prior "{name}"'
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
    toml.check_keys(keys, ("history", "column", "grid"))
    column = heading(toml.text(keys.get("column", "bid"), "column"))
    source = toml.source(keys["history"], "history", folder, defaults)
    table = read_table(source, Columns("history", (column,), (), (column,)), inputs)
    table.refuse_totals()
    bids = [bid for bid in table.numbers(column, blank=math.nan) if not math.isnan(bid)]
    table.problems.check()
    grid = _grid(keys["grid"]) if "grid" in keys else None
    prior = Prior.from_samples(bids, grid)
    if grid:
        _notice_below(name, sum(bid < min(grid) for bid in bids) / len(bids), inputs)
    return prior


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
