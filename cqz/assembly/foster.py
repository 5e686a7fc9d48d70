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
    Matrix,
    Pole,
    Port,
    Resistor,
    Transformer,
)
from cqz.circuit.base import TYPED_ROUNDING
from cqz.errors import InputError

#: Less loss than this is what rounding leaves of none.
LEAST_TANGENT = 1e-15


class Synthesis(NamedTuple):
    """The parts, all named as the box, and the relative error of the transformer's turns."""

    elements: list[Element]
    turns_error: float


class _Stages:
    """Collects the stages. Comments describe an admittance; an impedance is its dual."""

    def __init__(self, box: BlackBox) -> None:
        self.box, self.name = box, box.name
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

    def integrator(self, nodes: Port, residue: float, tangent: float) -> None:
        """The response residue / s (1 - j tangent)."""
        kind = Inductor if self.admittance else Capacitor
        self.elements.append(kind(self.name, nodes, 1 / residue, Q=_quality(tangent)))

    def differentiator(self, nodes: Port, residue: float, tangent: float) -> None:
        """The response residue s (1 - j tangent)."""
        kind = Capacitor if self.admittance else Inductor
        self.elements.append(kind(self.name, nodes, residue, Q=_quality(tangent)))

    def lossy_directions(
        self, given: Matrix, loss: Matrix | None
    ) -> list[tuple[Real, float, float]]:
        """Triples (h, r, t) with `given` the sum of r h h^T, and `loss` that of t r h h^T."""
        found = self.directions(np.array(given), uncertainty(np.array(given)))
        if loss is None or not found:
            return [(turns, residue, 0.0) for turns, residue in found]
        factor = np.array([turns * math.sqrt(residue) for turns, residue in found]).T
        inverse = np.linalg.pinv(factor)
        tangents, axes = np.linalg.eigh(inverse @ np.array(loss) @ inverse.T)
        if np.abs(factor @ inverse @ loss - loss).max() > TYPED_ROUNDING * np.abs(loss).max():
            raise self.lone_loss()
        factor, norms = factor @ axes, np.linalg.norm(factor @ axes, axis=0)
        return list(zip((factor / norms).T, norms**2, tangents.clip(min=0), strict=True))

    def lone_loss(self) -> InputError:
        return self.box.error(
            "bad-matrix",
            "at_zero_loss or at_infinity_loss acts where at_zero or at_infinity stores no energy.",
            "Give a loss that does not depend on frequency as the symmetric part of constant.",
        )

    def resonant_port(self, turns: Real, residue: float, tangent: float) -> Port:
        """A port behind an integrator, in series for an admittance; returns what is left open."""
        node = self.port(turns)
        behind = self.node() if self.admittance else "0"
        self.integrator((node, behind), residue, tangent)
        return (behind if self.admittance else node), "0"

    def directions(self, residue: Real, error: Real) -> list[tuple[Real, float]]:
        """Pairs (h, r) with residue = sum of r h h^+ and |h| = 1."""
        factor, relative_error = significant_factor(residue, error)
        self.error = max(self.error, relative_error)
        norms = np.linalg.norm(factor, axis=0)
        return list(zip((factor / norms).T, (norms**2).tolist(), strict=True))

    def pole(self, pole: Pole, tangent: float) -> None:
        omega = 2 * math.pi * pole.frequency
        A, B = np.array(pole.A), np.array(pole.B or np.zeros_like(pole.A))
        if not B.any():
            for turns, residue in self.directions(A, uncertainty(A)):
                port = self.resonant_port(turns, residue, tangent)
                self.differentiator(port, residue / omega**2, tangent)
            return
        error = uncertainty(A) + uncertainty(B) / omega
        if typed_digits(B) < ROUNDED_DIGITS.stop:
            frequency_error = uncertainty(np.array([pole.frequency]))[0] / pole.frequency
            error += frequency_error * np.abs(B) / omega
        for turns, residue in self.directions(A + 1j * B / omega, error):
            # Two integrators and a gyrator respond with r (s + w [[0, -1], [1, 0]]) / (s^2 + w^2).
            ports = [
                self.resonant_port(part, residue, tangent) for part in (turns.real, turns.imag)
            ]
            R = -omega / residue if self.admittance else residue / omega
            self.elements.append(Gyrator(self.name, ports, R))

    def constant(self, matrix: Real) -> None:
        unit = np.eye(len(matrix))
        if matrix.diagonal().any():
            error = uncertainty(matrix)
            for k, (turns, size) in enumerate(self.directions((matrix + matrix.T) / 2, error)):
                R = 1 / size if self.admittance else size
                self.elements.append(Resistor(f"{self.name}.R{k + 1}", (self.port(turns), "0"), R))
        for i, j in zip(*np.nonzero(np.triu(matrix - matrix.T)), strict=True):
            entry = float(matrix[i, j] - matrix[j, i]) / 2
            ports = [(self.port(unit[k]), "0") for k in (i, j)]
            self.elements.append(
                Gyrator(self.name, ports, 1 / entry if self.admittance else -entry)
            )
            self.error = max(self.error, uncertainty(matrix).max() / np.abs(matrix).max())


def _quality(tangent: float) -> float | None:
    return 1 / float(tangent) if tangent > LEAST_TANGENT else None


def synthesise(box: BlackBox) -> Synthesis:
    """Elements with the box's response: one oscillator for each unit of a residue's rank."""
    stages = _Stages(box)
    if (box.at_zero_loss and not box.at_zero) or (box.at_infinity_loss and not box.at_infinity):
        raise stages.lone_loss()
    if box.at_zero is not None:
        for turns, residue, t in stages.lossy_directions(box.at_zero, box.at_zero_loss):
            stages.integrator((stages.port(turns), "0"), residue * (1 + t**2), t)
    if box.at_infinity is not None:
        for turns, residue, t in stages.lossy_directions(box.at_infinity, box.at_infinity_loss):
            stages.differentiator((stages.port(turns), "0"), residue, t)
    if box.constant is not None:
        stages.constant(np.array(box.constant))
    losses = box.pole_loss[0] if box.pole_loss else [0.0] * len(box.poles)
    for pole, loss in zip(box.poles, losses, strict=True):
        stages.pole(pole, loss / 2)
    if not stages.ports:
        # With no response at all, an admittance is open and an impedance is shorted.
        stages.port(np.zeros(len(box.ports)))
    N = np.array(stages.turns)
    if stages.admittance:
        transformer = Transformer(box.name, stages.ports, box.ports, N.T.tolist())
    else:
        transformer = Transformer(box.name, box.ports, stages.ports, N.tolist())
    return Synthesis([transformer, *stages.elements], stages.error)
