"""From a scenario to its constraints: a file for each feature of the gas market.

Each file has a function `constraints(inventory)`. It gives none where the scenario has no use for
the feature. docs/development.md has a recipe for adding one.
"""

from importlib import import_module

from flowauction.auction.inventory import Inventory
from flowauction.constraints.constraint import Constraint
from flowauction.constraints.feasible_set import FeasibleSet

BUILDERS = (
    "network_capacities",
    "entry_exit",
    "free_routes",
    "pressure",
    "offers",
    "minimums",
)  # fmt: skip
"""The files of this folder. The network's capacities come first, as others put loads on them."""


def feasible_set(inventory: Inventory) -> FeasibleSet:
    """All that limits a sale."""
    constraints: list[Constraint] = []
    for name in BUILDERS:
        constraints += import_module(f"{__name__}.{name}").constraints(inventory)
    return FeasibleSet(inventory.demand, constraints)
