"""Islands that junctions join, solved in the charge states within an ellipsoid.

Their charges are spread like a Gaussian, so the corners of a product basis hold next to nothing:
of four variables' states, some nine tenths. Among the others H is a sparse matrix, since a cosine
only moves whole Cooper pairs.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from cqz.arrays import Array, Index, Real
from cqz.quantum.davidson import Eigenpairs, Seed, lowest_eigenpairs
from cqz.quantum.hamiltonian.islands import charge_covariance
from cqz.quantum.levels import ITERATION_SHARE, Request
from cqz.quantum.product_basis.grid import along
from cqz.quantum.site_bases import Basis, SiteBasis, standing_waves
from cqz.quantum.subsystems import Term

#: The ellipsoid reaches this far beyond the faces of the product, so as to use most of each.
RADIUS = 1.15
#: The iteration inverts this many of the lowest charge states exactly.
SEED_STATES = 300
#: Random states of this size in the first guess let the iteration find wells that the seed lacks.
NOISE = 0.2


class ChargeStates:
    """The largest ellipsoid within the product of the `bases`, with the shape of the ground state.

    Every basis holds all its site's charge states, and the `terms` are exponentials of the phases
    or products of two charges.
    """

    def __init__(self, terms: Sequence[Term], bases: Sequence[Basis]) -> None:
        self._bases = [each for each in bases if isinstance(each, SiteBasis)]
        self._shape = tuple(each.size for each in bases)
        sites, one = [each.primitive.site for each in self._bases], np.eye(len(bases), dtype=int)
        self._kinetic = np.diag([site.pp for site in sites])
        #: The amplitude with which each whole-number step of the charges is made.
        self._hops: dict[tuple[int, ...], complex] = {}
        for site, step in zip(sites, one, strict=True):
            for amplitude, x, _ in site.own_cosines:
                self._add_hop(round(x) * step, -amplitude / 2)
                self._add_hop(-round(x) * step, -np.conj(amplitude) / 2)
        for coefficient, factors in terms:
            if factors[0][1] == "p":
                (a, _), (b, _) = factors
                self._kinetic[[a, b], [b, a]] += coefficient.real
            else:
                self._add_hop(sum(round(x) * one[site] for site, (x, _) in factors), coefficient)
        self._offsets = np.array([site.offset_charge for site in sites], dtype=float)
        self._half = np.array(self._shape) // 2
        self.charges = self._inside()
        self._places = self._place_in_product(self.charges)
        U = self._real_functions()
        both = (U.conj().T @ self._hamiltonian() @ U).tocsr(), self._into_product() @ U
        #: H among the columns of U, and the matrix from those to the product of the sites' waves.
        self._H, self._W = (each if self._offsets.any() else each.real for each in both)
        self._H.eliminate_zeros()
        self._from_waves = self._W.conj().T
        self._diagonal: Real = self._H.diagonal().real

    def _add_hop(self, step: Any, amplitude: complex) -> None:
        key = tuple(step.tolist())
        self._hops[key] = self._hops.get(key, 0.0) + amplitude

    def _inside(self) -> Index:
        """A row for each state. Row k is the negative of row -1 - k."""
        curvature = np.add.reduce([abs(z) * np.outer(n, n) for n, z in self._hops.items()])
        covariance = charge_covariance(self._kinetic, curvature)
        scale = (self._half + 1 / 2) / np.sqrt(covariance.diagonal())
        metric = np.linalg.inv(covariance * np.outer(scale, scale))
        axes = np.ix_(*(np.arange(-half, half + 1) for half in self._half))
        squares = sum(entry * axes[a] * axes[b] for (a, b), entry in np.ndenumerate(metric))
        return np.asarray(np.argwhere(squares < RADIUS**2) - self._half)

    def _place_in_product(self, charges: Index) -> Index:
        """A site's charge states come in the order 0, 1, -1, 2 and so on."""
        return np.asarray(
            np.ravel_multi_index((2 * np.abs(charges) - (charges > 0)).T, self._shape)
        )

    def _hamiltonian(self) -> Any:
        count, charges = len(self.charges), self.charges - self._offsets
        number = np.full(math.prod(self._shape), -1, dtype=np.int32)
        number[self._places] = range(count)
        H = sparse.diags_array(((charges @ self._kinetic) * charges).sum(axis=1) / 2).tocsr()
        for step, amplitude in self._hops.items():
            sources = np.flatnonzero((np.abs(self.charges + step) <= self._half).all(axis=1))
            targets = number[self._place_in_product(self.charges[sources] + step)]
            sources, targets = sources[targets >= 0], targets[targets >= 0]
            entries = np.full(len(sources), amplitude if amplitude.imag else amplitude.real)
            H = H + sparse.csr_array((entries, (targets, sources)), (count, count))
        return H

    def _real_functions(self) -> Any:
        """The unitary matrix whose columns are cos(N . theta) and sin(N . theta).

        With no offset charge H is real among those. With one, the charge states stay as they are.
        """
        count = len(self.charges)
        if self._offsets.any():
            return sparse.eye_array(count, format="csr")
        k, side = np.arange(count), np.sign(np.arange(count) - count // 2)
        own, mirrored = np.array([[1, 0.5**0.5, 1j], [1, 0.5**0.5, -1j]])[:, side + 1] / 2**0.5
        entries, rows = np.concatenate([own, mirrored]), np.concatenate([k, k[::-1]])
        return sparse.csr_array((entries, (rows, np.tile(k, 2))), (count, count))

    def apply(self, vectors: Array) -> Array:
        """H on vectors of the product. States outside the ellipsoid get the energy of its rim."""
        rim, inside = self._diagonal.max(), self._from_waves @ self._turned(vectors, to_waves=True)
        image = self._turned(self._W @ (self._H @ inside - rim * inside), to_waves=False)
        return np.asarray(image + rim * vectors)

    def solve(self, request: Request, guess: Array | None, dtype: type, work: float) -> Eigenpairs:
        """`guess` and the result are in the product of the sites' own eigenstates."""
        H, diagonal, block = self._H, self._diagonal, request.block
        lowest = np.argsort(diagonal, kind="stable")[: max(SEED_STATES, 3 * block)]
        seed = Seed(lowest, *np.linalg.eigh(H[lowest][:, lowest].toarray()))
        start: Array = np.zeros((len(diagonal), block), dtype=H.dtype)
        start[lowest] = seed.vectors[:, :block]
        known = 0
        if guess is not None:
            guess = self._from_waves @ self._turned(guess, to_waves=True)
            start[:, : guess.shape[1]] = guess if np.iscomplexobj(start) else guess.real
            known = min(request.levels + 1, guess.shape[1])
        noise = np.random.default_rng(0).standard_normal(start[:, known:].shape)
        noise /= (diagonal[:, None] + diagonal[lowest[-1]]) ** 2
        start[:, known:] += NOISE * noise / np.linalg.norm(noise, axis=0)
        counts, target = (request.levels, block), ITERATION_SHARE * request.tolerance
        found = lowest_eigenpairs(H.dot, diagonal, seed, start, counts, target, work)
        vectors = self._turned(self._W @ found.vectors, to_waves=False)
        if dtype is float and np.iscomplexobj(vectors):
            largest = vectors[np.abs(vectors).argmax(axis=0), range(block)]
            vectors = np.ascontiguousarray((vectors * np.exp(-1j * np.angle(largest))).real)
        # The work is counted in vectors of the whole product.
        applied = math.ceil(found.applied * len(diagonal) / len(vectors))
        return found._replace(vectors=vectors.astype(dtype, copy=False), applied=applied)

    def _into_product(self) -> Any:
        """The matrix from these states to the product of the sites' waves. Those are standing waves
        for a site with no offset charge, whose own states are real there, and else its charges.
        """
        columns = np.arange(len(self.charges))
        rows, entries = np.zeros_like(columns), np.ones(len(columns), dtype=complex)
        for site, size in enumerate(self._shape):
            N = self.charges[columns, site]
            if self._offsets[site]:
                rows = size * rows + 2 * np.abs(N) - (N > 0)
                continue
            rows, entries, moves = (
                size * rows + 2 * np.abs(N),
                entries / (1 + (N != 0)) ** 0.5,
                N != 0,
            )
            rows = np.concatenate([rows - moves, rows[moves]])
            entries = np.concatenate([entries, 1j * (np.sign(N) * entries)[moves]])
            columns = np.concatenate([columns, columns[moves]])
        return sparse.csc_array(
            (entries, (rows, columns)), (math.prod(self._shape), len(self.charges))
        )

    def _turned(self, vectors: Array, *, to_waves: bool) -> Array:
        """Between the product of those waves and that of the sites' own eigenstates."""
        vectors, count = np.ascontiguousarray(vectors), vectors.shape[1]
        for site, basis in enumerate(self._bases):
            own = basis.vectors
            if not self._offsets[site]:
                own = (standing_waves(len(own)).conj().T @ own).real
            vectors = along(self._shape, site, own if to_waves else own.conj().T, vectors)
        return vectors.reshape(-1, count)
