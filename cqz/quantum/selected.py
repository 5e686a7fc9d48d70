"""Many weakly coupled sites, in a basis of the product states that matter.

States outside the basis shift each level at second order. Those with the largest shifts are added,
until the sum over all the others is within the tolerance. That sum is the level's error.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cqz.arrays import Array, Index, Real
from cqz.quantum import levels as shared
from cqz.quantum.davidson import Seed, lowest_eigenpairs, space_size
from cqz.quantum.levels import Levels, Request, lowest_sums, out_of_reach, states_needed
from cqz.quantum.problem import Problem, Product, Term, dense_matrix, entry_type, products
from cqz.quantum.sites import GROWTH, Basis, converged_basis

#: A move records each site's new level in this many bits of one integer.
BITS = 10
MOST_FACTORS = 6
#: Couplings inside the basis are dropped if they shift a level by less than this share of the
#: tolerance, and those that lead out of it at the second share. There are millions of each.
INSIDE_SHARE = 1e-5
OUTSIDE_SHARE = 3e-6
#: A round adds states until the rest would shift each level by this share of the tolerance, but
#: gains no more than the second factor, since the amplitudes that it goes by are still rough.
AIM, GAIN = 0.5, 300.0
#: Shifts are summed over this many entries at a time, to bound the memory.
CHUNK = 2_000_000
#: A coupling takes about this many bytes while the matrices are built.
BYTES_PER_COUPLING = 100


class Moves(NamedTuple):
    """Matrix elements from the states `source` to those with `codes`."""

    source: Index
    entries: Array
    codes: Array
    #: The new levels of the term's sites, and the change in the sites' own energies.
    packed: Array
    rise: Real


class Outside(NamedTuple):
    """`couplings` has a row for each state outside; `first` and `term` say how it was reached.

    `neglected` is, for each state inside, the sum of |H|^2 / rise over couplings too weak to keep.
    """

    couplings: Any
    first: Moves
    term: Index
    neglected: Real


class Selection:
    """Product states, found again by a random 64-bit code that is a sum over their sites."""

    def __init__(self, bases: Sequence[Basis], states: Array, weights: Real) -> None:
        self.bases, self.states, self.weights = bases, states, weights
        rng = np.random.default_rng(0)
        self._keys = [rng.integers(2**64, size=basis.size, dtype=np.uint64) for basis in bases]
        columns = list(zip(bases, self._keys, states.T, strict=True))
        self.codes = np.sum([keys[column] for _, keys, column in columns], axis=0, dtype=np.uint64)
        self.own: Real = np.sum([basis.energies[column] for basis, _, column in columns], axis=0)
        self._order = np.argsort(self.codes)
        self._sorted = self.codes[self._order]

    def occupations(self, indices: Array) -> Array:
        return np.asarray(self.states[indices])

    def _find(self, codes: Array) -> Index:
        """The index of each state, or -1."""
        places = np.searchsorted(self._sorted, codes).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[places] == codes, self._order[places], -1)

    def _moves(self, term: Product, floors: Real) -> Moves:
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
        return Moves(source, entries, codes, packed, rise)

    def couple(
        self, terms: Sequence[Product], inside: float, outside: float, most: float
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
            moves = self._moves(term, floors)
            target = self._find(moves.codes)
            # Each pair is taken from its heavier end, which has the lower floor.
            kept = np.flatnonzero((target >= 0) & (rank[target] <= rank[moves.source]))
            rows.append(target[kept].astype(np.int32))
            columns.append(moves.source[kept].astype(np.int32))
            entries.append(moves.entries[kept] / (1 + (target[kept] == moves.source[kept])))
            strength = np.abs(moves.entries)
            strong = strength * weights[moves.source] > outside
            leaving.append(Moves(*(part[(target < 0) & strong] for part in moves)))
            weak = (target < 0) & ~strong
            height = np.maximum(moves.rise[weak], self.gap)
            neglected += np.bincount(moves.source[weak], strength[weak] ** 2 / height, size)
            count += len(kept) // 4 + len(leaving[-1].source)
            if count > most:
                raise MemoryError
        positions = np.concatenate(rows), np.concatenate(columns)
        half = sparse.csr_array((np.concatenate(entries), positions), shape=(size, size))
        del rows, columns, entries, positions
        term_of = np.repeat(np.arange(len(terms)), [len(moves.source) for moves in leaving])
        out = Moves(*map(np.concatenate, zip(*leaving, strict=True)))
        del leaving
        _, first, row = np.unique(out.codes, return_index=True, return_inverse=True)
        couplings = sparse.csr_array((out.entries, (row, out.source)), shape=(len(first), size))
        reached = Outside(
            couplings, Moves(*(part[first] for part in out)), term_of[first], neglected
        )
        return half + half.conj().T, reached

    @property
    def gap(self) -> float:
        """A typical step of the sites' ladders, for the denominators that are only estimated."""
        return float(np.median([np.ptp(b.energies[:3]) / 2 for b in self.bases]))

    def between(self, terms: Sequence[Term], vectors: Array) -> Array:
        matrices = products(terms, self.bases)
        largest = max(math.prod(np.abs(m).max() for m in term.matrices) for term in matrices)
        matrix, _ = self.couple(matrices, INSIDE_SHARE**2 * largest, math.inf, math.inf)
        return np.asarray(vectors.conj().T @ (matrix @ vectors))

    def with_states(self, terms: Sequence[Product], outside: Outside, chosen: Index) -> Array:
        added = self.states[outside.first.source[chosen]]
        for index, term in enumerate(terms):
            rows = np.flatnonzero(outside.term[chosen] == index)
            for k, site in enumerate(term.sites):
                added[rows, site] = outside.first.packed[chosen[rows]] >> (BITS * k) & (2**BITS - 1)
        return np.vstack([self.states, added])


