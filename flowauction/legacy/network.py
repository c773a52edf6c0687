"""A network as release 0.1 stored it: with each pipe's resistance, and not its size."""

from dataclasses import dataclass, replace
from typing import ClassVar

from flowauction.base.arrays import Floats
from flowauction.constraints.capacities import Capacities
from flowauction.gas.pressure import PressureCheck
from flowauction.legacy.weymouth import Zones
from flowauction.legacy.weymouth_limits import WeymouthLimits
from flowauction.network.network import Network


def is_release_0_1(version: str) -> bool:
    """Whether a result's version is one of those that went by the Weymouth law."""
    return version.startswith("0.1.")


@dataclass(frozen=True, repr=False)
class WeymouthNetwork(Network):
    """It brings its own pressure model, since today's needs what was not stored."""

    why_incomplete: ClassVar[str | None] = "a result of release 0.1 keeps too little of a network"

    def pressure_limits(self, capacities: Capacities) -> WeymouthLimits:
        """The pressure condition on the flows, for capacities with a row for each edge."""
        return WeymouthLimits(Zones(self), capacities)

    def pressure_verdict(self, load: Floats, version: str) -> PressureCheck:
        """The verdict on a load by edge. Only a result that 0.1 itself made keeps a "safe"."""
        check = Zones(self).check(load)
        if check.safe and not is_release_0_1(version):
            why = "the network comes from a result of release 0.1, whose model was optimistic"
            return replace(check, safe=None, notes=(why, *check.notes))
        return check
