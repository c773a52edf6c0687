"""TOML files, whose every key is checked."""

from __future__ import annotations

import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from flowauction.base.errors import InputError, Problems, check_choice, suggest
from flowauction.formats.reading.cells import Source
from flowauction.formats.reading.dates import ORDERS
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.text import check_encoding, decode

Keys = Mapping[str, Any]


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
    if not name.isprintable() and any(ord(letter) < 32 for letter in name):
        raise InputError(f"{what} is {name!r}, as TOML reads \\ as an escape. Write paths with /.")
    return folder / name.strip().replace("\\", "/")


def date_order(keys: Keys) -> str | None:
    if "date_order" not in keys:
        return None
    check_choice("date_order", order := str(keys["date_order"]).lower(), ORDERS)
    return ORDERS[order]


def source(value: object, what: str, folder: Path, defaults: Keys) -> Source:
    """A path, or a table with `file` and settings that take the place of the `defaults`."""
    keys = value if isinstance(value, Mapping) else {"file": value}
    check_keys(
        keys,
        ("file", "sheet", "member", "decimal", "encoding", "date_order", "columns", "where"),
        ("file",),
    )
    columns = {k: text(name, k) for k, name in mapping(keys.get("columns", {}), "columns").items()}
    where = mapping(keys.get("where", {}), "where")
    settings: Keys = {**defaults, **keys}
    decimal, encoding = settings.get("decimal"), settings.get("encoding")
    if decimal is not None:
        check_choice("decimal mark", decimal, (".", ","))
    sheet, member = (text(keys[key], key) if key in keys else None for key in ("sheet", "member"))
    encoding = None if encoding is None else check_encoding(encoding)
    return Source(
        path_in(folder, keys["file"], what),
        sheet,
        member,
        decimal,
        encoding,
        date_order(settings),
        columns,
        {name: value if isinstance(value, list) else [value] for name, value in where.items()},
    )
