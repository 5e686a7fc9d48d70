"""From a chip to ever larger neighbourhoods of the qubits that are named, and their levels."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from cqz.arrays import Real
from cqz.circuit import Circuit
from cqz.design.chips.names import ChipNames
from cqz.design.drives.methods import Task, modulation_of
from cqz.design.mode_names import NoMeaningError, levels_in, require_distinct
from cqz.errors import Notice
from cqz.modes.linearise import linearise
from cqz.quantum.driven.arrival import CosinePorts
from cqz.quantum.driven.levels import DrivenLevels
from cqz.quantum.driven.local import LocalLevels
from cqz.quantum.driven.modulation import Modulation
from cqz.quantum.driven.neighbourhood import SmallNetwork, importances, transitions
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip

#: In one neighbourhood after another: the cost that states may have beyond the named ones, and the
#: least share of a transition for which an atom, and a mode, is taken in.
NEIGHBOURHOODS = (
    (4.2, 1e-3, 1e-4),
    (6.2, 1e-4, 1e-5),
    (8.5, 1e-5, 1e-6),
    (12.0, 1e-5, 1e-6),
    (17.0, 1e-5, 1e-6),
    (25.0, 1e-5, 1e-6),
)
#: Further atoms act through the network, as linear elements.
MOST_ATOMS = 7
#: The atom that is driven most joins the core, unless one there is driven this share as much.
AS_DRIVEN = 0.3
#: A slow drive gives each transition sidebands, which have about this share of it.
SIDEBAND = 0.1


class ByNeighbourhood:
    """It raises `UnsuitedError` for a circuit or a state that it does not suit."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self.notices: list[Notice] = []

    @cached_property
    def _found(self) -> EmbeddedChip | None:
        try:
            return EmbeddedChip(linearise(self._circuit))
        except UnsuitedError:
            return None

    @property
    def _chip(self) -> EmbeddedChip:
        if self._found is None:
            raise UnsuitedError
        return self._found

    @cached_property
    def _names(self) -> ChipNames:
        return ChipNames(self._chip)

    def _levels(self, state: str) -> dict[int, int]:
        named = []
        for name, level in levels_in(state):
            if (a := self._names.atom(name)) is None:
                if (mode := self._names.mode(name)) not in (own := self._chip.linear.own.tolist()):
                    raise UnsuitedError
                a = own.index(mode)
            named.append((name, a, level))
        require_distinct(state, [(name, self._chip.embedding.name_of(a)) for name, a, _ in named])
        return {a: level for _, a, level in named if level}

    def labels(self, states: Sequence[str]) -> list[list[str]]:
        every = (Counter(self._levels(each)).elements() for each in states)
        return [[self._chip.embedding.name_of(a) for a in atoms] for atoms in every]

    def stages(self, task: Task) -> Iterator[DrivenLevels]:
        chip, states = self._chip, list(map(self._levels, task.states))
        atoms, equations = chip.embedding.atoms, chip.embedding.ports.equations
        change = modulation_of(self._circuit, task.drive, equations, task.amplitude)
        highest = {a: max(each.get(a, 0) for each in states) for a in sorted(set().union(*states))}
        if change.branches or any(2 * k >= len(atoms[a].energies) for a, k in highest.items()):
            raise UnsuitedError
        heights = [sum(atoms[a].energies[k] for a, k in each.items()) for each in states[:2]]
        probes = task.frequencies or (float(np.ptp(heights)) or atoms[0].spacing,)
        work = self._work(change, probes[0])
        if work[list(highest)].max() < AS_DRIVEN * work.max():
            highest[int(work.argmax())] = 0
        own = [f for a, k in highest.items() for f in transitions(chip, a, k)]
        weights = importances(chip, core := list(highest), [*own, *probes])
        sidebands = [f + sign * x for f in own for x in probes if 2 * x < f for sign in (-1, 1)]
        weights = np.maximum(weights, SIDEBAND * importances(chip, core, sidebands))
        others = [a for a in np.argsort(-weights).tolist() if a not in core]
        top, self.notices = max(sum(each.values()) for each in states), chip.notices
        for stage, (spare, least_atom, least_mode) in enumerate(NEIGHBOURHOODS):
            near = [a for a in others[: max(MOST_ATOMS - len(core), 0)] if weights[a] > least_atom]
            chosen = dict.fromkeys(core, 1.0) | {a: float(weights[a]) for a in near}
            least = least_mode if task.has_modes else math.inf
            try:
                found = SmallNetwork(chip, chosen, highest, change.sources, least)
                levels = LocalLevels(found, core, change, top + spare, probes[0])
            except UnsuitedError:
                if stage:
                    return
                raise
            if lacking := levels.name_states(states):
                raise NoMeaningError(lacking.reason)
            yield levels

    def _work(self, change: Modulation, f: float) -> Real:
        """About how hard each atom is driven. Nothing resonates at an imaginary frequency."""
        embedding = self._chip.embedding
        every = range(len(embedding.linear.network.nonlinear))
        ports = CosinePorts(embedding.ports.equations, embedding.ports.solve, every, change.sources)
        moves = np.abs(ports.solved(1j * f)[1]).sum(axis=1) + np.abs(change.energies).sum((0, 2))
        return np.asarray(embedding.by_atom(moves * ports.placeholders).sum(axis=1))
