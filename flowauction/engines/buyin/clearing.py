"""The door from Python to the kernel: the arrays that it works in, and its compiled entry point."""

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.base.errors import SolverError
from flowauction.engines.buyin.bid_menu import NO_PAYMENTS, BidMenu
from flowauction.engines.buyin.head_start import (
    HeadStart,
    find_head_start,
    new_head_start,
    solve_from,
)
from flowauction.engines.buyin.interpreting import SmallWorkFirst
from flowauction.engines.buyin.jit import entry_point
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.lost_ties import find_lost_ties
from flowauction.engines.buyin.parties import Parties, new_parties
from flowauction.engines.buyin.payments import charge
from flowauction.engines.buyin.pro_rata import share_ties
from flowauction.engines.buyin.references import by_reference
from flowauction.engines.buyin.rounds import read_flows, solve
from flowauction.engines.buyin.segments import Account
from flowauction.engines.buyin.sharing import BY_ORDER, Sharing
from flowauction.engines.buyin.state import Basis, Book, Scratch, new_basis, new_book, new_scratch
from flowauction.engines.buyin.walks import Optimum, new_optimum
from flowauction.engines.results import BatchResult

SKIP_LOST_TIES = np.zeros(0, dtype=bool)
"""The `lost_tie` of a caller that does not ask who lost a tie."""
UNSETTLED = (
    "buy-in could not settle within floating-point precision. Quantities or budgets "
    "probably span more than twelve orders of magnitude; drop the negligible requests."
)


class Workspace:
    """All the arrays that the kernel needs to clear profiles on a layout, for one thread."""

    def __init__(self, layout: Layout, sharing: Sharing = BY_ORDER, log_size: int = 0) -> None:
        self.layout = layout
        self.book = new_book(layout)
        self.basis = new_basis(layout)
        self.scratch = new_scratch(layout, log_size)
        self.head_start = new_head_start(layout)
        self.optimum = new_optimum(layout)
        self.parties = new_parties(layout)
        self.sharing = sharing

    def clear(
        self, profiles: Floats, menu: BidMenu = NO_PAYMENTS, lost_tie: Flags = SKIP_LOST_TIES
    ) -> BatchResult:
        """The flows, edge prices and payments for each row of budgets in `profiles`.

        If `lost_tie` is given, the requests that lost a tie are marked in it.
        """
        batch = new_batch(self.layout, len(profiles))
        self.clear_into(batch, profiles, menu, lost_tie)
        return batch

    def clear_into(
        self, batch: BatchResult, profiles: Floats, menu: BidMenu, lost_tie: Flags
    ) -> None:
        """Do as `clear`, but write the results to `batch`, whose payments must be 0."""
        size = len(profiles) * (self.layout.request_count + len(self.layout.edges))
        settled = _run_kernel(
            size,
            self.layout,
            self.book,
            self.basis,
            self.scratch,
            self.head_start,
            self.optimum,
            self.parties,
            self.sharing,
            menu,
            np.ascontiguousarray(profiles),
            batch,
            lost_tie,
        )
        if not settled:
            raise SolverError(UNSETTLED)


def new_batch(layout: Layout, profile_count: int) -> BatchResult:
    """Room for the results of so many profiles on a layout."""
    return BatchResult(
        flow=np.empty((profile_count, layout.request_count)),
        price=np.empty((profile_count, layout.edge_count)),
        payment=np.zeros((profile_count, layout.request_count)),
    )


@entry_point
def _clear_each(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    start: HeadStart,
    optimum: Optimum,
    parties: Parties,
    sharing: Sharing,
    menu: BidMenu,
    profiles: Floats,
    batch: BatchResult,
    lost_tie: Flags,
) -> bool:
    """Fill in `batch` for each row of budgets, and return whether all of them settled."""
    layout = by_reference(layout)
    book = by_reference(book)
    basis = by_reference(basis)
    scratch = by_reference(scratch)
    start = by_reference(start)
    optimum = by_reference(optimum)
    parties = by_reference(parties)
    sharing = by_reference(sharing)
    menu = by_reference(menu)

    has_head_start = find_head_start(layout, book, basis, scratch, start, profiles)
    for profile in range(len(profiles)):
        for request in range(profiles.shape[1]):
            book.budget[request] = profiles[profile, request]
        solved = has_head_start and solve_from(start, book, basis, scratch)
        if not solved and not solve(layout, book, basis, scratch):
            return False

        flow = batch.flow[profile]
        read_flows(layout, book, basis, flow)
        for edge in range(layout.edge_count):
            batch.price[profile, edge] = book.price[layout.queue_count + edge]
        if sharing.pro_rata and not share_ties(layout, book, basis, scratch, sharing, flow):
            return False
        if menu.charges:
            account = by_reference(Account(profile, flow, batch.payment[profile]))
            if not charge(layout, book, basis, scratch, optimum, parties, sharing, menu, account):
                return False
        if len(lost_tie) > 0:
            find_lost_ties(layout, book, basis, scratch, optimum, lost_tie)
    return True


_run_kernel = SmallWorkFirst(_clear_each)
