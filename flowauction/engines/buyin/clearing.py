"""The kernel's entry point."""

from flowauction.base.arrays import Flags, Floats
from flowauction.engines.base import Plays
from flowauction.engines.buyin.head_start import HeadStart, find_head_start, solve_from
from flowauction.engines.buyin.jit import entry
from flowauction.engines.buyin.lost_ties import find_lost_ties
from flowauction.engines.buyin.payments import Account, Menu, charge
from flowauction.engines.buyin.pro_rata import Sharing, share_ties
from flowauction.engines.buyin.references import refer
from flowauction.engines.buyin.rounds import read_flows, solve
from flowauction.engines.buyin.state import Basis, Book, Layout, Scratch
from flowauction.engines.buyin.walks import Optimum


@entry
def clear_each(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    start: HeadStart,
    optimum: Optimum,
    sharing: Sharing,
    menu: Menu,
    profiles: Floats,
    plays: Plays,
    lost: Flags,
) -> bool:
    """Clear each row of budgets. An empty `lost` is skipped."""
    layout, book, basis, scratch = refer(layout), refer(book), refer(basis), refer(scratch)
    optimum = refer(
        Optimum(refer(optimum.book), refer(optimum.basis), optimum.gap, optimum.near, optimum.needs)
    )
    sharing, edges = refer(sharing), layout.edge_count
    start = refer(HeadStart(refer(start.layout), refer(start.basis), start.norm, start.served))
    ahead = find_head_start(layout, book, basis, scratch, start, profiles)
    for profile in range(len(profiles)):
        for i in range(profiles.shape[1]):
            book.budget[i] = profiles[profile, i]
        solved = ahead and solve_from(start, book, basis, scratch)
        if not (solved or solve(layout, book, basis, scratch)):
            return False
        read_flows(layout, book, basis, plays.flow[profile])
        for e in range(edges):
            plays.price[profile, e] = book.price[layout.queue_count + e]
        flow = plays.flow[profile]
        if sharing.pro_rata and not share_ties(layout, book, basis, scratch, sharing, flow):
            return False
        if menu.charges:
            account = refer(Account(profile, flow, plays.payment[profile]))
            if not charge(layout, book, basis, scratch, optimum, sharing, refer(menu), account):
                return False
        if len(lost):
            find_lost_ties(layout, book, basis, scratch, optimum, lost)
    return True
