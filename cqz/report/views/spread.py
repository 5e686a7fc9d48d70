"""The summary of a fabrication spread."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cqz.errors import Notice
from cqz.report import text
from cqz.report.encodings import Cell, Record
from cqz.report.printer import Style, View
from cqz.report.views.sweep import SweepTable, param_columns, place_text
from cqz.runs.sweeps.chunks import is_named
from cqz.runs.sweeps.points import Plan
from cqz.runs.sweeps.results import Sweep
from cqz.runs.sweeps.statistics import Tally

QUANTITY_NAMES = {
    "frequency_hz": "frequency",
    "dressed_frequency_hz": "dressed frequency",
    "anharmonicity_hz": "anharmonicity",
    "energy_hz": "energy",
    "linewidth_hz": "linewidth",
}
#: A standard deviation from some thousand samples is known to a percent or so.
_DEVIATION_DIGITS = 3
_STATISTIC_KEYS = ("quantity", "index", "count", "mean", "std", "min", "max")


class Summary(NamedTuple):
    plan: Plan
    tally: Tally
    warnings: tuple[Notice, ...] = ()


def _statistics(tally: Tally) -> Iterator[tuple[str, int | None, int, float, float, float, float]]:
    for (quantity, index), each in tally.moments.items():
        mode = None if is_named(quantity) else index
        yield quantity, mode, each.count, each.mean, each.deviation, each.lowest, each.highest


def yield_text(tally: Tally) -> str:
    if tally.share is None:
        return "no yield: expect: is missing, or has only levels, which need --spectrum"
    error = math.sqrt(tally.share * (1 - tally.share) / tally.samples)
    margin = f" +- {error:.1%}" if error else ""
    counts = f"{tally.passed} of {tally.samples}"
    return f"yield {tally.share:.1%}{margin} ({counts}) against {', '.join(tally.judged)}"


def _table(summary: Summary, style: Style) -> text.Page:
    plan, tally, _ = summary
    head = text.title(plan.netlist.name, plan.netlist.source)
    head += text.paragraph(f"at {place_text(tally.params, plan.units)}") if tally.params else []
    unsolved = f", {tally.failed} not solved" if tally.failed else ""
    head.append(f"{text.count(tally.samples, 'sample')} with seed {plan.seed}{unsolved}")
    highest = max(
        (m.highest for (key, _), m in tally.moments.items() if text.is_level(key)), default=0.0
    )
    unit = text.table_unit(style.unit, highest)
    rows = [["quantity", "index", "mean", "std", "min", "max"]]
    for quantity, index, _count, mean, deviation, *ends in _statistics(tally):
        digits = text.digits_for(quantity)
        spread = text.measure(quantity, deviation, unit, _DEVIATION_DIGITS)
        limits = [text.measure(quantity, end, unit, min(digits, text.SHIFT_DIGITS)) for end in ends]
        name = QUANTITY_NAMES.get(quantity, quantity).removesuffix(" frequency")
        rows.append(
            [
                name,
                "" if index is None else str(index),
                text.measure(quantity, mean, unit, digits),
                spread,
                *limits,
            ]
        )
    if not any(row[1] for row in rows[1:]):
        rows = [[name, *rest] for name, _, *rest in rows]
    table = text.columns(rows, "<".ljust(len(rows[0]), ">")) if tally.moments else []
    solved, notes = tally.samples - tally.failed, []
    for (quantity, _), each in tally.moments.items():
        if is_named(quantity) and each.count < solved:
            notes += text.paragraph(
                f"{quantity} has no finite value in {solved - each.count} of them"
            )
    return text.blocks(head, table + notes, text.paragraph(yield_text(tally)))


def _record(summary: Summary, _: Style) -> Record:
    plan, tally = summary.plan, summary.tally
    return {
        "format": "cqz.spread/1",
        "name": plan.netlist.name,
        "source": plan.netlist.source,
        "params": tally.params,
        "seed": plan.seed,
        "samples": tally.samples,
        "failed": tally.failed,
        "judged": tally.judged,
        "passed": tally.passed if tally.judged else None,
        "yield": tally.share,
        "statistics": [dict(zip(_STATISTIC_KEYS, row, strict=True)) for row in _statistics(tally)],
    }


def _rows(summary: Summary, _: Style) -> Iterator[list[Cell]]:
    tally = summary.tally
    rows: list[tuple[Cell, ...]] = list(_statistics(tally))
    for row in rows or [(None,) * len(_STATISTIC_KEYS)]:
        yield [*tally.params.values(), *row, tally.samples, tally.failed, tally.share]


def spread_view(plan: Plan) -> View:
    columns = (*param_columns(plan.place(0)), *_STATISTIC_KEYS, "samples", "failed", "yield")
    return View(_table, _record, columns, _rows)


def _sweep_table(result: Sweep, style: Style) -> str:
    """The points, or for a spread the summary at each place."""
    plan, rows = result._plan, result._rows
    if not plan.spreads:
        sizes = {axis.name: max(map(abs, axis.given)) for axis in plan.axes}
        table = SweepTable(plan.shown_units, sizes, style, result._tolerance)
        return text.blocks(text.title(result.name, result.source), *table.whole(rows))
    parts: list[Sequence[str]] = []
    for place in range(plan.places):
        tally = Tally(plan.place(place), result._judged)
        for row in rows[place * plan.samples : (place + 1) * plan.samples]:
            tally.add(row)
        parts += _table(Summary(plan, tally), style).parts
    return text.blocks(*parts)


SWEEP_VIEW = View(_sweep_table, lambda result, _: result.to_dict(), (), lambda *_: ())
