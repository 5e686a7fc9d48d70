"""Which of a circuit's quantities are converged, and the warnings of those that are not."""

from collections.abc import Iterator

from cqz.accuracy import (
    NAMED,
    NO_BASIS_HELPS,
    NO_MODE,
    allowed_error,
    beyond_any_basis,
    collision_notices,
    not_converged,
    nothing_found,
    stated_accuracy,
)
from cqz.circuit.quantity_names import KINDS, QuantityName
from cqz.defaults import TIME_TOLERANCE
from cqz.design.decoherence.results import loose_times
from cqz.design.results import Value, explained
from cqz.errors import Notice, name_list
from cqz.quantum.estimates import Estimate

_LARGER_BASIS = (
    "Ask for a looser tolerance, or for a small circuit with no array or line raise --max-memory."
)


class Convergence:
    """Collects the values. `tolerance` is in hertz, and a time is held to `TIME_TOLERANCE`."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self.values: list[Value] = []
        #: Those whose error is too large even without its irreducible terms.
        self.unresolved: list[Value] = []

    def add(self, name: QuantityName, modes: tuple[str, ...], found: Estimate) -> None:
        value, error = found.value, None if found.value is None else float(found.error)
        is_resolved, converged = True, not found.is_out_of_reach
        if value is not None and name.unit == "s":
            is_resolved = converged = found.error <= TIME_TOLERANCE * value
        elif value is not None:
            is_resolved = found.reducible_error <= self._tolerance
            allowed = allowed_error(self._tolerance, value, is_level=KINDS[name.kind].is_level)
            converged = found.error <= allowed
        notes = found.reason, found.collision, name.kind, modes, bool(converged)
        own = Value(str(name), value, error, name.unit, *notes)
        self.values.append(explained(own, found.method, found.error_terms))
        if not is_resolved:
            self.unresolved.append(self.values[-1])

    @property
    def accuracy(self) -> float:
        """In hertz: what a heading states. If the result is converged, every error is within it."""
        if not all(each.converged for each in self.values):
            return float(self._tolerance)
        errors = (each.error or 0.0 for each in self.values if each.unit == "Hz")
        return stated_accuracy(self._tolerance, errors)

    def notices(self, is_fitted: bool, is_data_sheet: bool) -> Iterator[Notice]:
        """A quantity that was asked for by name and has no value shows its own reason."""
        values = self.values
        yield from collision_notices(each.collision for each in values)
        yield from self._of_frequencies(is_fitted)
        if loose := [each for each in self.unresolved if each.unit == "s"]:
            worst = max((each.error or 0.0) / (each.value or 1.0) for each in loose)
            yield loose_times([each.name for each in loose], worst)
        if is_data_sheet and all(each.value is None for each in values):
            yield nothing_found(values[0].reason or "" if values else NO_MODE)
        elif lacking := [each for each in values if each.value is None and not each.converged]:
            names = name_list([each.name for each in lacking], NAMED, "or")
            yield Notice("not-converged", f"NOT converged: no {names}, since {lacking[0].reason}.")

    def _of_frequencies(self, is_fitted: bool) -> Iterator[Notice]:
        in_hertz = (each for each in self.values if each.unit == "Hz")
        beyond = [each for each in in_hertz if (each.error or 0.0) > self._tolerance]
        unresolved = set(self.unresolved)
        if blurred := [each for each in beyond if each not in unresolved]:
            worst = max(each.error or 0.0 for each in blurred)
            yield beyond_any_basis([each.name for each in blurred], worst, is_fitted)
        if loose := [each for each in beyond if not each.converged]:
            remedy = NO_BASIS_HELPS if unresolved.isdisjoint(loose) else _LARGER_BASIS
            worst = max(each.error or 0.0 for each in loose)
            yield not_converged([each.name for each in loose], worst, self._tolerance, remedy)
