"""The columns of a study's tables, and one cell's rows of them as Parquet."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from flowauction.study.grid import Cell

QUANTILES = {f"revenue_q{percent:02}": percent / 100 for percent in (1, 5, 25, 50, 75, 95, 99)}
"""The summary's columns for quantiles of revenue, each with its level."""


def _texts(*names: str) -> list[tuple[str, Any]]:
    return [(name, pa.string()) for name in names]


def _floats(*names: str) -> list[tuple[str, Any]]:
    return [(name, pa.float64()) for name in names]


CELL_SCHEMA = pa.schema(
    [
        ("cell", pa.int64()),
        *_texts("nomination", "capacity"),
        *_floats("demand_scale", "reserve_price", "alpha", "value_scale", "prior_spread"),
    ]
)
"""The columns with which each finished table starts: the fields of a `Cell`."""
_DIFFERENCES = _floats("revenue_diff", "revenue_diff_se", "welfare_diff", "welfare_diff_se")
SCHEMAS = {
    "summary": pa.schema(
        [
            ("rule", pa.string()),
            ("truthful", pa.bool_()),
            ("error", pa.string()),
            ("samples", pa.int64()),
            *_floats("demand", "allocated", "revenue", "revenue_se", "welfare", "welfare_se"),
            *_DIFFERENCES,
            *_floats(*QUANTILES),
            *_floats("regret", "withheld", "welfare_lost", "unsafe"),
        ]
    ),
    "bidders": pa.schema(
        [
            *_texts("rule", "bidder", "source", "sink"),
            *_floats("demand", "share", "allocated", "payment"),
        ]
    ),
    "edges": pa.schema(
        [
            *_texts("rule", "id", "from", "to", "kind"),
            *_floats("edge_capacity", "flow", "utilisation", "price", "congested"),
        ]
    ),
    "expansions": pa.schema(
        [*_texts("id", "from", "to", "edges"), *_floats("step"), *_DIFFERENCES, *_floats("regret")]
    ),
    "strategies": pa.schema(
        [*_texts("rule", "bidder", "prior"), *_floats("value", "bid", "probability")]
    ),
    "groups": pa.schema([*_texts("rule"), ("group", pa.int64()), *_floats("revenue")]),
}
"""Each table's own columns, by its name. `StudyResult` says what they mean."""
_NO_ROWS = {table: pa.array([], pa.struct(schema)) for table, schema in SCHEMAS.items()}

Batch = dict[str, Any]
"""Some rows of a table, as a sequence of values for each column."""
CellTables = dict[str, list[Batch]]
"""One cell's batches of rows, by the name of their table."""


class PackedCell(NamedTuple):
    """A cell that was run, with its tables as the bytes of a Parquet file."""

    cell: Cell
    data: bytes
    failed: bool


def one_row(row: dict[str, Any]) -> Batch:
    """A batch of a single row, given its value in each column. Columns left out are empty."""
    return {column: [value] for column, value in row.items()}


def pack(cell: Cell, tables: CellTables, failed: bool) -> PackedCell:
    """Pack a cell's tables into one row of Parquet, so that they are stored all or none."""
    columns = {name: _as_one_value(name, tables.get(name, [])) for name in SCHEMAS}
    file = pa.BufferOutputStream()
    pq.write_table(
        pa.table(columns), file, write_statistics=False, store_schema=False, use_dictionary=False
    )
    return PackedCell(cell, file.getvalue().to_pybytes(), failed)


def _as_one_value(table: str, batches: list[Batch]) -> Any:
    """An Arrow array with a single value, which is the list of all the rows of `batches`."""
    schema = SCHEMAS[table]
    arrays = []
    for batch in batches:
        columns = [batch.get(name, [None]) for name in schema.names]
        arrays.append(pa.record_batch(columns, schema=schema).to_struct_array())
    rows = pa.concat_arrays(arrays) if arrays else _NO_ROWS[table]
    return pa.ListArray.from_arrays([0, len(rows)], rows)


def joined_schema(table: str) -> Any:
    """The Arrow schema of a finished table: the cell's settings, then the table's own columns."""
    return pa.schema([*CELL_SCHEMA, *SCHEMAS[table]])


def unpack(cells: Sequence[Cell], packed_rows: Sequence[Any]) -> dict[str, Any]:
    """Some cells' Arrow tables by name, from the row that `pack` wrote for each cell."""
    settings = pa.Table.from_pylist([cell._asdict() for cell in cells], CELL_SCHEMA)
    tables = {}
    for name in SCHEMAS:
        rows_by_cell = pa.concat_arrays([row[name].combine_chunks() for row in packed_rows])
        settings_by_row = settings.take(rows_by_cell.value_parent_indices())
        rows = rows_by_cell.flatten()
        columns = [*settings_by_row.columns, *rows.flatten()]
        tables[name] = pa.table(columns, schema=joined_schema(name))
    return tables
