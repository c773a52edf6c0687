"""The search for a steady state that delivers as much as it can of some supplies.

Each step of Newton's method is a linear program, which keeps all bounds and moves no more than it
must. At some steps HiGHS also chooses the settings of stations and valves. What the search misses
may still exist, so it proves only what it finds.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from flowauction.base.arrays import Floats, Ints
from flowauction.base.numbers import show
from flowauction.base.watch import Watch
from flowauction.gas.mesh import VACUUM, Bounds, Mesh
from flowauction.network.network import Network
from flowauction.solvers.mip import RoughProgram

SECONDS = 60.0
"""After so long, a search gives up."""
CLOSE = 1e-4
"""In bar: a conductor whose ends are this near to its law obeys it."""
_MISS, _MOVE = 5.0, 1e-5
"""What it costs to miss a law by a bar and to move by one, where delivering everything gains 1."""
_ROUNDS, _STEPS = 4, 25


@dataclass(frozen=True, eq=False)
class SteadyState:
    """Pressures and flows that carry the `part` of what was asked. Both are empty if none do."""

    part: float
    nodes: pd.DataFrame
    """By `id`: the `pressure`, and the `lowest` and `highest` that are allowed, in bar."""
    arcs: pd.DataFrame
    """By `id`: the `flow`, negative against the arc, and a station's or valve's `setting`."""
    node: str | None = None
    """Where more cannot be delivered."""
    why: str = ""
    gave_up: bool = False
    span: int = 0
    """Which of an auction's spans it is for."""


class _Point(NamedTuple):
    pressure: Floats
    flow: Floats
    """Of each link, as a part of the total supply."""
    chosen: Floats
    part: float
    worth: float = -np.inf
    limit: tuple[str | None, str] = (None, "")


def find_steady_state(
    network: Network, supply: Mapping[str, float], bounds: Bounds | None = None
) -> SteadyState:
    """`supply` is what enters at each node, and is negative where gas leaves."""
    mesh = Mesh(network, bounds or {})
    search = _Search(mesh, supply)
    if (clash := np.flatnonzero(mesh.lowest > mesh.highest)).size:
        name = mesh.names[clash[0]]
        return search.state(None, (name, f"the bounds of {name} contradict each other"))
    return search.run()


