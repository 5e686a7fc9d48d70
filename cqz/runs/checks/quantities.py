"""Quantities by name against wanted values, and the exact counterparts of linearised ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cqz.accuracy import irreducible_error
from cqz.circuit.expectations import ExpectedQuantity
from cqz.circuit.formulas import read_quantity, traits_of
from cqz.circuit.quantity_names import TIMES
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE
from cqz.errors import CqzError, InputError, Notice, RefusalError
from cqz.runs.checks.compare import LOOSE_FACTOR, REFINEMENTS, Comparison, Targets
from cqz.runs.solvers import QuantitySolver

if TYPE_CHECKING:
    from cqz.circuit import Circuit
    from cqz.design import Quantities, Value
    from cqz.modes import Analysis

#: The exact quantity that each linearised one approximates.
_EXACT_KINDS = {"frequency": "f01", "anharmonicity": "anharmonicity", "cross_kerr": "zz"}
#: A hint is only worth a moment: it is sought for so many modes, within this much memory.
_MOST_HINTED_MODES, _HINT_MEMORY = 30, 5e7
#: A margin should hold so many errors. No ratio asks for levels finer than the second, in hertz.
_ERRORS_IN_A_MARGIN, _FINEST_AIM = 10.0, 0.1
#: An exact frequency lies within this multiple of its first-order shift from the linear one.
_FARTHEST_SHIFT = 3.0


def _comparison(origin: str, wanted: ExpectedQuantity, found: Value) -> Comparison:
    name, value, tolerance, bound = wanted.name, wanted.value, wanted.tolerance, wanted.bound
    return Comparison(origin, name, (), value, found.value, tolerance, bound, found.reason)


def _is_decided(wanted: ExpectedQuantity, found: Value) -> bool:
    """Whether a value is farther than its own error from every limit."""
    if found.value is None or not found.error:
        return True
    return all(abs(found.value - limit) >= found.error for limit in wanted.limits)


def _as_it_counts(origin: str, found: Value) -> Value:
    """A baseline has the same error from loss and fitted data, which so hides no change."""
    if origin != "baseline" or found.kind in TIMES or not found.error:
        return found
    shared = irreducible_error(found.error_terms)
    return found._replace(error=found.error - shared, converged=True) if shared else found


def _first_tolerance(wanted: Sequence[ExpectedQuantity]) -> float:
    # The margin of a time, a rate or a pure number says nothing of how finely levels are needed.
    of_levels = (each for each in wanted if traits_of(each.name).follows_tolerance)
    margins = [each.tolerance or abs(each.value) / LOOSE_FACTOR for each in of_levels]
    tightest = min(
        margin or DEFAULT_QUANTITY_TOLERANCE
        for margin in margins or [2 * DEFAULT_QUANTITY_TOLERANCE]
    )
    return max(min(tightest / 2, DEFAULT_QUANTITY_TOLERANCE), tightest / LOOSE_FACTOR)


def _finer(wanted: ExpectedQuantity, found: Value, last_aim: float) -> float:
    """In hertz: the tolerance at which a value in another unit should be well within its margin."""
    if found.unit == "Hz" or not (found.traits.is_refinable and wanted.tolerance and found.error):
        return math.inf
    return max(last_aim * wanted.tolerance / found.error / _ERRORS_IN_A_MARGIN, _FINEST_AIM)


def _is_loose(wanted: ExpectedQuantity, found: Value, tolerance: float) -> bool:
    """Whether its error is too large for a value near a limit to be taken at its word."""
    error, traits = found.error or 0.0, found.traits
    if not found.converged:
        return True
    if found.unit == "Hz":
        return error > tolerance
    return traits.is_refinable and error > (wanted.tolerance or math.inf) / 2


def compare_quantities(
    circuit: Circuit,
    targets: Targets,
    memory: float,
    known: Quantities | None = None,
    lenient: bool = False,
) -> tuple[list[Comparison], list[Notice]]:
    """Each quantity is solved finely enough to tell whether it holds, unless `known` has it so."""
    wanted, warnings = dict(enumerate(targets.quantities)), list[Notice]()
    at_hand = {read_quantity(each.name).key: each for each in known.values} if known else {}
    found = {
        k: _as_it_counts(targets.origin, at_hand[key])
        for k, each in wanted.items()
        if (key := read_quantity(each.name).key) in at_hand
    }
    aim = tolerance = _first_tolerance(targets.quantities)
    for factor in (1, *REFINEMENTS):
        open_ = {
            k: each
            for k, each in wanted.items()
            if k not in found or not _is_decided(each, found[k])
        }
        if not open_:
            break
        names = tuple(each.name for each in open_.values())
        # A ratio has no margin in hertz, but its last error tells how much finer it must be.
        aims = [_finer(each, found[k], aim) for k, each in open_.items() if k in found]
        aim = min([tolerance / factor, *aims]) if factor > 1 else tolerance
        try:
            result = QuantitySolver(names, aim, memory, lenient)(circuit)
        except InputError as error:
            blamed = (
                each
                for each in open_.values()
                for part in read_quantity(each.name).parts
                if error.message.startswith(f"{part}:")
            )
            error.location = error.location or next((each.location for each in blamed), None)
            raise
        values = (_as_it_counts(targets.origin, each) for each in result.values)
        found |= zip(open_, values, strict=True)
        warnings += (each for each in result.warnings if each.code != "not-converged")
        if not result.basis_converged:
            break
    for k, each in wanted.items():
        if not _is_decided(each, found[k]) and _is_loose(each, found[k], tolerance):
            error_text = f"{found[k].error:.3g} {found[k].unit}".rstrip()
            raise RefusalError(
                "not-converged",
                f"{each.name} is known only to {error_text}, which proves nothing.",
                "Widen its tolerance, or raise --max-memory.",
                each.location,
            )
    return [_comparison(targets.origin, each, found[k]) for k, each in wanted.items()], warnings


def with_exact_hints(
    circuit: Circuit, analysis: Analysis, comparisons: Sequence[Comparison]
) -> list[Comparison]:
    """Where a linearised key of `expect:` fails but the exact quantity would pass, add that."""
    names = {k: name for k, each in enumerate(comparisons) if (name := _exact_name(analysis, each))}
    hinted = list(comparisons)
    if not names or not analysis.nonlinear_elements or len(analysis.labels) > _MOST_HINTED_MODES:
        return hinted
    tightest = min(comparisons[k].tolerance or 0.0 for k in names)
    tolerance = max(tightest / 10, DEFAULT_QUANTITY_TOLERANCE)
    try:
        exact = QuantitySolver(tuple(names.values()), tolerance, _HINT_MEMORY, True)(circuit)
    except CqzError:
        return hinted
    for k, each in zip(names, exact.values, strict=True):
        if each.value is not None and comparisons[k]._replace(found=each.value).holds:
            hinted[k] = comparisons[k]._replace(exact=(each.name, each.value))
    return hinted


def _exact_name(analysis: Analysis, failure: Comparison) -> str | None:
    kind, modes, difference = (
        _EXACT_KINDS.get(failure.quantity),
        failure.indices,
        failure.difference,
    )
    if failure.origin != "expect" or kind is None or difference is None or failure.holds:
        return None
    if max(modes) >= len(analysis.labels):
        return None
    if kind == "f01":
        shift = analysis.dressed_frequencies[modes[0]] - analysis.frequencies[modes[0]]
        if abs(difference) > _FARTHEST_SHIFT * abs(shift) + (failure.tolerance or 0.0):
            return None
    return f"{kind}({', '.join(analysis.labels[mode] for mode in modes)})"
