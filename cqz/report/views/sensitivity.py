"""How far each quantity moves for 1% of each parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cqz.errors import name_list
from cqz.report import text
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.printer import Style, View

if TYPE_CHECKING:
    from cqz.design import Value
    from cqz.fitting.sensitivity import Sensitivity

#: Nobody makes a chip to a finer share of its tolerance.
_DIGITS = 3


def _change(name: str, change: float, error: float, unit: str | None) -> str:
    if math.isnan(change):
        return "-"
    if not (digits := min(text.standing_digits(change, error), _DIGITS)):
        return "0"
    return "+" * (change > 0) + text.measure(name, change, unit, max(digits, 2))


def _cell(result: Sensitivity, place: tuple[int, int], unit: str | None) -> str:
    shown = (result.up, result.down) if result.is_curved[place] else (result.changes,)
    name, error = result.values[place[0]].name, float(result.errors[place])
    return " / ".join(_change(name, float(each[place]), error, unit) for each in shown)


def change_lines(result: Sensitivity, style: Style) -> list[list[str]]:
    """Tables with a row for each parameter, and as many quantities as fit."""
    names = ["change for +1% of", *result.params]
    columns = [
        [value.name, *(_cell(result, (k, j), style.unit) for j in range(len(result.params)))]
        for k, value in enumerate(result.values)
    ]
    tables: list[list[list[str]]] = []
    for column in columns:
        wider = [*tables[-1], column] if tables else []
        if wider and sum(
            max(map(text.width, each)) + len(text.GAP) for each in wider
        ) <= text.WIDTH + len(text.GAP):
            tables[-1] = wider
        else:
            tables.append([names, column])
    notes = []
    if result.is_curved.any():
        notes += ["Two values are for +1% / -1%, where these are not opposite."]
    if zero := [name for name, value in result.params.items() if not value]:
        notes += text.paragraph(f"For {name_list(zero)}, at zero, the step is 0.01.")
    return [
        *(text.columns(list(zip(*t, strict=True)), "<" + ">" * (len(t) - 1)) for t in tables),
        notes,
    ]


def _value_cell(found: Value, unit: str | None) -> str:
    if found.value is None:
        return "-"
    digits = min(text.digits_for(found.name), text.standing_digits(found.value, found.error or 0.0))
    if not digits and found.traits.is_refinable:
        return "0"
    return text.measure(found.name, found.value, unit, max(digits, 1))


def _table(result: Sensitivity, style: Style) -> str:
    rows = [(each.name, _value_cell(each, style.unit)) for each in result.values]
    values = text.columns([("quantity", "value"), *rows], "<>") if rows else ["no mode"]
    return text.blocks(text.title(result.name, result.source), values, *change_lines(result, style))


def change_records(result: Sensitivity) -> Iterator[Record]:
    arrays = result.changes, result.errors, result.up, result.down
    for k, value in enumerate(result.values):
        for j, name in enumerate(result.params):
            numbers = dict(zip(_NUMBERS, (float(each[k, j]) for each in arrays), strict=True))
            yield {"quantity": value.name, "param": name, **numbers, "unit": value.unit}


def _record(result: Sensitivity, _: Style) -> Record:
    keys = ("name", "value", "error", "unit")
    return {
        "format": "cqz.sensitivity/1",
        "name": result.name,
        "source": result.source,
        "params": dict(result.params),
        "values": [{key: getattr(each, key) for key in keys} for each in result.values],
        "sensitivities": list(change_records(result)),
        "warnings": warning_records(result.warnings),
    }


def _rows(result: Sensitivity, _: Style) -> Iterator[list[Cell]]:
    for record in change_records(result):
        yield [result.source, result.name, *record.values(), warning_codes(result.warnings)]


_NUMBERS = ("change", "error", "up", "down")
_COLUMNS = ("source", "name", "quantity", "param", *_NUMBERS, "unit", "warnings")
VIEW = View(_table, _record, _COLUMNS, _rows)
