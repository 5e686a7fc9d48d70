"""The classes of elements take what a netlist takes: values with units, and keys such as EC."""

import warnings
from collections.abc import Callable
from dataclasses import fields as fields_of
from functools import wraps
from numbers import Real
from typing import Any

import numpy as np

from cqz.circuit.base import AS_A_SHORT
from cqz.circuit.declaration import (
    CLASS_OF_TYPE,
    ELEMENT_TYPES,
    AnyKey,
    ElementType,
    Key,
    ListKey,
    MatrixKey,
)
from cqz.circuit.dimensions import FARAD
from cqz.circuit.noise import NOISE, Noise
from cqz.circuit.units import as_kind, read_literal, spell, symbol
from cqz.errors import CqzWarning, InputError, Notice, quote

#: An energy between these, in hertz, was probably meant in gigahertz.
LIKE_GIGAHERTZ = 1e-3, 1e3
#: Beside a capacitance or inductance this large, it was not: the circuit is in natural units.
NATURAL = 1e-3
#: What a zero means for the keys that are inverted, and how to write what was probably meant.
_AT_ZERO = {
    "EC": "That is an infinite capacitance. For none, leave out a junction's EC, or the capacitor.",
    "EL": "That is an infinite inductance, so an open circuit: remove the element.",
    "LJ": f"That is a short. {AS_A_SHORT} For an open junction, write EJ=0.",
    "tan_delta": "For no loss, leave tan_delta out.",
}


def set_field(fields: dict[str, Any], key: Key, number: float) -> None:
    """Put a key's value among the arguments of its class."""
    if key.place is not None:
        entries = fields.setdefault(key.field, [])
        entries += [0.0] * (key.place + 1 - len(entries))
        entries[key.place] = number
    else:
        fields[key.field] = _converted(key, number) if key.sets else number


def _converted(key: Key, number: float) -> float:
    if number < 0 or (number == 0 and key.inverse):
        cause = f"{key.name} is {spell(number, symbol(key.dimension), ' ')}, but must be positive."
        remedy = "Give a positive value."
        if number == 0:
            remedy = _AT_ZERO.get(key.name, remedy)
        elif key.field == "EJ":
            remedy += " For a pi junction, add flux=0.5."
        raise InputError("bad-value", cause, remedy)
    return key.factor / number if key.inverse else key.factor * number


def number_of(value: Any, key: Key) -> Any:
    """Texts such as "5 fF" as numbers in SI units, in lists too. Anything else stays as it is."""
    if isinstance(value, list | tuple):
        return [number_of(each, key) for each in value]
    if isinstance(value, np.floating):
        # Arithmetic with a float32 would keep only its seven digits, and overflow at 1e38.
        return float(value)
    if not isinstance(value, str):
        return value
    if (measure := read_literal(value.strip())) is None:
        cause = f"{key.name} is {quote(value)}, which is not a value."
        raise InputError("bad-value", cause, 'Give a number in SI units, or text such as "5fF".')
    return as_kind(measure, key.dimension, value.strip(), key.name, key.energy)


def in_hertz_notice(name: str, value: float) -> Notice:
    return Notice(
        "missing-unit",
        f"{name} is {value:g} Hz, since a bare number is in hertz. For gigahertz, write "
        f'"{value:g}GHz" or {value:g}e9.',
    )


def accept_units() -> None:
    for name, element_class in CLASS_OF_TYPE.items():
        _accept(element_class, ELEMENT_TYPES[name])
    _accept(Noise, NOISE)


def _accept(made: Any, kind: ElementType) -> None:
    plain: Callable[..., None] = made.__init__
    names = [each.name for each in fields_of(made) if not each.kw_only]

    @wraps(plain)
    def initialise(self: Any, *given: Any, **named: Any) -> None:
        # The readers, which give a location, have done all this, and make a million elements.
        if named.get("location") is not None and str not in map(type, named.values()):
            plain(self, *given, **named)
            return
        positional = names[: len(given)]
        if len(positional) < len(given) or not named.keys().isdisjoint(positional):
            plain(self, *given, **named)  # This raises Python's own error.
        arguments = dict(zip(positional, given, strict=True)) | named
        try:
            fields = _fields(kind, arguments)
        except InputError as error:
            error.message = f"{arguments.get('name', 'noise')}: {error.message}"
            raise
        plain(self, **fields)

    made.__init__ = initialise


def _fields(kind: ElementType, arguments: dict[str, Any]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    keys = {"matrix": MatrixKey("matrix", FARAD), "harmonics": kind.numbered.get("EJ2")}
    for name, value in arguments.items():
        key = kind.value_keys.get(name) or keys.get(name)
        if not isinstance(key, Key) or not key.sets or key.name != name:
            fields[name] = _with_numbers(value, key) if key else value
            continue
        others = [each.name for each in kind.alternatives(key) if each.name in arguments]
        if key.field in arguments or (key.place is None and len(others) > 1):
            cause = (
                f"{name} and {next((n for n in others if n != name), key.field)} give one value."
            )
            raise InputError("duplicate-key", cause, "Keep one of them.")
        if not isinstance(number := number_of(value, key), Real):
            raise InputError("bad-value", f"{name} is {value!r}.", "Give a number in SI units.")
        set_field(fields, key, float(number))
    if "location" not in arguments:
        warn_of_gigahertz(kind, arguments)
    return fields


def _with_numbers(value: Any, key: AnyKey) -> Any:
    if not isinstance(key, ListKey):
        return number_of(value, key.entry if isinstance(key, MatrixKey) else key)
    return [tuple(map(_with_numbers, item, key.keys)) for item in value]


def warn_of_gigahertz(kind: ElementType, arguments: dict[str, Any]) -> None:
    numbers = {name: float(value) for name, value in arguments.items() if isinstance(value, Real)}
    if max(numbers.get("C", 0.0), numbers.get("L", 0.0)) < NATURAL:
        for name, value in numbers.items():
            key = kind.number_keys.get(name)
            if key and key.energy and LIKE_GIGAHERTZ[0] <= value < LIKE_GIGAHERTZ[1]:
                warnings.warn(CqzWarning(*in_hertz_notice(name, value)), stacklevel=4)
