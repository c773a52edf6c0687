"""The kernel's entry point."""

from flowauction.engines.base import Plays
from flowauction.engines.buyin.jit import entry
from flowauction.engines.buyin.payments import Account, Saved, charge, find_lost_ties
from flowauction.engines.buyin.rounds import read_flows, solve
from flowauction.engines.buyin.state import Book, Layout, Margin, Scratch
from flowauction.model.arrays import Flags, Floats, Ints
from flowauction.model.budgets import Budgets


@entry
def clear_each(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    saved: Saved,
    budgets: Budgets,
    profiles: Floats,
    levels: Ints,
    plays: Plays,
    lost: Flags,
    log: Floats,
) -> bool:
    """Clear each row of budgets. Payments need `levels`; an empty `lost` or `log` is skipped."""
    edges = len(margin.flow)
    for row in range(len(profiles)):
        for i in range(profiles.shape[1]):
            book.budget[i] = profiles[row, i]
        if not solve(layout, book, margin, scratch, log):
            return False
        read_flows(layout, book, margin, plays.flow[row])
        for e in range(edges):
            plays.price[row, e] = book.price[len(book.price) - edges + e]
        if len(levels):
            account = Account(levels[row], plays.flow[row], plays.payment[row])
            if not charge(layout, book, margin, scratch, saved, budgets, account, log):
                return False
        if len(lost):
            find_lost_ties(layout, book, margin, scratch, saved, lost, log)
    return True
