"""The mode table."""

from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from cqz.modes import Analysis
from cqz.report import text
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.printer import Style, View
from cqz.report.ranking import Ranked, largest_by_row, largest_columns, largest_pairs
from cqz.report.sectors import sector_text
from cqz.report.text import SHIFT_DIGITS, columns, count, fill, frequency, paragraph

#: Without --detail, JSON and CSV stop at these, so that their size grows only with the modes.
LISTED_ELEMENTS = 8
LISTED_KERR_MODES = 50
LISTED_PHASES = 1000
#: Without --detail, a table lists this many pairs, free particles and equilibrium phases.
_TABLE_ENTRIES = 12
#: A cross-Kerr matrix of more modes is wider than the page.
_MATRIX_MODES = 6
#: Shares and phases below this would print as 0.000.
_VISIBLE = 5e-4
#: Kerr terms below this share of the largest are rounding errors of a true zero.
_KERR_ROUNDING = 1e-14
#: Characters for a mode's participations and for its phases, which share a line.
_SHARE_ROOM, _PHASE_ROOM = 42, 30


def _table(result: Analysis, style: Style) -> str:
    modes = len(result.frequencies)
    unit = text.table_unit(style.unit, result.frequencies[-1] if modes else 0.0)
    counts = f"{count(modes, 'mode')} found"
    if result.sectors:
        # Nondynamical pairs belong to the method, and say nothing of the circuit.
        counts = sector_text(result.sectors if style.detail else result.sectors[:2])
    if result.sectors and result.sectors.oscillators != modes:
        counts += f" ({count(modes, 'mode')} shown)"
    if result.band:
        low, high = (text.quantity(each, "Hz") for each in result.band)
        counts += f" from {low} to {high}" if result.band[0] else f" up to {high}"
    head = text.title(result.name, result.source)
    head += paragraph(f"{counts}; residual {result.residual:.0e}")
    for name, error in result.fits:
        head += paragraph(f"{name} fits its data to {error:.1e} in S")
    if not modes:
        is_none = not (result.band or (result.sectors and result.sectors.oscillators))
        none = ["The circuit has no oscillator."] * is_none
        return text.blocks(head, none, _free(result, style), _lines(result, style))
    return text.blocks(
        head,
        _frequencies(result, unit),
        _losses(result, style, unit),
        _participants(result, style),
        _cross_kerr(result, style, unit),
        _equilibrium(result, style),
        _free(result, style),
        _lines(result, style),
    )


def _modes(result: Analysis) -> Iterator[tuple[int, str, float, float, float]]:
    return zip(
        range(len(result.labels)),
        result.labels,
        result.frequencies.tolist(),
        result.dressed_frequencies.tolist(),
        result.anharmonicities.tolist(),
        strict=True,
    )


def _kerr_floor(result: Analysis) -> float:
    return _KERR_ROUNDING * float(np.abs(result.anharmonicities).max())


def _frequencies(result: Analysis, unit: str | None) -> list[str]:
    shown = 5 if result.nonlinear_elements else 3
    floor = _kerr_floor(result)
    rows = [("mode", "label", "frequency", "dressed", "anharmonicity")]
    for index, label, linear, dressed, alpha in _modes(result):
        shift = frequency(0.0 if abs(alpha) < floor else alpha, unit, SHIFT_DIGITS)
        rows.append((str(index), label, frequency(linear, unit), frequency(dressed, unit), shift))
    return columns([row[:shown] for row in rows], "><>>>"[:shown])


def _losses(result: Analysis, style: Style, unit: str | None) -> list[str]:
    if not result.lossy_elements:
        return []
    rows = [("mode", "linewidth", "Q", "share of the loss")]
    for index, (linewidth, Q, shares) in enumerate(_damping(result, style)):
        numbers = [frequency(linewidth, unit, SHIFT_DIGITS)], [f"{Q:.4g}" if Q else "-"]
        listing = _listing(shares, _SHARE_ROOM, style)
        rows += zip_longest([str(index)], *numbers, listing, fillvalue="")
    return columns(rows, ">>><")


