"""Column generation for multi-commodity flow: paths join a program once they would improve it.

An arc's capacity becomes a row once a solution breaks it. When no path and no row is added, the
solution is optimal over all paths and within all capacities.

Time is cut into spans, and each has its own copy of the graph. Arc a in span s is called the *cell*
a × spans + s.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.solvers.graphs import Graph
from flowauction.solvers.program import TOLERANCE, Optimum, Program
from flowauction.solvers.scaling import unit_for

LARGEST_COST = 2.0**10
"""The tolerances below are meant for an objective that is scaled to this."""
LEAST_GAIN = 1e-8
"""A path is added if its reduced cost is above this, which is beyond HiGHS's tolerance."""
LEAST_PRICE = 1e-11
"""A smaller dual is rounding. Paths are found faster where most arcs cost exactly nothing."""
OVERLOAD = TOLERANCE / 10
"""A cell gets a row once its load is so far above its capacity."""
NO_ROW = -1


class Commodities(NamedTuple):
    """The things to carry. Each goes from a source to a sink, within one span."""

    source: Ints
    sink: Ints
    span: Ints


class Path(NamedTuple):
    """A way for one commodity."""

    commodity: int
    cells: Ints


class PathColumns:
    """The paths that a program has as variables, and the rows of the cells that they overload.

    The program's first rows have to be those of the commodities: what is asked of each, less the
    flow on its paths, is limited. The paths become the program's last variables.
    """

    def __init__(
        self, program: Program, graph: Graph, capacity: Floats, commodities: Commodities
    ) -> None:
        """`capacity` has a row for each arc, and a column for each span."""
        self.paths: list[Path] = []
        """In the order of their variables."""
        self._program = program
        self._graph = graph
        self._commodities = commodities
        self._capacity = capacity.ravel()
        self._spans = capacity.shape[1]
        self._first_variable = program.size
        self._commodities_by_span = {
            span: np.flatnonzero(commodities.span == span)
            for span in np.unique(commodities.span).tolist()
        }
        self._known: set[tuple[int, bytes]] = set()
        self._variables_of_cell: dict[int, list[int]] = defaultdict(list)
        self._row_of_cell = np.full(capacity.size, NO_ROW)
        self._load = np.zeros(capacity.size)
        # A step is one cell of one path.
        self._cell_of_step = np.zeros(0, dtype=np.int64)
        self._path_of_step = np.zeros(0, dtype=np.int64)
        program.set_option("simplex_strategy", 0)  # primal where only costs or columns have changed

    def add(self, paths: list[Path]) -> bool:
        """Give each path that is new a variable. Returns whether any was new."""
        count_before = len(self.paths)
        for path in paths:
            key = path.commodity, path.cells.tobytes()
            if key not in self._known:
                self._known.add(key)
                for cell in path.cells.tolist():
                    self._variables_of_cell[cell].append(self._first_variable + len(self.paths))
                self.paths.append(path)
        new = self.paths[count_before:]
        if not new:
            return False
        columns = _matrix_of_ones([self._rows_of(path) for path in new], self._program.rows)
        columns.data[columns.indptr[:-1]] = -1.0  # in the row of the path's commodity
        self._program.add_columns(columns)
        numbers = np.repeat(np.arange(count_before, len(self.paths)), [len(p.cells) for p in new])
        self._cell_of_step = np.concatenate([self._cell_of_step, *(path.cells for path in new)])
        self._path_of_step = np.append(self._path_of_step, numbers)
        return True

    def generate(self, optimum: Optimum, toll: Floats | None = None) -> bool:
        """Add the rows that an optimum breaks, or else paths that improve it. Returns if any."""
        if self._limit_overloaded_cells(self.flows(optimum)):
            return True
        return self.add(self._better_paths(optimum.duals, toll))

    def minimise_tolls(self, toll: Floats) -> Optimum:
        """The solution that pays least, where each unit pays `toll[a]` for passing arc a."""
        toll = toll / unit_for(toll, LARGEST_COST)
        while True:
            by_step = toll[self._cell_of_step // self._spans]
            by_path = np.bincount(self._path_of_step, by_step, len(self.paths))
            optimum = self._program.maximise(np.append(np.zeros(self._first_variable), -by_path))
            if not self.generate(optimum, toll):
                return optimum

    def flows(self, optimum: Optimum) -> Floats:
        """The flow on each path in a solution."""
        return optimum.x[self._first_variable :]

    def prices(self, duals: Floats) -> Floats:
        """Each cell's price, from the duals of all the program's rows."""
        return np.where(self._row_of_cell != NO_ROW, duals[self._row_of_cell], 0.0).clip(min=0)

    def _rows_of(self, path: Path) -> Ints:
        cell_rows = self._row_of_cell[path.cells]
        return np.append(path.commodity, cell_rows[cell_rows != NO_ROW])

    def _limit_overloaded_cells(self, flow: Floats) -> bool:
        """Add their rows. Of cells with the same paths, only the narrowest needs one."""
        by_step = flow[self._path_of_step]
        self._load = np.bincount(self._cell_of_step, by_step, len(self._capacity)).astype(float)
        is_over = (self._load > self._capacity + OVERLOAD) & (self._row_of_cell == NO_ROW)
        overloaded = np.flatnonzero(is_over)
        if not overloaded.size:
            return False
        widest_first = overloaded[np.argsort(-self._capacity[overloaded], kind="stable")]
        narrowest = {tuple(self._variables_of_cell[cell]): cell for cell in widest_first.tolist()}
        cells = list(narrowest.values())
        self._row_of_cell[cells] = self._program.rows + np.arange(len(cells))
        rows = _matrix_of_ones([np.array(users) for users in narrowest], self._program.size)
        self._program.add_limits(rows, self._capacity[cells])
        return True

    def _better_paths(self, duals: Floats, toll: Floats | None) -> list[Path]:
        """For each commodity, its cheapest path if that costs less than the commodity's dual."""
        price = self.prices(duals)
        price[price < LEAST_PRICE] = 0.0
        better = []
        for span, commodities in self._commodities_by_span.items():
            wanting = commodities[duals[commodities] > LEAST_GAIN]
            if not wanting.size:
                continue
            cost = price[span :: self._spans] + (0.0 if toll is None else toll)
            cheapest = self._graph.distances(cost, *self._ends(wanting))
            gaining = wanting[cheapest < duals[wanting] - LEAST_GAIN]
            if not gaining.size:
                continue
            routes = self._graph.paths(cost + self._crowding(span), *self._ends(gaining))
            for commodity, arcs in zip(gaining.tolist(), routes, strict=True):
                better.append(Path(commodity, arcs * self._spans + span))
        return better

    def _crowding(self, span: int) -> Floats:
        """A tiny cost for each arc, so that of equally cheap paths a roomy one is taken.

        That one is the least likely to need more rows.
        """
        room = (self._capacity - self._load)[span :: self._spans].clip(min=0)
        return np.asarray(LEAST_GAIN / 2 / (1 + room) / (1 / (1 + room)).sum())

    def _ends(self, commodities: Ints) -> tuple[Ints, Ints]:
        return self._commodities.source[commodities], self._commodities.sink[commodities]


def _matrix_of_ones(columns_by_row: list[Ints], width: int) -> csr_array:
    starts = np.cumsum([0, *map(len, columns_by_row)])
    entries = np.ones(starts[-1]), np.concatenate(columns_by_row), starts
    return csr_array(entries, shape=(len(columns_by_row), width))
