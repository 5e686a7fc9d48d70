"""A number with its error, which is a sum of named terms.

An `Estimate` keeps each source of its error apart, with a sign. Sums and differences of estimates
therefore get their errors by themselves, and an error that two levels share cancels in their
difference. Different sources add in size, since nothing says that they are independent.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cqz.accuracy import (
    BAND_WIDTH,
    CORRECTION_TERMS,
    ERROR_TERMS,
    IRREDUCIBLE_TERMS,
    allowed_error,
    too_wide,
)

#: One of `ERROR_TERMS`, and whatever tells this source from the others of that term.
ErrorSource = tuple[str, Hashable]


@dataclass(frozen=True, slots=True)
class Estimate:
    """`value` is None where the quantity has no meaning, and `reason` then says why.

    Along a sweep, the value and the sources are arrays with an entry for each point.
    """

    value: Any
    sources: Mapping[ErrorSource, Any] = field(default_factory=dict)
    #: The solver that gave it, or several joined by "+".
    method: str = ""
    reason: str | None = None
    #: Which other state has much of one of its levels, if any has.
    collision: str | None = None
    #: Whether it is withheld for the solvers' limits, and not for a physical reason.
    is_out_of_reach: bool = False

    @property
    def error_terms(self) -> dict[str, float]:
        """In the order of `ERROR_TERMS`, and without those that are zero."""
        terms: dict[str, float] = {}
        for (term, _), size in self.sources.items():
            terms[term] = terms.get(term, 0.0) + abs(size)
        return {term: float(terms[term]) for term in ERROR_TERMS if terms.get(term)}

    @property
    def error(self) -> Any:
        return sum(map(abs, self.sources.values()), 0.0)

    @property
    def solver_error(self) -> Any:
        """The part that the solver leaves, and another solver might not."""
        return self._error_without(CORRECTION_TERMS)

    @property
    def reducible_error(self) -> Any:
        """The part that a smaller tolerance can make smaller."""
        return self._error_without(IRREDUCIBLE_TERMS)

    def _error_without(self, terms: tuple[str, ...]) -> Any:
        return sum((abs(size) for key, size in self.sources.items() if key[0] not in terms), 0.0)

    def with_error(self, term: str, size: Any) -> "Estimate":
        """With one more source, which no other estimate shares."""
        return replace(self, sources={**self.sources, (term, object()): size})

    def __add__(self, other: "Estimate") -> "Estimate":
        """It is withheld if either is."""
        if self.value is None or other.value is None:
            return self if self.value is None else other
        sources = dict(self.sources)
        for source, size in other.sources.items():
            sources[source] = sources.get(source, 0.0) + size
        method = self.method or other.method
        if other.method not in method:
            method = "+".join(sorted({*method.split("+"), *other.method.split("+")}))
        return Estimate(
            self.value + other.value, sources, method, None, self.collision or other.collision
        )

    def __rmul__(self, factor: Any) -> "Estimate":
        if self.value is None:
            return self
        sources = {source: factor * size for source, size in self.sources.items()}
        return Estimate(factor * self.value, sources, self.method, None, self.collision)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self + -1 * other

    def __abs__(self) -> "Estimate":
        return self if self.value is None else self.__rmul__(1 - 2 * (self.value < 0))


ZERO = Estimate(0.0)


def withheld(reason: str) -> Estimate:
    return Estimate(None, reason=reason)


def unless_too_wide(found: Estimate, tolerance: float, *, is_level: bool) -> Estimate:
    """Withheld if its levels are bands, which leave more of it open than its error may be."""
    width = found.error_terms.get(BAND_WIDTH, 0.0)
    if width and width > allowed_error(tolerance, found.value, is_level=is_level):
        return withheld(too_wide(width, "Hz"))
    return found
