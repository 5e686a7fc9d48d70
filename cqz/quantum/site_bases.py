"""One site on its own: its lowest states, and operators between them.

A periodic site is expanded in charge states and any other in those of an oscillator. Both bases are
nested, so a state carries over to a larger one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Protocol

import numpy as np
from scipy.linalg import block_diag, eigh_tridiagonal

from cqz.arrays import Array, Real
from cqz.quantum.sites import Site

#: One dense diagonalisation of this size takes a few seconds.
LARGEST_PRIMITIVE = 3001
#: A basis that is too small grows by this factor, which about triples the work.
GROWTH = 1.4
#: States beyond the wanted ones, so that these stay off the edge.
SPARE_STATES = 2
#: A term x p squeezes an oscillator's states, which then start with this many more.
SQUEEZED_STATES = 8
#: This share of a basis, at its top, is the edge whose weight shows whether it is large enough.
EDGE = 0.12
#: An eigenvalue's rounding error, as a share of the matrix's largest eigenvalue.
ROUNDING = 4e-16
#: A drive connects two states if their matrix element is this share of the ground state's spread.
#: Between wells a gigahertz apart, that takes a tunnelling of about a hundred hertz.
CONNECTED = 1e-6
#: The operators that multiply `Site.xx`, `Site.xp` and `Site.pp`.
SQUARES = ("xx", "xp", "pp")
#: The operators |n><0|, which keep the part of a state that is in the ground state and put it in
#: level n, under their keys.
FROM_GROUND = {"ground": 0, "first": 1}


@lru_cache(maxsize=32)
def quadrature(size: int) -> tuple[Real, Real]:
    """The eigenvalues and eigenvectors of (a + a^+) / sqrt(2) among `size` states."""
    points, vectors = eigh_tridiagonal(np.zeros(size), np.sqrt(np.arange(1, size) / 2))
    return np.asarray(points), np.asarray(vectors)


def quadrature_wave(direction: complex, size: int, columns: int) -> Array:
    """exp(i (direction a^+ + h.c.) / sqrt 2) among `size` number states, on the first `columns`."""
    points, vectors = quadrature(size)
    angles, own = abs(direction) * points, vectors[:columns].T
    matrix = (vectors * np.cos(angles)) @ own + 1j * ((vectors * np.sin(angles)) @ own)
    if direction.imag == 0:
        return np.asarray(matrix if direction.real > 0 else matrix.conj())
    turn = np.exp(1j * np.angle(direction) * np.arange(size))
    return np.asarray(turn[:, None] * matrix * turn[:columns].conj())


def charges_at(index: Array) -> Array:
    """Those of the charge states with these numbers: 0, 1, -1, 2, and so on."""
    return np.where(index % 2, (index + 1) // 2, -(index // 2))


@lru_cache(maxsize=32)
def standing_waves(size: int) -> Array:
    """1, cos theta, sin theta, cos 2 theta, ... as columns in the charge basis, of odd size."""
    return np.asarray(
        block_diag(
            np.ones((1, 1), complex), np.kron(np.eye(size // 2), [[1, -1j], [1, 1j]]) / math.sqrt(2)
        )
    )


@dataclass(frozen=True)
class Primitive:
    """Charge states 0, 1, -1, 2, ..., or oscillator states with x = length (a + a^+) / sqrt 2."""

    site: Site
    size: int
    length: float

    @cached_property
    def charges(self) -> Array:
        return charges_at(np.arange(self.size))

    def _lowering(self, power: int) -> Real:
        n = np.arange(power, self.size)
        return np.diag(np.sqrt(n if power == 1 else n * (n - 1.0)), power)

    def position(self) -> Array:
        if self.site.offset_charge is None:
            a = self._lowering(1)
            return (a + a.T) * (self.length / math.sqrt(2))
        # The phase between -pi and pi.
        steps = np.subtract.outer(self.charges, self.charges)
        return np.asarray(1j * (1 - 2 * (steps % 2)) / np.where(steps, steps, np.inf))

    def momentum(self) -> Array:
        if self.site.offset_charge is not None:
            return np.diag(self.charges - self.site.offset_charge)
        a = self._lowering(1)
        return 1j * (a.T - a) / (self.length * math.sqrt(2))

    def exponential(self, x: float, p: float) -> Array:
        """exp(i (x position + p momentum))."""
        if self.site.offset_charge is not None:
            return np.asarray(
                np.subtract.outer(self.charges, self.charges) == round(x), dtype=float
            )
        return quadrature_wave(complex(x * self.length, p / self.length), self.size, self.size)

    def quadratic(self, xx: float, xp: float, pp: float) -> Array:
        """xx x^2 / 2 + xp (x p + p x) / 2 + pp p^2 / 2."""
        if self.site.offset_charge is not None:
            return np.diag(pp / 2 * (self.charges - self.site.offset_charge) ** 2)
        # Squares are formed before they are truncated, or the top state would fall.
        xx, pp = xx * self.length**2, pp / self.length**2
        above = self._lowering(2) * ((xx - pp) / 4 - (0.5j * xp if xp else 0))
        diagonal = np.diag((xx + pp) / 2 * (np.arange(self.size) + 0.5))
        return np.asarray(above + above.conj().T + diagonal)

    def hamiltonian(self) -> Array:
        site = self.site
        H = self.quadratic(site.xx, site.xp, site.pp)
        along_x = [
            cosine for cosine in site.own_cosines if site.offset_charge is None and cosine.p == 0
        ]
        if along_x:
            points, vectors = quadrature(self.size)
            U = sum((k.amplitude * np.exp(1j * k.x * self.length * points)).real for k in along_x)
            H = H - (vectors * U) @ vectors.T
        for cosine in (cosine for cosine in site.own_cosines if cosine not in along_x):
            half = (cosine.amplitude if cosine.amplitude.imag else cosine.amplitude.real) / 2
            term = half * self.exponential(cosine.x, cosine.p)
            H = H - term - term.conj().T
        return H

    @cached_property
    def eigenstates(self) -> tuple[Real, Array]:
        if self.site.offset_charge != 0:
            energies, vectors = np.linalg.eigh(self.hamiltonian())
            return energies, vectors
        # With no offset charge the states are real functions of the phase, like an oscillator's,
        # and then a reciprocal circuit's whole matrix is real.
        standing = standing_waves(self.size)
        energies, vectors = np.linalg.eigh((standing.conj().T @ self.hamiltonian() @ standing).real)
        return energies, standing @ vectors

    @property
    def edge(self) -> slice:
        return slice(self.size - max(2, round(EDGE * self.size)), None)

    def errors(self, count: int) -> Real:
        """For the lowest states, the energy that lies on the edge: more than truncation costs."""
        energies, vectors = self.eigenstates
        weights = (np.abs(vectors[self.edge, :count]) ** 2).sum(axis=0)
        return np.asarray(weights * (energies[-1] - energies[0]))

    @property
    def rounding(self) -> float:
        return ROUNDING * math.sqrt(self.size) * float(np.abs(self.eigenstates[0]).max())


class Basis(Protocol):
    """The lowest eigenstates of one site, or of a group that is treated as one."""

    @property
    def size(self) -> int: ...

    @property
    def energies(self) -> Real: ...

    @property
    def error(self) -> float:
        """How far the energies may be off, in hertz."""

    @property
    def work(self) -> float:
        """The operations that it took to find, where they count."""

    @property
    def relaxed(self) -> float | None:
        """The least share of an excitation's energy that coupling can leave, if that is known."""

    def operator(self, key: Any) -> Array:
        """For a site, "x", "p", one of `SQUARES`, or (x, p) for exp(i (x position + p momentum)).
        For a group, a tuple of (site, key), for their product, or a function that gives the
        matrix from the group's levels. For either, "raise" (see `raising_matrix`), or a key of
        `FROM_GROUND`.
        """

    def edge_form(self) -> Array:
        """Rows R such that |R psi|^2 is the energy that psi has on the edge of this basis."""

    def overlap(self, other: Any) -> Array:
        """The matrix that takes a state from another basis of the same site to this one."""

    def resized(self, size: float) -> "Basis": ...


