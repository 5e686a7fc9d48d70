"""Weakly anharmonic atoms, such as transmons: their part in the levels of one and of two quanta.

Write R_k(f) for minus the response of x in level k, over |x_01|^2. Near f01, R_0 is 1 / (f - f01).
A Kerr oscillator has 1 / U = 2 R_0^2 / (R_1 - R_0) + 1 / (f - f01) at every f, and for a real atom
that defines U at the energy E = f01 + f. It is the anharmonicity at f = f12, and changes slowly.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cqz.arrays import Array, Complex, Index, Real
from cqz.quantum.embedded.atom import CLOSEST, Atom, InLevels
from cqz.quantum.embedded.embedding import Embedding
from cqz.quantum.embedded.vacuum import Vacuum, VacuumShift

#: An atom is weakly anharmonic up to this share of f01, which a transmon has at EJ / EC = 15. Its
#: |x_12|^2 must be as near to twice |x_01|^2.
MOST_ANHARMONIC = 0.15
#: And if its potential is so nearly even that |x_02| is below this share of |x_01|. An offset
#: charge gives a transmon about its second level's dispersion over f01.
MOST_ODD = 2e-3


def is_weak(atom: Atom) -> bool:
    is_even = abs(atom.x(0, 2)) < MOST_ODD * abs(atom.x(0, 1))
    is_ladder = abs(abs(atom.x(1, 2) / atom.x(0, 1)) ** 2 / 2 - 1) < MOST_ANHARMONIC
    return is_even and is_ladder and 0 < abs(atom.anharmonicity) < MOST_ANHARMONIC * atom.f01


class KerrAtoms:
    """Arrays here have an entry for each atom."""

    def __init__(self, embedding: Embedding, vacuum: Vacuum) -> None:
        self._embedding, self._vacuum, atoms = embedding, vacuum, embedding.atoms
        self.f01: Real = np.array([atom.f01 for atom in atoms])
        self.alpha: Real = np.array([atom.anharmonicity for atom in atoms])
        self.x01: Real = np.abs([atom.x(0, 1) for atom in atoms])
        self.reading = embedding.readings()
        self._excited = self._embedding.all_in(1)
        self.lamb = vacuum.shift(self._excited, embedding.ground)

    def stiffness(self, f: Array) -> Complex:
        """In the ground state, with a constant added that moves f01 by Lambda_1."""
        added = self.lamb.value / self.x01**2
        along = self.reading[:, :, None] * self.reading[:, None]
        return np.asarray(self._embedding.ground.stiffness(f) + added[:, None, None] * along)

    def amplitudes(self, at_ports: Complex) -> Complex:
        """u_am, from the amplitudes by atom, port and mode."""
        return np.asarray(np.einsum("ai,aim->am", self.reading, at_ports) / self.x01[:, None])

    def _R(self, level: InLevels, f: Array) -> Complex:
        """At a frequency for each atom."""
        return np.asarray(-level.susceptibility(f[None])[0] / self.x01**2)

    def rotating(self, f: Array) -> Complex:
        """At a frequency for each atom, the share of its response that is its 0-1 transition's."""
        at = np.where(np.abs(f / self.f01 - 1) < CLOSEST, f * (1 + 2 * CLOSEST), f)
        return np.asarray(
            2 * self.f01 / (at**2 - self.f01**2) / self._R(self._embedding.ground, at)
        )

    def bare_inverse_U(self, E: Array) -> Complex:
        f = E - self.f01
        for transition in (self.f01, self.f01 + self.alpha):
            # U is regular there, but at f01 its terms cancel twice over.
            f = np.where(np.abs(f / transition - 1) < CLOSEST, f + 2 * CLOSEST * transition, f)
        R0, R1 = self._R(self._embedding.ground, f), self._R(self._excited, f)
        return np.asarray(2 * R0**2 / (R1 - R0) + 1 / (f - self.f01))

    @cached_property
    def second_level(self) -> tuple[Real, VacuumShift]:
        """What the vacuum adds to 1 / U, and to E_2.

        The poles already move f12 by Lambda_1 |x_12 / x_01|^2, and by the resonant term of 2 to 1.
        To first order the level lacks the rest of Lambda_2, and the resonant term of 2 to 0.
        """
        atoms, shift = (
            self._embedding.atoms,
            self._vacuum.shift(self._embedding.all_in(2), self._embedding.ground),
        )
        ratio = (np.abs([atom.x(1, 2) for atom in atoms]) / self.x01) ** 2
        lacking = shift.value - ratio * self.lamb.value
        for a, atom in enumerate(atoms):
            I20, own = atom.currents[:, 2, 0], slice(len(atom.c))
            lacking[a] -= (I20 @ self._vacuum.D_at(a, atom.energies[2])[own, own] @ I20.conj()).real
        slope = 2 * self._R(self._embedding.ground, self.f01 + self.alpha).real ** 2 / ratio
        return -slope * lacking, VacuumShift(lacking, shift.size + np.abs(lacking), shift.pairs)

    def beyond_the_poles(self, f: Complex, weights: Complex) -> Complex:
        """What R_0 has in the network besides the poles f, of those weights u_am^2, and their
        mirror images, and besides the atom's higher transitions. It comes from distant modes.
        """
        vacuum, atoms = self._vacuum, np.arange(len(self.f01))
        sample = np.abs(np.log(vacuum.nu[:, None] / self.f01)).argmin(axis=0)
        at = 1j * vacuum.nu[sample]
        G = np.einsum("ai,aij,aj->a", self.reading, vacuum.G[sample, atoms], self.reading)
        whole = 1 / (-(self.x01**2) / G - self.lamb.value)
        of_poles = 2 * (weights / (at[:, None] - f)).sum(axis=1).real
        higher = self._R(self._embedding.ground, at) - 2 * (1 / (at - self.f01)).real
        return np.asarray((whole - of_poles - higher).real)

    def inverse_U(self, f: Complex, weights: Complex) -> Callable[[Index, complex], Complex]:
        beyond, vacuum = self.beyond_the_poles(f, weights), self.second_level[0]

        def at(atoms: Index, E: complex) -> Complex:
            probe = E - self.f01[atoms]
            mirrored = (weights[atoms].conj() / (probe[:, None] + f.conj())).sum(axis=1)
            background = beyond[atoms] - mirrored + 1 / E
            bare = self.bare_inverse_U(np.full(len(self.f01), E))[atoms]
            return np.asarray(bare - 2 * background + vacuum[atoms])

        return at
