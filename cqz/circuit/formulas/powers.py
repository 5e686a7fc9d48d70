"""The units of quantities. Energies are in hertz, so each unit is a power of the hertz."""

import math
import re

from cqz.circuit.dimensions import Dimension, dimension
from cqz.circuit.units import (
    PREFIX_OF,
    Measure,
    in_units_of,
    not_finite,
    read_literal,
    read_suffix,
    spell,
)

_WITH_A_POWER = re.compile(r"([-+.0-9eE]*[0-9.])\s*([^\W\d_]+)\s*\^\s*(-?[0-9])")


def unit_of_power(power: int) -> str:
    """Such as "Hz^2", "Hz", "" and "s"."""
    base = "Hz" if power > 0 else "s"
    return {0: "", 1: base}.get(abs(power), f"{base}^{abs(power)}")


def power_of_unit(unit: str) -> int:
    base, _, exponent = unit.partition("^")
    return {"Hz": 1, "": 0, "s": -1}[base] * int(exponent or 1)


def dimension_of_unit(unit: str) -> Dimension:
    return dimension(s=-power_of_unit(unit))


def read_with_power(text: str) -> Measure | None:
    """A value such as "5 MHz^2", whose power is the unit's alone. None for any other form."""
    match = _WITH_A_POWER.fullmatch(text.strip())
    if match is None:
        return None
    (decades, factor, own), exponent = read_suffix(match[2]), int(match[3])
    if (number := read_literal(match[1], decades * exponent)) is None:
        return None
    value = math.prod([factor if exponent > 0 else 1 / factor] * abs(exponent), start=number.value)
    if not math.isfinite(value):
        raise not_finite(text)
    return Measure(value, tuple(exponent * each for each in own))


def spell_with_power(value: float, unit: str) -> str:
    """The shortest text that reads back as exactly `value`, in a quantity's unit."""
    base, _, exponent = unit.partition("^")
    if not exponent:
        return spell(value, unit, " ")
    decades = int(f"{value:.15e}".partition("e")[2]) // (3 * int(exponent)) * 3 if value else 0
    decades = decades if decades in PREFIX_OF else 0
    return f"{in_units_of(value, decades * int(exponent))} {PREFIX_OF[decades]}{base}^{exponent}"
