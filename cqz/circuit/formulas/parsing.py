"""From the text of a formula to its steps, its unit and its one spelling. Nothing is run."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from cqz.circuit.formulas.formula import Arithmetic, Formula, Term
from cqz.circuit.formulas.powers import power_of_unit, read_with_power, unit_of_power
from cqz.circuit.quantity_names import Kind, QuantityName, parse_quantity
from cqz.circuit.units import DIGITS, noun, read_literal
from cqz.errors import InputError, quote

#: Far more than anyone types: of letters, of brackets within brackets, and of a power.
LONGEST, DEEPEST, HIGHEST_POWER = 1000, 30, 9
#: In hertz. Frequencies are subtracted to find a detuning, which is read in megahertz.
_USUAL_DETUNING = 1e6
#: A usual size beyond this, or below its inverse, is no guide to a column's prefix.
_LARGEST_SIZE = 1e100

_NUMBER = re.compile(
    rf"({DIGITS}(?:[eE][-+]?[0-9]+)?)"
    r"(?:\s*([^\W\d_]?rad/s|[^\W\d_]+)(?!\w|\s*\()(?:\s*\^\s*(-?[0-9])(?![0-9.]))?)?"
)
_WORD = re.compile(r"(?i)T2\*(?=\()|[^\W\d]\w*")
_SYMBOL = re.compile(r"\*\*|\S")
#: As a word processor or a paper prints them.
_SPELLINGS = {"**": "^", "\u2212": "-", "\xd7": "*", "\u03c0": "pi"}
_GRAMMAR = "Combine quantities and numbers with + - * /, ^, round brackets and abs()."


class _Number(NamedTuple):
    text: str
    value: float
    power: int


class _Piece(NamedTuple):
    """What is known of part of a formula before any circuit is solved."""

    text: str
    key: str
    #: Of the hertz, in its unit.
    power: int
    usual_size: float
    is_positive: bool


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Formula:
    if len(text) > LONGEST:
        raise _fault(text, f"is longer than {LONGEST:,} letters", "Ask for it in several pieces.")
    return _Parser(text).formula()


def _fault(text: str, fault: str, remedy: str = _GRAMMAR) -> InputError:
    return InputError("unknown-quantity", f"{quote(text)} {fault}.", remedy)


def _tokens(text: str) -> Iterator[QuantityName | _Number | str]:
    """A quantity is one token up to its closing bracket, since a mode may be called J-1."""
    rest = text.strip()
    while rest:
        match = _NUMBER.match(rest) or _WORD.match(rest) or _SYMBOL.match(rest)
        assert match is not None
        word, end = _SPELLINGS.get(match[0], match[0].casefold()), match.end()
        if match.re is _NUMBER:
            yield _number(text, *match.groups())
        elif word == "pi":
            yield _Number(word, math.pi, 0)
        elif match.re is _WORD and word != "abs":
            end = _end_of_call(text, rest, end)
            yield parse_quantity(rest[:end])
        else:
            yield word
        rest = rest[end:].lstrip()


def _end_of_call(text: str, rest: str, start: int) -> int:
    if not rest[start:].lstrip().startswith("("):
        return start
    depth = 0
    for place, letter in enumerate(rest):
        depth += (letter == "(") - (letter == ")")
        if letter == ")" and not depth:
            return place + 1
    raise _fault(text, "has a bracket that is never closed")


def _number(text: str, digits: str, unit: str | None, exponent: str | None) -> _Number:
    spelt = digits + (f" {unit}" if unit else "") + (f"^{exponent}" if exponent else "")
    found = read_with_power(spelt) if exponent else read_literal(spelt)
    if found is None:
        raise _fault(text, f"has {quote(spelt)}, which is no number")
    if any(found.dimension[1:]):
        cause = f"{quote(spelt)} is {noun(found.dimension)}, which no quantity combines with."
        raise InputError("wrong-unit", cause, "Use frequencies, times and pure numbers.")
    return _Number(spelt, found.value, -int(found.dimension[0]))


class _Parser:
    """Recursive descent, with the precedence of mathematics."""

    def __init__(self, text: str) -> None:
        self._text = " ".join(text.split())
        self._tokens = ["", *reversed([*_tokens(self._text)])]
        self._steps: list[Term] = []

    def formula(self) -> Formula:
        whole = self._sum(0)
        self._expect("")
        parts = [each.traits for each in self._steps if isinstance(each, QuantityName)]
        if not parts:
            raise _fault(self._text, "has no quantity in it", "Write it like f01(J1) - 5 GHz.")
        if len(whole.text) > LONGEST:
            raise _fault(self._text, "is too long", "Ask for it in several pieces.")
        traits = Kind(
            (),
            whole.usual_size if whole.power else 1.0,
            unit_of_power(whole.power),
            is_positive=whole.is_positive,
            is_rate=not any(each.follows_tolerance for each in parts),
            least_share=max(each.least_share for each in parts),
        )
        return Formula(whole.text, tuple(self._steps), (whole.key,), traits)

    def _take(self, *options: str) -> str:
        return str(self._tokens.pop()) if self._tokens[-1] in options else ""

    def _expect(self, token: str) -> None:
        if self._tokens[-1] != token:
            raise self._unexpected()
        self._tokens.pop()

    def _unexpected(self) -> InputError:
        token = self._tokens[-1]
        shown = token.text if isinstance(token, _Number) else str(token)
        return _fault(
            self._text, f"has an unexpected {quote(shown)}" if shown else "ends too early"
        )

    def _sum(self, depth: int) -> _Piece:
        left = self._product(depth)
        while symbol := self._take("+", "-"):
            right = self._product(depth)
            if left.power != right.power:
                raise _mismatch(left, symbol, right)
            size = max(left.usual_size, right.usual_size)
            size = min(size, _USUAL_DETUNING) if left.power == 1 else size
            left = self._joined(left, symbol, right, left.power, size)
        return left

    def _product(self, depth: int) -> _Piece:
        left = self._factor(depth)
        while symbol := self._take("*", "/"):
            right, sign = self._factor(depth), 1 if symbol == "*" else -1
            size = left.usual_size * right.usual_size**sign
            left = self._joined(left, symbol, right, left.power + sign * right.power, size)
        return left

    def _joined(self, left: _Piece, symbol: str, right: _Piece, power: int, size: float) -> _Piece:
        self._steps.append(Arithmetic(symbol, right.text))
        keys = sorted([left.key, right.key]) if symbol in "+*" else [left.key, right.key]
        is_positive = left.is_positive and right.is_positive and symbol != "-"
        text = f"{left.text} {symbol} {right.text}"
        return self._piece(text, f"({symbol.join(keys)})", power, size, is_positive)

    def _piece(self, text: str, key: str, power: int, size: float, is_positive: bool) -> _Piece:
        if abs(power) > HIGHEST_POWER:
            cause = f"{quote(text)} is in {unit_of_power(power)}, beyond the power {HIGHEST_POWER}."
            raise InputError("wrong-unit", cause, "Divide each factor by a frequency or a time.")
        size = size if 1 / _LARGEST_SIZE < size < _LARGEST_SIZE else 1.0
        return _Piece(text, key, power, size, is_positive)

    def _factor(self, depth: int) -> _Piece:
        if depth > DEEPEST:
            raise _fault(self._text, f"is nested more than {DEEPEST} deep", "Use fewer brackets.")
        if not (sign := self._take("-", "+")):
            return self._raised(self._operand(depth))
        inner = self._factor(depth + 1)
        if sign == "+":
            return inner._replace(text=f"+{inner.text}")
        self._steps.append(Arithmetic("negate"))
        return inner._replace(text=f"-{inner.text}", key=f"(-{inner.key})", is_positive=False)

    def _raised(self, base: _Piece) -> _Piece:
        if not self._take("^"):
            return base
        sign, token = self._take("-"), self._tokens[-1]
        allowed = map(str, range(1, HIGHEST_POWER + 1))
        if not (isinstance(token, _Number) and token.text in allowed):
            remedy = f"Write a whole number from 1 to {HIGHEST_POWER}, as in g(J1, Lr)^2."
            raise _fault(self._text, "has a power that cqz cannot take", remedy)
        self._tokens.pop()
        n = int(sign + token.text)
        self._steps.append(Arithmetic("^", base.text, n))
        size = math.prod([base.usual_size ** math.copysign(1, n)] * abs(n))
        is_positive = base.is_positive or n % 2 == 0
        return self._piece(
            f"{base.text}^{n}", f"({base.key}^{n})", n * base.power, size, is_positive
        )

    def _operand(self, depth: int) -> _Piece:
        token = self._tokens[-1]
        if isinstance(token, QuantityName):
            self._tokens.pop()
            self._steps.append(token)
            traits = token.traits
            power = power_of_unit(traits.unit)
            return _Piece(str(token), repr(token.key), power, traits.usual_size, traits.is_positive)
        if isinstance(token, _Number):
            self._tokens.pop()
            self._steps.append(token.value)
            return self._piece(token.text, repr(token[1:]), token.power, token.value, True)
        function = self._take("abs")
        self._expect("(")
        inner = self._sum(depth + 1)
        self._expect(")")
        inner = inner._replace(text=f"{function}({inner.text})")
        if not function:
            return inner
        self._steps.append(Arithmetic(function))
        return inner._replace(key=f"abs({inner.key})", is_positive=True)


def _mismatch(left: _Piece, symbol: str, right: _Piece) -> InputError:
    def what(piece: _Piece) -> str:
        unit = unit_of_power(piece.power)
        return f"{quote(piece.text)} is {f'in {unit}' if unit else 'a pure number'}"

    cause = f"{what(left)}, but {what(right)}, so they have no "
    remedy = "Give both the same unit, as in f01(J1) - 5 GHz."
    return InputError("wrong-unit", cause + ("sum." if symbol == "+" else "difference."), remedy)
