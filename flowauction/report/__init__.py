"""Figures and reports, from finished results.

Each figure draws on the axes `ax`, or on new ones, and returns them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flowauction.report.auction_figures import (
        allocations,
        edge_prices,
        edge_utilisation,
        merit_order,
        payments,
        point_capacity,
        prior_values,
        route_prices,
        share_curve,
    )
    from flowauction.report.comparisons import rule_totals, shipper_gains
    from flowauction.report.export import write_report
    from flowauction.report.maps import congestion_map, network_map, pressure_map
    from flowauction.report.pressure_figures import pressure_profile
    from flowauction.report.study_figures import (
        daily_results,
        expansion_values,
        frontier,
        prior_error,
        revenue_distribution,
        rule_comparison,
    )
    from flowauction.report.time_figures import (
        awards_over_time,
        capacity_over_time,
        prices_over_time,
    )

__all__ = [
    "allocations",
    "awards_over_time",
    "capacity_over_time",
    "congestion_map",
    "daily_results",
    "edge_prices",
    "edge_utilisation",
    "expansion_values",
    "frontier",
    "merit_order",
    "network_map",
    "payments",
    "point_capacity",
    "pressure_map",
    "pressure_profile",
    "prices_over_time",
    "prior_error",
    "prior_values",
    "revenue_distribution",
    "route_prices",
    "rule_comparison",
    "rule_totals",
    "share_curve",
    "shipper_gains",
    "write_report",
]
_HOMES = (
    "auction_figures",
    "maps",
    "pressure_figures",
    "study_figures",
    "time_figures",
    "comparisons",
    "export",
)


def __getattr__(name: str) -> Any:
    """Matplotlib loads only once a figure is asked for."""
    for home in _HOMES if name in __all__ else ():
        if found := getattr(import_module(f"{__name__}.{home}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
