"""Amounts of water and nitrogen, whose unit may stand in the header, in a column or beside the number."""

import re

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.headers import column_name
from rasterda.readers.tables import Table
from rasterda.site import Array

MAX_AMOUNT = 1000.0  # mm or kg N/ha in one event
# Each unit's factor to the project's own, which comes first.
UNITS = {
    "irrigation": {
        "mm": 1.0,
        "cm": 10.0,
        "in": 25.4,
        "inch": 25.4,
        "inches": 25.4,
        "l/m2": 1.0,
        "m3/ha": 0.1,
    },
    "nitrogen": {"kg/ha": 1.0, "g/m2": 10.0, "lb/ac": 1.12085, "lb/acre": 1.12085},
}


def read_amounts(table: Table, events: list[str]) -> Array:
    """mm of irrigation and kg N/ha, for the event of each row."""
    column = next((name for name in table.columns if re.match("amount(_|$)", name)), "amount")
    cells = table.text(column, required=True)
    unit_column = table.find("unit", "units")
    stated = table.text(unit_column) if unit_column else [""] * len(table)
    in_header = _spelt(column.removeprefix("amount"))
    numbers, factors = [], []
    for row, (cell, event) in enumerate(zip(cells, events)):
        number, beside = re.split(r"(?<=\d) ?(?=[^\W\deE_])|$", cell, maxsplit=1)
        numbers.append(number)
        own = beside or stated[row]
        known = {_spelt(unit): factor for unit, factor in UNITS[event].items()}
        if own:
            factor = known.get(_spelt(own))
        else:
            # One header serves both events, and may name the unit of just one.
            named = [unit for unit in known if f"_{unit}_" in f"_{in_header}_"]
            of_other = any(in_header == _spelt(unit) for units in UNITS.values() for unit in units)
            factor = known[named[0]] if named else 1.0 if of_other or not in_header else None
        if factor is None:
            raise InputError(
                f"{table.where(row)}: '{(own or table.headers[column])[:40]}' gives no unit of {event}. "
                f"Use one of: {', '.join(UNITS[event])}."
            )
        factors.append(factor)
    table.replace(column, numbers)
    amounts = table.numbers(column, required=True) * np.array(factors)
    for row in map(int, np.flatnonzero((amounts < 0) | (amounts > MAX_AMOUNT))):
        unit = next(iter(UNITS[events[row]]))
        raise InputError(
            f"{table.where(row, column)}: {amounts[row]:g} {unit} is outside 0 to {MAX_AMOUNT:g}. Correct it."
        )
    return amounts


def _spelt(unit: str) -> str:
    """`kg N ha-1`, `kgN/ha` and `kg per ha` are `kg_ha`."""
    unit = re.sub(r"(?<=m)_(?=[23](_|$))|_1(?=_|$)", "", column_name(unit))
    return re.sub(r"(?<=[gb])s?_?n?_(per_)?", "_", unit)