def _damping(result: Analysis, style: Style) -> Iterator[tuple[float, float | None, Ranked]]:
    most = None if style.detail else LISTED_ELEMENTS
    ranked = largest_by_row(result.loss, result.lossy_elements, most)
    numbers = result.frequencies.tolist(), result.linewidths.tolist()
    for f, linewidth, shares in zip(*numbers, ranked, strict=True):
        yield linewidth, f / linewidth if linewidth else None, [each for each in shares if each[1]]


def _participants(result: Analysis, style: Style) -> list[str]:
    phase_head = "zero-point phase (rad)" if result.nonlinear_elements else ""
    rows = [("mode", "participation", phase_head)]
    for index, (shares, phases) in enumerate(_ranked(result, style)):
        left, right = _listing(shares, _SHARE_ROOM, style), _listing(phases, _PHASE_ROOM, style)
        rows += zip_longest([str(index)], left, right, fillvalue="")
    return columns(rows, "><<")


def _listing(entries: Ranked, room: int, style: Style) -> list[str]:
    if style.detail:
        return fill((f"{name} {value:.4g}" for name, value in entries), ", ", room)
    visible = (f"{name} {value:.3f}" for name, value in entries if abs(value) >= _VISIBLE)
    line = next(visible, None) or "".join(f"{name} {value:.2g}" for name, value in entries[:1])
    for piece in visible:
        if len(line) + len(piece) + 2 > room:
            break
        line += ", " + piece
    return [line]


def _ranked(result: Analysis, style: Style) -> Iterator[tuple[Ranked, Ranked]]:
    most = None if style.detail else LISTED_ELEMENTS
    shares = largest_by_row(result.participation, result.elements, most)
    phases = largest_by_row(result.phase_zpf, result.nonlinear_elements, most)
    return zip(shares, phases, strict=True)


def _cross_kerr(result: Analysis, style: Style, unit: str | None) -> list[str]:
    modes, labels = len(result.frequencies), result.labels
    if modes < 2 or not result.nonlinear_elements:
        return []
    floor = _kerr_floor(result)

    def shown(value: float) -> str:
        return frequency(0.0 if abs(value) < floor else value, unit, SHIFT_DIGITS)

    if modes <= _MATRIX_MODES:
        rows = [["cross-Kerr", *map(str, range(1, modes))]]
        for i, row in enumerate(result.cross_kerr.tolist()[:-1]):
            rows.append([str(i), *[""] * i, *map(shown, row[i + 1 :])])
        lines = columns(rows, ">" * modes)
        if len(lines[0]) <= text.WIDTH:
            return lines
    total = modes * (modes - 1) // 2
    everything = style.detail or modes <= _MATRIX_MODES
    pairs = largest_pairs(result.cross_kerr, None if everything else _TABLE_ENTRIES)
    pairs = [pair for pair in pairs if abs(pair[2]) >= floor]
    if not pairs:
        return ["cross-Kerr: zero for every pair"]
    listed = [[str(i), labels[i], str(j), labels[j], shown(value)] for i, j, value in pairs]
    head = f"largest cross-Kerr terms ({len(pairs)} of {total} pairs)"
    return [head, *columns([["mode", "label", "mode", "label", "cross-Kerr"], *listed], "><><>")]


def _equilibrium(result: Analysis, style: Style) -> list[str]:
    phases = result.equilibrium_phases
    biased = np.flatnonzero(np.abs(phases) >= _VISIBLE) if phases.any() else np.empty(0, int)
    if not len(biased):
        return []
    most = None if style.detail else _TABLE_ENTRIES
    chosen = np.sort(biased[largest_columns(phases[None, biased], most)[0]]).tolist()
    pieces = [f"{result.nonlinear_elements[j]} {phases[j]:.4f}" for j in chosen]
    pieces[0] = f"equilibrium phase (rad): {pieces[0]}"
    return fill(pieces + _more(len(biased) - len(chosen)), ", ", indent="  ")


