"""Quantities by name, and the data sheet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from cqz.accuracy import allowed_error, stated_accuracy
from cqz.defaults import RelativeTolerance, Tolerance
from cqz.errors import name_list
from cqz.quantum.solver_choice import EMBEDDED_ATOMS, NORMAL_MODES
from cqz.report import text
from cqz.report.data_sheet import COLLIDES, sheet_tables
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.printer import Style, View
from cqz.report.views.spectrum import error_lines, resistor_lines

if TYPE_CHECKING:
    from cqz.design import Quantities, Value

#: Without --detail, this many reasons and collisions are spelt out.
_NOTES_SHOWN = 12
_PLURALS = {"s": "times", "": "pure numbers"}


def _shown(value: Value, tolerance: float, unit: str | None) -> str:
    """With the digits that the tolerance asks for, as far as the error leaves them standing."""
    if value.value is None:
        return "-"
    size = abs(value.value)
    least = text.SHIFT_DIGITS if value.unit == "Hz" else text.digits_for(value.kind)
    wanted = max(text.standing_digits(size, tolerance), least)
    digits = min(wanted, text.standing_digits(size, value.error or 0.0))
    # A time or a count is not zero, however rough.
    digits = max(digits, not value.traits.is_refinable and value.traits.is_positive)
    return text.measure(value.kind, value.value if digits else 0.0, unit, digits)


def unit_for(result: Quantities, chosen: str | None) -> str | None:
    """Only a level tells natural units: a shift of a few hertz is at home on any chip."""
    levels = (each.value or 0.0 for each in result.values if text.is_level(each.kind))
    return text.table_unit(chosen, max(levels, default=0.0))


def _status(result: Quantities, unit: str | None) -> str:
    if all(each.value is None for each in result.values):
        return f"NOT CONVERGED: no {'value' if result.values else 'mode'}"
    tolerance = _tolerance(result)
    goal = text.frequency(result.tolerance, unit, text.ERROR_DIGITS)
    status = "converged" if result.converged else "NOT CONVERGED"
    status += f" to {tolerance if result.relative_tolerance else goal}"
    by_unit: dict[str, list[Value]] = {}
    for each in (each for each in result.values if each.unit != "Hz"):
        by_unit.setdefault(each.unit, []).append(each)
    others = [_accuracy_of(values, tolerance, unit) for values in by_unit.values()]
    return ", ".join([status, *others[:-1], *(f"and {last}" for last in others[-1:])])


def _accuracy_of(values: Sequence[Value], tolerance: Tolerance, unit: str | None) -> str:
    """Of values in one unit other than the hertz: a share, and any error that is allowed beyond."""
    share, first = max(each.traits.allowed_share(tolerance) for each in values), values[0]
    words = f"{_PLURALS.get(first.unit, f'values in {first.unit}')} to {100 * share:g}%"
    beyond = [
        each.error
        for each in values
        if each.converged and each.error and each.error > share * abs(each.value or 0.0)
    ]
    if not beyond:
        return words
    scale, name = text.scale_for(max(beyond), first.unit, unit)
    return f"{words} or {stated_accuracy(0.0, [max(beyond) / scale]):g} {name}".rstrip()


def _tolerance(result: Quantities) -> Tolerance:
    """What was aimed at."""
    if result.relative_tolerance:
        return RelativeTolerance(result.relative_tolerance)
    return float(min(result.tolerance, result.basis_tolerance))


def tolerance_of(result: Quantities, value: Value) -> float:
    """In the value's unit. It decides how many digits are shown."""
    if value.unit != "Hz":
        return value.traits.allowed_error(_tolerance(result), value.value or 0.0)
    return allowed_error(_tolerance(result), value.value or 0.0, is_level=False)


