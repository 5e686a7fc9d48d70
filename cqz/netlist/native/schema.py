"""The JSON schema of a netlist, made from the elements' declarations.

python -m cqz.netlist.native.schema > docs/netlist.schema.json
"""

import json
from collections.abc import Iterable
from string import digits
from typing import Any

from cqz.circuit.declaration import (
    ELEMENT_TYPES,
    TYPE_OF_LETTER,
    AnyKey,
    ElementType,
    Key,
    MatrixKey,
    Wiring,
)
from cqz.circuit.drives.drive import WAYS, drive_type
from cqz.circuit.expectations import SECTORS
from cqz.circuit.noise import NOISE
from cqz.netlist.eigenmodes.rules import JUNCTION, NUMBER_KEYS, SIMULATED
from cqz.netlist.native.reader import MAX_FREQUENCY, VERSION
from cqz.netlist.tables.field_solvers import FORMS

Schema = dict[str, Any]


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _array(items: Any, fewest: int = 0, most: int | None = None) -> Schema:
    limits = {"minItems": fewest, "maxItems": most}
    return {"type": "array", "items": items, **{key: n for key, n in limits.items() if n}}


def _object(properties: Schema, required: Iterable[str] = ()) -> Schema:
    needs = {"required": names} if (names := list(required)) else {}
    return {"type": "object", "properties": properties, **needs, "additionalProperties": False}


def _one_of(names: Iterable[str]) -> Schema:
    return {"oneOf": [{"required": [name]} for name in names]}


_NAME, _VALUE, _COUNT = _ref("name"), _ref("value"), {"type": "integer", "minimum": 0}
_SHARED = {
    "name": {
        "description": "Always read as text.",
        "type": ["string", "number", "boolean", "null"],
    },
    "value": {
        "description": "A number with its unit, a parameter, or arithmetic in braces.",
        "type": ["number", "string", "object"],
        "additionalProperties": {"type": "null"},
    },
    "pair": _array(_NAME, 2, 2),
    "matrix": {"anyOf": [_array(_array(_VALUE)), _array(_VALUE), _VALUE]},
    "params": {"type": ["object", "null"], "additionalProperties": _VALUE},
    "elements": _array(
        {"if": {"type": "string"}, "then": _ref("element_line"), "else": _ref("mapping")}
    ),
}
#: For the types that have readers of their own: their special keys, and their rules.
_SPECIAL: dict[str, tuple[Schema, Schema]] = {
    "capacitance_matrix": (
        {
            "nodes": {"anyOf": [_array(_NAME), {"type": "object", "additionalProperties": _NAME}]},
            "matrix": _ref("matrix"),
            "unit": {"type": "string"},
            "file": {"type": "string"},
            "form": {"enum": list(FORMS)},
        },
        {"required": [], **_one_of(["matrix", "file"]), "dependencies": {"matrix": ["nodes"]}},
    ),
    "line": (
        {"ports": _array(_ref("pair"), 2, 2)},
        {"required": [], **_one_of(["nodes", "ports"])},
    ),
    "eigenmodes": (
        {"file": {"type": "string"}, "junctions": _ref("simulated_junctions")},
        {"required": ["junctions"], **_one_of(["file", "frequencies"])},
    ),
    "touchstone": ({"file": {"type": "string"}}, {"required": ["ports", "file"]}),
    "instance": (
        {"subcircuit": _NAME, "params": _ref("params")},
        {"required": ["nodes", "subcircuit"]},
    ),
}


def _wiring(key: Wiring) -> Schema:
    if key.holds != "ports":
        return _array(_NAME, key.fewest, key.most)
    ports = _array(_ref("pair"), key.fewest, key.most)
    return {"anyOf": [ports, _ref("pair")]} if key.fewest == 1 else ports


