"""The verdicts of `cqz check`."""

import math
from collections.abc import Iterator

from cqz.circuit.expectations import SECTORS
from cqz.circuit.formulas import is_formula
from cqz.errors import name_list
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.printer import Style, View
from cqz.report.text import WIDTH, count, fill, frequency, measure, printable, table_unit, traits
from cqz.runs.checks.baseline import baseline_path
from cqz.runs.checks.compare import Comparison
from cqz.runs.checks.verdict import Verdict

#: Enough to show a difference at the default tolerance of one in a million.
_VALUE_DIGITS = 9
_TIME_DIGITS = 6
_GAP_DIGITS = 3
#: Without --detail. One change to a chip moves every mode, and the first few tell the story.
_FAILURES_SHOWN = 20
#: A value this near, in decades, to a thousand or a million times another has the wrong prefix.
_PREFIX_SLACK = 0.3
#: A value this many times too small has lost its prefix, whatever its digits.
_FAR_TOO_SMALL = 1e6
_ENERGIES = ("frequency", "level")
_SUBJECTS = {
    "frequency": "frequency of mode",
    "linewidth": "linewidth of mode",
    "anharmonicity": "anharmonicity of mode",
    "cross_kerr": "cross-Kerr of modes",
    "anharmonicity_sum": "Kerr terms summed in the degenerate modes",
    "cross_kerr_sum": "cross-Kerr summed between the degenerate modes",
    "level": "level",
    "oscillators": "number of oscillators",
    "free": "number of free particles",
    "nondynamical": "number of nondynamical pairs",
}


def _kind(failure: Comparison) -> str:
    if failure.expected is None:
        return "appeared"
    if failure.reason:
        return "withheld"
    return "vanished" if failure.found is None else "differs"


def _hint(failure: Comparison) -> str:
    origin, quantity, indices, expected, found, *_ = failure
    if origin != "expect" or quantity in SECTORS or expected is None or not found:
        return ""
    if (unit := traits(quantity).unit) != "Hz":
        is_bare = unit == "s" and expected >= 1 > found
        return "  Is a unit in expect: missing? A bare time is in seconds." * is_bare
    if expected == 0:
        if quantity == "level" and indices == (1,):
            return "  levels: starts at the first excited level, so leave out the 0."
        return ""
    decades = math.log10(abs(found)) - math.log10(abs(expected))
    thousands = round(decades / 3)
    near_prefix = thousands and abs(decades - 3 * thousands) < _PREFIX_SLACK
    # A ZZ may well be a thousand times what was hoped for.
    near_prefix = near_prefix and not quantity.startswith(("zz(", "chi(", "charge_", "linewidth"))
    near_prefix = near_prefix and not is_formula(quantity)
    if near_prefix or abs(found) > _FAR_TOO_SMALL * abs(expected):
        return "  Is a unit in expect: missing or wrong? A bare number is in Hz, not GHz."
    return ""


def _failure_lines(failure: Comparison, style: Style, highest: float) -> list[str]:
    origin, quantity, indices, expected, found, tolerance, bound, reason, _ = failure
    unit, kind = table_unit(style.unit, highest if quantity in _ENERGIES else 0.0), _kind(failure)

    def shown(value: float | None, digits: int = _VALUE_DIGITS) -> str:
        if value is None:
            return "none"
        if quantity in SECTORS:
            return f"{value:.0f}"
        most = _TIME_DIGITS if traits(quantity).least_share else digits
        return measure(quantity, value, unit, min(digits, most))

    if kind == "appeared":
        return [f"  {origin}: a mode has appeared at {shown(found)} (now mode {indices[0]})"]
    if kind == "vanished" and quantity == "frequency":
        return [f"  {origin}: mode {indices[0]} at {shown(expected)} has vanished"]
    subject = f"{_SUBJECTS.get(quantity, quantity)} {name_list(list(map(str, indices)))}".rstrip()
    facts = [f"    expected {bound}{' ' * bool(bound)}{shown(expected)}", f"found {shown(found)}"]
    if (difference := failure.difference) is not None:
        sign = "+" if difference > 0 else ""
        facts.append(f"difference {sign}{shown(difference, _GAP_DIGITS)}")
        facts += [] if bound else [f"tolerance {shown(tolerance, _GAP_DIGITS)}"]
    notes = [f"{note}." for note in (reason, exact_hint(failure)) if note]
    return [
        printable(f"  {origin}: {subject}"),
        *fill(facts, ", ", indent="    "),
        *(f"    {line}" for note in notes for line in fill(note.split(" "), room=WIDTH - 4)),
    ]


