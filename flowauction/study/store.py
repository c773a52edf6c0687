"""A study's folder: a manifest, a Parquet file for each finished cell, and the joined tables."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from flowauction.base.errors import InputError, listing
from flowauction.formats.reading.files import atomic, check_not_input, write_all
from flowauction.formats.spreadsheets import csv_bytes
from flowauction.formats.stored_files import Json, intact, to_json
from flowauction.study.grid import Cell
from flowauction.study.manifest import MANIFEST, differences, manifest_of, read_manifest
from flowauction.study.study import Study
from flowauction.study.tables import SCHEMAS, PackedCell, joined_schema, unpack

_CELLS_JOINED_AT_ONCE = 200
"""Cells are joined this many at a time, so that memory does not grow with the study."""


class Store:
    """The folder that keeps a study's results. It is new, or holds results of that same study."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.folder = folder
        self._cells_folder = folder / "cells"
        names = [MANIFEST, "summary.csv", *(f"{table}.parquet" for table in SCHEMAS)]
        outputs = [folder / name for name in names]
        check_not_input(outputs, [*study.inputs, *study.scenario.inputs])
        manifest = manifest_of(study)
        if (folder / MANIFEST).exists():
            self._check_same_study(manifest)
        elif any(path.exists() for path in (self._cells_folder, *outputs)):
            raise InputError(f"{folder} holds results without a {MANIFEST}. Write to a new folder.")
        else:
            write_all({folder / MANIFEST: to_json(manifest, indent=1).encode()}, ())

    def has(self, cell: Cell) -> bool:
        """Whether a cell is finished. One that failed is not, so that it is tried again."""
        return self._finished_path(cell).exists()

    def add(self, packed: PackedCell) -> None:
        """Keep a cell's result, in the place of any record of its failure."""
        if packed.failed:
            write_all({self._failed_path(packed.cell): packed.data}, ())
        else:
            write_all({self._finished_path(packed.cell): packed.data}, ())
            self._failed_path(packed.cell).unlink(missing_ok=True)

    def join(self, cells: Sequence[Cell]) -> None:
        """Write the study's tables from the files of all its cells.

        The summary is put in place last, so a folder that has it is finished.
        """
        with ExitStack() as stack:
            writers = {}
            for name in SCHEMAS:
                file = stack.enter_context(atomic(self.folder / f"{name}.parquet"))
                writers[name] = stack.enter_context(pq.ParquetWriter(file, joined_schema(name)))
            for start in range(0, len(cells), _CELLS_JOINED_AT_ONCE):
                batch = cells[start : start + _CELLS_JOINED_AT_ONCE]
                tables = unpack(batch, [self._read(cell) for cell in batch])
                for name, table in tables.items():
                    writers[name].write_table(table)
        summary = pq.ParquetFile(self.folder / "summary.parquet").read().to_pandas()
        write_all({self.folder / "summary.csv": csv_bytes(summary)}, ())

    def _check_same_study(self, manifest: Json) -> None:
        with intact(self.folder / MANIFEST):
            changes = differences(read_manifest(self.folder), manifest)
        if changes:
            raise InputError(
                f"{self.folder} holds a study that differs in: {listing(changes)}. Results are "
                "never mixed. Write to a new folder, or undo the change to resume."
            )

    def _finished_path(self, cell: Cell) -> Path:
        return self._cells_folder / f"{cell.cell:07}.parquet"

    def _failed_path(self, cell: Cell) -> Path:
        return self._cells_folder / f"{cell.cell:07}.failed.parquet"

    def _read(self, cell: Cell) -> Any:
        """A cell's file as an Arrow table of one row, whether it finished or failed."""
        path = self._finished_path(cell) if self.has(cell) else self._failed_path(cell)
        try:
            return pq.ParquetFile(path).read(use_threads=False)
        except (OSError, ValueError):
            raise InputError(f"{path} is damaged. Delete it and run the study again.") from None
