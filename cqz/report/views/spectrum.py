"""Energy levels, and what follows from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cqz.errors import name_list, treatment_text
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.grids import LabelledMatrix, grid_lines
from cqz.report.printer import Style, View
from cqz.report.text import (
    ERROR_DIGITS,
    FREQUENCY_DIGITS,
    SHIFT_DIGITS,
    blocks,
    columns,
    frequency,
    measure,
    paragraph,
    standing_digits,
    table_unit,
    title,
)
from cqz.report.views.hamiltonian import complex_pairs, variable_lines

if TYPE_CHECKING:
    from cqz.quantum import Operator, Spectrum

#: States converge more slowly than their energies, so tables stop at this decimal place.
_ELEMENT_DECIMALS = 4
#: Of the quantities beyond the levels, this many are named.
_NAMED = 2
#: Of an array's modes and junctions, this many are.
_LISTED = 4


def _levels(result: Spectrum) -> Iterator[tuple[int, float, float, str]]:
    energies, errors = result.energies.tolist(), result.errors.tolist()
    return zip(range(len(energies)), energies, errors, result.labels, strict=True)


def _table(result: Spectrum, style: Style) -> str:
    unit = table_unit(style.unit, max([*result.energies, *(e.high for e in result.bands)]))
    goal = frequency(result.tolerance, unit, ERROR_DIGITS)
    status = f"{'converged' if result.converged else 'NOT CONVERGED'} to {goal}"
    return blocks(
        [*title(result.name, result.source), f"{status} with {result.basis_size} basis states"],
        *(
            _band_lines(result, unit, style.detail)
            if result.bands
            else [_level_lines(result, unit)]
        ),
        _error_lines(result, unit) if style.detail else [],
        _dressed_lines(result, unit),
        _shift_lines(result, unit),
        _withheld_lines(result, style.detail),
        resistor_lines(result.resistors),
        _array_lines(result, unit, style.detail),
        _variable_lines(result, unit, style.detail),
        *(operator_lines(operator, style) for operator in result.operators),
    )


def _level_lines(result: Spectrum, unit: str | None) -> list[str]:
    rows = [("level", "energy", "error", "label")]
    is_converged = result.converged_levels
    for index, energy, error, label in _levels(result):
        label = label or _mixture(_components(result, index))
        mark = label if is_converged[index] else f"{label} (not converged)"
        estimate = frequency(error, unit, ERROR_DIGITS)
        rows.append((str(index), frequency(energy, unit), estimate, mark))
    return columns(rows, ">>><")


def _band_lines(result: Spectrum, unit: str | None, detail: bool) -> Iterator[list[str]]:
    """The bands, what they are, and under `detail` their subbands."""

    def edge(energy: float, error: float) -> str:
        digits = min(standing_digits(energy, error), FREQUENCY_DIGITS)
        is_zero = not digits and error <= result.tolerance
        return "0" if is_zero else frequency(energy, unit, max(digits, 1))

    has_labels, is_converged = any(result.labels[1:]), result.converged_levels
    rows = [("band", "low", "high", "width", "error", "label" * has_labels)]
    for k, (low, high, error, _) in enumerate(result.bands):
        digits = min(standing_digits(high - low, error), SHIFT_DIGITS)
        width = frequency(high - low, unit, digits) if digits else "-"
        mark = f"{result.labels[k] * has_labels} {'(not converged)' * (not is_converged[k])}"
        estimate = frequency(error, unit, ERROR_DIGITS)
        rows.append((str(k), edge(low, error), edge(high, error), width, estimate, mark.strip()))
    yield columns(rows, ">>>>><")
    p, q = result.flux_fraction or (0, 1)
    is_exact, fraction = p / q == result.flux_per_cell, f"{p}/{q}" if q > 1 else str(p)
    words = "Each band holds one state for each cell of the cosines. Flux quanta in a cell: "
    words += f"{fraction if is_exact else f'{result.flux_per_cell:.7g}'}."
    if q > 1:
        words += f" {'So' if is_exact else f'At {fraction},'} a band has {q} subbands"
        words += "." if detail else " (see --detail)."
    yield paragraph(words)
    parts = [
        (str(k), edge(low, band.error), edge(high, band.error))
        for k, band in enumerate(result.bands)
        for low, high in band.subbands
    ]
    yield columns([("subband of", "low", "high"), *parts], ">>>") if detail and q > 1 else []


def error_lines(
    values: Sequence[tuple[str, str, str, Mapping[str, float]]], unit: str | None
) -> list[str]:
    """For each value, given its name, kind, method and terms: the method, and its error's sum."""
    rows: list[tuple[str, str, str]] = []
    for name, kind, method, terms in values:
        first, *others = [
            f"{measure(kind, size, unit, ERROR_DIGITS)} ({term})" for term, size in terms.items()
        ] or ["0"]
        rows += [(name, method, first), *(("", "", f"+ {each}") for each in others)]
    return columns([("error of", "method", "terms"), *rows], "<<<") if rows else []


