"""How far each quantity moves for 1% of each parameter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from cqz.accuracy import MISSING_MODES, ON_ERRORS, least_allowed, nothing_found
from cqz.arrays import Mask, ReadOnlyArrays, Real
from cqz.circuit.quantity_names import TIMES
from cqz.defaults import RelativeTolerance, Tolerance
from cqz.design import Quantities, Value
from cqz.errors import CqzError, InputError, Notice, name_list
from cqz.fitting.evaluator import Workers, numbers, quantities_at
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable
from cqz.runs.solvers import QuantitySolver, drives_in, quantity_names
from cqz.shown import Shown

SHARE = 0.01
#: Each parameter costs two solutions, and nobody reads a longer table.
MOST_UNASKED = 100
#: A change is curved if those for +1% and -1% differ in size by more than this share of it.
CURVED = 0.2
#: A quantity's changes stand if their errors are below this share of the largest.
ROUGHEST = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(ReadOnlyArrays, Shown):
    """The arrays have a row for each of `values` and a column for each of `params`, or NaN.

    Attributes:
        changes, errors: Half the difference between +1% and -1%, and its error.
        up, down: Those two moves themselves.

    Example:
        >>> list(cqz.sensitivity(cqz.example("transmon_readout"), ["f01(J1)"]).params)
        ['EJ', 'Cg', 'J1.C', 'Cr', 'Lr']
    """

    name: str
    source: str
    #: In SI units, which `units` names.
    params: Mapping[str, float]
    units: Mapping[str, str]
    #: The quantities, where no parameter is changed.
    values: tuple[Value, ...]
    #: How far they move when a parameter is 1% larger, and 1% smaller.
    up: Real
    down: Real
    errors: Real
    tolerance: float
    warnings: tuple[Notice, ...]
    #: The share of each value that was asked for, if one was.
    relative_tolerance: float | None = None

    @cached_property
    def changes(self) -> Real:
        """The slope, times 1% of the parameter."""
        return (self.up - self.down) / 2

    @cached_property
    def is_curved(self) -> Mask:
        """Where the slope tells only part of it, as at a sweet spot."""
        bend = np.abs(self.up + self.down)
        return np.asarray(bend > CURVED * np.abs(self.changes) + 2 * self.errors)

    @property
    def complete(self) -> bool:
        return bool(self.changes.size) and not np.isnan(self.changes).any() and not self._rough()

    def _rough(self) -> list[str]:
        largest = np.nan_to_num(np.abs(self.changes)).max(axis=1, initial=0.0)
        errors = np.nan_to_num(self.errors).max(axis=1, initial=0.0)
        share = self.relative_tolerance
        tolerance = RelativeTolerance(share) if share else self.tolerance
        floors = [
            0.0
            if each.kind in TIMES
            else 2 * each.traits.allowed_error(tolerance, each.value or 0.0)
            for each in self.values
        ]
        is_rough = errors > np.maximum(ROUGHEST * largest, floors)
        return [each.name for each, rough in zip(self.values, is_rough, strict=True) if rough]


def sensitivity_of(
    design: Adjustable, names: Sequence[str], vary: Sequence[str], tol: Tolerance, workers: Workers
) -> Sensitivity:
    circuit = design.netlist.build(design.fixed)
    expected = circuit.expect and circuit.expect.quantities
    asked = quantity_names(names or [each.name for each in expected or ()])
    params = _parameters(design, vary, asked)
    here = QuantitySolver(asked, tol, workers.memory)(circuit)
    values = here.values if asked else _of_a_sheet(here.values)
    places = [
        {name: Quantity(value + sign * SHARE * (value or 1.0), unit)}
        for name, (value, unit) in params.items()
        for sign in (1, -1)
    ]
    found = quantities_at(design, places, [v.name for v in values], tol, workers) if values else []
    centre = np.array([math.nan if each.value is None else each.value for each in values])
    shape = len(params), 2, len(values)
    with np.errstate(invalid="ignore"):
        moves = np.reshape([numbers(each, len(values)) for each in found], shape) - centre
    errors, shared = (
        np.reshape([_errors(each, len(values), term) for each in found], shape)
        for term in (None, MISSING_MODES)
    )
    # The same modes are missing on both sides. Their effect changes only as its own estimate does,
    # as the value does, or as the parameter does.
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = np.fmin(np.abs(moves).max(axis=1) / np.abs(centre) + SHARE, 1.0)
    errors = (errors - shared).mean(axis=1) + shared.mean(axis=1) * shares + np.ptp(shared, axis=1)
    warnings = [each for each in here.warnings if each.code not in ON_ERRORS]
    if not values:
        warnings += (each for each in here.warnings if each.code == "not-converged")
    elif not params:
        warnings.append(nothing_found("the netlist has no number to vary"))
    warnings += design.netlist.idle_warnings(design.fixed, {}, list(params) if vary else ())
    result = Sensitivity(
        circuit.name,
        circuit.source,
        {name: each.value for name, each in params.items()},
        {name: each.unit for name, each in params.items()},
        values,
        moves[:, 0].T,
        moves[:, 1].T,
        errors.T,
        least_allowed(tol),
        (),
        here.relative_tolerance,
    )
    return replace(result, warnings=(*dict.fromkeys([*warnings, *_shortfalls(result, found)]),))


def _of_a_sheet(values: Sequence[Value]) -> tuple[Value, ...]:
    """Times are slow to find, and a mode's frequency moves as its f01 does."""
    given = [each for each in values if each.value is not None and each.unit == "Hz"]
    exact = {each.modes for each in given if each.kind == "f01"}
    return tuple(each for each in given if each.kind != "frequency" or each.modes not in exact)


def _parameters(
    design: Adjustable, vary: Sequence[str], asked: Sequence[str]
) -> dict[str, Quantity]:
    listed = [vary] if isinstance(vary, str) else vary
    if names := [part.strip() for each in listed for part in each.split(",")]:
        params = {name: design.value_of(name) for name in names}
        if zero := [name for name, (value, unit) in params.items() if unit and not value]:
            raise InputError(
                "bad-fit", f"{zero[0]} is zero, and so is 1% of it.", "Set it with -p."
            )
        return params
    names = list(islice(design.numbers(drives_in(asked)), MOST_UNASKED + 1))
    if len(names) > MOST_UNASKED:
        cause = f"the netlist has more than {MOST_UNASKED} numbers to try."
        raise InputError("too-large", cause, "Name some with --vary.")
    return {name: value for name in names if (value := design.lookup(name)) and value.value}


def _errors(found: Quantities | CqzError, count: int, term: str | None) -> list[float]:
    """Each value's whole error, or one term of it."""
    if isinstance(found, CqzError):
        return [0.0] * count
    return [v.error_terms.get(term, 0.0) if term else v.error or 0.0 for v in found.values]


def _shortfalls(result: Sensitivity, found: Sequence[Quantities | CqzError]) -> list[Notice]:
    notices = []
    if np.isnan(result.changes).any():
        refused = (each.message for each in found if isinstance(each, CqzError))
        solved = (v for each in found if isinstance(each, Quantities) for v in each.values)
        reasons = (f"no {v.name}: {v.reason}." for v in (*result.values, *solved) if v.reason)
        reason = next(refused, None) or next(reasons, "a time is infinite.")
        notices.append(Notice("withheld", f"Some changes are not known, since there is {reason}"))
    if rough := result._rough():
        text = f"NOT converged: the changes of {name_list(rough, 3)} are hardly above their errors."
        notices.append(Notice("not-converged", text))
    return notices
