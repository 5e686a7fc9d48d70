"""The two-tier Hamiltonian of any circuit: its linear part's modes, and the full cosines on top.

With junctions open and phase slips shorted, scale u so that the linear energy is |u|^2 / 2. Each
tunnelling through element j then displaces u by a fixed b_j, and phi_j' = b_j . u / hbar.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.assembly import Dynamics, Network, Statics, assemble
from cqz.assembly.mistakes import mistake_notices
from cqz.assembly.rounding import rounding_notices
from cqz.circuit.constants import HBAR, PLANCK
from cqz.errors import Notice, RefusalError, name_list
from cqz.modes.black_box import cleaned, mode_phases
from cqz.modes.dense.oscillators import (
    Root,
    count_oscillators,
    oscillators,
    static_vectors,
    without_kernel,
)
from cqz.modes.shapes import Shapes, localise
from cqz.quantum.hamiltonian.conjugate_loops import commutators, with_conjugate_pair
from cqz.quantum.hamiltonian.lattice import RATIO_ROUNDING, Lattice, find_lattice

#: Two loops commute if their commutator is within this share of |c_i| |c_j| of a whole turn.
COMMUTING = 1e-9
#: A form that leaves less than this share of itself outside the span of others depends on them.
DEPENDENT = 1e-7
#: A coupling or a phase below this share of its natural size is rounding, and is dropped.
NEGLIGIBLE = 1e-10


class Tuning(NamedTuple):
    """All that can change with no change of the linear part, with a row for each circuit."""

    #: The fields of each `Nonlinear`. The energies have a last axis for the harmonics.
    energies: Real
    phases: Real
    shifts: Real
    #: Those of `Network.offsets`, for each stored branch.
    offsets: Real

    @classmethod
    def of(cls, network: Network, harmonics: int = 1) -> "Tuning":
        """One row, with room for at least so many `harmonics`."""
        cosines, offsets = network.nonlinear, np.zeros((1, network.stored))
        width = max([harmonics, *(len(each.energies) for each in cosines)])
        energies = [each.energies + (0.0,) * (width - len(each.energies)) for each in cosines]
        phases, shifts = [each.phase for each in cosines], [each.shift for each in cosines]
        offsets[0, list(network.offsets)] = list(network.offsets.values())
        heights = np.array(energies, dtype=float).reshape(1, len(cosines), width)
        return cls(heights, np.array([phases]), np.array([shifts]), offsets)


class Biases(NamedTuple):
    """What external fluxes and offset charges come to. They change nothing else in `TwoTier`.

    Those of a `Tuning` have its rows.
    """

    #: For each nonlinear element, the constant in its cosine's argument.
    offsets: Real
    #: For each periodic variable.
    offset_charges: Real
    #: The bias's own part in ker A.
    frozen: Real


@dataclass(frozen=True)
class TwoTier:
    """The terms of `TwoTierHamiltonian`, in hertz, with what is needed to express other operators.

    `kernel` holds each periodic event's displacement in ker A, a row each, scaled so that the
    energy is half its square.
    """

    dynamics: Dynamics
    opened: Statics
    lattice: Lattice
    #: The linear modes, with the phases that `couplings` refer to.
    shapes: Shapes
    couplings: Complex
    kernel: Real
    coefficients: Complex
    #: The offsets that come from the order of operators, where loops commute by whole turns.
    twists: Real
    #: See `_tunnelling_states`.
    tunnelling: Real
    #: The branch efforts of unit vectors in ker A, as columns.
    kernel_efforts: Real
    #: Whether a constraint holds only to within the rounding of typed numbers.
    rounded: bool
    #: The network with its loss.
    written: Network

    @property
    def network(self) -> Network:
        return self.dynamics.network

    @property
    def notices(self) -> list[Notice]:
        return [*mistake_notices(self.written, self.network), *rounding_notices(self.rounded)]

    @cached_property
    def biases(self) -> Biases:
        return Biases._make(each[0] for each in self.biases_of(Tuning.of(self.network)))

    def biases_of(self, tuning: Tuning) -> Biases:
        f = self.shapes.frequencies
        # Each row is a displacement of the branches' states, as for an event.
        moves = tuning.shifts @ self.tunnelling + tuning.offsets
        g = moves @ self.shapes.efforts * np.sqrt(f / PLANCK)
        kernel = moves @ self.kernel_efforts / math.sqrt(PLANCK)
        ng: Array = np.zeros((len(moves), len(self.kernel)))
        if ng.size:
            ng = -np.linalg.lstsq(self.kernel.T, kernel.T, rcond=0.0)[0].T
        # What the offset charges leave of the bias displaces the oscillators, and so the cosines.
        offsets = (
            tuning.phases - 2 * ((g + ng @ self.couplings).conj() / f @ self.coefficients.T).real
        )
        return Biases(offsets + self.twists, ng + 0.0, kernel + ng @ self.kernel)

    def in_quadratures(self, amplitudes: Complex) -> Real:
        """Rows c as the real forms F with sum_m (c_m a_m + h.c.) = F . u."""
        scaled = amplitudes * np.sqrt(2 / self.shapes.frequencies)
        return np.hstack([scaled.real, -scaled.imag])

    def displacements(self) -> Real:
        """b_a for each periodic event, a row each: the oscillators' part, then the kernel's."""
        return np.hstack([self.in_quadratures(self.couplings), self.kernel])

    @cached_property
    def centre_coefficients(self) -> Complex:
        """A column like those of `coefficients` for the guiding centre of a conjugate pair, which
        is an oscillator of no frequency. It has no column if there is no pair.
        """
        if not self.lattice.has_pair:
            return self.coefficients[:, :0]
        pair = self.lattice.pair
        turns = commutators(self.lattice.events[pair] @ self.coefficients)[0, 1]
        own = math.sqrt(math.pi * abs(turns)) * np.array([[1], [1j * np.sign(turns)]])
        return np.asarray(self.lattice.inverse[:, pair] @ own)

    @cached_property
    def extended_elements(self) -> list[int]:
        """Nonlinear elements whose phases span the cosines' dependence on the oscillators."""
        return self.spanning_elements(0.0)

    def spanning_elements(self, least_variance: float) -> list[int]:
        """The same, without those that add less than this zero-point variance to the span."""
        forms = self.in_quadratures(self.coefficients)
        periodic = [row.any() for row in self.lattice.inverse[:, : self.lattice.periodic]]
        heights = [element.height for element in self.network.nonlinear]
        spread = np.linalg.norm(self.coefficients, axis=1)
        variances = np.tile(self.shapes.frequencies / 2, 2)
        chosen, basis = [], np.empty((0, forms.shape[1]))
        for k in sorted(range(len(forms)), key=lambda k: (periodic[k], -heights[k])):
            rest = forms[k]
            for _ in range(2):
                rest = rest - (basis @ rest) @ basis
            is_new = rest @ rest > DEPENDENT**2 * (forms[k] @ forms[k])
            if is_new and spread[k] > NEGLIGIBLE and rest**2 @ variances >= least_variance:
                chosen.append(k)
                basis = np.vstack([basis, rest / np.linalg.norm(rest)])
        return sorted(chosen)


