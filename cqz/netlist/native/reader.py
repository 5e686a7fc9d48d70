"""The reader of cqz's own YAML netlists."""

import re

from cqz.circuit import is_ground, node_key
from cqz.circuit.declaration import Key
from cqz.circuit.dimensions import HERTZ
from cqz.circuit.noise import NOISE
from cqz.errors import InputError, Location, quote
from cqz.netlist.decoding import Text
from cqz.netlist.description import Block, Description, Entry, Parameter, WrittenTarget
from cqz.netlist.limits import MAX_ERRORS
from cqz.netlist.native.drives import looks_like_drives, read_drives
from cqz.netlist.native.element_lines import read_line
from cqz.netlist.native.element_mappings import read_mapping, read_values
from cqz.netlist.native.expect import read_expect
from cqz.netlist.native.yaml_shapes import (
    Fields,
    Reading,
    as_list,
    as_map,
    as_names,
    as_text,
    wrong_shape,
)
from cqz.netlist.native.yaml_tree import Map, Node
from cqz.netlist.values.keys import read_scalar

VERSION = 1
TOP_KEYS = (
    "version",
    "name",
    "params",
    "subcircuits",
    "elements",
    "noise",
    "expect",
    "max_frequency",
    "drives",
)
MAX_FREQUENCY = Key("max_frequency", HERTZ, "Lines' modes are listed up to here.", energy=True)
_LINE = "- C1 a 0 80fF"


def read_native(root: Node, reading: Reading) -> Description:
    if not isinstance(root, Map):
        error = wrong_shape(
            "the netlist", root, "a mapping", f"Write elements: and under it {_LINE}"
        )
        error.location = reading.text.at(1) if root else Location(reading.text.source)
        raise error
    _check_version(root, reading)
    fields = reading.fields(_without_anchor_keys(root, reading.text), TOP_KEYS, "a netlist")
    name, expect, subcircuits, noise = "", None, {}, []
    highest, drives = None, []
    for key, (node, line) in fields.items():
        with reading.reporting(line):
            if key == "name" and node:
                name = as_text(key, node)
            elif key == "expect":
                expect = read_expect(node, reading)
            elif key == "noise":
                noise.append(_read_noise(node, line, reading))
            elif key == "max_frequency":
                value = read_scalar(MAX_FREQUENCY, as_text(key, node))
                highest = WrittenTarget(value, None, False, reading.text.at(line))
            elif key == "drives":
                drives = read_drives(node, reading)
            elif key == "subcircuits":
                subcircuits = _read_subcircuits(node, reading)
    entries, params = _read_body(fields, reading)
    top = Block((*entries, *noise, *drives), params)
    description = Description(
        top, subcircuits, name, expect, tuple(reading.warnings), {}, highest, (*reading.fits,)
    )
    if any(e.type == "eigenmodes" for block in (top, *subcircuits.values()) for e in block.entries):
        from cqz.netlist.eigenmodes.entries import with_junctions

        return with_junctions(description, reading.errors)
    return description


def _read_noise(node: Node, line: int, reading: Reading) -> Entry:
    mapping = as_map("noise", node, "{temperature: 15 mK, Q_cap: 1e6}")
    fields = reading.fields(mapping, [key.name for key in NOISE.numbers], "noise", "noise")
    values = read_values(NOISE, fields, "noise", reading)
    return Entry("noise", "noise", (), values, reading.text.at(line))


def _check_version(root: Map, reading: Reading) -> None:
    for key, node, line in root:
        if key.casefold() != "version" or node in (f"{VERSION}", f"{VERSION}.0"):
            continue
        text = node if isinstance(node, str) else ""
        cause, remedy = f"{quote(text)} is not a version of the format.", "Write version: 1."
        if text.replace(".", "", 1).isdecimal() and float(text) > VERSION:
            cause = f"this netlist is of version {text[:20]}, but this cqz reads version {VERSION}."
            remedy = "Upgrade cqz."
        raise InputError("unsupported-version", cause, remedy, reading.text.at(line))


def _without_anchor_keys(root: Map, text: Text) -> Map:
    """Leave out the keys that are only places to define anchors."""
    kept = Map()
    ends = [*root.lines[2::2], text.line_count + 1]
    for number, ((key, node, line), end) in enumerate(zip(root, ends, strict=False)):
        spare = key.casefold().startswith(("x-", "."))
        is_known = _is_known(key.casefold(), node)
        if not spare and not is_known and number < MAX_ERRORS:
            spare = _lends_anchor(text, line, end)
        if not spare:
            kept.items += key, node
            kept.lines += line, line
    return kept


def _is_known(key: str, node: Node) -> bool:
    """A netlist of version 1 may have any other thing under a newer key, to lend an anchor."""
    if key == "noise":
        return isinstance(node, Map) and all(k.casefold() in NOISE.number_keys for k, _, _ in node)
    if key == "max_frequency":
        return isinstance(node, str) and node.endswith("Hz")
    return looks_like_drives(node) if key == "drives" else key in TOP_KEYS


def _lends_anchor(text: Text, start: int, end: int) -> bool:
    """Whether these lines define an anchor that later lines use. A misspelt key would not."""
    anchors = set(re.findall(r"&([\w-]+)", "\n".join(text.lines[start - 1 : end - 1])))
    later = text.lines[end - 1 :] if anchors else []
    return any(anchors.intersection(re.findall(r"(?<![\w)])\*([\w-]+)", line)) for line in later)


def _read_body(fields: Fields, reading: Reading) -> tuple[tuple[Entry, ...], dict[str, Parameter]]:
    entries: tuple[Entry, ...] = ()
    params = {}
    if "params" in fields:
        with reading.reporting(fields["params"][1]):
            params = reading.params(fields["params"][0])
    if "elements" in fields:
        with reading.reporting(fields["elements"][1]):
            entries = _read_elements(fields["elements"][0], reading)
    return entries, params


def _read_elements(node: Node, reading: Reading) -> tuple[Entry, ...]:
    entries = []
    for item, line in as_list("elements", node, f"{_LINE}, one to a line"):
        try:
            if isinstance(item, str):
                if text := item.strip():
                    entries.append(read_line(text, reading.text.mark(line)))
            elif not isinstance(item, Map):
                raise wrong_shape("an element", item, "a line or a mapping", f"Write {_LINE}.")
            elif entry := read_mapping(item, line, reading):
                entries.append(entry)
        except InputError as error:
            name = item.split(None, 1)[0] if isinstance(item, str) else ""
            reading.errors.add(error, reading.text.at(line), name)
    return tuple(entries)


def _read_subcircuits(node: Node, reading: Reading) -> dict[str, Block]:
    example = "cell: {ports: [a, b], elements: [C1 a b 5fF]}"
    blocks = {}
    for name, body, line in as_map("subcircuits", node, example):
        with reading.reporting(line, name):
            mapping = as_map("a subcircuit", body, example)
            fields = reading.fields(mapping, ("ports", "params", "elements"), "a subcircuit", name)
            entries, params = _read_body(fields, reading)
            ports = as_names("ports", fields["ports"][0]) if "ports" in fields else ()
            blocks[name.casefold()] = Block(entries, params, name, ports)
            check_ports(ports)
            if "elements" not in fields:
                raise InputError("missing-key", "it has no elements.", f"Write it like {example}.")
    return blocks


def check_ports(ports: tuple[str, ...]) -> None:
    if any(map(is_ground, ports)) or len(set(map(node_key, ports))) < len(ports):
        raise InputError(
            "bad-nodes",
            "the ports of a subcircuit must differ from each other and from ground.",
            "Rename the port. Ground is the same node everywhere, and needs none.",
        )
