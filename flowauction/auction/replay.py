"""Clearing a result's bids again. It relies on the engines, and in return it tests the ties."""

from dataclasses import replace

import numpy as np

from flowauction.auction.auction import Auction
from flowauction.auction.outcome import Outcome
from flowauction.auction.tables import column
from flowauction.base.arrays import relative
from flowauction.base.numbers import show
from flowauction.constraints.constraint import Fault
from flowauction.verify.checks import tolerance_for, worst
from flowauction.verify.cross_check import Verification
from flowauction.verify.payments import LEAST_PART_OF_TOTAL

REPLAY = "the same result from clearing again"


def with_replay(outcome: Outcome, verification: Verification) -> Verification:
    """A verification with one more check: that the same bids give the same awards and payments."""
    stated = outcome.bidders
    again = Auction(outcome.scenario).clear(column(stated, "bid")).bidders

    def difference(name: str) -> Fault:
        ours, theirs = column(again, name), column(stated, name)
        size = np.abs(ours) + LEAST_PART_OF_TOTAL * np.abs(ours).sum()

        def words(i: int) -> str:
            return f'request "{stated.index[i]}" has {name} {show(theirs[i])}, not {show(ours[i])}'

        return Fault(relative(np.abs(ours - theirs), size), words)

    tolerance = tolerance_for(outcome.workings.setting.feasible)
    check = worst(REPLAY, tolerance, [difference("allocated"), difference("payment")])
    return replace(verification, checks=(*verification.checks, check))
