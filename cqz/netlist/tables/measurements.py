"""Points from spectroscopy: a table of frequencies, and the settings at which each was measured."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from cqz.circuit.dimensions import HERTZ, NUMBER
from cqz.circuit.units import Measure, Quantity, read_literal, read_suffix, symbol
from cqz.errors import InputError, Location, Notice, name_list, quote, shorten
from cqz.netlist.decoding import Text
from cqz.netlist.limits import too_large
from cqz.netlist.tables import cells
from cqz.netlist.tables.transitions import Transition, read_transition, transition_in_heading

#: A map of a whole measurement has more, and is not a list of peaks.
MOST_POINTS = 100_000
#: The headings lie among this many lines at the top, and within this many characters.
_FIRST_LINES, _LONGEST_HEADINGS = 200, 5000
#: Frequencies with no unit that all lie below this were not meant in hertz.
_LOWEST_BARE = 1e6
_FREQUENCY = re.compile(r"(?i)(?:(?:qubit|peak|transition|measured)[ _]?)?(?:frequency|freq\.?|f)")
_ERROR = "(?:sigma|\u03c3|err|error|uncertainty|std|stdev|stderr)"
_OF = "(?:(?:frequency|freq|f)?[ _]?(?:[0-9][-_]?[0-9])?)"
_SIGMA = re.compile(rf"(?i){_OF}[ _]?{_ERROR}[ _]?{_OF}")
_PLUS_MINUS = re.compile(r" ?(?:\+/?-|\u00b1) ?")
_TRANSITION = re.compile(r"(?i)transitions?|trans\.?")
_WITH_UNIT = re.compile(r"(?i)(.+?)(?: ?\((.*)\)| ?\[(.*)\]|(?: ?/ ?| in |[_ ])([kmgt]?hz))")
#: Units that say no more than that a bias is in its own quanta.
_QUANTA = re.compile(r"(?i)(?:\\?phi|\u03c6)[ _]?[0o\u2080]|2e|a\.? ?u\.?|[-1]?")
_MISSING = re.compile(r"(?i)|-+|nan|n/?a|#n/a|none|null")
_EXAMPLE = "Start the table with a line such as: flux, frequency (GHz), transition"


class Measurement(NamedTuple):
    #: The values of `Measurements.settings`.
    setting: tuple[float, ...]
    frequency: float
    #: None where it is not known.
    transition: Transition | None
    sigma: float | None
    #: In the file, or else the row counted from 1.
    line: int


class Setting(NamedTuple):
    name: str
    #: Of the values, which are in SI units. It may be none, although the parameter has one.
    unit: str
    #: What the heading's prefix multiplied them by.
    scale: float


class Measurements(NamedTuple):
    source: str
    settings: tuple[Setting, ...]
    points: tuple[Measurement, ...]
    warnings: tuple[Notice, ...]


class _Heading(NamedTuple):
    name: str
    unit: str

    @property
    def is_frequency(self) -> bool:
        return bool(_FREQUENCY.fullmatch(self.name) or transition_in_heading(self.name))


class _Row(NamedTuple):
    location: Location
    cells: list[str]


#: A parameter's value, or None for a name that is none.
Lookup = Callable[[str], Quantity | None]


def read_measurements(text: Text, lookup: Lookup) -> Measurements:
    lines = [(k, line) for k, line in enumerate(text.lines, start=1) if line.strip(' \t,;|"')]
    start, headings = _find_headings(lines, text)
    body = [(k, line) for k, line in lines[start + 1 :] if not re.match(r'[\s"]*[#%!]', line)]
    body = [
        (k, line.partition(" #")[0]) for k, line in body if not re.fullmatch(r"[-=+:|\s]+", line)
    ]
    if len(body) > MOST_POINTS:
        raise too_large("points", MOST_POINTS, Location(text.source))
    delimiter = _delimiter([line for _, line in body[:_FIRST_LINES]], len(headings))
    mark = cells.find_decimal_mark(body, delimiter, text)
    rows = [_Row(text.at(k), _split(line, delimiter)) for k, line in body]
    rows = [row for row in rows if list(map(_heading, row.cells)) != headings]
    if delimiter == " " and sum(each.is_frequency for each in headings) > 1:
        for row in (row for row in rows if len(row.cells) < len(headings)):
            cause = "this row has a gap, and spaces do not tell which column it is in."
            raise InputError("bad-data", cause, "Write nan there, or use commas.", row.location)
    if rows and _are_units(rows[0].cells):
        units = (*rows.pop(0).cells, *[""] * len(headings))
        headings = [
            _Heading(h.name, h.unit or u.strip("()[]"))
            for h, u in zip(headings, units, strict=False)
        ]
    found = _Table(headings, rows, mark, text.at(lines[start][0]), lookup).measurements()
    return found._replace(warnings=(*text.notices, *found.warnings))


def measurements_from(columns: Mapping[str, Sequence[Any]], lookup: Lookup) -> Measurements:
    """The same from columns under their headings, such as those of a `pandas.DataFrame`."""
    top, names = Location("<data>"), list(columns)
    try:
        table = [list(map(str, row)) for row in zip(*(columns[n] for n in names), strict=True)]
    except (TypeError, ValueError):
        raise InputError("bad-data", "the columns are not lists of one length.", "", top) from None
    rows = [_Row(top._replace(line=k), row) for k, row in enumerate(table, start=1)]
    return _Table([_heading(str(name)) for name in names], rows, ".", top, lookup).measurements()


def _heading(cell: str) -> _Heading:
    cell = " ".join(cell.split())
    match = _WITH_UNIT.fullmatch(cell)
    return _Heading(match[1], match[match.lastindex or 0].strip()) if match else _Heading(cell, "")


def _with_its_unit(heading: _Heading, lookup: Lookup) -> _Heading:
    """Such as bias_mA, which only the netlist's names tell from a parameter of that name."""
    match = re.fullmatch(r"(.+?)(?: ?/ ?| in |[_ ])([^\W_]+)", heading.name)
    if match and not heading.unit and not lookup(heading.name) and lookup(match[1].strip()):
        with suppress(InputError):
            if _QUANTA.fullmatch(match[2]) or read_suffix(match[2])[2] != NUMBER:
                return _Heading(match[1].strip(), match[2])
    return heading


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit stays with the word or number before it.
        pattern = r'"[^"]*"|\S+(?: (?:\([^()]*\)|\[[^][]*\]|[kMGT]?Hz\b))?'
        return [cell.strip("\"'") for cell in re.findall(pattern, line)]
    line = line.strip(" ")
    line = line.strip("|") if delimiter == "|" else line
    try:
        found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        found = [line]
    return [cell.strip(" \t'") for cell in found]


