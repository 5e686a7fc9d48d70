"""What the solvers of coupled sites are asked for, and what they return."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import NamedTuple, Protocol

import numpy as np

from cqz.arrays import Array, Real
from cqz.defaults import DEFAULT_MEMORY
from cqz.errors import RefusalError
from cqz.quantum.davidson import space_size
from cqz.quantum.site_bases import Basis
from cqz.quantum.subsystems import Term

#: Floating-point operations that one set of coupled sites may take: a few minutes. A count, unlike
#: a clock, gives the same answer on every machine.
MOST_WORK = 4e12
#: After this many, about half a second's, the next step would take seconds.
SECOND_OF_WORK = 5e9
#: Errors above this share of the highest level leave nothing to go by.
MEANINGLESS = 0.1
#: The shares of the tolerance granted to each site's own states, and to the iteration.
SITE_SHARE = 1e-3
ITERATION_SHARE = 0.03
#: The same for the LC ladders that stand for lines.
MODEL_SHARE = 0.3
#: A site keeps its states up to this multiple of the energy of the highest level sought.
HEADROOM = 1.25
#: Coupling lowers a site's excitations by at most its `relaxed` share; below this, that bound is
#: too weak to be of use.
LEAST_RELAXED = 0.1


@dataclass(frozen=True)
class Request:
    levels: int
    tolerance: float
    #: In bytes.
    memory: float
    progress: Callable[[int, float], None] | None = None
    spare: int = 3
    #: Once the work takes seconds, errors may reach this share of each level.
    settled_share: float = 0.0
    #: For each level, an error of another kind, below which that of the basis need not fall.
    floors: "Callable[[Levels], Real] | None" = None

    def finer(self, factor: float) -> "Request":
        share = self.settled_share / factor
        return replace(self, tolerance=self.tolerance / factor, settled_share=share)

    def accepted(self, levels: "Levels", work: float = math.inf) -> float:
        """The largest error at which a solver may stop after so many operations, if the errors of
        these levels all shrink alike. That of the ground state counts in every level.
        """
        heights, errors = levels.energies[1:] - levels.energies[0], levels.errors
        share = self.settled_share * (work >= SECOND_OF_WORK)
        if not ((share or self.floors) and len(heights) and errors.all()):
            return self.tolerance
        allowed = np.maximum(share * heights, self.tolerance)
        if self.floors:
            allowed = np.maximum(allowed, self.floors(levels)[1:])
        return float((allowed / np.maximum(errors[1:], errors[0])).min() * errors.max())

    @property
    def block(self) -> int:
        """Spare vectors keep the wanted levels apart from the rest."""
        return self.levels + self.spare + self.levels // 8

    @property
    def takes_any_answer(self) -> bool:
        """Whoever lowers the memory asks for the best that fits in it, however poor."""
        return self.memory < DEFAULT_MEMORY

    def most_states(self, itemsize: int) -> int:
        """The iteration holds its space twice, and about five blocks."""
        return int(self.memory / (itemsize * (2 * space_size(self.block) + 5 * self.block)))

    def report(self, states: int, error: float) -> None:
        if self.progress is not None:
            self.progress(states, error)


class Space(Protocol):
    """A set of product states."""

    bases: Sequence[Basis]

    def occupations(self, indices: Array) -> Array:
        """Each site's level in the given states, a row for each state."""

    def image(self, terms: Sequence[Term], vectors: Array) -> Array:
        """A sum of terms applied to the vectors, as far as the result lies in this space."""


class KnownError(NamedTuple):
    """Bases of `sizes`, which had these `edge_errors`, were found to be off by `change`."""

    sizes: tuple[int, ...]
    edge_errors: Real
    change: float


class Levels(NamedTuple):
    """`vectors` may have spare columns beyond `energies`."""

    energies: Real
    errors: Real
    vectors: Array
    space: Space
    known_error: KnownError | None = None
    #: In a series, the levels of the circuits before this one, in this space.
    history: Array | None = None
    #: The parts of `errors` that are not the basis's, under the names of their terms.
    other_errors: Mapping[str, Real] = MappingProxyType({})
    #: The operations that a product basis took to find them.
    work: float = 0.0

    def with_errors(self, term: str, errors: Real) -> "Levels":
        others = {**self.other_errors, term: errors}
        return self._replace(errors=self.errors + errors, other_errors=others)

    def are_meaningless(self, slowest: float) -> bool:
        """Whether no level is known even roughly. `slowest` is a scale for levels that coincide."""
        scale = max(float(np.ptp(self.energies)), slowest)
        return bool(self.errors[-max(len(self.errors) - 1, 1) :].min() > MEANINGLESS * scale)

    def between(self, terms: Sequence[Term]) -> Array:
        """The matrix of a sum of terms between the levels."""
        vectors, (basis, *others) = self.vectors[:, : len(self.energies)], self.space.bases
        if not others and len(terms) == 1 and len(vectors) == basis.size:
            ((coefficient, ((_, key),)),) = terms
            return np.asarray(coefficient * (vectors.conj().T @ basis.operator(key) @ vectors))
        return np.asarray(vectors.conj().T @ self.space.image(terms, vectors))


def omitted_states_error(basis: Basis, window: float) -> float:
    """All of `window` if coupling could bring a state that the basis lacks into it, or else 0."""
    if basis.relaxed is None:
        return 0.0
    lowest_omitted = max(basis.relaxed, LEAST_RELAXED) * np.ptp(basis.energies)
    return window if lowest_omitted < HEADROOM * window else 0.0


def lowest_sums(ladders: Sequence[Real], count: int) -> tuple[Real, Array]:
    """The `count` lowest sums of one entry from each ascending list, and which entries they are.

    The lists run along the last axis, and any axes before it over circuits.
    """
    lead = ladders[0].shape[:-1] if ladders else ()
    sums, choices = np.zeros((*lead, 1)), np.zeros((*lead, 1, 0), dtype=np.int16)
    circuits: list[Array] = [each[..., None] for each in np.ix_(*map(np.arange, lead))]
    for own in (ladder[..., :count] for ladder in ladders):
        table = (sums[..., None] + own[..., None, :]).reshape(*lead, -1)
        order = np.argsort(table, kind="stable")[..., :count]
        rows, columns = np.divmod(order, own.shape[-1])
        sums, last = table[*circuits, order], columns[..., None].astype(np.int16)
        choices = np.concatenate([choices[*circuits, rows], last], axis=-1)
    return sums, choices


def out_of_reach(sites: int) -> RefusalError:
    return RefusalError(
        "too-large",
        f"a useful basis for these {sites} coupled variables is beyond the limits.",
        "Ask for fewer levels, raise --max-memory, or leave out what is only weakly coupled. cqz "
        "analyze handles the circuit as it is.",
    )
