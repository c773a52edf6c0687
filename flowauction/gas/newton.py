"""One step of Newton's method towards a steady state on a mesh, as a linear program.

The program keeps all bounds, delivers as much as it can, and moves no more than it must. Flows are
measured as parts of the total supply.
"""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from flowauction.base.arrays import Floats
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.gas.bottleneck import NO_BOTTLENECK, Bottleneck, Sensitivity, find_bottleneck
from flowauction.gas.mesh import Mesh
from flowauction.solvers.program import Optimum, Program

_MISS_COST = 5.0
"""What it costs to miss a law by a bar, where delivering everything gains 1."""
_MOVE_COST = 1e-5
"""What it costs to move a pressure by a bar. It only picks the nearest of equally good steps."""
_POINTS_AT_FULL_COST = 50
"""With more points than this each move costs less, so that all together stay cheap."""
_COST_SCALE = 1e3
"""The costs of a program with fixed settings are scaled by this, to be above HiGHS's tolerance."""
_LARGEST_FLOW = 2
"""No link carries more than this many times the total supply, even where gas goes round a loop."""
_PRESSURE_RANGE = 100.0
"""How far a pressure may move in a step of full reach, in bar."""
_FLOW_RANGE = 4.0
"""How far a flow may move in a step of full reach: from the largest one way to that the other."""
_RATE_WIDTH = 0.5
"""The growth of Φ is measured over so many bar, and at no lower pressure, where Φ is flat."""
_HEAD_RATE = 0.55
"""How fast a slope's mean head grows with Φ at either end: half of 1/z, for a usual z of 0.9."""
_LEAST_COEFFICIENT = 1e-8
"""A smaller coefficient of a law counts as 0, since it would only trouble the solver."""
_CHOICES_IN_TIME_LIMIT = 6
"""A choice of settings gets only one in so many parts of the time, to leave some for the steps."""


class Iterate(NamedTuple):
    """The pressures, flows and settings that the search has reached."""

    pressure: Floats
    """The pressure at each point, in bar."""
    flow: Floats
    """The flow on each link, as a part of the total supply."""
    settings: Floats
    """For each of the mesh's settings, 1 if it is chosen and 0 if not."""
    part: float
    """The part of the supply that is delivered."""
    gain: float = -np.inf
    """What the step that led here added to the part, less its costs."""
    bottleneck: Bottleneck = NO_BOTTLENECK


class StepLimits(NamedTuple):
    """What keeps one step from going too far."""

    reach: float
    """The part of its range that each variable may move by."""
    least_flow: float
    """Friction grows at least as fast as at this flow, since at rest it would not grow at all."""


class _Rows(NamedTuple):
    """Constraints: `at_least` ≤ the matrix of `blocks` @ variables ≤ `at_most`."""

    blocks: list[Any]
    """The coefficients of the pressures, the flows, the part and the settings; None for zeros."""
    at_least: Floats
    at_most: Floats


