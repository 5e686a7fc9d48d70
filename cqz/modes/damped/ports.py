"""The nodal equations as they are seen from some branches, across which anything may be added.

A motion goes as exp(-2 pi i f t), with f in hertz, so that a mode has f = f_m - i kappa / 4 pi.
A port's flux is given as a phase, and an energy in hertz. The response G is then in 1 / Hz: it is
1 / EL across an inductor, and -8 EC / f^2 across a capacitor. A stiffness is the inverse of that.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from cqz.arrays import Array, Complex, Index, Real
from cqz.circuit.constants import PLANCK, REDUCED_FLUX_QUANTUM
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.dense.oscillators import ill_conditioned
from cqz.modes.distributed.line_variance import rest_of_the_lines
from cqz.modes.sparse.factorisation import MOST_NUDGES, NUDGE, factorise

#: s = PER_HERTZ f.
PER_HERTZ = -2j * math.pi
#: An added stiffness is differentiated over this share of f. It is smooth on that scale, and a
#: smaller step would magnify its rounding.
STEP = 1e-4
#: Up to this many unknowns a dense factor is the quicker.
MOST_DENSE_UNKNOWNS = 90

#: From frequencies to a block of stiffness for each of them and for each group of ports.
Stiffness = Callable[[Array], Complex]


class Factor(NamedTuple):
    """Solves A z = b, and A^T w = b."""

    right: Callable[[Array], Complex]
    left: Callable[[Array], Complex]


class Poles(NamedTuple):
    """Near the pole f_m, the inverse of A is z_m w_m^T / (f_m - f). Each has a column."""

    f: Complex
    z: Complex
    w: Complex


class PortEquations:
    """A(f), with the stiffness `added` across its ports.

    `branches` has a row of stored branches for each group of ports, padded with -1. What is added
    may couple the ports of one group.
    """

    def __init__(self, equations: DampedEquations, branches: Index) -> None:
        self.equations, self.shape = equations, branches.shape
        self.added: Stiffness | None = None
        self._scales: dict[int, tuple[Real, Real]] = {}
        present = (branches.ravel() >= 0)[:, None] * math.sqrt(PLANCK) / REDUCED_FLUX_QUANTUM
        #: From z to the ports. Its transpose takes forces on the ports to the rows of A.
        self.to_ports = self._widened(equations.across(branches.ravel().tolist()).multiply(present))
        self.from_ports = sparse.csr_array(self.to_ports.T)
        self._from_resistors = sparse.csr_array(equations.basis.to_resistors.T)
        groups, width = self.shape
        first = np.repeat(np.arange(groups * width), width)
        second = first - first % width + np.tile(np.arange(width), groups * width)
        tails = self._widened(equations.across([each.branch for each in equations.network.tails]))
        self._stamps = _stamps(self.to_ports[first], self.to_ports[second]), _stamps(tails, tails)
        own = equations.entries(np.ones(1))
        rows, columns = (
            np.concatenate([own[k], *(each[k] for each in self._stamps)]) for k in (0, 1)
        )
        places, self._place = np.unique(columns * equations.size + rows, return_inverse=True)
        self._columns, self._rows = np.divmod(places, equations.size)
        self._starts = np.searchsorted(self._columns, np.arange(equations.size + 1))

    def _widened(self, of_nodes: Any) -> sparse.csr_array:
        wide: Any = sparse.csr_array(of_nodes)
        wide.eliminate_zeros()
        wide.resize((wide.shape[0], self.equations.size))
        return sparse.csr_array(wide)

    def factor(self, f: complex) -> Factor:
        """On the imaginary axis the lines are exact however high f is, and elsewhere in band."""
        scale, of_entries = self._scale(abs(f))
        for nudge in range(MOST_NUDGES):
            if solve := self._factored(self._data(f * (1 + nudge * NUDGE)) * of_entries):
                return Factor(*(partial(_solved, solve, scale, each) for each in (False, True)))
        raise ill_conditioned()

    def _scale(self, size: float) -> tuple[Real, Real]:
        """That of `DampedEquations.scale`, which is needed only to a factor of two; and that of
        each entry of A.
        """
        if (octave := round(math.log2(size))) not in self._scales:
            scale = self.equations.scale(np.array([PER_HERTZ * 2.0**octave]))[0]
            self._scales[octave] = scale[:, None], scale[self._rows] * scale[self._columns]
        return self._scales[octave]

    def _factored(self, data: Complex) -> Callable[[Complex, bool], Any] | None:
        """None where the matrix is singular. The second argument asks for its transpose."""
        size = self.equations.size
        if size <= MOST_DENSE_UNKNOWNS:
            dense = np.zeros((size, size), dtype=complex, order="F")
            dense[self._rows, self._columns] = data
            lu, pivots, fault = lapack.zgetrf(dense, overwrite_a=True)
            return None if fault else lambda b, flip: lapack.zgetrs(lu, pivots, b, int(flip))[0]
        try:
            matrix = sparse.csc_array((data, self._rows, self._starts), shape=(size, size))
            factors = factorise(matrix, pivot_threshold=0.1)
        except RuntimeError:
            return None
        return lambda b, flip: factors.solve(b, "T" if flip else "N")

    def _data(self, f: complex) -> Complex:
        network, s = self.equations.network, np.array([PER_HERTZ * f])
        (*_, own, own_weights), (*_, tail, tail_weights) = self._stamps
        added = self.added(np.array([f])).ravel()[own] if self.added else 0.0
        rest = 0.0 if f.real else rest_of_the_lines(network, s.real)[0, tail]
        values = [self.equations.entries(s)[2][0], added * own_weights, rest * tail_weights]
        every = np.concatenate(values)
        return np.bincount(self._place, every.real) + 1j * np.bincount(self._place, every.imag)

    def phases(self, z: Array) -> Complex:
        """By group, port and column."""
        return np.asarray(self.to_ports @ z).reshape(*self.shape, -1)

    def forces(self, ports: Sequence[int] | Index) -> Real:
        """The right-hand sides for a unit force on each of these ports."""
        chosen = np.zeros((self.to_ports.shape[0], len(ports)))
        chosen[ports, range(len(ports))] = 1
        return np.asarray(self.from_ports @ chosen)

    def response(self, f: complex) -> Complex:
        """G between all the ports, as a matrix with the groups in turn."""
        return np.asarray(self.to_ports @ self.factor(f).right(self.from_ports.toarray()))

    def solve(self, s: Array, right: Array) -> Complex:
        """As `DampedEquations.solve`."""
        parts = zip(s / PER_HERTZ, np.hsplit(right, len(s)), strict=True)
        return np.hstack([self.factor(f).right(each) for f, each in parts])

    def apply(self, f: Array, z: Array) -> Complex:
        """A(f) z, with a frequency for each column."""
        found = self.equations.apply(PER_HERTZ * f, z)
        return found + self._forces(self.added(f), z) if self.added else found

    def slope(self, f: Array, z: Array) -> Complex:
        """The same for dA / df."""
        equations, s = self.equations, PER_HERTZ * f
        basis = equations.basis
        psi, j = z[: basis.size], z[basis.size :]
        currents = equations.G @ psi + 2 * s * equations.node_charges(s, psi)
        ohm = basis.to_resistors @ psi - equations.resistances[:, None] * j
        found: Complex = PER_HERTZ * np.vstack([currents + self._from_resistors @ j, ohm])
        if self.added is None:
            return found
        change = self.added(f * (1 + STEP)) - self.added(f * (1 - STEP))
        return found + self._forces(change, z) / (2 * STEP * f)

    def _forces(self, blocks: Complex, z: Complex) -> Complex:
        forces = np.einsum("cgij,gjc->gic", blocks, self.phases(z))
        return np.asarray(self.from_ports @ forces.reshape(-1, z.shape[1]))

    def purified(
        self, f: complex, z: Complex, w: Complex, factor: Factor | None = None
    ) -> tuple[Complex, Complex]:
        """Two steps of inverse iteration. Each shrinks a mode's part by its distance from f."""
        factor, at = factor or self.factor(f), np.full(z.shape[1], f)
        for _ in range(2):
            z = _of_unit_size(factor.right(self.slope(at, z)))
            if not self.equations.is_reciprocal:
                w = _of_unit_size(factor.left(self._left_slope(at, w)))
        return z, z if self.equations.is_reciprocal else w

    def _left_slope(self, f: Complex, w: Complex) -> Complex:
        nodes, found = self.equations.basis.size, self.slope(f, w)
        found[:nodes] -= 2 * PER_HERTZ * (self.equations.G @ w[:nodes])
        return found

    def settled(self, f: Array, z: Complex, w: Complex) -> tuple[Poles, Real]:
        """A Newton step towards the root of w^T A(f) z, and its size."""
        slopes = (w * self.slope(f, z)).sum(axis=0)
        step = (w * self.apply(f, z)).sum(axis=0) / slopes
        return Poles(np.asarray(f - step), z, np.asarray(-w / slopes)), np.abs(step)


def _solved(solve: Callable[[Complex, bool], Any], scale: Real, flip: bool, b: Array) -> Complex:
    return np.asarray(scale * solve(np.asarray(scale * b, dtype=complex), flip))


def _of_unit_size(z: Complex) -> Complex:
    return np.asarray(z / np.abs(z).max(axis=0))


def _stamps(first: sparse.csr_array, second: sparse.csr_array) -> tuple[Index, Index, Index, Real]:
    """The sum over k of x_k first[k]^T second[k]: each entry's row, column, k and weight."""
    counts = np.diff(first.indptr), np.diff(second.indptr)
    each = counts[0] * counts[1]
    k = np.repeat(np.arange(len(each)), each)
    i, j = np.divmod(np.arange(len(k)) - np.repeat(np.cumsum(each) - each, each), counts[1][k])
    i, j = i + first.indptr[k], j + second.indptr[k]
    rows, columns = first.indices[i].astype(np.intp), second.indices[j].astype(np.intp)
    return rows, columns, k, first.data[i] * second.data[j]
