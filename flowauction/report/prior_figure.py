"""How a prior turns values into budgets."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from flowauction.auction.ironing import ironing_table
from flowauction.auction.outcome import Outcome
from flowauction.base.errors import check_choice
from flowauction.report import style
from flowauction.report.arguments import check_outcome
from flowauction.report.style import GREY, INK, RUST, SKY, styled

_MOST_MARKED_VALUES = 40
"""The marks of more values than this would run into each other."""


@styled()
def prior_values(outcome: Outcome, prior: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw one prior: the probability of each value, its virtual value and its ironed value.

    The ironed value is the budget that the optimal rule gives to a bid of that value. Under a rule
    that uses no priors, the figure only says so.

    - `outcome`: a cleared auction, from `Auction.clear` or `load_result`.
    - `prior`: the name of a prior that some request has. By default it is the first request's.
    - `ax`: the matplotlib axes to draw on, by default those of a new figure. They are returned.
    """
    check_outcome(outcome)
    bidders = outcome.bidders
    labels = outcome.scenario.labels
    if bidders.empty:
        return style.blank(ax, "Priors", "There are no requests.")
    if not outcome.workings.rule.traits.needs_priors:
        return style.blank(ax, "Priors", f'"{outcome.rule}" uses no priors.')
    if prior is None:
        prior = bidders["prior"].iloc[0]
    check_choice("prior", prior, list(bidders["prior"].unique()))
    bidder = bidders.index[bidders["prior"] == prior][0]
    ironing = ironing_table(outcome.workings.setting, bidder)
    # Values for the whole demand meet a reserve per unit at a different place for each request.
    whose = f' for "{bidder}"' if np.ptp(outcome.workings.setting.least_bid) > 0 else ""
    ax = style.start(ax, f'Prior "{prior}": virtual and ironed values{whose}')

    top = float(ironing["value"].max()) or 1.0
    lowest_virtual = ironing["virtual"].min()
    floor = max(min(lowest_virtual, 0.0), -top)
    _draw_curves(ax, ironing)
    # Probabilities have a band of their own, above the curves.
    band_bottom = 1.15 * top
    band_height = 0.3 * (top - floor)
    _draw_probabilities(ax, ironing, band_bottom, band_height)
    bottom = floor - 0.08 * top
    ax.set_ylim(bottom, band_bottom + 1.05 * band_height)
    ax.set_yticks([tick for tick in ax.get_yticks() if bottom <= tick <= 1.1 * top])
    cut_off = "; lower values are off the scale" if lowest_virtual < floor else ""
    style.label_x(ax, f"value ({labels.bid}){cut_off}")
    style.label_y(ax, f"budget ({labels.bid})")
    style.legend(ax)
    return ax


def _draw_curves(ax: Axes, ironing: pd.DataFrame) -> None:
    """Draw the virtual and the ironed value against the value."""
    marked = len(ironing) <= _MOST_MARKED_VALUES
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(
        ironing["value"],
        ironing["virtual"],
        "x:" if marked else ":",
        color=INK,
        linewidth=1,
        label="virtual value",
        zorder=4,
    )
    ax.plot(
        ironing["value"],
        ironing["ironed"],
        "o-" if marked else "-",
        color=RUST,
        markersize=4,
        label="ironed: the budget",
        zorder=3,
    )


def _draw_probabilities(ax: Axes, ironing: pd.DataFrame, bottom: float, height: float) -> None:
    """Draw a line up from `bottom` for each value. That of the likeliest has the full `height`."""
    likeliest = ironing["probability"].max()
    ax.vlines(
        ironing["value"],
        bottom,
        bottom + height * ironing["probability"] / likeliest,
        SKY,
        linewidth=5 if len(ironing) <= _MOST_MARKED_VALUES else 1,
        label=f"probability (tallest: {likeliest:.1%})",
    )
