"""The photons in a resonator of a linear network that one tone drives.

The network is solved at the tone's frequency f, for the voltages and currents x. The resonator u
then has the amplitude a = u^+ M x, and the mean photon number

    n = (|u^+ M x|^2 + |u^T M x|^2) / (4 h rho),

whose second term is the part that turns the other way. Without qubits, rho is the resonator's
frequency f_u. With qubits in place of the junctions, u is no longer quite a mode. Its response to a
force on itself becomes (f_u + f) / 2 (f_u + pull(f) - f), and rho is the residue of that. Where
modes overlap, response and pull are matrices among u and the combinations orthogonal to it.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex
from cqz.circuit.constants import PLANCK
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.ports import PER_HERTZ
from cqz.modes.damped.resolvent import node_sources
from cqz.modes.damped.response import Solve
from cqz.quantum.readout.resonator import Resonator

#: The pull is sampled this share of the frequency above the resonator, and as far to either side.
#: That is far from the resonator's own poles, and near beside a qubit's.
STEP = 3e-4


class NodalSource(NamedTuple):
    """At one frequency: the right-hand side of the nodal equations; and what it adds by itself to
    the stored branches' efforts and to the cosines' phases, if it lies within a branch.
    """

    rows: Complex
    efforts: Complex
    phases: Complex


class Pull(NamedTuple):
    """What the qubits add to the linearised circuit's frequencies, in hertz; and its slope in f."""

    value: Complex
    slope: Complex


class Answer(NamedTuple):
    """What a source does to u and to the other combinations, in roots of photon numbers."""

    amplitudes: Complex
    counter: complex
    #: In 1 / Hz: their response to a force on each, which for a single mode is 1 / (pole - f).
    response: Complex
    #: The cosines' phases, less what goes with those amplitudes.
    others: Complex

    def shifted(self, shift: Array) -> "Answer":
        """With that matrix added to the combinations' frequencies, by Dyson's equation."""
        factor = np.linalg.inv(np.eye(len(shift)) + self.response @ shift)
        return self._replace(amplitudes=factor @ self.amplitudes, response=factor @ self.response)

    @property
    def photons(self) -> float:
        return float(abs(self.amplitudes[0]) ** 2 + abs(self.counter) ** 2)


class DrivenResonator:
    """`equations` are those of the linearised circuit. `solve` is that of the same network with
    qubits in place of its junctions, or None.
    """

    def __init__(
        self, equations: DampedEquations, resonator: Resonator, solve: Solve | None
    ) -> None:
        self._equations, self._resonator, self._with_qubits = equations, resonator, solve
        self._efforts = (
            resonator.shapes.true_efforts(resonator.modes.tolist()) @ resonator.basis + 0j
        )
        self._states: Complex = equations.M @ self._efforts
        self._units = np.array([each.unit for each in equations.network.nonlinear])

    def _forces(self, f: complex) -> Complex:
        """That on each combination alone."""
        s = np.array([PER_HERTZ * f])
        charges, currents = node_sources(self._equations, s, self._efforts)
        return np.asarray(currents - s * charges)

    def _inverse_response(self, f: complex, solve: Solve) -> Complex:
        s = np.array([PER_HERTZ * f])
        response = self._states.conj().T @ self._equations.efforts(s, solve(s, self._forces(f)))
        return np.asarray((self._resonator.frequency + f) / 2 * np.linalg.inv(response))

    @cached_property
    def pull(self) -> Pull:
        count, own = len(self._resonator.modes), self._resonator.frequency
        if self._with_qubits is None:
            return Pull(*np.zeros((2, count, count), dtype=complex))
        low, high = own * (1 + STEP * np.array([1j - 1, 1j + 1]))
        below, above = (
            self._inverse_response(f, self._with_qubits)
            - self._inverse_response(f, self._equations.solve)
            for f in (low, high)
        )
        slope = (above - below) / (high - low)
        return Pull(below + slope * (own - low), slope)

    @property
    def poles(self) -> Complex:
        """Those of the resonator's modes, with the qubits' pull."""
        poles, basis, own = self._resonator.poles, self._resonator.basis, self._resonator.frequency
        linear = np.linalg.solve(basis, (poles - own)[:, None] * basis)
        pull, slope = self.pull
        pulled = own + np.linalg.eigvals(np.linalg.solve(np.eye(len(poles)) - slope, linear + pull))
        return np.asarray(np.sort(pulled)[np.argsort(np.argsort(poles))])

    def answer(self, f: float, source: NodalSource) -> Answer:
        equations, s = self._equations, np.array([PER_HERTZ * f])
        z = (self._with_qubits or equations.solve)(
            s, np.column_stack([source.rows, self._forces(f)])
        )
        efforts = equations.efforts(s, z)
        efforts[:, 0] += source.efforts
        driven, own = np.hsplit(self._states.conj().T @ efforts, [1])
        phases = equations.cosine_states(s, z) / self._units[:, None]
        others = phases[:, 0] + source.phases - phases[:, 1:] @ np.linalg.solve(own, driven[:, 0])
        centre, (pull, slope) = self._resonator.frequency, self.pull
        rho = (centre + pull[0, 0].real / 2) / abs(1 - slope[0, 0])
        size = math.sqrt(4 * PLANCK * rho)
        counter = complex(self._states[:, 0] @ efforts[:, 0])
        return Answer(driven[:, 0] / size, counter / size, own / (rho + (f - centre) / 2), others)
