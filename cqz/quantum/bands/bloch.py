"""The Bloch Hamiltonian of a crystal with p / q flux quanta in each cell, as a dense matrix.

Its basis is the product of the Landau levels, the states of any other oscillator or island, and p
states of the guiding centre. Event e is the operator D(gamma_e) exp(i R_e), where D displaces the
oscillators. Events commute, so [R_e, R_e'] = i Theta_ee' with Theta = 2 Im(gamma gamma^+). For the
pair that is 2 pi q / p, and their exp(i R) are the shift and the clock of p states. The p-th powers
of those are conserved, and are exp(i K) with the two Bloch phases K.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.bands.crystal import Crystal
from cqz.quantum.product_basis.grid import along
from cqz.quantum.site_bases import ROUNDING, charges_at, quadrature_wave

#: A displaced number state reaches the root of its number, the displacement, and this much more.
TAIL = 4.0
#: An imaginary part below this share of a matrix's largest entry is rounding.
REAL = 1e-12

#: Eigenvectors take this many times as long as eigenvalues, and a complex matrix as a real one.
EIGENVECTORS, COMPLEX = 3, 4
#: Building a matrix, and the slower arithmetic of a small one, cost as many operations as this for
#: each entry, and as the second number in all.
PER_ENTRY, PER_MATRIX = 1000, 5e6

Phases = tuple[float, float]


class Sample(NamedTuple):
    """The lowest Bloch states at one K."""

    energies: Real
    vectors: Array
    #: With each number of bands filled, from one on: the Berry curvature, scaled so that its mean
    #: over K is the Hall number t of the gap above them. Each Landau level adds 1 to that.
    hall: Real


def work_of(size: int, factor: float = 1.0) -> float:
    """The operations that a matrix takes, of which about 1e10 take a second."""
    return factor * size**3 + PER_ENTRY * size**2 + PER_MATRIX


class BlochHamiltonian:
    """`sizes` are the numbers of states of the oscillators, and then of the islands' charges."""

    def __init__(self, crystal: Crystal, flux: Fraction, sizes: Sequence[int]) -> None:
        self._crystal, self.flux, self.sizes = crystal, flux, tuple(sizes)
        self.modes = crystal.at(flux)
        gamma = self.modes.displacements
        self._theta = 2 * (gamma @ gamma.conj().T).imag
        self._sense = np.sign(self._theta[crystal.pair, crystal.pair][0, 1])
        self._centres = max(flux.numerator, 1)
        self.size = math.prod(sizes) * self._centres
        #: That of all its matrices so far.
        self.work = 0.0

    def energies(self, K: Phases, count: int) -> Real:
        return np.linalg.eigvalsh(self._matrix(K))[:count]

    def sample(self, K: Phases, bands: int) -> Sample:
        """The energies of so many bands, and the first one above them."""
        energies, vectors = np.linalg.eigh(self._matrix(K, EIGENVECTORS))
        count = bands * self.flux.denominator + 1
        return Sample(
            energies[:count], vectors[:, :count], self._hall(energies, vectors, count - 1)
        )

    def _hall(self, energies: Real, vectors: Array, filled: int) -> Real:
        """Kubo's formula, with the velocities v = i [H, phi] of the pair and the gaps dE from the
        filled states o to the empty ones u: Im sum <o| v_1 |u> <u| v_2 |o> / (pi q dE^2).
        """
        q, modes = self.flux.denominator, self.modes
        if not self.flux:
            return np.zeros(filled // q)
        states = np.ascontiguousarray(vectors[:, :filled])
        moved = np.zeros((2, *states.shape), dtype=complex)
        for m, rates in enumerate((modes.displacements[self._crystal.pair] * modes.frequencies).T):
            raising = np.diag(np.sqrt(np.arange(1.0, self.sizes[m])), -1)
            for own, v in zip(moved, rates, strict=True):
                velocity = v * raising + v.conjugate() * raising.T
                own += along(self.sizes, m, velocity, states).reshape(states.shape)
        first, second = vectors.conj().T @ moved
        gaps = np.subtract.outer(energies, energies[:filled]).clip(min=self.rounding)
        terms = (second.conj() * first).imag / gaps**2 * self._sense / (math.pi * q)
        return np.array([terms[k:, :k].sum() for k in range(q, filled + 1, q)])

    def errors(self, K: Phases, sample: Sample) -> Real:
        """How far each energy would fall if each axis (a row) had all its states.

        That is the second order in the states s that it lacks, sum |<s| H |psi>|^2 / (E_s - E). No
        E_s is below its linear energy less the heights of the cosines.
        """
        energies, vectors, count = sample.energies, sample.vectors, len(sample.energies)
        depth = np.abs(self._crystal.amplitudes).sum()
        errors = np.zeros((len(self.sizes), count))
        for axis, size in enumerate(self.sizes):
            linear = self._linear(K, axis)
            image = np.zeros((*linear.shape, self._centres, count), dtype=complex)
            for amplitude, factors in (e for sign in (1, -1) for e in self._terms(K, sign)):
                part = amplitude * vectors
                for k, factor in enumerate(factors):
                    rows = factor[size:] if k == axis else factor[: factor.shape[1]]
                    part = along(image.shape, k, rows, part)
                image += part.reshape(image.shape)
            gaps = linear[..., None] - depth - energies
            weights = (np.abs(image) ** 2).sum(axis=-2) / gaps.clip(min=np.finfo(float).eps)
            # A state that may lie among the energies could move them anywhere.
            errors[axis] = np.where(
                gaps.reshape(-1, count).min(axis=0) > 0, weights.reshape(-1, count).sum(0), np.inf
            )
        return errors

    @cached_property
    def rounding(self) -> float:
        highest = self._linear((0.0, 0.0)).max() + np.abs(self._crystal.amplitudes).sum()
        return ROUNDING * self.size * float(highest)

    def _matrix(self, K: Phases, cost: float = 1.0) -> Array:
        H = np.zeros((self.size, self.size), dtype=complex)
        for amplitude, factors in self._terms(K, 1):
            term: Array = np.array(amplitude)
            for factor in factors:
                term = np.kron(term, factor[: factor.shape[1]])
            H += term
        H += H.conj().T
        is_real = np.abs(H.imag).max() <= REAL * np.abs(H.real).max()
        H[np.diag_indices(self.size)] += np.repeat(self._linear(K), self._centres)
        self.work += work_of(self.size, cost * (1 if is_real else COMPLEX))
        return H.real if is_real else H

    @cached_property
    def _reaches(self) -> list[int]:
        """For each axis, the number of states that any term can reach from those of the basis."""
        windings, count = self._crystal.windings, len(self.modes.frequencies)
        moves = np.abs(windings @ self.modes.displacements).max(axis=0, initial=0.0)
        steps = np.abs(windings).max(axis=0, initial=1)
        return [
            math.ceil((math.sqrt(size) + moves[k] + TAIL) ** 2)
            if k < count
            else size + 2 * int(steps[k - count])
            for k, size in enumerate(self.sizes)
        ]

    def _offsets(self, K: Phases) -> Real:
        """With no field, the Bloch phases are the offset charges of the pair."""
        return np.append(self._crystal.offset_charges, [] if self.flux else np.divide(K, math.tau))

    def _linear(self, K: Phases, beyond: int | None = None) -> Real:
        """The linear energy of each state of the basis, or of those beyond it along one axis."""
        numbers = [
            np.arange(size, reach) if k == beyond else np.arange(size)
            for k, (size, reach) in enumerate(zip(self.sizes, self._reaches, strict=True))
        ]
        grid, f = np.stack(np.meshgrid(*numbers, indexing="ij"), axis=-1), self.modes.frequencies
        charges = (charges_at(grid[..., len(f) :]) - self._offsets(K)) @ self.modes.kernel
        return np.asarray(grid[..., : len(f)] @ f + (charges**2).sum(axis=-1) / 2)

    @cached_property
    def _displacements(self) -> list[dict[int, list[Complex]]]:
        """For each term and either sign of it, each oscillator's D = exp(gamma a^+ - h.c.)."""
        return [
            {
                sign: list(
                    map(
                        quadrature_wave,
                        -1j * math.sqrt(2) * sign * gamma,
                        self._reaches,
                        self.sizes,
                    )
                )
                for sign in (1, -1)
            }
            for gamma in self._crystal.windings @ self.modes.displacements
        ]

    def _terms(self, K: Phases, sign: int) -> Iterator[tuple[complex, list[Complex]]]:
        """One of the two exponentials of each cosine: an amplitude, and a matrix for each axis and
        for the guiding centre. Their rows go on beyond the basis.

        With the charges w and the loops l of an event e, the rule exp(A) exp(B) = exp(A + B +
        [A, B] / 2) gives the state N the phase ((N + w) Theta l - e Theta N) / 2.
        """
        crystal, offsets = self._crystal, self._offsets(K)
        count, first = len(offsets), len(self.modes.frequencies)
        every = zip(crystal.amplitudes, sign * crystal.windings, self._displacements, strict=True)
        for amplitude, event, displacements in every:
            on_loops = self._theta[:count, count:] @ event[count:]
            slopes = (on_loops + self._theta[:count] @ event) / 2
            factors = list(displacements[sign])
            for k, step in enumerate(event[:count]):
                reached = charges_at(np.arange(self._reaches[first + k]))
                own = reached[: self.sizes[first + k]]
                phases = np.exp(1j * slopes[k] * (own - offsets[k]))
                factors.append(np.equal.outer(reached, own + step) * phases)
            factors.append(self._of_centre(K, *event[crystal.pair].tolist()))
            amplitude = amplitude if sign > 0 else amplitude.conjugate()
            yield -amplitude / 2 * np.exp(0.5j * event[:count] @ on_loops), factors

    def _of_centre(self, K: Phases, shifts: int, ticks: int) -> Complex:
        """exp(i (shifts R_1 + ticks R_2)). The first Bloch phase closes the ring."""
        p, matrix = self._centres, np.eye(self._centres, dtype=complex)
        if not self.flux:
            return matrix
        angle, s = self._sense * math.tau / float(self.flux), np.arange(p)
        phases = ticks * (angle * (s + shifts / 2) + K[1] / p) + K[0] * ((s + shifts) // p)
        return np.asarray(matrix[:, (s + shifts) % p] * np.exp(1j * phases))
