"""The nodal equations of a lossy circuit, for motions e^(st). A mode has s = -i omega - kappa / 2.

The unknowns z are the node fluxes psi, and the charges j that have passed through the resistors:

    (K + s G + s^2 C) psi + s D^T j = 0        s (D psi - R j) = 0.

Eliminating j would add 1 / R to G, where a milliohm drowns the femtofarads beside it. A Q gives
its capacitance or inductance the factor 1 + i / Q, which is a loss at positive frequencies.
"""

import math
from collections.abc import Callable, Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cqz.arrays import Array, Complex, Index, Real
from cqz.assembly import Network
from cqz.assembly.dynamics import sparse_mass
from cqz.assembly.network import Band
from cqz.circuit import BlackBox
from cqz.circuit.noise import Q_CAP_FREQUENCY
from cqz.modes.dense.oscillators import ill_conditioned
from cqz.modes.sparse.factorisation import MOST_NUDGES, NUDGE, block_inverse, factorise
from cqz.modes.sparse.node_basis import NodeBasis, typical_omega

#: Up to this many unknowns, inverting many dense matrices at once beats a sparse factor of each.
MOST_DENSE_UNKNOWNS = 48
#: Values of s are taken in batches whose matrices have about this many entries in all.
BATCH_ENTRIES = 200_000

Solver = Callable[[Array], Complex]


class Tangents(NamedTuple):
    """1 / Q of each stored branch is `fixed` + `scaled` (f / 6 GHz)^`exponent`."""

    fixed: Real
    scaled: Real
    exponent: float

    def factor(self, s: Array) -> Real:
        return np.asarray((np.abs(s) / (2 * math.pi * Q_CAP_FREQUENCY)) ** self.exponent)

    @property
    def largest(self) -> float:
        return float((self.fixed + self.scaled).max(initial=0.0))


def loss_tangents(network: Network) -> Tangents:
    noise, inductive = network.noise, network.is_inductive
    default = np.where(inductive, 1 / (noise.Q_ind or math.inf), 1 / (noise.Q_cap or math.inf))
    if default.any():
        # A cosine is no capacitor or inductor, and those inside a black box are no real ones.
        owners = network.owners[: network.stored]
        default[[isinstance(owner, BlackBox) for owner in owners]] = 0
        default[[*(element.branch for element in network.nonlinear), *network.qualities]] = 0
    scaled = np.where(inductive, 0.0, default) * (noise.Q_cap_exponent != 0)
    fixed = default - scaled
    fixed[list(network.qualities)] = [1 / Q for Q in network.qualities.values()]
    return Tangents(fixed, scaled, noise.Q_cap_exponent)


