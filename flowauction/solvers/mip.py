"""A mixed-integer program in HiGHS, solved to a gap of 0 or not at all."""

from threading import Event, Thread
from typing import Any

import highspy
import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.watch import Watch
from flowauction.solvers.lp import TOLERANCE, LinearProgram, check


class IntegerProgram(LinearProgram):
    """The `watch` can stop it at any moment."""

    trusts_infeasible = True

    def __init__(self, lower: Floats, upper: Floats, whole: Ints, watch: Watch) -> None:
        super().__init__(lower, upper, presolve=True)
        self.watch = watch
        options = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": TOLERANCE}
        for name, value in options.items():
            check(self.highs.setOptionValue(name, value), f"option {name}")
        kinds = np.full(len(whole), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        if len(whole):
            status = self.highs.changeColsIntegrality(len(whole), whole.astype(np.int32), kinds)
            check(status, "the whole variables")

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
