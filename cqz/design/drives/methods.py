"""From a circuit and a drive to ever larger sets of its lowest levels."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from cqz.assembly import Network, build_network
from cqz.circuit import Circuit, Drive
from cqz.circuit.constants import COOPER_PAIR, PLANCK
from cqz.design.mode_names import LadderNames, NoMeaningError
from cqz.errors import Notice
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.ports import PortEquations
from cqz.netlist.drives.modulation import modulated
from cqz.quantum.driven import exact, modulation
from cqz.quantum.driven.levels import DrivenLevels
from cqz.quantum.driven.modulation import Modulation
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.model.model import Model
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.stiff.choice import LevelsWanted

#: In hertz. At this frequency a junction sees capacitances alone.
INSTANT = 1e16


class Task(NamedTuple):
    """Some states under a drive of up to that amplitude, at about those frequencies if known."""

    drive: Drive
    states: tuple[str, ...]
    amplitude: float
    frequencies: tuple[float, ...]
    #: False for a drive on a lossy resonator, which then acts through the true network alone.
    has_modes: bool = True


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
