"""Values as written: a number with its unit, a parameter, or arithmetic in braces."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from cqz.circuit.dimensions import NUMBER
from cqz.circuit.units import DIGITS, Measure, from_decibels, not_finite, read_literal
from cqz.errors import InputError, quote
from cqz.netlist.limits import MAX_EXPRESSION, MAX_NESTING, too_deep, too_large
from cqz.netlist.values.arithmetic import FUNCTIONS, OPERATIONS

NAME = re.compile(r"[^\W\d]\w*")
FLUX_QUANTUM = re.compile("(?i:phi|\u03c6)_?[0\u2080]$")
IN_FLUX_QUANTA = "A flux is a bare number, in flux quanta: write half of one as 0.5."
_TOKEN = re.compile(
    rf"{DIGITS}(?:[eE][-+]?[0-9]+)?(?:\s*(?:[^\W\d_]?(?i:rad/s)\b|[^\W\d]\w*))?|\w+|\*\*|\S"
)
_DECIBELS = re.compile(rf"({DIGITS}(?:[eE][-+]?[0-9]+)?) ?((?i:dBm?))")
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
#: Without braces, a slip such as 80-15 for 80e-15 must not pass for a subtraction.
_CLEARLY_ARITHMETIC = re.compile(r"[*/^(]|^[-+]?[^\W\d]\w*$")


class _Step(NamedTuple):
    operation: str
    arguments: int


class Expression(NamedTuple):
    """`text`, without its braces, as steps for a stack. A string is a parameter's key."""

    text: str
    steps: tuple[Measure | str | _Step, ...]

    @property
    def names(self) -> list[str]:
        return [step for step in self.steps if isinstance(step, str)]

    @property
    def braced(self) -> str:
        return "{" + self.text + "}"

    def evaluate(self, lookup: Callable[[str], Measure]) -> Measure:
        stack: list[Measure] = []
        try:
            for step in self.steps:
                if isinstance(step, str):
                    stack.append(lookup(step))
                elif isinstance(step, Measure):
                    stack.append(step)
                else:
                    start = -step.arguments
                    stack[start:] = [OPERATIONS[step.operation].apply(*stack[start:])]
                    if not math.isfinite(stack[-1].value):
                        raise OverflowError
        except ZeroDivisionError:
            cause = "divides by zero"
        except OverflowError:
            cause = "is too large to be a finite number"
        except ValueError:
            cause = "has no real value"
        else:
            return stack[0]
        raise InputError("bad-value", f"{quote(self.braced)} {cause}.", "Check the formula.")


Value = Measure | Expression
#: A number in SI units whose kind has been checked, or an expression that has yet to give one.
Scalar = float | Expression


@lru_cache(maxsize=4096)
def read_value(text: str) -> Value:
    if len(text) > MAX_EXPRESSION:
        raise too_large("characters in one value", MAX_EXPRESSION)
    text = text.strip()
    if literal := read_literal(text):
        return literal
    if text.startswith("{") and text.endswith("}"):
        return _Parser(text[1:-1]).expression()
    if _NOT_FINITE.fullmatch(text):
        raise not_finite(text)
    if _CLEARLY_ARITHMETIC.search(text) and "{" not in text:
        return _Parser(text).expression()
    remedy = "Write a number with its unit (80fF), a parameter, or arithmetic wholly in {braces}."
    if re.search("[0-9],[0-9]", text):
        remedy = "Write a decimal point, and no commas: 1.5, or 1500."
    elif FLUX_QUANTUM.search(text):
        remedy = IN_FLUX_QUANTA
    cause = f"{quote(text)} is not a value." if text else "the value is missing."
    raise InputError("bad-value", cause, remedy)


def parse_expression(text: str) -> Expression:
    """`text` is what would stand between the braces."""
    if len(text) > MAX_EXPRESSION:
        raise too_large("characters in one value", MAX_EXPRESSION)
    return _Parser(text).expression()


class _Parser:
    """Recursive descent, with the precedence of mathematics: -2^2 is -4."""

    def __init__(self, text: str) -> None:
        self._text = " ".join(text.split())
        self._tokens = ["", *reversed(_TOKEN.findall(self._text))]
        self._steps: list[Measure | str | _Step] = []

    def expression(self) -> Expression:
        self._sum(0)
        self._expect("")
        return Expression(self._text, tuple(self._steps))

    def _take(self, *options: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in options else ""

    def _expect(self, token: str) -> None:
        if self._tokens[-1] != token:
            raise self._unexpected()
        self._tokens.pop()

    def _unexpected(self) -> InputError:
        token = self._tokens[-1]
        cause = f"has an unexpected {quote(token)}" if token else "ends too early"
        return InputError(
            "bad-expression",
            f"{quote('{' + self._text + '}')} {cause}.",
            "Use values, parameters, + - * / ^, round brackets and functions such as sqrt.",
        )

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while operator := self._take("+", "-"):
            if decibels := _DECIBELS.fullmatch(self._tokens[-1]):
                self._gain(operator, *decibels.groups())
            else:
                self._product(depth)
                self._steps.append(_Step(operator, 2))

    def _gain(self, sign: str, digits: str, unit: str) -> None:
        """To add decibels to a power is to multiply it."""
        if unit.casefold() == "dbm":
            cause = f"{quote('{' + self._text + '}')} adds or subtracts a power in dBm."
            remedy = f"For a gain or a loss, write {sign} {digits} dB."
            raise InputError("bad-expression", cause, remedy)
        self._tokens.pop()
        self._steps += Measure(from_decibels(float(sign + digits))), _Step("decibels", 2)

    def _product(self, depth: int) -> None:
        self._factor(depth)
        while operator := self._take("*", "/"):
            self._factor(depth)
            self._steps.append(_Step(operator, 2))

    def _factor(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise too_deep("the parts of the expression")
        if sign := self._take("+", "-"):
            if _DECIBELS.fullmatch(self._tokens[-1]):
                # The sign of -90 dBm belongs to the exponent.
                self._tokens[-1] = sign + self._tokens[-1]
                self._atom(depth)
                return
            self._factor(depth + 1)
            if sign == "-":
                self._steps.append(_Step("negate", 1))
            return
        self._atom(depth)
        if self._take("^", "**"):
            self._factor(depth + 1)
            self._steps.append(_Step("^", 2))

    def _atom(self, depth: int) -> None:
        token = self._tokens[-1]
        if self._take("("):
            self._sum(depth + 1)
            self._expect(")")
        elif NAME.fullmatch(token):
            self._tokens.pop()
            if self._take("("):
                self._call(token, depth + 1)
            else:
                self._steps.append(token.casefold())
        # In "2 f", the letter is more likely a parameter than a prefix.
        elif (literal := read_literal(token)) and (" " not in token or literal.dimension != NUMBER):
            self._tokens.pop()
            self._steps.append(literal)
        else:
            raise self._unexpected()

    def _call(self, name: str, depth: int) -> None:
        key = name.casefold()
        if key not in FUNCTIONS:
            cause = f"{quote(name)} is not a function."
            raise InputError("bad-expression", cause, f"The functions are {', '.join(FUNCTIONS)}.")
        count = 1
        self._sum(depth)
        while self._take(","):
            self._sum(depth)
            count += 1
        self._expect(")")
        wanted = FUNCTIONS[key].arguments
        if count != (wanted or max(count, 2)):
            cause = f"{name} has {count} arguments, but takes {wanted or '2 or more'}."
            raise InputError("bad-expression", cause, "Separate arguments with commas.")
        self._steps.append(_Step(key, count))
