"""Mixed-integer programs in HiGHS."""

from threading import Event, Thread
from typing import Any

import highspy
import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.watch import Watch
from flowauction.solvers.lp import TOLERANCE, LinearProgram, Optimum, check


class IntegerProgram(LinearProgram):
    """Solved to a gap of 0 or not at all. The `watch` can stop it at any moment."""

    trusts_infeasible = True

    def __init__(self, lower: Floats, upper: Floats, whole: Ints, watch: Watch) -> None:
        super().__init__(lower, upper, presolve=True)
        self.watch = watch
        options = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": TOLERANCE}
        for name, value in options.items():
            self.set_option(name, value)
        _make_whole(self, whole)

    def _run(self) -> highspy.HighsStatus:
        """On a thread of its own, since Python sees no Ctrl-C while HiGHS is at work."""
        statuses, stopping, done = [], Event(), Event()

        def heed(event: Any) -> None:
            event.data_in.user_interrupt = stopping.is_set()

        def work() -> None:
            try:
                statuses.append(self.highs.run())
            finally:
                done.set()

        self.watch.tick()
        self.highs.cbMipInterrupt.subscribe(heed)
        Thread(target=work).start()
        try:
            while not done.wait(0.05):
                self.watch.tick()
        finally:
            stopping.set()
            done.wait()
            self.highs.cbMipInterrupt.unsubscribe(heed)
        return statuses[0]


class RoughProgram(LinearProgram):
    """For a search whose result is tested afterwards: the best that is found in some seconds."""

    def __init__(self, lower: Floats, upper: Floats, whole: Ints, seconds: float) -> None:
        super().__init__(lower, upper, presolve=True)
        for kind in ("primal", "dual"):
            self.set_option(f"{kind}_feasibility_tolerance", 1e-8)
        self.set_option("time_limit", seconds)
        self.set_option("mip_abs_gap", 1e-3)
        _make_whole(self, whole)

    def attempt(self, objective: Floats) -> Optimum | None:
        columns = np.arange(self.size, dtype=np.int32)
        check(self.highs.changeColsCost(self.size, columns, objective), "the costs")
        self.highs.run()
        if self.highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        found = self.highs.getSolution()
        return Optimum(*map(np.array, (found.col_value, found.row_dual, found.col_dual)))


def _make_whole(program: LinearProgram, whole: Ints) -> None:
    kinds = np.full(len(whole), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
    if len(whole):
        status = program.highs.changeColsIntegrality(len(whole), whole.astype(np.int32), kinds)
        check(status, "the whole variables")
