"""From a circuit and a drive to ever larger sets of its lowest levels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from cqz.assembly import Network, build_network
from cqz.circuit import Circuit, Drive
from cqz.circuit.constants import COOPER_PAIR, PLANCK
from cqz.design.mode_names import LadderNames, NoMeaningError
from cqz.design.values.elements import charging_energies
from cqz.errors import Notice
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.linearise import lossless_network
from cqz.netlist.drives.modulation import modulated
from cqz.quantum.driven import exact, modulation
from cqz.quantum.driven.levels import DrivenLevels
from cqz.quantum.driven.modulation import Modulation
from cqz.quantum.driven.ports import through_port
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.model.model import Model
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.stiff.choice import LevelsWanted

#: The share of its amplitude by which a parameter is moved off its round values.
ASIDE = 1e-12
#: Each of the first solutions is this much finer than the last, so that a value's move also shows
#: the error of the matrix elements.
FINER = 4.0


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
        self._solved: dict[tuple[int, float], LowestLevels] = {}
        self.notices: list[Notice] = []

    @cached_property
    def model(self) -> Model:
        model = reduce_circuit(self._circuit, self._scope)
        self.notices += model.notices
        return model

    @cached_property
    def names(self) -> LadderNames:
        return LadderNames(self.model)

    @cached_property
    def equations(self) -> DampedEquations:
        network = build_network(self._circuit)
        return DampedEquations(network, np.array(network.values))

    def labels(self, states: Sequence[str]) -> list[list[str]]:
        return [[ladder.name for ladder in self.names.quanta(each)] for each in states]

    def modulation(self, drive: Drive, amplitude: float) -> Modulation | None:
        """None for a charge that the model has as an operator. That beside a line would depend on
        the line's number of terms.
        """
        if drive.charge is not None and self.model.band is None:
            return None
        return modulation_of(self._circuit, drive, self.equations, amplitude)

    def lowest(self, count: int, factor: float = 1.0) -> LowestLevels:
        """To that multiple of the tolerance."""
        if (count, factor) not in self._solved:
            tolerance = self._effort.tolerance
            effort = replace(self._effort, tolerance=type(tolerance)(factor * tolerance))
            self._solved[count, factor] = exact.solved(self.model, count, effort)
        return self._solved[count, factor]

    def in_levels(
        self, lowest: LowestLevels, drive: Drive, change: Modulation | None, quantum: float
    ) -> exact.ModelLevels:
        charge = drive.charge if change is None else None
        change = change or modulation.nothing(self.equations.network)
        return exact.ModelLevels(lowest, self.equations, change, quantum, charge)

    def stages(self, task: Task) -> Iterator[DrivenLevels]:
        model, drive, states = self.model, task.drive, list(map(self.names.quanta, task.states))
        if not model.hamiltonian.network.nonlinear:
            raise NoMeaningError("a linear circuit's transitions all lie at one frequency")
        quantum = max([exact.quantum_size(model, states), *task.frequencies])
        change = self.modulation(drive, task.amplitude)
        for stage, count in enumerate(exact.level_counts(model, states, quantum)):
            levels = self.in_levels(
                self.lowest(count, FINER ** -min(stage, 2)), drive, change, quantum
            )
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
        return through_port(circuit, equations, drive.port)
    if drive.charge is not None:
        branch = [name.casefold() for name in network.names].index(drive.charge.casefold())
        if not network.inductive[branch]:
            return modulation.on_charge(network, branch, None)
        (EC,) = charging_energies(lossless_network(network), [branch])
        return modulation.on_charge(network, branch, COOPER_PAIR**2 / (8 * PLANCK * EC))
    if not amplitude:
        return modulation.nothing(network)

    def networks(changes: Sequence[float]) -> list[Network]:
        # Lines have fewer terms where no flux is left, so no value may be exactly zero.
        off_zero = (each + ASIDE * amplitude for each in changes)
        return list(map(build_network, modulated(circuit, drive, off_zero)))

    return modulation.of_parameter(equations, networks, amplitude)
