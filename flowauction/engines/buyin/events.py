"""The log of what happens in the rounds, from which `trace.py` makes a trace."""

from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import Scratch

LEFT_AT_LOWER = 0
"""A round begins: the bidder leaves the basis, as its flow is below 0 by the number."""
LEFT_AT_UPPER = 1
"""A round begins: the bidder leaves the basis, as its flow is above its demand by the number."""
DROPPED = 2
"""A rising price has passed the bidder's budget."""
RETURNED = 3
"""A falling price has passed the bidder's budget."""
ENTERED = 4
"""The bidder enters the basis."""
PRICED = 5
"""The bidder is a slack, and the number is the new price of its edge."""


@kernel
def log_event(scratch: Scratch, event: int, bidder: int, number: float) -> None:
    """Count an event if the rounds are being traced, and write it to the log if there is room."""
    log = scratch.log
    if len(log) == 0:
        return
    row = scratch.event_count[0]
    scratch.event_count[0] = row + 1
    if row < len(log):
        log[row, 0] = event
        log[row, 1] = bidder
        log[row, 2] = number
