"""The values that a fit has found, and how well they do."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cqz.report import text
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.printer import Style, View
from cqz.report.views.sensitivity import change_lines, change_records

if TYPE_CHECKING:
    from cqz.fitting.results import Fit, FittedPoint, Reached


def _with_uncertainty(value: float, unit: str, uncertainty: float | None) -> list[str]:
    """Both to the second digit of the uncertainty."""
    if not uncertainty:
        return [text.quantity(value, unit), "unknown"]
    scale, name = text.prefix_for(max(abs(value), uncertainty), unit)
    decimals = max(1 - math.floor(math.log10(uncertainty / scale)), 0)
    return [f"{each / scale:.{decimals}f} {name}".rstrip() for each in (value, uncertainty)]


def _parameter_lines(result: Fit) -> list[str]:
    rows = [["parameter", "start", "found", "uncertainty" if result.points else "change"]]
    for name, value in result.params.items():
        start, unit = result.start[name], result.units[name]
        if result.points:
            cells = _with_uncertainty(value, unit, result.uncertainties[name])
        elif unit == "W" and min(value, start) > 0:
            cells = [text.quantity(value, unit), f"{10 * math.log10(value / start):+.2f} dB"]
        else:
            cells = [text.quantity(value, unit), f"{value / start - 1:+.1%}" if start else ""]
        rows.append([name, text.quantity(start, unit), *cells])
    return text.columns(rows, "<>>>")


def _target_cells(each: Reached, unit: str | None) -> list[str]:
    def short(value: float) -> str:
        if unit is not None:
            return measured(value, text.SHIFT_DIGITS)
        scale, name = text.scale_for(value, each.unit, None)
        return f"{value / scale:.{text.FREQUENCY_DIGITS}g} {name}".rstrip()

    def measured(value: float, digits: int) -> str:
        return text.measure(each.name, value if digits else 0.0, unit, digits)

    margin = f" +- {short(each.tolerance)}" if each.tolerance else ""
    wanted = f"{each.bound} {short(each.target)}{margin}".lstrip()
    if each.value is None:
        return [each.name, wanted, "-", "MISSED"]
    digits = min(text.digits_for(each.name), text.standing_digits(each.value, each.error or 0.0))
    miss = each.value - each.target
    verdict = "met" if each.met else f"MISSED by {'+' * (miss > 0)}{measured(miss, 3)}"
    return [each.name, wanted, measured(each.value, digits), verdict]


def _measured(point: FittedPoint, value: float, unit: str | None, digits: int) -> str:
    if math.isnan(value):
        return "-"
    if point.quantity:
        return text.measure(point.quantity, value, unit, digits)
    return text.frequency(value, unit, digits)


def _summary(points: list[FittedPoint], unit: str | None) -> str:
    """Of points in one unit."""
    from cqz.fitting.results import rms_of

    used = sum(not each.is_stray for each in points)
    fitted = f"{used} of {text.count(len(points), 'point')} fitted"
    if (rms := rms_of(points)) is None:
        return fitted
    return f"{fitted}, with an rms miss of {_measured(points[0], rms, unit, text.ERROR_DIGITS + 1)}"


def _status(result: Fit, unit: str | None) -> list[str]:
    lines = []
    if plain := [each for each in result.points if not each.quantity]:
        lines.append(_summary(plain, unit))
        counts = Counter(each.transition for each in plain if not each.is_stray)
        lines += text.fill([f"{n} on {name}" for name, n in sorted(counts.items())], ", ")
    for name in result.rms_by_quantity:
        own = [each for each in result.points if each.quantity == name]
        lines += text.fill([f"{name}:", _summary(own, unit)], " ")
    if result.values:
        met = sum(each.met for each in result.values)
        lines.append(f"{met} of {text.count(len(result.values), 'target')} met")
    return lines


def _point_lines(result: Fit, unit: str | None) -> list[str]:
    rows = [
        (
            str(each.line),
            each.transition,
            _measured(
                each,
                each.frequency,
                unit,
                text.digits_for(each.quantity) if each.quantity else text.FREQUENCY_DIGITS,
            ),
            _measured(each, each.frequency - each.model, unit, text.ERROR_DIGITS + 1),
            "withheld" if each.is_withheld else "left out" * each.is_stray,
        )
        for each in result.points
    ]
    names = ("quantity", "value") if result.rms_by_quantity else ("transition", "frequency")
    head = ("line", *names, "data - fit", "")
    return text.columns([head, *rows], "><>><") if rows else []


def _correlation_lines(result: Fit) -> list[str]:
    if result.correlations is None or len(result.params) < 2:
        return []
    pairs = zip(result.params, result.correlations.tolist(), strict=True)
    rows = [[name, *(f"{c:.3f}".replace("nan", "-") for c in row)] for name, row in pairs]
    return text.columns([["correlation", *result.params], *rows], "<" + ">" * len(rows))


def _table(result: Fit, style: Style) -> str:
    rows = [_target_cells(each, style.unit) for each in result.values]
    return text.blocks(
        [*text.title(result.name, result.source), *_status(result, style.unit)],
        _parameter_lines(result),
        text.columns([["quantity", "target", "found", ""], *rows], "<>><") if rows else [],
        *(change_lines(result.sensitivity, style) if result.sensitivity else ()),
        *((_correlation_lines(result), _point_lines(result, style.unit)) if style.detail else ()),
    )


def _record(result: Fit, _: Style) -> Record:
    points = [
        {
            "line": each.line,
            "params": dict(each.settings),
            "frequency_hz": each.frequency if each.unit == "Hz" else None,
            "transition": None if each.quantity else each.transition,
            "model_hz": each.model if each.unit == "Hz" and not each.is_withheld else None,
            "stray": each.is_stray,
            "quantity": each.quantity,
            "value": each.value,
            "model": None if each.is_withheld else each.model,
            "unit": each.unit,
        }
        for each in result.points
    ]
    return {
        "format": "cqz.fit/1",
        "name": result.name,
        "source": result.source,
        "met": result.met,
        "params": dict(result.params),
        "start": dict(result.start),
        "uncertainties": dict(result.uncertainties),
        "correlations": None if result.correlations is None else result.correlations.tolist(),
        "values": [each._asdict() for each in result.values],
        "sensitivities": list(change_records(result.sensitivity)) if result.sensitivity else [],
        "rms_hz": result.rms,
        "rms": result.rms_by_quantity,
        "points": points,
        "warnings": warning_records(result.warnings),
    }


def _rows(result: Fit, _: Style) -> Iterator[list[Cell]]:
    for name, value in result.params.items():
        cells = name, value, result.uncertainties.get(name), result.units[name], result.start[name]
        yield [result.source, result.name, *cells, result.met, warning_codes(result.warnings)]


_COLUMNS = ("param", "value", "uncertainty", "unit", "start", "met")
VIEW = View(_table, _record, ("source", "name", *_COLUMNS, "warnings"), _rows)
