"""The figures and the report of the same bids under several rules."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from flowauction.auction.comparison import Comparison
from flowauction.base.numbers import show
from flowauction.report import style, words
from flowauction.report.blocks import Block, Document, Facts, Heading, Picture, Table, inputs_table
from flowauction.report.style import BLUE, INK, RUST, SKY, styled
from flowauction.rules import RULES

MOST_SHIPPERS = 15
_GAINS = LinearSegmentedColormap.from_list("gains", [RUST, "white", BLUE])


@styled()
def rule_totals(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """Welfare under each rule, split into the operator's revenue and what the shippers keep."""
    table, labels = comparison.rules.query("applies").reset_index(), comparison.scenario.labels
    names = [words.rule_name(row) for row in table.to_dict("records")]
    ax = style.start(ax, "The same bids under each rule", 1.6 + 0.36 * len(table))
    rows, kept = style.rows(ax, names), table["welfare"] - table["revenue"]
    paid = ax.barh(rows, table["revenue"], 0.68, color=BLUE, label="revenue")
    rest = ax.barh(rows, kept, 0.68, table["revenue"], color=SKY, label="kept by the shippers")
    texts = [
        f"revenue {show(row['revenue'], 4)}\n{labels.flow(row['sold'])} sold"
        for row in table.to_dict("records")
    ]
    ax.bar_label(rest if len(rest) else paid, texts, padding=4, fontsize=7)
    ax.set_xlim(0, 1.32 * table["welfare"].max() or 1.0)
    style.label(ax, "x", f"welfare by the bids as they stand ({labels.cash})")
    style.legend(ax)
    return ax


@styled()
def shipper_gains(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """Who gains or loses against the baseline, for the shippers that it matters to most."""
    gains, labels = words.gains(comparison), comparison.scenario.labels
    shown = gains.head(MOST_SHIPPERS)
    title = f"Who gains or loses against {comparison.baseline}"
    title += style.some(len(shown), len(gains), "most affected shippers")
    ax = style.start(ax, title, style.rows_height(list(shown.index)) + 0.3)
    if shown.empty:
        return style.nothing(ax, "There is no other rule, or no shipper, to compare.")
    top = float(np.abs(shown.to_numpy()).max()) or 1.0
    edges = (np.arange(size + 1) - 0.5 for size in shown.shape[::-1])
    ax.pcolormesh(*edges, shown, cmap=_GAINS, vmin=-top, vmax=top, edgecolor="white", linewidth=1)
    for (row, column), gain in np.ndenumerate(shown.to_numpy()):
        colour = "white" if abs(gain) > 0.6 * top else INK
        text = "+" * int(gain > 0) + show(gain, 4)
        ax.text(column, row, text, ha="center", va="center", fontsize=7.5, color=colour)
    style.rows(ax, list(shown.index))
    ax.set_xticks(
        range(shown.shape[1]),
        [name.replace("_by_", "_by_\n") for name in shown.columns],
        fontsize=7.5,
    )
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.set_xlabel(f"change in its bids for what it gets, less what it pays ({labels.cash})")
    return ax


@styled()
def both_figures(comparison: Comparison) -> Axes:
    shippers = list(words.gains(comparison).index[:MOST_SHIPPERS])
    heights = [0.6 + 0.36 * len(comparison.outcomes), style.rows_height(shippers) - 0.9]
    above, below = style.new_figure(sum(heights) + 2.2).subplots(2, height_ratios=heights)
    rule_totals(comparison, above)
    return shipper_gains(comparison, below)


def comparison_document(comparison: Comparison) -> Document:
    scenario, notices = comparison.scenario, list(comparison.notices)
    refused = comparison.rules.query("not applies")["reason"]
    blocks: list[Block] = [
        Facts(words.comparison_headline(comparison)),
        Table(words.comparison_table(comparison)),
        *(f"Note: {notice}" for notice in notices),
        Picture("rules", partial(rule_totals, comparison)),
        Picture("gains", partial(shipper_gains, comparison)),
        Heading("The rules"),
        Facts([(n, f"{RULES[n].allocates} {RULES[n].charges}") for n in comparison.outcomes]),
        Heading("Rules that do not apply"),
        Table(
            (["rule", "why"], [[str(n), why] for n, why in refused.items()]), "All of them apply."
        ),
        Heading(f"Every shipper's gain against {comparison.baseline}"),
        Table(words.gains_table(comparison), "There is nothing to compare."),
        Heading("Inputs"),
        inputs_table(scenario.inputs),
    ]
    title = f"Rules compared: {scenario.name}"
    return Document(title, blocks, scenario.inputs, notices, comparison.failures)
