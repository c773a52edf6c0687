"""What the pressure says to a sale."""

from collections.abc import Sequence
from dataclasses import replace

from flowauction.auction.delivery import judge_mesh
from flowauction.auction.free_routes import uncarried
from flowauction.auction.market import Market
from flowauction.auction.pressure import by_direction, networks_of
from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import listing
from flowauction.gas.delivery import has_steady_states
from flowauction.gas.pressure import PressureCheck, Tightest, tightest, verdict, why_no_pressure
from flowauction.gas.stations import TOLERANCE, Plan
from flowauction.gas.steady import SteadyState
from flowauction.gas.weymouth import Zones
from flowauction.network.network import Network
from flowauction.scenario.timeline import days_in_words

_WEYMOUTH = "0.1."
"""The releases that went by the Weymouth law."""
_BOOKED = "The bookings alone exceed what the pressure allows"


Judgement = tuple[PressureCheck, Tightest | SteadyState | None]
"""The verdict, and what it rests on."""


def judge(market: Market, flow: Floats, version: str) -> Judgement:
    """Whether a sale can be delivered with the bookings. `version` is the release that made it."""
    return with_oversold(market, _judge_pressure(market, flow, version))


def with_oversold(market: Market, judgement: Judgement) -> Judgement:
    """A judgement that is not safe if the bookings alone exceed a limit."""
    scenario, (check, evidence) = market.scenario, judgement
    if not scenario or not scenario.bookings or scenario.pressure == "off":
        return judgement
    limits = scenario.usage.oversold()
    routing = market.setting.problem.routing
    if routing and (excess := uncarried(scenario.usage, routing)):
        limits.append(f"what the network carries, {excess}")
    if not limits:
        return judgement
    notes = check.further_notes
    if check.safe is False:
        notes = (f"The pressure fails too: {check}.", *notes)
    return replace(check, safe=False, notes=notes, oversold=listing(limits, 5)), evidence


def _judge_pressure(market: Market, flow: Floats, version: str) -> Judgement:
    scenario = market.scenario
    if scenario and scenario.pressure != "off" and has_steady_states(scenario.network):
        return judge_mesh(scenario, flow)
    why = why_no_pressure(scenario.network) if scenario else "there is no network"
    why = None if scenario and has_steady_states(scenario.network) else why
    if why or not scenario or scenario.pressure == "off":
        return PressureCheck(None, notes=(why or 'the scenario sets pressure = "off"',)), None
    network, usage = scenario.network, scenario.usage
    load = usage.sold(flow) + usage.booked
    if network.assumes_weymouth:
        found = Zones(network).check(load.max(axis=1))
        if found.safe and not version.startswith(_WEYMOUTH):
            why = "the network comes from a result of release 0.1, whose model was optimistic"
            found = replace(found, safe=None, notes=(why, *found.notes))
        return found, None

    unset = [(own, None, spans) for own, spans in networks_of(usage)]
    seasons: Sequence[tuple[Network, Plan | None, Ints]] = (
        market.rows.stations if market.rows.stations else unset
    )

    def tightest_of(table: Floats) -> tuple[Tightest, list[str]]:
        paths = [
            tightest(own, by_direction(own, table), spans, plan) for own, plan, spans in seasons
        ]
        path = min((path for path, _ in paths), key=lambda path: (round(path.margin, 9), path.case))
        return path, [note for _, notes in paths for note in notes]

    path, notes = tightest_of(load)
    if (
        path.margin < -TOLERANCE
        and usage.booked.any()
        and tightest_of(usage.booked)[0].margin < -TOLERANCE
    ):
        notes.append(
            _BOOKED + (", so nothing is sold that adds to it." if market.rows.stations else ".")
        )
    found, timeline = verdict(network, path, tuple(dict.fromkeys(notes))), usage.timeline
    if timeline.dated:
        found = replace(
            found, days=days_in_words(timeline.start[path.case], timeline.end[path.case])
        )
    return found, path
