"""Lindblad's operators that give each mode the T1 and the T2 of its budget."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from cqz.arrays import Complex
from cqz.circuit import Circuit, Resistor
from cqz.design.decoherence.relaxation import thermal_factor
from cqz.design.decoherence.results import Budget, Channel, joint_rate
from cqz.design.pulses.results import Collapse
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.model.ladders import Ladder


class LevelLadders:
    """The first `count` of some levels, as states of their modes."""

    def __init__(self, lowest: LowestLevels, count: int) -> None:
        self._lowest, self._count = lowest, count
        every = map(lowest.quanta, lowest.choices[:count].tolist())
        #: Each level's quanta by mode, or None if no state dominates it.
        self.states = [None if e is None else Counter(q.name for q in e) for e in every]

    def lowering(self, ladder: Ladder) -> Complex:
        """sqrt(n) between labelled levels. A mixed level has the true matrix elements."""
        kept = np.s_[: self._count, : self._count]
        matrix = np.triu(self._lowest.raising(ladder)[kept].conj().T, 1)
        one = Counter([ladder.name])
        labelled = [(k, state) for k, state in enumerate(self.states) if state is not None]
        for k, lower in labelled:
            for m, upper in labelled:
                size = math.sqrt(upper[ladder.name]) * (upper == lower + one)
                matrix[k, m] = size * np.exp(1j * np.angle(matrix[k, m]))
        return matrix

    def has(self, names: Sequence[str]) -> bool:
        """Whether a level has just a quantum in each of these modes."""
        return Counter(names) in self.states


def collapse_operators(
    circuit: Circuit, levels: LevelLadders, ladder: Ladder, budget: Budget
) -> Iterator[Collapse]:
    """With n thermal quanta, the rates down and up go as n + 1 and n.

    Their sum is a qubit's 1 / T1, and their difference a resonator's.
    """
    if not (a := levels.lowering(ladder)).any():
        return
    down = up = 0.0
    for channel in (each for each in budget.channels if each.relaxes):
        factor = thermal_factor(budget.f01, _temperature(circuit, channel))
        cold = channel.rate / (1.0 if ladder.is_resonator else factor)
        down, up = down + cold * (factor + 1) / 2, up + cold * (factor - 1) / 2
    # Photons that are among the levels dephase the qubit by themselves.
    dephasing = joint_rate(
        each
        for each in budget.channels
        if not (each.relaxes or (each.kind == "photon" and levels.has([ladder.name, each.element])))
    )
    number = np.diag((np.abs(a) ** 2).sum(axis=0) + 0j)
    every = ("decay", down, a), ("excitation", up, a.conj().T), ("dephasing", 2 * dephasing, number)
    for kind, rate, matrix in every:
        if rate:
            yield Collapse(ladder.name, kind, math.sqrt(rate) * matrix)


def _temperature(circuit: Circuit, channel: Channel) -> float:
    for each in circuit.elements:
        if isinstance(each, Resistor) and each.name == channel.element:
            return circuit.noise.temperature if each.temperature is None else each.temperature
    return circuit.noise.temperature
