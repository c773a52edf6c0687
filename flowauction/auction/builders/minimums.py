"""Minimum quantities: a request gets nothing, or at least so much."""

from flowauction.auction.inventory import Inventory
from flowauction.constraints.minimums import Minimums


def constraints(inventory: Inventory) -> list[Minimums]:
    """The requests' minimums, if any has one."""
    requests = inventory.scenario.requests
    if requests.minimums is None or not requests.minimums.any():
        return []
    return [Minimums(inventory.as_flow(requests.minimums), requests.names)]
