"""Reading TOML files, and checking each key and value in them."""

from __future__ import annotations

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from flowauction.base.errors import InputError, Problems, check_choice, suggest
from flowauction.formats.reading.dates.days import ORDERS
from flowauction.formats.reading.dates.zones import read_zone
from flowauction.formats.reading.files import Inputs, PathLike
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.text import check_encoding, decode

Keys = Mapping[str, Any]
SHARED_SETTINGS = ("decimal", "encoding", "date_order", "times_in")
_SETTINGS_OF_ONE_FILE = ("sheet", "member", "columns", "units", "where")


def as_path(path: PathLike, wanted: str) -> Path:
    """A caller's argument as a `Path`. `wanted` is the kind of file, for a refusal."""
    try:
        return Path(path)
    except TypeError:
        raise InputError(
            f"path is of type {type(path).__name__}. Give the path of {wanted}, as text or a Path."
        ) from None


def read_toml(path: Path, wanted: str, inputs: Inputs) -> dict[str, Any]:
    """The keys of a TOML file. `wanted` is the kind of file, for a refusal."""
    content = decode(inputs.read(path), path.name, wanted, inputs)
    try:
        return tomllib.loads(content)
    except (ValueError, RecursionError) as error:
        if path.suffix.lower() != ".toml":
            remedy = f"Give {wanted}."
        elif "\\" in content:
            remedy = "Write paths with / rather than \\."
        else:
            remedy = "Text goes in straight quotes, and numbers take a decimal point."
        raise InputError(f"{path.name} is not valid TOML: {error}. {remedy}") from None


def check_keys(keys: object, known: Collection[str], required: Collection[str] = ()) -> Keys:
    """A table of keys, which is refused if it has an unknown one or lacks a required one."""
    keys = mapping(keys, "this")
    problems = Problems()
    for key in keys:
        if key not in known:
            problems.add(f'unknown key "{key}". {suggest(key, known)}')
    for key in required:
        if key not in keys:
            problems.add(f'the key "{key}" is missing. Add it, above any [section].')
    problems.check()
    return keys


def mapping(value: object, what: str) -> Keys:
    """The value of the key `what`, which is refused unless it is a table of keys."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} is {value!r}, but should be a table of keys. Write name = value.")
    return value


def text(value: object, what: str) -> str:
    """The value of the key `what`, which is refused unless it is text and not blank."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} is {value!r}. Give it as text, in quotes.")
    return value


def optional_text(keys: Keys, key: str) -> str | None:
    """The text of a key, or None if that key is left out."""
    return text(keys[key], key) if key in keys else None


def path_in(folder: Path, value: object, what: str) -> Path:
    """The path that the key `what` gives, relative to a folder."""
    name = text(value, what)
    has_control_character = any(letter < " " for letter in name)
    if has_control_character:
        raise InputError(f"{what} is {name!r}, as TOML reads \\ as an escape. Write paths with /.")
    return folder / name.strip().replace("\\", "/")


def source(value: object, what: str, folder: Path, defaults: Keys) -> Source:
    """The file that the key `what` names, with the settings by which to read it.

    `value` is a path, or a table with `file` and settings that take the place of the `defaults`.
    """
    keys = value if isinstance(value, Mapping) else {"file": value}
    check_keys(keys, ("file", *SHARED_SETTINGS, *_SETTINGS_OF_ONE_FILE), required=("file",))
    columns = mapping(keys.get("columns", {}), "columns")
    units = mapping(keys.get("units", {}), "units")
    where = mapping(keys.get("where", {}), "where")
    wanted_values = {column: _wanted_values(values, column) for column, values in where.items()}
    return replace(
        shared_settings({**defaults, **keys}),
        file=path_in(folder, keys["file"], what),
        sheet=optional_text(keys, "sheet"),
        member=optional_text(keys, "member"),
        columns={column: _title(title, column) for column, title in columns.items()},
        units={column: text(unit, column) for column, unit in units.items()},
        where=wanted_values,
    )


def _title(value: object, column: str) -> str | None:
    """A file's own title for a column, or None where `false` says that it has no such column."""
    return None if value is False else text(value, column)


def _wanted_values(value: object, column: str) -> list[Any]:
    values = as_list(value)
    if not values or any(isinstance(item, list | Mapping) for item in values):
        raise InputError(f'where has {value!r} for "{column}". Give one value or several.')
    return values


def shared_settings(keys: Keys) -> Source:
    """The settings that a scenario may give for all its tables, as a source without a file."""
    decimal = keys.get("decimal")
    if decimal is not None:
        check_choice("decimal mark", decimal, (".", ","))
    date_order = keys.get("date_order")
    if date_order is not None:
        spelling = str(date_order).lower()
        check_choice("date_order", spelling, ORDERS)
        date_order = ORDERS[spelling]
    encoding = keys.get("encoding")
    zone = keys.get("times_in")
    return Source(
        file=Path(),
        decimal=decimal,
        encoding=None if encoding is None else check_encoding(encoding),
        date_order=date_order,
        times_in=None if zone is None else read_zone(zone, "times_in"),
    )


def as_list(value: Any) -> list[Any]:
    """The values of a setting that may be left out, or be one value or several."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]
