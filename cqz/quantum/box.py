"""A few strongly coupled sites, in the full product of their bases, which is never stored."""

import math
from collections.abc import Sequence

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum import levels as shared
from cqz.quantum.davidson import Eigenpairs, Seed, lowest_eigenpairs, space_size
from cqz.quantum.levels import Levels, Request, lowest_sums, out_of_reach, states_needed
from cqz.quantum.problem import Problem, Product, Term, dense_matrix, entry_type, products
from cqz.quantum.sites import Basis, Primitive, converged_basis, enlarged, first_primitive

#: Up to this many states, a dense diagonalisation is quicker than iterating.
DENSE_STATES = 130
#: The iteration inverts this many of the lowest states exactly, for each site beyond the first.
SEED_STATES = 64
#: A basis grows by one of these factors: the first to confirm, the second while its edge is busy.
CONFIRMING, GROWING = 1.2, 1.45
#: A basis is busy if its edge holds more energy than this multiple of the tolerance. The states
#: beyond the edge then hold far less.
BUSY = 2.0
#: Random states of this size in the first guess let the iteration find wells that the seed lacks.
NOISE = 0.2
#: Fewer states than this on a site cannot show whether it has converged.
FEWEST_STATES = 4


class Box:
    def __init__(self, problem: Problem, bases: Sequence[Basis]) -> None:
        self.bases = bases
        self.shape = tuple(basis.size for basis in bases)
        self.size = math.prod(self.shape)
        self.terms = products(problem.terms, bases)
        self.dtype = entry_type(self.terms)
        self.own = sum(np.ix_(*(basis.energies for basis in bases)), np.zeros(self.shape)).ravel()

    def along(self, site: int, matrix: Array, vectors: Array) -> Array:
        """A matrix on one site's index of the vectors."""
        stacked = vectors.reshape(math.prod(self.shape[:site]), matrix.shape[1], -1)
        if np.isrealobj(matrix) and np.iscomplexobj(vectors):
            return np.asarray((matrix @ np.ascontiguousarray(stacked).view(float)).view(complex))
        return np.asarray(matrix @ stacked)

    def _add(self, terms: Sequence[Product], vectors: Array, total: Array) -> Array:
        vectors = np.ascontiguousarray(vectors)
        for sites, matrices in terms:
            image = vectors
            for site, matrix in zip(sites, matrices, strict=True):
                image = self.along(site, matrix, image)
            total += image.reshape(total.shape)
        return total

    def apply(self, vectors: Array) -> Array:
        return self._add(self.terms, vectors, np.multiply(self.own[:, None], vectors, order="C"))

    def between(self, terms: Sequence[Term], vectors: Array) -> Array:
        total = np.zeros(vectors.shape, dtype=complex)
        return np.asarray(vectors.conj().T @ self._add(products(terms, self.bases), vectors, total))

    def occupations(self, indices: Array) -> Array:
        return np.column_stack(np.unravel_index(indices, self.shape))

    def diagonal(self) -> Real:
        total = self.own.reshape(self.shape).astype(complex)
        for sites, matrices in self.terms:
            factors = [np.ones(1)] * len(self.shape)
            for site, matrix in zip(sites, matrices, strict=True):
                factors[site] = matrix.diagonal()
            total += math.prod(np.ix_(*factors))
        return total.real.ravel()

    def work_per_vector(self, block: int) -> float:
        lengths = sum(self.shape[site] for term in self.terms for site in term.sites)
        return (8 if self.dtype is complex else 2) * self.size * (lengths + 8 * space_size(block))

    def carried(self, source: "Box", vectors: Array) -> Array:
        """Vectors of another box, in this one."""
        count = vectors.shape[1]
        for site, (new, old) in enumerate(zip(self.bases, source.bases, strict=True)):
            vectors = self.along(site, new.overlap(old), vectors)
        vectors = vectors.reshape(self.size, count)
        if self.dtype is float and np.iscomplexobj(vectors):
            largest = vectors[np.abs(vectors).argmax(axis=0), range(count)]
            vectors = (vectors * np.exp(-1j * np.angle(largest))).real
        return vectors.astype(self.dtype)

    def edge_energies(self, vectors: Array) -> list[float]:
        """For each site, the most energy that any vector has on the edge of its basis."""
        vectors = np.ascontiguousarray(vectors)
        edges = (
            self.along(site, basis.edge_form(), vectors) for site, basis in enumerate(self.bases)
        )
        return [
            float((np.abs(e.reshape(-1, vectors.shape[1])) ** 2).sum(axis=0).max()) for e in edges
        ]

    def solve(self, request: Request, start: Levels | None, work: float) -> Eigenpairs:
        diagonal = self.diagonal()
        count = max(SEED_STATES * (len(self.shape) - 1), 3 * request.block)
        whole = self.size <= max(DENSE_STATES, count)
        indices = np.argsort(diagonal, kind="stable")[: None if whole else count]
        matrix = dense_matrix(self.terms, self.occupations(indices)) + np.diag(self.own[indices])
        seed = Seed(indices, *np.linalg.eigh(matrix))
        guess = np.zeros((self.size, min(request.block, self.size)), dtype=self.dtype)
        guess[indices] = seed.vectors[:, : request.block]
        if whole:
            return Eigenpairs(seed.values[: request.block], guess, np.zeros(guess.shape[1]), 0)
        rng = np.random.default_rng(0)
        noisy = slice(None)
        if start is not None and isinstance(start.space, Box):
            guess[:, : start.vectors.shape[1]] = self.carried(start.space, start.vectors)
            noisy = slice(request.levels + 1, None)
        if any(basis.primitive.site.entangled for basis in self.bases):
            height = diagonal - diagonal.min() + abs(diagonal.min() - seed.values[0])
            noise = (
                rng.standard_normal(guess[:, noisy].shape)
                / (height[:, None] + request.tolerance) ** 2
            )
            guess[:, noisy] += NOISE * noise / np.linalg.norm(noise, axis=0)
        target = shared.ITERATION_SHARE * request.tolerance
        most = work / self.work_per_vector(request.block)
        return lowest_eigenpairs(self.apply, diagonal, seed, guess, request.levels, target, most)


