"""Opening a scenario as a command's options ask."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import flowauction
from flowauction.base.errors import at


def open_scenario(path: Path, rule: str | None) -> flowauction.Scenario:
    """The scenario of a file, with `rule` in the place of its own if one is given."""
    scenario = flowauction.load_scenario(path)
    return replace(scenario, rule=rule) if rule else scenario


def open_auction(path: Path, rule: str | None, engine: str | None = None) -> flowauction.Auction:
    """The auction for the scenario of a file. A refusal to set it up names that file."""
    scenario = open_scenario(path, rule)
    with at(path.name):
        return flowauction.Auction(scenario, engine)
