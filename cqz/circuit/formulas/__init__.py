"""Arithmetic on quantities, such as "f01(J1) - f01(J2)". It may stand wherever a name does.

A `Formula` answers as a `QuantityName` does, with its text, `kind`, `key`, `unit`, `traits` and
`parts`. Plain names never load the parser.
"""

from __future__ import annotations

import re
from itertools import accumulate
from typing import TYPE_CHECKING

from cqz.circuit.quantity_names import KINDS, Kind, QuantityName, parse_quantity

if TYPE_CHECKING:
    from cqz.circuit.formulas.formula import Formula

#: What may stand before the bracket of a plain name. A star is a product, except in T2*.
_KIND_WORD = re.compile(r"(?i)(?!\s*abs\s*$)\s*(?:[^\W\d][\w\s]*|T2\*\s*)")


def is_formula(text: object) -> bool:
    """Whether there is more to it than one kind with its arguments, which may hold any letters."""
    if not isinstance(text, str) or "(" not in text:
        return False
    word, _, rest = text.partition("(")
    if not _KIND_WORD.fullmatch(word):
        return True
    if "(" not in rest:
        return ")" in rest and not rest.rstrip().endswith(")")
    depths = accumulate((letter == "(") - (letter == ")") for letter in rest.rstrip()[:-1])
    return -1 in depths


def read_quantity(text: object) -> QuantityName | Formula:
    if not is_formula(text):
        return parse_quantity(text)
    from cqz.circuit.formulas.parsing import parse_formula

    return parse_formula(text)


def traits_of(quantity: str) -> Kind:
    """Those of a kind, or of a name or a formula that is spelt as the results spell it."""
    if is_formula(quantity):
        return read_quantity(quantity).traits
    return KINDS[quantity.partition("(")[0]]
