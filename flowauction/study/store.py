"""A study's folder: a manifest, a Parquet file for each finished cell, and the joined tables."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from flowauction.base.errors import InputError, listing
from flowauction.base.version import VERSION
from flowauction.formats.reading.files import (
    Inputs,
    atomic,
    check_not_input,
    short_names,
    write_all,
)
from flowauction.formats.results import (
    Json,
    format_version_for,
    intact,
    read_versioned,
    scenario_to_json,
    to_json,
)
from flowauction.formats.spreadsheets import csv_bytes
from flowauction.study.study import Cell, Study

MANIFEST = "manifest.json"
FORMAT, FORMAT_VERSION = "flowauction study", 3
QUANTILES = {f"revenue_q{k:02}": k / 100 for k in (1, 5, 25, 50, 75, 95, 99)}
_DIFFERENCES = "revenue_diff revenue_diff_se welfare_diff welfare_diff_se"
# Each table's text columns, then its numbers.
_COLUMNS = {
    "summary": (
        "rule truthful error samples",
        f"demand allocated revenue revenue_se welfare welfare_se {_DIFFERENCES} "
        + " ".join(QUANTILES),
    ),
    "bidders": ("rule bidder source sink", "demand share allocated payment"),
    "edges": ("rule id from to kind", "edge_capacity flow utilisation price congested"),
    "expansions": ("id from to edges", f"step {_DIFFERENCES}"),
}
_TYPES = {"truthful": pa.bool_(), "samples": pa.int64()}
SCHEMAS = {
    table: pa.schema(
        [(name, _TYPES.get(name, pa.string())) for name in text.split()]
        + [(name, pa.float64()) for name in numbers.split()]
    )
    for table, (text, numbers) in _COLUMNS.items()
}
_NO_ROWS = {table: pa.array([], pa.struct(schema)) for table, schema in SCHEMAS.items()}
_CELL = pa.schema(
    zip(Cell._fields, [pa.int64(), pa.string(), pa.string(), *[pa.float64()] * 5], strict=True)
)
Pieces = dict[str, list[dict[str, Any]]]
"""For each table, some runs of rows, by column."""


class Part(NamedTuple):
    cell: Cell
    data: bytes
    failed: bool


def pack(cell: Cell, pieces: Pieces, failed: bool) -> Part:
    """A cell's tables as one row of Parquet, so that they are stored all or none."""
    columns = {}
    for table, schema in SCHEMAS.items():
        runs = [
            pa.record_batch([run.get(name, [None]) for name in schema.names], schema=schema)
            for run in pieces.get(table, [])
        ]
        rows = pa.concat_arrays([run.to_struct_array() for run in runs] or [_NO_ROWS[table]])
        columns[table] = pa.ListArray.from_arrays([0, len(rows)], rows)
    file = pa.BufferOutputStream()
    pq.write_table(
        pa.table(columns), file, write_statistics=False, store_schema=False, use_dictionary=False
    )
    return Part(cell, file.getvalue().to_pybytes(), failed)


def read_manifest(folder: Path) -> Json:
    return read_versioned(folder / MANIFEST, FORMAT, FORMAT_VERSION, Inputs())


def _manifest(study: Study) -> Json:
    axes: tuple[str, ...] = (
        "alpha",
        "reserve_price",
        "demand_scale",
        "capacity",
        "rules",
        "exit_priors",
    )
    axes += ("value_scale", "prior_spread")
    days = to_json([vars(nomination) for nomination in study.nominations])
    return {
        "format": FORMAT,
        "format_version": format_version_for(study.scenario),
        "version": VERSION,
        "name": study.name,
        "seed": study.seed,
        "samples": study.samples,
        "inputs": short_names({**study.inputs, **study.scenario.inputs}.items()),
        "grid": {axis: getattr(study, axis) for axis in axes},
        "expansion_step": study.expansion_step,
        "nominations": {
            "count": len(study.nominations),
            "sha256": hashlib.sha256(days.encode()).hexdigest(),
        },
        "scenario": scenario_to_json(study.scenario),
    }


class Store:
    """Opens a new folder, or one that holds the same study."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.folder, self.cells = folder, folder / "cells"
        outputs = [MANIFEST, "summary.csv", *(f"{table}.parquet" for table in SCHEMAS)]
        check_not_input(
            [folder / name for name in outputs], [*study.inputs, *study.scenario.inputs]
        )
        manifest = _manifest(study)
        if (folder / MANIFEST).exists():
            with intact(folder / MANIFEST):
                changes = _changes(read_manifest(folder), manifest)
            if changes:
                raise InputError(
                    f"{folder} holds a study that differs in: {listing(changes)}. Results are "
                    "never mixed. Write to a new folder, or undo the change to resume."
                )
        elif any((folder / name).exists() for name in ("cells", *outputs)):
            raise InputError(f"{folder} holds results without a {MANIFEST}. Write to a new folder.")
        else:
            write_all({folder / MANIFEST: to_json(manifest, indent=1).encode()}, ())

    def _path(self, cell: Cell, failed: bool = False) -> Path:
        return self.cells / f"{cell.cell:07}{'.failed' * failed}.parquet"

    def has(self, cell: Cell) -> bool:
        return self._path(cell).exists()

    def add(self, part: Part) -> None:
        write_all({self._path(part.cell, part.failed): part.data}, ())
        if not part.failed:
            self._path(part.cell, failed=True).unlink(missing_ok=True)

    def join(self, cells: Sequence[Cell]) -> None:
        """Write the tables, a batch of cells at a time. The summary, last, marks the end."""
        with ExitStack() as stack:
            writers = {}
            for table, schema in SCHEMAS.items():
                file = stack.enter_context(atomic(self.folder / f"{table}.parquet"))
                writers[table] = stack.enter_context(
                    pq.ParquetWriter(file, pa.schema([*_CELL, *schema]))
                )
            for start in range(0, len(cells), 200):
                for table, rows in self._joined(cells[start : start + 200]):
                    writers[table].write_table(rows)
        summary = pq.ParquetFile(self.folder / "summary.parquet").read().to_pandas()
        write_all({self.folder / "summary.csv": csv_bytes(summary)}, ())

    def _joined(self, cells: Sequence[Cell]) -> Iterator[tuple[str, Any]]:
        parts = []
        for cell in cells:
            path = self._path(cell, failed=not self.has(cell))
            try:
                parts.append(pq.ParquetFile(path).read(use_threads=False))
            except (OSError, ValueError):
                raise InputError(f"{path} is damaged. Delete it and run the study again.") from None
        keys = pa.Table.from_pylist([cell._asdict() for cell in cells], _CELL)
        for table, schema in SCHEMAS.items():
            lists = pa.concat_arrays([part[table].combine_chunks() for part in parts])
            columns = [*keys.take(lists.value_parent_indices()).columns, *lists.flatten().flatten()]
            yield table, pa.table(columns, schema=pa.schema([*_CELL, *schema]))


def _changes(old: Json, new: Json) -> list[str]:
    files = [
        n
        for n in {**old["inputs"], **new["inputs"]}
        if old["inputs"].get(n) != new["inputs"].get(n)
    ]
    return files or [key for key in new if to_json(old.get(key)) != to_json(new[key])]