def _error_lines(result: Spectrum, unit: str | None) -> list[str]:
    terms = enumerate(result.error_terms)
    return error_lines(
        [(f"level {k}", "level", result.method, e) for k, e in terms if k or e], unit
    )


def resistor_lines(resistors: Mapping[str, str]) -> list[str]:
    words = (
        "The levels include the resistors, as a correction to the lossless circuit "
        f"({treatment_text(resistors)})."
    )
    return paragraph(words) if resistors else []


def _components(result: Spectrum, level: int) -> Sequence[tuple[str, float]]:
    return result.components[level] if result.components else ()


def _mixture(components: Sequence[tuple[str, float]]) -> str:
    parts = ", ".join(f"{weight:.0%} {label}" for label, weight in components)
    return f"({parts or 'on no ladder, as in another well'})"


def _withheld_lines(result: Spectrum, detail: bool) -> list[str]:
    """What only lacks levels is summed up, since on any chip that is most of what is missing."""
    beyond = [each.name for each in result.withheld if each.needs_levels and not detail]
    spelt_out = (each for each in result.withheld if detail or not each.needs_levels)
    reasons = [f"{each.name}: {each.reason}." for each in spelt_out]
    if beyond:
        names = name_list(beyond, _NAMED, "or")
        reasons.append(f"{names}: beyond these levels. cqz quantities finds what it needs.")
    return [line for reason in reasons for line in paragraph(f"No {reason}")]


def _array_lines(result: Spectrum, unit: str | None, detail: bool) -> list[str]:
    modes = result.array_modes
    rows = [
        (
            label,
            frequency(value, unit, max(standing_digits(value, error), 1)),
            frequency(error, unit, ERROR_DIGITS),
        )
        for label, value, error in (modes if detail else modes[:_LISTED])
    ]
    lines = columns([("array mode", "frequency", "error"), *rows], "<>>") if rows else []
    if more := len(modes) - len(rows):
        highest = frequency(modes[-1].frequency, unit, ERROR_DIGITS + 1)
        lines.append(f"and {more} more, up to {highest} (see --detail)")
    return lines


def _variable_lines(result: Spectrum, unit: str | None, detail: bool) -> list[str]:
    """A junction in its well no longer uses its period, and an array has hundreds."""
    if not result.stiff or result.bands:
        return variable_lines(result.variables)
    shift = frequency(max(result.phase_slips), unit, ERROR_DIGITS)
    text = (
        f"stiff, and solved in one well: {name_list(result.stiff, _LISTED)}. Phase slips could "
        f"move a level by up to {shift}, which is part of its error."
    )
    if detail:
        return [*paragraph(text), *variable_lines(result.variables)]
    in_wells = set(result.stiff)
    others = [v for v in result.variables if v.kind == "conserved" or v.name not in in_wells]
    shown = [v._replace(name=_shortened(v.name)) for v in others[:_LISTED]]
    more = [f"and {len(others) - _LISTED} more (see --detail)"] * (len(others) > _LISTED)
    return [*paragraph(text), *variable_lines(shown), *more]


def _shortened(combination: str) -> str:
    """Such as "Jq - J1 - J2 ... - J99", for a loop through an array."""
    words = combination.split(" ")
    if len(words) < 4 * _LISTED:
        return combination
    return " ".join([*words[:5], "...", *words[-2:]])


