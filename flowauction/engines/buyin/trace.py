"""Turning the kernel's log of events into rounds that a user can follow."""

from flowauction.base.arrays import Floats
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.buyin import events
from flowauction.engines.buyin.clearing import Workspace
from flowauction.engines.buyin.layout import Layout, lay_out
from flowauction.engines.results import Round


def trace_rounds(feasible: FeasibleSet, budget: Floats) -> list[Round]:
    """The rounds in which buy-in reaches the optimum for one profile of budgets."""
    # With the demands as they were asked, so that each excess is the one a reader works out.
    layout = lay_out(feasible, trim=False)
    rounds: list[Round] = []
    for event, bidder, number in logged_events(layout, budget[None]):
        if bidder < layout.request_count:
            _add_request_event(rounds, event, bidder, number)
        else:
            edge = int(feasible.series.narrowest[bidder - layout.request_count])
            _add_slack_event(rounds, event, edge, number)
    return rounds


def logged_events(layout: Layout, profiles: Floats) -> list[tuple[int, int, float]]:
    """The event, bidder and number of all that happens while rows of budgets are cleared."""
    # The kernel cannot make the log longer, so a first run counts the events.
    counting = Workspace(layout, log_size=1)
    counting.clear(profiles)
    recording = Workspace(layout, log_size=int(counting.scratch.event_count[0]))
    recording.clear(profiles)
    log = recording.scratch.log.tolist()
    return [(int(event), int(bidder), number) for event, bidder, number in log]


def _add_request_event(rounds: list[Round], event: int, request: int, number: float) -> None:
    if event == events.LEFT_AT_LOWER:
        rounds.append(Round(edge=None, excess=max(number, 0.0), leaving=request, dropped=[request]))
    elif event == events.LEFT_AT_UPPER:
        rounds.append(
            Round(edge=None, excess=max(number, 0.0), leaving=request, returned=[request])
        )
    elif event == events.DROPPED:
        rounds[-1].dropped.append(request)
    elif event == events.RETURNED:
        rounds[-1].returned.append(request)
    elif event == events.ENTERED:
        rounds[-1].marginal = request


def _add_slack_event(rounds: list[Round], event: int, edge: int, number: float) -> None:
    if event in (events.LEFT_AT_LOWER, events.LEFT_AT_UPPER):
        rounds.append(Round(edge=edge, excess=max(number, 0.0)))
    elif event == events.PRICED:
        rounds[-1].prices[edge] = number
