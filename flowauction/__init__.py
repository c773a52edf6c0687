"""Optimal truthful auctions for gas pipeline capacity.

The names in `__all__`, the figures of `flowauction.report` and the command line are public.
Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flowauction.base.version import VERSION as __version__

if TYPE_CHECKING:
    from flowauction.auction.auction import Auction
    from flowauction.auction.comparison import compare
    from flowauction.auction.loading import load_result
    from flowauction.auction.offers.offer import offer
    from flowauction.auction.outcome import Outcome
    from flowauction.base.errors import InputError, SolverError
    from flowauction.formats.networks import load_network
    from flowauction.formats.nominations import load_nominations
    from flowauction.formats.scenario import load_scenario, make_scenario
    from flowauction.gas.nominations import check_nominations
    from flowauction.mechanism.prior import Prior
    from flowauction.mechanism.setting import Setting
    from flowauction.scenario.scenario import Scenario
    from flowauction.study.load import load_study
    from flowauction.study.result import StudyResult, load_study_result
    from flowauction.study.rule_comparison import compare_rules
    from flowauction.study.run import run_study
    from flowauction.study.study import Study

__all__ = [
    "Auction",
    "InputError",
    "Outcome",
    "Prior",
    "Scenario",
    "Setting",
    "SolverError",
    "Study",
    "StudyResult",
    "__version__",
    "check_nominations",
    "compare",
    "compare_rules",
    "load_network",
    "load_nominations",
    "load_result",
    "load_scenario",
    "load_study",
    "load_study_result",
    "make_scenario",
    "offer",
    "run_study",
]

# Names load on first use, so that `flowauction --help` does not wait for pandas.
_HOMES = {
    "auction.auction": ("Auction",),
    "auction.comparison": ("compare",),
    "auction.outcome": ("Outcome",),
    "auction.offers.offer": ("offer",),
    "auction.loading": ("load_result",),
    "formats.networks": ("load_network",),
    "formats.nominations": ("load_nominations",),
    "formats.scenario": ("load_scenario", "make_scenario"),
    "gas.nominations": ("check_nominations",),
    "base.errors": ("InputError", "SolverError"),
    "mechanism.prior": ("Prior",),
    "scenario.scenario": ("Scenario",),
    "mechanism.setting": ("Setting",),
    "study.load": ("load_study",),
    "study.result": ("StudyResult", "load_study_result"),
    "study.rule_comparison": ("compare_rules",),
    "study.run": ("run_study",),
    "study.study": ("Study",),
}


def __getattr__(name: str) -> Any:
    if name == "report":
        return import_module("flowauction.report")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"flowauction.{home}"), name)
    raise AttributeError(f"module 'flowauction' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
