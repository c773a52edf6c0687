"""result.json: an outcome together with its whole scenario."""

import json
import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flowauction.base import limits
from flowauction.base.errors import InputError, at
from flowauction.formats.reading.files import Inputs, short_names
from flowauction.formats.reading.text import decode
from flowauction.gas.steady import SteadyState
from flowauction.gas.units import is_energy
from flowauction.gas.weymouth import OPTIMISTIC
from flowauction.mechanism.prior import Prior
from flowauction.network.elements import Arc, Capacity, Gas, Loss, Node, Station
from flowauction.network.network import Network
from flowauction.network.routes import AS_IN_0_1, shut_directions
from flowauction.scenario.noticeboard import StoredNotices, Subject
from flowauction.scenario.requests import Booking, Requests
from flowauction.scenario.scenario import OPTIONS, Scenario
from flowauction.scenario.timeline import Outage, iso

Json = dict[str, Any]
FILE = "result.json"
FORMAT, FORMAT_VERSION = "flowauction result", 3
INCOMPLETE = "INCOMPLETE.txt"
"""A folder has this file while one run takes the place of another."""
_TEXT = {"bidder", "source", "sink", "prior", "reason", "id", "from", "to", "kind", "origin"}
_TEXT |= {"shipper", "held", "setting", "point"}
_BIDDERS = ["bidder", "source", "sink", "prior", "demand", "bid", "value", "budget", "share"]
_BIDDERS += ["allocated", "payment", "route_price", "surplus", "reason"]
_EDGES = ["id", "from", "to", "kind", "origin", "capacity", "flow", "utilisation", "price"]
_EDGES += ["pressure_price"]
_SPANS = ["id", "from", "to", "kind", "start", "end", "capacity", "booked", "sold", "free", "price"]
_BY_MEAN = "Units of energy go by their mean"
"""The words by which releases up to 0.2 told that a network's gases differ."""
_BY_MEAN_MAY_BE_UNSAFE = (
    "It was cleared at the entries' mean calorific value, which oversells lean gas. For a verdict "
    "that holds, clear the scenario again from its files."
)
_ROUTES_OF_0_1 = "Its routes are those of release 0.1, which did not avoid shut directions."
_SUBJECTS = {
    OPTIMISTIC: [Subject("network")],
    _BY_MEAN_MAY_BE_UNSAFE: [Subject("network")],
    _ROUTES_OF_0_1: [Subject("routing")],
}
"""The subject of each notice about an older release. A variant without it drops the notice."""
_DATES: dict[str, Any] = dict.fromkeys(("start", "end"), "datetime64[s]")


class Stored(NamedTuple):
    scenario: Scenario
    engine: str
    version: str
    bidders: pd.DataFrame
    edges: pd.DataFrame
    multipliers: dict[Hashable, float]
    spans: pd.DataFrame | None
    state: SteadyState | None
    totals: Json
    """Revenue, welfare, and the tables of shippers and points, as far as it states them."""


def to_json(value: object, indent: int | None = None) -> str:
    """Strict JSON: tables become lists of rows, and what is not finite becomes null."""
    return json.dumps(_plain(value), allow_nan=False, indent=indent)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int | None):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else float(value)


def read_versioned(path: Path, kind: str, newest: int, inputs: Inputs) -> Json:
    text = decode(inputs.read(path, limits.RESULT_BYTES), path.name, f"a {kind}", inputs)
    with intact(path):
        stored = json.loads(text)
        if not isinstance(stored, dict) or stored.get("format") != kind:
            raise InputError(f"this is not a {kind}. Give one that flowauction wrote.")
        if stored["format_version"] > newest:
            raise InputError(
                f"its format, version {stored['format_version']}, is newer than this release "
                "reads. Upgrade flowauction."
            )
    return stored


@contextmanager
def intact(path: Path) -> Iterator[None]:
    """Turn whatever a damaged stored file causes into one clear error."""
    try:
        with at(path.name):
            yield
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        OSError,
        RecursionError,
    ) as error:
        raise InputError(
            f"{path} is damaged or cut short ({type(error).__name__}: {error}). Make it again."
        ) from None


def format_version_for(scenario: Scenario) -> int:
    """The oldest version of a result, or of a study, that holds a scenario.

    Version 3 of both only adds the entries' calorific values, so release 0.2 opens all the others.
    """
    return 3 if scenario.network.calorific_values else 2


def scenario_to_json(scenario: Scenario) -> Json:
    requests = scenario.requests
    network = asdict(scenario.network)
    if not network["calorific_values"]:
        del network["calorific_values"]
    columns: tuple[str, ...] = ("names", "sources", "sinks", "demands", "bids", "priors")
    columns += ("shippers", "reserves", "minimums")
    return {key: getattr(scenario, key) for key in OPTIONS} | {
        "inputs": short_names(scenario.inputs.items()),
        "notices": scenario.notices,
        "network": network,
        "requests": {column: getattr(requests, column) for column in columns}
        | {
            key: None if (days := getattr(requests, key)) is None else list(map(iso, days))
            for key in ("starts", "ends")
        },
        "bookings": [_dated(row) for row in scenario.bookings],
        "outages": [_dated(row) for row in scenario.outages],
        "priors": _priors_to_json(scenario.priors),
        "true_priors": _priors_to_json(scenario.true_priors),
    }


def _priors_to_json(priors: Mapping[str, Prior]) -> Json:
    return {
        name: {key: list(map(str, getattr(prior, key))) for key in ("values", "probabilities")}
        for name, prior in priors.items()
    }


def _dated(row: Booking | Outage) -> Json:
    return row._asdict() | {"start": iso(row.start), "end": iso(row.end)}


