"""A ground plane that is not node 0. To Q3D it is a net like any other, and so it floats."""

import re
from collections.abc import Iterator

import numpy as np

from cqz.assembly.network import Network
from cqz.circuit import CapacitanceMatrix, is_ground, node_key
from cqz.errors import Notice, name_list

_NAMED_AS_GROUND = re.compile(r"(?<![A-Za-z])(?i:ground|gnd)(?!ed)|(?<=[a-z])(?:Ground|GND|Gnd)")
_NAMED_AS_PAD = re.compile("(?i)pad|island|claw")
#: A net has at least this many times more capacitance to a ground plane than to the solver's
#: reference. In exports of chips the ratio is ten or more, and for a pad it is far below one.
_DOMINANT = 4


def floating_ground_planes(network: Network) -> list[Notice]:
    matrices = {id(each): each for each in network.owners if isinstance(each, CapacitanceMatrix)}
    named = {node for node, name in enumerate(network.nodes) if _NAMED_AS_GROUND.search(name)}
    named -= {node for node in named if _NAMED_AS_PAD.search(network.nodes[node])}
    dominant = {key for matrix in matrices.values() for key in _dominant(matrix)}
    if not dominant and not named:
        return []
    pairs = zip(network.ends, network.owners, strict=True)
    wired = {node for ends, owner in pairs if id(owner) not in matrices for node in ends}
    if not wired:
        return []
    planes = {node for node, name in enumerate(network.nodes) if node_key(name) in dominant}
    # A circuit that is wired to its plane, and never to node 0, floats as a whole and is right.
    suspects = {node for node in named | planes if 0 in wired or node not in wired}
    conducting = [branch for branch, inductive in enumerate(network.inductive) if inductive]
    grounded = network.node_sets([*conducting, *network.ports])[0]
    names = network.written_nodes(sorted(suspects.difference(grounded)))
    if not names:
        return []
    message = (
        f"What seems to be a ground plane floats: only capacitance joins {name_list(names)} to "
        "node 0. Write 0 in its place on every element, and for a matrix file also add "
        f"nodes: {{{names[0]}: 0}}."
    )
    return [Notice("floating-ground", message)]


def _dominant(element: CapacitanceMatrix) -> Iterator[str]:
    """The largest net, if no net is grounded and most others' fields end on it and not on ground.

    Two nets alone could be the plates of a capacitor.
    """
    if len(element.nodes) > 2 and not any(map(is_ground, element.nodes)):
        matrix = np.array(element.matrix)
        largest = int(matrix.diagonal().argmax())
        others = np.delete(matrix, largest, axis=0)
        dominated = -others[:, largest] > _DOMINANT * np.abs(others.sum(axis=1))
        if dominated.mean() > 1 / 2:
            yield node_key(element.nodes[largest])
