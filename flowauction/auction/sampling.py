"""Expected results by sampling.

Draws are cleared in blocks of a fixed size and the blocks are added up in order, so the number of
threads has no effect on a single bit of the result.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from threading import Lock
from typing import TypeVar

import numpy as np

from flowauction.auction.bidding.equilibrium import Equilibrium, find_equilibrium
from flowauction.auction.expectation import block_size
from flowauction.auction.market import Market
from flowauction.auction.tally import BlockSums, Estimate, Tally
from flowauction.base.arguments import wrong_type
from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError, check_choice
from flowauction.base.numbers import amount, whole
from flowauction.base.watch import Watch
from flowauction.engines.results import NOBODY, BatchResult
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.budgets import Budgets
from flowauction.mechanism.setting import Setting
from flowauction.rules import EQUILIBRIUM, HONEST
from flowauction.rules.rule import Rule

Clearer = Callable[[Bids], BatchResult]
"""Clears a block of draws under one rule."""
Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 256
RARE = 100
VAST = 20
"""A value is rare if drawn fewer times than this. A virtual value so many times it is vast."""


@dataclass(frozen=True)
class Plan:
    """How to sample."""

    samples: int
    seed: int = 0
    quantiles: Sequence[float] = ()
    """Of the revenue."""
    threads: int | None = None
    """By default, one for each processor."""
    progress: Callable[[int], None] | None = None
    """Told the size of each finished block."""
    value_scale: float = 1.0
    """True values are so many times those that are drawn."""
    bidding: str = HONEST
    """How requests bid under a rule that is not truthful."""

    def __post_init__(self) -> None:
        check_bidding(self.bidding)
        check_value_scale(self.value_scale)
        whole(self.samples, "samples", 2)
        whole(self.seed, "seed", 0)
        thread_count(self.threads)
        for level in self.quantiles:
            if amount(level, "a quantile") > 1:
                raise InputError(f"a quantile is {level}. Give a number from 0 to 1.")


def check_bidding(bidding: object) -> None:
    """Refuse anything but the two ways in which requests can bid."""
    if not isinstance(bidding, str):
        raise wrong_type("bidding", bidding, f'"{HONEST}" or "{EQUILIBRIUM}"')
    check_choice("bidding", bidding, (HONEST, EQUILIBRIUM))


def check_value_scale(scale: object) -> None:
    """Refuse a factor on the values that is not a number above 0."""
    if not amount(scale, "value_scale"):
        raise InputError("value_scale is 0. Give a factor such as 0.9, for values 10% lower.")


class Memo:
    """One rule's sums for each block, kept for other runs with the same draws and the same rule."""

    def __init__(self) -> None:
        self._locks: dict[int, Lock] = {}
        self._sums: dict[int, BlockSums] = {}
        self._equilibrium_lock = Lock()
        self._equilibrium: Equilibrium | None = None

    def equilibrium(self, work: Callable[[], Equilibrium]) -> Equilibrium:
        """The bids under the rule. Only the first thread that asks for them does the work."""
        with self._equilibrium_lock:
            self._equilibrium = self._equilibrium or work()
            return self._equilibrium

    def once(self, block: int, work: Callable[[], BlockSums]) -> BlockSums:
        """A block's sums. Only the first thread that asks for them does the work."""
        with self._locks.setdefault(block, Lock()):
            if block not in self._sums:
                self._sums[block] = work()
        return self._sums[block]


