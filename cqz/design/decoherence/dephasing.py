"""How f01 moves with each loop's flux, each island's charge and each junction's EJ.

By Hellmann and Feynman, those are the changes of the loop's current, of the island's potential and
of the junction's energy, from the ground state to the first level.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.assembly import Network, Statics
from cqz.assembly.forest import LinearForm
from cqz.circuit import Noise
from cqz.circuit.constants import COOPER_PAIR, FLUX_QUANTUM, PLANCK
from cqz.design.decoherence.excitations import Excitations
from cqz.quantum.labels.ladders import Quantized
from cqz.quantum.loss_shifts import holds_a_flux

#: sqrt(2 |ln(w_low t)|) for a Ramsey experiment of t = 10 us, with w_low = 2 pi x 1 Hz.
RAMSEY = math.sqrt(2 * abs(math.log(2 * math.pi * 10e-6)))
#: A loop or an island is named after this many of its parts.
NAMED = 3


class Sources(NamedTuple):
    """Loops or islands, and the matrix that takes the branches' efforts to each one's own."""

    names: list[str]
    fit: Real


class Dephasing:
    def __init__(self, system: Quantized, noise: Noise) -> None:
        self._system, self._network, self._noise = system, system.model.network, noise

    def rates(self, excitations: Excitations) -> Iterator[tuple[str, str, Real]]:
        """The kind, the element and a rate for each ladder, of each channel that the noise has."""
        noise, nonlinear = self._noise, self._network.nonlinear
        if not (noise.A_flux or noise.A_ng or noise.A_cc):
            return
        U, slopes = (each.change.real for each in excitations.potentials)
        efforts = excitations.effort_forms @ excitations.variables.change.real
        for element, slope in zip(nonlinear, slopes, strict=True):
            efforts[element.branch] = PLANCK * slope / element.unit
        found: list[tuple[str, str, Real]] = []
        if noise.A_flux:
            moves = noise.A_flux * FLUX_QUANTUM / PLANCK * (self._loops.fit @ efforts)
            found += (("flux", *each) for each in zip(self._loops.names, moves, strict=True))
        if noise.A_ng:
            moves = noise.A_ng * COOPER_PAIR / PLANCK * (self._islands.fit @ efforts)
            found += (("charge", *each) for each in zip(self._islands.names, moves, strict=True))
        if noise.A_cc:
            pairs = zip(nonlinear, noise.A_cc * U, strict=True)
            found += (("critical_current", e.name, move) for e, move in pairs if e.is_junction)
        for kind, name, move in found:
            yield kind, name, 2 * math.pi * RAMSEY * np.abs(move)

    @cached_property
    def _loops(self) -> Sources:
        network = self._network
        # A loop with a resistor in it keeps no flux, unless the netlist means it to.
        written = self._system.model.written
        statics = Statics(network if holds_a_flux(written) else written, slips_shorted=True)
        loops = [*_shortest(statics.loops), *statics.through_ports]
        named = [(_joined([network.names[b] for b in sorted(row)]), row) for row in loops]
        return _sources(network, named, inductive=True)

    @cached_property
    def _islands(self) -> Sources:
        network = self._network
        statics = Statics(network, junctions_open=True)
        conducting = (branch for branch, conducts in enumerate(statics.conducts) if conducts)
        islands = network.node_sets([*conducting, *network.ports])
        # Of a part that nothing joins to ground, one island is the reference for the others.
        references = {part[0] for part in network.node_sets(range(len(network.ends)))}
        home = {node: k for k, island in enumerate(islands) for node in island}
        rows: list[LinearForm] = [{} for _ in islands]
        for branch, (tail, head) in enumerate(network.ends[: network.stored]):
            if home[tail] != home[head]:
                rows[home[tail]][branch], rows[home[head]][branch] = 1.0, -1.0
        named = [
            (
                f"island {_joined(sorted(network.written_nodes(nodes)) or _owners(network, row))}",
                row,
            )
            for nodes, row in zip(islands, rows, strict=True)
            if references.isdisjoint(nodes)
        ]
        named += [(f"island {_joined(_owners(network, r))}", r) for r in statics.through_ports]
        return _sources(network, named, inductive=False)


def _owners(network: Network, row: LinearForm) -> list[str]:
    return [network.names[branch] for branch in sorted(row)]


def _joined(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return "+".join(names if len(names) <= NAMED else [names[0], "...", names[-1]])


def _shortest(loops: list[LinearForm]) -> list[LinearForm]:
    """The holes of a circuit are its short loops, and each has its own flux noise."""
    loops, waiting = list(loops), list(range(len(loops)))
    while waiting:
        other = loops[waiting.pop()]
        for k, loop in enumerate(loops):
            if loop is not other and 2 * len(shared := loop.keys() & other.keys()) > len(other):
                factor = loop[min(shared)] / other[min(shared)]
                total = {b: loop.get(b, 0.0) - factor * other.get(b, 0.0) for b in {*loop, *other}}
                if len(shorter := {b: x for b, x in total.items() if x}) < len(loop):
                    loops[k] = shorter
                    waiting.append(k)
    return loops


def _sources(network: Network, named: list[tuple[str, LinearForm]], inductive: bool) -> Sources:
    """A least-squares fit in energy, since the smallest elements have the least exact efforts."""
    table = np.zeros((len(named), network.stored))
    for row, (_, entries) in zip(table, named, strict=True):
        row[list(entries)] = list(entries.values())
    table *= network.is_inductive == inductive
    sizes = np.abs(table).max(axis=1, initial=0.0)
    kept, weights = np.flatnonzero(sizes), np.sqrt(network.values)
    fit = np.linalg.pinv((table[kept] / sizes[kept, None] * weights).T) * weights
    return Sources([named[k][0] for k in kept], fit)
