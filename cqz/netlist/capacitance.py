"""The capacitance_matrix element, written inline or taken from a field solver's file."""

from cqz.circuit import CapacitanceMatrix
from cqz.errors import Notice
from cqz.netlist.description import Entry
from cqz.netlist.kinds import matrix_key
from cqz.netlist.mappings import require
from cqz.netlist.scope import Scope
from cqz.netlist.shapes import Fields, Reading, as_grid, as_names, as_text
from cqz.netlist.units import read_suffix

_MATRIX = matrix_key("capacitance_matrix", "matrix")


def read_matrix_element(entry: Entry, fields: Fields, reading: Reading) -> Entry:
    require(fields, ("nodes", "matrix"), "a capacitance matrix")
    power = read_suffix(as_text("unit", fields["unit"][0]))[0] if "unit" in fields else 0
    values = (("matrix", as_grid(_MATRIX, fields["matrix"][0])), ("unit", power))
    return entry._replace(wiring=as_names("nodes", fields["nodes"][0]), values=values)


def build_matrix_element(entry: Entry, scope: Scope, warnings: list[Notice]) -> CapacitanceMatrix:
    values = dict(entry.values)
    rows = [
        [scope.number(c, _MATRIX) * 10.0 ** values["unit"] for c in r] for r in values["matrix"]
    ]
    return CapacitanceMatrix(entry.name, entry.wiring, rows, location=entry.location)
