"""A unit has a grammar: a factor, a quantity and a time, and for a price its money."""

import re

import pytest
from clean_sale import assert_clean, clean_tables, load, refused, renamed
from hypothesis import given, settings
from hypothesis import strategies as st

from flowauction.gas.units import conversion

# In kWh, with gas of 36 MJ/m³ at 0 °C.
QUANTITIES = {"kWh": 1, "MWh": 1e3, "GJ": 1000 / 3.6, "Dth": 293.07107, "therms": 29.307107}
QUANTITIES |= {"m³": 10, "Nm3": 10, "m³(n)": 10, "Sm3": 9.479438, "Mcf": 268.5320}
FACTORS = {"": 1, "1000 ": 1e3, "10^3 ": 1e3, "10³ ": 1e3, "thousand ": 1e3, "Mio. ": 1e6}
TIMES = {"/h": 1, "/d": 24, " per day": 24, "/Tag": 24, " / hour": 1}
FLOWS = st.tuples(*map(st.sampled_from, (list(FACTORS), list(QUANTITIES), list(TIMES))))
FLOW_COLUMNS = {
    "network": "capacity",
    "requests": "demand",
    "bookings": "quantity",
    "outages": "capacity",
}


def stated(table, column, unit, size, place):
    """A table whose column is in a unit of that size, stated in one of four places."""
    numbers = [float(f"{number / size:.12g}") for number in table[column]]
    if place == "cell":
        return table | {column: [f"{number} {unit}" for number in numbers]}
    if place == "column":
        return table | {column: numbers, f"{column} unit": [unit] * len(numbers)}
    title = f"{column} ({unit})" if place == "brackets" else f"{column} in {unit}"
    return renamed(table | {column: numbers}, **{column: title})


PLACES = st.sampled_from(["cell", "column", "brackets", "title"])


@settings(max_examples=80)
@given(data=st.data())
def test_any_flow_in_any_table_and_place(tmp_path, data):
    tables = clean_tables()
    for name, column in FLOW_COLUMNS.items():
        factor, quantity, time = data.draw(FLOWS)
        size = FACTORS[factor] * QUANTITIES[quantity] / TIMES[time]
        tables[name] = stated(
            tables[name], column, factor + quantity + time, size, data.draw(PLACES)
        )
    assert_clean(load(tmp_path, tables, calorific_value=36, decimal='"."'))


# In the currency, for a kWh/h and a day.
PRICES = [
    ("EUR", "ct/kWh/h/d", 0.01),
    ("EUR", "EUR/(MWh/h)/day", 1e-3),
    ("EUR", "c€/(kWh/h)/h", 0.24),
    ("EUR", "€ per MWh", 0.024),
    ("EUR", "EUR/MWh/d", 0.024),
    ("EUR", "kEUR/MW/d", 1),
    ("GBP", "p/kWh/day", 0.24),
    ("GBP", "GBp/therm", 0.24 / 29.307107),
    ("CAD", "$/GJ", 24 * 3.6e-3),
    ("CAD", "C$", 1),
    ("AUD", "cents", 0.01),
    ("PLN", "gr/(kWh/h)/h", 0.24),
    ("DKK", "øre", 0.01),
    ("TRY", "TRY", 1),
]


@pytest.mark.parametrize("place", ["cell", "column", "brackets", "title"])
@pytest.mark.parametrize(("currency", "unit", "size"), PRICES)
def test_any_price_in_any_place(tmp_path, currency, unit, size, place):
    tables = clean_tables()
    tables["requests"] = stated(tables["requests"], "bid", unit, size, place)
    assert_clean(load(tmp_path, tables, currency=f'"{currency}"', decimal='"."'))


@pytest.mark.parametrize(
    ("currency", "unit"),
    [("EUR", "$"), ("CAD", "US$"), ("CZK", "cent"), ("EUR", "p"), ("USD", "c€"), ("EUR", "JPY")],
)
def test_money_of_another_currency_is_refused_with_both_named(tmp_path, currency, unit):
    tables = clean_tables()
    tables["requests"] = stated(tables["requests"], "bid", unit, 1, "cell")
    assert f"{unit} conflicts with {currency}" in refused(
        tmp_path, tables, currency=f'"{currency}"'
    )


@pytest.mark.parametrize("basis", ["total", "per_unit"])
@pytest.mark.parametrize(("unit", "size"), [("EUR/kWh/h/d", 1), ("EUR/MWh", 0.024)])
def test_the_advice_on_the_basis_leads_to_the_right_payments(tmp_path, basis, unit, size):
    tables = clean_tables()
    tables["requests"] = stated(tables["requests"], "bid", unit, size, "brackets")
    said = refused(tmp_path, tables, value_basis=f'"{basis}"', decimal='"."')
    (advice,) = re.findall(r'set value_basis = ("\w+")', said)
    assert_clean(load(tmp_path, tables, value_basis=advice, decimal='"."'))


@pytest.mark.parametrize(
    ("column", "title", "words", "right"),
    [
        ("demand", "demand (kWh)", "names no time", "kWh/h"),
        ("demand", "demand (Mm3/d)", "a thousand or a million", "kWh/h"),
        ("demand", "demand (thousands)", 'unknown unit "thousands"', "kWh/h"),
        ("bid", "bid (EUR/(kWh/h)/a)", "is for a year", "EUR/kWh/h/d"),
        ("bid", "bid (EUR/(kWh/d))", '"per_unit" if they are for the whole term', "EUR"),
    ],
)
def test_a_unit_in_doubt_is_refused_until_a_setting_states_it(
    tmp_path, column, title, words, right
):
    tables = clean_tables()
    tables["requests"] = renamed(tables["requests"], **{column: title})
    assert words in refused(tmp_path, tables)
    assert_clean(
        load(tmp_path, tables, settings={"requests": f'units = {{ {column} = "{right}" }}'})
    )


def test_a_daily_quantity_needs_no_time_in_its_unit(tmp_path):
    tables = clean_tables()
    tables["bookings"] = renamed(tables["bookings"] | {"quantity": ["240 MWh"]}, quantity="MDQ")
    assert_clean(load(tmp_path, tables))


def test_a_price_beside_converted_quantities_is_told_which_unit_it_is_for(tmp_path):
    tables = clean_tables()
    tables["requests"] = stated(tables["requests"], "demand", "MW", 1000, "column")
    assert "bid does not say for which unit of flow" in assert_clean(load(tmp_path, tables))


def test_canadas_volumes_are_named_where_they_meet_others(tmp_path):
    tables = clean_tables()
    tables["bookings"] = stated(tables["bookings"], "quantity", "e3m3/d", 1e4 / 24, "brackets")
    assert "15 °C, which is 5.5% more" in assert_clean(load(tmp_path, tables, calorific_value=36))
    assert conversion("1000 Sm³/d", "e3m3/d", None) == pytest.approx(1 / 1.055, rel=1e-3)