class Newton:
    """The steps for one mesh and supply. After `seconds` it takes no more.

    A state is one vector: the pressures, the flows, and last the part that is delivered.
    """

    def __init__(self, mesh: Mesh, supply: Mapping[str, float], seconds: float) -> None:
        self.mesh = mesh
        self.total_supply = sum(max(quantity, 0.0) for quantity in supply.values()) or 1.0
        self._seconds = seconds
        self._deadline = time.monotonic() + seconds
        self._point_count = len(mesh.names)
        self._conductor_count = len(mesh.conductors)

        flow_ranges = np.reshape([(link.least, link.most) for link in mesh.links], (-1, 2))
        least, most = (flow_ranges / self.total_supply).clip(-_LARGEST_FLOW, _LARGEST_FLOW).T
        self._lower = np.concatenate([mesh.lowest, least, [0.0]])
        self._upper = np.concatenate([mesh.highest, most, [1.0]])
        self._state_size = len(self._lower)
        is_pressure = np.arange(self._state_size) < self._point_count
        self._ranges = np.where(is_pressure, _PRESSURE_RANGE, _FLOW_RANGE)

        # The needs come first, as `find_bottleneck` reads their duals.
        groups = [
            _needs_hold(mesh),
            _flows_balance(mesh, supply, self.total_supply),
            _only_chosen_settings_carry(mesh, most, sign=1),
            _only_chosen_settings_carry(mesh, least, sign=-1),
            _one_setting_per_arc(mesh),
        ]
        rows = csr_array(block_array([group.blocks for group in groups]))
        self._state_rows = rows[:, : self._state_size]
        self._setting_rows = rows[:, self._state_size :]
        self._at_least = np.concatenate([group.at_least for group in groups])
        self._at_most = np.concatenate([group.at_most for group in groups])

    @property
    def out_of_time(self) -> bool:
        """Whether the time for steps has run out."""
        return time.monotonic() > self._deadline

    def misses(self, iterate: Iterate) -> Floats:
        """By how many bar the ends of each conductor miss its law."""
        _, conductor_rate = self._rates(iterate.pressure)
        imbalance = self.mesh.imbalance(iterate.pressure, iterate.flow * self.total_supply)
        return np.abs(imbalance) / conductor_rate

    def step(self, start: Iterate, settings: Floats, limits: StepLimits) -> Iterate | None:
        """The next iterate with some fixed settings, or None if none is found in time."""
        seconds = self._deadline - time.monotonic()
        if seconds <= 0:
            return None
        lower, upper = self._bounds(start, limits.reach, settings, settings)
        program = Program.rough(lower, upper, np.arange(0), min(seconds, self._seconds))
        self._add_rows(program, start, limits.least_flow)
        optimum = program.attempt(self._objective() * _COST_SCALE)
        if not optimum:
            return None
        iterate = self._iterate_after(start, optimum)
        if iterate.part == 1:
            return iterate
        return iterate._replace(bottleneck=self._bottleneck(iterate, optimum))

    def step_with_choice(self, start: Iterate, limits: StepLimits) -> Iterate | None:
        """The next iterate with settings that HiGHS chooses, or None if none is found in time."""
        seconds = min(self._deadline - time.monotonic(), self._seconds / _CHOICES_IN_TIME_LIMIT)
        if seconds <= 0:
            return None
        count = len(self.mesh.settings)
        lower, upper = self._bounds(start, limits.reach, np.zeros(count), np.ones(count))
        program = Program.rough(lower, upper, 2 * self._state_size + np.arange(count), seconds)
        self._add_rows(program, start, limits.least_flow)
        optimum = program.attempt(self._objective())
        return self._iterate_after(start, optimum) if optimum else None

    # A program's variables are the rise of each entry of the state, the fall of each, the
    # settings, and what each conductor's law is missed by in one direction and in the other.

    def _bounds(
        self, start: Iterate, reach: float, least_settings: Floats, most_settings: Floats
    ) -> tuple[Floats, Floats]:
        """The lower and the upper bounds of a program's variables."""
        state = _state_of(start)
        room = np.append(self._upper - state, state - self._lower).clip(min=0)
        longest_moves = np.minimum(room, np.tile(reach * self._ranges, 2))
        miss_count = 2 * self._conductor_count
        lower = np.concatenate([0 * longest_moves, least_settings, np.zeros(miss_count)])
        upper = np.concatenate([longest_moves, most_settings, np.full(miss_count, np.inf)])
        return lower, upper

    def _add_rows(self, program: Program, start: Iterate, least_flow: float) -> None:
        """Add the constraints that always hold, and the conductors' laws near `start`."""
        laws, corrections = self._laws(start, least_flow)
        misses = eye_array(self._conductor_count)
        blocks: list[Any] = [
            [self._state_rows, -self._state_rows, self._setting_rows, None, None],
            [laws, -laws, None, misses, -misses],
        ]
        at_start = self._state_rows @ _state_of(start)
        program.add_rows(
            csr_array(block_array(blocks)),
            np.append(self._at_least - at_start, corrections),
            np.append(self._at_most - at_start, corrections),
        )

    def _objective(self) -> Floats:
        """What a unit of each of a program's variables gains."""
        move_costs = _PRESSURE_RANGE * _MOVE_COST / self._ranges
        move_costs *= min(1, _POINTS_AT_FULL_COST / self._point_count)
        rise_costs = np.append(move_costs[:-1], -1.0)
        fall_costs = np.append(move_costs[:-1], 1.0)
        setting_costs = np.zeros(len(self.mesh.settings))
        miss_costs = np.full(2 * self._conductor_count, _MISS_COST)
        return -np.concatenate([rise_costs, fall_costs, setting_costs, miss_costs])

    def _split(self, values: Floats) -> list[Floats]:
        """Values by a program's variable, as those of the rises, the falls and the settings."""
        size = self._state_size
        return np.split(values, [size, 2 * size, 2 * size + len(self.mesh.settings)])[:3]

    def _iterate_after(self, start: Iterate, optimum: Optimum) -> Iterate:
        """The iterate that a program's solution leads to."""
        rises, falls, settings = self._split(optimum.x)
        state = (_state_of(start) + rises - falls).clip(self._lower, self._upper)
        return Iterate(
            pressure=state[: self._point_count],
            flow=state[self._point_count : -1],
            settings=settings.round(),
            part=1.0 if state[-1] > 1 - SOLVER_NOISE else float(state[-1]),
            gain=float(self._objective() @ optimum.x),
        )

    def _bottleneck(self, iterate: Iterate, optimum: Optimum) -> Bottleneck:
        """What keeps an iterate from delivering more, by the duals of the step that led to it."""
        by_rising, by_falling, _ = self._split(optimum.reduced)
        gains = np.maximum(by_rising, by_falling).clip(min=0)
        flows = slice(self._point_count, -1)
        sensitivity = Sensitivity(
            pressure=iterate.pressure,
            pressure_gain=gains[: self._point_count],
            flow=iterate.flow,
            flow_room=np.minimum(
                iterate.flow - self._lower[flows], self._upper[flows] - iterate.flow
            ),
            flow_gain=gains[flows],
            need_gain=optimum.duals[: sum(len(link.needs) for link in self.mesh.settings)],
        )
        return find_bottleneck(self.mesh, sensitivity, self.total_supply)

    def _rates(self, pressure: Floats) -> tuple[Floats, Floats]:
        """How fast Φ grows with the pressure at each point, and at each conductor's higher end."""
        mesh = self.mesh
        middle = np.maximum(pressure, _RATE_WIDTH)
        above = mesh.fluid.potential(middle + _RATE_WIDTH / 2)
        below = mesh.fluid.potential(middle - _RATE_WIDTH / 2)
        rate = (above - below) / _RATE_WIDTH
        return rate, np.maximum(rate[mesh.tail], rate[mesh.head])[: self._conductor_count]

    def _laws(self, start: Iterate, least_flow: float) -> tuple[csr_array, Floats]:
        """The conductors' laws near an iterate, in bar: matrix @ change of state = corrections."""
        mesh = self.mesh
        count = self._conductor_count
        conductors = np.arange(count)
        tail, head = mesh.tail[:count], mesh.head[:count]
        point_rate, conductor_rate = self._rates(start.pressure)
        flow = np.maximum(np.abs(start.flow[:count]), least_flow)
        _, friction_rate = mesh.falls(flow * self.total_supply)

        by_tail = point_rate[tail] * (1 - _HEAD_RATE * mesh.lifts)
        by_head = -point_rate[head] * (1 + _HEAD_RATE * mesh.lifts)
        by_flow = -friction_rate * self.total_supply
        coefficients = np.array([by_tail, by_head, by_flow]) / conductor_rate
        matrix = _sparse(
            np.where(np.abs(coefficients) > _LEAST_COEFFICIENT, coefficients, 0.0),
            rows=[conductors] * 3,
            columns=[tail, head, self._point_count + conductors],
            shape=(count, self._state_size),
        )
        imbalance = mesh.imbalance(start.pressure, start.flow * self.total_supply)
        return matrix, -imbalance / conductor_rate


