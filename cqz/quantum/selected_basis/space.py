"""A chosen set of product states, and the sparse matrices of terms within it and out of it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cqz.arrays import Array, Index, Real
from cqz.quantum.levels import out_of_reach
from cqz.quantum.site_bases import Basis
from cqz.quantum.subsystems import Term
from cqz.quantum.term_matrices import TermMatrices, diagonal_entries, term_matrices

#: A matrix element packs each site's new level into this many bits, for up to so many sites.
BITS, MOST_FACTORS = 10, 6
#: Elements that add less than this share to an operator between levels are left out.
NEGLIGIBLE_ELEMENT = 1e-8


class MatrixElements(NamedTuple):
    """A list of matrix elements `entries`, from the states `source` to those with `codes`."""

    source: Index
    entries: Array
    codes: Array
    #: The new levels of the term's sites, and the change in the sites' own energies.
    packed: Array
    rise: Real

    def only(self, chosen: Array) -> "MatrixElements":
        return MatrixElements._make(part[chosen] for part in self)


def _joined(parts: Sequence[MatrixElements]) -> MatrixElements:
    return MatrixElements._make(map(np.concatenate, zip(*parts, strict=True)))


class Outside(NamedTuple):
    """`couplings` has a row for each of the `states` outside, whose energies are `heights`.

    `neglected` is, for each state inside, the sum of |H|^2 / rise over couplings too weak to keep.
    """

    couplings: Any
    states: Array
    heights: Real
    neglected: Real


class SelectedSpace:
    """Product states, found again by a random 64-bit code that is a sum over their sites.

    `states` has a row of the sites' levels for each, and `weights` its largest amplitude in any
    level, by which weak matrix elements are dropped.
    """

    def __init__(self, bases: Sequence[Basis], states: Array, weights: Real) -> None:
        self.bases, self.states, self.weights = bases, states, weights
        rng = np.random.default_rng(0)
        self._keys = [rng.integers(2**64, size=basis.size, dtype=np.uint64) for basis in bases]
        columns = list(zip(bases, self._keys, states.T, strict=True))
        self.codes: Array = np.add.reduce([keys[column] for _, keys, column in columns])
        self.own: Real = np.sum([basis.energies[column] for basis, _, column in columns], axis=0)
        self._order = np.argsort(self.codes)
        self._sorted = self.codes[self._order]

    def occupations(self, indices: Array) -> Array:
        return np.asarray(self.states[indices])

    def find(self, codes: Array) -> Index:
        """The index of each state, or -1."""
        places = np.searchsorted(self._sorted, codes).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[places] == codes, self._order[places], -1)

    def _elements(self, term: TermMatrices, floors: Real) -> MatrixElements:
        """The term's elements that exceed each source state's floor."""
        columns = [self.states[:, site] for site in term.sites]
        sizes = [np.abs(matrix).T for matrix in term.matrices]
        peaks = [size.max(axis=1)[column] for size, column in zip(sizes, columns, strict=True)]
        bound = math.prod(peaks) / floors
        source = np.flatnonzero(bound > 1)
        bound, codes = bound[source], self.codes[source]
        entries, packed, rise = np.ones(len(source)), np.zeros_like(source), np.zeros(len(source))
        for k, (site, matrix) in enumerate(zip(term.sites, term.matrices, strict=True)):
            old = columns[k][source]
            bound = bound / peaks[k][source]
            kept, new = np.nonzero(sizes[k][old] > 1 / bound[:, None])
            source, old = source[kept], old[kept]
            keys, energies = self._keys[site], self.bases[site].energies
            bound, entries = bound[kept] * sizes[k][old, new], entries[kept] * matrix[new, old]
            codes = codes[kept] + keys[new] - keys[old]
            packed, rise = (
                packed[kept] + (new << (BITS * k)),
                rise[kept] + energies[new] - energies[old],
            )
        return MatrixElements(source, entries, codes, packed, rise)

    def couple(
        self, terms: Sequence[TermMatrices], inside: float, outside: float, most: float
    ) -> tuple[Any, Outside]:
        """The terms within the basis, and from it to other states.

        An element is kept if it may shift a level by `inside`, or give an amplitude of `outside`.
        """
        size, weights = len(self.codes), self.weights
        floors = np.minimum(inside / weights**2, outside / weights)
        rank = np.argsort(np.argsort(weights, kind="stable"))
        rows, columns, entries, leaving = [], [], [], []
        neglected, count = np.zeros(size), 0
        for term in terms:
            elements = self._elements(term, floors)
            target = self.find(elements.codes)
            # Each pair is taken from its heavier end, which has the lower floor.
            kept = np.flatnonzero((target >= 0) & (rank[target] <= rank[elements.source]))
            rows.append(target[kept].astype(np.int32))
            columns.append(elements.source[kept].astype(np.int32))
            # Adding the transpose will double the diagonal.
            on_diagonal = target[kept] == elements.source[kept]
            entries.append(elements.entries[kept] / np.where(on_diagonal, 2, 1))
            strength = np.abs(elements.entries)
            strong = strength * weights[elements.source] > outside
            leaving.append(elements.only((target < 0) & strong))
            weak = (target < 0) & ~strong
            height = np.maximum(elements.rise[weak], self.gap)
            neglected += np.bincount(elements.source[weak], strength[weak] ** 2 / height, size)
            count += len(kept) // 4 + len(leaving[-1].source)
            if count > most:
                raise out_of_reach(len(self.bases))
        positions = np.concatenate(rows), np.concatenate(columns)
        half = sparse.csr_array((np.concatenate(entries), positions), shape=(size, size))
        del rows, columns, entries, positions
        term_of = np.repeat(np.arange(len(terms)), [len(elements.source) for elements in leaving])
        out = _joined(leaving)
        del leaving
        _, first, row = np.unique(out.codes, return_index=True, return_inverse=True)
        couplings = sparse.csr_array((out.entries, (row, out.source)), shape=(len(first), size))
        states = self._reached(terms, out.only(first), term_of[first])
        heights = self.own[out.source[first]] + out.rise[first] + diagonal_entries(terms, states)
        return half + half.conj().T, Outside(couplings, states, heights, neglected)

    @cached_property
    def gap(self) -> float:
        """A typical level spacing of the sites, for the denominators that are only estimated."""
        return float(np.median([np.ptp(b.energies[:3]) / 2 for b in self.bases]))

    def image(self, terms: Sequence[Term], vectors: Array) -> Array:
        matrices = term_matrices(terms, self.bases)
        largest = max(math.prod(np.abs(m).max() for m in term.matrices) for term in matrices)
        floors = NEGLIGIBLE_ELEMENT * largest / self.weights
        elements = _joined([self._elements(term, floors) for term in matrices])
        target = self.find(elements.codes)
        inside = target >= 0
        positions, size = (target[inside], elements.source[inside]), len(self.codes)
        return np.asarray(
            sparse.csr_array((elements.entries[inside], positions), (size, size)) @ vectors
        )

    def _reached(
        self, terms: Sequence[TermMatrices], elements: MatrixElements, term_of: Index
    ) -> Array:
        """The product states that the matrix elements lead to."""
        states = self.states[elements.source]
        order = np.argsort(term_of, kind="stable")
        ends = np.cumsum(np.bincount(term_of, minlength=len(terms)))
        for term, rows in zip(terms, np.split(order, ends[:-1]), strict=True):
            for k, site in enumerate(term.sites):
                states[rows, site] = elements.packed[rows] >> (BITS * k) & (2**BITS - 1)
        return np.asarray(states)
