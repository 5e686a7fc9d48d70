"""Checks that a piece of YAML has the shape that its key asks for."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from cqz.circuit.declaration import Key
from cqz.errors import InputError, Notice, quote
from cqz.netlist.decoding import NamedFiles, Text
from cqz.netlist.description import Parameter, WrittenMatrix
from cqz.netlist.error_list import ErrorList
from cqz.netlist.limits import MAX_MATRIX_ROWS, too_large
from cqz.netlist.native.element_keys import unknown_key
from cqz.netlist.native.element_lines import check_parameter_name
from cqz.netlist.native.yaml_tree import List, Map, Node
from cqz.netlist.values.expressions import Scalar, read_value
from cqz.netlist.values.keys import read_scalar

#: A mapping's values and their lines, by the proper spelling of each key.
Fields = dict[str, tuple[Node, int]]
_ListOrMap = TypeVar("_ListOrMap", List, Map)


def wrong_shape(key: str, node: Node, wanted: str, example: str) -> InputError:
    found = "a list" if isinstance(node, List) else "a mapping"
    if isinstance(node, str):
        found = quote(node) if node else "empty"
    return InputError("bad-structure", f"{key} is {found}, but must be {wanted}.", example)


def as_text(key: str, node: Node) -> str:
    if isinstance(node, str) and node.strip():
        return node.strip()
    raise wrong_shape(key, node, "one value", f"Write it after the colon, as in {key}: ...")


def _as_collection(kind: type[_ListOrMap], key: str, node: Node, example: str) -> _ListOrMap:
    if isinstance(node, kind):
        return node
    if node == "":
        return kind()
    raise wrong_shape(key, node, "a list" if kind is List else "a mapping", example)


def as_list(key: str, node: Node, example: str) -> List:
    return _as_collection(List, key, node, f"Write it like {example}.")


def as_map(key: str, node: Node, example: str) -> Map:
    return _as_collection(Map, key, node, f"Write it like {example}, with a space after each :.")


def as_names(key: str, node: Node) -> tuple[str, ...]:
    return tuple(as_text(f"an item of {key}", i) for i in as_list(key, node, "[a, b]").items)


def as_matrix(key: Key, node: Node, read: Callable[[str], Scalar] | None = None) -> WrittenMatrix:
    """A list of rows, one row, or one number."""
    rows = node.items if isinstance(node, List) else [node]
    if not any(isinstance(row, List) for row in rows):
        cells = [rows]
    else:
        cells = [as_list(f"a row of {key.name}", row, "[[1, 0], [0, 1]]").items for row in rows]
    if max(len(cells), *map(len, cells)) > MAX_MATRIX_ROWS:
        raise too_large("rows or columns in a matrix", MAX_MATRIX_ROWS)
    read = read or partial(read_scalar, key)
    return tuple(tuple(read(as_text(key.name, cell)) for cell in row) for row in cells)


def require(fields: Fields, keys: Iterable[str], owner: str) -> None:
    for key in keys:
        if key not in fields:
            raise InputError("missing-key", f"{owner} needs {key}.", f"Add the key {key}.")


@dataclass
class Reading:
    """The state that the parts of one YAML file share while it is read."""

    text: Text
    errors: ErrorList
    files: NamedFiles = field(default_factory=NamedFiles)
    warnings: list[Notice] = field(default_factory=list)
    fits: list[tuple[str, Any]] = field(default_factory=list)

    @contextmanager
    def reporting(self, line: int, name: str = "") -> Iterator[None]:
        """Put an error on the list, with this line and name, and go on."""
        try:
            yield
        except InputError as error:
            self.errors.add(error, self.text.at(line), name)

    def fields(self, mapping: Map, keys: Collection[str], owner: str, name: str = "") -> Fields:
        spelling = {key.casefold(): key for key in keys}
        found: Fields = {}
        for key, value, line in mapping:
            if key.casefold() in spelling:
                found[spelling[key.casefold()]] = value, line
            else:
                self.errors.add(unknown_key(key, owner, keys), self.text.at(line), name)
        return found

    def params(self, node: Node) -> dict[str, Parameter]:
        params = {}
        for name, value, line in as_map("params", node, "{Cg: 5 fF}"):
            params[name.casefold()] = Parameter(name, None, self.text.at(line))
            with self.reporting(line, name):
                check_parameter_name(name)
                read = read_value(as_text(name, value))
                params[name.casefold()] = Parameter(name, read, self.text.at(line))
        return params