def exact_hint(failure: Comparison) -> str | None:
    if failure.exact is None:
        return None
    name, value = failure.exact
    return (
        f"That key is of the linearised circuit. The exact {name} is {frequency(value, None)}, and "
        "would pass under expect: quantities"
    )


def summary(verdict: Verdict) -> str:
    against = " and ".join(verdict.origins)
    if verdict.status == "failed":
        return f"{len(verdict.failures)} of {count(verdict.compared, 'value')} against {against}"
    if verdict.status == "passed":
        return f"{count(verdict.compared, 'value')} against {against}"
    return "nothing to check" if not verdict.passed else f"baseline {verdict.status}"


def _table(verdict: Verdict, style: Style) -> str:
    mark = "ok  " if verdict.passed else "FAIL"
    lines = [printable(f"{mark}  {verdict.source}: {summary(verdict)}")]
    if verdict.status == "nothing-to-check":
        lines.append("  Add an expect: block, or store a baseline with `cqz check --update`.")
    # A mode that comes or goes is the cause of the other failures, so it leads.
    failures = sorted(verdict.failures, key=lambda failure: _kind(failure) == "differs")
    sides = (side for f in failures if f.quantity in _ENERGIES for side in (f.expected, f.found))
    highest = max((abs(side or 0.0) for side in sides), default=0.0)
    for failure in failures[: None if style.detail else _FAILURES_SHOWN]:
        lines += _failure_lines(failure, style, highest)
    if len(failures) > _FAILURES_SHOWN and not style.detail:
        lines.append(f"  and {len(failures) - _FAILURES_SHOWN} more (see --detail)")
    lines += filter(None, dict.fromkeys(map(_hint, failures)))
    return "\n".join(lines) + "\n"


def _fields(failure: Comparison) -> Record:
    origin, quantity, indices, expected, found, tolerance, *_ = failure
    values = (origin, quantity, indices, _kind(failure), expected, found, failure.difference)
    return dict(zip(_FAILURE_KEYS, (*values, tolerance), strict=True))


def _later_fields(failure: Comparison) -> Record:
    """Those that come after the warnings in CSV."""
    notes = (failure.bound or None, failure.reason, exact_hint(failure))
    return dict(zip(_LATER_KEYS, notes, strict=True))


def _record(verdict: Verdict, _: Style) -> Record:
    has_baseline = "baseline" in verdict.origins or verdict.status in ("updated", "unchanged")
    return {
        "format": "cqz.check/1",
        "name": verdict.name,
        "source": verdict.source,
        "passed": verdict.passed,
        "status": verdict.status,
        "baseline": baseline_path(verdict.source) if has_baseline else None,
        "compared": verdict.compared,
        "failures": [_fields(failure) | _later_fields(failure) for failure in verdict.failures],
        "warnings": warning_records(verdict.warnings),
    }


def _rows(verdict: Verdict, _: Style) -> Iterator[list[Cell]]:
    before, codes = [verdict.source, verdict.name, verdict.status], warning_codes(verdict.warnings)
    for failure in verdict.failures:
        fields = _fields(failure) | {"indices": " ".join(map(str, failure.indices))}
        yield [*before, *fields.values(), codes, *_later_fields(failure).values()]
    if not verdict.failures:
        yield [*before, *[None] * len(_FAILURE_KEYS), codes, *[None] * len(_LATER_KEYS)]


_FAILURE_KEYS = (
    "against",
    "quantity",
    "indices",
    "kind",
    "expected",
    "found",
    "difference",
    "tolerance",
)
_LATER_KEYS = ("bound", "reason", "hint")
_COLUMNS = ("source", "name", "status", *_FAILURE_KEYS, "warnings", *_LATER_KEYS)
VIEW = View(_table, _record, _COLUMNS, _rows)
