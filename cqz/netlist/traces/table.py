"""A trace as a table: frequency, and a size with a phase or a real with an imaginary part."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import product

import numpy as np

from cqz.arrays import Complex, Real
from cqz.circuit.base import LARGEST_VALUE
from cqz.errors import InputError, Location, Notice, quote
from cqz.netlist.decoding import Text
from cqz.netlist.limits import too_large
from cqz.netlist.tables import cells
from cqz.netlist.tables.columns import Columns, Heading, Row, heading, read_columns
from cqz.netlist.touchstone.numbers import HERTZ_IN, MOST_DECIBELS, MOST_POINTS
from cqz.netlist.traces.headings import (
    frequency_unit,
    is_frequency,
    meaning,
    names_frequency,
)
from cqz.netlist.traces.trace import Trace, TraceFile, sorted_trace
from cqz.passive.data import FOR_TRACES

_NAME_THEM = "Head the columns, or name them in order, as in --columns GHz,dB,deg or Hz,re,im."
#: What a column of each form may hold. "" is one that has no telling heading.
_FIRST = {
    "db": ["db"],
    "lin": ["lin"],
    "size": ["db", "lin"],
    "re": ["re"],
    "": ["re", "db", "lin"],
}
_SECOND = {"deg": ["deg"], "rad": ["rad"], "phase": ["deg", "rad"], "im": ["im"]}
_SECOND[""] = ["im", "deg", "rad"]
_SPELT = {"db": "dB", "lin": "linear magnitude", "re": "real part", "im": "imaginary part"}
_SPELT |= {"deg": "phase in degrees", "rad": "phase in radians"}
#: Frequencies with no unit that stay below these are in that unit, and otherwise in hertz.
_UNIT_BELOW = ((200.0, "GHz"), (2e5, "MHz"))
#: Fewer rows than this are no sweep, but perhaps a matrix with a few rows too many.
_LIKE_A_SWEEP = 12
_MISSING = re.compile(rf"(?i:|[-+]?nan|n/?a|none|null|-+)|{cells.FAILED_FORMULA}")

Ports = tuple[int, int] | None
#: The place and the form of each of an entry's two columns.
Pair = tuple[tuple[int, str], tuple[int, str]]


def read_trace_table(text: Text, names: str | None) -> TraceFile:
    """`names` stands for the headings, between commas."""
    table = _columns(text, names)
    place = next(k for k, each in enumerate(table.headings) if is_frequency(each))
    pairs = _pairs(table.headings)
    if not pairs:
        cause = "a trace needs a frequency with dB and phase, or with real and imaginary parts."
        raise InputError("bad-data", cause, _NAME_THEM, table.top)
    used = sorted({place, *(k for pair in pairs.values() for k, _ in pair)})
    numbers, rows, notices = _numbers(table, used)
    column = dict(zip(used, numbers.T, strict=True))
    if (is_wrong := ~(column[place] >= 0)).any():
        where = rows[int(is_wrong.argmax())].location
        raise InputError("bad-data", "the frequency is below zero.", _NAME_THEM, where)
    f = column[place] * _hertz(table, place, float(column[place].max()), notices)
    notices += _sweep_notices(table.headings, rows, used, f)
    traces: list[Trace] = []
    for ports, ((i, first), (j, second)) in pairs.items():
        forms = _plausible(column[i], column[j], _FIRST[first], _SECOND[second])
        if not forms:
            cause = f"column {i + 1} cannot be {' or '.join(_SPELT[e] for e in _FIRST[first])}."
            raise InputError("bad-data", cause, _NAME_THEM, table.top)
        for form in forms:
            words = (
                f"Columns {i + 1} and {j + 1} do not say their form, and are read as "
                f"{_SPELT[form[0]]} and {_SPELT[form[1]]}. {_NAME_THEM}"
            )
            assumed = (Notice("assumed-columns", words),) if len(forms) > 1 or not first else ()
            traces.append(sorted_trace(f, _complex(column[i], column[j], *form), ports, assumed))
    return TraceFile(text.source, traces, (*text.notices, *notices))


@contextmanager
def pointing_to_resonances(text: Text) -> Iterator[None]:
    """If another reader fails on a table that holds a trace, its remedy says where that belongs."""
    try:
        yield
    except InputError as error:
        with suppress(InputError):
            trace = read_trace_table(text, None).traces[0]
            if len(trace.S) >= _LIKE_A_SWEEP and FOR_TRACES not in error.remedy:
                error.remedy = f"{error.remedy} {FOR_TRACES}"
        raise


def _columns(text: Text, names: str | None) -> Columns:
    headed = None
    # A row of units heads the table only if no row of names stands above it.
    for is_wanted in (names_frequency, is_frequency) if names is None else ():
        try:
            headed = read_columns(text, is_wanted, MOST_POINTS, _NAME_THEM)
        except InputError as error:
            if error.code != "bad-data":
                raise
        if headed and _pairs(headed.headings):
            return headed
    table = _bare(text)
    if names is not None:
        headings = [heading(each) for each in names.split(",")]
        if len(headings) != len(table.headings) or not any(map(is_frequency, headings)):
            cause = (
                f"the table has {len(table.headings)} columns, and {quote(names)} must name each, "
                "with one as the frequency."
            )
            remedy = "Write it like GHz,dB,deg, with - for a column to pass over."
            raise InputError("bad-data", cause, remedy, table.top)
        return table._replace(headings=headings)
    if headed and len([each for each in headed.headings if each.name]) == len(table.headings):
        return table._replace(headings=headed.headings, top=headed.top)
    return table


def _bare(text: Text) -> Columns:
    """The rows of numbers, whatever stands above them. The first column is the frequency."""
    lines = [(k, cells.split_comment(line)[0]) for k, line in enumerate(text.lines, start=1)]
    lines = [(k, line) for k, line in lines if line.strip(' \t,;|"')]
    if len(lines) > MOST_POINTS:
        raise too_large("points", MOST_POINTS, Location(text.source))
    delimiter = cells.find_delimiter(lines[len(lines) // 2 :])
    split = [cells.split(line, delimiter) for _, line in lines]
    is_row = [len(each) > 1 and all(map(cells.is_number, each)) for each in split]
    if not any(is_row):
        remedy = "Give a Touchstone file, or a table of frequency, dB and phase."
        raise InputError("bad-data", "the file holds no trace.", remedy, Location(text.source))
    start = max(range(len(split)), key=lambda k: (is_row[k], len(split[k]) > 2))
    width = len(split[start])
    margin = next(k for k, cell in enumerate(cells.in_place(lines[start][1], delimiter)) if cell)
    # A first row with a faulty cell is a row all the same, and no title.
    while start and len(split[start - 1]) == width and cells.is_number(split[start - 1][0]):
        start -= 1
    body = lines[start:]
    rows = [Row(text.at(k), cells.in_place(line, delimiter)[margin:]) for k, line in body]
    headings = [Heading("frequency", ""), *[Heading("?", "")] * (width - 1)]
    mark = cells.find_decimal_mark(body, delimiter, text)
    return Columns(headings, rows, rows[0].location, mark, delimiter == " ")


def _pairs(headings: list[Heading]) -> dict[Ports, Pair]:
    """The two columns of each entry of S. Beside the frequency, two alone need no telling names."""
    others = [(k, meaning(e)) for k, e in enumerate(headings) if e.name and not is_frequency(e)]
    named = [each.ports for _, each in others if each.ports]
    groups: dict[Ports, dict[str, int]] = {}
    ports = named[0] if named else None
    for k, each in others:
        # In "S21 (dB), phase", the phase is that of S21.
        ports = each.ports or ports
        own = groups.setdefault(ports, {})
        if each.form not in own or (each.ports and not meaning(headings[own[each.form]]).ports):
            own[each.form] = k
    pairs: dict[Ports, Pair] = {}
    for ports, own in groups.items():
        for first, second in [
            ("re", "im"),
            *product(("db", "lin", "size"), ("deg", "rad", "phase")),
        ]:
            if first in own and second in own:
                pairs.setdefault(ports, ((own[first], first), (own[second], second)))
    if not pairs and len(others) == 2 and len(set(named)) < 2:
        (i, a), (j, b) = others
        is_telling = a.form or b.form or a.ports or headings[i] == headings[j]
        if is_telling and a.form in _FIRST and b.form in _SECOND:
            pairs[ports] = (i, a.form), (j, b.form)
    return pairs


def _numbers(table: Columns, used: list[int]) -> tuple[Real, list[Row], list[Notice]]:
    """Those in the columns `used`, and their rows. A row that lacks a value is left out."""
    values, rows, lacking = [], [], []
    width = max(k for k, each in enumerate(table.headings) if each.name) + 1
    for row in table.rows:
        own = [row.cells[k] if k < len(row.cells) else "" for k in used]
        if not any(map(cells.is_number, own)):
            # Such as an analyser's END. But below other headings, columns mean other things.
            if any(is_frequency(heading(cell)) for cell in row.cells):
                cause, remedy = "a second table starts here.", "Put each trace in its own file."
                raise InputError("bad-data", cause, remedy, row.location)
        elif any(row.cells[len(table.headings) :]) or (table.is_spaced and len(row.cells) < width):
            cause = f"this row has {len(row.cells)} cells, and the table has {width} columns."
            raise InputError("bad-data", cause, "Check that the file is whole.", row.location)
        elif any(map(_MISSING.fullmatch, own)):
            lacking.append(row.location.line)
        else:
            values.append([_number(cell, table.decimal_mark, row.location) for cell in own])
            rows.append(row)
    if not rows:
        raise InputError("bad-data", "the table has no rows.", "Save the trace again.", table.top)
    text = f"Rows that lack a value are left out: {len(lacking)}, from line {[*lacking, 0][0]}."
    return np.array(values), rows, [Notice("missing-values", text)] if lacking else []


def _number(cell: str, mark: str, where: Location) -> float:
    try:
        value = float(cells.with_decimal_point(cell, mark).lower().replace("d", "e"))
    except ValueError:
        value = math.nan
    if cells.is_number(cell) and value == -math.inf:
        # The decibels of a zero.
        return -LARGEST_VALUE
    if not (cells.is_number(cell) and abs(value) <= LARGEST_VALUE):
        cause = f"{quote(cell)} is not a finite number."
        raise InputError("bad-data", cause, "Write it like -1.5e-3, with no unit.", where)
    return value


def _hertz(table: Columns, place: int, highest: float, notices: list[Notice]) -> float:
    """The size of the frequencies' unit. If it has to be assumed, `notices` gets one more."""
    unit = frequency_unit(table.headings[place])
    if not unit:
        unit = next((name for limit, name in _UNIT_BELOW if highest < limit), "Hz")
        text = (
            f"The frequencies have no unit, and are read as {unit}. The Qs do not depend on that. "
            f"{_NAME_THEM}"
        )
        # No other unit would put a frequency of so many digits within an analyser's reach.
        notices += [Notice("assumed-unit", text)] if highest < 1e8 else []
    if unit.casefold() not in HERTZ_IN:
        cause = f"{quote(unit)} is not a unit of frequency."
        raise InputError("bad-data", cause, "Use Hz, kHz, MHz or GHz.", table.top)
    return HERTZ_IN[unit.casefold()]