def _first_order(
    outside: Outside, rows: Index, heights: Real, values: Real, vectors: Array
) -> Iterator[tuple[slice, Array, Array]]:
    """In chunks, the couplings of outside states to each level, and their amplitudes in it."""
    step = max(CHUNK // len(values), 1)
    for start in range(0, len(rows), step):
        chunk = slice(start, start + step)
        couplings = outside.couplings[rows[chunk]] @ vectors
        detuning = values - heights[rows[chunk], None]
        # At a resonance a state mixes in fully, and no more than that.
        size = np.maximum(np.abs(detuning), np.abs(couplings)).clip(min=np.finfo(float).tiny)
        yield chunk, couplings, couplings / np.copysign(size, detuning)


def _second_order(
    outside: Outside, heights: Real, values: Real, vectors: Array
) -> tuple[Real, Real, Real]:
    """Each level's shift and the sum of its terms' sizes, and each outside state's largest term."""
    shifts, sizes, largest = np.zeros(len(values)), np.zeros(len(values)), np.empty(len(heights))
    for chunk, couplings, amplitudes in _first_order(
        outside, np.arange(len(heights)), heights, values, vectors
    ):
        terms = (couplings.conj() * amplitudes).real
        shifts += terms.sum(axis=0)
        np.abs(terms, out=terms)
        sizes += terms.sum(axis=0)
        largest[chunk] = terms.max(axis=1)
    return shifts, sizes, largest


def _choose(largest: Real, error: float, aim: float, room: int) -> Index:
    """The fewest states that leave about `aim` of the error, if all levels are alike."""
    order = np.argsort(largest, kind="stable")
    left = np.cumsum(largest[order])
    dropped = int(np.searchsorted(left, left[-1] * aim / error)) if len(left) else 0
    return order[max(dropped, len(order) - room) :]


def _seed_states(problem: Problem, bases: Sequence[Basis], request: Request) -> Array:
    """Every product state that the coupling might bring among the lowest levels."""
    ladders = [basis.energies - basis.energies[0] for basis in bases]
    sums, states = lowest_sums(ladders, 4 * request.block + 100)
    share = max(min(min(site.relaxed) for site in problem.sites), shared.LEAST_RELAXED)
    within = np.count_nonzero(share * sums <= shared.HEADROOM * sums[: request.levels][-1])
    return states[: max(within, 2 * request.block)]


def solve_by_selection(
    problem: Problem, request: Request, bases: list[Basis], start: Levels | None = None
) -> Levels:
    if max(len(term.factors) for term in problem.terms) > MOST_FACTORS:
        raise out_of_reach(len(bases))
    while True:
        levels = _select(problem, request, bases, start)
        space, count = levels.space, len(levels.energies)
        assert isinstance(space, Selection)
        window = float(levels.energies[-1] - levels.energies[0])
        grown, missing = list(bases), 0.0
        for k, (site, basis) in enumerate(zip(problem.sites, bases, strict=True)):
            edge = (np.abs(basis.edge_form()) ** 2).sum(axis=0)[space.states[:, k]]
            at_edge = np.flatnonzero(edge)
            energy = float((edge[at_edge] @ np.abs(levels.vectors[at_edge, :count]) ** 2).max())
            lacking = states_needed(site, basis, window)
            if lacking or energy > request.tolerance / 2:
                size = min(math.ceil(GROWTH * basis.size) + 2, 2**BITS)
                grown[k] = converged_basis(
                    basis.primitive, size, shared.SITE_SHARE * request.tolerance
                )
                missing += window if lacking else energy
        if grown == bases or levels.errors.max() > request.tolerance:
            return levels._replace(errors=levels.errors + missing)
        bases, start = grown, levels


def _starting_point(
    bases: Sequence[Basis], seeds: Array, start: Levels | None, block: int
) -> tuple[Selection, Array | None]:
    """The seeds, followed by the states of an earlier solution, and that solution among them."""
    fresh = Selection(bases, seeds, np.ones(len(seeds)))
    if start is None or not isinstance(start.space, Selection) or start.vectors.shape[1] != block:
        return fresh, None
    earlier = start.space
    fits = (earlier.states < [basis.size for basis in bases]).all(axis=1)
    states, vectors = earlier.states[fits], start.vectors[fits].astype(complex)
    for site, (new, old) in enumerate(zip(bases, earlier.bases, strict=True)):
        vectors *= np.exp(1j * np.angle(new.overlap(old).diagonal()))[states[:, site], None]
    places = fresh._find(Selection(bases, states, np.ones(len(states))).codes)
    others = places < 0
    places[others] = len(seeds) + np.arange(np.count_nonzero(others))
    guess = np.zeros((len(seeds) + np.count_nonzero(others), block), dtype=complex)
    guess[places] = vectors
    return Selection(bases, np.vstack([seeds, states[others]]), _weights(guess, len(seeds))), guess


def _weights(vectors: Array, seeds: int) -> Real:
    weights = np.abs(vectors).max(axis=1).clip(min=np.finfo(float).eps)
    weights[:seeds] = 1
    return np.asarray(weights)


def _select(
    problem: Problem, request: Request, bases: Sequence[Basis], start: Levels | None
) -> Levels:
    terms, tolerance, count = products(problem.terms, bases), request.tolerance, request.levels
    dtype = entry_type(terms)
    seeds = _seed_states(problem, bases, request)
    space, guess = _starting_point(bases, seeds, start, request.block)
    low = dense_matrix(terms, seeds) + np.diag(space.own[: len(seeds)])
    seed = Seed(np.arange(len(seeds)), *np.linalg.eigh(low))
    if guess is None:
        guess = seed.vectors[:, : request.block]
    guess = guess.astype(dtype) if dtype is complex else guess.real
    most_states = request.most_states(np.dtype(dtype).itemsize) * 2 // 3
    work, levels, aim = shared.MOST_WORK, None, tolerance if start else GAIN**2 * tolerance
    while True:
        # Early rounds only need to find the next states, so they skip the weaker couplings.
        scale = max(aim, tolerance)
        amplitude = math.sqrt(OUTSIDE_SHARE * scale * space.gap)
        try:
            H, outside = space.couple(
                terms, INSIDE_SHARE * scale, amplitude, request.memory / BYTES_PER_COUPLING / 2
            )
        except MemoryError:
            if levels is None:
                raise out_of_reach(len(bases)) from None
            return levels
        H = (H + sparse.diags_array(space.own)).tocsr()
        diagonal = H.diagonal().real
        per_vector = 8 * H.nnz + 16 * len(diagonal) * space_size(request.block)
        target = shared.ITERATION_SHARE * scale
        found = lowest_eigenpairs(H.dot, diagonal, seed, guess, count, target, work / per_vector)
        work -= found.applied * per_vector
        del H, guess
        heights = diagonal[outside.first.source] + outside.first.rise
        # One spare level is kept as accurate as the wanted ones, in case they cross.
        values, vectors = (
            found.values[: count + 1],
            np.ascontiguousarray(found.vectors[:, : count + 1]),
        )
        shifts, sizes, largest = _second_order(outside, heights, values, vectors)
        neglected = outside.neglected @ np.abs(vectors) ** 2
        errors = sizes + neglected + found.errors[: count + 1] + (scale - tolerance)
        errors += sum(basis.primitive.rounding for basis in bases)
        energies = values + shifts - neglected
        order = np.argsort(energies, kind="stable")[:count]
        spare = np.setdiff1d(range(found.vectors.shape[1]), order)
        levels = Levels(energies[order], errors[order], found.vectors[:, [*order, *spare]], space)
        request.report(len(diagonal), float(levels.errors.max()))
        aim = max(float(sizes.max()) / GAIN, AIM * tolerance)
        chosen = _choose(
            largest, max(float(sizes.max()), 2 * aim), aim, most_states - len(diagonal)
        )
        final = scale == tolerance
        if work < 0 or (final and (levels.errors.max() <= tolerance or not len(chosen))):
            return levels
        added = [
            part for *_, part in _first_order(outside, chosen, heights, found.values, found.vectors)
        ]
        guess = np.vstack([found.vectors, *added])
        states = space.with_states(terms, outside, chosen)
        space = Selection(bases, states, _weights(guess, len(seeds)))
        del outside, found, vectors, added
