"""The sparse nodal equations P(omega) psi = (K - i omega G - omega^2 C) psi = 0.

Node fluxes have no zero mode for a loop of inductors, and their matrices stay sparse where D is
dense. P is Hermitian and P / omega falls with omega, so by Sylvester's law of inertia it gains one
negative eigenvalue at each mode: a factorisation counts the modes below any frequency.
"""

from typing import Any

import numpy as np
from scipy import sparse

from cqz.arrays import Array, Real
from cqz.assembly import Network
from cqz.assembly.dynamics import sparse_mass
from cqz.modes.dense.oscillators import ill_conditioned
from cqz.modes.sparse.factorisation import (
    MOST_NUDGES,
    NUDGE,
    block_inverse,
    factorise,
    negative_eigenvalues,
)
from cqz.modes.sparse.node_basis import NodeBasis


class NodalPencil:
    """`values` is the diagonal of M, and the energy of a branch is `stiffness` times M's."""

    def __init__(self, network: Network, values: Real, stiffness: Real) -> None:
        self.network = network
        basis, inductive = NodeBasis(network), network.is_inductive
        self.to_inductors, self.to_capacitors = basis.to_inductors, basis.to_capacitors
        M = sparse_mass(network, values / np.where(inductive, 1.0, stiffness))
        self.capacitances = M[~inductive][:, ~inductive]
        self.inverse_inductances = block_inverse(M[inductive][:, inductive])
        self.reluctances = sparse.diags_array(stiffness[inductive]) @ self.inverse_inductances
        self.K = self.to_inductors.T @ self.reluctances @ self.to_inductors
        self.C = self.to_capacitors.T @ self.capacitances @ self.to_capacitors
        self.gyration = 1j * basis.G if basis.G.count_nonzero() else basis.G
        self.row_sizes = abs(self.K.diagonal()), abs(self.gyration).sum(axis=1), self.C.diagonal()
        self.size = basis.size
        self._mixing = self._mixing_for(basis.first_floating)
        inductive_kernel, inductive_pairs = basis.kernel_without(inductive)
        capacitive_kernel, capacitive_pairs = basis.kernel_without(~inductive)
        self._at_zero = inductive_kernel - inductive_pairs - basis.idle
        at_infinity = self.size + basis.idle - capacitive_kernel + capacitive_pairs
        #: The number of oscillators, from the wiring alone.
        self.total = at_infinity - self._at_zero
        self.rounded = basis.rounded

    def at(self, omega: complex) -> Any:
        return self.K - omega * self.gyration - omega**2 * self.C

    def solver(self, omega: complex) -> Any:
        """A function that solves P(omega) psi = b."""
        scale = 1 / np.sqrt(self.scale_at(abs(omega)))[:, None]
        for nudge in range(MOST_NUDGES):
            matrix = sparse.csc_array(self.at(omega * (1 + nudge * NUDGE)))
            try:
                factor = factorise(matrix * scale * scale.T, pivot_threshold=0.05)
            except RuntimeError:
                continue
            return lambda right, factor=factor: scale * factor.solve(scale * right)
        raise ill_conditioned()

    def scale_at(self, omega: float) -> Real:
        K, gyration, C = self.row_sizes
        return np.asarray(K + omega**2 * C + omega * gyration)

    def count_below(self, omega: float) -> int:
        """The number of modes with a frequency between zero and omega."""
        for nudge in range(MOST_NUDGES):
            matrix = self.at(omega * (1 + nudge * NUDGE))
            if self._mixing is not None:
                matrix = self._mixing.conj().T @ matrix @ self._mixing
            negative = negative_eigenvalues(matrix)
            if negative is not None:
                return negative - self._at_zero
        raise ill_conditioned()

    def _mixing_for(self, first_floating: int) -> Any:
        """A congruence that fills P's diagonal where only gyrators act, so no pivot is zero."""
        if first_floating == self.size:
            return None
        rows, columns = self.gyration.nonzero()
        rows, columns = rows[columns >= first_floating], columns[columns >= first_floating]
        generic = np.random.default_rng(0).uniform(0.2, 1, (2, len(rows)))
        weights = (generic[0] + 1j * generic[1]) / (2 * np.bincount(columns)[columns])
        shape = (self.size, self.size)
        return sparse.eye_array(self.size) + sparse.csr_array((weights, (rows, columns)), shape)

    def efforts(self, psi: Array, omega: Real, values: Real, stiffness: Real) -> Array:
        """The branch efforts of modes psi, in the convention of `Shapes`, not yet normalised."""
        inductive = self.network.is_inductive
        efforts = np.empty((len(values), len(omega)), dtype=psi.dtype)
        efforts[inductive] = self.inverse_inductances @ (self.to_inductors @ psi)
        voltages = (self.to_capacitors @ psi) * omega / stiffness[~inductive, None]
        efforts[~inductive] = -1j * voltages if np.iscomplexobj(psi) else voltages
        return efforts
