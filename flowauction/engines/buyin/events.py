"""The log of the rounds, from which a trace is made."""

from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import Scratch

TOO_LITTLE, TOO_MUCH, DROPPED, RETURNED, ENTERED, PRICED = range(6)


@kernel
def note(scratch: Scratch, event: int, bidder: int, number: float) -> None:
    log = scratch.log
    if len(log):
        log[0, 0] += 1
        row = int(log[0, 0])
        if row < len(log):
            log[row, 0], log[row, 1], log[row, 2] = event, bidder, number
