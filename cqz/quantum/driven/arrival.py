"""How linear sources arrive at the cosines, through the true network with its loss and its lines.

The linear network's classical motion can be taken out of the Hamiltonian exactly. What is left is

    H(t) - H = sum_j U_j(phi_j + xi_j(t)) - U_j(phi_j) - F_j(t) phi_j,

with the phases xi of that motion, and the forces F that it takes to keep it so. Any motion will do.
The one chosen leaves the slow directions of the phases at rest, so that F is Norton's current
there, and the levels respond to it. Along the stiff directions, such as a SQUID's loop, it is the
whole response, which no low level could describe. Units are those of `modes/damped/ports.py`.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Real
from cqz.circuit.constants import PLANCK
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.ports import PER_HERTZ
from cqz.modes.damped.response import Solve
from cqz.quantum.driven.modulation import Sources


class Arrival(NamedTuple):
    """At one frequency. The first three have a column for each pattern of the sources."""

    #: xi and F, by cosine.
    phases: Complex
    forces: Complex
    #: The force along each slow direction, and the network's stiffness between those.
    along: Complex
    stiffness: Complex
    #: The response between the cosines, with the slow directions at rest.
    compliance: Complex


class CosinePorts:
    """Some of a network's cosines, each of which is a linear `placeholder` in its equations."""

    def __init__(
        self, equations: DampedEquations, solve: Solve, cosines: Sequence[int], sources: Sources
    ) -> None:
        network, self._solve = equations.network, solve
        self.cosines, own = list(cosines), [network.nonlinear[j] for j in cosines]
        branches = [each.branch for each in own]
        self._across, masses = equations.across(branches), equations.masses[branches, None]
        self._units = np.array([each.unit for each in own])[:, None]
        #: A phase slip's capacitance, and zero for a junction.
        self._C = np.where(network.is_inductive[branches, None], 0.0, masses)
        self.placeholders: Real = (self._units**2 / (PLANCK * masses))[:, 0]
        self._phases, self._voltages = sources.phases[self.cosines], sources.voltages
        to_inductors = equations.basis.to_inductors
        currents = equations.reluctances @ sources.fluxes[network.is_inductive]
        self._currents = -to_inductors.T @ currents
        self._charges = equations.across(list(range(network.stored))).T @ sources.charges
        self.solved = cache(self._solved)

    def _solved(self, f: complex) -> tuple[Complex, Complex]:
        """G between the cosines, and the phases that the sources give them."""
        s, count = PER_HERTZ * f, len(self.cosines)
        # A force is a current across a junction, and a voltage in series with a phase slip.
        efforts = np.eye(count) * PLANCK / self._units
        forces = self._across.T @ (np.where(self._C, -s * self._C, 1.0) * efforts)
        none = np.zeros((len(self._voltages), count))
        right = np.block([[forces, self._currents + s * self._charges], [none, self._voltages]])
        psi = self._solve(np.array([s]), right)[: len(forces)]
        states = np.where(self._C, s * self._C, 1.0) * (self._across @ psi)
        states[:, :count] += self._C * efforts
        G, phases = np.hsplit(states / self._units, [count])
        return G, phases + self._phases - G * self.placeholders @ self._phases

    def arrival(
        self, f: complex, directions: Real, kept: Real, stray: Real | None = None
    ) -> Arrival:
        """The motion is that of the network with the stiffness `kept` in place of each cosine.

        `stray` is a response in series with the cosines that is to count as a part of them.
        """
        (G, free), (count, slow) = self.solved(f), directions.shape
        scale = self.placeholders.max()
        loop = np.eye(count) - G * (self.placeholders - kept)
        drops = scale * (0 * directions if stray is None else stray @ directions)
        matrix = np.block([[loop, scale * G @ directions], [directions.T, directions.T @ drops]])
        right = np.pad(np.hstack([free, G]), ((0, slow), (0, slow)))
        right[count:, -slow:] = np.eye(slow)
        phases, reactions = np.vsplit(np.linalg.solve(matrix, right), [count])
        phases, patterns = phases + drops @ reactions, free.shape[1]
        xi, along = phases[:, :patterns], scale * reactions[:, :patterns]
        return Arrival(
            xi,
            directions @ along + kept[:, None] * xi,
            along,
            -scale * reactions[:, -slow:],
            phases[:, patterns:-slow],
        )
