"""Elements written as YAML mappings."""

from typing import Any

from cqz.circuit.declaration import (
    ELEMENT_TYPES,
    TYPE_OF_LETTER,
    ElementType,
    Key,
    ListKey,
    MatrixKey,
    Wiring,
)
from cqz.errors import InputError, quote
from cqz.netlist.description import Entry, Values, instance
from cqz.netlist.error_list import suggest
from cqz.netlist.native.element_keys import (
    UNSUPPORTED,
    check_choice,
    read_key,
    unsupported,
    with_article,
)
from cqz.netlist.native.yaml_shapes import (
    Fields,
    Reading,
    as_list,
    as_map,
    as_matrix,
    as_names,
    as_text,
    require,
)
from cqz.netlist.native.yaml_tree import List, Map, Node
from cqz.netlist.values.keys import read_scalar


def read_mapping(mapping: Map, line: int, reading: Reading) -> Entry | None:
    """The element, or None if it has errors, which are then on the list."""
    given = {key.casefold(): value for key, value, _ in mapping}
    if "name" not in given:
        raise _nameless(list(given))
    name = as_text("name", given["name"])
    errors_before = reading.errors.count
    with reading.reporting(line, name):
        element_type = _read_type(given, name)
        keys = element_type.key_names
        if element_type.numbered:
            keys += tuple(
                key for key, _, _ in mapping if key.casefold() in element_type.number_keys
            )
        fields = reading.fields(mapping, keys, with_article(element_type.name), name)
        values = read_values(element_type, fields, name, reading)
        if reading.errors.count > errors_before:
            return None
        entry = Entry(name, element_type.name, (), values, reading.text.mark(line))
        return _completed(entry, fields, reading)
    return None


def _nameless(keys: list[str]) -> InputError:
    remedy = "Write it like {name: L1, type: inductor, nodes: [a, b], L: 10 nH}."
    if len(keys) == 1:
        remedy = "In a line such as J1 a b EJ=15GHz, values follow = and there is no colon."
    return InputError("missing-key", "this element is a mapping with no name.", remedy)


def _read_type(given: dict[str, Node], name: str) -> ElementType:
    if "type" not in given:
        meant = TYPE_OF_LETTER.get(name[0], ELEMENT_TYPES["capacitor"]).name
        raise InputError("missing-key", "it has no type.", f"Add one, such as type: {meant}.")
    written = as_text("type", given["type"])
    type_name = written.casefold().replace("-", "_").replace(" ", "_")
    type_name = type_name.removeprefix("transmission_")
    if type_name in ELEMENT_TYPES:
        return ELEMENT_TYPES[type_name]
    if type_name in UNSUPPORTED:
        raise unsupported(type_name)
    cause = f"{quote(written)} is not a type of element."
    raise InputError("unknown-type", cause, suggest(written, ELEMENT_TYPES))


def read_values(element_type: ElementType, fields: Fields, name: str, reading: Reading) -> Values:
    values: list[tuple[str, Any]] = []
    keys = element_type.value_keys
    for written, (node, line) in fields.items():
        key = keys.get(written) or keys.get(written.casefold())
        try:
            if isinstance(key, Key) and key.then and isinstance(node, List):
                values += _read_one_or_two(element_type, key, node, fields)
            elif isinstance(key, Key):
                values.append((key.name, read_key(element_type, key, as_text(written, node))))
            elif isinstance(key, MatrixKey):
                values.append((key.name, as_matrix(key.entry, node)))
            elif isinstance(key, ListKey):
                values.append((key.name, _read_list(key, node, name, reading)))
        except InputError as error:
            reading.errors.add(error, reading.text.at(line), name)
    return tuple(values)


def _read_one_or_two(element_type: ElementType, key: Key, node: List, fields: Fields) -> Values:
    assert key.then is not None
    if len(node.items) not in (1, 2) or key.then in fields:
        cause = f"{key.name} needs one value or two."
        raise InputError("bad-value", cause, f"Write {key.name}: a, or {key.name}: [a, b].")
    pairs = zip((key, element_type.number_keys[key.then]), node.items, strict=False)
    return tuple((k.name, read_key(element_type, k, as_text(k.name, item))) for k, item in pairs)


def _read_list(key: ListKey, node: Node, name: str, reading: Reading) -> tuple[Values, ...]:
    items = []
    for item, line in as_list(key.name, node, f"[{key.example}]"):
        with reading.reporting(line, name):
            mapping = as_map(key.noun, item, key.example)
            fields = reading.fields(mapping, [each.name for each in key.keys], key.noun, name)
            require(fields, key.required_names, key.noun)
            given = (each for each in key.keys if each.name in fields)
            items.append(tuple((k.name, _read_part(k, fields[k.name][0])) for k in given))
    return tuple(items)


def _read_part(key: Key | MatrixKey, node: Node) -> Any:
    if isinstance(key, MatrixKey):
        return as_matrix(key.entry, node)
    return read_scalar(key, as_text(key.name, node))


def _completed(entry: Entry, fields: Fields, reading: Reading) -> Entry:
    """The entry with its wiring, and whatever its type's special keys give."""
    if entry.type == "capacitance_matrix":
        from cqz.netlist.native.matrix_element import read_matrix_element

        return read_matrix_element(entry, fields, reading)
    if entry.type == "eigenmodes":
        from cqz.netlist.eigenmodes.entries import read_eigenmodes

        return read_eigenmodes(entry, fields, reading)
    element_type, owner = entry.declaration, with_article(entry.type)
    if entry.type == "line" and "ports" in fields:
        ports = _read_wiring(Wiring("ports", "ports", 2), fields["ports"][0])
        if "nodes" in fields or [len(port) for port in ports] != [2, 2]:
            cause = "a line needs either nodes, or two ports."
            raise InputError("bad-nodes", cause, "Write nodes: [a, b] or ports: [[a, 0], [b, 0]].")
        return entry._replace(wiring=(*ports[0], *ports[1]))
    require(fields, element_type.required_names, owner)
    check_choice(element_type, [key for key, _ in entry.values])
    wiring = [_read_wiring(key, fields[key.name][0]) for key in element_type.wiring]
    if entry.type == "instance":
        require(fields, ["subcircuit"], owner)
        params = reading.params(fields["params"][0]) if "params" in fields else {}
        subcircuit = as_text("subcircuit", fields["subcircuit"][0])
        return instance(entry.name, wiring[0], subcircuit, params, entry.location)
    entry = entry._replace(wiring=wiring[0] if len(wiring) == 1 else tuple(wiring))
    if entry.type == "touchstone":
        from cqz.netlist.touchstone.element import read_touchstone_element

        require(fields, ["file"], owner)
        return read_touchstone_element(entry, fields["file"], reading)
    return entry


def _read_wiring(key: Wiring, node: Node) -> tuple[Any, ...]:
    if key.holds != "ports":
        return as_names(key.name, node)
    ports = as_list(key.name, node, "[[a, 0], [b, 0]]").items
    if len(ports) == 2 and not any(isinstance(port, List) for port in ports):
        return (as_names(key.name, node),)
    return tuple(as_names(f"a port of {key.name}", port) for port in ports)
