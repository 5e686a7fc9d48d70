"""Setting a parameter or an element's key from outside, as `-p NAME=VALUE` does."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from numbers import Rational, Real
from typing import NamedTuple

from cqz.circuit.declaration import Key, MatrixKey
from cqz.circuit.dimensions import HERTZ, NUMBER, Dimension
from cqz.circuit.units import DIMENSION_OF, Measure, Quantity, not_finite, spell
from cqz.errors import InputError, Location, name_list, quote
from cqz.netlist.decoding import plain
from cqz.netlist.description import (
    Block,
    Description,
    Entry,
    Parameter,
    called,
    instance,
    unused_name,
)
from cqz.netlist.error_list import MOST_CANDIDATES, AlreadyReported, ErrorList, suggest
from cqz.netlist.parameters.scope import Scope
from cqz.netlist.values.expressions import Expression, Value
from cqz.netlist.values.keys import checked_number, is_huge, parse_for

Override = float | str | Quantity


class Address(NamedTuple):
    """What a name refers to, inside the instances at the positions `path`."""

    path: tuple[int, ...]
    #: The key of a parameter, or the position of an element.
    item: str | int
    key: Key | None = None


def find(description: Description, name: str) -> Address:
    block, rest = description.top, name.strip().casefold()
    if rest not in block.params:
        rest = description.aliases.get(rest, rest)
    path: tuple[int, ...] = ()
    while rest not in block.params:
        for element, key_name in ((rest, None), rest.rpartition(".")[::2]):
            position = block.positions.get(element)
            if position is not None and (key := _key_of(block.entries[position], key_name)):
                return Address(path, position, key)
        head, _, rest = rest.partition(".")
        if _is_junction_of(block, head, rest):
            continue
        position = block.positions.get(head)
        if position is None or block.entries[position].type != "instance":
            cause = f"there is no parameter or element key {quote(name)}."
            raise InputError("unknown-parameter", cause, _other_name(description, name))
        path += (position,)
        block = description.block_of(block.entries[position])
    return Address(path, rest)


def _is_junction_of(block: Block, owner: str, name: str) -> bool:
    """As in chip.J1.LJ. The junctions of an eigenmodes element lie at nodes that have its name."""
    position = block.positions.get(name.partition(".")[0])
    if position is None or (entry := block.entries[position]).type != "junction":
        return False
    return any(node.casefold().startswith(f"{owner}.") for node in entry.wiring)


def _other_name(description: Description, name: str) -> str:
    owner = description.top.positions.get(name.strip().casefold().rsplit(".", 1)[0])
    if owner is not None and (entry := description.top.entries[owner]).type == "drive":
        keys = [f"{entry.name}.{key.name}" for key in entry.declaration.numbers]
        return f"The numbers of this drive are {name_list(keys)}."
    known = list(islice(_names(description, description.top, ""), MOST_CANDIDATES))
    # scqubits numbers its biases by variables of its own choosing, so the nearest name is no guide.
    if re.fullmatch(r"(?i)ng_?[0-9]*", name.strip()):
        keys = [each[:-2] + "ng" for each in known if each.endswith(".EJ")] or ["J1.ng"]
        return f"An offset charge is a junction's key: set {name_list(keys, word='or')}."
    if re.fullmatch(r"(?i)(?:φ|phi)_?[0-9]*", name.strip()):
        keys = [each for each in known if re.fullmatch(r"flux[0-9]+", each)]
        keys = keys or [each for each in known if each.endswith(".flux")] or ["L1.flux"]
        return f"A loop's flux goes on one of its elements: set {name_list(keys, word='or')}."
    return suggest(name, known, "Name a parameter, or an element's key such as J1.flux.")


def _key_of(entry: Entry, name: str | None) -> Key | None:
    """The key `name` of an element, or for None the key under which its main value is written."""
    element_type = entry.declaration
    for key in element_type.structured:
        if isinstance(key, MatrixKey) and key.is_main and name in (None, key.name.casefold()):
            one_by_one = all(len(ports) == 1 for ports in element_type.wired(entry.wiring))
            return key.entry if one_by_one else None
    if name is not None:
        return element_type.number_keys.get(name)
    return next((key for key in element_type.main if key.name in dict(entry.values)), None)


def _names(description: Description, block: Block, prefix: str) -> Iterator[str]:
    yield from (prefix + parameter.name for parameter in block.params.values())
    for entry in block.entries:
        name = prefix + entry.name
        if entry.type == "instance":
            yield from _names(description, description.block_of(entry), name + ".")
        else:
            yield from [name] if _key_of(entry, None) else []
            yield from (f"{name}.{key.name}" for key in entry.declaration.numbers)


class Place(NamedTuple):
    """The inside of an instance, or the top level."""

    block: Block
    scope: Scope
    prefix: str


def enter(description: Description, path: tuple[int, ...], errors: ErrorList) -> Place:
    block, prefix = description.top, ""
    scope = Scope(block.params, errors).evaluated()
    for position in path:
        entry = block.entries[position]
        block = description.block_of(entry)
        scope = scope.inside(entry, block).evaluated()
        prefix += entry.name + "."
    return Place(block, scope, prefix)


def parameter_dimension(place: Place, key: str) -> Dimension:
    try:
        value, dimension = place.scope.lookup(key)[:2]
    except AlreadyReported:
        return NUMBER
    if value == 0 and dimension == NUMBER:
        # Zero needs no unit even as an energy, so its use has to tell.
        for entry in place.block.entries:
            for name, used in entry.values:
                if isinstance(used, Expression) and used.steps == (key,):
                    return entry.declaration.number_keys[name].dimension
    return dimension


def merged(fixed: Mapping[str, Override], values: Mapping[str, Override]) -> dict[str, Override]:
    """`values`, after those of `fixed` that they do not replace. Names ignore case."""
    given = {name.casefold() for name in values}
    return {**{n: v for n, v in fixed.items() if n.casefold() not in given}, **values}


def apply(description: Description, overrides: Mapping[str, Override], source: str) -> Description:
    """A description in which each of `overrides` is written in its place."""
    errors = ErrorList()
    nominal = description
    places: dict[tuple[int, ...], Place] = {}
    for name, given in overrides.items():
        try:
            _meaning(nominal, name, places)
        except InputError as error:
            errors.add(error, Location(source))
            continue
        try:
            value = read_override(nominal, name, given)
            description = with_value(description, nominal, name, value)
        except InputError as error:
            errors.add(error, Location(source), name)
    errors.raise_any()
    return description


def read_override(nominal: Description, name: str, given: Override) -> Value:
    """The value or formula that `given` stands for, checked against the unit that `name` takes."""
    address, key, angular = _meaning(nominal, name, {})
    value = _read(given, key, any_kind=address.key is None and key.dimension == NUMBER)
    if angular and isinstance(value, Measure) and not isinstance(given, str):
        # A number is in hertz, but the formulas were written for the unit in the file.
        return value._replace(angular=angular)
    return value


def key_of_name(description: Description, name: str) -> Key:
    """The kind of value that a parameter or an element's key takes."""
    return _meaning(description, name, {})[1]


