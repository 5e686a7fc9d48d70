"""Reading the number that a key takes, and checking its unit."""

import re

from cqz.circuit.declaration import Key
from cqz.circuit.dimensions import FARAD, HENRY, NUMBER
from cqz.circuit.units import Measure, as_kind
from cqz.errors import InputError
from cqz.netlist.values.expressions import Expression, Scalar, Value, read_value

#: No chip has a capacitance or an inductance of this many farads or henries.
_HUGE = 1e-2
_NUMBER_AND_WORD = re.compile(r"[-+]?[0-9.]+\s*[^\W\d]\w*")
_COUNTED_IN = {"flux": ", in flux quanta", "ng": ", in Cooper pairs"}


class Deliberate(float):
    """A huge capacitance or inductance that was written with its unit."""


def is_huge(key: Key, value: float) -> bool:
    """Whether `value` looks like a capacitance or inductance whose prefix was forgotten."""
    return value >= _HUGE and key.dimension in (FARAD, HENRY) and type(value) is not Deliberate


def checked_number(key: Key, measure: Measure, text: str) -> float:
    value = as_kind(measure, key.dimension, text, key.name, key.energy)
    stated = is_huge(key, value) and measure.dimension != NUMBER and not measure.loose
    return Deliberate(value) if stated else value


def parse_for(key: Key, text: str) -> Value:
    try:
        return read_value(text)
    except InputError as error:
        if key.dimension == NUMBER and _NUMBER_AND_WORD.fullmatch(text.strip()):
            meaning = _COUNTED_IN.get(key.name, "")
            error.remedy = f"Write {key.name} as a bare number{meaning}, such as 0.5."
        raise


def read_scalar(key: Key, text: str) -> Scalar:
    value = parse_for(key, text)
    return value if isinstance(value, Expression) else checked_number(key, value, text.strip())
