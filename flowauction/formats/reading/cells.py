"""Which cells of a sheet are a table: its columns, their units, and the rows that count."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flowauction.base.errors import InputError, Problems, at, listing
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.headers import Columns, Header, heading
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.sheets import Row, Sheet, find_header
from flowauction.formats.reading.text import tidy

_WITH_UNIT = re.compile(r"([€$£]|[A-Z]{3})? ?([+−-]?[\d.,'’ ]*\d(?:[eE][+-]?\d+)?) ?(\D.*)?")


@dataclass(frozen=True)
class Source:
    """A file, and the settings that say how to read it."""

    file: Path
    sheet: str | None = None
    member: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's own name for some of ours."""
    where: Mapping[str, Sequence[object]] = field(default_factory=dict)
    """Only the rows count that have one of these in each of these columns."""


def _filtered(header: Sequence[object], name: str) -> int:
    names = [heading(cell) for cell in header]
    if names.count(heading(name)) != 1:
        there = listing([str(cell) for cell in header], 30)
        raise InputError(
            f'where needs one column "{name}", but the header has {there}. Correct it.'
        )
    return names.index(heading(name))


def as_text(cell: object) -> str:
    return tidy(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))


class Cells:
    """Cells by column. What is wrong with them gathers in `problems`."""

    def __init__(self, sheet: Sheet, columns: Columns, inputs: Inputs, source: Source) -> None:
        self.name, self.inputs, self.problems = sheet.name, inputs, Problems()
        self.delimiter, self.numeric = sheet.delimiter, columns.numeric
        self.decimal, self.date_order = source.decimal, source.date_order
        self.origin = f"{sheet.name}, {'line' if sheet.delimiter else 'row'}"
        if not any(any(cells) for _, cells in sheet.rows):
            raise InputError(f"{self.name} is empty. Start it with {','.join(columns.required)}.")
        header = Header(columns, source.columns, inputs.measures.is_unit)
        top = find_header(sheet.rows, header)[1]
        line, names = sheet.rows[top]
        with at(f"{self.origin} {line}"):
            self.places = header.places(names, source.file.name)
            filters = {_filtered(names, name): values for name, values in source.where.items()}
        self.header = [tidy(str(name)) for name in names]
        rows = self._complete(
            sheet.rows[top + 1 :], max(place.at for place in self.places.values()) + 1
        )
        rows = self._where(self._below_units(rows), filters)
        self.lines, self.rows = [line for line, _ in rows], [cells for _, cells in rows]
        self.cells = {c: [row[place.at] for row in self.rows] for c, place in self.places.items()}
        self.units = {c: self._take_units(c) for c in self.numeric if c in self.places}
        self._tell(filters)

    def _complete(self, rows: list[Row], needed: int) -> list[Row]:
        found, width = [], len(self.header)
        for line, cells in rows:
            if all(isinstance(cell, str) and not cell.strip() for cell in cells):
                continue
            extra = any(str(cell).strip() for cell in cells[width:])
            if self.delimiter and (extra or len(cells) < needed):
                remedy = (
                    f'Put quotes around a cell that holds "{self.delimiter}".'
                    if extra
                    else "Complete or remove the row, or export the file again if it was cut short."
                )
                self.problems.add(
                    f"{self.origin} {line}: the row has {len(cells)} cells, but the header has "
                    f"{width}. {remedy}"
                )
            else:
                found.append((line, cells if len(cells) >= width else cells + [""] * width))
        return found

    def _below_units(self, rows: list[Row]) -> list[Row]:
        """Without a first row of units, which count as if the header had them."""
        own = {c: place for c, place in self.places.items() if c in self.numeric and rows}
        stated = {c: as_text(rows[0][1][place.at]) for c, place in own.items()}
        stated = {c: re.sub(r"^[(\[](.*)[)\]]$", r"\1", text) for c, text in stated.items()}
        stated = {c: text for c, text in stated.items() if text.strip("-–")}
        known = [self.inputs.measures.is_unit(c, text) for c, text in stated.items()]
        if not any(known) or any(map(readings, stated.values())):
            return rows
        for column, unit in stated.items():
            if own[column].unit not in ("", unit):
                raise InputError(
                    f'{self.origin} {rows[0][0]}: {column} is in "{unit}", but by the header in '
                    f'"{own[column].unit}". Remove one.'
                )
            self.places[column] = own[column]._replace(unit=unit)
        return rows[1:]

    def _where(self, rows: list[Row], filters: Mapping[int, Sequence[object]]) -> list[Row]:
        for k, values in filters.items():
            wanted, before = {as_text(value).casefold() for value in values}, rows
            rows = [row for row in rows if as_text(row[1][k]).casefold() in wanted]
            if missing := wanted - {as_text(cells[k]).casefold() for _, cells in rows}:
                there = listing(dict.fromkeys(as_text(cells[k]) for _, cells in before), 16)
                raise InputError(
                    f'{self.name}: no row has "{min(missing)}" as its {self.header[k]}. Correct '
                    f"where; the rows have: {there}."
                )
        return rows

    def _take_units(self, column: str) -> dict[int, str]:
        """Those in the cells, by row. The cells keep their numbers."""
        cells, found = self.cells[column], {}
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and not (cell[:1].isdigit() and cell[-1].isdigit()):
                match = _WITH_UNIT.fullmatch(tidy(cell)[:100])
                unit = (match[1] or "") + (match[3] or "") if match else ""
                if match and unit != "%" and self.inputs.measures.is_unit(column, unit):
                    cells[row], found[row] = match[2], unit
        return found

    def _tell(self, filters: Mapping[int, object]) -> None:
        places, notice = self.places, self.inputs.notice
        if usual := [f'"{self.header[p.at]}" as {c}' for c, p in places.items() if p.rank > 1]:
            notice(f"{self.name}: reading {', '.join(usual)}.")
        used = {place.at for place in places.values()} | set(filters)
        unused = [k for k, name in enumerate(self.header) if name and k not in used]
        if unused:
            names = listing([self.header[k][:40] for k in unused], 40)
            notice(f"{self.name}: these columns are not used: {names}.")
        for k in unused:
            if re.search(r"(\b|_)(unit|einheit|currency|währung)", heading(self.header[k])):
                units = list(dict.fromkeys(filter(None, (as_text(row[k]) for row in self.rows))))
                if units[1:]:
                    notice(
                        f'{self.name}: the column "{self.header[k]}" names several units, which '
                        f"are not converted: {listing(units)}. Pick the rows of one, as with "
                        f'where = {{ "{self.header[k]}" = "{units[0]}" }}.'
                    )

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.lines)

    def complain(self, row: int, problem: str) -> None:
        self.problems.add(f"{self.origin} {self.lines[row]}: {problem}")
