"""What has to be restored for a stored scenario that goes back to release 0.1.

Such a scenario may since have been cleared and saved again, in a later format.
"""

from collections.abc import Mapping
from typing import Any

from flowauction.gas.pressure import PressureCheck, why_no_pressure
from flowauction.legacy.network import WeymouthNetwork, is_release_0_1
from flowauction.network.network import Network
from flowauction.network.routes import WithoutDetours, shut_directions
from flowauction.scenario.noticeboard import Subject

ROUTING = WithoutDetours("shortest, as in 0.1")
OPTIMISTIC = (
    "This comes from release 0.1, whose pressure model was optimistic, in tests by up to 10 bar. "
    "Its pipe capacities and its verdict may not hold: clear the scenario again from its files."
)
NO_DETOURS = "Its routes are those of release 0.1, which did not avoid shut directions."
SUBJECTS = {OPTIMISTIC: [Subject("network")], NO_DETOURS: [Subject("routing")]}
"""What each notice is about. A variant of the scenario without that drops the notice."""


def network_from(fields: Mapping[str, Any]) -> Network:
    """A stored network. One whose pipes have resistances keeps the pressure model of 0.1."""
    if any(arc.resistance is not None for arc in fields["arcs"]):
        return WeymouthNetwork(**fields)
    return Network(**fields)


def routing_of(stored: Mapping[str, Any], network: Network) -> str:
    """A stored scenario's routing. That of 0.1 is kept wherever it gives other routes."""
    is_format_1 = "rule" not in stored
    routes_would_differ = is_format_1 and network.cycle and shut_directions(network)
    if routes_would_differ or stored["routing"] == ROUTING:
        return ROUTING
    return str(stored["routing"])


def notices(network: Network, routing: str) -> list[str]:
    """What to tell of the parts of a scenario that are those of release 0.1."""
    of_network = [OPTIMISTIC] if isinstance(network, WeymouthNetwork) else []
    of_routing = [NO_DETOURS] if routing == ROUTING else []
    return of_network + of_routing


def verdict_on_mesh(network: Network, version: str) -> PressureCheck | None:
    """The verdict of a result of 0.1 on a mesh, where that release checked no pressure."""
    if network.cycle and is_release_0_1(version):
        return PressureCheck(None, notes=(str(why_no_pressure(network)),))
    return None
