"""Many weakly coupled sites, in a basis of the product states that matter.

This is selected configuration interaction (Huron, Malrieu and Rancurel, J. Chem. Phys. 58, 5745).
A product state a outside the basis shifts level k at second order by

    d_ak = |<a|H|k>|^2 / (E_k - <a|H|a>).

The states with the largest shifts are added, until sum_a |d_ak| over the others is within the
tolerance. Their shifts are added to the level, and that sum is the main part of its error estimate.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from cqz.arrays import Array, Index, Real
from cqz.errors import RefusalError
from cqz.quantum.davidson import Eigenpairs, Seed, lowest_eigenpairs, space_size
from cqz.quantum.levels import (
    HEADROOM,
    ITERATION_SHARE,
    LEAST_RELAXED,
    MOST_WORK,
    Levels,
    Request,
    omitted_states_error,
    out_of_reach,
)
from cqz.quantum.selected_basis.space import BITS, MOST_FACTORS, Outside, SelectedSpace
from cqz.quantum.site_bases import GROWTH, Basis
from cqz.quantum.subsystems import Term
from cqz.quantum.term_matrices import (
    TermMatrices,
    dense_matrix,
    diagonal_entries,
    entry_type,
    term_matrices,
)

#: Couplings inside the basis are dropped if they shift a level by less than this share of the
#: tolerance, and those that lead out of it at the second share. There are millions of each.
INSIDE_SHARE = 1e-5
OUTSIDE_SHARE = 3e-6
#: A round adds states until the rest would shift each level by this share of the tolerance, but
#: gains no more than the second factor, since the amplitudes that it goes by are still rough.
AIM, GAIN = 0.5, 300.0
#: The first basis is the lowest product states, or seeds. Their search keeps so many for each.
BEAM = 3
#: Shifts are summed over this many entries at a time, to bound the memory.
CHUNK = 2_000_000
#: A coupling takes about this many bytes, and as long as this many operations, to build.
BYTES_PER_COUPLING, WORK_PER_COUPLING = 200, 20_000
#: Levels that are still meaningless after this share of the work, a few seconds, are given up once
#: a round no longer halves their error.
PATIENCE = 0.01


def solve_in_selected_basis(
    terms: Sequence[Term], request: Request, bases: list[Basis], start: Levels | None = None
) -> Levels:
    """The lowest levels of the sites' own energies plus the coupling `terms`.

    States are selected within the sites' `bases`, and a basis grows if the levels reach its top
    states. `start` is an earlier solution to begin from.
    """
    if (
        max(len(term.factors) for term in terms) > MOST_FACTORS
        or max(b.size for b in bases) > 2**BITS
    ):
        raise out_of_reach(len(bases))
    while True:
        levels = _Rounds(term_matrices(terms, bases), request, bases).run(start)
        states = levels.space.occupations(np.arange(len(levels.vectors)))
        weights = np.abs(levels.vectors[:, : len(levels.energies)]) ** 2
        window = float(np.ptp(levels.energies))
        edge_errors = [
            float(((np.abs(basis.edge_form()) ** 2).sum(axis=0)[column] @ weights).max())
            + omitted_states_error(basis, window)
            for basis, column in zip(bases, states.T, strict=True)
        ]
        accepted = request.tolerance
        if levels.errors.max() > accepted:
            accepted = request.accepted(levels)
        too_small = [k for k, edge_error in enumerate(edge_errors) if edge_error > accepted / 2]
        grown = list(bases)
        for k in too_small if levels.errors.max() <= accepted else ():
            grown[k] = bases[k].resized(min(GROWTH * bases[k].size + 2, 2**BITS))
        if all(new.size == old.size for new, old in zip(grown, bases, strict=True)):
            return levels._replace(errors=levels.errors + sum(edge_errors[k] for k in too_small))
        bases, start = grown, levels


class _Rounds:
    """Solve in the present selection, weigh the states outside it, add some, and repeat."""

    def __init__(self, terms: list[TermMatrices], request: Request, bases: Sequence[Basis]) -> None:
        self.terms, self.request, self.bases = terms, request, bases
        self.dtype = entry_type(terms)
        self.seeds = _seed_states(terms, bases, request)
        own = SelectedSpace(bases, self.seeds, np.ones(len(self.seeds))).own
        low = dense_matrix(terms, self.seeds) + np.diag(own)
        self.seed = Seed(np.arange(len(own)), *np.linalg.eigh(low))
        self.floor = sum(basis.error for basis in bases)
        self.slowest = min(float(np.ptp(basis.energies)) / basis.size for basis in bases)
        self.work = MOST_WORK - sum(basis.work for basis in bases)
        self.outside_share = OUTSIDE_SHARE

    def run(self, start: Levels | None) -> Levels:
        request = self.request
        tolerance = max(request.tolerance, 3 * self.floor)
        space, guess = _starting_point(self.bases, self.seeds, start, request.block)
        # Early rounds only need to find the next states, so they work to a coarser accuracy.
        accuracy = GAIN**2 * tolerance if guess is None else tolerance
        guess = self.seed.vectors[:, : request.block] if guess is None else guess
        guess = guess.astype(complex) if self.dtype is complex else guess.real
        most_states = request.most_states(np.dtype(self.dtype).itemsize) * 2 // 3
        levels = None
        while True:
            try:
                found, outside = self._solve(space, guess, accuracy)
            except RefusalError:
                if levels is None:
                    raise
                return levels
            before = math.inf if levels is None else levels.errors.max()
            levels, beyond, largest = self._corrected(space, found, outside, accuracy)
            is_slow = self.work < (1 - PATIENCE) * MOST_WORK and levels.errors.max() > before / 2
            if is_slow and levels.are_meaningless(self.slowest):
                return levels
            levels = levels._replace(errors=levels.errors + (accuracy - tolerance))
            request.report(len(space.states), float(levels.errors.max()))
            accepted = max(tolerance, request.accepted(levels, MOST_WORK - self.work))
            aim = max(beyond / GAIN, AIM * accepted)
            chosen = _choose(largest, max(beyond, 2 * aim), aim, most_states - len(space.states))
            stalled = not len(chosen) and max(aim, accepted) > accuracy / 2
            if levels.errors.max() <= accepted or stalled or self.work < 0:
                return levels
            chunks = _first_order(outside, chosen, found.values, found.vectors)
            guess = np.vstack([found.vectors, *(amplitudes for *_, amplitudes in chunks)])
            states = np.vstack([space.states, outside.states[chosen]])
            space = SelectedSpace(self.bases, states, _weights(guess, len(self.seeds)))
            accuracy = max(aim, tolerance)
            del outside, found

    def _solve(
        self, space: SelectedSpace, guess: Array, accuracy: float
    ) -> tuple[Eigenpairs, Outside]:
        """The eigenpairs within the selection, and its couplings to the states outside."""
        request = self.request
        amplitude = math.sqrt(self.outside_share * accuracy * space.gap)
        most = request.memory / BYTES_PER_COUPLING
        H, outside = space.couple(self.terms, INSIDE_SHARE * accuracy, amplitude, most)
        H = (H + sparse.diags_array(space.own)).tocsr()
        diagonal = H.diagonal().real
        cost = 8 * H.nnz + 16 * len(diagonal) * space_size(request.block)
        target = ITERATION_SHARE * accuracy
        found = lowest_eigenpairs(
            H.dot,
            diagonal,
            self.seed,
            guess,
            (request.levels, request.block),
            target,
            self.work / cost,
        )
        self.work -= found.applied * cost + WORK_PER_COUPLING * (H.nnz + outside.couplings.nnz)
        return found, outside

    def _corrected(
        self, space: SelectedSpace, found: Eigenpairs, outside: Outside, accuracy: float
    ) -> tuple[Levels, float, Real]:
        """The levels with their second-order shifts, the largest shift, and each state's part."""
        count, values, vectors = self.request.levels, found.values, found.vectors
        # A spare level need only be known well enough to show that it stays above the others.
        importance = accuracy / np.maximum((values - values[:count][-1]) / 4, accuracy)
        shifts, sizes, largest = _second_order(outside, values, vectors, importance)
        neglected = outside.neglected @ np.abs(vectors) ** 2
        if (importance * neglected).max() > accuracy / 5:
            self.outside_share /= 10
        # Couplings among the states outside deepen their shifts by about the inverse of that share.
        sizes *= 2 / _least_share(self.bases) - 1
        energies = values + shifts - neglected
        order = np.argsort(energies, kind="stable")
        wanted, spare = order[:count], order[count:]
        intrusion = (energies[wanted[-1]] - (energies - sizes)[spare]).max(initial=0.0)
        errors = np.maximum((sizes + neglected + found.errors)[wanted], intrusion) + self.floor
        levels = Levels(energies[wanted], errors, vectors[:, order], space)
        return levels, float((importance * sizes).max()), largest


