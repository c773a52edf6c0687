"""Maximising a linear cost over a polytope that smooth convex constraints cut.

The method is sequential quadratic programming. Clarabel solves each step, and Newton's method
polishes the last. All numbers are scaled to about 1.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy.linalg import qr
from scipy.sparse import csc_array, csr_array, eye_array, triu, vstack

from flowauction.base.arrays import Flags, Floats
from flowauction.base.errors import SolverError
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.convex import Convex, Tangent
from flowauction.solvers.program import Infeasible

MET = 1e-9
"""A constraint whose value is below this holds."""
TIED = 1e-7
"""Reduced costs and multipliers below this are zero. Clarabel's are no more precise."""
SMALL_STEP = 1e-2
"""After a step this small, the tangents are close enough for Newton's method."""
LAST_STEP = 1e-7
"""After a step this small, the next would be lost in rounding."""
SLACK_CUT = 1e-4
"""An old cut nearer to the point than this would compete with the new one, and is dropped."""
CLARABEL_TOLERANCES = (1e-13, 1e-11, 1e-9)
"""They are tried in turn, as Clarabel does not always reach the finest."""
KKT_HOLDS = 1e-13
"""Newton's method stops when the KKT conditions hold to this, which is rounding."""
SINGULAR = 1e-11
"""Newton's system is singular in a tie. Singular values below this part of the largest are 0."""
MOST_STEPS = 200
MOST_NEWTON_STEPS = 12
UNSETTLED = (
    "the convex constraints did not converge. Check that they are smooth. If one exactly touches "
    "another, widen it a little."
)

Multipliers = dict[Hashable, float]


class Polytope(NamedTuple):
    """The x within bounds for which `matrix` @ x is at most `limit`, and equal where `tight`."""

    matrix: csr_array
    limit: Floats
    tight: Flags
    lower: Floats
    upper: Floats


class Curves:
    """A family of convex constraints, for points that are scaled by `unit`."""

    def __init__(self, family: Convex, unit: float) -> None:
        self._family = family
        self._unit = unit

    def tightest(self, x: Floats) -> Sequence[tuple[Hashable, float]]:
        """The keys and values of the constraints that are nearest to being broken."""
        return self._family.tightest(x * self._unit)

    def broken(self, x: Floats) -> list[Hashable]:
        """The keys of some constraints that a point breaks; none only if it breaks none."""
        return [key for key, value in self.tightest(x) if value > MET]

    def tangent(self, key: Hashable, x: Floats) -> Tangent:
        """One constraint near a point."""
        value, gradient, curvature = self._family.tangent(key, x * self._unit)
        return Tangent(value, gradient * self._unit, curvature * self._unit)


class _Cut(NamedTuple):
    """A constraint's tangent at some point, as the row `normal` @ x ≤ `limit`."""

    key: Hashable
    normal: Floats
    limit: float


class _Step(NamedTuple):
    move: Floats
    row_duals: Floats
    cut_duals: Floats


def maximise_within_curves(
    cost: Floats, polytope: Polytope, curves: Curves, x: Floats, keys: list[Hashable]
) -> tuple[Floats, Multipliers]:
    """An optimum and its multipliers, from a point `x` and the constraints that are in its way.

    Old tangents stay as cuts until the steps are small.
    """
    multipliers = dict.fromkeys(keys, 0.0)
    step_size = np.inf
    cuts: list[_Cut] = []
    for _ in range(MOST_STEPS):
        new_keys = [key for key in curves.broken(x) if key not in multipliers]
        multipliers |= dict.fromkeys(new_keys, 0.0)
        tangents = {key: curves.tangent(key, x) for key in multipliers}
        all_hold = max(tangent.value for tangent in tangents.values()) <= MET / 10
        if not new_keys and step_size < LAST_STEP and all_hold:
            return x, multipliers
        if not new_keys and step_size < SMALL_STEP:
            cuts = [cut for cut in cuts if cut.limit - cut.normal @ x > SLACK_CUT]
        for key, tangent in tangents.items():
            cuts.append(_Cut(key, tangent.gradient, float(tangent.gradient @ x) - tangent.value))

        bend = vstack([t.curvature * multipliers[key] ** 0.5 for key, t in tangents.items()])
        step = _quadratic_step(cost, polytope, x, csr_array(bend), cuts)
        multipliers = dict.fromkeys(multipliers, 0.0)
        for cut, dual in zip(cuts, step.cut_duals.tolist(), strict=True):
            multipliers[cut.key] += max(dual, 0.0)
        binding = [tangent for key, tangent in tangents.items() if multipliers[key] > TIED]
        step_size = max((_seen_by(tangent, step.move) for tangent in binding), default=0.0)
        x = np.clip(x + step.move, polytope.lower, polytope.upper)

        if step_size < SMALL_STEP:
            polished = _polish(cost, polytope, curves, x, step.row_duals, multipliers)
            if polished:
                return polished
    raise SolverError(UNSETTLED)


def independent_rows(rows: Floats, tolerance: float) -> list[int]:
    """The places of a largest set of rows that are linearly independent."""
    if not rows.size:
        return []
    triangle, order = qr(rows.T, mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(np.diag(triangle)) > tolerance)
    return sorted(order[:rank].tolist())


