"""SPICE's numbers and expressions, respelt so that cqz's own parser can read them."""

import re
from functools import lru_cache

from cqz.circuit.units import DIGITS, not_finite, scaled, spell
from cqz.errors import InputError, quote, shorten
from cqz.netlist.limits import MAX_EXPRESSION, too_large
from cqz.netlist.values.expressions import Expression, Scalar, parse_expression

_NUMBER = rf"({DIGITS})(?:[ed]([-+]?[0-9]{{1,9}}))?([^\W\d_]*)([0-9]*)"
_SIGNED = re.compile(rf"([-+]?){_NUMBER}", re.IGNORECASE)
_TOKEN = re.compile(rf"([^\W\d]\w*)|{_NUMBER}(\s*[^\W\d])?", re.IGNORECASE)
_POWERS = {"t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "\u03bc": -6, "n": -9, "p": -12, "f": -15}
#: SPICE passes over any letters after a scale. Only a unit is known to mean nothing there: in
#: "2pi" or "1micro", which SPICE reads as 2e-12 and 1e-3, the writer meant something else.
_SUFFIX = re.compile(
    "a[fh]|(?:[tgkmu\u03bcnpfx]|mega?|mils?|femto|pico|nano|kilo|giga|tera)?"
    "(?:[fhavsmwj\u03c9]|hz|wb|ev|fd|hy|sec|ohms?|farads?|henr(?:y|ys|ies)|amp(?:ere)?s?|volts?)?"
)
_METRES_PER_MIL = 25.4e-6
#: After a number this small, a lone A is the ampere. After a larger one it is ngspice's atto.
_SURELY_AMPERES = 0.1
_SAME_FUNCTION = {"arctan": "atan", "arcsin": "asin", "arccos": "acos", "fabs": "abs"}
_BRACKETS = str.maketrans({"{": "(", "}": ")", "'": "", '"': ""})


def _number(digits: str, exponent: str | None, suffix: str, decimals: str, mega_x: bool) -> float:
    suffix = suffix.casefold()
    if decimals:
        # LTspice writes 2.2n as 2n2.
        if exponent or "." in digits or suffix not in (*_POWERS, "meg"):
            raise _not_a_value(digits + suffix + decimals)
        digits += "." + decimals
    if not _SUFFIX.fullmatch(suffix) or (suffix.startswith("x") and not mega_x):
        cause = f"{quote(suffix)} after {shorten(digits)} is neither a scale nor a unit."
        remedy = "The scales are f p n u m k meg g t. For a product, write * between its factors."
        raise InputError("bad-value", cause, remedy)
    power = int(exponent or 0)
    if suffix.startswith("mil"):
        return scaled(digits, power) * _METRES_PER_MIL
    if suffix.startswith(("meg", "x")):
        return scaled(digits, power + 6)
    if suffix in ("af", "ah") or (suffix == "a" and scaled(digits, power) >= _SURELY_AMPERES):
        return scaled(digits, power - 18)
    return scaled(digits, power + _POWERS.get(suffix[:1], 0))


def _not_a_value(text: str) -> InputError:
    remedy = "Write a number with no space or comma in it (1.5p), or an expression in {braces}."
    return InputError("bad-value", f"{quote(text)} is not a SPICE value.", remedy)


@lru_cache(maxsize=4096)
def read_spice_value(text: str, mega_x: bool) -> Scalar:
    """A number or expression. `mega_x` says whether the suffix X is 1e6, as in JoSIM."""
    if len(text) > MAX_EXPRESSION:
        raise too_large("characters in one value", MAX_EXPRESSION)
    if variable := re.search(r"\$[({]?(\w*)", text):
        name = shorten(variable[1]) or "name"
        cause = f"{quote(text)} uses a shell variable, and cqz does not read those."
        remedy = f"Add .param {name}=... with its value, and write {name} without the $."
        raise InputError("unsupported-command", cause, remedy)
    inner = text.strip()
    if inner.startswith("{") and inner.find("}") == len(inner) - 1:
        inner = inner[1:-1]
    inner = inner.translate(_BRACKETS).strip()
    if number := _SIGNED.fullmatch(inner):
        value = _number(number[2], number[3], number[4], number[5], mega_x)
        return -value if number[1] == "-" else value
    if inner.casefold().lstrip("+-") in ("nan", "inf", "infinity"):
        raise not_finite(text)
    if not inner or ("," in inner and "(" not in inner):
        raise _not_a_value(text)

    def respell(token: re.Match[str]) -> str:
        if token[1]:
            return _SAME_FUNCTION.get(token[1].casefold(), token[1])
        if token[6] or inner[token.end() : token.end() + 1] == ".":
            raise _not_a_value(text)
        return spell(_number(token[2], token[3], token[4], token[5], mega_x))

    return parse_expression(_TOKEN.sub(respell, inner))


def is_suffix(word: str) -> bool:
    return _SUFFIX.fullmatch(word.casefold()) is not None


def combined(template: str, *values: Scalar) -> Expression:
    """An expression such as "{} * {}", with `values` in its places."""
    texts = (value.text if isinstance(value, Expression) else spell(value) for value in values)
    return parse_expression(
        template.format(
            *(text if re.fullmatch(r"[\w.]+(e-\d+)?", text) else f"({text})" for text in texts)
        )
    )


def times(a: Scalar, b: Scalar) -> Scalar:
    return b if a == 1 else a if b == 1 else combined("{} * {}", a, b)
