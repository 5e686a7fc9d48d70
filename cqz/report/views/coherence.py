"""Coherence times, and each mode's budget."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cqz.report import text
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.printer import Style, View

if TYPE_CHECKING:
    from cqz.design.decoherence.results import Budget, Channel, Coherence

#: Without --detail, a kind shows this many of its elements below its total.
_ELEMENTS_SHOWN = 3
#: Nor does it show a row whose share would be printed as 0.0%.
_LEAST_SHARE = 5e-4


def _table(result: Coherence, style: Style) -> str:
    unit = text.table_unit(style.unit, max((each.f01 for each in result.modes), default=0.0))
    rows = [["mode", "f01", "T1", "Tphi", "T2", "T2echo", ""]]
    for each in result.modes:
        times = map(text.duration, (each.T1, each.Tphi, each.T2, each.T2echo))
        mark = "" if each.converged else "not converged"
        rows.append([each.label, text.frequency(each.f01, unit), *times, mark])
    budgets = [["mode", "limits", "channel", "element", "rate (1/s)", "alone", "share"]]
    budgets += (row for each in result.modes for row in _budget_rows(each, style.detail))
    notes = [f"No times for {label}: {reason}." for label, reason in result.withheld]
    return text.blocks(
        text.title(result.name, result.source),
        text.columns(rows, "<>>>>><") if result.modes else [] if notes else ["no mode"],
        text.columns(budgets, "<<<<>>>") if budgets[1:] else [],
        [line for note in notes for line in text.paragraph(note)],
    )


def _budget_rows(budget: Budget, detail: bool) -> Iterator[list[str]]:
    label = budget.label
    for limited in ("T1", "Tphi"):
        channels = [each for each in budget.channels if each.relaxes == (limited == "T1")]
        for kind, name, rate, share in _by_kind(budget, channels, detail):
            numbers = f"{rate:.{text.TIME_DIGITS}g}", text.duration(1 / rate)
            percent = f"{share:.1%}" if share >= _LEAST_SHARE else "<0.1%"
            yield [label, limited, kind.replace("_", " "), name, *numbers, percent]
            label = limited = ""


def _by_kind(
    budget: Budget, channels: list[Channel], detail: bool
) -> Iterator[tuple[str, str, float, float]]:
    """The total of each kind with its share, and below it the elements, if it has several."""
    shares, least = budget.shares, 0.0 if detail else _LEAST_SHARE
    for kind, total in budget.totals.items():
        own = [each for each in channels if each.kind == kind]
        if not own or (share := sum(shares[each] for each in own)) < least:
            continue
        shown = [each for each in own if shares[each] >= least]
        if len(shown) == 1 and not detail and share - shares[own[0]] < least:
            yield kind, own[0].element, own[0].rate, shares[own[0]]
            continue
        yield kind, f"all {len(own)}" if own[1:] else own[0].element, total, share
        for each in shown[: None if detail else _ELEMENTS_SHOWN] if own[1:] else ():
            yield "", each.element, each.rate, shares[each]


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
            | {"T2echo_s": each.T2echo, "T2echo_relative_error": each.echo_error}
            | {"totals": [{"kind": k, "rate_per_s": rate} for k, rate in each.totals.items()]}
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
            yield [result.source, result.name, *_times(each).values(), *channel, codes, each.T2echo]


_MODE_KEYS = ("label", "f01_hz", "T1_s", "Tphi_s", "T2_s")
_CHANNEL_KEYS = ("kind", "element", "rate_per_s")
_COLUMNS = ("source", "name", *_MODE_KEYS, *_CHANNEL_KEYS, "warnings", "T2echo_s")
VIEW = View(_table, _record, _COLUMNS, _rows)
