"""One qubit by itself: its exact levels, and the linear element that it is in each of them.

An atom has one variable x, and H = 4 EC (n - ng)^2 + EL x^2 / 2 + sum_j U_j. Its junction j has the
phase theta_j + c_j x + xi_j, with c_j = +-1 and theta_j at the classical equilibrium. The network
beyond EC and EL acts through xi_j, on the current I_j = dU_j / dphi_j less its classical value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from cqz.arrays import Array, Complex, Real

#: Levels up to this one may be asked for. The bases are chosen to hold them to rounding.
HIGHEST_LEVEL = 8
#: A basis holds them if they have less than this weight in its last tenth.
EDGE_WEIGHT = 1e-18
#: A larger basis takes a tenth of a second, and means hundreds of wells.
MOST_STATES = 400
#: A transition counts if it adds this share of the junctions' energy to their stiffness.
FAINTEST = 1e-15
#: A stiffness is regular at a transition, but its two terms are not. Within this share of one it is
#: taken that far off the real axis, which leaves ten digits.
CLOSEST = 1e-6


class UnsuitedError(Exception):
    """The circuit is not one of weakly coupled qubits that have one variable each."""


class AtomLevel(NamedTuple):
    """What the network sees of an atom in level k."""

    #: f_m - f_k, and a row of <k| I_j |m>, for the other levels m that matter.
    gaps: Real
    currents: Complex
    #: The means of U_j'', of I_j and of n - ng.
    curvatures: Real
    mean_currents: Real
    mean_charge: float
    #: The mean product of U_i'' and U_j'', each less its mean in the ground state.
    fluctuations: Real


class _Eigenstates(NamedTuple):
    energies: Real
    states: Complex
    #: The matrices of n - ng, and of each exp(i k x), between those states.
    charge: Complex
    waves: Complex


@dataclass(frozen=True, eq=False)
class Atom:
    """U_j = -Re sum_k amplitudes[j, k - 1] exp(i k (c_j x + xi_j)). An island has EL = 0."""

    amplitudes: Complex
    c: Real
    #: The classical currents, which the network balances.
    forces: Real
    EC: float
    EL: float
    ng: float

    @cached_property
    def _solved(self) -> _Eigenstates:
        height = float(np.abs(self.amplitudes).sum())
        size = 2 * int(8 + 7 * (height / (8 * self.EC)) ** 0.25) + 1 + 40 * bool(self.EL)
        while size <= MOST_STATES:
            free, charge, waves, edge = self._oscillator(size) if self.EL else self._island(size)
            potential = self._of_junctions(waves, 0).sum(axis=0)
            energies, states = np.linalg.eigh(free + potential)
            if (np.abs(states[edge, : HIGHEST_LEVEL + 1]) ** 2).sum(axis=0).max() < EDGE_WEIGHT:
                turned = (states.conj().T @ each @ states for each in (charge, waves))
                return _Eigenstates(energies, states, *turned)
            size += 2 * (size // 4)
        raise UnsuitedError

    def _charges(self, size: int) -> Real:
        return np.asarray(np.arange(size) - size // 2 - math.remainder(self.ng, 1))

    def _island(self, size: int) -> tuple[Array, Array, Array, Array]:
        n = self._charges(size)
        waves = np.array([np.eye(size, k=-k) for k in self._harmonics])
        return np.diag(4 * self.EC * n**2), np.diag(n), waves, np.abs(n) > 0.45 * size

    def _oscillator(self, size: int) -> tuple[Array, Array, Array, Array]:
        """About the minimum of the inductor alone, where it carries no current."""
        spread, roots, x, axes = self._grid(size)
        waves = np.array([axes * np.exp(1j * k * x) @ axes.T for k in self._harmonics])
        free = np.diag(math.sqrt(8 * self.EC * self.EL) * np.arange(size))
        charge = 0.5j / spread * (np.diag(roots, -1) - np.diag(roots, 1))
        return free, charge, waves, np.arange(size) > 0.9 * size

    def _grid(self, size: int) -> tuple[float, Real, Array, Array]:
        """The oscillator's zero-point x and the roots of its numbers; then x's eigenpairs."""
        spread, roots = (2 * self.EC / self.EL) ** 0.25, np.sqrt(np.arange(1.0, size))
        x, axes = eigh_tridiagonal(np.zeros(size), spread * roots)
        return spread, roots, x + self.c @ self.forces / self.EL, axes

    @property
    def _harmonics(self) -> range:
        return range(1, self.amplitudes.shape[1] + 1)

    def _of_junctions(self, waves: Array, order: int) -> Complex:
        """The matrix of that derivative of each U_j."""
        factors = self.amplitudes * (1j * np.array(self._harmonics)) ** order
        factors = np.where(self.c[:, None] > 0, factors, factors.conj())
        half = np.tensordot(factors, waves, 1) / -2
        return np.asarray(half + half.conj().transpose(0, 2, 1))

    @property
    def energies(self) -> Real:
        return np.asarray(self._solved.energies - self._solved.energies[0])

    @property
    def f01(self) -> float:
        return float(self.energies[1])

    @property
    def spacing(self) -> float:
        """The mean of its first few, which unlike a fluxonium's f01 is the scale of its motion."""
        return float(self.energies[4] / 4)

    @property
    def anharmonicity(self) -> float:
        return float(self.energies[2] - 2 * self.energies[1])

    @cached_property
    def dispersions(self) -> Real:
        """How far each level of an island moves with the offset charge, whatever that is now."""
        first, second = (
            replace(self, ng=ng)._solved.energies[: HIGHEST_LEVEL + 1] for ng in (0, 0.5)
        )
        return np.asarray(np.abs(first - second))

    @property
    def charge(self) -> Complex:
        return self._solved.charge

    @cached_property
    def currents(self) -> Complex:
        """<k| I_j |m>, by j, k and m."""
        matrices = self._of_junctions(self._solved.waves, 1)
        return np.asarray(matrices - self.forces[:, None, None] * np.eye(len(self.energies)))

    @cached_property
    def curvatures(self) -> Complex:
        """The same for U_j''."""
        return self._of_junctions(self._solved.waves, 2)

    @property
    def waves(self) -> Complex:
        """The matrices of exp(i k x), for each harmonic k."""
        return self._solved.waves

    @cached_property
    def position(self) -> Complex:
        """The matrix of x, for an atom that has an inductor."""
        states = self._solved.states
        *_, x, axes = self._grid(len(states))
        return np.asarray(states.conj().T @ (axes * x @ axes.T) @ states)

    @cached_property
    def reading(self) -> Real:
        """How x is read from the ports: each junction counts by its share of the 0-1 current."""
        return np.asarray((self.currents[:, 0, 1] / (self.c @ self.currents[:, 0, 1])).real)

    def level(self, k: int) -> AtomLevel:
        gaps, currents = self.energies - self.energies[k], self.currents[:, k].T
        height = np.abs(self.amplitudes).sum()
        kept = (np.abs(currents) ** 2).sum(axis=1) > FAINTEST * height * np.abs(gaps)
        kept[k] = False
        means = self.curvatures[:, k, k].real, currents[k].real, float(self.charge[k, k].real)
        changes = self.curvatures[:, k] - self.curvatures[:, 0, :1] * (np.arange(len(gaps)) == k)
        return AtomLevel(gaps[kept], currents[kept], *means, (changes @ changes.conj().T).real)

    def x(self, k: int, m: int) -> complex:
        """<k| x |m>, from dx / dt = 8 EC (n - ng), which holds on an island too."""
        return complex(-8j * self.EC * self.charge[k, m] / (self.energies[k] - self.energies[m]))

    def half_phase(self, j: int) -> float:
        """|<0| sin(phi_j / 2) |1>|. On an island a quasiparticle moves ng by a half."""
        turn, upper = np.exp(0.5j * np.angle(self.amplitudes[j, 0])), self._solved.states[:, 1]
        if self.EL:
            *_, x, axes = self._grid(len(upper))
            sines = (turn * np.exp(0.5j * self.c[j] * x)).imag
            return float(abs(self._solved.states[:, 0].conj() @ axes @ (sines * (upper @ axes))))
        other = replace(self, ng=self.ng + 0.5)
        lower = other._solved.states[:, 0].conj()
        gained = self.c[j] * (other._charges(len(lower))[:, None] - self._charges(len(upper)))
        sines = turn * np.isclose(gained, 0.5) - np.isclose(gained, -0.5) / turn
        return float(abs(lower @ sines @ upper) / 2)

    def f01_derivative(self, kind: str, amounts: Real, order: int) -> float:
        """The first or second, by a change x of which each junction takes its amount.

        "flux" adds 2 pi x to its phase, "charge" adds x to its charge, and "critical_current"
        multiplies its energy by 1 + x.
        """
        if kind == "flux":
            first = 2 * math.pi * np.tensordot(amounts, self.currents, 1)
            second = (2 * math.pi) ** 2 * amounts**2 @ np.einsum("jkk->jk", self.curvatures)
        elif kind == "charge":
            first, second = 8 * self.EC * (amounts @ self.c) * self.charge, np.zeros(2)
        else:
            potentials = self._of_junctions(self._solved.waves, 0)
            first, second = np.tensordot(amounts, potentials, 1), np.zeros(2)
        if order == 1:
            return float((first[1, 1] - first[0, 0]).real)
        gaps = self.energies - self.energies[:2, None]
        pushes = np.divide(np.abs(first[:2]) ** 2, gaps, out=np.zeros(gaps.shape), where=gaps != 0)
        return float(np.diff(second[:2].real - 2 * pushes.sum(axis=1))[0])