def _dressed_lines(result: Spectrum, unit: str | None) -> list[str]:
    rows = [
        (label, frequency(f01, unit), "-" if alpha is None else _shift(alpha, result, unit))
        for label, f01, alpha in result.dressed
    ]
    return columns([("mode", "f01", "anharmonicity"), *rows], "<>>") if rows else []


def _shift_lines(result: Spectrum, unit: str | None) -> list[str]:
    rows = [(a, b, kind, _shift(value, result, unit)) for a, b, kind, value in result.shifts]
    head = ("mode", "mode", "kind", "E11 - E10 - E01 + E00")
    return columns([head, *rows], "<<<>") if rows else []


def _shift(value: float, result: Spectrum, unit: str | None) -> str:
    """A difference of levels, with only the digits that their errors leave standing."""
    digits = min(standing_digits(value, float(result.errors.max())), SHIFT_DIGITS)
    shown = frequency(value, unit, max(digits, 1))
    return shown if digits else f"(within error) {shown}"


def operator_lines(operator: Operator, style: Style) -> list[str]:
    levels = [str(index) for index in range(len(operator.matrix))]
    meaning = f"|<k| {operator.quantity} |l>|"
    values = np.abs(operator.matrix).round(_ELEMENT_DECIMALS)
    return grid_lines(
        LabelledMatrix(operator.element, meaning, levels, levels, values), style.detail
    )


def _level_record(result: Spectrum, level: tuple[int, float, float, str]) -> Record:
    parts = [{"label": label, "weight": weight} for label, weight in _components(result, level[0])]
    slip = result.phase_slips[level[0]] if result.phase_slips else 0.0
    loss = result.loss_errors[level[0]] if result.loss_errors else 0.0
    more = {"components": parts, "phase_slip_hz": slip, "loss_error_hz": loss}
    terms = dict(result.error_terms[level[0]]) if result.error_terms else {}
    return dict(zip(_LEVEL_KEYS, level, strict=True)) | more | {"error_terms": terms}


def _record(result: Spectrum, _: Style) -> Record:
    return {
        "format": "cqz.spectrum/1",
        "name": result.name,
        "source": result.source,
        "converged": bool(result.converged),
        "tolerance_hz": float(result.tolerance),
        "method": result.method,
        "basis_size": int(result.basis_size),
        "levels": [_level_record(result, level) for level in _levels(result)],
        "bands": [
            {"low_hz": low, "high_hz": high, "error_hz": error, "subbands": subbands}
            for low, high, error, subbands in result.bands
        ],
        "flux_per_cell": result.flux_per_cell,
        "flux_fraction": result.flux_fraction,
        "dressed": [
            {"label": label, "f01_hz": f01, "anharmonicity_hz": alpha}
            for label, f01, alpha in result.dressed
        ],
        "shifts": [
            {"first": first, "second": second, "kind": kind, "shift_hz": value}
            for first, second, kind, value in result.shifts
        ],
        "withheld": [{"name": each.name, "reason": each.reason} for each in result.withheld],
        "stiff": list(result.stiff),
        "resistors": dict(result.resistors),
        "array_modes": [
            {"label": label, "frequency_hz": value, "error_hz": error}
            for label, value, error in result.array_modes
        ],
        "variables": [variable._asdict() for variable in result.variables],
        "matrix_elements": [
            {"element": o.element, "quantity": o.quantity, "matrix": complex_pairs(o.matrix)}
            for o in result.operators
        ],
        "warnings": warning_records(result.warnings),
    }


def _rows(result: Spectrum, _: Style) -> Iterator[list[Cell]]:
    codes = warning_codes(result.warnings)
    for level in _levels(result):
        high = result.bands[level[0]].high if result.bands else None
        yield [result.source, result.name, *level, bool(result.converged), codes, high]


_LEVEL_KEYS = ("index", "energy_hz", "error_hz", "label")
VIEW = View(
    _table,
    _record,
    ("source", "name", *_LEVEL_KEYS, "converged", "warnings", "band_high_hz"),
    _rows,
)
#: For Python, where `variables` can be asked for.
SHORT_VIEW = VIEW._replace(table=lambda result, style: _table(replace(result, variables=()), style))