def with_value(
    description: Description, nominal: Description, name: str, value: Value
) -> Description:
    """`description`, with `value` at the place that `name` has in `nominal`."""
    subcircuits = dict(description.subcircuits)
    top = _written_in(description.top, _meaning(nominal, name, {})[0], value, subcircuits)
    return replace(description, top=top, subcircuits=subcircuits)


def _meaning(
    description: Description, name: str, places: dict[tuple[int, ...], Place]
) -> tuple[Address, Key, float]:
    """Where a name leads, the kind of value that it takes, and that value's powers of rad/s."""
    meanings: dict[str, tuple[Address, Key, float]] = description.meanings
    if name not in meanings:
        meanings[name] = _look_up(description, name, places)
    return meanings[name]


def _look_up(
    description: Description, name: str, places: dict[tuple[int, ...], Place]
) -> tuple[Address, Key, float]:
    address = find(description, name)
    if address.key is not None:
        return address, address.key, 0
    if address.path not in places:
        places[address.path] = enter(description, address.path, ErrorList())
    place, angular = places[address.path], 0.0
    with suppress(AlreadyReported):
        angular = place.scope.lookup(str(address.item)).angular
    dimension = parameter_dimension(place, str(address.item))
    return address, Key(name, dimension, energy=dimension == HERTZ), angular


def _read(given: Override, key: Key, any_kind: bool) -> Value:
    if isinstance(given, str):
        text = plain(given).strip()
        value = parse_for(key, text)
    else:
        number, unit = given if isinstance(given, Quantity) else (given, None)
        is_float = isinstance(number, float)
        if not is_float and (not isinstance(number, Real) or isinstance(number, bool)):
            cause = f"{quote(repr(number))} is not a value."
            raise InputError(
                "bad-value", cause, 'Give a number in SI units, or text such as "5fF".'
            )
        # Only Python's own integers and fractions can be too large to convert.
        is_vast = not is_float and isinstance(number, Rational) and abs(number) > 1e308
        if is_vast or not math.isfinite(number):
            raise not_finite("nan" if number != number else "inf")
        dimension = key.dimension if unit is None else DIMENSION_OF.get(unit, key.dimension)
        value = Measure(float(number), dimension)
        text = "" if dimension == key.dimension else spell(value.value, unit or "")
    if isinstance(value, Expression) or any_kind:
        return value
    checked = checked_number(key, value if isinstance(given, str) else value.loosened(), text)
    return Measure(checked, key.dimension, is_huge(key, checked), value.angular)


def _written_in(block: Block, address: Address, value: Value, blocks: dict[str, Block]) -> Block:
    path, item, key = address
    if not path and isinstance(item, str):
        parameter = Parameter(block.params[item].name, value, block.params[item].location)
        return Block(block.entries, {**block.params, item: parameter}, block.name, block.ports)
    position = path[0] if path else int(item)
    entry = block.entries[position]
    if not path and key is not None:
        entry = _with_key(entry, key, value)
    else:
        name, params = called(entry)
        inner = blocks[name.casefold()]
        if len(path) == 1 and isinstance(item, str):
            params = {**params, item: Parameter(inner.params[item].name, value, entry.location)}
        else:
            # The other instances keep the subcircuit as it is, so this one gets a copy.
            inner = _written_in(inner, address._replace(path=path[1:]), value, blocks)
            name = unused_name(name, blocks)
            blocks[name.casefold()] = replace(inner, name=name)
        entry = instance(entry.name, entry.wiring, name, params, entry.location)
    entries = (*block.entries[:position], entry, *block.entries[position + 1 :])
    return replace(block, entries=entries)


def _with_key(entry: Entry, key: Key, value: Value) -> Entry:
    scalar = value if isinstance(value, Expression) else value.value
    is_matrix = key.name not in entry.declaration.number_keys
    replaced = {each.name for each in entry.declaration.alternatives(key)}
    values = {key.name if name in replaced else name: old for name, old in entry.values}
    values[key.name] = ((scalar,),) if is_matrix else scalar
    return entry._replace(values=tuple(values.items()))