def raising_matrix(ladder: Sequence[int], size: int) -> Real:
    """b^+ = sum_n sqrt(n + 1) |n + 1><n|, where |n> is the state `ladder[n]`."""
    matrix = np.zeros((size, size))
    matrix[ladder[1:], ladder[:-1]] = np.sqrt(np.arange(1, len(ladder)))
    return matrix


def ladder_operator(key: str, ladder: Sequence[int], size: int) -> Real:
    """b^+ for "raise", or that of `FROM_GROUND`, where level n is the state `ladder[n]`."""
    if key == "raise":
        return raising_matrix(ladder, size)
    matrix, level = np.zeros((size, size)), FROM_GROUND[key]
    matrix[ladder[level : level + 1], 0] = 1
    return matrix


def top_states(energies: Real, share: float) -> Real:
    """The edge form of a basis whose edge is its highest states."""
    count = max(2, round(share * len(energies)))
    return math.sqrt(energies[-1] - energies[0]) * np.eye(len(energies))[-count:]


@dataclass(frozen=True)
class SiteBasis:
    """The lowest `size` eigenstates within a primitive basis, each good to `target` hertz."""

    primitive: Primitive
    size: int
    target: float
    _operators: dict[object, Array] = field(default_factory=dict, compare=False, repr=False)
    work: ClassVar[float] = 0.0

    @property
    def energies(self) -> Real:
        return self.primitive.eigenstates[0][: self.size]

    @property
    def vectors(self) -> Array:
        return self.primitive.eigenstates[1][:, : self.size]

    @cached_property
    def error(self) -> float:
        if self.primitive.site.shares_cosine:
            return self.primitive.rounding
        return self.primitive.rounding + float(self.primitive.errors(self.size).max())

    @property
    def relaxed(self) -> float | None:
        return None if self.primitive.site.shares_cosine else min(self.primitive.site.relaxed)

    @cached_property
    def ladder(self) -> list[int]:
        """The states that a drive can reach, which leaves out wells beyond a high barrier."""
        if self.primitive.site.has_one_well:
            return list(range(self.size))
        connected = sum(np.abs(self.operator(key)) > CONNECTED * self._spread(key) for key in "xp")
        ladder = [0]
        for state in range(1, self.size):
            ladder += [state] * bool(np.asarray(connected)[state, ladder].any())
        return ladder

    def _spread(self, key: str) -> float:
        """In the ground state. Unlike the elements, it counts the states above this basis too."""
        matrix = self.primitive.position() if key == "x" else self.primitive.momentum()
        ground = self.vectors[:, 0]
        return float(np.linalg.norm(matrix @ ground - self.operator(key)[0, 0] * ground))

    def operator(self, key: str | tuple[float, float]) -> Array:
        if isinstance(key, tuple) and key < (0, 0):
            return self.operator((-key[0], -key[1])).conj().T
        if key == "raise":
            # The states' phases are arbitrary. As for an oscillator, b^+ goes with -i p.
            phases = np.exp(1j * np.angle(-1j * self.operator("p")))
            return np.asarray(raising_matrix(self.ladder, self.size) * phases)
        if isinstance(key, str) and key in FROM_GROUND:
            return ladder_operator(key, self.ladder, self.size)
        if key not in self._operators:
            if isinstance(key, tuple):
                matrix = self.primitive.exponential(*key)
            elif key in SQUARES:
                matrix = self.primitive.quadratic(*(float(key == each) for each in SQUARES))
            else:
                matrix = self.primitive.position() if key == "x" else self.primitive.momentum()
            self._operators[key] = self.vectors.conj().T @ (matrix @ self.vectors)
        return self._operators[key]

    def edge_form(self) -> Array:
        if self.primitive.site.shares_cosine:
            return math.sqrt(np.ptp(self.energies)) * self.vectors[self.primitive.edge]
        return top_states(self.energies, EDGE)

    def overlap(self, other: "SiteBasis") -> Array:
        shared = min(self.primitive.size, other.primitive.size)
        return np.asarray(self.vectors[:shared].conj().T @ other.vectors[:shared])

    def resized(self, size: float) -> "SiteBasis":
        return site_basis(self.primitive, math.ceil(size), self.target)


