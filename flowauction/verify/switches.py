"""Discrete choices as an integer program. Its formulation is not that of the engines' search."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from flowauction.base.arrays import Floats
from flowauction.base.watch import Watch
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.solvers.program import Program


def integer_program(feasible: FeasibleSet, unit: float, watch: Watch) -> Program:
    """A feasible set's capacities, minimums and lesser loads, with the flows as first variables.

    A lesser load is its first sum less a *relief*. That is 0, or if it is taken, at most the first
    sum's lead over the second.
    """
    ceiling = feasible.ceiling / unit
    loads = feasible.lesser_loads
    most_first, most_second = loads.sums(feasible.ceiling) / unit if loads else np.zeros((2, 0))
    upper = {
        "flow": ceiling,
        "load": most_first,
        "relief": most_first,
        "relief_taken": np.ones(len(most_first)),
        "served": (feasible.minimum > 0).astype(float),
    }
    bounds = np.concatenate(list(upper.values()))
    switches = len(upper["relief_taken"]) + len(upper["served"])
    whole = np.arange(len(bounds) - switches, len(bounds))
    program = Program.integer(np.zeros(len(bounds)), bounds, whole, watch)

    def at_most(limit: Floats, **coefficients: Any) -> None:
        blocks = [
            csr_array(coefficients[name]) if name in coefficients else csr_array((len(limit), size))
            for name, size in zip(upper, map(len, upper.values()), strict=True)
        ]
        program.add_limits(csr_array(hstack(blocks)), limit)

    with_minimum = eye_array(len(ceiling), format="csr")[feasible.minimum > 0]
    zeros = np.zeros(with_minimum.shape[0])
    minimum = feasible.minimum_within_ceiling / unit
    at_most(zeros, flow=with_minimum, served=-with_minimum @ diags_array(ceiling))
    at_most(zeros, flow=-with_minimum, served=with_minimum @ diags_array(minimum))

    rows = feasible.contested
    on_rows = {"flow": feasible.matrix(rows)}
    if loads:
        first, second = loads.members[: loads.count], loads.members[loads.count :]
        first_lead, second_lead = loads.booked_lead.reshape(2, -1) / unit
        each = eye_array(loads.count)
        at_most(-first_lead, flow=first, load=-each, relief=-each)
        at_most(np.zeros(loads.count), relief=each, relief_taken=diags_array(-most_first))
        at_most(
            most_second + first_lead - second_lead,
            flow=second - first,
            relief=each,
            relief_taken=diags_array(most_second),
        )
        on_rows["load"] = loads.incidence(rows)
    at_most(feasible.limit[rows] / unit, **on_rows)
    return program