class DampedEquations:
    """A(s) z = 0. `masses` is the diagonal of M, with each cosine's true value, of either sign.

    Methods take a column of z for each entry of s.
    """

    def __init__(self, network: Network, masses: Real, basis: NodeBasis | None = None) -> None:
        self.network, self.masses = network, masses
        self.basis = basis = basis or NodeBasis(network)
        self.resistances = np.array(network.resistances)
        self.tangents = tangents = loss_tangents(network)
        self.size = basis.size + len(self.resistances)
        self.G = basis.G
        inductive, to_L, to_C = network.is_inductive, basis.to_inductors, basis.to_capacitors
        self.M = sparse_mass(network, masses)
        # A matrix's capacitances share one Q. An inductor's is a resistance in series with it.
        self._lossless_C = self.M[~inductive][:, ~inductive]
        lossy_L = self.M + sparse.diags_array(1j * tangents.fixed * masses)
        self.reluctances = block_inverse(sparse.csr_array(lossy_L)[inductive][:, inductive])
        self._fixed, self._scaled = (part[~inductive, None] for part in tangents[:2])
        K = to_L.T @ self.reluctances @ to_L
        C, scaled_C = (
            to_C.T @ self._lossless_C.multiply(factor) @ to_C
            for factor in (1 + 1j * self._fixed, 1j * self._scaled)
        )
        self._C, self._scaled_C = sparse.csr_array(C), sparse.csr_array(scaled_C)
        self._entries = _Entries(K, basis.G, C, scaled_C, basis.to_resistors)
        gyration = np.asarray(abs(basis.G).sum(axis=1))
        self._row_sizes = np.abs(K.diagonal()), gyration, np.abs(C.diagonal())
        self._touching = basis.to_resistors.power(2)
        #: An oscillation takes two of inductance, gyration and capacitance.
        self.can_oscillate = sum(size.any() for size in self._row_sizes) > 1
        conductances = gyration if self.can_oscillate else gyration + self._conductances(0.0)
        #: A frequency about which the circuit's modes lie, in radians per second.
        self.typical = typical_omega(self._row_sizes[0], conductances, self._row_sizes[2])
        if network.band is not None:
            self.typical = self._typical_in_band(network.band)
        admittances = self._reactive_sizes(np.array([self.typical])) / self.typical
        filled = admittances[admittances > 0]
        self._impedance = 1 / float(np.median(filled)) if filled.size else 0.0

    def _typical_in_band(self, band: Band) -> float:
        """The inner elements of a line's model resonate far above it, and are no guide."""
        lumped, inductive = ~self.network.is_distributed, self.network.is_inductive
        sizes = np.abs(self.masses)
        K = self.basis.to_inductors.power(2).T @ (lumped / sizes)[inductive]
        C = self.basis.to_capacitors.power(2).T @ (lumped * sizes)[~inductive]
        if band.data:
            return math.pi * sum(band.data)
        lowest = math.pi / (2 * max((tail.delay for tail in self.network.tails), default=math.inf))
        own = typical_omega(K, 0 * K, C) if K.any() and C.any() else lowest or self.typical
        return min(own, math.pi * band.high)

    @property
    def is_reciprocal(self) -> bool:
        return not self.G.count_nonzero()

    def transposed(self) -> "DampedEquations":
        """The same circuit with every gyrator reversed."""
        other = copy(self)
        other.G, other._entries = -self.G, self._entries.transposed()
        return other

    def with_resistances(self, resistances: Real) -> "DampedEquations":
        other = copy(self)
        other.resistances = resistances
        return other

    def charges(self, s: Array, voltages: Array) -> Complex:
        """The capacitive branches' states."""
        tangents = self._fixed
        if not self.tangents.largest:
            return np.asarray(self._lossless_C @ voltages)
        if self.tangents.exponent:
            tangents = tangents + self._scaled * self.tangents.factor(s)
        return np.asarray((1 + 1j * tangents) * (self._lossless_C @ voltages))

    def node_charges(self, s: Array, psi: Array) -> Complex:
        """C psi at once: far quicker than by branches, and with fewer digits in small entries."""
        charges = self._C @ psi
        if self._scaled_C.count_nonzero():
            charges += self.tangents.factor(s) * (self._scaled_C @ psi)
        return np.asarray(charges)

    def efforts(self, s: Array, z: Array) -> Complex:
        """The stored branches' voltages and currents."""
        basis, inductive = self.basis, self.network.is_inductive
        efforts = np.empty((len(inductive), z.shape[1]), dtype=complex)
        efforts[inductive] = self.reluctances @ (basis.to_inductors @ z[: basis.size])
        efforts[~inductive] = s * (basis.to_capacitors @ z[: basis.size])
        return efforts

    def apply(self, s: Array, z: Array) -> Complex:
        """A(s) z, with differences taken first: K psi would cancel to nothing on a long line."""
        basis = self.basis
        psi, j = z[: basis.size], z[basis.size :]
        currents = basis.to_inductors.T @ (self.reluctances @ (basis.to_inductors @ psi))
        charges = basis.to_capacitors.T @ self.charges(s, s * (basis.to_capacitors @ psi))
        charges += self.G @ psi + basis.to_resistors.T @ j
        ohm = basis.to_resistors @ psi - self.resistances[:, None] * j
        return np.vstack([currents + s * charges, s * ohm])

    def batches(self, count: int, columns: int = 1) -> Iterator[slice]:
        """How many values of s to give `solver` at a time, with that many columns for each."""
        width = self.size + columns if self.size <= MOST_DENSE_UNKNOWNS else 30 + columns
        step = max(BATCH_ENTRIES // max(self.size * width, 1), 1)
        return (slice(start, start + step) for start in range(0, count, step))

    def solver(self, s: Array) -> Solver:
        """Solves A(s) z = b, where b has an equal number of columns for each s in turn."""
        scale = self.scale(s)
        for nudge in range(MOST_NUDGES):
            at = s + nudge * NUDGE * np.abs(s)
            try:
                solve = self._scaled_solver(at, scale)
            except (np.linalg.LinAlgError, RuntimeError):
                continue

            def solution(right: Array, solve: Solver = solve) -> Complex:
                stacked = right.reshape(self.size, len(s), -1).transpose(1, 0, 2)
                found = scale[:, :, None] * solve(scale[:, :, None] * stacked)
                return found.transpose(1, 0, 2).reshape(right.shape)

            return solution
        raise ill_conditioned()

    def solve(self, s: Array, right: Array) -> Complex:
        """As `solver`, with a second pass that restores the digits of the small entries."""
        solve = self.solver(s)
        z = solve(right)
        return z + solve(right - self.apply(np.repeat(s, right.shape[1] // len(s)), z))

    def entries(self, s: Array) -> tuple[Index, Index, Any]:
        """The rows and columns of A's entries, which may repeat, and their values for each s."""
        rows, columns, values, kinds = self._entries.triplets
        ohmic = np.arange(self.basis.size, self.size)
        factors = np.stack([s**0, s, s**2, s**2 * self.tangents.factor(s)], axis=1)
        entries = np.hstack([factors[:, kinds] * values, -s[:, None] * self.resistances])
        return np.concatenate([rows, ohmic]), np.concatenate([columns, ohmic]), entries

    def _scaled_solver(self, s: Array, scale: Real) -> Solver:
        rows, columns, entries = self.entries(s)
        entries *= scale[:, rows] * scale[:, columns]
        shape = (self.size, self.size)
        if self.size <= MOST_DENSE_UNKNOWNS:
            places = (np.ones(len(rows)), (range(len(rows)), rows * self.size + columns))
            matrices = entries @ sparse.csr_array(places, shape=(len(rows), self.size**2))
            inverses = np.linalg.inv(matrices.reshape(len(s), *shape))
            return lambda right: np.asarray(inverses @ right)
        factored = [
            factorise(sparse.csc_array((row, (rows, columns)), shape=shape), pivot_threshold=0.1)
            for row in entries
        ]
        return lambda right: np.array(
            [f.solve(b + 0j) for f, b in zip(factored, right, strict=True)]
        )

    def _conductances(self, added: float) -> Real:
        return np.asarray(self._touching.T @ (1 / (self.resistances + added)))

    def _reactive_sizes(self, omega: Real) -> Real:
        K, G, C = self._row_sizes
        return np.asarray(K + omega[:, None] * G + omega[:, None] ** 2 * C)

    def scale(self, s: Array) -> Real:
        """A row for each s, by which the rows and columns of A(s) get entries of at most 1."""
        omega = np.abs(s)
        nodes = self._reactive_sizes(omega) + omega[:, None] * self._conductances(self._impedance)
        ohmic = self.resistances + omega[:, None] * (self._touching @ (1 / nodes).T).T
        return np.asarray(1 / np.sqrt(np.hstack([nodes, omega[:, None] * ohmic])))

    def across(self, branches: list[int]) -> sparse.csr_array:
        """The fluxes of stored branches in terms of psi."""
        inductive = self.network.is_inductive
        row = np.where(inductive, np.cumsum(inductive), np.cumsum(~inductive) + inductive.sum()) - 1
        stacked = sparse.vstack([self.basis.to_inductors, self.basis.to_capacitors], "csr")
        return sparse.csr_array(stacked)[row[branches]]

    def _across_cosines(self) -> tuple[sparse.csr_array, Real]:
        """Each cosine's flux in terms of psi, and its capacitance if it is a phase slip."""
        branches = [element.branch for element in self.network.nonlinear]
        capacitances = np.where(self.network.is_inductive, 0.0, self.masses)[branches, None]
        return self.across(branches), capacitances

    def cosine_states(self, s: Array, z: Array) -> Complex:
        """The flux of each junction, and the charge of each phase slip."""
        across, C = self._across_cosines()
        return np.asarray(np.where(C, s * C, 1.0) * (across @ z[: self.basis.size]))

    def driven(self, s: Array, sources: Array) -> tuple[Complex, Complex]:
        """z and the cosines' states, for a current source across each junction and a voltage
        source in series with each phase slip. `sources` has columns as for `solver`.
        """
        across, C = self._across_cosines()
        each = np.repeat(s, sources.shape[1] // len(s))
        forces = across.T @ (np.where(C, -each * C, 1.0) * sources)
        z = self.solve(s, np.pad(forces, ((0, len(self.resistances)), (0, 0))))
        return z, self.cosine_states(each, z) + C * sources

    def energy_balance(self, s: Array, z: Array) -> tuple[Complex, Real, Real]:
        """The efforts y; y^+ M y; and a row of powers lost for each stored branch, and then for
        each resistor. For a mode, kappa is twice the sum of the powers over y^+ M y.
        """
        efforts, inductive = self.efforts(s, z), self.network.is_inductive
        own = self.masses[:, None] * (efforts.real**2 + efforts.imag**2)
        held = (efforts.conj() * (self.M @ efforts)).real if self.network.mutuals else own
        fixed, scaled, _ = self.tangents
        rows, powers = (
            np.flatnonzero(fixed + scaled),
            np.zeros((len(own) + len(self.resistances), len(s))),
        )
        tangents = fixed[rows, None] + scaled[rows, None] * self.tangents.factor(s)
        powers[rows] = tangents * -s.imag * np.where(inductive[rows, None], own[rows], held[rows])
        powers[len(own) :] = self.resistances[:, None] * np.abs(s * z[self.basis.size :]) ** 2
        return efforts, held.sum(axis=0), powers


class _Entries:
    """A(s) but for R, as entries that each go with 1, s, s^2, or s^2 and `Tangents.factor`."""

    def __init__(self, *matrices: sparse.csr_array) -> None:
        *square, D = (sparse.coo_array(matrix) for matrix in matrices)
        ohmic = D.row + D.shape[1]
        parts = [(m.row, m.col, m.data, np.full(m.nnz, kind)) for kind, m in enumerate(square)]
        parts += [(*ends, D.data, np.ones(D.nnz, int)) for ends in ((ohmic, D.col), (D.col, ohmic))]
        rows, columns, values, kinds = map(np.concatenate, zip(*parts, strict=True))
        self.triplets: tuple[Index, Index, Complex, Index] = rows, columns, values, kinds

    def transposed(self) -> "_Entries":
        other, (rows, columns, values, kinds) = copy(self), self.triplets
        other.triplets = columns, rows, values, kinds
        return other
