"""The scattering matrix, as a table, JSON, CSV or a Touchstone file."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from cqz.arrays import Complex, Real
from cqz.report import text
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.printer import Style, View

if TYPE_CHECKING:
    from cqz.modes.damped.response import Response

#: This many entries of S, with two columns each, fit beside the frequency.
_ENTRIES_PER_BLOCK = 3
#: A wave below this is rounding, and tables and plots stop there: -300 dB.
_FAINTEST = 1e-15
#: Touchstone 1 allows this many entries on a line.
_ENTRIES_PER_LINE = 4


def entry_name(out: int, into: int, count: int) -> str:
    return f"S{out + 1}{'_' * (count > 9)}{into + 1}"


def decibels(S: Complex) -> Real:
    return np.asarray(20 * np.log10(np.maximum(np.abs(S), _FAINTEST)))


def port_names(result: Response) -> list[str]:
    ports = enumerate(zip(result.ports, result.impedances.tolist(), strict=True), start=1)
    return [f"{k} = {name} ({text.quantity(R, 'ohm')})" for k, (name, R) in ports]


def _table(result: Response, style: Style) -> str:
    f, count = result.frequencies, len(result.ports)
    scale, unit = text.frequency_unit(f.max(), text.table_unit(style.unit, f.max()))
    step = np.diff(np.unique(f)).min(initial=f.min() / 10**text.SHIFT_DIGITS)
    decimals = max(math.ceil(-math.log10(step / scale)) + 1, 0)
    first = [f"f ({unit})", *(f"{each:.{decimals}f}" for each in f / scale)]
    blocks = []
    for into in range(count):
        for start in range(0, count, _ENTRIES_PER_BLOCK):
            cells = [first]
            for out in range(start, min(start + _ENTRIES_PER_BLOCK, count)):
                S = result.S[:, out, into]
                levels, angles = decibels(S).round(4) + 0, np.angle(S, deg=True).round(2) + 0
                cells.append(
                    [f"{entry_name(out, into, count)} (dB)", *map("{:.4f}".format, levels)]
                )
                cells.append(["degrees", *map("{:.2f}".format, angles)])
            blocks.append(text.columns(list(zip(*cells, strict=True)), ">" * len(cells)))
    ports = port_names(result)
    what = "linear response" if result.state is None else f"response in the state {result.state}"
    head = text.fill([f"{text.printable(what)}; ports {ports[0]}", *ports[1:]], ", ", indent="  ")
    return text.blocks([*text.title(result.name, result.source), *head], *blocks)


def _record(result: Response, _: Style) -> Record:
    return {
        "format": "cqz.response/1",
        "name": result.name,
        "source": result.source,
        "ports": result.ports,
        "impedances_ohm": result.impedances.tolist(),
        "frequencies_hz": result.frequencies.tolist(),
        "S": np.stack([result.S.real, result.S.imag], axis=-1).tolist(),
        "warnings": warning_records(result.warnings),
        **({} if result.state is None else {"state": result.state}),
    }


def _rows(result: Response, _: Style) -> Iterator[list[Cell]]:
    codes, parts = warning_codes(result.warnings), np.stack([result.S.real, result.S.imag], axis=-1)
    state = [] if result.state is None else [result.state]
    for f, entries in zip(result.frequencies.tolist(), parts, strict=True):
        yield [result.source, result.name, f, *entries.ravel().tolist(), codes, *state]


def response_view(count: int, has_states: bool = False) -> View:
    """For that many ports."""
    names = (entry_name(out, into, count) for out in range(count) for into in range(count))
    entries = (f"{name}_{part}" for name in names for part in ("re", "im"))
    columns = ("source", "name", "frequency_hz", *entries, "warnings", *["state"] * has_states)
    return View(_table, _record, columns, _rows)


#: Only the columns of a CSV depend on the number of ports.
SUMMARY_VIEW = response_view(0)


def touchstone(result: Response, newer: bool = False) -> str:
    """Version 1, unless the ports' impedances differ or `newer` asks for version 2."""
    count, impedances = len(result.ports), result.impedances.tolist()
    frequencies, firsts = np.unique(result.frequencies, return_index=True)
    notes = [f"{result.name}: linear response from cqz", *(f"port {p}" for p in port_names(result))]
    notes += [] if result.state is None else [f"the qubits are in the state {result.state}"]
    lines = [f"! {text.printable(n).encode('ascii', 'backslashreplace').decode()}" for n in notes]
    options = f"# Hz S RI R {impedances[0]!r}"
    if newer := newer or len(set(impedances)) > 1:
        lines += ["[Version] 2.0", options, f"[Number of Ports] {count}"]
        lines += ["[Two-Port Data Order] 21_12"] * (count == 2)
        lines += [f"[Number of Frequencies] {len(frequencies)}"]
        lines += [f"[Reference] {' '.join(map(repr, impedances))}", "[Network Data]"]
    else:
        lines.append(options)
    for f, S in zip(frequencies.tolist(), result.S[firsts], strict=True):
        # A two-port alone goes by columns, and on one line.
        rows = [S.T.ravel().tolist()] if count == 2 else S.tolist()
        parts = [
            " ".join(f"{z.real!r} {z.imag!r}" for z in row[start : start + _ENTRIES_PER_LINE])
            for row in rows
            for start in range(0, len(row), _ENTRIES_PER_LINE)
        ]
        lines += [f"{f!r} {parts[0]}", *(f"  {part}" for part in parts[1:])]
    return "\n".join([*lines, *["[End]"] * newer, ""])