def two_tier(network: Network, written: Network) -> TwoTier:
    """`network` is the lossless approximation of the one `written`."""
    dynamics = assemble(network, network.values)
    _refuse_unshunted(dynamics)
    opened = Statics(network, junctions_open=True, slips_shorted=True)
    lattice = find_lattice(network, opened)
    rounded = opened.rounded or dynamics.rounded
    shapes, kernel_efforts = _linear_modes(dynamics, opened, rounded)
    f, periodic = shapes.frequencies, lattice.periodic

    # Each row is the displacement of the branches' states by one event.
    tunnelling = _tunnelling_states(dynamics)
    moves = lattice.events @ tunnelling
    g = moves @ shapes.efforts * np.sqrt(f / PLANCK)

    loops, found = 1j * g[periodic:] / f, lattice
    lattice = with_conjugate_pair(network, found, loops, RATIO_ROUNDING if rounded else COMMUTING)
    if lattice.has_pair:
        loops = lattice.events[periodic:] @ found.inverse[:, periodic:] @ loops
    turns = np.round(commutators(loops)) * (not lattice.has_pair)
    on_loops = lattice.inverse[:, periodic:]
    coefficients = on_loops @ loops

    phases = mode_phases(np.vstack([g[:periodic] / f, coefficients]))
    shapes.efforts[...] *= phases
    return TwoTier(
        dynamics=dynamics,
        opened=opened,
        lattice=lattice,
        shapes=shapes,
        couplings=cleaned(g[:periodic] * phases),
        kernel=moves[:periodic] @ kernel_efforts / math.sqrt(PLANCK),
        coefficients=cleaned(coefficients * phases),
        twists=math.pi * np.einsum("jk,kl,jl->j", on_loops, np.triu(turns), on_loops),
        tunnelling=tunnelling,
        kernel_efforts=kernel_efforts,
        rounded=rounded,
        written=written,
    )


