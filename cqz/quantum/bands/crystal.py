"""A conjugate pair of loops as a charge in a periodic potential and a magnetic field.

The linear energy is |u|^2 / 2, with [u_a, u_b] = i Omega_ab. Each cosine is a sum of tunnelling
events, and event e displaces u by b_e. More gyration between the pair's two events changes nothing
but Omega, by a multiple of b_1 b_2^T - b_2 b_1^T. So the same circuit is known at any flux through
a cell of its cosines, and in particular at the fractions p / q at which it has Bloch states.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Index, Real
from cqz.graphs import linked_sets
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.hamiltonian.conjugate_loops import commutators
from cqz.quantum.hamiltonian.two_tier import COMMUTING, NEGLIGIBLE, TwoTier
from cqz.quantum.stiff.coordinates import independent

#: No basis holds more cells than this, so a larger denominator is as good as none.
MOST_DENOMINATOR = 1000


class LandauModes(NamedTuple):
    """The linear part at one flux: H = sum_m f_m a_m^+ a_m + |(N - ng) . kernel|^2 / 2.

    The N are the charges of the periodic variables, and at no flux also those of the pair. In a
    field, the first mode is the one that the pair displaces most: that of the Landau levels.
    """

    frequencies: Real
    #: How far each event (a row) displaces each a_m.
    displacements: Complex
    kernel: Real


@dataclass(frozen=True, eq=False)
class Crystal:
    """H = |u|^2 / 2 - Re sum_t amplitudes[t] exp(i windings[t] . phi), in hertz.

    The phases phi are those of the basis events: the periodic ones, the pair, and the other loops.
    """

    #: Flux quanta through a cell: h / (4 e^2 R) for two junctions on a gyrator.
    flux: float
    omega: Real
    #: b of each event, a row each: among the oscillators, and for periodic ones in the kernel.
    moves: Real
    kernel: Real
    offset_charges: Real
    amplitudes: Complex
    windings: Index

    @property
    def pair(self) -> slice:
        return slice(len(self.kernel), len(self.kernel) + 2)

    @property
    def is_even(self) -> bool:
        """Whether reversing every phase and charge leaves H alone, so that E(-K) = E(K)."""
        is_real = np.abs(self.amplitudes.imag) <= NEGLIGIBLE * np.abs(self.amplitudes)
        return bool(is_real.all() and not (2 * self.offset_charges % 1).any())

    @property
    def variables(self) -> int:
        """The oscillators, the islands and the guiding centre."""
        return len(self.omega) // 2 + len(self.kernel) + 1

    def at(self, flux: Fraction) -> LandauModes:
        """By the Sherman-Morrison formula, the flux is linear in the change of Omega."""
        first, second = self.moves[self.pair]
        field = np.outer(first, second) - np.outer(second, first)
        own = first @ np.linalg.solve(self.omega, second)
        rates, axes = np.linalg.eigh(
            1j * (self.omega + (1 - float(flux) / self.flux) / own * field)
        )
        count = len(rates) // 2 - (flux == 0)
        f, modes = rates[len(rates) - count :], axes[:, len(rates) - count :]
        displacements = self.moves @ modes.conj() / np.sqrt(f)
        order = np.argsort(-np.linalg.norm(displacements[self.pair], axis=0), kind="stable")
        f, displacements = f[order], displacements[:, order]
        # With the pair's first event real, a circuit that has a mirror has real matrices.
        displacements *= np.exp(-1j * np.angle(displacements[self.pair.start]))
        if flux:
            return LandauModes(f, displacements, self.kernel)
        # With no field, the cyclotron mode has become two conserved charges.
        moves = self.moves[: self.pair.stop]
        at_rest = moves - 2 * (moves @ modes.conj() @ modes.T).real
        return LandauModes(
            f, displacements, np.hstack([np.pad(self.kernel, ((0, 2), (0, 0))), at_rest])
        )


def crystal_of(hamiltonian: TwoTier, form: Canonical) -> Crystal:
    """The part of the circuit that is coupled to its pair. `form` is as `quantize` gives it."""
    lattice, f = hamiltonian.lattice, hamiltonian.shapes.frequencies
    periodic = lattice.periodic
    # Seen from the oscillators' places of rest, a periodic event displaces them too.
    c = np.vstack(
        [1j * hamiltonian.couplings / f, lattice.events[periodic:] @ hamiltonian.coefficients]
    )
    terms = [
        (amplitude, k * lattice.inverse[element])
        for element, amplitudes in form.cosines
        for k, amplitude in enumerate(amplitudes, start=1)
    ]
    events, modes = _coupled(hamiltonian, c, [winding for _, winding in terms])
    terms = [(z, winding[events]) for z, winding in terms if z and winding[events].any()]
    omega = np.diag(f[modes], len(modes)) - np.diag(f[modes], -len(modes))
    moves = hamiltonian.in_quadratures(c)[np.ix_(events, [*modes, *modes + len(f)])] @ omega
    windings = np.array([winding for _, winding in terms], dtype=np.intp).reshape(-1, len(events))
    islands = events[events < periodic]
    amplitudes = np.array([z for z, _ in terms], dtype=complex)
    return Crystal(
        flux=_as_typed(1 / abs(float(commutators(c[lattice.pair])[0, 1]))),
        omega=omega,
        moves=moves,
        kernel=hamiltonian.kernel[islands],
        offset_charges=form.offset_charges[islands],
        amplitudes=_about_a_well(amplitudes, windings[:, : len(islands) + 2]),
        windings=windings,
    )


def _as_typed(flux: float) -> float:
    """The simple fraction that a resistance of nine digits or more stands for, if there is one."""
    fraction = float(Fraction(flux).limit_denominator(MOST_DENOMINATOR))
    return fraction if abs(fraction - flux) <= COMMUTING * flux else flux


def _coupled(hamiltonian: TwoTier, c: Complex, windings: list[Index]) -> tuple[Index, Index]:
    """The events and the oscillators that are linked with the pair."""
    count, kernel = len(c), hamiltonian.kernel
    links = [np.flatnonzero(each).tolist() for each in windings]
    links += [[k, count + m] for k, m in np.argwhere(np.abs(c) > NEGLIGIBLE).tolist()]
    sizes = np.linalg.norm(kernel, axis=1)
    links += np.argwhere(np.abs(kernel @ kernel.T) > NEGLIGIBLE * np.outer(sizes, sizes)).tolist()
    parts = linked_sets(count + c.shape[1], links)
    own = np.array(next(each for each in parts if hamiltonian.lattice.periodic in each))
    return own[own < count], own[own >= count] - count


def _about_a_well(amplitudes: Complex, windings: Index) -> Complex:
    """Measure the free phases from the minima of the strongest cosines. If the potential is even
    about any point, it then is about the origin, and the bands are even in the Bloch phases.
    """
    if not len(amplitudes):
        return amplitudes
    distinct, which = np.unique(windings, axis=0, return_inverse=True)
    sums = np.zeros(len(distinct), dtype=complex)
    np.add.at(sums, which, amplitudes)
    chosen = independent(distinct, np.argsort(-np.abs(sums), kind="stable").tolist())
    origin = np.linalg.lstsq(distinct[chosen], np.angle(sums[chosen]), rcond=None)[0]
    return np.asarray(amplitudes * np.exp(-1j * windings @ origin))
