"""The levels of a family, in the span of the eigenvectors of a few of its circuits.

That is the reduced basis method. A level found there lies above the true one by at most
|r|^2 / (floor - E), where r is its residual and `floor` is the least energy outside the span. At a
circuit that was solved in full, a snapshot, that is the lowest level left out. Between two it is
concave, and elsewhere lower by no more than the Hamiltonian has changed (Weyl's inequality). The
circuit with the largest error becomes the next snapshot, until none is too large.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Index, Real
from cqz.quantum.levels import Request, omitted_states_error
from cqz.quantum.reduced_basis.common_basis import CommonBasis
from cqz.quantum.reduced_basis.couplings import ROUNDING, Coupling, InSpan, coupling
from cqz.quantum.reduced_basis.family import FamilyPart, VariedOperator
from cqz.quantum.solver_choice import resolution
from cqz.quantum.subsystems import Term

#: The shares of the tolerance for the residual, and for all the edges of the sites' bases.
RESIDUAL_SHARE, EDGE_SHARE = 0.45, 0.45
#: A snapshot has this many levels above those wanted, and half as many again as are wanted.
SPARE = 2
#: Those of them are added to the span that lie below this share of the way up to the highest.
FLOOR_SHARE = 0.5
#: In a larger span each circuit would cost as much as it does alone.
MOST_VECTORS = 140
#: The same for more operators, whose pairs all enter a residual.
MOST_OPERATORS = 16
#: A circuit's assembly and labels take as long as its solution in this many states.
OVERHEAD = 1500
#: Snapshots may have this share of the states that are saved. Each takes four times as long, so a
#: family that comes to nothing has cost half as much again.
BUDGET = 1 / 8
#: Snapshots are first sought among this many circuits, which mostly serves for all.
TRIED = 12
#: A vector adds nothing if it leaves the span by an amplitude that would cost less than this share
#: of the tolerance.
SPANNED = 0.1
#: g may be off by this multiple of the levels' tolerance, which is half its own. For that, the
#: residuals may be made smaller by up to the second factor.
COUPLING_SHARE, FINEST = 2.0, 1e-4

#: Two sites of a subsystem, the lower first.
Pair = tuple[int, ...]


class Solved(NamedTuple):
    """A row for each circuit. One whose error is infinite has no other meaning."""

    #: With one level more than was asked for, which is only roughly known.
    energies: Real
    errors: Real
    #: Each level's amplitudes, as columns, on the vectors of the span.
    states: Array
    #: Those vectors, as columns in the common basis.
    vectors: Array
    common: CommonBasis
    #: Each site's, between those vectors.
    momenta: list[Array]
    couplings: dict[Pair, Coupling]

    def transitions(self, rows: slice) -> tuple[Real, Real]:
        """The levels above the ground state in these circuits, and the errors of those."""
        errors = self.errors[rows].copy()
        # Both levels err upwards, so their difference errs by less than the larger error.
        errors[:, 1:], errors[:, 0] = np.maximum(errors[:, 1:], errors[:, :1]), 0.0
        return self.energies[rows, : errors.shape[1]] - self.energies[rows, :1], errors

    def drives(self, rows: slice, lower: int, upper: int) -> Real:
        """|<upper| p |lower>|^2 in these circuits, summed over the sites."""
        bras, kets = self.states[rows, :, upper].conj(), self.states[rows, :, lower]
        return np.asarray(sum(np.abs((bras @ p * kets).sum(axis=1)) ** 2 for p in self.momenta))

    def means(self, operator: VariedOperator) -> Real:
        """In each level of each circuit."""
        images = self.common.space.image(operator.terms, self.vectors)
        return _means(self.vectors.conj().T @ images, self.states)


class _Bounds(NamedTuple):
    energies: Real
    states: Array
    #: By circuit and level, and for the edges then by site.
    residuals: Real
    edges: Real
    couplings: dict[Pair, Coupling]


def solve_part(
    part: FamilyPart, request: Request, saved: int, coupled: Sequence[Pair]
) -> Solved | None:
    """None if the circuits are better solved one by one, which would take `saved` solutions.

    It also gives the g of each pair of sites in `coupled`.
    """
    tolerance = resolution(part.subsystem, request.tolerance)
    request = replace(request, tolerance=tolerance, progress=None)
    count, operators = part.coefficients.shape
    if operators > MOST_OPERATORS:
        return None
    common = CommonBasis.first(part, request)
    budget = BUDGET * saved * (OVERHEAD + common.space.size) if common else 0
    allowed = EDGE_SHARE * request.tolerance / len(part.subsystem.sites)
    rows = np.arange(count)
    tried = rows[np.linspace(0, count - 1, min(TRIED, count)).round().astype(int)]
    worst = int(np.abs(part.coefficients).sum(axis=1).argmax())
    if common is None or 2 * common.space.size >= budget:
        return None
    span, among = _Span(part, common, request, coupled), tried
    while True:
        span.add(worst)
        budget -= common.space.size + OVERHEAD // 10
        is_spent = span.size > MOST_VECTORS or budget < common.space.size
        bounds = span.bounds(among)
        span.aim_at_couplings(bounds)
        # Edges mean something only where the levels are known.
        is_known = bounds.residuals.max(axis=1) <= span.goal
        if len(among) < count and (is_spent or (is_known.all() and bounds.edges.max() <= allowed)):
            bounds = span.bounds(among := rows)
            is_known = bounds.residuals.max(axis=1) <= span.goal
        excess = bounds.edges[is_known].max(axis=1, initial=0.0) / allowed
        if excess.max(initial=0.0) > 1 and not is_spent:
            worst = int(among[is_known][excess.max(axis=1).argmax()])
            common = common.grown(excess.max(axis=0))
            if common is None or 2 * common.space.size >= budget:
                return None
            span.move_to(common)
            continue
        worst = span.farthest(among, bounds.residuals.max(axis=1))
        if is_known.all() or is_spent or worst in span.settled:
            return span.solved(bounds if len(among) == count else span.bounds(rows))


class _Span:
    def __init__(
        self,
        part: FamilyPart,
        common: CommonBasis,
        request: Request,
        coupled: Sequence[Pair],
    ) -> None:
        #: The error that a residual may stand for.
        self.goal = RESIDUAL_SHARE * request.tolerance
        self._common, self._request, self._coupled = common, request, coupled
        self._block = request.levels + SPARE + request.levels // 2
        # Those of H, and then of each operator.
        self._factors = np.insert(part.coefficients, 0, 1.0, axis=1)
        has_wells = not all(site.has_one_well for sites in part.extremes for site in sites)
        self._may_hide_wells = has_wells or part.subsystem.shares_cosine
        self._varied = part.operators
        self._vectors: Array = np.empty((common.space.size, 0))
        self._images: Array = np.empty((len(part.operators) + 1, common.space.size, 0))
        #: The floor of each, under its row.
        self.snapshots: dict[int, float] = {}
        #: Those that were solved in the present common basis.
        self.settled: set[int] = set()
        #: How many of the lowest levels in the span are true levels of some snapshot.
        self._watched = 0
        #: All the vectors of the last snapshot, as a guess for those that the span lacks.
        self._latest = self._vectors

    @property
    def size(self) -> int:
        return int(self._vectors.shape[1])

    def aim_at_couplings(self, bounds: _Bounds) -> None:
        """Once the levels are known, lower the goal as far as g needs. That goes as its root."""
        tolerance, reached = self._request.tolerance, float(bounds.residuals.max())
        worst = max((float(each.error.max()) for each in bounds.couplings.values()), default=0.0)
        if reached <= self.goal and worst > COUPLING_SHARE * tolerance:
            goal = max(reached * (COUPLING_SHARE * tolerance / worst) ** 2 / 2, FINEST * tolerance)
            if goal < reached:
                self.goal = goal
                self.settled.clear()

    def move_to(self, common: CommonBasis) -> None:
        """Carry the span into larger bases. Its vectors then lack only what those add."""
        vectors = common.space.overlaps(self._common.space, self._vectors)
        self._latest = common.space.carried(self._common.space, self._latest)
        self._common, self._vectors = common, np.linalg.qr(np.real_if_close(vectors))[0]
        self._images = np.array(common.images(self._vectors))
        self.settled.clear()
        vars(self).pop("_norms", None)
        self._project()

    def add(self, row: int) -> None:
        """Make a circuit a snapshot."""
        guess = None
        if self.size:
            states = np.linalg.eigh(np.tensordot(self._factors[row], self._matrices, 1))[1]
            guess = self._vectors @ states[:, : self._watched]
            guess = np.hstack([guess, self._latest[:, guess.shape[1] :]])
        request = replace(self._request, levels=self._block, tolerance=self.goal / RESIDUAL_SHARE)
        found = self._common.solve(row, request, guess)
        self._latest = found.vectors
        values, top = found.values[: self._block], found.values[: self._request.levels][-1]
        kept = len(found.values)
        if kept < self._common.space.size:
            # The floor is the first level that is left out, which should lie well above the others.
            is_far = values - top >= FLOOR_SHARE * (values[-1] - top)
            kept = min(max(int(is_far.argmax()), self._request.levels + 1), len(values) - 1)
        self.snapshots[row], fresh = float(values[: kept + 1][-1]), found.vectors[:, :kept]
        self._watched = max(self._watched, min(kept, self._block))
        self.settled.add(row)
        for _ in range(2):
            fresh = fresh - self._vectors @ (self._vectors.conj().T @ fresh)
        directions, amplitudes, _ = np.linalg.svd(fresh, full_matrices=False)
        cost = amplitudes**2 * max(np.ptp(self._common.space.own), self._request.tolerance)
        fresh = directions[:, cost > SPANNED * request.tolerance]
        if fresh.size:
            fresh -= self._vectors @ (self._vectors.conj().T @ fresh)
            self._vectors = np.hstack([self._vectors, fresh])
            self._images = np.concatenate([self._images, self._common.images(fresh)], axis=2)
            self._project()

    def _project(self) -> None:
        self._matrices = self._vectors.conj().T @ self._images
        images = np.hstack(list(self._images))
        squares = (images.conj().T @ images).reshape(len(self._images), self.size, -1, self.size)
        self._squares = squares.swapaxes(1, 2).reshape(-1, self.size, self.size)
        self._edges = np.array(self._common.edges(self._vectors))
        vars(self).pop("_ranges", None)

    @cached_property
    def _norms(self) -> Real:
        return np.array([self._common.norm(operator) for operator in self._varied])

    @cached_property
    def _ranges(self) -> Real:
        """Each operator's least and greatest mean in a low state. One well's are in the span."""
        if self._may_hide_wells:
            return np.outer(self._norms, [-1, 1])
        return np.asarray(np.linalg.eigvalsh(self._matrices[1:])[:, [0, -1]])

    def _floors(self, rows: Index) -> Real:
        """From the nearest point on the line between any two snapshots, and then by Weyl."""
        if self.size == self._common.space.size:
            return np.full(len(rows), np.inf)
        known, heights = self._factors[list(self.snapshots), 1:], [*self.snapshots.values()]
        first, second = np.triu_indices(len(known))
        lines, steps = known[second] - known[first], self._factors[rows, None, 1:] - known[first]
        weighted = lines * np.ptp(self._ranges, axis=1) ** 2
        lengths = (weighted * lines).sum(axis=1).clip(min=np.finfo(float).tiny)
        along = ((weighted * steps).sum(axis=2) / lengths).clip(0, 1)
        falls = ((steps - along[..., None] * lines)[..., None] * self._ranges).min(axis=3)
        between = (1 - along) * np.take(heights, first) + along * np.take(heights, second)
        return np.asarray((between + falls.sum(axis=2)).max(axis=1))

    def bounds(self, rows: Index) -> _Bounds:
        levels, c = self._request.levels, self._factors[rows]
        pairs = (c[:, :, None] * c[:, None]).reshape(len(c), -1)
        eigenpairs = np.linalg.eigh(np.tensordot(c, self._matrices, 1))
        whole = InSpan(*eigenpairs, np.tensordot(pairs, self._squares, 1), self._floors(rows))
        energies, states = whole.energies[:, : self._watched], whole.states[:, :, : self._watched]
        squares = _means(whole.squares, states)
        norms = np.maximum(squares - energies**2, 0) + ROUNDING * squares
        # A level above, if it is poorly known, could fall past this one.
        gaps = whole.floors[:, None] - energies[:, :levels]
        above = energies[:, None] - energies[:, :levels, None]
        falls = norms[:, None] / np.where(gaps > 0, gaps, np.inf)[:, :, None] - above
        falls = np.where(np.tri(levels, norms.shape[1], -1, dtype=bool), 0.0, falls)
        residuals = np.where(gaps > 0, falls.max(axis=2), np.inf)
        edges = _means(self._edges, states[:, None, :, :levels]).swapaxes(1, 2)
        window = float(np.ptp(energies[:, :levels], axis=1).max())
        if len(self._common.bases) > 1:
            edges += [omitted_states_error(basis, window) for basis in self._common.bases]
        bare = {
            site: reduce(_outer, self._common.bare_states(rows, site)) @ self._vectors.conj()
            for site in {site for pair in self._coupled for site in pair}
        }
        couplings = {
            pair: coupling(whole, np.stack([bare[site] for site in pair], axis=1), levels)
            for pair in self._coupled
        }
        return _Bounds(
            energies[:, : levels + 1], states[:, :, :levels], residuals, edges, couplings
        )

    def farthest(self, rows: Index, errors: Real) -> int:
        """The circuit with the largest error, or of several with no bound the most remote."""
        if np.isinf(errors).any():
            steps = self._factors[rows, None, 1:] - self._factors[list(self.snapshots), 1:]
            distances = (np.abs(steps) @ np.ptp(self._ranges, axis=1)).min(axis=1)
            errors = np.where(np.isinf(errors), distances, -1.0)
        return int(rows[errors.argmax()])

    def solved(self, bounds: _Bounds) -> Solved:
        errors = bounds.residuals + bounds.edges.sum(axis=2) + self._common.error
        errors[~(errors.max(axis=1) <= self._request.tolerance)] = np.inf
        common, vectors = self._common, self._vectors
        images = (
            common.space.image([Term(1.0, ((k, "p"),))], vectors) for k in range(len(common.bases))
        )
        momenta = [vectors.conj().T @ image for image in images]
        return Solved(
            bounds.energies, errors, bounds.states, vectors, common, momenta, bounds.couplings
        )


def _means(matrices: Array, states: Array) -> Real:
    return np.asarray((states.conj() * (matrices @ states)).sum(axis=-2).real)


def _outer(first: Array, second: Array) -> Array:
    """The product state of each row of the two."""
    return np.asarray((first[:, :, None] * second[:, None]).reshape(len(first), -1))
