"""Quantities to a share of their values, as `--tol 0.1%` asks.

The solvers take a tolerance in hertz, and a value's size is not known until it is solved. So all
are first solved coarsely, and those that miss their share are solved again as finely as they need.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from cqz.accuracy import FITTED_DATA, AccuracyNotice, irreducible_error
from cqz.circuit import Circuit
from cqz.circuit.quantity_names import parse_quantity
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, DefaultTolerance, RelativeTolerance
from cqz.design.results import Quantities, Value
from cqz.design.verdict import Convergence

#: The first values give the sizes to within their errors, so a third round is seldom needed.
MOST_REFINEMENTS = 2
#: States converge more slowly than energies, so a matrix element asks this much more of those.
STATE_MARGIN = 10.0


class AnySeries(Protocol):
    """Gives quantities of similar circuits, as `QuantitySeries` does."""

    def __call__(self, circuit: Circuit) -> Quantities: ...
    def solve_all(self, circuits: Sequence[Circuit]) -> list[Quantities | Exception]: ...
    def is_light(self, circuit: Circuit) -> bool: ...
    def check_names(self, circuit: Circuit) -> None: ...


class RelativeSeries:
    """`series_for` gives the series of some names, or of the data sheet, to so many hertz."""

    def __init__(
        self,
        names: Sequence[str],
        tolerance: RelativeTolerance,
        series_for: Callable[[Sequence[str], float], AnySeries],
    ) -> None:
        self._tolerance, self._series_for = tolerance, series_for
        # This refuses what is no list of names.
        series_for(names, DEFAULT_QUANTITY_TOLERANCE)
        listed = [names] if isinstance(names, str) else names
        # Nothing is solved more finely than by default until its size shows that it must be.
        sizes = (parse_quantity(name).traits.usual_size for name in listed)
        first_aim = max(tolerance.share * min(sizes, default=0.0), DEFAULT_QUANTITY_TOLERANCE)
        self._first = series_for(names, DefaultTolerance(first_aim))
        self.is_light, self.check_names = self._first.is_light, self._first.check_names

    def __call__(self, circuit: Circuit) -> Quantities:
        (found,) = self._refined([circuit], [self._first(circuit)])
        assert isinstance(found, Quantities)
        return found

    def solve_all(self, circuits: Sequence[Circuit]) -> list[Quantities | Exception]:
        return self._refined(circuits, self._first.solve_all(circuits))

    def _refined(
        self, circuits: Sequence[Circuit], found: list[Quantities | Exception]
    ) -> list[Quantities | Exception]:
        results = refined(circuits, found, self._needs, self._series_for)
        return [self._judged(results[k]) if k in results else e for k, e in enumerate(found)]

    def _needs(self, result: Quantities) -> dict[str, float]:
        """The tolerance that each value needs, if it misses its share and may yet reach it."""
        needs = {}
        for each in result.values:
            if each.value is None or each.error is None:
                continue
            if each.error > each.traits.allowed_error(self._tolerance, each.value):
                least = max(abs(each.value) - each.error, 0.0)
                allowed = each.traits.allowed_error(self._tolerance, least)
                room = allowed - irreducible_error(each.error_terms)
                aim = finer_aim(each, room, result.basis_tolerance)
                # Under a default tolerance, the solver may have settled for more than its aim.
                if aim and (aim < result.basis_tolerance or each.converged):
                    needs[each.name] = aim
        return needs

    def _judged(self, result: Quantities) -> Quantities:
        verdict = Convergence(self._tolerance)
        for each in result.values:
            verdict.judge(each)
        return replace(judged(result, verdict), relative_tolerance=self._tolerance.share)


def finer_aim(found: Value, error: float, last_aim: float) -> float | None:
    """The tolerance in hertz that should give a value this reducible error, if any does."""
    if not (error > 0 and found.error and found.traits.is_refinable):
        return None
    return error if found.unit == "Hz" else last_aim * error / found.error / STATE_MARGIN


def refined(
    circuits: Sequence[Circuit],
    found: Sequence[Quantities | Exception],
    needs_of: Callable[[Quantities], dict[str, float]],
    series_for: Callable[[Sequence[str], float], AnySeries],
) -> dict[int, Quantities]:
    """Each result under its place, with the values that `needs_of` names solved to their needs."""
    results = {k: each for k, each in enumerate(found) if isinstance(each, Quantities)}
    waiting = list(results)
    for _ in range(MOST_REFINEMENTS):
        needs = {k: own for k in waiting if (own := needs_of(results[k]))}
        if not needs:
            break
        names = [*dict.fromkeys(name for own in needs.values() for name in own)]
        aim = min(need for own in needs.values() for need in own.values())
        finer, waiting = series_for(names, aim).solve_all([circuits[k] for k in needs]), []
        for k, each in zip(needs, finer, strict=True):
            # Where the finer solution is refused, as for its memory, the coarse values stand.
            if isinstance(each, Quantities):
                best = _best_of(results[k], each)
                # What did not gain from this round would not gain from another.
                waiting += [k] * (best.values != results[k].values)
                results[k] = best
    return results


def judged(result: Quantities, verdict: Convergence) -> Quantities:
    """With the values of `verdict`, and its warnings in place of those of the last verdict."""
    is_fitted = any(FITTED_DATA in each.error_terms for each in verdict.values)
    kept = (
        each
        for each in result.warnings
        if not isinstance(each, AccuracyNotice)
        if each.code not in ("not-converged", "frequency-collision")
    )
    return replace(
        result,
        values=tuple(verdict.values),
        tolerance=verdict.accuracy,
        warnings=(*kept, *verdict.notices(is_fitted, result.is_data_sheet)),
        unresolved=tuple(verdict.unresolved),
    )


def _best_of(coarse: Quantities, fine: Quantities) -> Quantities:
    """The values of `coarse`, each with the smaller of the two errors."""
    again = {each.name: each for each in fine.values}

    def best(value: Value) -> Value:
        other = again.get(value.name, value)
        if value.error is None or other.error is None:
            return value
        return other._replace(modes=value.modes) if other.error < value.error else value

    values = tuple(map(best, coarse.values))
    return replace(coarse, values=values, basis_tolerance=fine.basis_tolerance)
