"""Foster synthesis: a black box as one Belevitch transformer with a stage behind each port."""

import math
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.assembly.rounding import ROUNDED_DIGITS, significant_factor, typed_digits, uncertainty
from cqz.circuit import (
    Admittance,
    BlackBox,
    Capacitor,
    Element,
    Gyrator,
    Inductor,
    Pole,
    Port,
    Transformer,
)


class Synthesis(NamedTuple):
    """The parts, all named as the box, and the relative error of the transformer's turns."""

    elements: list[Element]
    turns_error: float


class _Stages:
    """Collects the stages. Comments describe an admittance; an impedance is its dual."""

    def __init__(self, box: BlackBox) -> None:
        self.name = box.name
        self.admittance = isinstance(box, Admittance)
        self.elements: list[Element] = []
        self.ports: list[Port] = []
        self.turns: list[Real] = []
        self.error = 0.0
        self._nodes = 0

    def node(self) -> str:
        self._nodes += 1
        # No netlist can write a line break in a node's name.
        return f"{self.name}\n{self._nodes}"

    def port(self, turns: Real) -> str:
        node = self.node()
        self.ports.append((node, "0"))
        self.turns.append(turns)
        return node

    def integrator(self, nodes: Port, residue: float) -> None:
        """The response residue / s."""
        kind = Inductor if self.admittance else Capacitor
        self.elements.append(kind(self.name, nodes, 1 / residue))

    def differentiator(self, nodes: Port, residue: float) -> None:
        """The response residue s."""
        kind = Capacitor if self.admittance else Inductor
        self.elements.append(kind(self.name, nodes, residue))

    def resonant_port(self, turns: Real, residue: float) -> Port:
        """A port behind an integrator, in series for an admittance; returns what is left open."""
        node = self.port(turns)
        behind = self.node() if self.admittance else "0"
        self.integrator((node, behind), residue)
        return (behind if self.admittance else node), "0"

    def directions(self, residue: Real, error: Real) -> list[tuple[Real, float]]:
        """Pairs (h, r) with residue = sum of r h h^+ and |h| = 1."""
        factor, relative_error = significant_factor(residue, error)
        self.error = max(self.error, relative_error)
        norms = np.linalg.norm(factor, axis=0)
        return list(zip((factor / norms).T, (norms**2).tolist(), strict=True))

    def pole(self, pole: Pole) -> None:
        omega = 2 * math.pi * pole.frequency
        A, B = np.array(pole.A), np.array(pole.B or np.zeros_like(pole.A))
        if not B.any():
            for turns, residue in self.directions(A, uncertainty(A)):
                self.differentiator(self.resonant_port(turns, residue), residue / omega**2)
            return
        error = uncertainty(A) + uncertainty(B) / omega
        if typed_digits(B) < ROUNDED_DIGITS.stop:
            frequency_error = uncertainty(np.array([pole.frequency]))[0] / pole.frequency
            error += frequency_error * np.abs(B) / omega
        for turns, residue in self.directions(A + 1j * B / omega, error):
            # Two integrators and a gyrator respond with r (s + w [[0, -1], [1, 0]]) / (s^2 + w^2).
            ports = [self.resonant_port(part, residue) for part in (turns.real, turns.imag)]
            R = -omega / residue if self.admittance else residue / omega
            self.elements.append(Gyrator(self.name, ports, R))

    def constant(self, matrix: Real) -> None:
        unit = np.eye(len(matrix))
        for i, j in zip(*np.nonzero(np.triu(matrix - matrix.T)), strict=True):
            entry = float(matrix[i, j] - matrix[j, i]) / 2
            ports = [(self.port(unit[k]), "0") for k in (i, j)]
            self.elements.append(
                Gyrator(self.name, ports, 1 / entry if self.admittance else -entry)
            )
            self.error = max(self.error, uncertainty(matrix).max() / np.abs(matrix).max())


def synthesise(box: BlackBox) -> Synthesis:
    """Elements with the box's response: one oscillator for each unit of a residue's rank."""
    stages = _Stages(box)
    for given, add in ((box.at_zero, stages.integrator), (box.at_infinity, stages.differentiator)):
        if given is not None:
            matrix = np.array(given)
            for turns, residue in stages.directions(matrix, uncertainty(matrix)):
                add((stages.port(turns), "0"), residue)
    if box.constant is not None:
        stages.constant(np.array(box.constant))
    for pole in box.poles:
        stages.pole(pole)
    if not stages.ports:
        # With no response at all, an admittance is open and an impedance is shorted.
        stages.port(np.zeros(len(box.ports)))
    N = np.array(stages.turns)
    if stages.admittance:
        transformer = Transformer(box.name, stages.ports, box.ports, N.T.tolist())
    else:
        transformer = Transformer(box.name, box.ports, stages.ports, N.tolist())
    return Synthesis([transformer, *stages.elements], stages.error)
