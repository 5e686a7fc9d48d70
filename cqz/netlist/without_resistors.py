"""`--resistors`: a description whose resistors are all left open, or all replaced by shorts."""

from dataclasses import replace
from typing import Any

from cqz.circuit import is_ground, node_key
from cqz.errors import Notice, name_list, shorten
from cqz.netlist.description import Block, Description, Entry, called
from cqz.netlist.shorts import MergedNodes

#: Names that a warning lists before it only counts the rest.
MOST_LISTED = 40
REMOVAL = {
    "open": Notice("resistors-removed", "Resistors are left open: {}."),
    "short": Notice("resistors-removed", "Resistors are replaced by shorts: {}."),
}


def without_resistors(description: Description, policy: str) -> Description:
    removal = _Removal(description, policy)
    top, _ = removal.of(description.top)
    if not removal.names:
        return description
    code, message = REMOVAL[policy]
    notice = Notice(code, message.format(name_list(removal.names, MOST_LISTED)))
    blocks = {key: block for key, (block, _) in removal.done.items()}
    return replace(
        description, top=top, subcircuits=blocks, warnings=(*description.warnings, notice)
    )


class _Removal:
    def __init__(self, description: Description, policy: str) -> None:
        self._subcircuits, self._is_short = description.subcircuits, policy == "short"
        self.done: dict[str, tuple[Block, tuple[str, ...]]] = {}
        self.names: list[str] = []

    def of(self, block: Block) -> tuple[Block, tuple[str, ...]]:
        """The new block, and for each of its old ports the port that it has become, or ground."""
        kept: list[Entry] = []
        shorts: list[tuple[str, str]] = []
        for entry in block.entries:
            if entry.type == "resistor":
                self.names.append(shorten(f"{block.name}/{entry.name}".removeprefix("/")))
                if self._is_short and len(entry.wiring) == 2:
                    shorts.append(entry.wiring)
            elif entry.type != "drive" or entry.wiring[0] != "port":
                kept.append(self._call(entry, shorts) if entry.type == "instance" else entry)
        merged = MergedNodes(block.ports, shorts)
        outer = tuple(map(merged.name, block.ports))
        ports = {node_key(node): node for node in outer if not is_ground(node)}
        entries = tuple(map(merged.rewired, kept))
        return replace(block, entries=entries, ports=tuple(ports.values())), outer

    def _call(self, entry: Entry, shorts: list[tuple[str, str]]) -> Entry:
        """Ports that are shorted inside an instance short their nodes outside it."""
        key = called(entry)[0].casefold()
        if key not in self.done:
            self.done[key] = self.of(self._subcircuits[key])
        inner, outer = self.done[key]
        nodes: dict[str, Any] = {"0": "0"}
        for port, node in zip(outer, entry.wiring, strict=True):
            shorts.append((nodes.setdefault(node_key(port), node), node))
        return entry._replace(wiring=tuple(nodes[node_key(port)] for port in inner.ports))
