"""Expected results by sampling, in memory that does not grow with the number of draws.

Draws are cleared in blocks of a fixed size and the blocks are added up in order, so the number of
threads has no effect on a single bit of the result.
"""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from threading import Lock
from typing import NamedTuple, TypeVar

import numpy as np

from flowauction.auction.expectation import Expectation, Means, block_size
from flowauction.auction.market import Market
from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError
from flowauction.base.numbers import amount, whole
from flowauction.base.watch import Watch
from flowauction.engines.base import NOBODY, Plays
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.setting import Setting
from flowauction.rules.rule import Rule

Player = Callable[[Bids], Plays]
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Plan:
    samples: int
    seed: int = 0
    quantiles: Sequence[float] = ()
    threads: int | None = None
    progress: Callable[[int], None] | None = None
    """Told the size of each finished block."""
    value_scale: float = 1.0

    def __post_init__(self) -> None:
        check_value_scale(self.value_scale)
        whole(self.samples, "samples", 2)
        whole(self.seed, "seed", 0)
        thread_count(self.threads)
        for level in self.quantiles:
            if amount(level, "a quantile") > 1:
                raise InputError(f"a quantile is {level}. Give a number from 0 to 1.")


def check_value_scale(scale: object) -> None:
    if not amount(scale, "value_scale"):
        raise InputError("value_scale is 0. Give a factor such as 0.9, for values 10% lower.")


class Memo:
    """A player's sums for each block, for runs with the same draws and the same rule."""

    def __init__(self) -> None:
        self._locks: dict[int, Lock] = {}
        self._sums: dict[int, _Sums] = {}

    def once(self, block: int, work: Callable[[], _Sums]) -> _Sums:
        with self._locks.setdefault(block, Lock()):
            if block not in self._sums:
                self._sums[block] = work()
        return self._sums[block]


class Estimate(NamedTuple):
    expectation: Expectation
    difference: Floats
    """Revenue and welfare less those of the first rule, on the same draws."""
    difference_se: Floats


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return min(whole(threads, "threads", 1), 256)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """`map` on threads, with only a few items under way at a time."""
    if threads == 1:
        yield from map(work, items)
        return
    pool, running = ThreadPoolExecutor(threads), deque[Future[Result]]()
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
    from flowauction.engines.buyin.draws import draw_levels

    levels = np.empty((count, len(setting.names)), dtype=np.int64)
    draw_levels(setting.budgets, int(seed), first, levels)
    return levels


def with_payments(rule: Rule) -> Player:
    return lambda bids: rule.play(bids, rule.everyone)


def for_the_mean(rule: Rule, samples: int) -> Player:
    """The optimal auction with virtual surplus in the place of payments: it has the same mean."""
    if not rule.needs_priors:
        return with_payments(rule)
    setting, budgets = rule.setting, rule.setting.budgets
    # Values with one budget get one share, so pooling their virtual values only removes noise.
    new = np.append(True, budgets.budget[1:] != budgets.budget[:-1])[: len(budgets.budget)]
    new[budgets.first] = True
    pool = np.cumsum(new) - 1
    chance = np.bincount(pool, budgets.probability)[pool]
    virtual = np.bincount(pool, budgets.probability * budgets.virtual)[pool] / chance
    # A rare value with a vast virtual value would be missed by the draws, and by their error.
    unseen = (chance * samples < 100) & (np.abs(virtual) > 20 * budgets.value)
    servable = budgets.budget >= 0 if setting.problem.packing else np.isfinite(budgets.budget)
    if (unseen & servable).any():
        return with_payments(rule)

    def player(bids: Bids) -> Plays:
        plays = rule.play(bids, NOBODY)
        np.multiply(budgets.per_unit_at(virtual, bids.levels, 0.0), plays.flow, out=plays.payment)
        return plays

    return player