def _state_of(iterate: Iterate) -> Floats:
    return np.concatenate([iterate.pressure, iterate.flow, [iterate.part]])


def _sparse(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> csr_array:
    """A matrix with some values at their rows and columns. All three may be nested lists."""
    places = np.ravel(rows).astype(int), np.ravel(columns).astype(int)
    return csr_array((np.ravel(values).astype(float), places), shape)


def _needs_hold(mesh: Mesh) -> _Rows:
    """The differences of pressure that a setting needs hold if it is chosen."""
    needs = [need for link in mesh.settings for need in link.needs]
    setting_of_need = [k for k, link in enumerate(mesh.settings) for _ in link.needs]
    high = np.array([need.high for need in needs], dtype=int)
    low = np.array([need.low for need in needs], dtype=int)
    widest = mesh.highest[high] - mesh.lowest[low]
    narrowing = (widest - np.array([need.at_most for need in needs])).clip(min=0)
    count = len(needs)
    rows = np.arange(count)
    signs = np.repeat([1, -1], count)
    pressures = _sparse(signs, [rows, rows], [high, low], (count, len(mesh.names)))
    settings = _sparse(narrowing, rows, setting_of_need, (count, len(mesh.settings)))
    return _Rows([pressures, None, None, settings], np.full(count, -np.inf), widest)


def _flows_balance(mesh: Mesh, supply: Mapping[str, float], total_supply: float) -> _Rows:
    """At each point, the flows balance the delivered part of its supply."""
    point_count = len(mesh.names)
    supplies = np.zeros(point_count)
    supplies[[mesh.number[name] for name in supply]] = list(supply.values())
    links = np.arange(len(mesh.links))
    signs = np.repeat([-1, 1], len(links))
    flows = _sparse(signs, [mesh.tail, mesh.head], [links, links], (point_count, len(links)))
    part = csr_array(supplies[:, None] / total_supply)
    return _Rows([None, flows, part, None], np.zeros(point_count), np.zeros(point_count))


def _only_chosen_settings_carry(mesh: Mesh, bounds: Floats, sign: int) -> _Rows:
    """Only a chosen setting carries flow, up to its bound: sign·(flow − bound·chosen) ≤ 0."""
    count = len(mesh.settings)
    first = len(mesh.conductors)
    flows = sign * eye_array(count, len(mesh.links), k=first)
    settings = diags_array(-sign * bounds[first:], shape=(count, count))
    return _Rows([None, flows, None, settings], np.full(count, -np.inf), np.zeros(count))


def _one_setting_per_arc(mesh: Mesh) -> _Rows:
    """An arc has at most one of its settings, and exactly one if it cannot be shut."""
    count = len(mesh.settings)
    arcs, arc_of_setting = np.unique([link.arc for link in mesh.settings], return_inverse=True)
    settings = _sparse(np.ones(count), arc_of_setting, range(count), (len(arcs), count))
    at_least = np.array([arc in mesh.never_shut for arc in arcs], dtype=float)
    return _Rows([None, None, None, settings], at_least, np.ones(len(arcs)))