def _seen_by(tangent: Tangent, move: Floats) -> float:
    """The size of a move in the directions that matter to one constraint."""
    return float(np.abs(np.append(tangent.curvature @ move, tangent.gradient @ move)).max())


def _quadratic_step(
    cost: Floats, polytope: Polytope, x: Floats, bend: csr_array, cuts: list[_Cut]
) -> _Step:
    """The move Δ that maximises cost·Δ − ½|bend·Δ|², within the polytope and the cuts."""
    free = np.flatnonzero(polytope.lower < polytope.upper)
    rows = polytope.matrix[:, free]
    spare = np.maximum(polytope.limit - polytope.matrix @ x, 0.0)
    tight = np.flatnonzero(polytope.tight)
    equations = tight[independent_rows(rows[tight].toarray(), SOLVER_NOISE)]
    loose = np.flatnonzero(~polytope.tight)
    normals = np.array([cut.normal for cut in cuts])
    identity = eye_array(len(free), format="csr")
    blocks = [
        (rows[equations], np.zeros(len(equations))),
        (rows[loose], spare[loose]),
        (identity, (polytope.upper - x)[free]),
        (-identity, (x - polytope.lower)[free]),
        (csr_array(normals[:, free]), np.array([cut.limit for cut in cuts]) - normals @ x),
    ]
    answer = _by_clarabel(
        hessian=csc_array(triu(bend[:, free].T @ bend[:, free])),
        cost=-cost[free],
        matrix=csc_array(vstack([block for block, _ in blocks])),
        limit=np.concatenate([limit for _, limit in blocks]),
        equations=len(equations),
    )
    duals = np.array(answer.z)
    step = _Step(np.zeros(len(x)), np.zeros(len(spare)), cut_duals=duals[-len(cuts) :])
    step.move[free] = answer.x
    listed = np.append(equations, loose)
    step.row_duals[listed] = duals[: len(listed)]
    return step


def _by_clarabel(
    hessian: csc_array, cost: Floats, matrix: csc_array, limit: Floats, equations: int
) -> Any:
    """Minimise ½ xᵀ·hessian·x + cost·x, where the first rows are equations and the rest limits."""
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(limit) - equations)]
    for tolerance in CLARABEL_TOLERANCES:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 10 * tolerance
        settings.reduced_tol_feas = 10 * tolerance
        answer = clarabel.DefaultSolver(hessian, cost, matrix, limit, cones, settings).solve()
        if "Solved" in str(answer.status):
            return answer
    error = Infeasible if "PrimalInfeasible" in str(answer.status) else SolverError
    raise error(f"{UNSETTLED} Clarabel's status is {answer.status}.")


def _polish(
    cost: Floats,
    polytope: Polytope,
    curves: Curves,
    x: Floats,
    row_duals: Floats,
    multipliers: Multipliers,
) -> tuple[Floats, Multipliers] | None:
    """Newton's method on the KKT conditions; None unless they come to hold to rounding.

    Where a bound binds at a price of zero, as it does in a tie, an interior-point solver
    alone is right only to the square root of its tolerance.
    """
    keys = list(multipliers)
    duals = np.append(row_duals, list(multipliers.values()))
    is_equation = np.append(polytope.tight, np.zeros(len(keys), dtype=bool))
    listed_rows = polytope.matrix.toarray()
    for _ in range(MOST_NEWTON_STEPS):
        tangents = [curves.tangent(key, x) for key in keys]
        curve_duals = duals[len(row_duals) :]
        rows = np.vstack([listed_rows, *(tangent.gradient for tangent in tangents)])
        spare = np.append(polytope.limit - polytope.matrix @ x, [-t.value for t in tangents])
        # At an optimum, a step along the reduced costs leads nowhere but out of bounds.
        target = np.clip(x + cost - duals @ rows, polytope.lower, polytope.upper)
        not_complementary = np.where(is_equation, 0.0, np.minimum(duals, spare))
        if np.abs(np.append(not_complementary, target - x)).max() < KKT_HOLDS:
            if curves.broken(x) or (abs(spare[is_equation]) > MET).any():
                return None
            return x, dict(zip(keys, curve_duals.tolist(), strict=True))

        active = is_equation | (duals > spare)
        inside = (polytope.lower < target) & (target < polytope.upper)
        weights = [max(dual, 0) ** 0.5 for dual in curve_duals]
        bends = [t.curvature.toarray() * w for t, w in zip(tangents, weights, strict=True)]
        bend = np.vstack(bends)
        move = np.where(inside, 0.0, target - x)
        duals = duals * active
        hessian = bend[:, inside].T @ bend[:, inside]
        normals = rows[active][:, inside]
        system = np.block([[hessian, normals.T], [normals, np.zeros((len(normals),) * 2)]])
        stationarity = (cost - duals @ rows - bend @ move @ bend)[inside]
        feasibility = (spare - rows @ move)[active]
        change, *_ = np.linalg.lstsq(system, np.append(stationarity, feasibility), rcond=SINGULAR)
        move[inside] = change[: len(hessian)]
        duals[active] += change[len(hessian) :]
        x = np.clip(x + move, polytope.lower, polytope.upper)
    return None
