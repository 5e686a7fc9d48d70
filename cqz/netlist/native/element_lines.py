"""Elements written as SPICE-like lines: a name, the nodes, then the values."""

import re
from functools import lru_cache
from sys import intern

from cqz.circuit.declaration import ELEMENT_TYPES, TYPE_OF_LETTER, ElementType
from cqz.errors import InputError, Location, quote
from cqz.netlist.description import Entry, Parameter, Values, instance
from cqz.netlist.error_list import ErrorList
from cqz.netlist.limits import MAX_LINE, too_large
from cqz.netlist.native.element_keys import (
    check_choice,
    read_key,
    unknown_key,
    unsupported,
    with_article,
)
from cqz.netlist.values.expressions import NAME, read_value

_SPICE_LETTERS = {
    "I": "current_source",
    "V": "voltage_source",
}


def read_line(text: str, location: Location) -> Entry:
    """`text` is not empty, and starts with no space."""
    element_type = TYPE_OF_LETTER.get(text[0])
    if element_type is None:
        raise _unknown_letter(text[0])
    if element_type.name == "instance":
        return _read_instance(text, location)
    (wiring_key,) = element_type.wiring
    has_ports = wiring_key.holds == "ports"
    count = 2 * wiring_key.fewest if has_ports else wiring_key.fewest
    if not element_type.main:
        # Every value has its key, so the nodes are the words before the first.
        count = max(count, min(len(text.partition("=")[0].split()) - 2, wiring_key.most or 0))
    name, *nodes = text.split(None, count + 1)
    tail = nodes.pop() if len(nodes) > count else ""
    head = text[: len(text) - len(tail)]
    if not tail or tail[0] == "=" or "=" in head or "{" in head or "," in head:
        wanted = "nodes" if has_ports else wiring_key.name
        raise _bad_line(element_type, f"{count} {wanted} and then a value, set apart by spaces")
    names = tuple(map(intern, nodes))
    wiring = tuple(zip(names[::2], names[1::2], strict=True)) if has_ports else names
    try:
        return Entry(name, element_type.name, wiring, _read_values(element_type, tail), location)
    except InputError as error:
        if error.code == "bad-value" and re.search(r"\s- [^\W\d]\S* \S", tail):
            error.remedy = "If another element follows, indent its - as far as this one's."
        elif error.code == "bad-value" and re.match(r"\w++ ++[0-9{]", tail):
            error.remedy = f"It may have a node too many. Write it like {element_type.example}."
        raise


def _unknown_letter(letter: str) -> InputError:
    if letter.upper() in _SPICE_LETTERS:
        error = unsupported(_SPICE_LETTERS[letter.upper()])
        error.remedy += " In a line, the first letter of the name gives the type."
        return error
    letters = (f"{first} {each.name}" for first, each in TYPE_OF_LETTER.items() if first.isupper())
    return InputError(
        "unknown-type",
        f"no type of element starts with {quote(letter)}.",
        f"The first letter gives the type: {', '.join(letters)}. Other types are written as "
        "mappings.",
    )


def _bad_line(element_type: ElementType, needs: str) -> InputError:
    cause = f"{with_article(element_type.name)} needs {needs}."
    return InputError("bad-line", cause, f"Write it like {element_type.example}.")


def split_assignments(text: str) -> tuple[str, list[tuple[str, str]]]:
    """Split "5 fF ng = 0.2" into "5 fF" and [("ng", "0.2")]."""
    if len(text) > MAX_LINE:
        raise too_large("characters in one element or card", MAX_LINE)
    *parts, last = text.split("=")
    values, keys = [], []
    for part in parts:
        words = part.rstrip()
        key = words.rsplit(None, 1)[-1].rpartition(",")[2] if words else ""
        values.append(words[: len(words) - len(key)].strip(" \t\n,"))
        keys.append(key)
    values.append(last.strip(" \t\n,"))
    return values[0], list(zip(keys, values[1:], strict=True))


@lru_cache(maxsize=4096)
def _read_values(element_type: ElementType, tail: str) -> Values:
    keys, main = element_type.number_keys, element_type.numbers[0]
    if "=" not in tail and element_type.main:
        return ((main.name, read_key(element_type, main, tail)),)
    bare, pairs = split_assignments(tail)
    if bare and not element_type.main:
        raise _bad_line(element_type, "its nodes, and then each value with its key")
    values = []
    errors = ErrorList()
    for name, text in [(main.name, bare), *pairs] if bare else pairs:
        try:
            key = keys.get(name.casefold())
            if key is None:
                choices = [each.name for each in element_type.numbers]
                raise unknown_key(name, with_article(element_type.name), choices)
            values.append((key.name, read_key(element_type, key, text)))
        except InputError as error:
            errors.add(error)
    errors.raise_any()
    check_choice(element_type, [name for name, _ in values])
    return tuple(values)


def check_parameter_name(name: str) -> None:
    if not NAME.fullmatch(name):
        raise InputError(
            "bad-name",
            f"{quote(name)} cannot be the name of a parameter.",
            "Use letters, digits and _, and start with a letter.",
        )


def _read_instance(text: str, location: Location) -> Entry:
    head, pairs = split_assignments(text)
    words = head.split()
    if len(words) < 2:
        raise _bad_line(ELEMENT_TYPES["instance"], "its nodes and then the name of a subcircuit")
    params: dict[str, Parameter] = {}
    for name, value in pairs:
        check_parameter_name(name)
        if name.casefold() in params:
            raise InputError("duplicate-key", f"{name} is given twice.", "Keep one of them.")
        params[name.casefold()] = Parameter(name, read_value(value), location)
    return instance(words[0], tuple(map(intern, words[1:-1])), words[-1], params, location)
