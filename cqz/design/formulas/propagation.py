"""A formula's value and error, from those of its parts.

This is affine arithmetic. Each part's error keeps its sign through the first order, so a quantity
that comes twice cancels. All that lies beyond the first order is added in size. The result is a
bound: wherever the parts lie within their errors, the formula lies within its own.
"""

import math
from collections.abc import Mapping
from functools import reduce

from cqz.circuit.formulas.formula import Arithmetic, Formula
from cqz.circuit.quantity_names import QuantityName
from cqz.quantum.estimates import ErrorSource, Estimate, withheld

#: That of a `QuantityName`.
PartKey = tuple[str, ...]


class NearZeroError(Exception):
    """A division by what cannot be told from zero."""

    def __init__(self, text: str, denominator: Estimate) -> None:
        super().__init__(f"it divides by {text}, which cannot be told from zero")
        self.denominator = denominator


def part_estimate(key: PartKey, value: float, error_terms: Mapping[str, float]) -> Estimate:
    """Each source is told by its part, and then by its operation if it is of a higher order."""
    return Estimate(value, {(term, (key, None)): size for term, size in error_terms.items()})


def shares_of_error(found: Estimate) -> dict[tuple[str, PartKey], float]:
    """What each term of each part adds to its error."""
    shares: dict[tuple[str, PartKey], float] = {}
    for (term, origin), size in found.sources.items():
        assert isinstance(origin, tuple)
        shares[term, origin[0]] = shares.get((term, origin[0]), 0.0) + abs(size)
    return shares


def propagated(formula: Formula, parts: Mapping[PartKey, Estimate]) -> Estimate:
    """Every part has a value, though a time may be infinite. It may raise a `NearZeroError`."""

    def leaf(step: QuantityName | float) -> Estimate:
        return parts[step.key] if isinstance(step, QuantityName) else Estimate(step)

    found = formula.evaluate(leaf, _applied)
    if math.isfinite(found.value) and math.isfinite(found.error):
        return found
    if not any(math.isinf(parts[each.key].value) for each in formula.parts):
        # A part that has not begun to converge has an infinite error.
        is_known = math.isfinite(found.value) and not math.isnan(found.error)
        return found if is_known else withheld("it has no finite value or error")
    if found.value == math.inf:
        return Estimate(math.inf)
    return withheld("a time in it is infinite")


def _applied(operation: Arithmetic, first: Estimate, *second: Estimate) -> Estimate:
    match operation.symbol:
        case "+":
            return first + second[0]
        case "-":
            return first - second[0]
        case "*":
            return _product(first, second[0])
        case "/":
            return _product(first, _inverse(second[0], operation.operand))
        case "^":
            base = first if operation.exponent > 0 else _inverse(first, operation.operand)
            return reduce(_product, [base] * abs(operation.exponent))
        case "abs" if abs(first.value) < first.error:
            # The sign is in doubt, and so is that of each error.
            return Estimate(abs(first.value), _unsigned(first, 1.0))
        case "abs":
            return abs(first)
    return -1 * first


def _product(a: Estimate, b: Estimate) -> Estimate:
    """(a + x)(b + y) = ab + bx + ay + xy."""
    linear = b.value * a + a.value * b
    return _with(linear, a.value * b.value, _unsigned(a, b.error / 2), _unsigned(b, a.error / 2))


def _inverse(b: Estimate, text: str) -> Estimate:
    """1 / (b + y) = 1 / b - y / b^2 + y^2 / (b^2 (b + y))."""
    if math.isinf(b.value):
        return Estimate(0.0)
    if abs(b.value) <= b.error:
        raise NearZeroError(text, b)
    slope = 1 / b.value / b.value
    return _with(-slope * b, 1 / b.value, _unsigned(b, slope * b.error / (abs(b.value) - b.error)))


def _unsigned(found: Estimate, factor: float) -> dict[ErrorSource, float]:
    """Its errors times a factor, as sources that nothing else shares."""
    own, shares = object(), shares_of_error(found) if factor else {}
    return {(term, (key, own)): factor * size for (term, key), size in shares.items() if size}


def _with(linear: Estimate, value: float, *rests: Mapping[ErrorSource, float]) -> Estimate:
    sources = {key: size for each in (linear.sources, *rests) for key, size in each.items()}
    return Estimate(value, sources)