def thread_count(threads: int | None) -> int:
    """The number of threads to use: those asked for, or one for each processor."""
    if threads is not None:
        return min(whole(threads, "threads", 1), MOST_THREADS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """`map` on threads, with only a few items under way at a time."""
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    running: deque[Future[Result]] = deque()
    try:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except KeyboardInterrupt:
        Watch.interrupt_all()
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def draw(setting: Setting, seed: int, first: int, count: int) -> Ints:
    """The levels of `count` profiles, from number `first` on, of the stream that a seed gives."""
    from flowauction.engines.buyin.draws import draw_levels  # Numba is slow to import

    levels = np.empty((count, len(setting.names)), dtype=np.int64)
    draw_levels(setting.budgets, int(seed), first, levels)
    return levels


def with_payments(rule: Rule) -> Clearer:
    """Clears each draw with everyone's real payment."""
    return partial(rule.clear_batch, payers=rule.everyone)


def for_the_mean(rule: Rule, samples: int) -> Clearer:
    """Clears each draw with payments that need only be right on average.

    For the optimal auction those are the virtual values of the flows, which cost no solves.
    """
    if not rule.traits.needs_priors:
        return with_payments(rule)
    table = rule.setting.budgets
    virtual, chance = _pooled_virtual_values(table)
    # A rare value with a vast virtual value would be missed by the draws, and by their error.
    would_be_missed = (chance * samples < RARE) & (np.abs(virtual) > VAST * table.value)
    can_be_served = np.isfinite(table.budget)
    if rule.setting.feasible.unit_coefficients:
        can_be_served = table.budget >= 0
    if (would_be_missed & can_be_served).any():
        return with_payments(rule)

    def with_virtual_payments(bids: Bids) -> BatchResult:
        batch = rule.clear_batch(bids, NOBODY)
        per_unit = table.per_unit_at(virtual, bids.levels, abstaining=0.0)
        np.multiply(per_unit, batch.flow, out=batch.payment)
        return batch

    return with_virtual_payments


def _pooled_virtual_values(table: Budgets) -> tuple[Floats, Floats]:
    """For each level, the mean virtual value and the probability of all levels with its budget.

    Values with one budget get one share, so pooling their virtual values only removes noise.
    """
    starts_pool = np.ones(len(table.budget), dtype=bool)
    starts_pool[1:] = table.budget[1:] != table.budget[:-1]
    starts_pool[table.first] = True
    pool = np.cumsum(starts_pool) - 1
    chance = np.bincount(pool, table.probability)[pool].astype(float)
    return np.bincount(pool, table.probability * table.virtual)[pool] / chance, chance


def equilibria_of(
    market: Market, rules: Sequence[Rule], plan: Plan, memos: Mapping[int, Memo] | None = None
) -> dict[int, Equilibrium]:
    """An equilibrium for each rule that is not truthful, by its place in `rules`.

    There are none if the plan has honest bids.
    """
    equilibria = {}
    for place, rule in enumerate(rules):
        if plan.bidding == EQUILIBRIUM and not rule.traits.truthful:
            memo = (memos or {}).get(place) or Memo()
            work = partial(find_equilibrium, market, rule, plan.seed, plan.value_scale)
            equilibria[place] = memo.equilibrium(work)
    return equilibria


def sample(
    market: Market,
    clearers: Sequence[Clearer],
    plan: Plan,
    memos: Mapping[int, Memo] | None = None,
    equilibria: Mapping[int, Equilibrium] | None = None,
) -> list[Estimate]:
    """An estimate for each of some rules, from the same draws. The first is the baseline.

    `memos` and `equilibria` are for some of the rules, by their places. Under a rule without an
    equilibrium, bids are honest.
    """
    shading = equilibria or {}
    size = block_size(market.setting)

    def tally_block(first_draw: int) -> list[Tally]:
        levels = draw(market.truth, plan.seed, first_draw, min(size, plan.samples - first_draw))
        unit_value = market.truth.budgets.worth(levels)
        honest_bids = market.honest_bids(levels, plan.value_scale)

        def sums_of(place: int) -> BlockSums:
            bids = shading[place].bids(levels, first_draw) if place in shading else honest_bids
            return BlockSums.of(clearers[place](bids), unit_value, plan.value_scale)

        sums = []
        for place in range(len(clearers)):
            memo = memos.get(place) if memos else None
            sums.append(memo.once(first_draw, partial(sums_of, place)) if memo else sums_of(place))
        with_quantiles = bool(plan.quantiles)
        return [Tally(each, sums[0], with_quantiles, first_draw) for each in sums]

    totals: list[Tally] = []
    watch = Watch("Sampling")
    for tallies in in_order(tally_block, range(0, plan.samples, size), thread_count(plan.threads)):
        draws_in_block = tallies[0].count
        if totals:
            for total, tally in zip(totals, tallies, strict=True):
                total.add(tally)
        else:
            totals = tallies
        if plan.progress:
            plan.progress(draws_in_block)
        else:
            watch.tick(f"{totals[0].count:,} of {plan.samples:,} draws")
    return [
        total.estimate(market, plan.quantiles, shading.get(place))
        for place, total in enumerate(totals)
    ]
