"""The keys of one element, checked against its type. Lines and mappings share these rules."""

import re
from collections.abc import Collection

from cqz.circuit.declaration import ElementType, Key
from cqz.circuit.elements import MAX_HARMONIC
from cqz.circuit.units import Measure
from cqz.errors import InputError, quote
from cqz.netlist.error_list import suggest
from cqz.netlist.values.expressions import Scalar
from cqz.netlist.values.keys import parse_for, read_scalar

_IN_WORDS = {
    "C": ("a capacitor", "charging energy as EC"),
    "L": ("an inductor", "inductive energy as EL"),
}
#: Types of element that people look for, and what to write in their place.
UNSUPPORTED = {
    # An inductor with a large flux would not do: cqz finds the lowest well, which has no current.
    "current_source": (
        "A bias current I in a flux line is flux=M I / Phi_0 on an inductor or junction of the "
        "loop. Straight through a junction it leaves no lowest well, so there are no exact levels; "
        "writing sqrt(Ic^2 - I^2) for Ic gives the right mode frequencies, but not the Kerr terms."
    ),
    "voltage_source": (
        "Ground its node. A gate voltage V is then ng=Cg V / 2e on the gate capacitor Cg."
    ),
}
_LONG_NAMES = {"capacitance": "C", "inductance": "L", "resistance": "R", "cj": "C", "ecj": "EC"}


def unknown_key(name: str, owner: str, choices: Collection[str]) -> InputError:
    meant = _LONG_NAMES.get(name.casefold(), name)
    remedy = suggest(meant if meant in choices else name, choices)
    if re.fullmatch("ej[0-9]+", name.casefold()) and "EJ" in choices:
        remedy = f"Harmonics run from EJ2 to EJ{MAX_HARMONIC}."
    return InputError("unknown-key", f"{quote(name)} is not a key of {owner}.", remedy)


def with_article(type_name: str) -> str:
    return f"{'an' if type_name[0] in 'aeiou' else 'a'} {type_name.replace('_', ' ')}"


def read_key(element_type: ElementType, key: Key, text: str) -> Scalar:
    """Read the value of `key`. If its unit suits another key of the element, say so."""
    value = parse_for(key, text)
    try:
        return read_scalar(key, text)
    except InputError as error:
        if error.code == "wrong-unit" and key.name in _IN_WORDS:
            user, energy = _IN_WORDS[key.name]
            error.message = error.message.replace(f"but {key.name} needs", f"but {user} needs")
            error.remedy = f"{error.remedy.partition(',')[0]}, or give the {energy}=..."
        for other in element_type.alternatives(key):
            if other != key and isinstance(value, Measure) and other.dimension == value.dimension:
                error.remedy = f"Write {other.name}={text.strip()}, if that is what you mean."
        raise


def check_choice(element_type: ElementType, given: Collection[str]) -> None:
    """Check that the keys `given` hold the main value, and no quantity twice."""
    keys, main = element_type.number_keys, element_type.main
    seen: dict[tuple[Key, ...], str] = {}
    for name in given:
        if name in keys:
            group = element_type.alternatives(keys[name])
            if group in seen:
                cause = f"{seen[group]} and {name} give the same quantity."
                cause = f"{name} is given twice." if seen[group] == name else cause
                raise InputError("duplicate-key", cause, "Keep one of them.")
            seen[group] = name
    if main and main not in seen:
        cause = f"{with_article(element_type.name)} needs {' or '.join(k.name for k in main)}."
        remedy = f"Add the key {main[0].name}. {main[0].meaning}"
        if element_type.example:
            remedy = f"Write it like {element_type.example}."
        raise InputError("missing-key", cause, remedy)


def unsupported(type_name: str) -> InputError:
    what, remedy = with_article(type_name), UNSUPPORTED[type_name]
    return InputError("unknown-type", f"this is {what}, and cqz has no sources.", remedy)
