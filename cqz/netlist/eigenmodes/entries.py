"""An eigenmodes element in a netlist: an entry for its network, and one for each junction.

The network is made once, from the values that the file has. So whatever later changes a junction,
be it `-p`, a sweep, a fit or a drive, changes only that ordinary entry.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cqz.circuit import Junction
from cqz.circuit.arguments import set_field
from cqz.circuit.constants import EL_TIMES_L
from cqz.circuit.declaration import Key
from cqz.circuit.eigenmodes.network import ModeNetwork
from cqz.circuit.eigenmodes.ratios import SimulatedJunction
from cqz.errors import InputError
from cqz.netlist.description import Block, Description, Entry, Values
from cqz.netlist.eigenmodes import rules
from cqz.netlist.eigenmodes.palace import RATIOS_FILE, PalaceModes, read_modes
from cqz.netlist.eigenmodes.rules import JUNCTION, SIMULATED, Row
from cqz.netlist.error_list import AlreadyReported, ErrorList
from cqz.netlist.native.element_keys import check_choice, read_key
from cqz.netlist.native.yaml_shapes import Fields, Reading, as_map, as_matrix, as_text, require
from cqz.netlist.native.yaml_tree import Node
from cqz.netlist.parameters.scope import Scope
from cqz.netlist.values.keys import read_scalar


def read_eigenmodes(entry: Entry, fields: Fields, reading: Reading) -> Entry:
    """The entry as it is written. `with_junctions` completes it."""
    require(fields, ["junctions"], "eigenmodes")
    rules.check_source(fields)
    listed = as_map("junctions", fields["junctions"][0], rules.EXAMPLE)
    rules.check_names(entry.name, [name for name, _, _ in listed])
    palace = _read_files(*fields["file"], reading) if "file" in fields else None
    rows = {key: _row(key, matrix) for key, matrix in entry.values}
    frequencies = palace.frequencies if palace else rows["frequencies"]
    losses = rows.get("Q", ()), rows.get("tan_delta", ())
    Q = palace.qualities if palace else rules.for_each_mode(*losses, len(frequencies))
    junctions, ports = [], []
    for name, node, line in listed:
        try:
            own = _junction_fields(name, node, reading)
            if "port" in own:
                own["port"] = as_text("port", own["port"])
                ports.append(own["port"])
            if "participations" in own:
                cells = as_matrix(Key("participations"), own["participations"])
                own["participations"] = _row("participations", cells)
            participations = rules.participations_of(name, own, palace)
            junction = Entry(name, "junction", (), _numbers(own), reading.text.mark(line))
            stated = own.get(SIMULATED.name)
            if stated is not None:
                stated = read_scalar(SIMULATED, as_text(SIMULATED.name, stated))
            junctions.append((junction, stated, participations))
        except InputError as error:
            error.location = error.location or reading.text.at(line)
            raise
    rules.check_ports(ports)
    return entry._replace(values=(("modes", (frequencies, Q)), ("junctions", tuple(junctions))))


def _read_files(node: Node, line: int, reading: Reading) -> PalaceModes:
    name, at = as_text("file", node), reading.text.at(line)
    beside = os.path.join(os.path.dirname(name.replace("\\", "/")), RATIOS_FILE)
    texts = [reading.files.read(name, at)]

    def ratios() -> Any:
        texts.append(reading.files.read(beside, at))
        return texts[-1]

    modes = read_modes(texts[0], ratios)
    reading.warnings += (notice for text in texts for notice in text.notices)
    return modes


def _row(key: str, matrix: Any) -> Row:
    if len(matrix) != 1 or not all(isinstance(cell, float) for cell in matrix[0]):
        cause = f"{key} must be one list of the solver's numbers, which no parameter sets."
        raise InputError("bad-value", cause, "Give one for each mode. To tune a qubit, set LJ.")
    return tuple(matrix[0])


def _junction_fields(name: str, node: Node, reading: Reading) -> dict[str, Any]:
    mapping = as_map(name, node, rules.EXAMPLE)
    harmonics = [key for key in JUNCTION.numbered if key in {k.upper() for k, _, _ in mapping}]
    fields = reading.fields(mapping, (*rules.JUNCTION_KEYS, *harmonics), "this junction", name)
    return {key: value for key, (value, _) in fields.items()}


def _numbers(fields: dict[str, Any]) -> Values:
    keys = {name: JUNCTION.number_keys[name] for name in fields if name in JUNCTION.number_keys}
    try:
        check_choice(JUNCTION, [key.name for key in keys.values()])
    except InputError as error:
        if error.code == "missing-key":
            error.remedy = "Add the inductance that it had in the field solver, as LJ: 10 nH."
        raise
    return tuple((k.name, read_key(JUNCTION, k, as_text(n, fields[n]))) for n, k in keys.items())


def with_junctions(description: Description, errors: ErrorList) -> Description:
    """Each junction becomes an entry, after its network. A subcircuit's was simulated with that
    subcircuit's own defaults, whatever an instance sets.
    """
    top = Scope(description.top.params, errors).evaluated()

    def completed(block: Block) -> Block:
        if not any(entry.type == "eigenmodes" for entry in block.entries):
            return block
        scope = top if block is description.top else Scope(block.params, errors, top).evaluated()
        entries = (own for entry in block.entries for own in _entries(entry, scope, errors))
        return replace(block, entries=tuple(entries))

    subcircuits = {key: completed(block) for key, block in description.subcircuits.items()}
    return replace(description, top=completed(description.top), subcircuits=subcircuits)


def _entries(entry: Entry, scope: Scope, errors: ErrorList) -> Iterator[Entry]:
    if entry.type != "eigenmodes":
        yield entry
        return
    (_, (frequencies, Q)), (_, written) = entry.values
    try:
        junctions = tuple(
            SimulatedJunction(own.name, _simulated(own, stated, scope), participations)
            for own, stated, participations in written
        )
        network = ModeNetwork(entry.name, frequencies, Q, junctions, location=entry.location)
    except InputError as error:
        errors.add(error, entry.location, entry.name)
        return
    except AlreadyReported:
        return
    yield entry._replace(
        values=(("frequencies", frequencies), ("qualities", Q), ("junctions", junctions))
    )
    for (own, _, _), nodes in zip(written, network.junction_nodes, strict=True):
        yield own._replace(wiring=nodes)


def _simulated(junction: Entry, stated: Any, scope: Scope) -> float:
    if stated is not None:
        return float(scope.number(stated, SIMULATED))
    key = next(key for key in JUNCTION.main if key.name in dict(junction.values))
    number = float(scope.number(dict(junction.values)[key.name], key))
    if key.name == "LJ":
        return number
    fields: dict[str, Any] = {}
    set_field(fields, key, number)
    EJ = Junction(junction.name, ("a", "0"), **fields, location=junction.location).EJ
    return EL_TIMES_L / EJ if EJ else float("inf")
