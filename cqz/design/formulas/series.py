"""Quantities among which are formulas. The parts are solved as any names are, and then combined.

Parts that are each converged may still be too rough for their difference. They are then solved
again, as finely as the formula needs.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from cqz.accuracy import BASIS, IRREDUCIBLE_TERMS, irreducible_error
from cqz.circuit import Circuit
from cqz.circuit.formulas import read_quantity
from cqz.circuit.formulas.formula import Formula
from cqz.circuit.quantity_names import QuantityName
from cqz.defaults import LEAST_ERROR, RelativeTolerance, Tolerance
from cqz.design.formulas.propagation import (
    NearZeroError,
    PartKey,
    part_estimate,
    propagated,
    shares_of_error,
)
from cqz.design.relative import AnySeries, finer_aim, judged, refined
from cqz.design.results import Quantities, Value, explained
from cqz.design.verdict import Convergence
from cqz.quantum.estimates import Estimate, withheld

#: A denominator that cannot be told from zero is solved this much more finely.
DOUBTFUL_SHARE = 0.01
#: In hertz. Levels of some gigahertz have no finer digits, whatever a formula needs.
FINEST_AIM = 0.01

Parts = Mapping[PartKey, Value]


class FormulaSeries:
    """`series_for` gives the series of some plain names, to a tolerance."""

    def __init__(
        self,
        names: Sequence[str],
        tolerance: Tolerance,
        series_for: Callable[[Sequence[str], Tolerance], AnySeries],
    ) -> None:
        self._asked = [read_quantity(name) for name in names]
        self._formulas = [each for each in self._asked if isinstance(each, Formula)]
        self._tolerance, self._series_for = tolerance, series_for
        plain = dict.fromkeys(each for each in self._asked if isinstance(each, QuantityName))
        by_key = {each.key: each for each in plain}
        for part in (part for each in self._formulas for part in each.parts):
            plain[by_key.setdefault(part.key, part)] = None
        #: The place of each plain name among the values of `_first`, and that of each key.
        self._places = {name: place for place, name in enumerate(plain)}
        self._place_of_key = {key: self._places[name] for key, name in by_key.items()}
        self._first = series_for([*map(str, plain)], tolerance)
        self.is_light, self.check_names = self._first.is_light, self._first.check_names

    def __call__(self, circuit: Circuit) -> Quantities:
        (found,) = self._combined([circuit], [self._first(circuit)])
        assert isinstance(found, Quantities)
        return found

    def solve_all(self, circuits: Sequence[Circuit]) -> list[Quantities | Exception]:
        return self._combined(circuits, self._first.solve_all(circuits))

    def _combined(
        self, circuits: Sequence[Circuit], found: list[Quantities | Exception]
    ) -> list[Quantities | Exception]:
        finer = refined(circuits, found, self._needs, self._series_for)
        return [
            self._judged(finer[k], each) if isinstance(each, Quantities) else each
            for k, each in enumerate(found)
        ]

    def _parts(self, formula: Formula, result: Quantities) -> Parts:
        return {part.key: result.values[self._place_of_key[part.key]] for part in formula.parts}

    def _needs(self, result: Quantities) -> dict[str, float]:
        needs: dict[str, float] = {}
        for formula in self._formulas:
            parts = self._parts(formula, result)
            for key, error in self._wanted_errors(formula, parts).items():
                # A part that has missed its own tolerance would miss a finer one too.
                part = parts[key]
                if part.converged and (aim := finer_aim(part, error, result.basis_tolerance)):
                    needs[part.name] = max(min(aim, needs.get(part.name, aim)), FINEST_AIM)
        return needs

    def _wanted_errors(self, formula: Formula, parts: Parts) -> dict[PartKey, float]:
        """The reducible error that each part may have, if the formula misses its tolerance."""
        if any(each.value is None for each in parts.values()):
            return {}
        try:
            found = _estimate(formula, parts)
        except NearZeroError as doubt:
            return _shared_out(doubt.denominator, parts, DOUBTFUL_SHARE * doubt.denominator.error)
        if found.value is None:
            return {}
        if found.error <= formula.traits.allowed_error(self._tolerance, found.value):
            return {}
        least = max(abs(found.value) - found.error, 0.0)
        allowed = formula.traits.allowed_error(self._tolerance, least)
        allowed = max(allowed, _least_error(formula, parts))
        return _shared_out(found, parts, allowed) if found.error > allowed else {}

    def _judged(self, best: Quantities, first: Quantities) -> Quantities:
        tolerance = self._tolerance
        if not isinstance(tolerance, RelativeTolerance) and first.basis_tolerance < tolerance:
            # A circuit in natural units has a finer tolerance of its own.
            tolerance = first.basis_tolerance
        of_parts, verdict = Convergence(tolerance), Convergence(tolerance)
        for part in best.values:
            of_parts.judge(part)
        for each in self._asked:
            if isinstance(each, QuantityName):
                verdict.judge(best.values[self._places[each]])
                continue
            parts = self._parts(each, best)
            value = _value(each, parts)
            verdict.judge(value, _least_error(each, parts) if value.error else 0.0)
        # It is the parts that tell whether a basis fell short.
        return replace(judged(first, verdict), unresolved=tuple(of_parts.unresolved))


def _estimate(formula: Formula, parts: Parts) -> Estimate:
    estimates = {}
    for key, part in parts.items():
        assert part.value is not None
        terms = part.error_terms or {BASIS: part.error or 0.0}
        estimates[key] = part_estimate(key, part.value, terms)
    return propagated(formula, estimates)


def _value(formula: Formula, parts: Parts) -> Value:
    collision = next((each.collision for each in parts.values() if each.collision), None)
    lacking = [each for each in parts.values() if each.value is None]
    try:
        found = withheld(lacking[0].reason or "") if lacking else _estimate(formula, parts)
    except NearZeroError as doubt:
        found = withheld(str(doubt))
    error = None if found.value is None else found.error
    notes = found.reason, collision, formula.kind, (), all(each.converged for each in lacking)
    methods = {name for each in parts.values() for name in each.method.split("+") if name}
    method = "" if found.value is None else "+".join(sorted(methods))
    value = Value(str(formula), found.value, error, formula.unit, *notes)
    return explained(value, method, found.error_terms)


def _least_error(formula: Formula, parts: Parts) -> float:
    """The error that is left when each part has the least that is ever asked of it.

    A ratio can pass through zero, where no share of it can be reached. A formula in hertz has the
    tolerance's own floor instead.
    """
    if formula.unit == "Hz":
        return 0.0
    floors = {}
    for key, part in parts.items():
        floor = LEAST_ERROR if part.traits.follows_tolerance else part.traits.least_error
        floors[key] = part_estimate(key, part.value or 0.0, {BASIS: floor})
    with suppress(NearZeroError):
        return float(propagated(formula, floors).error)
    return 0.0


def _shared_out(found: Estimate, parts: Parts, allowed: float) -> dict[PartKey, float]:
    """Each part that can be refined gets an equal share of the room that the others leave."""
    shares: dict[PartKey, float] = {}
    for (term, key), size in shares_of_error(found).items():
        if size and term not in IRREDUCIBLE_TERMS and parts[key].traits.is_refinable:
            shares[key] = shares.get(key, 0.0) + size
    room = allowed - (found.error - sum(shares.values()))
    return {
        key: ((parts[key].error or 0.0) - irreducible_error(parts[key].error_terms)) * part / size
        for key, size in shares.items()
        if 0 < (part := room / len(shares)) < size
    }
