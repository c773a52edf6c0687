"""The second peer: OR-Tools' min-cost flow. It runs alone, as some releases clash with highspy.

Reads arcs and a row of budgets for each draw; prints seconds per draw, then each objective.
"""

import sys
import time

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

SCALE = 1e6  # costs have to be whole numbers


def main() -> None:
    given = np.load(sys.argv[1])
    tails, heads, limits, budgets = (given[k] for k in ("tails", "heads", "limits", "budgets"))
    pipes = np.zeros((len(budgets), len(tails) - budgets.shape[1]))
    costs = np.hstack([-budgets * SCALE, pipes]).round().astype(np.int64)
    flows, start = [], time.perf_counter()
    for cost in costs:
        solver = SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, limits, cost)
        if solver.solve() != solver.OPTIMAL:
            sys.exit("OR-Tools found no optimum")
        flows.append(solver.flows(arcs))
    seconds = (time.perf_counter() - start) / len(costs)
    print(seconds, *(np.array(flows)[:, : budgets.shape[1]] * budgets).sum(axis=1))


if __name__ == "__main__":
    main()
