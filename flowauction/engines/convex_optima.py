"""Optimising over a polytope cut by smooth convex constraints, with Clarabel."""

from collections.abc import Hashable

import clarabel
import numpy as np
from scipy.linalg import qr
from scipy.sparse import csc_array, csr_array, eye_array, triu, vstack

from flowauction.base.arrays import Floats
from flowauction.base.errors import SolverError
from flowauction.engines.optima import Optima
from flowauction.solvers.lp import Infeasible, unit_for
from flowauction.solvers.smooth import ConvexConstraints, Tangent

MET = 1e-9
"""A constraint whose value is below this holds."""
TIE = 1e-7
"""Reduced costs and multipliers below this, when the largest cost is about 1, are zero."""
MOST_STEPS = 200
UNSETTLED = (
    "the convex constraints did not converge. Check that they are smooth. If one exactly touches "
    "another, widen it a little."
)
Multipliers = dict[Hashable, float]


class ConvexOptima(Optima):
    """Of these optima, only the points that meet the convex constraints count.

    All optima of a linear objective agree in every direction in which a binding constraint
    bends. So once one optimum is known, linear equalities keep the rest, and HiGHS can go on.
    """

    blur = 1e-8

    def __init__(
        self,
        matrix: csr_array,
        limit: Floats,
        upper: Floats,
        convex: ConvexConstraints,
        unit: float,
    ) -> None:
        super().__init__(matrix, limit, upper)
        self.convex, self.unit = convex, unit
        self.multipliers: list[Multipliers] = []
        """For each objective so far."""

    def narrow(self, objective: Floats) -> None:
        cost = np.where(self.free, objective, 0.0)
        scale = unit_for(cost, 1.0)
        cost /= scale
        self.x, duals, _ = self.best(cost)
        multipliers: Multipliers = {}
        # A constraint that only touches may still leave no room along the linear optima.
        pinned = {key for earlier in self.multipliers for key in earlier}
        values = self.convex.tightest(self.x * self.unit)
        if touching := [key for key, g in values if g > (MET if key in pinned else -MET)]:
            self.x, multipliers = self._optimise(cost, touching)
            multipliers = {key: mu for key, mu in multipliers.items() if mu > TIE}
            self._pin(multipliers)
            x, duals, _ = self.best(cost)
            if cost @ (x - self.x) > 1e-6 * np.abs(cost).sum():
                raise SolverError(UNSETTLED)
            if not self._violated(x):
                self.x = x
        self.multipliers.append({key: mu * scale * self.unit for key, mu in multipliers.items()})
        reduced = cost - self.matrix.T @ duals
        self.tighten(duals > TIE)
        self.fix(self.free & (np.abs(reduced) > TIE), np.where(reduced > 0, self.upper, self.lower))
        if multipliers:
            self._fix_stuck()

    def _fix_stuck(self) -> None:
        """Fix what the equalities hold at a bound: their rounding would else bind the others."""
        x = self.point()
        way = self.free * ((x == self.lower).astype(float) - (x == self.upper))
        while way.any() and (moves := way * (self.best(way).x - x) > 10 * self.blur).any():
            way[moves] = 0.0
        self.fix(way != 0, x)

    def _violated(self, x: Floats) -> list[Hashable]:
        return [key for key, value in self.convex.tightest(x * self.unit) if value > MET]

    def _tangent(self, key: Hashable, x: Floats) -> Tangent:
        value, gradient, curvature = self.convex.tangent(key, x * self.unit)
        return Tangent(value, gradient * self.unit, curvature * self.unit)

    def _optimise(self, cost: Floats, keys: list[Hashable]) -> tuple[Floats, Multipliers]:
        """Sequential quadratic programming. Old tangents stay as cuts until the steps are small."""
        x, multipliers, moved = self.x, dict.fromkeys(keys, 0.0), np.inf
        cuts: list[tuple[Hashable, Floats, float]] = []
        for _ in range(MOST_STEPS):
            new = [key for key in self._violated(x) if key not in multipliers]
            multipliers |= dict.fromkeys(new, 0.0)
            tangents = {key: self._tangent(key, x) for key in multipliers}
            if not new and moved < 1e-7 and max(t.value for t in tangents.values()) <= MET / 10:
                return x, multipliers
            if not new and moved < 1e-2:
                cuts = [cut for cut in cuts if cut[2] - cut[1] @ x > 1e-4]
            cuts += [(k, t.gradient, float(t.gradient @ x) - t.value) for k, t in tangents.items()]
            bend = csr_array(
                vstack([t.curvature * multipliers[k] ** 0.5 for k, t in tangents.items()])
            )
            step, prices, duals = self._step(cost, x, bend, cuts)
            multipliers = dict.fromkeys(multipliers, 0.0)
            for (key, _, _), dual in zip(cuts, duals.tolist(), strict=True):
                multipliers[key] += max(dual, 0.0)
            moved = max(
                np.abs(np.append(t.curvature @ step, t.gradient @ step)).max() * (mu > TIE)
                for t, mu in zip(tangents.values(), multipliers.values(), strict=True)
            )
            x = np.clip(x + step, self.lower, self.upper)
            if moved < 1e-2 and (exact := self._polish(cost, x, prices, multipliers)):
                return exact
        raise SolverError(UNSETTLED)

    def _step(
        self, cost: Floats, x: Floats, bend: csr_array, cuts: list[tuple[Hashable, Floats, float]]
    ) -> tuple[Floats, Floats, Floats]:
        """Maximise cost·Δ − ½|bend·Δ|² within the cuts: Δ, and the rows' and the cuts' duals."""
        free = np.flatnonzero(self.free)
        rows, spare = self.matrix[:, free], np.maximum(self.limit - self.matrix @ x, 0.0)
        equal = _independent(rows[self.tight].toarray(), 1e-9)
        normals = np.array([normal for _, normal, _ in cuts])
        box = eye_array(len(free), format="csr")
        blocks = [
            (rows[self.tight][equal], np.zeros(len(equal))),
            (rows[~self.tight], spare[~self.tight]),
            (box, (self.upper - x)[free]),
            (-box, (x - self.lower)[free]),
            (csr_array(normals[:, free]), np.array([limit for *_, limit in cuts]) - normals @ x),
        ]
        matrix = csc_array(vstack([block for block, _ in blocks]))
        limit = np.concatenate([bound for _, bound in blocks])
        cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(limit) - len(equal))]
        hessian = csc_array(triu(bend[:, free].T @ bend[:, free]))
        for tolerance in (1e-13, 1e-11, 1e-9):
            settings = clarabel.DefaultSettings()
            settings.verbose, settings.max_threads = False, 1
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 10 * tolerance
            settings.reduced_tol_feas = 10 * tolerance
            found = clarabel.DefaultSolver(
                hessian, -cost[free], matrix, limit, cones, settings
            ).solve()
            if "Solved" in str(found.status):
                step, prices, z = np.zeros(len(x)), np.zeros(len(spare)), np.array(found.z)
                order = [*np.flatnonzero(self.tight)[equal], *np.flatnonzero(~self.tight)]
                step[free], prices[order] = found.x, z[: len(order)]
                return step, prices, z[-len(cuts) :]
        error = Infeasible if "PrimalInfeasible" in str(found.status) else SolverError
        raise error(f"{UNSETTLED} Clarabel's status is {found.status}.")

    def _polish(
        self, cost: Floats, x: Floats, prices: Floats, multipliers: Multipliers
    ) -> tuple[Floats, Multipliers] | None:
        """Newton's method on the KKT conditions; None unless they come to hold to rounding.

        Where a bound binds at a price of zero, as it does in a tie, an interior-point solver
        alone is right only to the square root of its tolerance.
        """
        keys, duals = list(multipliers), np.append(prices, list(multipliers.values()))
        equal = np.append(self.tight, np.zeros(len(keys), dtype=bool))
        linear = self.matrix.toarray()
        for _ in range(12):
            tangents, mu = [self._tangent(key, x) for key in keys], duals[len(prices) :]
            rows = np.vstack([linear, *(t.gradient for t in tangents)])
            spare = np.append(self.limit - self.matrix @ x, [-t.value for t in tangents])
            target = np.clip(x + cost - duals @ rows, self.lower, self.upper)
            active, inner = equal | (duals > spare), (self.lower < target) & (target < self.upper)
            unmet = np.where(equal, 0.0, np.minimum(duals, spare))
            if np.abs(np.append(unmet, target - x)).max() < 1e-13:
                found = dict(zip(keys, mu.tolist(), strict=True))
                return None if self._violated(x) or (abs(spare[equal]) > MET).any() else (x, found)
            bend = np.vstack(
                [
                    t.curvature.toarray() * max(m, 0) ** 0.5
                    for t, m in zip(tangents, mu, strict=True)
                ]
            )
            step, duals = np.where(inner, 0.0, target - x), duals * active
            own, normals = bend[:, inner], rows[active][:, inner]
            system = np.block([[own.T @ own, normals.T], [normals, np.zeros((len(normals),) * 2)]])
            wanted = (
                (cost - duals @ rows - bend @ step @ bend)[inner],
                (spare - rows @ step)[active],
            )
            change = np.linalg.lstsq(system, np.concatenate(wanted), rcond=1e-11)[0]
            step[inner] = change[: own.shape[1]]
            duals[active] += change[own.shape[1] :]
            x = np.clip(x + step, self.lower, self.upper)
        return None

    def _pin(self, multipliers: Multipliers) -> None:
        if not multipliers:
            return
        tangents = [self._tangent(key, self.x) for key in multipliers]
        rows = np.vstack([part for t in tangents for part in (t.curvature.toarray(), t.gradient)])
        rows *= self.free
        size = np.abs(rows).max(axis=1)
        rows = rows[size > 0] / size[size > 0, None]
        rows = rows[_independent(rows, 1e-6)]
        self.add_equalities(csr_array(rows), rows @ self.x)


def _independent(rows: Floats, tolerance: float) -> list[int]:
    if not rows.size:
        return []
    triangle, order = qr(rows.T, mode="r", pivoting=True)
    return sorted(order[: np.count_nonzero(np.abs(np.diag(triangle)) > tolerance)].tolist())