def _tunnelling_states(dynamics: Dynamics) -> Real:
    """For each nonlinear element, a displacement of the branches' states that one tunnelling makes.

    Paired with efforts, it also gives the element's voltage or current, times its quantum.
    """
    network = dynamics.network
    row = {branch: k for k, branch in enumerate(dynamics.coordinates)}
    states = np.zeros((len(network.nonlinear), network.stored))
    for k, element in enumerate(network.nonlinear):
        states[k, dynamics.coordinates] = dynamics.W[row[element.branch]] * HBAR / element.unit
    return states


def _linear_modes(dynamics: Dynamics, opened: Statics, rounded: bool) -> tuple[Shapes, Real]:
    """The oscillators, and the efforts of an orthonormal basis of the static solutions."""
    kept = [k for k, b in enumerate(dynamics.coordinates) if b not in dynamics.potentials]
    K, W, T = dynamics.K[kept][:, kept], dynamics.W[kept][:, kept], dynamics.T[:, kept]
    static = static_vectors([dynamics.coordinates[k] for k in kept], opened.solutions)
    split = sum(k < dynamics.capacitive for k in kept) if dynamics.separable else None
    count = count_oscillators(len(kept), opened.solutions)
    omega, u, residual = oscillators(
        K, without_kernel(K, W, static) if rounded else W, count, split
    )
    u = u.astype(complex)
    u[: split or 0] *= -1j
    network, ones = dynamics.network, np.ones(len(dynamics.values))
    shapes = Shapes(network, omega / (2 * math.pi), T @ u, dynamics.values, ones, residual)
    localise(shapes)
    return shapes, T @ Root(static.T @ K @ static).solve(static.T, transposed=True).T


def _refuse_unshunted(dynamics: Dynamics) -> None:
    network = dynamics.network
    bare = [element for element in network.nonlinear if element.branch not in dynamics.potentials]
    if not bare:
        return
    names = name_list([e.name for e in bare if e.is_junction == bare[0].is_junction])
    location = network.owners[bare[0].branch].location
    if bare[0].is_junction:
        raise RefusalError(
            "junction-without-capacitance",
            f"there is no capacitance across {names}. Such a phase has no kinetic energy, and the "
            "spectrum depends on the small capacitance that was left out.",
            "Give each junction its own, as in C=2fF. cqz analyze needs none.",
            location,
        )
    raise RefusalError(
        "phase-slip-without-inductance",
        f"there is no inductance in series with {names}. Such a charge has no kinetic energy, and "
        "the spectrum depends on the small inductance that was left out.",
        "Give each phase slip its own, as in L=100nH. cqz analyze needs none.",
        location,
    )
