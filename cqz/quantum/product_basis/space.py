"""A few strongly coupled sites, in the full product of their bases, which is never stored."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.davidson import Eigenpairs, Seed, lowest_eigenpairs, space_size
from cqz.quantum.hamiltonian.remainders import Potential
from cqz.quantum.levels import ITERATION_SHARE, Request, omitted_states_error
from cqz.quantum.product_basis.grid import FEWEST_SITES, Grid, along, suits_a_grid
from cqz.quantum.site_bases import Basis, SiteBasis
from cqz.quantum.subsystems import Term
from cqz.quantum.term_matrices import TermMatrices, dense_matrix, entry_type, term_matrices

if TYPE_CHECKING:
    from cqz.quantum.product_basis.charge_states import ChargeStates

#: Up to this many states, a dense diagonalisation is quicker than iterating.
DENSE_STATES = 130
#: The iteration inverts this many of the lowest states exactly, for each site beyond the first.
SEED_STATES = 64
#: Where coupling leaves this share of every stiffness, a few seed states are enough.
WEAKLY_COUPLED = 0.9
#: Random states of this size in the first guess let the iteration find wells that the seed lacks.
NOISE = 0.2
#: Beyond this many states, islands that junctions join are quicker in their charge states.
FEWEST_CHARGE_STATES = 3000


def _are_joined_islands(terms: Sequence[Term], bases: Sequence[Basis]) -> bool:
    """Whether every site is periodic and shares a cosine, so that its basis has every charge."""
    sites = [each.primitive.site for each in bases if isinstance(each, SiteBasis)]
    are_islands = all(site.shares_cosine and site.offset_charge is not None for site in sites)
    kinds = ({key if isinstance(key, str) else "wave" for _, key in e.factors} for e in terms)
    are_simple = all(each in ({"p"}, {"wave"}) for each in kinds)
    return len(sites) == len(bases) >= FEWEST_SITES and are_islands and are_simple


class ProductSpace:
    def __init__(
        self, terms: Sequence[Term], bases: Sequence[Basis], potential: Potential | None = None
    ) -> None:
        self.bases, self.potential = bases, potential
        self.shape = tuple(basis.size for basis in bases)
        self.size = math.prod(self.shape)
        self.grid: Grid | None = None
        is_large = potential is None and self.size > FEWEST_CHARGE_STATES
        self.is_of_islands, self._given = is_large and _are_joined_islands(terms, bases), terms
        suited = [term for term in terms if suits_a_grid(term, bases)]
        if potential or any(len(term.factors) >= FEWEST_SITES for term in suited):
            self.grid = Grid(suited, potential, bases)
            terms = [term for term in terms if term not in suited]
        self.terms = term_matrices(terms, bases)
        self.dtype = complex if self.grid and self.grid.is_complex else entry_type(self.terms)
        self.own = sum(np.ix_(*(basis.energies for basis in bases)), np.zeros(self.shape)).ravel()

    @cached_property
    def _charge_states(self) -> "ChargeStates":
        from cqz.quantum.product_basis.charge_states import ChargeStates

        return ChargeStates(self._given, self.bases)

    def _add(self, terms: Sequence[TermMatrices], vectors: Array, total: Array) -> Array:
        vectors = np.ascontiguousarray(vectors)
        for sites, matrices in terms:
            image = vectors
            for site, matrix in zip(sites, matrices, strict=True):
                image = along(self.shape, site, matrix, image)
            total += image.reshape(total.shape)
        return total

    def apply(self, vectors: Array) -> Array:
        if self.is_of_islands:
            return self._charge_states.apply(vectors)
        total = np.multiply(self.own[:, None], vectors, order="C")
        if self.grid is not None:
            total += self.grid.apply(np.ascontiguousarray(vectors))
        return self._add(self.terms, vectors, total)

    def image(self, terms: Sequence[Term], vectors: Array) -> Array:
        matrices = term_matrices(terms, self.bases)
        total = np.zeros(vectors.shape, dtype=np.result_type(vectors, entry_type(matrices)))
        return self._add(matrices, vectors, total)

    def occupations(self, indices: Array) -> Array:
        return np.column_stack(np.unravel_index(indices, self.shape))

    def diagonal(self) -> Real:
        total = self.own.reshape(self.shape).astype(complex)
        for sites, matrices in self.terms:
            factors = [np.ones(1)] * len(self.shape)
            for site, matrix in zip(sites, matrices, strict=True):
                factors[site] = matrix.diagonal()
            total += math.prod(np.ix_(*factors))
        return (total.real + self.grid.diagonal() if self.grid else total.real).ravel()

    def work_per_vector(self, block: int) -> float:
        lengths = sum(self.shape[site] for term in self.terms for site in term.sites)
        lengths += self.grid.work_per_state if self.grid else 0
        operations_per_product = 8 if self.dtype is complex else 2
        return operations_per_product * self.size * (lengths + 8 * space_size(block))

    def overlaps(self, source: "ProductSpace", vectors: Array) -> Array:
        """The amplitudes in this space of vectors of another one."""
        count = vectors.shape[1]
        for site, (new, old) in enumerate(zip(self.bases, source.bases, strict=True)):
            vectors = along(self.shape, site, new.overlap(old), vectors)
        return vectors.reshape(self.size, count)

    def carried(self, source: "ProductSpace", vectors: Array) -> Array:
        """The same as a first guess, which is real if this space's matrices are."""
        vectors, count = self.overlaps(source, vectors), vectors.shape[1]
        if self.dtype is float and np.iscomplexobj(vectors):
            largest = vectors[np.abs(vectors).argmax(axis=0), range(count)]
            vectors = (vectors * np.exp(-1j * np.angle(largest))).real
        return vectors.astype(self.dtype)

    def _edge_energies(self, vectors: Array) -> list[float]:
        """For each site, the most energy that any vector has on the edge of its basis."""
        vectors = np.ascontiguousarray(vectors)
        edges = (
            along(self.shape, site, basis.edge_form(), vectors)
            for site, basis in enumerate(self.bases)
        )
        return [
            float((np.abs(e.reshape(-1, vectors.shape[1])) ** 2).sum(axis=0).max()) for e in edges
        ]

    def edge_errors(self, energies: Real, vectors: Array) -> Real:
        """What each basis may still be missing, by its edge or by the states it leaves out."""
        window = float(np.ptp(energies))
        edges = self._edge_energies(vectors[:, : len(energies)])
        return np.asarray(np.add(edges, [omitted_states_error(b, window) for b in self.bases]))

    def solve(
        self, request: Request, guess: Array | None, work: float, *, explore: bool = True
    ) -> Eigenpairs:
        """`explore` adds noise to the guess, for wells that neither it nor the seed knows of."""
        if self.is_of_islands:
            inside = self._charge_states
            most = work / self.work_per_vector(request.block) * self.size / len(inside.charges)
            return inside.solve(request, guess, self.dtype, most)
        diagonal, block = self.diagonal(), request.block
        weak = all((basis.relaxed or 0.0) > WEAKLY_COUPLED for basis in self.bases)
        count = max(0 if weak else SEED_STATES * (len(self.shape) - 1), 3 * block)
        is_lone = len(self.shape) == 1 and self.grid is None
        whole = is_lone or self.size <= max(DENSE_STATES, count)
        indices = np.argsort(diagonal, kind="stable")[: None if whole else count]
        states = self.occupations(indices)
        matrix = dense_matrix(self.terms, states) + np.diag(self.own[indices])
        if self.grid is not None:
            matrix = matrix + self.grid.dense(states)
        seed = Seed(indices, *np.linalg.eigh(matrix))
        start: Array = np.zeros((self.size, min(block, self.size)), dtype=self.dtype)
        start[indices] = seed.vectors[:, :block]
        if whole:
            return Eigenpairs(seed.values[:block], start, np.zeros(start.shape[1]), 0)
        known = 0 if guess is None else min(request.levels + 1, guess.shape[1])
        if guess is not None:
            start = np.hstack([guess, start[:, guess.shape[1] :]])
        if explore and not weak:
            height = diagonal - diagonal.min() + abs(diagonal.min() - seed.values[0])
            noise = np.random.default_rng(0).standard_normal(start[:, known:].shape)
            noise /= (height[:, None] + request.tolerance) ** 2
            start[:, known:] += NOISE * noise / np.linalg.norm(noise, axis=0)
        target, most = ITERATION_SHARE * request.tolerance, work / self.work_per_vector(block)
        return lowest_eigenpairs(
            self.apply, diagonal, seed, start, (request.levels, block), target, most
        )