def _table(result: Quantities, style: Style) -> str:
    unit = unit_for(result, style.unit)
    head = [*text.title(result.name, result.source), *text.paragraph(_status(result, unit))]
    notes: list[str] = []
    if result.is_data_sheet and not style.detail:
        tables, notes = sheet_tables(result.values, partial(tolerance_of, result), unit)
    else:
        rows = [_cells(each, tolerance_of(result, each), unit) for each in result.values]
        tables = [text.columns([["quantity", "value", "error", ""], *rows], "<>><")] if rows else []
    notes += _notes(result.values, style.detail)
    if names := name_list(result.unlisted):
        notes += text.paragraph(f"Left out, as too high or an array's own: {names}.")
    if style.detail:
        given = (each for each in result.values if each.value is not None)
        tables.append(error_lines([(e.name, e.kind, e.method, e.error_terms) for e in given], unit))
        # Embedded atoms and the linear modes have the resistors as they are.
        if {e.method for e in result.values if e.value is not None} - {
            EMBEDDED_ATOMS,
            NORMAL_MODES,
        }:
            notes += resistor_lines(result.resistors)
    return text.blocks(head, *tables, notes)


def _cells(value: Value, tolerance: float, unit: str | None) -> list[str]:
    """The name, the value, its error, and a mark."""
    error = "-"
    if value.error is not None:
        error = text.measure(value.kind, value.error, unit, text.ERROR_DIGITS)
    mark = COLLIDES if value.collision else ""
    mark = mark if value.converged or value.value is None else "not converged"
    return [value.name, _shown(value, tolerance, unit), error, mark]


def _notes(values: Sequence[Value], detail: bool) -> list[str]:
    lacking: dict[str, list[str]] = {}
    for each in (each for each in values if each.reason):
        lacking.setdefault(each.reason or "", []).append(each.name)
    notes = [f"No {name_list(names, 3, 'or')}: {reason}." for reason, names in lacking.items()]
    collisions = dict.fromkeys(each.collision for each in values if each.collision)
    notes += [f"{COLLIDES} {each}." for each in collisions if each not in lacking]
    if len(notes) > _NOTES_SHOWN and not detail:
        notes[_NOTES_SHOWN:] = [f"and {len(notes) - _NOTES_SHOWN} more (see --detail)"]
    return [line for note in notes for line in text.paragraph(note)]


def _value_record(value: Value) -> Record:
    record: Record = {key: getattr(value, key) for key in ("name", "value", "error", "unit")}
    record |= {"method": value.method or None, "error_terms": dict(value.error_terms)}
    return record | {key: note for key in ("reason", "collision") if (note := getattr(value, key))}


def _record(result: Quantities, _: Style) -> Record:
    return {
        "format": "cqz.quantities/1",
        "name": result.name,
        "source": result.source,
        "converged": result.converged,
        "tolerance_hz": result.tolerance,
        "values": list(map(_value_record, result.values)),
        "unlisted": result.unlisted,
        "resistors": dict(result.resistors),
        "warnings": warning_records(result.warnings),
        "relative_tolerance": result.relative_tolerance,
    }


def _rows(result: Quantities, _: Style) -> Iterator[list[Cell]]:
    codes = warning_codes(result.warnings)
    for each in result.values:
        cells = [each.name, each.value, each.error, each.unit, each.reason, each.collision]
        yield [result.source, result.name, *cells, codes]


def _one_row(result: Quantities, _: Style) -> Iterator[list[Cell]]:
    values, errors = ([getattr(each, key) for each in result.values] for key in ("value", "error"))
    yield [result.source, result.name, *values, *errors, warning_codes(result.warnings)]


def point_view(names: Sequence[str]) -> View:
    """For a sweep, whose CSV has a column for each quantity and one for its error."""
    columns = ("source", "name", *names, *(f"error.{name}" for name in names), "warnings")
    return View(_table, _record, columns, _one_row)


_COLUMNS = ("quantity", "value", "error", "unit", "reason", "collision")
VIEW = View(_table, _record, ("source", "name", *_COLUMNS, "warnings"), _rows)