def first_primitive(site: Site, levels: int) -> Primitive:
    """A basis whose patch of phase space has the shape and size of the site's lowest levels."""
    if site.offset_charge is None and not site.own_cosines and not site.shares_cosine:
        size = levels + SPARE_STATES + (SQUEEZED_STATES if site.xp else 0)
        return Primitive(site, size, (site.pp / site.xx) ** 0.25)
    return covering(site, *site.extent(levels))


def covering(site: Site, X: float, P: float) -> Primitive:
    """A basis that reaches these distances in position and in momentum."""
    if site.offset_charge is not None:
        return Primitive(site, min(2 * math.ceil(P) + 1, LARGEST_PRIMITIVE), 1.0)
    return Primitive(site, min(math.ceil(X * P / 2), LARGEST_PRIMITIVE), math.sqrt(X / P))


def _resized(primitive: Primitive, size: float) -> Primitive:
    size = min(math.ceil(size) | 1, LARGEST_PRIMITIVE)
    return primitive if size == primitive.size else replace(primitive, size=size)


def site_basis(primitive: Primitive, count: int, target: float) -> SiteBasis:
    """The lowest `count` states, each within `target` if the size limit allows it."""
    if primitive.site.shares_cosine:
        primitive = _resized(primitive, count)
        return SiteBasis(primitive, primitive.size, target)
    count = min(count, LARGEST_PRIMITIVE // 2)
    site = primitive.site
    least = count + SPARE_STATES
    if site.own_cosines and site.offset_charge is None:
        # Wells beyond the basis leave no trace on its edge, so it must reach them from the start.
        X, P = site.extent(count)
        least = max(least, math.ceil(min(X / primitive.length, P * primitive.length) ** 2 / 2))
    if primitive.size < least:
        primitive = _resized(primitive, least)
    while primitive.size < LARGEST_PRIMITIVE:
        if primitive.errors(count).max() <= max(target, primitive.rounding):
            break
        primitive = _resized(primitive, GROWTH * primitive.size + 4)
    return SiteBasis(primitive, count, target)
