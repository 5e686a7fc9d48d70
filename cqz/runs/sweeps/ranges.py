"""The ranges of a sweep, as the command line spells them."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.circuit.units import from_dbm, in_dbm, is_in_dbm
from cqz.errors import CqzError, InputError
from cqz.netlist import Netlist, Quantity, parse_frequency, parse_quantity
from cqz.netlist.parameters.overrides import Override

_FORMS = "Write NAME=START:STOP:N, NAME=a,b,c or NAME~2%."
#: One digit short of a double, so that steps of 0.1 give 0.3 and not 0.30000000000000004.
_STEP_DIGITS = 15
#: Likewise for steps in dBm, whose ends have been through a logarithm.
_DBM_DECIMALS = 9
#: A longer range would fill the memory before the response could refuse it.
MOST_FREQUENCIES = 9_999_999


@dataclass(frozen=True)
class Axis:
    """`size` values in SI units: those `given`, or else steps between the two that are."""

    name: str
    unit: str
    given: tuple[float, ...]
    size: int
    logarithmic: bool = False
    #: Whether it is a power that was typed in dBm, in which it is then stepped and shown.
    in_decibels: bool = False

    def value(self, index: int) -> float:
        if self.size <= len(self.given) or index == 0:
            return self.given[index]
        (start, stop), steps = self.given, self.size - 1
        if self.in_decibels:
            dbm = (in_dbm(start) * (steps - index) + in_dbm(stop) * index) / steps
            return stop if index == steps else from_dbm(round(dbm, _DBM_DECIMALS))
        if self.logarithmic:
            value = start * (stop / start) ** (index / steps)
        else:
            value = (start * (steps - index) + stop * index) / steps
        return stop if index == steps else float(f"{value:.{_STEP_DIGITS}g}")


class Spread(NamedTuple):
    """A normal distribution, whose `sigma` is in SI units or else a share of its centre."""

    name: str
    unit: str
    sigma: float
    relative: bool
    #: The centre in the netlist as written.
    nominal: float
    #: Whether `sigma` is in dB, so that it is the logarithm of a power that is normal.
    in_decibels: bool = False


def parse_ranges(
    texts: Sequence[str], netlist: Netlist, fixed: Mapping[str, Override]
) -> tuple[tuple[Axis, ...], tuple[Spread, ...]]:
    ranges = [_parse(text, netlist, fixed) for text in texts]
    axes = tuple(each for each in ranges if isinstance(each, Axis))
    spreads = tuple(each for each in ranges if isinstance(each, Spread))
    for names in ([*fixed, *(a.name for a in axes)], [s.name for s in spreads]):
        folded = [name.casefold() for name in names]
        if twice := [name for name in names if folded.count(name.casefold()) > 1]:
            raise InputError("bad-sweep", f"{twice[0]} is given twice.", "Keep one of them.")
    for spread in spreads:
        if spread.relative and spread.nominal == 0 and not axes:
            cause = f"{spread.name} is zero, so a share of it is no spread."
            width = f"a value in {spread.unit}" if spread.unit else "a number such as 0.01"
            raise InputError("bad-sweep", cause, f"Give the width itself, as {width}.")
    return axes, spreads


def frequency_range(text: str) -> Real:
    """Such as 6GHz:8GHz:201, which may end in :log."""
    remedy = "Write it like 6GHz:8GHz:201, where the last is the number of points."
    parts = re.fullmatch(r"([^:]+):([^:]+):\s*([1-9][0-9]{0,99})\s*(:\s*log)?\s*", text)
    start, stop = (parse_frequency(each) for each in parts.group(1, 2)) if parts else (0.0, 0.0)
    if parts is None or min(start, stop) <= 0:
        raise InputError("bad-usage", f'"{text}" is not a range of positive frequencies.', remedy)
    if int(parts[3]) > MOST_FREQUENCIES:
        cause = f"{int(parts[3]):,} frequencies are too many points for one response."
        raise InputError("bad-usage", cause, "Take 4,000,000 at most, and fewer for several ports.")
    return np.asarray((np.geomspace if parts[4] else np.linspace)(start, stop, int(parts[3])))


def _parse(text: str, netlist: Netlist, fixed: Mapping[str, Override]) -> Axis | Spread:
    match = re.fullmatch(r"\s*([^=~]*[^=~\s])\s*([=~])\s*(\S.*)", text)
    if match is None:
        raise InputError("bad-sweep", f'"{text}" is not a range.', _FORMS)
    name, sign, rest = match.groups()
    if sign == "~":
        return _spread(name, rest.strip(), netlist, fixed)
    if ":" not in rest:
        # A comma inside braces belongs to a formula.
        listed = re.split(r",(?![^{]*\})", rest)
        values, unit = typed_values(name, listed, netlist, fixed)
        return Axis(name, unit, values, len(values), in_decibels=_in_decibels(listed, values))
    steps = re.fullmatch(r"([^:]+):([^:]+):\s*([1-9][0-9]{0,11})\s*(:\s*log)?\s*", rest)
    if steps is None:
        remedy = "Write NAME=START:STOP:N, where N is the number of points, not the step."
        raise InputError("bad-sweep", f'"{text}" is not a range.', remedy)
    (start, stop), unit = typed_values(name, [steps[1], steps[2]], netlist, fixed)
    if steps[4] and not (min(start, stop) > 0 or max(start, stop) < 0):
        cause = f'"{text}" is logarithmic, but reaches zero.'
        raise InputError("bad-sweep", cause, "Give two ends of the same sign.")
    if is_in_dbm(steps[1]) != is_in_dbm(steps[2]):
        cause = f'"{text}" has one end in dBm, so its steps could be even in dBm or in watts.'
        raise InputError("bad-sweep", cause, "Give both ends in dBm, or both in W.")
    if _in_decibels(steps.groups()[:2], (start, stop)):
        return Axis(name, unit, (start, stop), int(steps[3]), in_decibels=True)
    return Axis(name, unit, (start, stop), int(steps[3]), bool(steps[4]))


def _in_decibels(texts: Sequence[str], values: Sequence[float]) -> bool:
    return all(map(is_in_dbm, texts)) and min(values) > 0


def _spread(name: str, width: str, netlist: Netlist, fixed: Mapping[str, Override]) -> Spread:
    centre = netlist.value_of(name, fixed)
    relative = width.endswith("%")
    if centre.unit == "W" and is_in_dbm(width):
        cause = f"{name}~{width} has a power for its width, where a ratio was probably meant."
        raise InputError("bad-sweep", cause, "Write it like 0.5dB, 10% or 0.1pW.")
    in_decibels = centre.unit == "W" and width.casefold().endswith("db")
    if relative or in_decibels:
        number, unit = parse_quantity(width[: -1 if relative else -2])
        sigma = math.nan if unit else number / 100 if relative else number
    else:
        (sigma,), _ = typed_values(name, [width], netlist, fixed)
    if not sigma >= 0:
        cause = f'"{width}" is not a standard deviation of {name}.'
        raise InputError("bad-sweep", cause, "Write a share such as 2%, or a value such as 0.1fF.")
    if not relative and centre.unit and sigma > abs(centre.value) > 0 and _is_bare(width):
        cause = f"{name}~{width} is wider than {name} itself, which is in {centre.unit}."
        raise InputError("bad-sweep", cause, "Add % for a share, or else the unit.")
    return Spread(name, centre.unit, sigma, relative or in_decibels, centre.value, in_decibels)


def _is_bare(text: str) -> bool:
    """Whether `text` is a number other than zero, with no unit, prefix or exponent."""
    return bool(re.fullmatch(r"\s*[-+]?[0-9.]*[1-9][0-9.]*\s*", text))


def typed_values(
    name: str, texts: Sequence[str], netlist: Netlist, fixed: Mapping[str, Override]
) -> tuple[tuple[float, ...], str]:
    """Values of `name` as they were typed, in SI units, and that unit."""
    quantities: list[Quantity] = []
    for text in texts:
        if not text.strip():
            raise InputError("bad-sweep", f"a value of {name} is missing.", _FORMS)
        # This checks the name and the kind of unit. A value out of range fails at its own point.
        netlist.overridden({name: text})
        quantities.append(parse_quantity(text))
    bare = [text for text in texts if _is_bare(text)]
    units = {quantity.unit for quantity in quantities} - {""}
    scaled = any(text.strip()[-1].isalpha() for text in texts)
    if len(units) > 1 or (bare and scaled and (units or _unit_of(name, netlist, fixed))):
        cause = f"the values of {name} are not all in one kind of unit: {', '.join(texts)}."
        raise InputError("bad-sweep", cause, "Give each value its unit, as in 1fF:5fF:9.")
    unit = units.pop() if units else _unit_of(name, netlist, fixed)
    return tuple(quantity.value for quantity in quantities), unit


def _unit_of(name: str, netlist: Netlist, fixed: Mapping[str, Override]) -> str:
    with suppress(CqzError):
        return netlist.unit_of(name, fixed)
    return ""
