"""The parameters that a fit may change, as coordinates in which all are of one size.

Each coordinate is zero in the netlist. A step of 0.01 is 1% of a value, or for a parameter that
sets a flux or an offset charge, a hundredth of a quantum. For a power it is 1% of the wave's
amplitude, which is what rates are proportional to.
"""

import math
from collections.abc import Mapping, Sequence
from numbers import Real as Number
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.circuit import Circuit
from cqz.circuit.units import from_dbm, in_dbm
from cqz.errors import CqzError, InputError
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable
from cqz.runs.sweeps.ranges import typed_values

#: The share by which a value is moved to see what it does.
PROBE = 1e-3
#: A descent's first step: for a value, and for a bias.
FIRST_STEPS = 0.3, 0.05
#: How far a search goes where there is no bound: a factor of four, or half a quantum.
REACHES = math.log(4), 0.5
#: A descent gives up on a value beyond a millionfold, which keeps its arithmetic finite.
FARTHEST = math.log(1e6)
#: Bounds that lie this many times beyond the value have lost their unit.
ABSURD = 1e5

Bound = float | str | None
#: Texts such as "EJ" and "EJ=10GHz:20GHz", or a pair of bounds or None under each name.
Vary = str | Sequence[str] | Mapping[str, tuple[Bound, Bound] | None]
#: Values of the parameters that an experiment set.
Setting = Mapping[str, Quantity]


class Varied(NamedTuple):
    name: str
    unit: str
    start: float
    low: float
    high: float
    #: The change that a coordinate of 1 stands for; None if the coordinate is a logarithm.
    scale: float | None
    is_bias: bool
    #: Whether it is a power that is rounded in dBm, as the netlist has it.
    in_decibels: bool = False

    @property
    def _exponent(self) -> int:
        return 2 if self.unit == "W" else 1

    def value(self, x: float) -> float:
        if self.scale is None:
            found = self.start * math.exp(self._exponent * x)
        else:
            found = self.start + self.scale * x
        return min(max(found, self.low), self.high)

    def coordinate(self, value: float) -> float:
        if self.scale is not None:
            return (value - self.start) / self.scale
        ratio = value / self.start
        return math.log(ratio) / self._exponent if ratio > 0 else -math.inf

    def slope(self, x: float) -> float:
        return self._exponent * self.value(x) if self.scale is None else self.scale

    def roundings(self, value: float) -> list[float]:
        """With ever more digits."""
        if self.in_decibels and value > 0:
            return [from_dbm(round(in_dbm(value), decimals)) for decimals in range(2, 10)]
        return [float(f"{value:.{digits}g}") for digits in range(4, 18)]


class ParameterSpace:
    def __init__(self, design: Adjustable, vary: Vary, settings: Sequence[Setting] = ({},)) -> None:
        """What a parameter does to the biases is tried at each of the `settings`."""
        self.varied = [
            _varied(design, name, low, high, settings)._replace(in_decibels=design.is_in_dbm(name))
            for name, low, high in _bounds(vary)
        ]
        names = [each.name.casefold() for each in self.varied]
        if twice := [each.name for each in self.varied if names.count(each.name.casefold()) > 1]:
            raise _bad(f"{twice[0]} is varied twice.", "Keep one of them.")
        if not names:
            raise _bad(
                "there is nothing to vary.", "Name a parameter or a key, as in --vary J1.EJ."
            )
        ends = np.sort(
            [[each.coordinate(each.low), each.coordinate(each.high)] for each in self.varied]
        )
        is_bias = np.array([each.is_bias for each in self.varied])
        farthest = np.where([each.scale is None for each in self.varied], FARTHEST, np.inf)
        #: The netlist's values, or the nearest within the bounds.
        self.start: Real = np.clip(0.0, *ends.T)
        self.lower: Real = np.maximum(ends[:, 0], self.start - farthest)
        self.upper: Real = np.minimum(ends[:, 1], self.start + farthest)
        self.first_steps: Real = np.where(is_bias, *FIRST_STEPS[::-1])
        room, usual = np.abs(ends.T - self.start), np.where(is_bias, *REACHES[::-1])
        #: How far to search from `start`: a row downwards, and one upwards.
        self.reaches: Real = np.where(np.isfinite(room), room, usual)

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.varied]

    def values(self, x: Real) -> dict[str, Quantity]:
        pairs = zip(self.varied, x.tolist(), strict=True)
        return {each.name: Quantity(each.value(own), each.unit) for each, own in pairs}

    def steps(self, x: Real, size: float) -> Real:
        """For derivatives: a row for each coordinate, away from a bound that is near."""
        room = np.maximum(self.upper - x, x - self.lower)
        return np.diag(
            np.where(
                x + size <= self.upper,
                size,
                np.where(x - self.lower < room, 1, -1) * np.minimum(size, room),
            )
        )

    def rounded(self, x: Real, slopes: Real) -> dict[str, Quantity]:
        """The values with the fewest digits that matter. A step of 1 / `slopes` does."""
        values = {}
        for each, own, slope in zip(self.varied, x.tolist(), slopes.tolist(), strict=True):
            exact = each.value(own)
            near = each.start, each.low, each.high, *each.roundings(exact)
            allowed = min(1 / (slope * len(x) or 1.0), PROBE / 10)
            fitting = (v for v in near if each.low <= v <= each.high and math.isfinite(v))
            value = next((v for v in fitting if abs(each.coordinate(v) - own) <= allowed), exact)
            values[each.name] = Quantity(value, each.unit)
        return values

    def at_bounds(self, values: Mapping[str, Quantity]) -> list[str]:
        """Such as "EJ is at its upper bound"."""
        return [
            f"{each.name} is at its {side} bound"
            for each in self.varied
            for side, bound in (("lower", each.low), ("upper", each.high))
            if abs(each.coordinate(bound) - each.coordinate(values[each.name].value)) < PROBE / 10
        ]


