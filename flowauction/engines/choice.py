"""The table that says how each feasible set is solved.

There are two relaxations: buy-in, for plain capacities, and one HiGHS model, for any list of
constraints. One branch and bound stands above either where there are discrete choices. Smooth
constraints add Clarabel to the HiGHS model.

The functions from `_paper` to `_search` each make one sort of engine, and `METHODS` picks one. An
`optima_class` is the way in which the HiGHS model settles ties: see `engines/highs/optima.py`.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flowauction.base.errors import InputError, check_choice, listing
from flowauction.constraints.constraint import Kind
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.smooth import Smooth
from flowauction.engines.base import Engine
from flowauction.engines.highs.engine import Highs, HighsWithFreeRoutes, HighsWithLazyRows
from flowauction.engines.highs.optima import ByDuals, ByWeight, InPasses, Optima
from flowauction.engines.highs.relaxation import HighsRelaxation, formulate
from flowauction.engines.paper import Paper
from flowauction.engines.search.engine import Search, SearchPlan
from flowauction.engines.search.folded import FoldedRelaxation
from flowauction.engines.search.ranking import Relaxation
from flowauction.engines.sessions import InSessions
from flowauction.mechanism.setting import Setting
from flowauction.mechanism.ties import Ties

ENGINES = ("buyin", "paper", "highs")
NODE_LIMIT = 5000
"""A branch and bound that is still open after so many nodes goes to HiGHS's integer search.

