"""The operations of expressions, on values that carry their dimension."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from cqz.circuit.dimensions import HERTZ, NUMBER, WATT, Dimension
from cqz.circuit.units import FIRM_KINDS, Measure, noun
from cqz.errors import InputError

#: Powers of units are rounded to this many decimals, so that (x^(1/3))^3 has the unit of x.
_POWER_DECIMALS = 6


def _wrong_unit(cause: str) -> InputError:
    return InputError("wrong-unit", cause, "Check the formula, and give each value its unit.")


def _has_unit(term: Measure) -> bool:
    return term.dimension != NUMBER and (term.dimension in FIRM_KINDS or not term.loose)


def _shared_dimension(*terms: Measure) -> Dimension:
    """The dimension of terms that are added or compared. A bare term is in SI units."""
    stated = list(filter(_has_unit, terms))
    if not stated:
        return next((term.dimension for term in terms if term.dimension != NUMBER), NUMBER)
    first = stated[0].dimension
    if first in (HERTZ, WATT):
        stated += [term for term in terms if term.dimension == NUMBER and term.value]
    for term in stated:
        if term.dimension != first:
            raise _wrong_unit(f"one term is {noun(first)}, but another is {noun(term.dimension)}.")
    return first


def _alike(function: Callable[..., float]) -> Callable[..., Measure]:
    def apply(*terms: Measure) -> Measure:
        values, dimensions, loose, angular, _, _ = zip(*terms, strict=True)
        value, lead, dimension = function(*values), terms[0], dimensions[0]
        if any(angular):
            lead = max(terms, key=lambda term: (term.lacks_two_pi, bool(term.angular)))
        if dimensions.count(dimension) < len(terms):
            dimension = _shared_dimension(*terms)
        return Measure(value, dimension, any(loose), lead.angular, lead.pis)

    return apply


def _pure(term: Measure) -> float:
    if _has_unit(term):
        raise _wrong_unit(f"an argument is {noun(term.dimension)}, but must be a pure number.")
    return term.value


def _taint(argument: Measure) -> float:
    """A function of a value that lacks its 2 pi is wrong too, and is marked as lacking one."""
    return 1 if argument.lacks_two_pi else 0


def _of_number(function: Callable[[float], float]) -> Callable[..., Measure]:
    return lambda term: Measure(float(function(_pure(term))), NUMBER, term.loose, _taint(term))


def _product(a: Measure, b: Measure, value: float, sign: int) -> Measure:
    dimension = a.dimension
    if b.dimension != NUMBER:
        dimension = tuple(p + sign * q for p, q in zip(dimension, b.dimension, strict=True))
    angular, pis = a.angular + sign * b.angular, a.pis + sign * b.pis
    return Measure(value, dimension, a.loose or b.loose, angular, pis)


def _power(base: Measure, exponent: Measure) -> Measure:
    power = _pure(exponent)
    dimension = tuple(round(each * power, _POWER_DECIMALS) for each in base.dimension)
    angular, pis = base.angular * power or _taint(exponent), base.pis * power
    return Measure(math.pow(base.value, power), dimension, base.loose, angular, pis)


def _cube_root(term: Measure) -> Measure:
    root = _power(term._replace(value=abs(term.value)), Measure(1 / 3))
    return root._replace(value=math.cbrt(term.value))


def _angle(y: Measure, x: Measure) -> Measure:
    _shared_dimension(y, x)
    return Measure(math.atan2(y.value, x.value))


def _amplified(power: Measure, ratio: Measure) -> Measure:
    if power.dimension != WATT:
        cause = f"decibels are added to {noun(power.dimension)}, but only a power takes them."
        raise _wrong_unit(cause)
    return power._replace(value=power.value * ratio.value)


class Operation(NamedTuple):
    apply: Callable[..., Measure]
    #: None stands for two or more.
    arguments: int | None


_OF_A_NUMBER = "exp log log2 log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"

FUNCTIONS = {
    "sqrt": Operation(lambda term: _power(term, Measure(0.5)), 1),
    "cbrt": Operation(_cube_root, 1),
    "pow": Operation(_power, 2),
    "abs": Operation(_alike(abs), 1),
    "min": Operation(_alike(min), None),
    "max": Operation(_alike(max), None),
    "hypot": Operation(_alike(math.hypot), None),
    "atan2": Operation(_angle, 2),
    "ln": Operation(_of_number(math.log), 1),
    "floor": Operation(_of_number(math.floor), 1),
    "ceil": Operation(_of_number(math.ceil), 1),
    **{name: Operation(_of_number(getattr(math, name)), 1) for name in _OF_A_NUMBER.split()},
}
OPERATIONS = FUNCTIONS | {
    "+": Operation(_alike(operator.add), 2),
    "-": Operation(_alike(operator.sub), 2),
    "*": Operation(lambda a, b: _product(a, b, a.value * b.value, 1), 2),
    "/": Operation(lambda a, b: _product(a, b, a.value / b.value, -1), 2),
    "^": Operation(_power, 2),
    "decibels": Operation(_amplified, 2),
    "negate": Operation(lambda term: term._replace(value=-term.value), 1),
}
CONSTANTS = dict.fromkeys(["pi", "\u03c0"], Measure(math.pi, pis=1))