def sample(
    market: Market, players: Sequence[Player], plan: Plan, memos: Mapping[int, Memo] | None = None
) -> list[Estimate]:
    """`memos` are for some of the players, by their places."""
    truth, size = market.truth, block_size(market.setting)

    def block(first: int) -> list[_Tally]:
        levels = draw(truth, plan.seed, first, min(size, plan.samples - first))
        worth, bids = truth.budgets.worth(levels), market.honest_bids(levels, plan.value_scale)
        tallies: list[_Tally] = []
        for k, player in enumerate(players):
            work = partial(_Sums.of, player, bids, worth, plan.value_scale)
            sums = memos[k].once(first, work) if memos and k in memos else work()
            tallies.append(_Tally(sums, tallies[:1], bool(plan.quantiles)))
        return tallies

    totals: list[_Tally] = []
    watch = Watch("Sampling")
    for tallies in in_order(block, range(0, plan.samples, size), thread_count(plan.threads)):
        if plan.progress:
            plan.progress(tallies[0].count)
        for total, tally in zip(totals, tallies, strict=False):
            total.add(tally)
        totals = totals or tallies
        if not plan.progress:
            watch.tick(f"{totals[0].count:,} of {plan.samples:,} draws")
    return [total.estimate(market, plan.quantiles) for total in totals]


class _Sums(NamedTuple):
    draws: Floats
    """The revenue and the welfare of each."""
    totals: list[Floats]

    @classmethod
    def of(cls, player: Player, bids: Bids, worth: Floats, scale: float) -> _Sums:
        plays = player(bids)
        welfare = scale * np.einsum("ij,ij->i", worth, plays.flow)
        parts = plays.flow, plays.payment, plays.price, np.sign(plays.price)
        return cls(np.array([plays.payment.sum(axis=1), welfare]), [p.sum(axis=0) for p in parts])


class _Tally:
    """Sums over draws. Moments are of revenue, welfare, and their excess over the first rule's."""

    def __init__(self, sums: _Sums, first: list[_Tally], sketch: bool) -> None:
        self.draws, self.count = sums.draws, sums.draws.shape[1]
        figures = np.vstack([self.draws, self.draws - (first[0] if first else self).draws])
        self.mean = figures.mean(axis=1)
        self.squares = ((figures - self.mean[:, None]) ** 2).sum(axis=1)
        self.sums = [total.copy() for total in sums.totals]
        self.buckets: dict[int, tuple[int, float]] = {}
        """By the leading bits of a revenue, so 0.025% wide: how many fell there, and the least."""
        if sketch:
            revenue = np.sort(self.draws[0])
            keys, at, counts = np.unique(revenue.view(np.int64) >> 40, True, False, True)
            pairs = zip(counts.tolist(), revenue[at].tolist(), strict=True)
            self.buckets = dict(zip(keys.tolist(), pairs, strict=True))

    def add(self, other: _Tally) -> None:
        count, shift = self.count + other.count, other.mean - self.mean
        self.squares += other.squares + shift**2 * self.count * other.count / count
        self.mean += shift * other.count / count
        self.count = count
        for own, more in zip(self.sums, other.sums, strict=True):
            own += more
        for key, (added, least) in other.buckets.items():
            had, lowest = self.buckets.get(key, (0, least))
            self.buckets[key] = had + added, min(lowest, least)

    def estimate(self, market: Market, levels: Sequence[float]) -> Estimate:
        errors = np.sqrt(self.squares / (self.count - 1) / self.count)
        buckets = sorted(self.buckets.values(), key=lambda bucket: bucket[1])
        ranks = [math.ceil(level * self.count - 1e-9) for level in levels]
        places = np.cumsum([count for count, _ in buckets]).searchsorted(ranks)
        expectation = Expectation(
            float(self.mean[0]),
            float(self.mean[1]),
            Means(market, *(total / self.count for total in self.sums)),
            float(errors[0]),
            float(errors[1]),
            self.count,
            {float(level): buckets[k][1] for level, k in zip(levels, places, strict=True)},
        )
        return Estimate(expectation, self.mean[2:], errors[2:])
