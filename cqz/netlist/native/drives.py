"""The `drives:` block."""

from cqz.circuit.drives.drive import WAYS, Route, check_keys, drive_type
from cqz.netlist.description import Entry
from cqz.netlist.native.element_mappings import read_values
from cqz.netlist.native.yaml_shapes import Reading, as_map, as_text
from cqz.netlist.native.yaml_tree import Map, Node

DRIVE_KEYS = (*WAYS, "power", "amplitude", "frequency")


def looks_like_drives(node: Node) -> bool:
    """Whether some entry of a mapping says how it reaches the circuit."""
    bodies = (body for _, body, _ in node if isinstance(body, Map)) if isinstance(node, Map) else ()
    return any(key.casefold() in WAYS for body in bodies for key, _, _ in body)


def read_drives(node: Node, reading: Reading) -> list[Entry]:
    """The amplitude of a parameter is left as text, since its unit is not yet known."""
    entries = []
    for name, body, line in as_map("drives", node, f"xy: {WAYS['port']}"):
        errors_before = reading.errors.count
        with reading.reporting(line, name):
            mapping = as_map("a drive", body, WAYS["port"])
            fields = reading.fields(mapping, DRIVE_KEYS, "a drive", name)
            if reading.errors.count > errors_before:
                continue
            way = check_keys(name, list(fields))
            route = Route(way, as_text(way, fields.pop(way)[0]))
            unread = []
            if way == "parameter":
                unread.append(("amplitude", as_text("amplitude", fields.pop("amplitude")[0])))
            values = (*unread, *read_values(drive_type(way), fields, name, reading))
            if reading.errors.count == errors_before:
                entries.append(Entry(name, "drive", route, values, reading.text.at(line)))
    return entries
