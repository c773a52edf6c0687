"""What goes into a study's report, and in which order."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice, product
from typing import TYPE_CHECKING

from flowauction.report import maps, words
from flowauction.report import study_figures as figures
from flowauction.report.blocks import Block, Document, Facts, Heading, Picture, Table, inputs_table
from flowauction.report.documents import METHOD
from flowauction.report.findings import findings, least_wrong, ranked
from flowauction.rules import caveats

if TYPE_CHECKING:
    from flowauction.study.result import StudyResult

MOST_POINTS = 6
_IDLE = {"value_scale": [1], "prior_spread": [0]}


def study_document(result: StudyResult) -> Document:
    manifest, scenario, labels = result.manifest, result.scenario, result.scenario.labels
    notices = [*scenario.notices, *caveats(manifest["grid"]["rules"])]
    step = manifest["expansion_step"]
    why = "No edge can be overbooked." if step else "The study sets no expansion_step."
    blocks: list[Block] = [
        Heading("Findings"),
        *findings(result),
        Heading("The study"),
        Facts(_facts(result)),
        "Figures are means for one auction, ± one standard error, with values drawn from "
        f"{'true_priors' if scenario.true_priors else 'the priors'}.",
        Heading("Inputs"),
        inputs_table(manifest["inputs"]),
        *(f"Note: {notice}" for notice in notices),
        Heading("Congestion", new_page=True),
        "The mean of all cells"
        + ", at the value scale nearest to 1" * (len(manifest["grid"].get("value_scale", ())) > 1)
        + ".",
        Picture("congestion", partial(maps.congestion_map, result)),
        *_pictures(result),
        Heading("All results"),
        Table(words.rules_table(result.averages(), labels), "No cell finished."),
        Heading(f"What extra capacity earns under {result.rule}"),
        Table(words.expansions_table(result.bottlenecks(), labels), why),
        Heading("Failed cells"),
        Table(words.failures_table(result.failures), "None."),
    ]
    return Document(f"Capacity study: {manifest['name']}", blocks, {}, notices)


def _facts(result: StudyResult) -> list[tuple[str, str]]:
    manifest, grid, failed = result.manifest, result.manifest["grid"], len(result.failures)
    return [
        ("Cells", f"{result.summary['cell'].nunique():,}, of which {failed:,} failed"),
        ("Draws", f"{manifest['samples']:,} in each cell, seed {manifest['seed']}"),
        ("Rules", ", ".join(grid["rules"])),
        *(
            (name if name == "α" else name.capitalize(), ", ".join(map(words.setting, grid[axis])))
            for axis, name in words.AXES.items()
            if (axis != "alpha" or "optimal" in grid["rules"])
            and grid.get(axis) not in (None, _IDLE.get(axis))
        ),
        ("Nominations", f"{manifest['nominations']['count'] or 'none'}"),
        *_records(result),
        *[("Optimal rule", METHOD)] * ("optimal" in grid["rules"]),
        ("Run by", f"flowauction {manifest['version']}"),
    ]


def _records(result: StudyResult) -> Iterator[tuple[str, str]]:
    """Among the same rules as the findings."""
    for name in ("revenue", "welfare"):
        for row in least_wrong(ranked(result)).nlargest(1, name).to_dict("records"):
            most = f"{words.estimate(row[name], row[f'{name}_se'])} {result.scenario.currency}"
            place = row["place"] and f", at {row['place']}"
            yield f"Most {name}", f"{most.strip()} under {row['design']}{place}"


def _pictures(result: StudyResult) -> Iterator[Block]:
    manifest, grid = result.manifest, result.manifest["grid"]
    drawn = [figures.prior_error] * (len(grid.get("value_scale", ())) > 1)
    drawn += [figures.rule_comparison, figures.revenue_distribution]
    drawn += [figures.expansion_values] * bool(manifest["expansion_step"])
    drawn += [figures.daily_results] * bool(manifest["nominations"]["count"])
    axes = ["capacity", "demand_scale", "reserve_price"]
    places = list(islice(product(*(grid[axis] for axis in axes)), MOST_POINTS + 1))
    for rank, values in enumerate(places[:MOST_POINTS], 1):
        point = dict(zip(axes, values, strict=True))
        own = words.point(point, [axis for axis in axes if len(grid[axis]) > 1])
        yield Heading(f"Results for {own}" if own else "Results")
        yield Picture(f"frontier-{rank}", partial(figures.frontier, result, **point))
        for figure in drawn:
            draw = partial(figure, result, alpha=max(grid["alpha"]), **point)
            yield Picture(f"{figure.__name__.replace('_', '-')}-{rank}", draw)
    if len(places) > MOST_POINTS:
        yield f"Only the first {MOST_POINTS} settings are drawn. The tables have them all."
