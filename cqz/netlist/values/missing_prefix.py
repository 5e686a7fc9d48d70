"""Noticing a forgotten prefix: a bare 80 among femtofarads is 80 farads."""

from collections.abc import Iterator, Sequence

import numpy as np

from cqz.circuit import CapacitanceMatrix, Capacitor, Element, Junction
from cqz.errors import Notice, name_list

#: A nanofarad, a microhenry and 100 MHz bound the values of a chip, far from natural units.
_MOST_FARADS, _MOST_HENRIES, _LEAST_HERTZ = 1e-9, 1e-6, 1e8


def _on_microwave_scale(elements: Sequence[Element]) -> Iterator[bool]:
    for element in elements:
        if isinstance(element, CapacitanceMatrix):
            yield bool(np.abs(element.matrix).max() < _MOST_FARADS)
        elif isinstance(element, Capacitor | Junction):
            yield 0 < element.C < _MOST_FARADS
        yield 0 < getattr(element, "L", 0.0) < _MOST_HENRIES


def missing_prefixes(huge: Sequence[str], elements: Sequence[Element]) -> list[Notice]:
    """`huge` describes the bare capacitances and inductances that no chip could have."""
    if not huge:
        return []
    fast = any(getattr(e, key, 0.0) > _LEAST_HERTZ for e in elements for key in ("EJ", "ES"))
    fast |= any(f > _LEAST_HERTZ for e in elements for f in getattr(e, "frequencies", ()))
    # One tiny value among several large ones is a parasitic in a circuit of natural units.
    if not fast and sum(_on_microwave_scale(elements)) < min(len(huge), 2):
        return []
    message = (
        f"{name_list(huge)}, in a circuit of microwave values: a bare number is in SI units. "
        "Add the prefix, as in 80fF or 10nH, or write F or H if you mean it."
    )
    return [Notice("missing-prefix", message)]