class InLevels:
    """Some atoms, each in a level, as linear elements. Each is padded to `width` junctions.

    Methods take an array of frequencies, and give a matrix for each of them and for each atom.
    """

    def __init__(self, atoms: Sequence[Atom], levels: Sequence[int], width: int) -> None:
        found = [atom.level(k) for atom, k in zip(atoms, levels, strict=True)]
        count = max(len(level.gaps) for level in found)
        self._gaps = np.full((len(atoms), count), np.inf)
        currents = np.zeros((len(atoms), count, width), dtype=complex)
        self.c, self.curvatures, self.mean_currents = np.zeros((3, len(atoms), width))
        self.fluctuations = np.zeros((len(atoms), width, width))
        for a, (atom, level) in enumerate(zip(atoms, found, strict=True)):
            gaps, own = slice(len(level.gaps)), slice(len(atom.c))
            self._gaps[a, gaps], currents[a, gaps, own] = level.gaps, level.currents
            self.c[a, own], self.curvatures[a, own] = atom.c, level.curvatures
            self.mean_currents[a, own] = level.mean_currents
            self.fluctuations[a, own, own] = level.fluctuations
        self.mean_charges = np.array([level.mean_charge for level in found])
        products = currents[..., None] * currents[..., None, :].conj()
        self._products = products.reshape(len(atoms), count, -1)
        self._EC, self._EL = np.array([(atom.EC, atom.EL) for atom in atoms]).T

    def bare_stiffness(self, f: Array) -> Array:
        """That of EC and EL."""
        return np.asarray(self._EL - np.reshape(f, (len(f), -1)) ** 2 / (8 * self._EC))

    def admittance(self, f: Array) -> Complex:
        """Y = dI / dxi, by Kubo's formula: <U''> - sum_m I_km I_mk / (f_mk - f) - (f to -f)^T.

        `f` may have a column for each atom.
        """
        at, width = np.reshape(f, (len(f), -1)).T[:, :, None], self.c.shape[1]
        gaps = self._gaps[:, None]
        up, down = 1 / (gaps - at), 1 / (gaps + at)
        Y = -(up @ self._products + down @ self._products.conj())
        Y = Y.reshape(len(gaps), len(f), width, width).swapaxes(0, 1)
        return np.asarray(Y + self.curvatures[:, :, None] * np.eye(width))

    def stiffness(self, f: Array) -> Complex:
        """Sigma = dI / dphi, which is Y with the motion of x taken out, by Dyson's equation.

        In place of the junctions, and with EC and EL across it, it responds as the atom does.
        """
        at = np.reshape(f, (len(f), -1)) + np.zeros(len(self.c))
        distances = np.abs(np.abs(self._gaps) - at[..., None]).min(axis=2)
        at = np.where(distances < CLOSEST * np.abs(at), at * (1 + 2j * CLOSEST), at)
        Y = self.admittance(at)
        right, left = Y @ self.c[..., None], self.c[:, None] @ Y
        loop = self.bare_stiffness(at) - (left[:, :, 0] * self.c).sum(axis=2)
        return np.asarray(Y + right * left / loop[..., None, None])

    def susceptibility(self, f: Array) -> Complex:
        """The response of x in the atom by itself: 2 |x_01|^2 f01 / (f01^2 - f^2), and so on."""
        g = 1 / self.bare_stiffness(f)
        return np.asarray(
            g - g**2 * np.einsum("ai,faij,aj->fa", self.c, self.admittance(f), self.c)
        )
