"""From a chip to ever larger neighbourhoods of the qubits that are named, and their levels."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from cqz.arrays import Real
from cqz.circuit import Circuit
from cqz.design.chips.names import ChipNames
from cqz.design.drives.methods import Task, modulation_of
from cqz.design.drives.resonators import ResonatorNames
from cqz.design.mode_names import NoMeaningError, levels_in, require_distinct
from cqz.errors import Notice
from cqz.modes.distributed.bands import QUBIT
from cqz.quantum.driven.arrival import CosinePorts
from cqz.quantum.driven.levels import DrivenLevels
from cqz.quantum.driven.local import Levels, LocalLevels, Photon
from cqz.quantum.driven.modulation import Modulation
from cqz.quantum.driven.neighbourhood import SmallNetwork, importances, transitions
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip
from cqz.quantum.floquet.sambe import OutOfReachError

#: In one neighbourhood after another: the cost that states may have beyond the named ones, and the
#: least share of a transition for which an atom, and a mode, is taken in.
NEIGHBOURHOODS = (
    (4.2, 1e-3, 1e-4),
    (6.2, 1e-4, 1e-5),
    (7.3, 1e-5, 1e-6),
    (9.0, 1e-5, 1e-6),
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
#: A resonator is seen from no farther than this share of its frequency.
BROADEST = 0.1


class ByNeighbourhood:
    """It raises `UnsuitedError` for a circuit or a state that it does not suit."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._resonators = circuit, ResonatorNames(circuit)
        self.notices: list[Notice] = []

    @cached_property
    def _found(self) -> EmbeddedChip | None:
        try:
            return EmbeddedChip(self._resonators.linear)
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

    def _site(self, name: str) -> int | Photon:
        """An atom's number, or a resonator."""
        if (a := self._names.atom(name)) is not None:
            return a
        label, resonator, _ = found = self._resonators.named(name)
        if resonator.junction_shares[resonator.mode] > QUBIT:
            if (mode := self._names.mode(name)) not in (own := self._chip.linear.own.tolist()):
                raise UnsuitedError
            return int(own.index(mode))
        pole, phases = resonator.every_pole[resonator.mode], resonator.shapes.phase_coefficients()
        a = int(self._chip.embedding.by_atom(np.abs(phases[:, resonator.mode])).max(1).argmax())
        others = tuple(each for each in found.notable.values() if each != label)
        return Photon(label, float(pole.real), float(-2 * pole.imag), a, others)

    def _label(self, site: int | Photon) -> str:
        return site.label if isinstance(site, Photon) else self._chip.embedding.name_of(site)

    def _levels(self, state: str) -> Levels:
        named = [(name, self._site(name), level) for name, level in levels_in(state)]
        require_distinct(state, [(name, self._label(site)) for name, site, _ in named])
        return {site: level for _, site, level in named if level}

    def labels(self, states: Sequence[str]) -> list[list[str]]:
        return [list(map(self._label, Counter(self._levels(e)).elements())) for e in states]

    def stages(self, task: Task) -> Iterator[DrivenLevels]:
        chip, states = self._chip, list(map(self._levels, task.states))
        atoms, equations = chip.embedding.atoms, chip.embedding.ports.equations
        change = modulation_of(self._circuit, task.drive, equations, task.amplitude)
        photons = sorted({site for each in states for site in each if isinstance(site, Photon)})
        _require_reach(change, photons)
        core = sorted({s.atom if isinstance(s, Photon) else s for each in states for s in each})
        highest = {a: max(each.get(a, 0) for each in states) for a in core}
        if any(2 * k >= len(atoms[a].energies) for a, k in highest.items()):
            raise UnsuitedError
        probes = task.frequencies or (abs(self._height(states[1]) - self._height(states[0])),)
        if not min(probes):
            raise UnsuitedError
        work = self._work(change, probes[0])
        if work[core].max() < AS_DRIVEN * work.max():
            highest[int(work.argmax())] = 0
        weights, core = self._importances(highest, probes), list(highest)
        others = [a for a in np.argsort(-weights).tolist() if a not in core]
        top, self.notices = max(sum(each.values()) for each in states), chip.notices
        beside = [each.frequency + sign * each.offset for each in photons for sign in (-1, 1)]
        for stage, (spare, least_atom, least_mode) in enumerate(NEIGHBOURHOODS):
            near = [a for a in others[: max(MOST_ATOMS - len(core), 0)] if weights[a] > least_atom]
            chosen = dict.fromkeys(core, 1.0) | {a: float(weights[a]) for a in near}
            least = least_mode if task.has_modes else math.inf
            try:
                found = SmallNetwork(chip, chosen, highest, beside, change.sources, least)
                levels = LocalLevels(found, core, photons, change, top + spare, probes[0])
            except UnsuitedError:
                if stage:
                    return
                raise
            if lacking := levels.name_states(states):
                raise NoMeaningError(lacking.reason)
            yield levels

    def _height(self, state: Levels) -> float:
        """Before coupling."""
        atoms = self._chip.embedding.atoms
        return sum(
            k * site.frequency if isinstance(site, Photon) else float(atoms[site].energies[k])
            for site, k in state.items()
        )

    def _importances(self, highest: Mapping[int, int], probes: Sequence[float]) -> Real:
        chip, core = self._chip, list(highest)
        own = [f for a, k in highest.items() for f in transitions(chip, a, k)]
        sidebands = [f + sign * x for f in own for x in probes if 2 * x < f for sign in (-1, 1)]
        direct = importances(chip, core, [*own, *probes])
        return np.maximum(direct, SIDEBAND * importances(chip, core, sidebands))

    def _work(self, change: Modulation, f: float) -> Real:
        """About how hard each atom is driven. Nothing resonates at an imaginary frequency."""
        embedding = self._chip.embedding
        every = range(len(embedding.linear.network.nonlinear))
        ports = CosinePorts(embedding.ports.equations, embedding.ports.solve, every, change.sources)
        moves = np.abs(ports.solved(1j * f)[1]).sum(axis=1) + np.abs(change.energies).sum((0, 2))
        return np.asarray(embedding.by_atom(moves * ports.placeholders).sum(axis=1))


def _require_reach(change: Modulation, photons: Sequence[Photon]) -> None:
    if change.branches:
        raise OutOfReachError(
            "a capacitance or an inductance can be modulated only where the exact levels of the "
            "whole circuit are within reach; modulate a junction's EJ or a flux instead"
        )
    for each in photons:
        if each.overlaps or each.offset > BROADEST * each.frequency:
            fault = f"overlaps with {each.overlaps[0]}" if each.overlaps else "is too broad"
            raise OutOfReachError(f"{each.label} {fault}, so its photon makes no sharp level")