def _bad(cause: str, remedy: str) -> InputError:
    return InputError("bad-fit", cause, remedy)


def _bounds(vary: Vary) -> list[tuple[str, Bound, Bound]]:
    remedy = "Write NAME or NAME=LOW:HIGH, as in EJ=10GHz:20GHz. Either bound may be left out."
    found: list[tuple[str, Bound, Bound]] = []
    if isinstance(vary, Mapping):
        for name, ends in vary.items():
            if ends is not None and not (isinstance(ends, tuple | list) and len(ends) == 2):
                raise _bad(f"the bounds of {name} are {ends!r}.", "Give a pair, or None.")
            found.append((name, *(ends or (None, None))))
        return found
    for text in (
        part
        for each in ([vary] if isinstance(vary, str) else vary)
        for part in str(each).split(",")
    ):
        name, has_bounds, rest = (part.strip() for part in text.partition("="))
        if not name or (has_bounds and rest.count(":") != 1):
            raise _bad(f'"{text}" is not a parameter to vary.', remedy)
        low, _, high = (part.strip() or None for part in rest.partition(":"))
        found.append((name, low, high))
    return found


def _varied(
    design: Adjustable, name: str, lowest: Bound, highest: Bound, settings: Sequence[Setting]
) -> Varied:
    start, unit = design.value_of(name)
    texts = [each for each in (lowest, highest) if isinstance(each, str)]
    typed, typed_unit = typed_values(name, texts, design.netlist, design.fixed)
    numbers, unit = iter(typed), unit or typed_unit * (start == 0)
    low, high = (
        end
        if bound is None
        else float(bound)
        if isinstance(bound, Number)
        else next(numbers, math.nan)
        for bound, end in ((lowest, -math.inf), (highest, math.inf))
    )
    if unit == "W" and any(-math.inf < bound < 0 for bound in (low, high)):
        raise _bad(f"a bound of {name} is a negative power.", 'Write it like "-90 dBm".')
    if not low < high:
        raise _bad(f"the bounds of {name} leave it no room.", "Give the lower one first.")
    # A power ranges over many decades, and its bounds are refused without their unit.
    if unit not in ("", "W") and start > 0 and (low > ABSURD * start or 0 < high < start / ABSURD):
        cause = f"the bounds of {name} are far from its value of {start:g} {unit}."
        raise InputError("missing-unit", cause, "Give them their unit, as in 50fF:200fF.")
    size = abs(start) or min(high - low, 1.0)
    rate = _bias_rate(design, Quantity(start, unit), name, PROBE * size, settings)
    if rate:
        return Varied(name, unit, start, low, high, 1 / rate, True)
    keeps_its_sign = not (-math.inf < low < 0 < start or start < 0 < high < math.inf)
    if start and keeps_its_sign and (high > 0 if start > 0 else low < 0):
        return Varied(
            name,
            unit,
            start,
            *((max(low, 0.0), high) if start > 0 else (low, min(high, 0.0))),
            None,
            False,
        )
    if math.isinf(high - low) and unit and not start:
        cause = f"{name} is zero, which says nothing of its size."
        raise _bad(cause, f"Give it bounds, as in --vary {name}=LOW:HIGH, or a start with -p.")
    return Varied(
        name, unit, start, low, high, high - low if high - low < math.inf else size, False
    )


def _bias_rate(
    design: Adjustable, start: Quantity, name: str, step: float, settings: Sequence[Setting]
) -> float:
    """The most quanta by which a flux or an offset charge moves, for one unit of a parameter."""
    rate = 0.0
    for setting in settings:
        circuit = design.build(setting)
        try:
            moved = design.build({**setting, name: start._replace(value=start.value + step)})
        except CqzError:
            try:
                moved = design.build({**setting, name: start._replace(value=start.value - step)})
            except CqzError as error:
                error.message = f"{name} cannot be changed a little: {error.message}"
                raise
        rate = max(rate, float(np.abs(biases(moved) - biases(circuit)).max()) / step)
    return rate


def biases(circuit: Circuit) -> Real:
    """Each element's flux and offset charge."""
    return np.array([getattr(e, key, 0.0) for e in circuit.elements for key in ("flux", "ng")])