def _sweep_notices(
    headings: list[Heading], rows: list[Row], used: list[int], f: Real
) -> list[Notice]:
    """Says so if the same frequencies were swept again for each value of another column."""
    if 2 * len(np.unique(f)) > len(f):
        return []
    for k in sorted(set(range(len(headings))) - set(used)):
        values = {cell for row in rows for cell in row.cells[k : k + 1]}
        if 1 < len(values) <= len(rows) / _LIKE_A_SWEEP:
            text = (
                f"The table has a sweep for each of {len(values)} values of "
                f"{quote(headings[k].name)}, and they are fitted as one trace. If the resonances "
                "depend on that, put each sweep in its own file."
            )
            return [Notice("several-sweeps", text)]
    return []


def _plausible(a: Real, b: Real, firsts: list[str], seconds: list[str]) -> list[tuple[str, str]]:
    """The forms that columns with these values can have."""
    forms = [(i, j) for i, j in product(firsts, seconds) if (i == "re") == (j == "im")]
    forms = [each for each in forms if each[0] != "lin" or a.min() >= 0]
    forms = [each for each in forms if each[0] != "db" or a.max() <= MOST_DECIBELS]
    for unit, turn in (("deg", 360.0), ("rad", 2 * math.pi)):
        # A phase that jumps by a turn, and spans no more than one, has been wrapped.
        jump = np.abs(np.diff(b)).max(initial=0)
        if 0.9 * turn < jump and np.ptp(b) <= 1.0001 * turn:
            return [each for each in forms if each[1] == unit] or forms
    return forms


def _complex(a: Real, b: Real, first: str, second: str) -> Complex:
    if first == "re":
        return np.asarray(a + 1j * b, complex)
    size = 10 ** (a / 20) if first == "db" else a
    return np.asarray(size * np.exp(1j * (np.radians(b) if second == "deg" else b)), complex)
