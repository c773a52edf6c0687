"""The tables of a finished study, and the answers that follow from them."""

from __future__ import annotations

import html
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from flowauction.base.arguments import as_path
from flowauction.base.errors import InputError
from flowauction.formats.reading.files import PathLike
from flowauction.formats.stored_files import intact
from flowauction.formats.stored_scenario import scenario_from_json
from flowauction.rules import EQUILIBRIUM
from flowauction.study.grid import outline
from flowauction.study.manifest import MANIFEST, read_manifest
from flowauction.study.tables import SCHEMAS, joined_schema

SETTINGS = ["capacity", "demand_scale", "reserve_price", "alpha", "value_scale", "prior_spread"]
"""The columns that say where in the grid a row is, apart from its nomination."""
_MEANS = ["revenue", "welfare"]
_DIFFERENCES = ["revenue_diff", "welfare_diff"]
_CAUTIONS = {"regret": "max", "withheld": "mean", "welfare_lost": "mean", "unsafe": "mean"}
"""Further columns, each with the way in which it is taken over the nominations."""
_MOST_NOTEBOOK_ROWS = 20
"""A notebook shows this many rows, from the two ends of a longer table: about a screenful."""


class StudyResult:
    """The results of a finished study, from `run_study` or `load_study_result`.

    The tables `summary`, `bidders`, `edges`, `expansions`, `strategies` and `groups` are pandas
    DataFrames. Their rows start with the cell's number `cell`, its `nomination` ("" if there are
    none) and its settings: `capacity` (the name of the set), `demand_scale`, `reserve_price`,
    `alpha`, `value_scale` and `prior_spread`. Figures are means over the draws, in the scenario's
    unit and currency. A column that ends in `_se` is the standard error of the column that it is
    named after.

    In a notebook, a result shows as its table of `averages()`.

    Attributes:
        scenario: The scenario that the study varies.
        rule: The name of the scenario's rule, which the others are measured against.
        manifest: The record of the study, as a dict: among others its `name`, `seed`, `samples`
            and `grid`, the SHA-256 of its `inputs`, and the `version` of flowauction that ran it.
    """

    def __init__(self, folder: PathLike) -> None:
        self._folder = as_path(folder, "folder", "a study's folder of results")
        self.manifest = read_manifest(self._folder)
        self._tables: dict[str, pd.DataFrame] = {}
        if not (self._folder / "summary.parquet").exists():
            raise InputError(
                f"the study in {self._folder} is not finished. Run it again to resume it."
            )
        with intact(self._folder / MANIFEST):
            self.scenario = scenario_from_json(self.manifest["scenario"])
            grid = self.manifest["grid"]
            self._settings = [axis for axis in SETTINGS if axis in grid]  # Format 1 has fewer.
            self.rule: str = grid["rules"][0]

    def __repr__(self) -> str:
        tables = "summary, bidders, edges, expansions, strategies, groups, failures"
        return f"{self._outline()}\n  tables: {tables}"

    def _repr_html_(self) -> str:
        """The table of averages as HTML, which is how a notebook shows the result."""
        caption = self._outline().splitlines()[0]
        if len(self.failures):
            caption += f". Failed cells, which are left out: {len(self.failures):,}"
        table = self.averages().to_html(index=False, max_rows=_MOST_NOTEBOOK_ROWS, escape=True)
        # The classes keep a notebook from reading a name between dollar signs as a formula.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">\n'
            f"<p>{html.escape(caption)}</p>\n{table}\n</div>"
        )

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each cell and rule.

        - `rule`, `truthful`: the rule, and whether honest bids are best under it.
        - `error`: why the cell failed, or "". A failed cell has no figures.
        - `samples`: the number of draws.
        - `demand`, `allocated`: the quantity that all requests ask for, and that they get.
        - `revenue`, `welfare`: the sum of the payments, and the true value of what is allocated.
        - `revenue_diff`, `welfare_diff`: those less the same under the scenario's rule.
        - `revenue_q01` to `revenue_q99`: the quantiles of revenue at 1, 5, 25, 50, 75, 95 and 99%.
        - `regret`: what the requests would gain by their best replies, as a part of their surplus.
          It is 0 for a truthful rule, and NaN where bids are honest under any other.
        - `withheld`, `welfare_lost`: for the optimal rule, the part of `vcg`'s sales that it does
          not sell, with terms weighed by their days, and the welfare that it has less.
        - `unsafe`: the part of the first draws whose pressure is not safe; NaN if it is enforced,
          or not judged.

        A study by release 0.2 or earlier lacks the last four.
        """
        return self._table("summary")

    @property
    def bidders(self) -> pd.DataFrame:
        """A row for each finished cell, rule and request.

        - `rule`, `bidder`, `source`, `sink`: the rule, and the request's name and ends.
        - `demand`: what it asks for in this cell.
        - `share`, `allocated`: the part of its demand that it gets, and that as a quantity.
        - `payment`: what it pays in all.
        """
        return self._table("bidders")

    @property
    def edges(self) -> pd.DataFrame:
        """A row for each finished cell, rule and edge that some request uses.

        - `rule`, `id`, `from`, `to`, `kind`: the rule, and the edge.
        - `edge_capacity`: its capacity in this cell.
        - `flow`, `utilisation`: the capacity sold, and its part of the whole.
        - `price`: its price per unit. Under most rules this explains the allocation, and is not
          what is paid.
        - `congested`: the part of the draws in which it has a price, or binds in series with an
          edge that has.
        """
        return self._table("edges")

    @property
    def expansions(self) -> pd.DataFrame:
        """A row for each finished cell and bottleneck. It is empty without an `expansion_step`.

        A bottleneck is a set of edges that have the same users.

        - `id`, `from`, `to`: its narrowest edge.
        - `edges`: the ids of all the edges that are widened, with commas between them.
        - `step`: how much more it then carries.
        - `revenue_diff`, `welfare_diff`: what that gains under the scenario's rule.
        - `regret`: that of the bids in the widened network, as in `summary`.
        """
        return self._table("expansions")

    @property
    def strategies(self) -> pd.DataFrame:
        """How requests shade their bids. It is empty unless `bidding` is "equilibrium".

        Under a `rule`, a `bidder` with a `prior` and a `value` makes a `bid` with a `probability`.
        A bid of NaN abstains.
        """
        return self._newer_table("strategies")

    @property
    def groups(self) -> pd.DataFrame:
        """The mean `revenue` of each `rule` in each `group` of draws.

        Cells of one nomination have the same draws in a group, so differences between them can be
        paired. It is empty for a study by release 0.2 or earlier.
        """
        return self._newer_table("groups")

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each cell that failed: its `cell`, `nomination`, settings and `error`."""
        failed = self.summary[self.summary["error"] != ""].drop_duplicates("cell")
        return failed[["cell", "nomination", *self._settings, "error"]].reset_index(drop=True)

    def averages(self) -> pd.DataFrame:
        """Revenue and welfare for each setting and rule, averaged over the nominations.

        The columns are the settings, `rule`, `truthful`, `revenue`, `welfare`, `revenue_diff`,
        `welfare_diff` and their standard errors, as in `summary`. Then come the largest `regret`,
        and the means of `withheld`, `welfare_lost` and `unsafe`. Failed cells are left out.
        """
        finished = self.summary[self.summary["error"] == ""]
        table = self._average_over_nominations(
            finished, ["rule", "truthful"], _MEANS + _DIFFERENCES
        )
        return self._with_cautions(table, finished, ["rule"])

    def frontier(self) -> pd.DataFrame:
        """Revenue against welfare, in order of rising α and averaged over the nominations.

        It is that of the optimal rule if the study has it, and else of the scenario's rule. The
        columns are the settings, `revenue`, `revenue_se`, `welfare` and `welfare_se`.
        """
        averages = self.averages()
        rule = "optimal" if "optimal" in set(averages["rule"]) else self.rule
        by_alpha = averages[averages["rule"] == rule].sort_values("alpha", kind="stable")
        columns = [*self._settings, "revenue", "revenue_se", "welfare", "welfare_se"]
        return by_alpha[columns].reset_index(drop=True)

    def bottlenecks(self) -> pd.DataFrame:
        """What the study's `expansion_step` earns on each bottleneck, with the most revenue first.

        The columns are the settings and those of `expansions`, averaged over the nominations. A
        nomination in which the edge is no bottleneck counts as a gain of 0.
        """
        keys = ["id", "from", "to", "step"]
        table = self._average_over_nominations(self.expansions, keys, _DIFFERENCES)
        if self.manifest.get("bidding") == EQUILIBRIUM:
            table = self._with_cautions(table, self.expansions, keys)
        widened_edges = self.expansions.groupby(keys)["edges"].agg(_union_of_id_lists)
        table = table.join(widened_edges, on=keys)
        return table.sort_values("revenue_diff", ascending=False, kind="stable", ignore_index=True)

    def _table(self, name: str) -> pd.DataFrame:
        """A table from the folder, which is read when it is first asked for."""
        if name not in self._tables:
            path = self._folder / f"{name}.parquet"
            with intact(path):
                self._tables[name] = pd.read_parquet(path)
        return self._tables[name]

    def _newer_table(self, name: str) -> pd.DataFrame:
        """A table that came with the manifest's key `bidding`. It is empty in an older study."""
        if "bidding" in self.manifest:
            return self._table(name)
        return pd.DataFrame(columns=joined_schema(name).names)

    def _with_cautions(
        self, table: pd.DataFrame, rows: pd.DataFrame, keys: list[str]
    ) -> pd.DataFrame:
        """A table of averages with those of the `_CAUTIONS` that its `rows` have."""
        ways = {column: way for column, way in _CAUTIONS.items() if column in rows}
        if not ways:
            return table
        keys = self._settings + keys
        return table.join(rows.groupby(keys)[list(ways)].agg(ways), on=keys)

    def _outline(self) -> str:
        return outline(
            "StudyResult",
            name=self.manifest["name"],
            samples=self.manifest["samples"],
            grid=self.manifest["grid"],
            nominations=self.manifest["nominations"]["count"],
        )

    def _average_over_nominations(
        self, rows: pd.DataFrame, keys: list[str], figures: list[str]
    ) -> pd.DataFrame:
        """The means of `figures` and their standard errors, for each setting and value of `keys`.

        A mean is over all the nominations that finished, so one without a row counts as 0.
        Nominations have independent draws, so their variances add up.
        """
        errors = [f"{name}_se" for name in figures]
        with_variances = rows.assign(**{name: rows[name] ** 2 for name in errors})
        groups = with_variances.groupby(self._settings + keys, sort=False)
        table = groups[figures + errors].sum().reset_index()
        table[errors] = np.sqrt(table[errors])

        finished_cells = self.summary.query("error == '' and rule == @self.rule")
        count_by_setting = finished_cells.groupby(self._settings).size().rename("count")
        count_by_row = table.join(count_by_setting, on=self._settings)["count"]
        table[figures + errors] = table[figures + errors].div(count_by_row, axis=0)
        return table


def _union_of_id_lists(id_lists: Iterable[str]) -> str:
    """One sorted list of ids from several: "a, c" and "a, b" give "a, b, c"."""
    ids = {edge_id for id_list in set(id_lists) for edge_id in id_list.split(", ")}
    return ", ".join(sorted(ids))


def load_study_result(folder: PathLike) -> StudyResult:
    """Open the results of a finished study. None of its input files is needed.

    Args:
        folder: The folder that `run_study` or `flowauction sweep` wrote, or its `manifest.json`.
            Each table is read from it when it is first used.

    Raises:
        InputError: The folder holds no study, or one that is unfinished, damaged or of a newer
            format.
    """
    path = as_path(folder, "folder", "a study's folder of results")
    return StudyResult(path.parent if path.name == MANIFEST else path)


def load_into_memory(folder: Path) -> StudyResult:
    """Open a finished study and read all its tables now, so that the folder can be deleted."""
    result = StudyResult(folder)
    for table in SCHEMAS:
        getattr(result, table)
    return result
