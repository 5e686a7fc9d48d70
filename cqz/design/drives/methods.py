"""The two ways from a circuit to its driven levels. Each gives ever larger sets of them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from cqz.arrays import Real
from cqz.assembly import Network, build_network
from cqz.circuit import Circuit, Drive
from cqz.circuit.constants import COOPER_PAIR, PLANCK
from cqz.design.chips.names import ChipNames
from cqz.design.mode_names import LadderNames, NoMeaningError, levels_in, require_distinct
from cqz.errors import Notice
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.ports import PortEquations
from cqz.modes.linearise import linearise
from cqz.netlist.drives.modulation import modulated
from cqz.quantum.driven import exact, modulation
from cqz.quantum.driven.arrival import CosinePorts
from cqz.quantum.driven.levels import DrivenLevels
from cqz.quantum.driven.local import LocalLevels
from cqz.quantum.driven.modulation import Modulation
from cqz.quantum.driven.neighbourhood import Neighbourhood, importances, transitions
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip
from cqz.quantum.model.model import Model
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.stiff.choice import LevelsWanted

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
#: In hertz. At this frequency a junction sees capacitances alone.
INSTANT = 1e16


class Task(NamedTuple):
    """Some states under a drive of up to that amplitude, at about those frequencies if known."""

    drive: Drive
    states: tuple[str, ...]
    amplitude: float
    frequencies: tuple[float, ...]


class Method(Protocol):
    notices: list[Notice]

    def labels(self, states: Sequence[str]) -> list[list[str]]:
        """The mode of each quantum of each state. It raises for a name that is wrong."""

    def stages(self, task: Task) -> Iterator[DrivenLevels]: ...


class ByExactLevels:
    """The lowest levels of the whole circuit."""

    def __init__(self, circuit: Circuit, effort: Effort, scope: LevelsWanted) -> None:
        self._circuit, self._effort, self._scope = circuit, effort, scope
        self._solved: dict[int, LowestLevels] = {}
        self.notices: list[Notice] = []

    @cached_property
    def model(self) -> Model:
        model = reduce_circuit(self._circuit, self._scope)
        self.notices += model.notices
        return model

    @cached_property
    def _names(self) -> LadderNames:
        return LadderNames(self.model)

    @cached_property
    def equations(self) -> DampedEquations:
        network = build_network(self._circuit)
        return DampedEquations(network, np.array(network.values))

    def labels(self, states: Sequence[str]) -> list[list[str]]:
        return [[ladder.name for ladder in self._names.quanta(each)] for each in states]

    def stages(self, task: Task) -> Iterator[DrivenLevels]:
        model, drive, states = self.model, task.drive, list(map(self._names.quanta, task.states))
        if not model.hamiltonian.network.nonlinear:
            raise NoMeaningError("a linear circuit's transitions all lie at one frequency")
        quantum = max([exact.quantum_size(model, states), *task.frequencies])
        if drive.charge is None:
            change = modulation_of(self._circuit, drive, self.equations, task.amplitude)
        else:
            change = modulation.nothing(self.equations.network)
        for count in exact.level_counts(model, states, quantum):
            if count not in self._solved:
                self._solved[count] = exact.solved(model, count, self._effort)
            lowest = self._solved[count]
            levels = exact.ModelLevels(lowest, self.equations, change, quantum, drive.charge)
            if lacking := levels.name_states(states):
                raise NoMeaningError(lacking.reason)
            yield levels


class ByNeighbourhood:
    """The named qubits and what is near them. It raises `UnsuitedError` for other circuits."""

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

    def stages(self, task: Task, *, has_modes: bool = True) -> Iterator[DrivenLevels]:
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
            least = least_mode if has_modes else math.inf
            try:
                found = Neighbourhood(chip, chosen, highest, change.sources, least)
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


class WithoutModes:
    """For a drive on a lossy resonator, which then acts through the true network alone."""

    def __init__(self, method: ByNeighbourhood) -> None:
        self._method, self.labels = method, method.labels
        self.notices: list[Notice] = []

    def stages(self, task: Task) -> Iterator[DrivenLevels]:
        return self._method.stages(task, has_modes=False)


def strength_of(drive: Drive) -> float:
    """The amplitude that `Modulation` takes."""
    return math.sqrt(drive.power) if drive.power is not None else drive.amplitude or 0.0


def modulation_of(
    circuit: Circuit, drive: Drive, equations: DampedEquations, amplitude: float
) -> Modulation:
    network = equations.network
    if drive.port is not None:
        return modulation.through_port(network, drive.port)
    if drive.charge is not None:
        branch = [name.casefold() for name in network.names].index(drive.charge.casefold())
        if not network.inductive[branch]:
            return modulation.on_charge(network, branch, None)
        G = PortEquations(equations, np.array([[branch]])).response(1j * INSTANT).real.item()
        return modulation.on_charge(network, branch, COOPER_PAIR**2 / (PLANCK * G * INSTANT**2))
    if not amplitude:
        return modulation.nothing(network)

    def networks(changes: Sequence[float]) -> list[Network]:
        return list(map(build_network, modulated(circuit, drive, changes)))

    return modulation.of_parameter(equations, networks, amplitude)