def _free(result: Analysis, style: Style) -> list[str]:
    shown = result.free_particles[: None if style.detail else _TABLE_ENTRIES]
    lines = [line for words in shown for line in paragraph(f"free particle: {words}")]
    lines += _more(len(result.free_particles) - len(shown))
    if result.overdamped:
        lines.append(f"not listed: {count(result.overdamped, 'overdamped motion')}")
    return lines


def _lines(result: Analysis, style: Style) -> list[str]:
    """What the cross-sections give. Two equal coupled lines share a row."""
    rows = [["line", "Z0 (ohm)", "eps_eff", "delay (ps)", "Z_even (ohm)", "Z_odd (ohm)"]]
    for name, Z0, eps_eff, delay, *pair in result.lines:
        numbers = [f"{each:#.5g}" if each else "" for each in (Z0, eps_eff, 1e12 * delay, *pair)]
        if (row := [name, *numbers]) != rows[-1]:
            rows.append(row)
    shown = rows[: None if style.detail else 1 + _TABLE_ENTRIES]
    width = 6 if any(row[-1] for row in shown[1:]) else 4
    table = columns([row[:width] for row in shown], "<>>>>>"[:width])
    return table + _more(len(rows) - len(shown)) if result.lines else []


def _more(hidden: int) -> list[str]:
    return [f"and {hidden} more (see --detail)"] if hidden else []


def _record(result: Analysis, style: Style) -> Record:
    covered = slice(None if style.detail else LISTED_KERR_MODES)
    return {
        "format": "cqz.analysis/1",
        "name": result.name,
        "source": result.source,
        "sectors": result.sectors._asdict() if result.sectors else None,
        "free_particles": result.free_particles,
        "overdamped": result.overdamped,
        "band_hz": result.band,
        "fit_errors": dict(result.fits),
        "lines": [dict(zip(_LINE_KEYS, each, strict=True)) for each in result.lines],
        "modes": [
            dict(zip(_MODE_KEYS + _LOSS_KEYS, values, strict=True))
            for values in _mode_values(result, style, dict)
        ],
        "cross_kerr_hz": result.cross_kerr[covered, covered].tolist(),
        "equilibrium_phases": _phase_record(result, style),
        "residual": float(result.residual),
        "method": result.method,
        "warnings": warning_records(result.warnings),
    }


def _phase_record(result: Analysis, style: Style) -> dict[str, float]:
    names, phases = result.nonlinear_elements, result.equilibrium_phases
    if style.detail or len(names) <= LISTED_PHASES:
        return dict(zip(names, phases.tolist(), strict=True))
    (largest,) = largest_by_row(phases[None], names, LISTED_PHASES)
    return {name: phase for name, phase in largest if phase}


def _mode_values(
    result: Analysis, style: Style, listed: Callable[[Ranked], Any]
) -> Iterator[list[Any]]:
    parts = _modes(result), _ranked(result, style), _damping(result, style)
    for mode, ranked, (linewidth, Q, shares) in zip(*parts, strict=True):
        yield [*mode, *map(listed, ranked), linewidth, Q, listed(shares)]


def _rows(result: Analysis, style: Style) -> Iterator[list[Cell]]:
    codes, split = warning_codes(result.warnings), len(_MODE_KEYS)
    for values in _mode_values(result, style, _as_cell):
        yield [result.source, result.name, *values[:split], codes, *values[split:]]


def _as_cell(entries: Ranked) -> str:
    return " ".join(f"{name}={value!r}" for name, value in entries)


_MODE_KEYS = (
    "index",
    "label",
    "frequency_hz",
    "dressed_frequency_hz",
    "anharmonicity_hz",
    "participation",
    "phase_zpf",
)
_LINE_KEYS = ("name", "Z0_ohm", "eps_eff", "delay_s", "Z_even_ohm", "Z_odd_ohm")
_LOSS_KEYS = ("linewidth_hz", "quality_factor", "loss")
VIEW = View(_table, _record, ("source", "name", *_MODE_KEYS, "warnings", *_LOSS_KEYS), _rows)
