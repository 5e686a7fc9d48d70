"""Levels as wavefunctions on a quadrature grid of their positions x, and transitions out of them.

A function of the positions is diagonal there: <k|F|l> = sum_x conj(psi_k(x)) F(x) psi_l(x).
"""

from collections.abc import Iterable
from copy import copy

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.levels import Levels
from cqz.quantum.product_basis.grid import along
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.term_matrices import real_if_possible

#: Points are left out while they hold less than this share of the levels' weight in all.
UNSAMPLED = 1e-7
#: A direction with less than this share of the largest one's norm squared is rounding.
INDEPENDENT = 1e-12


class SampledLevels:
    """`positions` has a row for each point that the levels reach; `density` is their weight."""

    def __init__(self, levels: Levels) -> None:
        assert isinstance(levels.space, ProductSpace)
        assert levels.space.grid is not None
        self._space, self._grid = levels.space, levels.space.grid
        self.count = len(levels.energies)
        self.levels = levels._replace(vectors=np.ascontiguousarray(levels.vectors[:, : self.count]))
        #: What `under` added to every energy.
        self._offset = 0.0
        shape = self._grid.values.shape
        #: The axes on the grid come first, and then those of the other sites.
        self._axes = [*np.argsort(np.equal(shape, 1), kind="stable").tolist(), len(shape)]
        on_grid = self._grid.sampled(self.levels.vectors).transpose(self._axes)
        self._shape = on_grid.shape[:-1]
        amplitudes = on_grid.reshape(self._grid.values.size, -1, self.count)
        density = (np.abs(amplitudes) ** 2).sum(axis=(1, 2)) / self.count
        order = np.argsort(density, kind="stable")
        self._points = np.sort(order[np.cumsum(density[order]) > UNSAMPLED])
        self._amplitudes = amplitudes[self._points]
        self.positions = self._grid.positions(self._points)
        self.density: Real = density[self._points] / density[self._points].sum()

    def means(self, values: Real) -> Real:
        """Of each column of `values`, in each level (a row), less the mean over the levels."""
        weights = (np.abs(self._amplitudes) ** 2).sum(axis=1)
        return np.asarray(weights.T @ (values - self.density @ values))

    def under(self, potential: Real) -> "SampledLevels":
        """The eigenstates of diag(E_k) + <k|potential|l>: a weak potential mixes no others in."""
        mean, flat = self.density @ potential, self._amplitudes.reshape(-1, self.count)
        image = (self._amplitudes * (potential - mean)[:, None, None]).reshape(flat.shape)
        old = self.levels
        energies, axes = np.linalg.eigh(np.diag(old.energies) + flat.conj().T @ image)
        other = copy(self)
        other._amplitudes = self._amplitudes @ axes
        other.levels = old._replace(
            energies=energies + mean,
            errors=old.errors @ np.abs(axes) ** 2,
            vectors=old.vectors @ axes,
        )
        other._offset = float(mean)
        return other

    def transitions(
        self, level: int, functions: Real, operators: Iterable[tuple[int, str]]
    ) -> tuple[Real, Array]:
        """Energies above a level, and for each a row of matrix elements from the level: first those
        of the functions, and then those of the sites' operators.

        Above the levels found, two steps of Lanczos's method stand for all the others.
        """
        space, levels = self._space, self.levels
        own = self._amplitudes[:, :, level]
        samples = np.zeros((self._grid.values.size, own.shape[1], functions.shape[1]), own.dtype)
        samples[self._points] = own[:, :, None] * functions[:, None]
        samples = samples.reshape(*self._shape, -1).transpose(np.argsort(self._axes))
        columns, phases = [self._grid.expanded(np.ascontiguousarray(samples))], []
        for site, key in operators:
            # Real matrices keep the steps real.
            phase, matrix = real_if_possible(space.bases[site].operator(key))
            columns.append(
                along(space.shape, site, matrix, levels.vectors[:, [level]]).reshape(-1, 1)
            )
            phases.append(phase)
        sources = np.hstack(columns)
        first = _orthonormal(sources, levels.vectors)
        image = space.apply(first)
        second = _orthonormal(image, np.hstack([levels.vectors, first]))
        above = np.hstack([first, second])
        heights, axes = np.linalg.eigh(above.conj().T @ np.hstack([image, space.apply(second)]))
        energies = np.concatenate([levels.energies, heights + self._offset])
        elements = np.vstack(
            [levels.vectors.conj().T @ sources, axes.conj().T @ (above.conj().T @ sources)]
        )
        return energies - levels.energies[level], elements * [*[1] * functions.shape[1], *phases]


def _orthonormal(vectors: Array, others: Array) -> Array:
    """A basis for what the vectors have outside the orthonormal `others`."""
    vectors = vectors / np.linalg.norm(vectors, axis=0).clip(min=np.finfo(float).tiny)
    for _ in range(2):
        vectors = vectors - others @ (others.conj().T @ vectors)
        sizes, axes = np.linalg.eigh(vectors.conj().T @ vectors)
        kept = sizes > INDEPENDENT
        vectors = vectors @ (axes[:, kept] / np.sqrt(sizes[kept]))
    return np.asarray(vectors)
