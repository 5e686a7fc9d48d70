"""A large circuit in cells that can each be read, such as a qubit with its readout and its lines.

Nodes of one name are joined, as on any schematic of several sheets. So every way to share out the
parts is right, and this one only has to keep together what belongs together.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping

from cqz.graphs import components
from cqz.report.diagram.parts import GROUND, Part

#: A circuit of up to this many parts is drawn in one piece, and no cell has more.
MOST_IN_A_CELL = 30

#: For each node, the nodes that a part or a mutual inductance joins it to.
Neighbours = Mapping[str, list[str]]


def cells_of(parts: list[Part]) -> list[list[Part]]:
    """Each node goes to the nearest qubit, and each part to the first cell with a node of it."""
    if len(parts) <= MOST_IN_A_CELL:
        return [parts]
    neighbours = _neighbours(parts)
    cosines = [_nodes(part) for part in parts if part.kind in ("junction", "phase_slip")]
    qubits = enumerate(components(cosines))
    cell_of = {node: number for number, own in qubits for k in own for node in cosines[k]}
    for node, source in _outwards(list(cell_of), neighbours):
        cell_of.setdefault(node, cell_of[source])
    for start in (node for node in neighbours if node not in cell_of):
        cell_of |= dict.fromkeys((node for node, _ in _outwards([start], neighbours)), len(cell_of))
    cells: dict[int, list[Part]] = {}
    for part in parts:
        cells.setdefault(min(cell_of[node] for node in _nodes(part)), []).append(part)
    return [piece for key in sorted(cells) for piece in _cut(cells[key])]


def _nodes(part: Part) -> list[str]:
    return part.nodes or [GROUND]


def _neighbours(parts: list[Part]) -> Neighbours:
    groups = [_nodes(part) for part in parts]
    coupled: dict[str, list[str]] = {}
    for part in parts:
        for mutual in part.mutuals:
            coupled.setdefault(mutual, []).extend(_nodes(part))
    neighbours: dict[str, list[str]] = {}
    for nodes in (*groups, *coupled.values()):
        for node in nodes:
            neighbours.setdefault(node, []).extend(nodes)
    return neighbours


def _outwards(starts: Iterable[str], neighbours: Neighbours) -> Iterator[tuple[str, str]]:
    """Breadth first: each node, with the one from which it was reached."""
    waiting = deque((node, node) for node in dict.fromkeys(starts))
    seen = {node for node, _ in waiting}
    while waiting:
        yield (reached := waiting.popleft())
        for node in neighbours[reached[0]]:
            if node not in seen:
                seen.add(node)
                waiting.append((node, reached[0]))


def _cut(parts: list[Part]) -> list[list[Part]]:
    """A cell that is too large, such as a ladder, is cut into equal pieces along its length."""
    if len(parts) <= MOST_IN_A_CELL:
        return [parts]
    neighbours, place = _neighbours(parts), dict[str, int]()
    for start in (node for node in neighbours if node not in place):
        for node, _ in _outwards([start], neighbours):
            place[node] = len(place)
    ordered = sorted(parts, key=lambda part: max(place[node] for node in _nodes(part)))
    length = math.ceil(len(parts) / math.ceil(len(parts) / MOST_IN_A_CELL))
    return [ordered[first : first + length] for first in range(0, len(parts), length)]
