"""The whole design problem as a linear program: the paper's LP1 and BLP1.

Nothing here relies on virtual values being the answer. The programs range over every allocation and
payment rule, profile by profile, and know only truthfulness and the setting's constraints.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack, kron

from flowauction.base.arrays import Floats
from flowauction.base.errors import SolverError
from flowauction.base.tolerances import ROUNDING
from flowauction.mechanism.setting import Setting
from flowauction.solvers.program import Program
from flowauction.solvers.scaling import unit_for

MOST_SHARES = 20_000
"""Profiles times requests. With convex constraints, a tenth of it is the most."""
BROKEN = 5e-9
"""A convex constraint above this gets a cut. A smaller excess is within HiGHS's tolerance."""
MOST_ROUNDS = 500
LARGEST_COST = 2.0**10


class WholePrior(NamedTuple):
    """A request's values for its whole demand, and their probabilities."""

    values: Floats
    probabilities: Floats

    @property
    def top(self) -> float:
        """The highest value, as a scale. It is 1 if all values are 0."""
        return float(self.values[-1]) or 1.0


def whole_priors(setting: Setting) -> list[WholePrior]:
    """Each request's prior, for its whole demand."""
    table = setting.budgets
    to_whole = table.per_unit * setting.feasible.demand
    return [
        WholePrior(table.value[table.levels_of(i)] * factor, table.probability[table.levels_of(i)])
        for i, factor in enumerate(to_whole)
    ]


def is_small(setting: Setting) -> bool:
    """Whether the design problem can be solved. It knows no discrete choices or free routes."""
    feasible = setting.feasible
    if feasible.discrete or feasible.free_routes:
        return False
    most = MOST_SHARES if feasible.polytope else MOST_SHARES // 10
    return 0 < setting.profiles * len(setting.names) <= most


def design_optimum(setting: Setting, bayesian: bool) -> float:
    """The best expected objective of any truthful auction: BLP1 if `bayesian`, else LP1."""
    design = _Design(setting, bayesian)
    design.require_truthfulness()
    design.require_reserves()
    design.require_capacities()
    return design.optimum()


class _Design:
    """The program, whose variables are shares and then payments.

    Shares go by request and then by profile. Payments are in units of their request's highest
    value. BLP1 sees payments only through their means over the others' values, so there those
    means are the variables: rare profiles would otherwise make it ill-posed.
    """

    def __init__(self, setting: Setting, bayesian: bool) -> None:
        self.setting = setting
        self.bayesian = bayesian
        self.priors = whole_priors(setting)
        demand = setting.feasible.demand
        levels = setting.budgets.profiles(0, setting.profiles)
        chance = setting.budgets.probability[levels].prod(axis=1)
        worth = (setting.budgets.worth(levels) * demand).T
        self.shape = worth.shape
        self.reserve = setting.reserve * demand
        may_be_served = (worth >= self.reserve[:, None] * (1 - ROUNDING)) & (demand[:, None] > 0)
        revenue = np.concatenate(
            [prior.top * (prior.probabilities if bayesian else chance) for prior in self.priors]
        )
        self.payments = len(revenue)
        alpha, beta = map(float, setting.weights)
        self.objective = np.append(beta * worth * chance, alpha * revenue)
        unbounded = np.full(self.payments, np.inf)
        lower = np.append(np.zeros(worth.size), -unbounded)
        self.program = Program(lower, np.append(may_be_served, unbounded), presolve=True)

    def require_truthfulness(self) -> None:
        """No gain from reporting the next lower value, nor the next higher (Lemma 1)."""
        for step in (-1, 1):
            sizes = [len(prior.values) for prior in self.priors]
            changes = [eye_array(size, k=step) - eye_array(size) for size in sizes]
            gains = [
                diags_array(prior.values / prior.top) @ change
                for prior, change in zip(self.priors, changes, strict=True)
            ]
            self._at_most(0.0, self._on_shares(gains), -self._on_payments(changes))
            if step < 0:
                self._at_most(0.0, self._on_shares(changes))  # monotonicity

    def require_reserves(self) -> None:
        """Each share costs at least its part of the reserve."""
        if not self.setting.reserve.any():
            return
        each_value = [eye_array(len(prior.values)) for prior in self.priors]
        at_reserve = [
            identity * (reserve / prior.top)
            for identity, reserve, prior in zip(each_value, self.reserve, self.priors, strict=True)
        ]
        self._at_most(0.0, self._on_shares(at_reserve), -self._on_payments(each_value))

    def require_capacities(self) -> None:
        """Every row holds in every profile."""
        feasible = self.setting.feasible
        each_profile = eye_array(self.setting.profiles)
        loads = feasible.matrix(feasible.contested).toarray() * feasible.demand
        for load, limit in zip(loads, feasible.limit[feasible.contested], strict=True):
            unit = unit_for(load, 1.0)
            self._at_most(limit / unit, kron(csr_array(load[None] / unit), each_profile))

    def optimum(self) -> float:
        """The largest objective, with convex constraints met by Kelley's cutting planes."""
        for _ in range(MOST_ROUNDS):
            x = self.program.maximise(self.objective / unit_for(self.objective, LARGEST_COST)).x
            if not self._cut_off(x[: len(x) - self.payments].reshape(self.shape)):
                return float(self.objective @ x)
        raise SolverError("the design LP did not converge on its convex constraints.")

    def _cut_off(self, shares: Floats) -> bool:
        """Add the tangent of each convex constraint that a profile breaks. Returns if any does."""
        feasible = self.setting.feasible
        if not feasible.convex:
            return False
        rows = []
        limits = []
        for profile, its_shares in enumerate(shares.T):
            flow = its_shares.clip(0, 1) * feasible.demand
            for key, value in feasible.convex.tightest(flow):
                if value > BROKEN:
                    gradient = feasible.convex.tangent(key, flow).gradient
                    row = np.zeros(self.shape)
                    row[:, profile] = gradient * feasible.demand
                    rows.append(row.ravel())
                    limits.append(float(gradient @ flow) - value)
        if rows:
            self._at_most(np.array(limits), csr_array(np.array(rows)))
        return bool(rows)

    def _at_most(self, limit: Floats | float, on_shares: Any, on_payments: Any = None) -> None:
        count = on_shares.shape[0]
        if on_payments is None:
            on_payments = csr_array((count, self.payments))
        rows = csr_array(hstack([on_shares, on_payments]))
        self.program.add_limits(rows, np.zeros(count) + limit)

    def _on_shares(self, by_request: Sequence[Any]) -> Any:
        """Each request's rows on its own values, for each profile of the others or on average."""
        others = [
            csr_array(prior.probabilities[None]) if self.bayesian else eye_array(len(prior.values))
            for prior in self.priors
        ]
        blocks = [
            reduce(partial(kron, format="csr"), [*others[:i], rows, *others[i + 1 :]])
            for i, rows in enumerate(by_request)
        ]
        return block_diag(blocks, "csr")

    def _on_payments(self, by_request: Sequence[Any]) -> Any:
        return block_diag(by_request, "csr") if self.bayesian else self._on_shares(by_request)
