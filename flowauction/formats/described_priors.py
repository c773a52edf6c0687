"""The prior of a `[prior.NAME]` section: from past bids, or from a distribution of SciPy."""

import math
from collections.abc import Mapping
from pathlib import Path

from flowauction.base import limits
from flowauction.base.errors import InputError, suggest
from flowauction.base.numbers import Number, amount, exact, finite
from flowauction.formats.past_bids import HISTORY, table_past_bids
from flowauction.formats.reading import toml
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.tables import read_table
from flowauction.mechanism.prior import Prior
from flowauction.mechanism.prior_spread import held_out
from flowauction.scenario.notices import FAR_ABOVE

MOST_BELOW_GRID = 0.01
"""The part of a prior that may lie below its grid without a notice."""


def described_prior(
    name: str, section: object, folder: Path, defaults: toml.Keys, inputs: Inputs
) -> Prior:
    """The prior that a section describes. `defaults` are the keys of the whole scenario."""
    keys = toml.mapping(section, "this")
    if "history" in keys:
        toml.check_keys(keys, ("history", "column", "columns", "units", "where", "grid"))
        return _from_past_bids(name, keys, _history_source(keys, folder, defaults), inputs)
    known = ("distribution", "parameters", "grid", "history")
    toml.check_keys(keys, known, required=("distribution", "grid"))
    return _from_scipy(name, keys, inputs)


def _history_source(keys: toml.Keys, folder: Path, defaults: toml.Keys) -> Source:
    """The file of past bids. Its settings may stand in `history` or beside it."""
    history = keys["history"]
    settings = dict(history) if isinstance(history, Mapping) else {"file": history}
    settings |= {key: keys[key] for key in ("columns", "units", "where") if key in keys}
    if "column" in keys:
        settings["columns"] = {"bid": keys["column"]}
    return toml.source(settings, "history", folder, defaults)


def _from_past_bids(name: str, keys: toml.Keys, source: Source, inputs: Inputs) -> Prior:
    bids = table_past_bids(read_table(source, HISTORY, inputs))
    grid = _grid(keys["grid"]) if "grid" in keys else None
    prior = Prior.from_samples(bids, grid)

    part_earned = held_out(bids, [float(point) for point in grid] if grid else None)
    if part_earned is None:
        trust = "They are too few to hold any out, so its revenue cannot be trusted."
    else:
        trust = (
            f"On bids held out, its best single price earns {part_earned:.0%} of what was expected."
        )
    inputs.notice(f'Prior "{name}" rests on {len(bids):,} past bids. {trust}')
    if grid:
        _notice_bids_off_grid(name, bids, grid, inputs)
    return prior


def _notice_bids_off_grid(name: str, bids: list[float], grid: list[Number], inputs: Inputs) -> None:
    lowest, highest = min(grid), max(grid)
    _notice_part_below_grid(name, sum(bid < lowest for bid in bids) / len(bids), inputs)
    far_above = sum(bid > FAR_ABOVE * highest for bid in bids)
    if far_above:
        inputs.notice(
            f'Prior "{name}": {far_above:,} of {len(bids):,} past bids lie far above the grid, and '
            "count as its highest value. Check their unit."
        )


def _from_scipy(name: str, keys: toml.Keys, inputs: Inputs) -> Prior:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    families = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    family_name = toml.text(keys["distribution"], "distribution")
    if family_name not in families:
        raise InputError(f'unknown distribution "{family_name}". {suggest(family_name, families)}')
    family = families[family_name]

    required = (family.shapes or "").replace(",", " ").split()
    optional = ["loc", "scale"] if isinstance(family, stats.rv_continuous) else ["loc"]
    parameters = toml.check_keys(keys.get("parameters", {}), required + optional, required)
    distribution = family(**{key: finite(value, key) for key, value in parameters.items()})

    grid = _grid(keys["grid"])
    prior = Prior.from_distribution(distribution, grid)
    just_below_grid = math.nextafter(min(grid), -math.inf)
    _notice_part_below_grid(name, float(distribution.cdf(just_below_grid)), inputs)
    return prior


def _notice_part_below_grid(name: str, part: float, inputs: Inputs) -> None:
    if part > MOST_BELOW_GRID:
        inputs.notice(
            f'Prior "{name}": {part:.0%} of it lies below the grid, and counts as its lowest value.'
        )


def _grid(value: object) -> list[Number]:
    """The prices of a grid, which is given as a list, or by `start`, `stop` and `step`."""
    if isinstance(value, list) and value:
        return [amount(point, "a point of the grid") for point in value]
    if not isinstance(value, Mapping):
        raise InputError(f"grid is {value!r}. Give a list of prices, or start, stop and step.")
    names = ("start", "stop", "step")
    toml.check_keys(value, names, required=names)
    start, stop, step = (exact(amount(value[name], name)) for name in names)
    if step == 0 or stop < start:
        raise InputError("the grid is empty. Give a step above 0, and a stop not below the start.")
    count = int((stop - start) / step) + 1
    limits.check_size(count, limits.SUPPORT, "values in one prior")
    return [start + k * step for k in range(count)]
