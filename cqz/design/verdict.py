"""Which of a circuit's quantities are converged, and the warnings of those that are not."""

from collections.abc import Iterator

from cqz.accuracy import (
    BAND_WIDTH,
    MISSING_MODES,
    NAMED,
    NO_BASIS_HELPS,
    NO_MODE,
    AccuracyNotice,
    beyond_any_basis,
    collision_notices,
    irreducible_error,
    least_allowed,
    not_converged,
    nothing_found,
    stated_accuracy,
    too_wide,
)
from cqz.circuit.quantity_names import TIMES, QuantityName
from cqz.defaults import DefaultTolerance, Tolerance
from cqz.design.decoherence.results import loose_times
from cqz.design.results import Value, despite_bands, explained, withheld_for_bands
from cqz.errors import Notice, name_list
from cqz.quantum.estimates import Estimate

_LARGER_BASIS = (
    "Ask for a looser tolerance, or for a small circuit with no array or line raise --max-memory."
)


class Convergence:
    """Collects the values, and judges each by the tolerance."""

    def __init__(self, tolerance: Tolerance) -> None:
        self._tolerance = tolerance
        self.values: list[Value] = []
        #: Those whose error is too large even without its irreducible terms.
        self.unresolved: list[Value] = []

    def add(self, name: QuantityName, modes: tuple[str, ...], found: Estimate) -> None:
        error = None if found.value is None else float(found.error)
        notes = found.reason, found.collision, name.kind, modes, not found.is_out_of_reach
        own = Value(str(name), found.value, error, name.unit, *notes)
        self.judge(explained(own, found.method, found.error_terms))

    def judge(self, found: Value, least_error: float = 0.0) -> None:
        """One with no value keeps its verdict. An error within `least_error` is always allowed."""
        found = despite_bands(found)
        value, error = found.value, found.error or 0.0
        is_resolved, converged = True, found.converged
        if value is not None:
            allowed = max(found.traits.allowed_error(self._tolerance, value), least_error)
            if (width := found.error_terms.get(BAND_WIDTH, 0.0)) > allowed:
                self.values.append(withheld_for_bands(found, too_wide(width, found.unit)))
                return
            is_resolved = converged = error <= allowed
            if found.unit == "Hz":
                is_default = isinstance(self._tolerance, DefaultTolerance)
                aim = least_allowed(self._tolerance) if is_default else allowed
                is_resolved = error - irreducible_error(found.error_terms) <= aim
        if converged != found.converged:
            found = found._replace(converged=bool(converged))
        self.values.append(found)
        if not is_resolved:
            self.unresolved.append(found)

    @property
    def accuracy(self) -> float:
        """In hertz: what a heading states. If the result is converged, every error is within it."""
        least = float(least_allowed(self._tolerance))
        if not all(each.converged for each in self.values):
            return least
        errors = (each.error or 0.0 for each in self.values if each.unit == "Hz")
        return stated_accuracy(least, errors)

    def notices(self, is_fitted: bool, is_data_sheet: bool) -> Iterator[Notice]:
        """A quantity that was asked for by name and has no value shows its own reason."""
        values = self.values
        yield from collision_notices(each.collision for each in values)
        yield from self._of_frequencies(is_fitted)
        if loose := [each for each in self.unresolved if each.kind in TIMES]:
            worst = max((each.error or 0.0) / (each.value or 1.0) for each in loose)
            yield loose_times([each.name for each in loose], worst)
        if loose := [e for e in self.unresolved if e.unit != "Hz" and e.kind not in TIMES]:
            known = [f"{e.name} is {e.value:.4g} +- {e.error:.2g} {e.unit}".strip() for e in loose]
            text = (
                f"NOT converged: {name_list(known, NAMED)}. A larger share as --tol accepts more."
            )
            yield AccuracyNotice("not-converged", text)
        if is_data_sheet and all(each.value is None for each in values):
            yield nothing_found(values[0].reason or "" if values else NO_MODE)
        elif lacking := [each for each in values if each.value is None and not each.converged]:
            names = name_list([each.name for each in lacking], NAMED, "or")
            yield Notice("not-converged", f"NOT converged: no {names}, since {lacking[0].reason}.")

    def _of_frequencies(self, is_fitted: bool) -> Iterator[Notice]:
        loose = [e for e in self.values if e.unit == "Hz" and e.error and not e.converged]
        unresolved = set(self.unresolved)
        if blurred := [each for each in loose if each not in unresolved]:
            worst = max(each.error or 0.0 for each in blurred)
            lacks_modes = any(MISSING_MODES in each.error_terms for each in blurred)
            yield beyond_any_basis([each.name for each in blurred], worst, is_fitted, lacks_modes)
        if loose:
            remedy = NO_BASIS_HELPS if unresolved.isdisjoint(loose) else _LARGER_BASIS
            worst = max(each.error or 0.0 for each in loose)
            yield not_converged([each.name for each in loose], worst, self._tolerance, remedy)
