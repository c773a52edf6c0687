"""Units of flow. Each is a factor, a quantity of volume or energy, and a time, as in 1000 m³/h."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from flowauction.base.errors import InputError

GASLIB_UNIT = "1000 m³/h"
"""The unit in which GasLib's networks and nominations are read."""
EXAMPLES = "1000 m³/h, million m³/d, MMcf/d, kWh/h, MWh/d, GWh/d, MW, GJ/d, Dth/d"
"""The units that a message offers in place of an unknown one."""
MJ_PER_KWH = 3.6


class Quantity(NamedTuple):
    """An amount of gas under its usual `name`. Its `size` is in kWh, or else in m³ at 0 °C."""

    name: str
    size: Fraction
    is_energy: bool


class Unit(NamedTuple):
    """A flow under its usual `name`. Its `size` is in kW, or else in m³/h at 0 °C."""

    name: str
    size: float
    is_energy: bool


_JOULE = Fraction(1, 3_600_000)
"""A joule, in kWh."""
_BTU = Fraction("1055.05585262") * _JOULE
"""A British thermal unit, in kWh."""
_STANDARD_CUBIC_METRE = Fraction("273.15") / Fraction("288.15")
"""A cubic metre at 15 °C, in m³ at 0 °C."""
_CUBIC_FOOT = Fraction(0.3048**3 * 273.15 / 288.70556 * 14.73 / 14.69595)
"""A cubic foot at 60 °F and 14.73 psi, in m³ at 0 °C."""
_PREFIXES = {"k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12, "P": 10**15}

# Each usual name with its size and its other spellings, in lower case and without spaces.
_VOLUMES: dict[str, tuple[int | Fraction, str]] = {
    "m³": (1, "m3 nm3 m3n m3(n) m3i.n. ncm cbm cubicmetre cubicmeter"),
    "mcm": (10**6, "mmcm"),
    "bcm": (10**9, ""),
    "e3m3": (10**3, ""),
    "e6m3": (10**6, ""),
    "Sm³": (_STANDARD_CUBIC_METRE, "sm3 scm smc m3(s)"),
    "MSm³": (10**6 * _STANDARD_CUBIC_METRE, "msm3 mscm mmscm"),
    "cf": (_CUBIC_FOOT, "scf ft3 cubicfeet"),
    "Mcf": (10**3 * _CUBIC_FOOT, "mscf"),
    "MMcf": (10**6 * _CUBIC_FOOT, "mmscf"),
    "Bcf": (10**9 * _CUBIC_FOOT, "bscf"),
}
_ENERGIES: dict[str, tuple[int | Fraction, str]] = {
    **{f"{prefix}Wh": (Fraction(size, 1000), "") for prefix, size in _PREFIXES.items()},
    **{f"{prefix}J": (size * _JOULE, "") for prefix, size in _PREFIXES.items()},
    "therm": (10**5 * _BTU, "th thm"),
    "Dth": (10**6 * _BTU, "dt dekatherm decatherm"),
    "MDth": (10**9 * _BTU, "mdt"),
    "MMBtu": (10**6 * _BTU, ""),
    "BBtu": (10**9 * _BTU, ""),
}
_QUANTITIES = {
    spelling: Quantity(name, Fraction(size), is_energy=table is _ENERGIES)
    for table in (_VOLUMES, _ENERGIES)
    for name, (size, spellings) in table.items()
    for spelling in (name.casefold(), *spellings.split())
}
_POWERS = {
    f"{prefix}W".casefold(): Unit(f"{prefix}W", _PREFIXES[prefix] / 1000, is_energy=True)
    for prefix in "kMG"
}
_FACTOR_NAMES = {1: "", 10**3: "1000 ", 10**6: "million ", 10**9: "billion "}
# A superscript turns into a plain digit, so 10³ arrives as 103. The M of MNm3 is a million.
_FACTOR_PATTERNS = {
    10**3: r"1[.,'’]?000|'?000s?|10\*{0,2}3|1e\+?0?3|thousand|tausend|tsd\.?|k",
    10**6: r"1[.,'’]?000[.,'’]?000|10\*{0,2}6|1e\+?0?6|million|mio\.?|mill?\.?|mln\.?|mn|m(?=n)|mm",
    10**9: r"10\*{0,2}9|1e\+?0?9|billion|bn|mrd\.?",
}
_HOURS = {"h": Fraction(1), "d": Fraction(24), "s": Fraction(1, 3600)}
_TIME_SPELLINGS = {
    "h": "h hr hour std stunde heure hora",
    "d": "d day gasday tag j jour g giorno día dia",
    "s": "s sec second",
}
_TIMES = {
    spelling: time for time, spellings in _TIME_SPELLINGS.items() for spelling in spellings.split()
}


def plain_spelling(text: str) -> str:
    """A unit in lower case, with "/" for "per", and without spaces or superscripts."""
    text = unicodedata.normalize("NFKC", text).casefold()
    # All energy here is measured by the gross calorific value at 25 °C, so saying so adds nothing.
    text = re.sub(r"\(?@? ?25 ?°c\)?| \(?(gcv|hhv)\)?$", "", text)
    text = re.sub(r"(?<=\d)_(?=[mn])", "", text)  # in 1000_m3_h only the last "_" is "per"
    return re.sub(r"_?per_?|_|\bpro\b", "/", text).replace(" ", "").replace("^", "")


def time_of(text: str) -> str | None:
    """The "h", "d" or "s" that a time in its plain spelling stands for, or None."""
    return _TIMES.get(text)


def quantity_of(text: str) -> Quantity | None:
    """The amount of gas that a text such as "MWh" or "1000 m³" names, or None."""
    plain = plain_spelling(text)
    if quantity := _bare_quantity(plain):
        return quantity
    for factor, pattern in _FACTOR_PATTERNS.items():
        match = re.fullmatch(rf"[x×]?(?:{pattern})[x×*]?(.+)", plain)
        quantity = _bare_quantity(match[1]) if match else None
        if quantity:
            name = _FACTOR_NAMES[factor] + quantity.name
            return Quantity(name, factor * quantity.size, quantity.is_energy)
    return None


def _bare_quantity(plain: str) -> Quantity | None:
    """The amount of gas that a plain spelling without a factor names, even in the plural."""
    return _QUANTITIES.get(plain) or _QUANTITIES.get(plain.removesuffix("s"))


def per_time(quantity: Quantity, time: str) -> Unit:
    """The unit of flow that is a quantity of gas in each "h", "d" or "s"."""
    return Unit(f"{quantity.name}/{time}", float(quantity.size / _HOURS[time]), quantity.is_energy)


@lru_cache(1024)
def unit_of(text: str) -> Unit | None:
    """The unit of flow that a text names, or None. Case and spaces do not matter, and m3 is m³."""
    plain = plain_spelling(text)
    if plain in _POWERS:
        return _POWERS[plain]
    amount, slash, time = plain.partition("/")
    if not slash:  # as in MMcfd, mcmd and Dthd
        match = re.fullmatch(r"(.*(?:cf|cm|dth|wh|btu))p?([dh])", plain)
        if not match:
            return None
        amount, time = match.groups()
    quantity = quantity_of(amount)
    usual_time = time_of(time)
    return per_time(quantity, usual_time) if quantity and usual_time else None


def flow_unit(name: object) -> str:
    """The usual spelling of a unit of flow. An unknown one raises an InputError."""
    if unit := unit_of(str(name)):
        return unit.name
    if quantity := quantity_of(str(name)):
        raise InputError(
            f'"{name}" is an amount of gas, and names no time. Write {quantity.name}/d or '
            f"{quantity.name}/h."
        )
    if plain_spelling(str(name)).startswith("mm3"):
        raise InputError(
            f'in "{name}", M could be a thousand or a million. Write 1000 m³ or million m³ for it.'
        )
    raise InputError(f'unknown unit "{name}". Convert the numbers to one of: {EXAMPLES}.')


def is_energy(unit: str) -> bool:
    """Whether a text names a flow of energy, rather than one of volume or no flow at all."""
    known_unit = unit_of(unit)
    return bool(known_unit and known_unit.is_energy)


def is_canadian(unit: str) -> bool:
    """Whether a unit is spelled as in Canada, where volumes are at 15 °C."""
    return unit.startswith(("e3m3", "e6m3"))


def conversion(source: str, target: str, calorific_value: float | None) -> float:
    """How many of `target` make one of `source`; the calorific value is in MJ/m³."""
    given = unit_of(flow_unit(source))
    wanted = unit_of(flow_unit(target))
    assert given and wanted
    factor = given.size / wanted.size
    if given.is_energy == wanted.is_energy:
        return factor
    if not calorific_value:
        raise InputError(
            f"converting {source} to {target} needs the gas's calorific value. "
            "Set calorific_value, in MJ/m³."
        )
    kwh_per_cubic_metre = calorific_value / MJ_PER_KWH
    return factor * kwh_per_cubic_metre if wanted.is_energy else factor / kwh_per_cubic_metre
