"""Opening a scenario as a command's options ask."""

from __future__ import annotations

from pathlib import Path

import flowauction
from flowauction.base.errors import at


def open_scenario(path: Path, rule: str | None) -> flowauction.Scenario:
    from flowauction.scenario.notices import under_rule

    scenario = flowauction.load_scenario(path)
    return under_rule(scenario, rule) if rule else scenario


def open_auction(path: Path, rule: str | None, engine: str | None = None) -> flowauction.Auction:
    scenario = open_scenario(path, rule)
    with at(path.name):
        return flowauction.Auction(scenario, engine)
