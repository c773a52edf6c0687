"""Units of flow. Volumes are at norm conditions."""

import re
import unicodedata

from flowauction.base.errors import InputError

GASLIB_UNIT = "1000 m³/h"
_CUBIC_METRES_PER_HOUR = {
    GASLIB_UNIT: 1e3,
    "m³/h": 1.0,
    "million m³/d": 1e6 / 24,
    "mcm/d": 1e6 / 24,
}
# A cubic foot is at 60 °F and 14.73 psi.
_CUBIC_METRES_PER_HOUR["MMcf/d"] = 1e6 / 24 * 0.3048**3 * 273.15 / 288.70556 * 14.73 / 14.69595
_KILOWATTS = {"kWh/h": 1.0, "kWh/d": 1 / 24, "MWh/h": 1e3, "MWh/d": 1e3 / 24, "GWh/d": 1e6 / 24}
_KILOWATTS |= {
    "GWh/h": 1e6,
    "kW": 1.0,
    "MW": 1e3,
    "GW": 1e6,
    "GJ/d": 1e6 / 86_400,
    "TJ/d": 1e9 / 86_400,
}
_KILOWATTS |= dict.fromkeys(("Dth/d", "MMBtu/d"), 1_055_055.85262 / 86_400)
UNITS = (*_CUBIC_METRES_PER_HOUR, *_KILOWATTS)


def _plain(text: str) -> str:
    text = re.sub(r"[\s^]", "", unicodedata.normalize("NFKC", text).casefold())
    return re.sub(r"_?per_?|_", "/", text).replace("nm3", "m3").replace("/day", "/d")


_SPELLINGS = {_plain(unit): unit for unit in UNITS}


def known_unit(name: str) -> str | None:
    """The usual spelling of a unit: case and spaces do not matter, and m3 is m³."""
    return _SPELLINGS.get(_plain(name))


def flow_unit(name: object) -> str:
    if unit := known_unit(str(name)):
        return unit
    raise InputError(f'unknown unit "{name}". Convert the numbers to one of: {", ".join(UNITS)}.')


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
