"""Products of the levels of a few sites, as far as they cost no more than a budget."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cqz.arrays import Array, Index, Mask, Real
from cqz.quantum.embedded.atom import UnsuitedError

#: Each pair of quanta outside the core costs this much more.
CROWDING = 1.5
#: A larger matrix takes many seconds.
MOST_STATES = 2200
#: A state that is left out acts at the second order if it lies this many couplings away.
FAR = 10.0
#: A drive that is even in the phase moves by so many quanta.
EDGE = 2
#: A matrix is real if its imaginary part is below this share of it.
REAL = 1e-12


class PairTerm(NamedTuple):
    """A term of H: the product of a matrix on each of two sites."""

    sites: tuple[int, int]
    matrices: tuple[Array, Array]


class ProductStates:
    """`levels` has a row for each state. A site's matrices may be larger than its size."""

    def __init__(self, sizes: Sequence[int], costs: Real, is_core: Mask, budget: float) -> None:
        levels = np.zeros((1, 0), dtype=np.intp)
        for site, size in enumerate(sizes):
            own = np.tile(np.arange(size), len(levels))[:, None]
            levels = np.hstack([np.repeat(levels, size, axis=0), own])
            outside = levels @ (np.minimum(costs, 1.0) * ~is_core)[: site + 1]
            crowding = CROWDING * np.maximum(outside * (outside - 1), 0.0) / 2
            spare = budget - levels @ costs[: site + 1] - crowding
            levels, spare = levels[spare >= 0], spare[spare >= 0]
            if len(levels) > MOST_STATES:
                raise UnsuitedError
        self.levels: Index = levels
        is_full = (levels + EDGE >= np.array(sizes))[:, is_core].any(axis=1)
        #: The states to which the core could not add that many quanta.
        self.is_edge: Mask = is_full | (spare < EDGE * costs[is_core].min())

    def matrix(self, factors: Mapping[int, Array]) -> sparse.csr_array:
        """A product of matrices on some sites, between the states."""
        levels, others = self.levels, np.delete(self.levels, list(factors), axis=1)
        rest = np.unique(others, axis=0, return_inverse=True)[1].ravel()
        rows, columns = np.nonzero(rest[:, None] == rest)
        own = [matrix[levels[rows, s], levels[columns, s]] for s, matrix in factors.items()]
        shape = len(levels), len(levels)
        return sparse.csr_array((np.prod(own, axis=0), (rows, columns)), shape=shape)

    def coupling(self, term: PairTerm, energies: Sequence[Real]) -> sparse.csr_array:
        """Its matrix, with the shifts of the second order by the states that are left out.

        Without those, a spectator's level would lack the megahertz of its counter-rotating terms.
        """
        (i, j), (A, B) = term
        within = self.matrix({i: A, j: B}).tocoo()
        a, b = self.levels[:, i], self.levels[:, j]
        own = energies[i][a] + energies[j][b]
        inside = _shifts(np.abs(within.data), own[within.row] - own[within.col])
        kept = np.s_[: a.max() + 1, None, :, None], np.s_[None, : b.max() + 1, None, :]
        steps = [
            (E[:, None] - E)[part] for E, part in zip((energies[i], energies[j]), kept, strict=True)
        ]
        every = _shifts(np.abs(A[kept[0]] * B[kept[1]]), steps[0] + steps[1]).sum(axis=(2, 3))
        outside = every[a, b] - np.bincount(within.row, inside, len(own))
        return sparse.csr_array(within + sparse.diags_array(outside))


def _shifts(couplings: Real, distances: Real) -> Real:
    is_far = np.abs(distances) > FAR * couplings
    return np.asarray(np.divide(couplings**2, distances, out=np.zeros(is_far.shape), where=is_far))


def real_if_it_is(matrix: sparse.csr_array) -> sparse.csr_array:
    is_real = abs(matrix.imag).max() <= REAL * abs(matrix).max()
    return sparse.csr_array(matrix.real) if is_real else matrix
