"""Coherence times, and each mode's budget."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cqz.report import text
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.printer import Style, View

if TYPE_CHECKING:
    from cqz.design.decoherence.results import Budget, Coherence

#: Without --detail, a budget shows this many channels of T1, and as many of Tphi.
_CHANNELS_SHOWN = 5


def _table(result: Coherence, style: Style) -> str:
    unit = text.table_unit(style.unit, max((each.f01 for each in result.modes), default=0.0))
    rows = [["mode", "f01", "T1", "Tphi", "T2", ""]]
    for each in result.modes:
        times = map(text.duration, (each.T1, each.Tphi, each.T2))
        mark = "" if each.converged else "not converged"
        rows.append([each.label, text.frequency(each.f01, unit), *times, mark])
    budgets = [["mode", "limits", "channel", "element", "rate (1/s)", "alone", "share"]]
    budgets += (row for each in result.modes for row in _budget_rows(each, style.detail))
    notes = [f"No times for {label}: {reason}." for label, reason in result.withheld]
    if any(not (c.relaxes or c.rate) for each in result.modes for c in each.channels):
        notes.append("Dephasing is to first order, which vanishes at a sweet spot.")
    return text.blocks(
        text.title(result.name, result.source),
        text.columns(rows, "<>>>><") if result.modes else [] if notes else ["no mode"],
        text.columns(budgets, "<<<<>>>") if budgets[1:] else [],
        [line for note in notes for line in text.paragraph(note)],
    )


def _budget_rows(budget: Budget, detail: bool) -> Iterator[list[str]]:
    label = budget.label
    # Dephasing rates add in quadrature, so it is their squares that have shares.
    for limited, time, power in (("T1", budget.T1, 1), ("Tphi", budget.Tphi, 2)):
        channels = [each for each in budget.channels if each.relaxes == (limited == "T1")]
        shown = len(channels) if detail or len(channels) == _CHANNELS_SHOWN + 1 else _CHANNELS_SHOWN
        rows = [(kind.replace("_", " "), name, rate) for kind, name, rate in channels[:shown]]
        if rest := channels[shown:]:
            rate = sum(each.rate**power for each in rest) ** (1 / power)
            rows.append((f"{len(rest)} more", "(see --detail)", rate))
        for kind, name, rate in rows:
            alone = text.duration(1 / rate if rate else math.inf)
            share = f"{(rate * time) ** power:.1%}" if rate else "-"
            yield [label, limited, kind, name, f"{rate:.{text.TIME_DIGITS}g}", alone, share]
            label = limited = ""


def _times(budget: Budget) -> Record:
    return dict(zip(_MODE_KEYS, budget[: len(_MODE_KEYS)], strict=True))


def _record(result: Coherence, _: Style) -> Record:
    return {
        "format": "cqz.coherence/1",
        "name": result.name,
        "source": result.source,
        "converged": result.converged,
        "modes": [
            _times(each)
            | dict(zip(("T1_relative_error", "T2_relative_error"), each.errors, strict=True))
            | {"channels": [dict(zip(_CHANNEL_KEYS, c, strict=True)) for c in each.channels]}
            for each in result.modes
        ],
        "withheld": [{"label": label, "reason": reason} for label, reason in result.withheld],
        "warnings": warning_records(result.warnings),
    }


def _rows(result: Coherence, _: Style) -> Iterator[list[Cell]]:
    codes = warning_codes(result.warnings)
    for each in result.modes:
        for channel in each.channels or [(None,) * len(_CHANNEL_KEYS)]:
            yield [result.source, result.name, *_times(each).values(), *channel, codes]


_MODE_KEYS = ("label", "f01_hz", "T1_s", "Tphi_s", "T2_s")
_CHANNEL_KEYS = ("kind", "element", "rate_per_s")
VIEW = View(_table, _record, ("source", "name", *_MODE_KEYS, *_CHANNEL_KEYS, "warnings"), _rows)
