"""Units of flow. Volumes are at norm conditions."""

import unicodedata

from flowauction.base.errors import InputError, suggest

GASLIB_UNIT = "1000 m³/h"
_CUBIC_METRES_PER_HOUR = {GASLIB_UNIT: 1e3, "m³/h": 1.0, "million m³/d": 1e6 / 24}
_KILOWATTS = {"kWh/h": 1.0, "kWh/d": 1 / 24, "MWh/h": 1e3, "MWh/d": 1e3 / 24, "GWh/d": 1e6 / 24}
UNITS = (*_CUBIC_METRES_PER_HOUR, *_KILOWATTS)


def _plain(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).casefold().split()).replace("^", "")


def flow_unit(name: object) -> str:
    """The usual spelling of a unit: case and spaces do not matter, and m3 is m³."""
    for unit in UNITS:
        if _plain(unit) == _plain(str(name)):
            return unit
    raise InputError(f'unknown unit "{name}". {suggest(str(name), UNITS)}')


def is_energy(unit: str) -> bool:
    return unit in _KILOWATTS


def conversion(source: str, target: str, calorific_value: float | None) -> float:
    """How many of `target` make one of `source`; the calorific value is in MJ/m³."""
    sizes = _CUBIC_METRES_PER_HOUR | _KILOWATTS
    factor = sizes[source] / sizes[target]
    if is_energy(source) == is_energy(target):
        return factor
    if not calorific_value:
        raise InputError(
            f"converting {source} to {target} needs the gas's calorific value. "
            "Set calorific_value, in MJ/m³."
        )
    kwh_per_cubic_metre = calorific_value / 3.6
    return factor * kwh_per_cubic_metre if is_energy(target) else factor / kwh_per_cubic_metre
