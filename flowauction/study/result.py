"""The tables of a finished study, and the answers that follow from them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from flowauction.base.errors import InputError
from flowauction.formats.reading.files import PathLike
from flowauction.formats.results import intact, scenario_from_json
from flowauction.study.store import MANIFEST, SCHEMAS, read_manifest

SETTINGS = ["capacity", "demand_scale", "reserve_price", "alpha", "value_scale", "prior_spread"]
_FIGURES = ["revenue", "welfare", "revenue_diff", "welfare_diff"]


class StudyResult:
    """Made by `run_study` or `load_study_result`. Every table starts with the cell's settings."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.manifest = folder, read_manifest(folder)
        self._tables: dict[str, pd.DataFrame] = {}
        if not (folder / "summary.parquet").exists():
            raise InputError(f"the study in {folder} is not finished. Run it again to resume it.")
        with intact(folder / MANIFEST):
            self.scenario = scenario_from_json(self.manifest["scenario"])
            self._settings = [axis for axis in SETTINGS if axis in self.manifest["grid"]]
            """Format 1 had not all of them."""
            self.rule: str = self.manifest["grid"]["rules"][0]
            """The scenario's, which the others are measured against."""

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            with intact(path := self._folder / f"{name}.parquet"):
                self._tables[name] = pd.read_parquet(path)
        return self._tables[name]

    def _in_memory(self) -> StudyResult:
        for name in SCHEMAS:
            self._table(name)
        return self

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each cell and rule. `error` is empty unless the cell failed."""
        return self._table("summary")

    @property
    def bidders(self) -> pd.DataFrame:
        return self._table("bidders")

    @property
    def edges(self) -> pd.DataFrame:
        """Only the edges that some request uses."""
        return self._table("edges")

    @property
    def expansions(self) -> pd.DataFrame:
        return self._table("expansions")

    @property
    def failures(self) -> pd.DataFrame:
        failed = self.summary[self.summary["error"] != ""].drop_duplicates("cell")
        return failed[["cell", "nomination", *self._settings, "error"]].reset_index(drop=True)

    def averages(self) -> pd.DataFrame:
        """The summary with the nominations averaged out, and failed cells left out."""
        finished = self.summary[self.summary["error"] == ""]
        return self._averaged(finished, ["rule", "truthful"], _FIGURES)

    def frontier(self) -> pd.DataFrame:
        """Revenue against welfare as α rises: of the optimal auction, if the study has it."""
        table = self.averages()
        table = table[
            table["rule"] == ("optimal" if "optimal" in set(table["rule"]) else self.rule)
        ]
        table = table.sort_values("alpha", kind="stable")
        columns = [*self._settings, "revenue", "revenue_se", "welfare", "welfare_se"]
        return table[columns].reset_index(drop=True)

    def bottlenecks(self) -> pd.DataFrame:
        """What the study's `expansion_step` earns on each bottleneck, best first."""
        keys = ["id", "from", "to", "step"]
        table = self._averaged(self.expansions, keys, _FIGURES[2:])
        members = self.expansions.groupby(keys)["edges"].agg(
            lambda lists: ", ".join(
                sorted({id_ for text in set(lists) for id_ in text.split(", ")})
            )
        )
        table = table.join(members, on=keys)
        return table.sort_values("revenue_diff", ascending=False, kind="stable", ignore_index=True)

    def _averaged(self, rows: pd.DataFrame, keys: list[str], figures: list[str]) -> pd.DataFrame:
        """Over all the finished nominations: one without a row counts as 0."""
        errors = [f"{name}_se" for name in figures]
        squared = rows.assign(**{name: rows[name] ** 2 for name in errors})
        table = (
            squared.groupby(self._settings + keys, sort=False)[figures + errors].sum().reset_index()
        )
        finished = self.summary.query("error == '' and rule == @self.rule")
        days = table.join(
            finished.groupby(self._settings).size().rename("days"), on=self._settings
        )["days"]
        table[errors] = np.sqrt(table[errors])
        table[figures + errors] = table[figures + errors].div(days, axis=0)
        return table


def load_study_result(folder: PathLike) -> StudyResult:
    """Open a finished study. It needs none of the inputs."""
    folder = Path(folder)
    return StudyResult(folder.parent if folder.name == MANIFEST else folder)
