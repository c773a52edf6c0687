"""TOML files, whose every key is checked."""

from __future__ import annotations

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from flowauction.base.errors import InputError, Problems, check_choice, suggest
from flowauction.formats.reading.dates.days import ORDERS
from flowauction.formats.reading.dates.zones import read_zone
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.text import check_encoding, decode

Keys = Mapping[str, Any]
SHARED_SETTINGS = ("decimal", "encoding", "date_order", "times_in")
_SETTINGS_OF_ONE_FILE = ("sheet", "member", "columns", "units", "where")


def read_toml(path: Path, wanted: str, inputs: Inputs) -> dict[str, Any]:
    text = decode(inputs.read(path), path.name, wanted, inputs)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = "Text goes in straight quotes, and numbers take a decimal point."
        if "\\" in text:
            remedy = "Write paths with / rather than \\."
        if path.suffix.lower() != ".toml":
            remedy = f"Give {wanted}."
        raise InputError(f"{path.name} is not valid TOML: {error}. {remedy}") from None


def check_keys(keys: object, known: Collection[str], required: Collection[str] = ()) -> Keys:
    keys, problems = mapping(keys, "this"), Problems()
    for key in keys:
        if key not in known:
            problems.add(f'unknown key "{key}". {suggest(key, known)}')
    for key in required:
        if key not in keys:
            problems.add(f'the key "{key}" is missing. Add it, above any [section].')
    problems.check()
    return keys


def mapping(value: object, what: str) -> Keys:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} is {value!r}, but should be a table of keys. Write name = value.")
    return value


def text(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} is {value!r}. Give it as text, in quotes.")
    return value


def path_in(folder: Path, value: object, what: str) -> Path:
    name = text(value, what)
    if any(ord(letter) < 32 for letter in name):
        raise InputError(f"{what} is {name!r}, as TOML reads \\ as an escape. Write paths with /.")
    return folder / name.strip().replace("\\", "/")


def source(value: object, what: str, folder: Path, defaults: Keys) -> Source:
    """A path, or a table with `file` and settings that take the place of the `defaults`."""
    keys = value if isinstance(value, Mapping) else {"file": value}
    check_keys(keys, ("file", *SHARED_SETTINGS, *_SETTINGS_OF_ONE_FILE), ("file",))
    columns = mapping(keys.get("columns", {}), "columns")
    units = mapping(keys.get("units", {}), "units")
    where = mapping(keys.get("where", {}), "where")
    for name, values in where.items():
        if values == [] or any(isinstance(item, list | Mapping) for item in as_list(values)):
            raise InputError(f'where has {values!r} for "{name}". Give one value or several.')
    return replace(
        shared_settings({**defaults, **keys}),
        file=path_in(folder, keys["file"], what),
        sheet=text(keys["sheet"], "sheet") if "sheet" in keys else None,
        member=text(keys["member"], "member") if "member" in keys else None,
        columns={k: None if title is False else text(title, k) for k, title in columns.items()},
        units={column: text(unit, column) for column, unit in units.items()},
        where={name: as_list(values) for name, values in where.items()},
    )


def shared_settings(keys: Keys) -> Source:
    """The settings that a scenario may give for all its tables, as a source without a file."""
    decimal, encoding, order, zone = (keys.get(key) for key in SHARED_SETTINGS)
    if decimal is not None:
        check_choice("decimal mark", decimal, (".", ","))
    if order is not None:
        check_choice("date_order", str(order).lower(), ORDERS)
    return Source(
        Path(),
        decimal=decimal,
        encoding=None if encoding is None else check_encoding(encoding),
        date_order=None if order is None else ORDERS[str(order).lower()],
        times_in=None if zone is None else read_zone(zone, "times_in"),
    )


def as_list(value: Any) -> list[Any]:
    """A setting that may be left out, or be one value or several."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]
