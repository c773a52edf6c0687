"""An approximate Bayes-Nash equilibrium, found by regret matching, and how far it is from one."""

import logging
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowauction.auction.bidding.game import FINER, Game
from flowauction.auction.market import Market
from flowauction.base.arrays import Floats, Ints
from flowauction.base.tolerances import ROUNDING
from flowauction.base.watch import Watch
from flowauction.mechanism.bids import Bids
from flowauction.rules.rule import Rule

ROUNDS = 1000
BIDS_IN_A_ROUND = 1024
"""A round draws about so many bids in all, but no fewer profiles than FEWEST_DRAWS."""
FEWEST_DRAWS = 2
MOST_DRAWS = 32
MEASURING_ROUNDS = 150
"""The regret is measured on the draws of so many rounds more."""
RAREST_BID = 1e-4
"""A bid with a lower probability is left over from the first rounds, and is dropped."""
LONG_WAIT = 30.0
"""A search for an equilibrium that will take more seconds than this says so first."""
TIMED_ROUND = 2
"""The estimate goes by this round, as the one before it may have to compile the kernel."""

_LEARNING, _PLAYING = range(2)
"""The names of two streams of random numbers, which the same seed keeps apart."""


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """How the requests bid under one rule."""

    game: Game
    strategy: Floats
    regret: float
    """What all would gain, each by its best reply to the others, as a part of their surplus."""
    seed: int

    def bids(self, levels: Ints, first_draw: int) -> Bids:
        """The bids for a block of a simulation's values, which starts at number `first_draw`."""
        random = np.random.default_rng([self.seed, _PLAYING, first_draw])
        return self.game.bids(self.strategy, levels, random)

    def table(self) -> pd.DataFrame:
        """Rows of `bidder`, `value`, `bid` and `probability`, in the terms of a stated bid."""
        setting = self.game.setting
        types = self.game.types
        of_type, place = np.nonzero(self.strategy)
        request = types.request[of_type]
        bid = np.where(types.takes_part[of_type], self.game.menus[request, place], np.nan)
        reserve_left_out = setting.least_bid[request] if setting.premium else 0.0
        columns = {
            "bidder": np.array(setting.names, dtype=object)[request],
            "value": types.value[of_type] - reserve_left_out,
            "bid": bid - reserve_left_out,
            "probability": self.strategy[of_type, place],
        }
        return pd.DataFrame(columns)


def find_equilibrium(market: Market, rule: Rule, seed: int, value_scale: float) -> Equilibrium:
    """Let the requests learn to bid under a rule, and measure their regret on fresh draws.

    They know the priors that values really follow, with the `value_scale`.
    """
    game = Game(rule.setting, market.truth.budgets, value_scale)
    rounds = _Rounds(game, rule, seed)
    strategy = _learn(game, rule, rounds)
    return Equilibrium(game, strategy, _regret(game, rule, rounds, strategy), seed)


class _Rounds:
    """Draws the profiles for one round after another, and reports the progress."""

    def __init__(self, game: Game, rule: Rule, seed: int) -> None:
        self._game = game
        self._random = np.random.default_rng([seed, _LEARNING])
        self._values_seed = int(self._random.integers(2**63))
        self._draws = FEWEST_DRAWS
        if rule.quick:
            self._draws = np.clip(BIDS_IN_A_ROUND // len(rule.everyone), FEWEST_DRAWS, MOST_DRAWS)
        self._watch = Watch(f"Finding the bids under {rule.traits.name}")
        self._done = 0
        self._round_began = time.monotonic()

    def next_bids(self, strategy: Floats) -> Bids:
        """Begin a round, with new profiles of the bids that a strategy makes."""
        from flowauction.engines.buyin.draws import draw_levels  # Numba is slow to import

        self._report()
        levels = np.empty((self._draws, len(self._game.menus)), dtype=np.int64)
        draw_levels(self._game.table, self._values_seed, self._done * len(levels), levels)
        self._done += 1
        return self._game.bids(strategy, levels, self._random)

    def _report(self) -> None:
        """Note the progress now and then. Early on, say how long it will take if that is long."""
        self._watch.tick(f"round {self._done + 1:,} of {ROUNDS + MEASURING_ROUNDS:,}")
        now = time.monotonic()
        # A round that measures tries a finer grid as well.
        seconds = (now - self._round_began) * (ROUNDS + (1 + FINER) * MEASURING_ROUNDS)
        self._round_began = now
        if self._done == TIMED_ROUND and seconds > LONG_WAIT:
            logging.getLogger("flowauction").warning(
                "%s will take about %s for each setting.", self._watch.what, _duration(seconds)
            )


def _duration(seconds: float) -> str:
    """A rough time in words, in the largest unit of which it has at least two."""
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def _learn(game: Game, rule: Rule, rounds: _Rounds) -> Floats:
    """Regret matching+, with each round's strategy weighted by the square of its number.

    A type makes each bid in proportion to how much it regrets not having made it so far. It bids
    its value until it has any regret.
    """
    honest = game.is_honest.astype(float)
    strategy = honest
    regrets = np.zeros(honest.shape)
    mean = np.zeros(honest.shape)
    worth_of_demand = game.unit_value * game.setting.feasible.demand[game.types.request]
    noise = ROUNDING * worth_of_demand[:, None]
    for number in range(1, ROUNDS + 1):
        surplus = game.surplus(rule.replies(rounds.next_bids(strategy), game.menus))
        regrets += surplus - (strategy * surplus).sum(axis=1, keepdims=True)
        regrets *= game.may_bid & (regrets > noise)
        total = regrets.sum(axis=1, keepdims=True)
        strategy = np.divide(regrets, total, out=honest.copy(), where=total > 0)
        mean += number**2 * strategy
    mean[mean < RAREST_BID * mean.sum(axis=1, keepdims=True)] = 0.0
    return np.asarray(mean / mean.sum(axis=1, keepdims=True))


def _regret(game: Game, rule: Rule, rounds: _Rounds, strategy: Floats) -> float:
    """What best replies on a finer grid would gain over a strategy, as a part of its surplus.

    If there is a gain to be had and no surplus at all, the regret counts as 1.
    """
    finer_menus = game.finer_menus()
    on_own_menu = np.zeros(strategy.shape)
    on_finer_menu = np.zeros((len(strategy), finer_menus.shape[1]))
    for _ in range(MEASURING_ROUNDS):
        bids = rounds.next_bids(strategy)
        on_own_menu += game.surplus(rule.replies(bids, game.menus))
        on_finer_menu += game.surplus(rule.replies(bids, finer_menus))
    had = (strategy * on_own_menu).sum(axis=1)
    best_own = np.where(game.may_bid, on_own_menu, 0.0).max(axis=1)
    best = np.maximum(best_own, on_finer_menu.max(axis=1))
    surplus = float(game.types.probability @ had)
    gain = float(game.types.probability @ (best - had))
    if gain <= ROUNDING * abs(surplus):
        return 0.0
    return gain / surplus if surplus > 0 else 1.0
