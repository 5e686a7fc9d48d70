"""What belongs on a data sheet, decided from plain arrays so that every solver can ask.

A mode's *participation* in a junction, or in a qubit's junctions, is the share of the mode's
inductive energy that lies there (Minev and others, npj Quantum Information 7, 131). For a qubit and
a resonator it is about (g / detuning)^2, and their chi is twice the anharmonicity times that.
"""

from collections.abc import Collection, Iterable
from itertools import combinations

import numpy as np

from cqz.arrays import Array, Mask, Real
from cqz.assembly import Network
from cqz.circuit import Circuit
from cqz.circuit.base import is_ground, node_key
from cqz.circuit.elements import Resistor
from cqz.circuit.lines import Line, lines_in
from cqz.graphs import components

#: A linear mode below this Q dies within a cycle or two. The broadest Purcell filters have 10.
LEAST_Q = 5.0
#: The standing waves of a long or mismatched feedline stay below this Q. A resonator that is tapped
#: by a wire, and so is part of the feedline by its wiring, lies above it.
FEEDLINE_Q = 100.0
#: A qubit with less participation than this in a resonator shifts it by under a kilohertz.
LEAST_PARTICIPATION = 1e-6
#: A second qubit shares a resonator, as a bus, if it pulls this share as much as the first.
SHARING = 0.1
#: A second mode is part of a qubit's readout, as a matched filter is, if the qubit pulls it this
#: share as much as the first and their frequencies differ by at most this share.
FILTER_PULL, FILTER_DETUNING = 0.02, 0.1
#: Up to this many coupled modes, every pair of them is listed.
MOST_PAIRED_MODES = 6
#: Two variables are neighbours if an element between them has this share of their own capacitance
#: or stiffness. That is a g of about a quarter of a megahertz.
NEIGHBOURING = 1e-4


def feedline_branches(circuit: Circuit, network: Network) -> list[bool]:
    """Which stored branches are of lines that lead to a resistor, directly or through other lines.

    A resonator that only runs beside such a line is none of them.
    """
    resistors = (each for each in circuit.elements if isinstance(each, Resistor))
    parts: list[Line | Resistor] = [*lines_in(circuit.elements), *resistors]
    nodes = [[node_key(n) for n in each.nodes if not is_ground(n)] for each in parts]
    groups = ([parts[k] for k in group] for group in components(nodes))
    ended = (group for group in groups if any(isinstance(each, Resistor) for each in group))
    fed = {(each.name, each.nodes) for group in ended for each in group}
    owners = network.owners[: network.stored]
    return [isinstance(each, Line) and (each.name, each.nodes) in fed for each in owners]


def are_of_a_feedline(frequencies: Real, linewidths: Real, in_feedlines: Real | float = 0) -> Mask:
    """Which linear modes are a feedline's own, and so of no use to a designer.

    `in_feedlines` is the share of each mode's energy in the `feedline_branches`, if known.
    """
    least_Q = np.where(np.asarray(in_feedlines) > 1 / 2, FEEDLINE_Q, LEAST_Q)
    return np.asarray(least_Q * linewidths > frequencies)


def sharers(pulls: Real) -> Mask:
    """Which qubits each resonator serves. With one it is a readout, and with more it is a bus.

    `pulls` has a row for each qubit and a column for each resonator. It holds anything that grows
    as chi does: the participations, or |chi| itself.
    """
    return np.asarray((pulls > 0) & (pulls >= SHARING * pulls.max(axis=0, initial=0.0)))


def resonator_pairs(frequencies: Real, participations: Real) -> list[tuple[int, int]]:
    """The (qubit, resonator) that a sheet lists: a qubit's readout, its filter, and its buses.

    `participations` has a row for each qubit and a column for each resonator of `frequencies`.
    Leave out the modes of feedlines. A qubit's pairs come together, with the strongest first.
    """
    serves = sharers(participations) & (participations > LEAST_PARTICIPATION)
    is_bus = serves.sum(axis=0) > 1
    pairs = []
    for qubit, pulls in enumerate(participations):
        order = [mode for mode in np.argsort(-pulls, kind="stable").tolist() if serves[qubit, mode]]
        own = [mode for mode in order if not is_bus[mode]]
        readout = [
            mode
            for mode in own
            if pulls[mode] >= FILTER_PULL * pulls[own[0]]
            if abs(frequencies[mode] / frequencies[own[0]] - 1) <= FILTER_DETUNING
        ]
        pairs += [(qubit, mode) for mode in order if is_bus[mode] or mode in readout[:2]]
    return pairs


def are_joined(matrices: Iterable[Array]) -> Mask:
    """Which variables an element joins, by their matrices of capacitance and of stiffness."""
    links = []
    for matrix in matrices:
        scale = np.sqrt(matrix.diagonal())
        links.append(np.abs(matrix) > NEIGHBOURING * np.outer(scale, scale))
    return np.asarray(np.any(links, axis=0))


def listed_pairs(
    joined: Mask, is_qubit: Mask, read_out: Collection[int] = ()
) -> list[tuple[int, int]]:
    """Among coupled modes in ascending order, the pairs whose g and ZZ or chi are listed.

    Of a few modes that is every pair. Of more, it is those that are `joined` by an element, and the
    qubits on one coupler. A coupler is a resonator, or the highest of three qubits in a row,
    unless that is among those `read_out`, as at the corner of a lattice.
    """
    if len(is_qubit) <= MOST_PAIRED_MODES:
        return list(combinations(range(len(is_qubit)), 2))
    joined = (joined | joined.T) & ~np.eye(len(joined), dtype=bool)
    paired = joined.copy()
    for middle, links in enumerate(joined):
        ends = np.flatnonzero(links & is_qubit)
        if not is_qubit[middle] or (
            len(ends) == 2 and ends.max() < middle and middle not in read_out
        ):
            paired[np.ix_(ends, ends)] = True
    return [(first, second) for first, second in np.argwhere(np.triu(paired, 1)).tolist()]
