"""What the files that flowauction stores have in common: strict JSON, with a format version."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flowauction.base import limits
from flowauction.base.errors import InputError, at
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.text import decode

Json = dict[str, Any]

_SIGNS_OF_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    OSError,
    RecursionError,
)


def to_json(value: object, indent: int | None = None) -> str:
    """Strict JSON: tables become lists of rows, and what is not finite becomes null."""
    return json.dumps(_plain(value), allow_nan=False, indent=indent)


def read_versioned(path: Path, kind: str, newest: int, inputs: Inputs) -> Json:
    """A stored file's content, if it is of the format `kind` in a version up to `newest`."""
    text = decode(inputs.read(path, limits.RESULT_BYTES), path.name, f"a {kind}", inputs)
    with intact(path):
        stored = json.loads(text)
        if not isinstance(stored, dict) or stored.get("format") != kind:
            raise InputError(f"this is not a {kind}. Give one that flowauction wrote.")
        if stored["format_version"] > newest:
            raise InputError(
                f"its format, version {stored['format_version']}, is newer than this release "
                "reads. Upgrade flowauction."
            )
    return stored


@contextmanager
def intact(path: Path) -> Iterator[None]:
    """Turn whatever a damaged stored file causes inside the block into one clear error."""
    try:
        with at(path.name):
            yield
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(
            f"{path} is damaged or cut short ({type(error).__name__}: {error}). Make it again."
        ) from None


def _plain(value: Any) -> Any:
    """A value in the types that JSON has."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int | None):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return float(value)
