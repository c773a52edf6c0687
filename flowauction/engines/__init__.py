"""Engines find the allocation: arrays in, arrays out."""

import sys
from dataclasses import replace

from flowauction.base.errors import InputError, check_choice
from flowauction.base.watch import TIME_LIMIT
from flowauction.engines.base import Engine
from flowauction.mechanism.problem import Problem
from flowauction.mechanism.setting import Setting
from flowauction.mechanism.ties import Ties

ENGINES = ("buyin", "paper", "highs")


def make_engine(
    name: str, problem: Problem, ties: Ties = Ties.ORDER, time_limit: float = TIME_LIMIT
) -> Engine:
    """Each engine is imported only when it is asked for."""
    _check_fit(name, problem, ties)
    if problem.discrete:
        from flowauction.engines.discrete.engine import NODES, Discrete

        # HiGHS's integer search cannot take in new paths, so with free routes ours goes on.
        nodes = sys.maxsize if problem.routing else NODES if name == "buyin" else 0
        return Discrete(problem, ties, time_limit, nodes)
    if problem.routing:
        from flowauction.engines.routed import Routed

        return Routed(problem, ties)
    if problem.convex:
        linear = make_engine(name, replace(problem, convex=None), ties)
        if problem.convex.linear:
            from flowauction.engines.warm import Warm

            return Warm(problem, linear)
        from flowauction.engines.convex import Convex

        return Convex(problem, problem.convex, linear)
    if name == "paper":
        from flowauction.engines.paper import Paper

        return Paper(problem)
    if name == "highs":
        from flowauction.engines.highs import Highs

        return Highs(problem, ties)
    from flowauction.engines.buyin.engine import BuyIn

    return BuyIn(problem, ties)


def _check_fit(name: str, problem: Problem, ties: Ties) -> None:
    check_choice("engine", name, ENGINES)
    if name != "highs" and not problem.packing:
        raise InputError(f'engine "{name}" needs capacities over fixed routes. Use "highs".')
    paper, curved = name == "paper", problem.convex and not problem.convex.linear
    cause = 'engine "paper"' if paper else "the pressure model of release 0.1"
    if (paper or curved) and ties is Ties.PRO_RATA:
        raise InputError(f'{cause} cannot share ties pro rata. Set ties = "order".')
    if paper and problem.routing:
        raise InputError('engine "paper" needs fixed routes. Use "buyin".')
    if (paper or curved) and problem.discrete:
        raise InputError(f"{cause} knows no minimums or entry-exit capacity. Do without it.")
    if paper and problem.convex:
        raise InputError('engine "paper" cannot enforce convex constraints. Use "buyin".')


def engine_for(setting: Setting, name: str = "buyin") -> Engine:
    return make_engine(name, setting.problem, setting.ties, setting.time_limit)
