"""The capacitance_matrix element, written inline or taken from a field solver's file."""

from functools import partial
from typing import Any

import numpy as np

from cqz.circuit import CapacitanceMatrix
from cqz.circuit.arguments import set_field
from cqz.circuit.base import LARGEST_VALUE
from cqz.circuit.declaration import Key
from cqz.circuit.dimensions import FARAD, NUMBER
from cqz.circuit.units import Measure, read_literal, shifted
from cqz.errors import InputError, Notice, quote
from cqz.netlist.decoding import Text
from cqz.netlist.description import Block, Description, Entry
from cqz.netlist.error_list import suggest
from cqz.netlist.native.element_keys import check_choice
from cqz.netlist.native.yaml_shapes import Fields, Reading, as_matrix, as_names, as_text, require
from cqz.netlist.native.yaml_tree import Map, Node
from cqz.netlist.parameters.scope import Scope
from cqz.netlist.tables.field_solvers import (
    FORMS,
    NO_UNIT,
    Export,
    couplings,
    read_export,
    to_maxwell,
)
from cqz.netlist.tables.headings import read_unit
from cqz.netlist.values.expressions import Expression, Scalar, read_value
from cqz.netlist.values.keys import checked_number

_MATRIX = Key("matrix", FARAD)


def read_matrix_element(entry: Entry, fields: Fields, reading: Reading) -> Entry:
    """The entry's values are `matrix` in farads, perhaps `form`, and the `power` of its unit.

    Its `Q` or `tan_delta`, if it has one, comes last.
    """
    check_choice(entry.declaration, [key for key, _ in entry.values])
    power = read_unit(as_text("unit", fields["unit"][0])) if "unit" in fields else None
    form = as_text("form", fields["form"][0]).casefold() if "form" in fields else None
    if form is not None and form not in FORMS:
        raise InputError("bad-value", f"{quote(form)} is not a form.", suggest(form, FORMS))
    if ("file" in fields) == ("matrix" in fields):
        cause = "a capacitance matrix needs either matrix or file."
        raise InputError("missing-key", cause, "Give exactly one of them.")
    if "file" in fields:
        name, line = fields["file"]
        text = reading.files.read(as_text("file", name), reading.text.at(line))
        export = read_export(text, power, form)
        reading.warnings += (*text.notices, *export.warnings)
        nodes = fields["nodes"][0] if "nodes" in fields else None
        return _from_export(entry, export, nodes)
    require(fields, ("nodes",), "a capacitance matrix")
    grid = as_matrix(_MATRIX, fields["matrix"][0], partial(_read_cell, power or 0))
    values = ("matrix", grid), ("form", form), ("power", power or 0), *entry.values
    return entry._replace(wiring=as_names("nodes", fields["nodes"][0]), values=values)


def read_bare_matrix(text: Text) -> Description:
    """A file that holds only a matrix, as a circuit of one element."""
    try:
        export = read_export(text)
    except InputError as error:
        if error.message == NO_UNIT:
            error.remedy += " For the matrix of a Hamiltonian, use `cqz williamson`."
        raise
    entry = Entry("Cmatrix", "capacitance_matrix", (), (), export.location)
    if not export.nets or export.nets[:1] == ("0",):
        export = export._replace(nets=tuple(str(n + 1) for n in range(len(export.matrix))))
    return Description(Block((_from_export(entry, export, None),), {}), warnings=export.warnings)


def _in_farads(measure: Measure, text: str, power: int) -> float:
    value = checked_number(_MATRIX, measure, text)
    return shifted(value, power) if measure.dimension == NUMBER else value


def _read_cell(power: int, text: str) -> Scalar:
    value = read_value(text)
    if isinstance(value, Expression):
        return value
    if power and value.dimension == NUMBER:
        if text[-1].isalpha():
            cause = f"{quote(text)} has a prefix, and the matrix has a unit too."
            raise InputError("ambiguous-unit", cause, f"Write {text}F, or leave out the prefix.")
        value = read_literal(text, power) or value
    return checked_number(_MATRIX, value, text)


def _from_export(entry: Entry, export: Export, nodes: Node | None) -> Entry:
    wiring = _wiring(export, nodes)
    # Checked here as well, so that a fault is named by the file's own nets.
    maxwell = to_maxwell(export.matrix, export.form).tolist()
    CapacitanceMatrix(entry.name, export.nets or wiring, maxwell, location=export.location)
    grid = tuple(map(tuple, export.matrix.tolist()))
    values = ("matrix", grid), ("form", export.form), ("power", 0), *entry.values
    return entry._replace(wiring=wiring, values=values)


def _wiring(export: Export, nodes: Node | None) -> tuple[str, ...]:
    size = len(export.matrix)
    if nodes is not None and not isinstance(nodes, Map):
        names = as_names("nodes", nodes)
        if len(names) != size:
            cause = f"nodes lists {len(names)} nodes, but the file has {size} nets."
            raise InputError("bad-nodes", cause, "List one node for each row, in their order.")
        return names
    if not export.nets:
        cause = "the file does not name its nets."
        raise InputError("bad-nodes", cause, f"List {size} nodes, as in nodes: [a, b, ...].")
    mapped = {net.casefold(): net for net in export.nets}
    if export.nets[0] == "0" and "0" not in (net for net, _, _ in nodes or ()):
        cause = "the file numbers its nets from 0, which would be ground."
        remedy = "Give net 0 a node: {0: pad}, say, or {0: 0} if it is the ground plane."
        raise InputError("bad-nodes", cause, remedy)
    for net, node, _ in nodes or ():
        if net.casefold() not in mapped:
            cause = f"the file has no net {quote(net)}."
            raise InputError("bad-nodes", cause, suggest(net, export.nets))
        mapped[net.casefold()] = as_text(net, node)
    return tuple(mapped.values())


def build_matrix_element(entry: Entry, scope: Scope, warnings: list[Notice]) -> CapacitanceMatrix:
    (_, grid), (_, form), (_, power), *quality = entry.values
    loss: dict[str, Any] = {}
    for name, value in quality:
        key = entry.declaration.number_keys[name]
        set_field(loss, key, scope.number(value, key))
    rows: Any = [
        [c if isinstance(c, float) else _in_farads(scope.measure(c), c.braced, power) for c in row]
        for row in grid
    ]
    square = all(len(row) == len(rows) for row in rows)
    # A matrix of the wrong shape or size goes on unchanged, to get the element's own error.
    if form != "maxwell" and square and np.abs(rows).max() <= LARGEST_VALUE:
        off = couplings(np.array(rows))
        if form is None and off.min() == 0 < off.max():
            form = "mutual"
            message = (
                f"{entry.name}: its couplings are positive, so it is read in mutual form, with the "
                "capacitances to ground on the diagonal. Say form: mutual or form: maxwell."
            )
            warnings.append(Notice("mutual-form", message))
        rows = to_maxwell(np.array(rows), form or "maxwell").tolist()
    return CapacitanceMatrix(entry.name, entry.wiring, rows, **loss, location=entry.location)