def _first_order(
    outside: Outside, rows: Index, values: Real, vectors: Array
) -> Iterator[tuple[slice, Array, Array]]:
    """In chunks of outside states a: <a|H|k>, and the amplitude <a|H|k> / (E_k - <a|H|a>)."""
    step = max(CHUNK // len(values), 1)
    for start in range(0, len(rows), step):
        chunk = slice(start, start + step)
        couplings = outside.couplings[rows[chunk]] @ vectors
        detuning = values - outside.heights[rows[chunk], None]
        # At a resonance a state mixes in fully, and no more than that.
        size = np.maximum(np.abs(detuning), np.abs(couplings)).clip(min=np.finfo(float).tiny)
        yield chunk, couplings, couplings / np.copysign(size, detuning)


def _second_order(
    outside: Outside, values: Real, vectors: Array, importance: Real
) -> tuple[Real, Real, Real]:
    """sum_a d_ak and sum_a |d_ak| of each level k; max_k importance_k |d_ak| of each state a."""
    shifts, sizes, largest = (
        np.zeros(len(values)),
        np.zeros(len(values)),
        np.empty(len(outside.heights)),
    )
    for chunk, couplings, amplitudes in _first_order(
        outside, np.arange(len(outside.heights)), values, vectors
    ):
        terms = (couplings.conj() * amplitudes).real
        shifts += terms.sum(axis=0)
        np.abs(terms, out=terms)
        sizes += terms.sum(axis=0)
        largest[chunk] = (terms * importance).max(axis=1)
    return shifts, sizes, largest


def _choose(largest: Real, error: float, aim: float, room: int) -> Index:
    """The fewest states that leave about `aim` of the error, if all levels are alike."""
    order = np.argsort(largest, kind="stable")
    left = np.cumsum(largest[order])
    dropped = int(np.searchsorted(left, left[-1] * aim / error)) if len(left) else 0
    return order[max(dropped, len(order) - room) :]


def _seed_states(terms: Sequence[TermMatrices], bases: Sequence[Basis], request: Request) -> Array:
    """The product states that the coupling might bring among the lowest levels.

    They are ranked with the couplings' mean values, by a beam search over the sites: a state in
    which every qubit has changed wells can be low, although each change alone is costly.
    """
    most = 4 * request.block + 100
    states, energies = np.zeros((1, len(bases)), dtype=np.int16), np.zeros(1)
    for site, basis in enumerate(bases):
        touching = [term for term in terms if site in term.sites]
        rest = np.repeat(energies - diagonal_entries(touching, states), basis.size)
        states = np.repeat(states, basis.size, axis=0)
        states[:, site] = np.arange(len(states)) % basis.size
        energies = rest + basis.energies[states[:, site]] + diagonal_entries(touching, states)
        kept = np.argsort(energies, kind="stable")[: BEAM * most]
        states, energies = states[kept], energies[kept] - energies[kept[0]]
    within = np.count_nonzero(
        _least_share(bases) * energies <= HEADROOM * energies[: request.levels][-1]
    )
    return states[: min(max(int(within), 2 * request.block), most)]


def _least_share(bases: Sequence[Basis]) -> float:
    """The least share of its stiffness that a site keeps when the others are free to follow it."""
    return max(min(basis.relaxed or 0.0 for basis in bases), LEAST_RELAXED)


def _starting_point(
    bases: Sequence[Basis], seeds: Array, start: Levels | None, block: int
) -> tuple[SelectedSpace, Array | None]:
    """The seeds, followed by the states of an earlier solution, and that solution among them."""
    fresh = SelectedSpace(bases, seeds, np.ones(len(seeds)))
    if (
        start is None
        or not isinstance(start.space, SelectedSpace)
        or start.vectors.shape[1] != block
    ):
        return fresh, None
    earlier = start.space
    fits = (earlier.states < [basis.size for basis in bases]).all(axis=1)
    states, vectors = earlier.states[fits], start.vectors[fits].astype(complex)
    for site, (new, old) in enumerate(zip(bases, earlier.bases, strict=True)):
        vectors *= np.exp(1j * np.angle(new.overlap(old).diagonal()))[states[:, site], None]
    places = fresh.find(SelectedSpace(bases, states, np.ones(len(states))).codes)
    others = places < 0
    places[others] = len(seeds) + np.arange(np.count_nonzero(others))
    guess = np.zeros((len(seeds) + np.count_nonzero(others), block), dtype=complex)
    guess[places] = vectors
    return SelectedSpace(
        bases, np.vstack([seeds, states[others]]), _weights(guess, len(seeds))
    ), guess


def _weights(vectors: Array, seeds: int) -> Real:
    weights = np.abs(vectors).max(axis=1).clip(min=np.finfo(float).eps)
    weights[:seeds] = 1
    return np.asarray(weights)