def _find_headings(lines: cells.Lines, text: Text) -> tuple[int, list[_Heading]]:
    """The last line above the numbers that names a frequency. It may be a comment."""
    found: tuple[int, list[_Heading]] | None = None
    for place, (_, line) in enumerate(lines[:_FIRST_LINES]):
        if found and re.match(r"[\s\"',;|]*[-+]?\.?[0-9]", line):
            break
        bare = line[:_LONGEST_HEADINGS].lstrip("#%! ")
        splits = ([*map(_heading, _split(bare, each))] for each in cells.DELIMITERS)
        if headings := next((own for own in splits if any(h.is_frequency for h in own)), None):
            is_prose = found is not None and len(headings) > len(found[1]) and line != bare
            found = found if is_prose else (place, headings)
    if found is None:
        where = text.at(lines[0][0]) if lines else Location(text.source)
        raise InputError("bad-data", "no column is headed frequency.", _EXAMPLE, where)
    return found


def _delimiter(lines: list[str], columns: int) -> str:
    """The headings may have another one, as when they were typed into numpy's savetxt."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = [_split(line, delimiter) for line in lines]
        fitting = sum(min(columns, 2) <= len(row) and not any(row[columns:]) for row in rows)
        return fitting, sum(cells.is_number(cell) for row in rows for cell in row[:columns])

    return max(cells.DELIMITERS, key=score)


def _are_units(row: list[str]) -> bool:
    return any(re.fullmatch(r"(?i)[(\[]?[kmgt]?hz[)\]]?", cell) for cell in row)


class _Table:
    def __init__(
        self, headings: list[_Heading], rows: list[_Row], mark: str, top: Location, lookup: Lookup
    ) -> None:
        headings = [_with_its_unit(each, lookup) for each in headings]
        self._headings, self._rows, self._mark, self._top = headings, rows, mark, top
        named = {k: each.name for k, each in enumerate(headings) if each.name}
        values = {k: value for k, name in named.items() if (value := lookup(name)) is not None}
        # A parameter that is called f keeps its name, if another column has the frequencies.
        frequencies = [k for k in named if headings[k].is_frequency]
        self._frequencies = [k for k in frequencies if k not in values] or frequencies[-1:]
        self._values = {k: value for k, value in values.items() if k not in self._frequencies}
        left = {k: n for k, n in named.items() if k not in values and k not in self._frequencies}
        sigmas = [k for k, name in left.items() if _SIGMA.fullmatch(name)]
        # Of several, each belongs to the frequencies before it.
        self._sigmas = {
            column: next((k for k in sigmas if k > column), sigmas[-1])
            for column in (self._frequencies if sigmas else ())
        }
        self._transition = next((k for k, n in left.items() if _TRANSITION.fullmatch(n)), None)
        self._ignored = [k for k in left if k not in (*self._sigmas.values(), self._transition)]
        folded = [named[k].casefold() for k in (*self._values, *self._frequencies)]
        if not self._frequencies:
            raise self._error("no column is headed frequency.", _EXAMPLE)
        if twice := [name for name in folded if folded.count(name) > 1]:
            raise self._error(f"two columns are headed {quote(twice[0])}.", "Keep one of them.")

    def _error(self, cause: str, remedy: str, row: _Row | None = None) -> InputError:
        return InputError("bad-data", cause, remedy, row.location if row else self._top)

    def measurements(self) -> Measurements:
        units: dict[int, set[str]] = {k: set() for k in (*self._values, *self._frequencies)}
        points = tuple(point for row in self._rows for point in self._points(row, units))
        if not points:
            raise self._error("there is no point below the headings.", "Give one to a line.")
        if len({point.sigma is None for point in points}) > 1:
            raise self._error("only some of the points have a sigma.", "Give one to all, or none.")
        is_bare = any("" in units[k] for k in self._frequencies)
        if is_bare and min(point.frequency for point in points) < _LOWEST_BARE:
            cause, remedy = "the frequencies have no unit.", "Head them like frequency (GHz)."
            raise InputError("missing-unit", cause, remedy, self._top)
        settings = []
        for k in self._values:
            name, unit = self._headings[k]
            if len(units[k]) > 1:
                raise self._error(f"the values of {name} have different units.", "Give them one.")
            scale = self._measure("1", unit, None).value
            settings.append(Setting(name, next(iter(units[k])), scale))
        return Measurements(self._top.source, tuple(settings), points, tuple(self._warnings()))

    def _warnings(self) -> Iterator[Notice]:
        names = [shorten(self._headings[k].name) for k in self._ignored]
        if not names:
            return
        cause = f"the netlist has no parameter {name_list(names, word='or')}"
        columns = ({self._cell(row, k) for row in self._rows} for k in self._ignored)
        if not self._values and any(len(c) > 1 and all(map(cells.is_number, c)) for c in columns):
            remedy = "Head the swept column with a parameter or a key, such as L1.flux."
            raise InputError("unknown-parameter", f"{cause}.", remedy, self._top)
        yield Notice("ignored-columns", f"Columns of the data are ignored, since {cause}.")

    @staticmethod
    def _cell(row: _Row, column: int | None) -> str:
        cell = row.cells[column] if column is not None and column < len(row.cells) else ""
        return "" if _MISSING.fullmatch(cell) else cell

    def _points(self, row: _Row, units: dict[int, set[str]]) -> Iterator[Measurement]:
        if any(row.cells[len(self._headings) :]):
            cause = f"this row has more cells than the {len(self._headings)} headings."
            raise self._error(cause, "Give each column a heading, and use decimal points.", row)
        for column in (k for k in self._frequencies if self._cell(row, k)):
            value, *margin = _PLUS_MINUS.split(self._cell(row, column), maxsplit=1)
            measures = {k: self._read(row, k, self._cell(row, k)) for k in self._values}
            measures[column] = self._read(row, column, value)
            for k, measure in measures.items():
                units[k].add(symbol(measure.dimension))
            frequency, sigma = self._frequency(row, column, value), None
            if margin:
                sigma = self._frequency(row, column, margin[0])
            elif (own := self._sigmas.get(column)) is not None:
                # A bare sigma is in the frequency's unit.
                sigma = self._frequency(row, own, self._cell(row, own), self._headings[column].unit)
            setting = tuple(measures[k].value for k in self._values)
            transition = self._transition_of(row, column)
            yield Measurement(setting, frequency, transition, sigma, row.location.line or 0)

    def _transition_of(self, row: _Row, column: int) -> Transition | None:
        cell = self._cell(row, self._transition)
        if not cell.strip("?"):
            return transition_in_heading(self._headings[column].name)
        if (transition := read_transition(cell)) is None:
            remedy = "Write two levels, like 0-1, or 0-2/2 for two photons; or leave it empty."
            raise self._error(f"{quote(cell)} is not a transition.", remedy, row)
        return transition

    def _frequency(self, row: _Row, column: int, cell: str, unit: str = "") -> float:
        value, dimension = self._read(row, column, cell, unit)[:2]
        if dimension not in (HERTZ, NUMBER) or not 0 < value < math.inf:
            cause = f"{quote(row.cells[column])} is not a positive {self._headings[column].name}."
            raise self._error(cause, "Give it in hertz or a multiple, or remove the row.", row)
        return value

    def _read(self, row: _Row, column: int, cell: str, unit: str = "") -> Measure:
        if not cell:
            cause = f"this row has no {self._headings[column].name}."
            raise self._error(cause, "Fill it in, or remove the row.", row)
        return self._measure(cell, self._headings[column].unit or unit, row)

    def _measure(self, cell: str, unit: str, row: _Row | None) -> Measure:
        digits = cell.replace("," if self._mark == "." else ".", "").replace(",", ".")
        # Nobody measures a qubit in millihertz.
        digits, unit = (re.sub("(?i)mhz$", "MHz", each) for each in (digits, unit))
        try:
            measure = read_literal(digits)
            if measure and not digits[-1].isalpha() and not _QUANTA.fullmatch(unit):
                measure = read_literal(digits + unit)
                cell = cell if measure else f"{cell} {unit}"
        except InputError as error:
            error.location = row.location if row else self._top
            raise
        if measure is None:
            raise self._error(
                f"{quote(cell)} is not a value.", "Write it like 5.1 or 5.1 GHz.", row
            )
        return measure