That is far slower on small trees, but its cuts close the large ones that many like minimums make.
"""


class Task(NamedTuple):
    """What an engine is made for."""

    feasible: FeasibleSet
    ties: Ties
    time_limit: float
    needs_proof: bool = False
    """Whether a search is of use only if it leaves a certificate."""

    def capacities_alone(self) -> "Task":
        """The same task without any constraint but the capacities."""
        feasible = self.feasible
        return self._replace(feasible=FeasibleSet(feasible.demand, [feasible.capacities]))


Maker = Callable[[Task], Engine]


def _paper(task: Task) -> Engine:
    return Paper(task.feasible)


def _buy_in(task: Task) -> Engine:
    from flowauction.engines.buyin.engine import BuyIn  # Numba is slow to import

    return BuyIn(task.feasible, task.ties)


def _buy_in_relaxation(feasible: FeasibleSet) -> Relaxation:
    from flowauction.engines.search.buy_in import BuyInRelaxation

    return BuyInRelaxation(feasible)


def _relaxations(task: Task, optima_class: type[Optima]) -> Callable[[], HighsRelaxation]:
    """Makes a new HiGHS model for each session, all from one formulation."""
    return partial(
        HighsRelaxation, task.feasible, formulate(task.feasible, optima_class), optima_class
    )


def _highs(task: Task) -> Engine:
    return InSessions(partial(Highs, task.feasible, task.ties, _relaxations(task, InPasses)))


def _free_routes(task: Task) -> Engine:
    relaxations = _relaxations(task, ByWeight)
    return InSessions(partial(HighsWithFreeRoutes, task.feasible, task.ties, relaxations))


def _lazy_rows(task: Task, first: Maker) -> Engine:
    """`first` solves the capacities alone. Its answer stands if it breaks no lazy row."""
    relaxations = _relaxations(task, ByDuals)
    quick = first(task.capacities_alone())
    return InSessions(partial(HighsWithLazyRows, task.feasible, task.ties, relaxations, quick))


def _smooth(task: Task, first: Maker) -> Engine:
    """As `_lazy_rows`, but without sessions, since each solve has a model of its own."""
    from flowauction.engines.highs.curved import Curved, WithSmoothConstraints  # needs Clarabel

    quick = first(task.capacities_alone())
    return WithSmoothConstraints(task.feasible, _relaxations(task, Curved), quick)


def _search(
    task: Task,
    node_limit: float,
    optima_class: type[Optima] = ByDuals,
    relaxation: Callable[[FeasibleSet], Relaxation] | None = None,
) -> Engine:
    """A search whose nodes `relaxation` solves, or else HiGHS."""
    if relaxation is None and task.feasible.lesser_loads:
        relaxation = FoldedRelaxation
    plan = SearchPlan(
        highs=_relaxations(task, optima_class),
        quicker=relaxation,
        node_limit=node_limit,
        needs_proof=task.needs_proof,
        time_limit=task.time_limit,
    )
    return InSessions(partial(Search, task.feasible, task.ties, plan))


class Method(NamedTuple):
    """A row of the table."""

    asked_for: str
    """The engine that the user names."""
    kinds: set[Kind]
    """The kinds of constraint that it can take."""
    solver: str
    """The engine that then does the solving."""
    make: Maker


_CAPACITIES = {Kind.CAPACITIES}
_ANY_ROWS = {Kind.CAPACITIES, Kind.INEQUALITIES}
_CHOICES = {Kind.MINIMUMS, Kind.LESSER_LOADS}
_LAZY = {Kind.LAZY_ROWS}
_SMOOTH = {Kind.SMOOTH}
_ROUTES = {Kind.FREE_ROUTES}
_search_over_buy_in = partial(_search, node_limit=NODE_LIMIT, relaxation=_buy_in_relaxation)
_search_over_highs = partial(_search, node_limit=NODE_LIMIT)
_integer_search = partial(_search, node_limit=0)
# HiGHS's integer search cannot take in new paths, so here ours goes on to the end.
_search_over_paths = partial(_search, node_limit=math.inf, optima_class=ByWeight)

# The first row whose kinds include all of a feasible set's is used.
METHODS = (
    Method("paper", _CAPACITIES, "paper", _paper),
    Method("buyin", _CAPACITIES, "buyin", _buy_in),
    Method("buyin", _CAPACITIES | _CHOICES, "buyin", _search_over_buy_in),
    Method("buyin", _CAPACITIES | _LAZY, "highs", partial(_lazy_rows, first=_buy_in)),
    Method("buyin", _CAPACITIES | _LAZY | _CHOICES, "highs", _search_over_highs),
    Method("buyin", _CAPACITIES | _SMOOTH, "highs", partial(_smooth, first=_buy_in)),
    Method("buyin", _CAPACITIES | _ROUTES, "highs", _free_routes),
    Method("buyin", _CAPACITIES | _ROUTES | {Kind.MINIMUMS}, "highs", _search_over_paths),
    Method("highs", _ANY_ROWS, "highs", _highs),
    Method("highs", _ANY_ROWS | _LAZY, "highs", partial(_lazy_rows, first=_highs)),
    Method("highs", _ANY_ROWS | _LAZY | _CHOICES, "highs", _integer_search),
    Method("highs", _ANY_ROWS | _SMOOTH, "highs", partial(_smooth, first=_highs)),
    Method("highs", _ANY_ROWS | _ROUTES, "highs", _free_routes),
    Method("highs", _ANY_ROWS | _ROUTES | {Kind.MINIMUMS}, "highs", _search_over_paths),
)

_NO_CHOICES = "knows no minimums or entry-exit capacity. Do without one or the other."
_NO_CONVEX = 'cannot enforce convex constraints. Use "buyin".'
_REFUSALS = {
    Kind.INEQUALITIES: 'needs capacities over fixed routes. Use "highs".',
    Kind.FREE_ROUTES: 'needs fixed routes. Use "buyin".',
    Kind.MINIMUMS: _NO_CHOICES,
    Kind.LESSER_LOADS: _NO_CHOICES,
    Kind.LAZY_ROWS: _NO_CONVEX,
    Kind.SMOOTH: _NO_CONVEX,
}
"""Why an engine or a smooth constraint cannot be used with a kind. It ends a sentence."""


def method_for(feasible: FeasibleSet, engine: str | None) -> Method | None:
    """The row for a feasible set and the engine asked for, if there is one.

    Where no engine is asked for, "buyin" is preferred to "highs".
    """
    if engine is not None:
        check_choice("engine", engine, ENGINES)
    allowed = ("buyin", "highs") if engine is None else (engine,)
    for method in METHODS:
        if method.asked_for in allowed and feasible.kinds <= method.kinds:
            return method
    return None


def solver_name(feasible: FeasibleSet, engine: str | None) -> str:
    """The engine that really solves a feasible set; or the one asked for, if none can."""
    method = method_for(feasible, engine)
    return method.solver if method else engine or ENGINES[0]


def make_engine(task: Task, engine: str | None = None) -> Engine:
    """The engine for a task. An `InputError` says why the one asked for cannot do it."""
    feasible = task.feasible
    method = method_for(feasible, engine)
    special = _special_solver(feasible, engine)
    if special and task.ties is Ties.PRO_RATA:
        raise InputError(f'{special} cannot share ties pro rata. Set ties = "order".')
    if method:
        return method.make(task)
    if Kind.INEQUALITIES in feasible.kinds and engine in ("buyin", "paper"):
        raise InputError(f'engine "{engine}" {_REFUSALS[Kind.INEQUALITIES]}')
    if special:
        kind = next(kind for kind in _REFUSALS if kind in feasible.kinds - {Kind.INEQUALITIES})
        raise InputError(f"{special} {_REFUSALS[kind]}")
    kinds = sorted(kind.name.lower().replace("_", " ") for kind in feasible.kinds)
    raise InputError(f"no engine takes {listing(kinds)} together. Do without one of them.")


def _special_solver(feasible: FeasibleSet, engine: str | None) -> str | None:
    """The name of a solver that has no search and only ties by order, if one has to be used."""
    if engine == "paper":
        return 'engine "paper"'
    if isinstance(feasible.convex, Smooth):
        return feasible.convex.title
    return None


def proving_search(setting: Setting, time_limit: float) -> Engine:
    """A search over discrete choices that leaves a certificate, or else raises `NoProof`."""
    task = Task(setting.feasible, setting.ties, time_limit, needs_proof=True)
    method = method_for(setting.feasible, "buyin")
    return method.make(task) if method else _search_over_highs(task)


def engine_for(setting: Setting, engine: str | None = None) -> Engine:
    """The engine for a setting's constraints, tie rule and time limit."""
    return make_engine(Task(setting.feasible, setting.ties, setting.time_limit), engine)
