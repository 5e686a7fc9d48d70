"""Merging the nodes that sources and resistors short."""

from collections.abc import Iterable, Sequence

from cqz.circuit import is_ground, node_key

#: HSPICE's name for ground, which turns up in decks for other tools.
_GLOBAL_GROUND = "gnd!"


class MergedNodes:
    """Sets of shorted nodes. Each keeps the name of ground, of a port, or of its first node."""

    def __init__(self, ports: Sequence[str], shorts: Iterable[tuple[str, str]]) -> None:
        self._parent: dict[str, str] = {}
        self._first: dict[str, tuple[int, str]] = {}
        for node in ("0", *ports):
            self._root(node)
        for pair in (("0", _GLOBAL_GROUND), *shorts):
            kept, merged = sorted(map(self._root, pair), key=self._first.__getitem__)
            self._parent[merged] = kept

    def _root(self, node: str) -> str:
        key = node_key(node)
        self._first.setdefault(key, (len(self._first), node))
        parent = self._parent
        while parent.setdefault(key, key) != key:
            parent[key] = parent[parent[key]]
            key = parent[key]
        return key

    def name(self, node: str) -> str:
        if node.casefold() not in self._parent or is_ground(node):
            return node
        return self._first[self._root(node)][1]