def _value(key: AnyKey) -> Schema:
    if isinstance(key, Key) and key.then:
        return {"description": key.meaning, "anyOf": [_VALUE, _array(_VALUE, 1, 2)]}
    if isinstance(key, Key):
        return {"description": key.meaning, "allOf": [_VALUE]} if key.meaning else _VALUE
    if isinstance(key, MatrixKey):
        return _ref("matrix")
    return _array(_object({each.name: _value(each) for each in key.keys}, key.required_names))


def _element(element_type: ElementType) -> Schema:
    special, rules = _SPECIAL.get(element_type.name, ({}, {}))
    keys: tuple[AnyKey, ...] = (*element_type.numbers, *element_type.structured)
    properties = {"name": True, "type": True}
    wiring = {key.name: _wiring(key) for key in element_type.wiring}
    values = {key.name: _value(key) for key in keys}
    schema = _object(properties | wiring | values | special, element_type.required_names)
    if element_type.main:
        schema |= _one_of(key.name for key in element_type.main)
    if stems := sorted({name.rstrip(digits) for name in element_type.numbered}):
        schema["patternProperties"] = {f"^{stem}[0-9]+$": _VALUE for stem in stems}
    return schema | rules


def _simulated() -> Schema:
    """A junction of an eigenmodes element."""
    values = {key.name: _value(key) for key in (*NUMBER_KEYS, SIMULATED)}
    junction = _object({**values, "port": _COUNT, "participations": _ref("matrix")})
    choices = _one_of(key.name for key in JUNCTION.main), _one_of(["port", "participations"])
    return junction | {"allOf": list(choices), "patternProperties": {"^EJ[0-9]+$": _VALUE}}


def _definitions() -> Schema:
    line = {
        "description": "A name, nodes and values, such as C1 a b 80fF.",
        "type": "string",
        "pattern": rf"^[{''.join(sorted(TYPE_OF_LETTER))}]\S*\s+\S",
    }
    mapping = {
        "type": "object",
        "required": ["name", "type"],
        "properties": {"name": _NAME, "type": {"enum": list(ELEMENT_TYPES)}},
        "allOf": [
            {
                "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
                "then": _ref(name),
            }
            for name in ELEMENT_TYPES
        ],
    }
    elements = {name: _element(each) for name, each in ELEMENT_TYPES.items()}
    elements["simulated_junctions"] = {"type": "object", "additionalProperties": _simulated()}
    return {**_SHARED, "element_line": line, "mapping": mapping, **elements}


def _drive() -> Schema:
    kinds = []
    for way in WAYS:
        keys = drive_type(way).numbers
        values = {key.name: _value(key) for key in keys}
        kinds.append(_object({way: _NAME, **values}, [way, keys[0].name]))
    return {"oneOf": kinds}


def netlist_schema() -> Schema:
    body = {"params": _ref("params"), "elements": _ref("elements")}
    subcircuit = _object({"ports": _array(_NAME), **body}, ["elements"])
    expect = {
        "sectors": _object(dict.fromkeys(SECTORS, _COUNT)),
        **dict.fromkeys(["frequencies", "linewidths", "anharmonicities", "levels"], _array(_VALUE)),
        "cross_kerr": _array(_array([_COUNT, _COUNT, _VALUE], 3, 3)),
        "quantities": {"type": "object", "additionalProperties": _VALUE},
        "rtol": _VALUE,
    }
    top = {
        "version": {"const": VERSION},
        "name": _NAME,
        **body,
        "subcircuits": {"type": "object", "additionalProperties": subcircuit},
        "noise": _object({key.name: _value(key) for key in NOISE.numbers}),
        "max_frequency": _value(MAX_FREQUENCY),
        "drives": {"type": ["object", "null"], "additionalProperties": _drive()},
        "expect": _object(expect),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "cqz netlist",
        **_object(top, ["elements"]),
        "patternProperties": {r"^(x-|\.)": True},
        "definitions": _definitions(),
    }


if __name__ == "__main__":
    print(json.dumps(netlist_schema(), indent=1))
