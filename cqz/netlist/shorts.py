"""Merging the nodes that sources and resistors short."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from cqz.circuit import is_ground, node_key
from cqz.graphs import DisjointSets
from cqz.netlist.description import Entry


class MergedNodes:
    """Sets of shorted nodes. Each keeps the name of ground, of a port, or of its first node."""

    def __init__(self, ports: Sequence[str], shorts: Iterable[tuple[str, str]]) -> None:
        pairs = list(shorts)
        self._nodes = ["0", *ports, *chain.from_iterable(pairs)]
        self._index: dict[str, int] = {}
        for index, node in enumerate(self._nodes):
            self._index.setdefault(node_key(node), index)
        self._sets = DisjointSets(len(self._nodes))
        for first, second in pairs:
            self._sets.join(self._index[node_key(first)], self._index[node_key(second)])

    def name(self, node: str) -> str:
        index = self._index.get(node.casefold())
        if index is None or is_ground(node):
            return node
        return self._nodes[self._sets.lowest(index)]

    def rewired(self, entry: Entry) -> Entry:
        if entry.type == "mutual" or not entry.is_element:
            return entry
        wiring = self._renamed(entry.wiring)
        return entry if wiring == entry.wiring else entry._replace(wiring=wiring)

    def _renamed(self, wiring: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(self._renamed(n) if type(n) is tuple else self.name(n) for n in wiring)