def _day(text: str | None, key: str) -> float:
    return date.fromisoformat(text).toordinal() if text else math.inf if "end" in key else -math.inf


def _undated(row: Json) -> Json:
    return row | {key: _day(row[key], key) for key in ("start", "end")}


def _record(fields: Json) -> Json:
    """With lists as tuples, and each part as its class."""
    return {key: _part(key, value) for key, value in fields.items()}


def _part(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        kind = Station if key == "station" else Loss if key.endswith("loss") else Capacity
        return kind(**_record(value))
    return tuple(value) if isinstance(value, list) else value


def scenario_from_json(stored: Json) -> Scenario:
    first = "rule" not in stored  # format 1
    network = _record(stored["network"])
    network |= {key: tuple(map(str, network[key])) for key in ("notices", "assumptions")}
    network["nodes"] = tuple(Node(**_record(node)) for node in network["nodes"])
    network["arcs"] = tuple(Arc(**_record(arc)) for arc in network["arcs"])
    network["gases"] = tuple(Gas(**gas) for gas in network.get("gases", ()))
    network["calorific_values"] = tuple(map(tuple, network.get("calorific_values", ())))
    priors, true_priors = (
        {
            name: Prior(map(Fraction, prior["values"]), map(Fraction, prior["probabilities"]))
            for name, prior in table.items()
        }
        for table in (stored["priors"], stored.get("true_priors", {}))
    )
    requests = _record(stored["requests"])
    for key in ("starts", "ends"):
        if requests.get(key) is not None:
            requests[key] = [_day(text, key) for text in requests[key]]
    restored = Network(**network)
    notices = [*stored["notices"], *[OPTIMISTIC] * restored.assumes_weymouth]
    if is_energy(restored.unit) and any(_BY_MEAN in notice for notice in restored.notices):
        notices.append(_BY_MEAN_MAY_BE_UNSAFE)
    if first and restored.cycle and shut_directions(restored):
        stored = stored | {"routing": AS_IN_0_1}
        notices.append(_ROUTES_OF_0_1)
    return Scenario(
        restored,
        Requests(**requests),
        priors,
        **{key: stored[key] for key in OPTIONS if key in stored},
        true_priors=true_priors,
        inputs=dict(stored["inputs"]),
        notices=StoredNotices(tuple(dict.fromkeys(notices)), _SUBJECTS),
        bookings=tuple(Booking(**_undated(row)) for row in stored.get("bookings", ())),
        outages=tuple(Outage(**_undated(row)) for row in stored.get("outages", ())),
    )


def result_document(summary: Json, scenario: Scenario) -> Json:
    """What result.json holds, but for the list of the run's other files."""
    head = {"format": FORMAT, "format_version": format_version_for(scenario)}
    return head | summary | {"scenario": scenario_to_json(scenario)}


def read_result(path: Path, inputs: Inputs) -> Stored:
    path = path / FILE if path.is_dir() else path
    if path.name == FILE and (path.parent / INCOMPLETE).exists():
        raise InputError(
            f"{path.parent} is incomplete: a run into it was interrupted. Run that again."
        )
    stored = read_versioned(path, FORMAT, FORMAT_VERSION, inputs)
    with intact(path):
        scenario = scenario_from_json(stored["scenario"])
        scenario = replace(scenario, inputs={**scenario.inputs, **inputs.hashes})
        bidders = _table(stored["bidders"], _BIDDERS).set_index("bidder")
        edges = _table(stored["edges"], _EDGES)
        ids = [edge.id for edge in scenario.routes.edges]
        if tuple(bidders.index) != scenario.requests.names or list(edges["id"]) != ids:
            raise ValueError("its tables do not match its scenario")
        multipliers: dict[Hashable, float] = {
            _constraint(row): float(row["price"]) for row in stored["multipliers"]
        }
        spans, state = None, _state(stored["steady_state"]) if "steady_state" in stored else None
        if scenario.by_span:  # JSON has no infinity, which is a node's limit between its outages
            spans = _table(stored["spans"], _SPANS).fillna({"capacity": math.inf, "free": math.inf})
        totals: Json = {key: float(stored[key]) for key in ("revenue", "welfare")}
        totals |= {key: _table(stored[key], []) for key in ("shippers", "points") if key in stored}
        return Stored(
            scenario=scenario,
            engine=stored["engine"],
            version=stored["version"],
            bidders=bidders,
            edges=edges,
            multipliers=multipliers,
            spans=spans,
            state=state,
            totals=totals,
        )


def state_to_json(state: SteadyState) -> Json:
    return vars(state) | {"nodes": state.nodes.reset_index(), "arcs": state.arcs.reset_index()}


def _state(stored: Json) -> SteadyState:
    nodes = _table(stored["nodes"], ["id", "pressure", "lowest", "highest"]).set_index("id")
    arcs = _table(stored["arcs"], ["id", "flow", "setting"]).set_index("id")
    return replace(SteadyState(**stored), nodes=nodes, arcs=arcs)


def _table(rows: list[Json], columns: list[str]) -> pd.DataFrame:
    """With the `columns` that every result has, and any others that this one has."""
    columns = list(dict.fromkeys([*(rows[0] if rows else ()), *columns]))
    return pd.DataFrame(
        {
            c: pd.Series(
                [row[c] for row in rows], dtype=str if c in _TEXT else _DATES.get(c, float)
            )
            for c in columns
        }
    )


def multiplier_rows(multipliers: Mapping[Any, float]) -> list[Json]:
    """A constraint on pressure is a pair of points, and what else its family needs to know."""
    return [{"pair": key[:2], "price": mu, "which": key[2:]} for key, mu in multipliers.items()]


def _constraint(row: Json) -> Hashable:
    return *row["pair"], *(_part("", item) for item in row.get("which", ()))
