"""Functions of several sites' positions, which are diagonal on a grid.

A site's grid has as many points as its basis has states: the eigenvalues of its position there.
"""

import math
from collections.abc import Sequence

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.hamiltonian.remainders import Potential
from cqz.quantum.site_bases import Basis, SiteBasis
from cqz.quantum.subsystems import Term
from cqz.quantum.term_matrices import real_if_possible

#: From this many sites under one cosine on, a grid is quicker than products of matrices.
FEWEST_SITES = 3
#: Cosines are evaluated at about this many points at a time.
CHUNK = 1_000_000


def along(shape: Sequence[int], site: int, matrix: Array, vectors: Array) -> Array:
    """A matrix on one site's index of the vectors."""
    stacked = vectors.reshape(math.prod(shape[:site]), matrix.shape[1], -1)
    if np.isrealobj(matrix) and np.iscomplexobj(vectors):
        return np.asarray((matrix @ np.ascontiguousarray(stacked).view(float)).view(complex))
    return np.asarray(matrix @ stacked)


def suits_a_grid(term: Term, bases: Sequence[Basis]) -> bool:
    """Whether it is a function of positions, none of which has a basis fitted to one cosine."""
    return all(
        isinstance(basis := bases[site], SiteBasis)
        and (basis.primitive.site.shares_cosine or not basis.primitive.site.own_cosines)
        and isinstance(key, tuple)
        and key[1] == 0
        for site, key in term.factors
    )


class Grid:
    """The sum of the `terms` and of the `potential`. `values` has an axis for each site, which is
    of length one for those that neither acts on.
    """

    def __init__(
        self, terms: Sequence[Term], potential: Potential | None, bases: Sequence[Basis]
    ) -> None:
        self.shape = tuple(basis.size for basis in bases)
        sites = {site for term in terms for site, _ in term.factors}
        sites.update(np.flatnonzero(potential.rates.any(axis=0)).tolist() if potential else ())
        self.points = [np.zeros(1)] * len(bases)
        self._transforms: dict[int, Array] = {}
        for site in sorted(sites):
            self.points[site], self._transforms[site] = _points(bases[site])
        self.is_complex = any(map(np.iscomplexobj, self._transforms.values()))
        axes = np.ix_(*self.points)
        self.values = np.zeros([len(points) for points in self.points])
        for coefficient, factors in terms:
            waves = (np.exp(1j * rate * axes[site]) for site, (rate, _) in factors)
            self.values += np.real(math.prod(waves, start=coefficient))
        if potential is not None:
            flat, step = self.values.reshape(-1), max(CHUNK // len(potential.remainders), 1)
            for start in range(0, len(flat), step):
                u = (
                    self.positions(np.arange(start, min(start + step, len(flat))))
                    @ potential.rates.T
                )
                flat[start : start + step] += potential.remainders(u).sum(axis=1)

    def positions(self, indices: Array) -> Real:
        """A row for each of these places in the flattened `values`."""
        places = np.unravel_index(indices, self.values.shape)
        return np.column_stack([x[k] for x, k in zip(self.points, places, strict=True)])

    @property
    def work_per_state(self) -> int:
        return 2 * sum(self.shape[site] for site in self._transforms)

    def sampled(self, vectors: Array) -> Array:
        """Columns of amplitudes, as an array with the grid's axes and then one for the columns."""
        for site, transform in self._transforms.items():
            vectors = along(self.shape, site, transform, vectors)
        return vectors.reshape(*self.shape, -1)

    def expanded(self, samples: Array) -> Array:
        """The inverse of `sampled`."""
        for site, transform in self._transforms.items():
            samples = along(self.shape, site, transform.conj().T, samples)
        return samples.reshape(math.prod(self.shape), -1)

    def apply(self, vectors: Array) -> Array:
        samples = self.sampled(vectors)
        samples *= self.values[..., None]
        return self.expanded(samples)

    def diagonal(self) -> Real:
        """With the axes of `values`."""
        total = self.values
        for site, transform in self._transforms.items():
            total = along(self.values.shape, site, np.abs(transform.T) ** 2, total)
        return total.reshape(self.values.shape)

    def dense(self, occupations: Array) -> Array:
        """The matrix between a few product states, a row of `occupations` each.

        Sites are summed over in turn, once for each distinct pair of the occupations so far.
        """
        table: Array = self.values.reshape(1, 1, -1)
        so_far = np.zeros(len(occupations), dtype=np.intp)
        for site, transform in self._transforms.items():
            codes = so_far * self.shape[site] + occupations[:, site]
            distinct, so_far = np.unique(codes, return_inverse=True)
            parent, state = np.divmod(distinct, self.shape[site])
            table = table.reshape(*table.shape[:2], self.shape[site], -1)
            waves = transform.T[state]
            table = np.array(
                [
                    ((wave.conj() * waves)[:, None] @ table[own, parent])[:, 0]
                    for own, wave in zip(parent, waves, strict=True)
                ]
            )
        apart = np.delete(occupations, list(self._transforms), axis=1)
        same = (apart[:, None] == apart).all(axis=2)
        return np.asarray(table[so_far[:, None], so_far, 0] * same)


def _points(basis: Basis) -> tuple[Real, Array]:
    """The grid, and the unitary matrix that takes a state to its amplitudes there."""
    assert isinstance(basis, SiteBasis)
    if basis.primitive.site.offset_charge is None:
        points, vectors = np.linalg.eigh(real_if_possible(basis.operator("x"))[1])
        return points, np.ascontiguousarray(vectors.conj().T)
    charges = basis.primitive.charges
    points = 2 * math.pi * charges / len(charges)
    waves = np.exp(1j * np.outer(points, charges)) / math.sqrt(len(charges))
    return points, real_if_possible(waves @ basis.vectors)[1]
