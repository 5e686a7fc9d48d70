"""The nodal equations as they are seen from some branches, across which anything may be added.

A motion goes as exp(-2 pi i f t), with f in hertz, so that a mode has f = f_m - i kappa / 4 pi.
A port's flux is given as a phase, and an energy in hertz. The response G is then in 1 / Hz: it is
1 / EL across an inductor, and -8 EC / f^2 across a capacitor. A stiffness is the inverse of that.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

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

#: From frequencies to a block of stiffness for each of them and for each group of ports.
Stiffness = Callable[[Complex], Complex]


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
        present = (branches.ravel() >= 0)[:, None] * math.sqrt(PLANCK) / REDUCED_FLUX_QUANTUM
        #: From z to the ports. Its transpose takes forces on the ports to the rows of A.
        self.to_ports = self._widened(equations.across(branches.ravel().tolist()).multiply(present))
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

    @cached_property
    def from_ports(self) -> sparse.csr_array:
        return sparse.csr_array(self.to_ports.T)

    def factor(self, f: complex) -> Factor:
        """On the imaginary axis the lines are exact however high f is, and elsewhere in band."""
        size, s = self.equations.size, np.array([PER_HERTZ * f])
        scale = self.equations.scale(s)[0]
        for nudge in range(MOST_NUDGES):
            data = self._data(f * (1 + nudge * NUDGE)) * scale[self._rows] * scale[self._columns]
            matrix = sparse.csc_array((data, self._rows, self._starts), shape=(size, size))
            try:
                factors = factorise(matrix, pivot_threshold=0.1)
            except RuntimeError:
                continue

            def solver(trans: str, lu: Any = factors) -> Callable[[Array], Complex]:
                return lambda b: scale[:, None] * lu.solve(scale[:, None] * b + 0j, trans)

            return Factor(solver("N"), solver("T"))
        raise ill_conditioned()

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

    def response(self, f: complex) -> Complex:
        """G between all the ports, as a matrix with the groups in turn."""
        return np.asarray(self.to_ports @ self.factor(f).right(self.from_ports.toarray()))

    def solve(self, s: Array, right: Array) -> Complex:
        """As `DampedEquations.solve`."""
        parts = zip(s / PER_HERTZ, np.hsplit(right, len(s)), strict=True)
        return np.hstack([self.factor(f).right(each) for f, each in parts])

    def apply(self, f: Complex, z: Complex) -> Complex:
        """A(f) z, with a frequency for each column."""
        found = self.equations.apply(PER_HERTZ * f, z)
        return found + self._forces(self.added(f), z) if self.added else found

    def slope(self, f: Complex, z: Complex) -> Complex:
        """The same for dA / df."""
        equations, s = self.equations, PER_HERTZ * f
        basis = equations.basis
        psi, j = z[: basis.size], z[basis.size :]
        currents = equations.G @ psi + 2 * s * equations.node_charges(s, psi)
        ohm = basis.to_resistors @ psi - equations.resistances[:, None] * j
        found: Complex = PER_HERTZ * np.vstack([currents + basis.to_resistors.T @ j, ohm])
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

    def settled(self, f: Complex, z: Complex, w: Complex) -> tuple[Poles, Real]:
        """A Newton step towards the root of w^T A(f) z, and its size."""
        slopes = (w * self.slope(f, z)).sum(axis=0)
        step = (w * self.apply(f, z)).sum(axis=0) / slopes
        return Poles(f - step, z, -w / slopes), np.abs(step)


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
