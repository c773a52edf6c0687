"""The kernel's entry point."""

from flowauction.engines.base import Plays
from flowauction.engines.buyin.jit import entry
from flowauction.engines.buyin.lost_ties import find_lost_ties
from flowauction.engines.buyin.payments import Account, charge
from flowauction.engines.buyin.references import refer
from flowauction.engines.buyin.rounds import read_flows, solve
from flowauction.engines.buyin.state import Book, Layout, Margin, Scratch
from flowauction.engines.buyin.walks import Home
from flowauction.model.arrays import Flags, Floats, Ints
from flowauction.model.budgets import Budgets


@entry
def clear_each(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    home: Home,
    budgets: Budgets,
    profiles: Floats,
    levels: Ints,
    plays: Plays,
    lost: Flags,
) -> bool:
    """Clear each row of budgets. Payments need `levels`; an empty `lost` is skipped."""
    layout, book, margin, scratch = refer(layout), refer(book), refer(margin), refer(scratch)
    home = refer(Home(refer(home.book), refer(home.margin), home.gap, home.near, home.needs))
    budgets = refer(budgets)
    edges = layout.edge_count
    for row in range(len(profiles)):
        for i in range(profiles.shape[1]):
            book.budget[i] = profiles[row, i]
        if not solve(layout, book, margin, scratch):
            return False
        read_flows(layout, book, margin, plays.flow[row])
        for e in range(edges):
            plays.price[row, e] = book.price[layout.queue_count + e]
        if len(levels):
            account = refer(Account(levels[row], plays.flow[row], plays.payment[row]))
            if not charge(layout, book, margin, scratch, home, budgets, account):
                return False
        if len(lost):
            find_lost_ties(layout, book, margin, scratch, home, lost)
    return True