def _resized(primitive: Primitive, size: float, request: Request) -> Basis:
    if primitive.site.entangled:
        primitive = enlarged(primitive, size)
        return Basis(primitive, primitive.size)
    return converged_basis(primitive, math.ceil(size), shared.SITE_SHARE * request.tolerance)


def first_bases(problem: Problem, request: Request, spare: int) -> list[Basis]:
    """Bases with every state that the uncoupled sites' lowest levels need, and `spare` more."""
    bases = []
    for site in problem.sites:
        if site.entangled:
            primitive = first_primitive(site, 1 + request.levels // len(problem.sites))
            bases.append(Basis(primitive, primitive.size))
        else:
            count = min(request.levels, 6) + spare
            bases.append(_resized(first_primitive(site, count + 4), count, request))
    plain = [k for k, site in enumerate(problem.sites) if not site.entangled]
    while len(plain) == len(bases):
        sums, _ = lowest_sums([basis.energies for basis in bases], request.levels)
        short = [
            k
            for k in plain
            if bases[k].energies[-spare] - bases[k].energies[0] <= sums[-1] - sums[0]
        ]
        grown = {k: _resized(bases[k].primitive, GROWING * bases[k].size, request) for k in short}
        if all(basis.size == bases[k].size for k, basis in grown.items()):
            break
        bases = [grown.get(k, basis) for k, basis in enumerate(bases)]
    return bases


def solve_in_box(
    problem: Problem, request: Request, bases: list[Basis], start: Levels | None = None
) -> Levels:
    """Grow the bases until the levels stop moving. A level's error is its last move."""
    most_states, work = request.most_states(16), shared.MOST_WORK
    sizes = [float(basis.size) for basis in bases]
    room = most_states / math.prod(CONFIRMING + 2 / size for size in sizes)
    if math.prod(sizes) > room:
        sizes = _shrunk(sizes, room)
        bases = [_resized(b.primitive, size, request) for b, size in zip(bases, sizes, strict=True)]
    levels, earlier, count = start, None, request.levels
    while True:
        box = Box(problem, bases)
        found = box.solve(request, levels, work / 2)
        work -= found.applied * box.work_per_vector(request.block)
        energies = found.values[:count]
        window = float(energies[-1] - energies[0])
        edges = box.edge_energies(found.vectors[:, :count])
        short = [
            not site.entangled and states_needed(site, basis, window)
            for site, basis in zip(problem.sites, bases, strict=True)
        ]
        if earlier is None or len(earlier) < len(energies):
            errors = np.full(len(energies), window + sum(edges))
        else:
            errors = np.abs(energies - earlier) + found.errors[:count]
        errors += sum(basis.primitive.rounding for basis in bases)
        levels, earlier = Levels(energies, errors, found.vectors, box), energies
        request.report(box.size, float(errors.max()))
        calm = max(edges) < BUSY * request.tolerance and not any(short)
        if calm and errors.max() <= request.tolerance:
            return levels
        busy = [
            lacks or edge > BUSY * request.tolerance
            for lacks, edge in zip(short, edges, strict=True)
        ]
        sizes = [
            b.size * (GROWING if more else CONFIRMING) + 1
            for b, more in zip(bases, busy, strict=True)
        ]
        if math.prod(sizes) > most_states:
            sizes = [basis.size * CONFIRMING + 1 for basis in bases]
        next_work = found.applied * box.work_per_vector(request.block) * math.prod(sizes) / box.size
        stuck = sum(basis.primitive.rounding for basis in bases) > request.tolerance and calm
        if stuck or math.prod(sizes) > most_states or next_work > work:
            return (
                levels
                if calm
                else levels._replace(errors=errors + sum(edges) + window * any(short))
            )
        grown = [_resized(b.primitive, size, request) for b, size in zip(bases, sizes, strict=True)]
        if any(new.size == old.size for new, old in zip(grown, bases, strict=True)):
            return levels._replace(errors=errors + sum(edges))
        bases = grown


def _shrunk(sizes: list[float], room: float) -> list[float]:
    if FEWEST_STATES ** len(sizes) > room:
        raise out_of_reach(len(sizes))
    while math.prod(sizes) > room:
        sizes = [max(size / CONFIRMING, FEWEST_STATES) for size in sizes]
    return [math.floor(size) for size in sizes]