def _cells(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> csr_array:
    places = np.ravel(rows).astype(int), np.ravel(columns).astype(int)
    return csr_array((np.ravel(values).astype(float), places), shape)


class _Search:
    def __init__(self, mesh: Mesh, supply: Mapping[str, float]) -> None:
        self.mesh, self.ends = mesh, time.monotonic() + SECONDS
        self.unit = sum(max(q, 0.0) for q in supply.values()) or 1.0
        self.points, self.count, links = len(mesh.names), len(mesh.conductors), len(mesh.links)
        given = np.zeros(self.points)
        given[[mesh.number[name] for name in supply]] = list(supply.values())
        ranges = np.reshape([(link.least, link.most) for link in mesh.links], (-1, 2))
        least, most = (ranges / self.unit).clip(-2, 2).T
        self.lower = np.concatenate([mesh.lowest, least, [0.0]])
        self.upper = np.concatenate([mesh.highest, most, [1.0]])

        # The columns are the pressures, the flows and the part; then the settings.
        settings, own = len(mesh.settings), np.arange(links)
        signs = np.repeat([-1, 1], links)
        balance = _cells(signs, [mesh.tail, mesh.head], [own, own], (self.points, links))
        passes = eye_array(settings, links, k=self.count)
        self.needs = [(k, *need) for k, link in enumerate(mesh.settings) for need in link.needs]
        of, high, low = np.array([need[:3] for need in self.needs], dtype=int).reshape(-1, 3).T
        limit, rows = np.array([need[3] for need in self.needs]), np.arange(len(self.needs))
        widest = mesh.highest[high] - mesh.lowest[low]
        apart = _cells(
            np.repeat([1, -1], len(rows)), [rows, rows], [high, low], (len(rows), self.points)
        )
        arcs, arc = np.unique([link.arc for link in mesh.settings], return_inverse=True)
        blocks: list[Any] = [
            [
                apart,
                None,
                None,
                _cells((widest - limit).clip(min=0), rows, of, (len(rows), settings)),
            ],
            [None, balance, csr_array(given[:, None] / self.unit), None],
            [None, passes, None, diags_array(-most[self.count :], shape=(settings, settings))],
            [None, -passes, None, diags_array(least[self.count :], shape=(settings, settings))],
            [
                None,
                None,
                None,
                _cells(np.ones(settings), arc, range(settings), (len(arcs), settings)),
            ],
        ]
        self.rows = csr_array(block_array(blocks))
        self.at_most = np.concatenate(
            [widest, np.zeros(self.points + 2 * settings), np.ones(len(arcs))]
        )
        self.at_least = np.full(len(self.at_most), -np.inf)
        self.at_least[len(rows) : len(rows) + self.points] = 0.0
        self.at_least[len(self.at_most) - len(arcs) :] = [name in mesh.never_shut for name in arcs]

    def run(self) -> SteadyState:
        mesh, watch, best = self.mesh, Watch("The search for a steady state"), None
        start = np.minimum(mesh.highest, mesh.highest[1 : len(mesh.number) + 1].max())
        at = _Point(start, np.zeros(len(mesh.links)), np.zeros(len(mesh.settings)), 0.0)
        for round_ in range(_ROUNDS):
            before = best
            for step in range(_STEPS):
                watch.tick()
                # Newton's method may cycle where the best part lies between corners.
                reach = 0.5 ** max(step - 7, 0)
                floor = 0.02 * 0.3**step / 4**round_
                new = self._step(at, at.chosen, reach, floor)
                if mesh.settings and step in (0, 2, 4):
                    other = self._step(at, None, reach, floor)
                    if other and (not new or other.worth > new.worth + 2e-3):
                        new = self._step(at, other.chosen, reach, floor) or new
                if not new:
                    break
                moved, at = abs(new.part - at.part), new
                if self._misses(at).max(initial=0.0) < CLOSE:
                    best = at if not best or at.part > best.part else best
                    if at.part == 1 or (moved < 1e-4 and step >= 4):
                        break
            if best and (best.part == 1 or (before and best.part < before.part + 1e-3)):
                break
        if best:
            return self.state(best, best.limit)
        if not self.count:
            return self.state(None, (None, ""))
        worst = mesh.conductors[int(self._misses(at).argmax())]
        return self.state(
            None, (mesh.names[worst.head], f"no pressures were found that fit {worst.arc}")
        )

    def _rates(self, pressure: Floats) -> tuple[Floats, Floats]:
        """How fast Φ grows at each point, and at the higher end of each conductor."""
        mesh, potential, bar = self.mesh, self.mesh.fluid.potential, np.maximum(pressure, 0.5)
        rate = (potential(bar + 0.25) - potential(bar - 0.25)) / 0.5
        return rate, np.maximum(rate[mesh.tail], rate[mesh.head])[: self.count]

    def _misses(self, at: _Point) -> Floats:
        return (
            np.abs(self.mesh.imbalance(at.pressure, at.flow * self.unit))
            / self._rates(at.pressure)[1]
        )

    def _laws(self, at: _Point, floor: float) -> tuple[csr_array, Floats]:
        """The conductors' laws near a point, in bar. Friction grows at least as at `floor`."""
        mesh, count, own = self.mesh, self.count, np.arange(self.count)
        (rate, scale), tail, head = self._rates(at.pressure), mesh.tail[:count], mesh.head[:count]
        slope = mesh.falls(np.maximum(np.abs(at.flow[:count]), floor) * self.unit)[1] * self.unit
        values = [
            rate[tail] * (1 - 0.55 * mesh.lifts),
            -rate[head] * (1 + 0.55 * mesh.lifts),
            -slope,
        ]
        values = [np.where(np.abs(value / scale) > 1e-8, value / scale, 0.0) for value in values]
        matrix = _cells(
            values, [own] * 3, [tail, head, self.points + own], (count, len(self.lower))
        )
        return matrix, -mesh.imbalance(at.pressure, at.flow * self.unit) / scale

    def _step(self, at: _Point, chosen: Floats | None, reach: float, floor: float) -> _Point | None:
        """The variables are each one's rise and fall, the settings, and what the laws miss by."""
        if (seconds := self.ends - time.monotonic()) <= 0:
            return None
        now, size, settings = (
            np.concatenate([at.pressure, at.flow, [at.part]]),
            len(self.lower),
            len(at.chosen),
        )
        typical = np.where(np.arange(size) < self.points, 100.0, 4.0)
        room = np.append(self.upper - now, now - self.lower).clip(min=0)
        far, misses = np.minimum(room, np.tile(reach * typical, 2)), np.zeros(2 * self.count)
        lower = np.concatenate([0 * far, np.zeros(settings) if chosen is None else chosen, misses])
        upper = np.concatenate(
            [far, np.ones(settings) if chosen is None else chosen, misses + np.inf]
        )
        whole: Ints = 2 * size + np.arange(settings if chosen is None else 0)
        program = RoughProgram(
            lower, upper, whole, min(seconds, SECONDS / (6 if len(whole) else 1))
        )
        (laws, wanted), own, one = self._laws(at, floor), self.rows[:, :size], eye_array(self.count)
        blocks: list[Any] = [
            [own, -own, self.rows[:, size:], None, None],
            [laws, -laws, None, one, -one],
        ]
        bounds = (np.append(side - own @ now, wanted) for side in (self.at_least, self.at_most))
        program.add_rows(csr_array(block_array(blocks)), *bounds)
        moves = np.tile(100 * _MOVE / typical, 2) * min(1, 50 / self.points)
        moves[[size - 1, -1]] = -1.0, 1.0
        cost = -np.concatenate([moves, np.zeros(settings), misses + _MISS])
        scale = 1.0 if len(whole) else 1e3  # the costs of moving have to be above the tolerance
        if not (found := program.attempt(cost * scale)):
            return None
        new = (now + found.x[:size] - found.x[size : 2 * size]).clip(self.lower, self.upper)
        part, chosen = (
            1.0 if new[-1] > 1 - 1e-9 else float(new[-1]),
            found.x[2 * size :][:settings].round(),
        )
        limit = (
            (None, "") if part == 1 or len(whole) else self._limit(new, found.reduced, found.duals)
        )
        return _Point(
            new[: self.points], new[self.points : -1], chosen, part, float(cost @ found.x), limit
        )

    def _limit(self, values: Floats, reduced: Floats, duals: Floats) -> tuple[str | None, str]:
        """Of the lowest pressures and the flow limits, the one whose easing would add the most."""
        mesh, size = self.mesh, len(values)
        gain = np.maximum(reduced[:size], reduced[size : 2 * size]).clip(min=0)
        found: list[tuple[float, float, str, str]] = []
        for name, k in mesh.number.items():
            spare, words = (
                values[k] - mesh.lowest[k],
                f"{name} is at its lowest pressure, {show(mesh.lowest[k], 4)} bar",
            )
            found.append(
                (gain[k] * values[k] * (spare < 1e-6), -spare, name, words * bool(spare < 1e-6))
            )
        for k, link in enumerate(mesh.links, self.points):
            if not link.inner and min(values[k] - self.lower[k], self.upper[k] - values[k]) < 1e-9:
                words = f"{link.arc} can pass no more than {show(abs(values[k]) * self.unit, 4)}"
                found.append(
                    (gain[k] * (abs(values[k]) + 1e-3), -np.inf, mesh.names[link.head], words)
                )
        for (k, high, low, limit), dual in zip(self.needs, duals, strict=False):
            if high == VACUUM and abs(values[low] + limit) < 1e-6:
                words = f"{mesh.settings[k].arc} needs {show(-limit, 4)} bar at {mesh.names[low]}"
                found.append((abs(dual * limit), -np.inf, mesh.names[low], words))
        _, _, node, words = max(found)
        return node, words or f"{node} has the least pressure to spare"

    def state(self, at: _Point | None, limit: tuple[str | None, str]) -> SteadyState:
        mesh, own = self.mesh, slice(1, len(self.mesh.number) + 1)
        pressure = at.pressure if at else 0 * mesh.lowest
        columns = {
            "pressure": pressure[own],
            "lowest": mesh.lowest[own],
            "highest": mesh.highest[own],
        }
        nodes = pd.DataFrame(columns, pd.Index(mesh.names[own], name="id", dtype=str))
        rows = {arc.id: (0.0, "shut") for arc in mesh.network.arcs}
        if at:
            on = np.append(np.ones(self.count), at.chosen)
            for link, flow, used in zip(mesh.links, at.flow * self.unit, on, strict=True):
                if used and not link.inner:
                    rows[link.arc] = flow + 0.0, link.setting
        arcs = pd.DataFrame(
            list(rows.values()), pd.Index(list(rows), name="id", dtype=str), ["flow", "setting"]
        )
        if not at:
            nodes, arcs = nodes.iloc[:0], arcs.iloc[:0]
        part = at.part if at else 0.0
        return SteadyState(part, nodes, arcs, *limit, part < 1 and time.monotonic() > self.ends)
