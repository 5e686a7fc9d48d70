"""Measured points: a table of frequencies or other quantities, and the settings of each."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from cqz.circuit.dimensions import HERTZ, NUMBER
from cqz.circuit.formulas import is_formula, traits_of
from cqz.circuit.formulas.powers import dimension_of_unit, read_with_power
from cqz.circuit.quantity_names import TIMES
from cqz.circuit.units import Measure, Quantity, read_literal, read_suffix, symbol
from cqz.errors import InputError, Location, Notice, name_list, quote, shorten
from cqz.netlist.decoding import Text
from cqz.netlist.tables import cells
from cqz.netlist.tables.columns import Columns, Heading, Row, read_columns
from cqz.netlist.tables.quantity_headings import (
    ERROR,
    SIGMA_OF,
    mistake_in,
    quantity_in,
    read_heading,
    split_headings,
)
from cqz.netlist.tables.transitions import Transition, read_transition, transition_in_heading

#: A map of a whole measurement has more, and is not a list of peaks.
MOST_POINTS = 100_000
#: Frequencies with no unit that all lie below this were not meant in hertz.
_LOWEST_BARE = 1e6
#: Nor were shifts and widths that all lie below this, or below the second share of their kind's
#: usual size. Times that all lie above the third number were not meant in seconds.
_LOWEST_BARE_SHIFT, _LEAST_BARE_SHARE, _LONGEST_BARE = 1e3, 0.01, 0.1
_FREQUENCY = re.compile(r"(?i)(?:(?:qubit|peak|transition|measured)[ _]?)?(?:frequency|freq\.?|f)")
_OF = "(?:(?:frequency|freq|f)?[ _]?(?:[0-9][-_]?[0-9])?)"
_SIGMA = re.compile(rf"(?i){_OF}[ _]?{ERROR}[ _]?{_OF}")
_PLUS_MINUS = re.compile(r" ?(?:\+/?-|\u00b1) ?")
_UNIT_IN_CELL = re.compile(r"[^\W\d_]{1,9}(?:\^[0-9])?$")
_TRANSITION = re.compile(r"(?i)transitions?|trans\.?")
#: Units that say no more than that a bias is in its own quanta.
_QUANTA = re.compile(r"(?i)(?:\\?phi|\u03c6)[ _]?[0o\u2080]|2e|a\.? ?u\.?|[-1]?")
_MISSING = re.compile(r"(?i)|-+|nan|n/?a|#n/a|none|null")
_EXAMPLE = "Start the table with a line such as: flux, frequency (GHz), transition"


class Measurement(NamedTuple):
    #: The values of `Measurements.settings`.
    setting: tuple[float, ...]
    #: Or the value of `quantity`, in SI units.
    frequency: float
    #: None where it is not known.
    transition: Transition | None
    sigma: float | None
    #: In the file, or else the row counted from 1.
    line: int
    #: The quantity that heads its column. A transition has none.
    quantity: str = ""


class SettingColumn(NamedTuple):
    name: str
    #: Of the values, which are in SI units. It may be none, although the parameter has one.
    unit: str
    #: What the heading's prefix multiplied them by.
    scale: float


class Measurements(NamedTuple):
    source: str
    settings: tuple[SettingColumn, ...]
    points: tuple[Measurement, ...]
    warnings: tuple[Notice, ...]


#: A parameter's value, or None for a name that is none.
Lookup = Callable[[str], Quantity | None]


def read_measurements(text: Text, lookup: Lookup) -> Measurements:
    def headings_in(line: str, delimiter: str) -> list[Heading]:
        return [read_heading(cell, lookup) for cell in split_headings(line, delimiter)]

    try:
        columns = read_columns(text, _is_measured, MOST_POINTS, _EXAMPLE, headings_in)
    except InputError as error:
        # A quantity with a mistake in it has a better message.
        try:
            columns = read_columns(
                text, lambda e: bool(mistake_in(e)), MOST_POINTS, "", headings_in
            )
        except InputError:
            raise error from None
        if any(map(_is_measured, columns.headings)) or error.code != "bad-data":
            raise
    if columns.is_spaced and sum(map(_is_measured, columns.headings)) > 1:
        for row in (row for row in columns.rows if len(row.cells) < len(columns.headings)):
            cause = "this row has a gap, and spaces do not tell which column it is in."
            raise InputError("bad-data", cause, "Write nan there, or use commas.", row.location)
    found = _Table(columns, lookup).measurements()
    return found._replace(warnings=(*text.notices, *found.warnings))


def measurements_from(columns: Mapping[str, Sequence[Any]], lookup: Lookup) -> Measurements:
    """The same from columns under their headings, such as those of a `pandas.DataFrame`."""
    top = Location("<data>")
    fields = getattr(getattr(columns, "dtype", None), "names", None)
    if not (fields or hasattr(columns, "keys")):
        cause = f"data is of the type {type(columns).__name__}, whose columns have no headings."
        remedy = 'Give the DataFrame itself, or {"flux": [...], "frequency (GHz)": [...]}.'
        raise InputError("bad-data", cause, remedy, top)
    names = list(fields or columns.keys())
    try:
        table = [list(map(str, row)) for row in zip(*(columns[n] for n in names), strict=True)]
    except (TypeError, ValueError):
        raise InputError("bad-data", "the columns are not lists of one length.", "", top) from None
    rows = [Row(top._replace(line=k), row) for k, row in enumerate(table, start=1)]
    headings = [read_heading(str(name), lookup) for name in names]
    return _Table(Columns(headings, rows, top), lookup).measurements()


def _is_frequency(column: Heading) -> bool:
    return bool(_FREQUENCY.fullmatch(column.name) or transition_in_heading(column.name))


def _is_measured(column: Heading) -> bool:
    return _is_frequency(column) or bool(quantity_in(column.name))


def _lacks_its_unit(quantity: str, values: Sequence[float]) -> bool:
    """Whether bare numbers are too far from any value of the quantity to be in SI units."""
    traits, sizes = traits_of(quantity), [abs(each) for each in values]
    if traits.unit == "s":
        return min(sizes) > _LONGEST_BARE
    lowest = max(_LOWEST_BARE_SHIFT, min(_LEAST_BARE_SHARE * traits.usual_size, _LOWEST_BARE))
    return traits.unit == "Hz" and max(sizes) < lowest


def _with_its_unit(column: Heading, lookup: Lookup) -> Heading:
    """Such as bias_mA, which only the netlist's names tell from a parameter of that name."""
    match = re.fullmatch(r"(.+?)(?: ?/ ?| in |[_ ])([^\W_]+)", column.name)
    if match and not column.unit and not lookup(column.name) and lookup(match[1].strip()):
        with suppress(InputError):
            if _QUANTA.fullmatch(match[2]) or read_suffix(match[2])[2] != NUMBER:
                return Heading(match[1].strip(), match[2])
    return column


def _as_meant(text: str) -> str:
    """Nobody measures a qubit in millihertz, or biases it with megavolts."""
    return re.sub("M(?=[VA]$)", "m", re.sub("(?i)mhz$", "MHz", text))


class _Table:
    def __init__(self, columns: Columns, lookup: Lookup) -> None:
        self._headings = headings = [_with_its_unit(each, lookup) for each in columns.headings]
        self._rows, self._mark, self._top = columns.rows, columns.decimal_mark, columns.top
        #: The line and the text of each cell that holds a spreadsheet's error, and no value.
        self._failed: dict[int, str] = {}
        named = {k: each.name for k, each in enumerate(headings) if each.name}
        self._quantities = {k: name for k, name in named.items() if quantity_in(name)}
        named = {k: name for k, name in named.items() if k not in self._quantities}
        values = {k: value for k, name in named.items() if (value := lookup(name)) is not None}
        # A parameter that is called f keeps its name, if another column has the frequencies.
        frequencies = [k for k in named if _is_frequency(headings[k])]
        self._frequencies = [k for k in frequencies if k not in values]
        if not self._frequencies and not self._quantities:
            self._frequencies = frequencies[-1:]
        self._values = {k: value for k, value in values.items() if k not in self._frequencies}
        left = {k: n for k, n in named.items() if k not in values and k not in self._frequencies}
        sigmas = [k for k, name in left.items() if _SIGMA.fullmatch(name)]
        of_quantities = self._sigmas_of_quantities(sigmas, left)
        sigmas = [k for k in sigmas if k not in of_quantities.values()]
        # Of several, each belongs to the frequencies before it.
        self._sigmas = of_quantities | {
            column: next((k for k in sigmas if k > column), sigmas[-1])
            for column in (self._frequencies if sigmas else ())
        }
        self._transition = next((k for k, n in left.items() if _TRANSITION.fullmatch(n)), None)
        self._ignored = [k for k in left if k not in (*self._sigmas.values(), self._transition)]
        self._measured = sorted([*self._frequencies, *self._quantities])
        folded = [headings[k].name.casefold() for k in (*self._values, *self._measured)]
        self._mistakes = [e for k in self._ignored if (e := mistake_in(headings[k]))]
        if not self._measured:
            for error in self._mistakes:
                raise InputError(error.code, error.message, error.remedy, self._top)
            raise self._error("no column is headed frequency.", _EXAMPLE)
        if twice := [name for name in folded if folded.count(name) > 1]:
            raise self._error(f"two columns are headed {quote(twice[0])}.", "Keep one of them.")

    def _sigmas_of_quantities(self, bare: list[int], left: Mapping[int, str]) -> dict[int, int]:
        """Sizes and units differ, so a `bare` sigma belongs only to the values just before it."""
        measured, found = sorted([*self._frequencies, *self._quantities]), {}
        for sigma in reversed(bare if measured else []):
            before = max((k for k in measured if k < sigma), default=measured[0])
            if before in self._quantities:
                found[before] = sigma
        own = {(SIGMA_OF + name).casefold(): k for k, name in self._quantities.items()}
        return found | {own[n.casefold()]: k for k, n in left.items() if n.casefold() in own}

    def _error(self, cause: str, remedy: str, row: Row | None = None) -> InputError:
        return InputError("bad-data", cause, remedy, row.location if row else self._top)

    def measurements(self) -> Measurements:
        units: dict[int, set[str]] = {k: set() for k in (*self._values, *self._measured)}
        points = tuple(point for row in self._rows for point in self._points(row, units))
        if not points:
            raise self._error("there is no point below the headings.", "Give one to a line.")
        columns: dict[str, list[Measurement]] = {}
        for point in points:
            columns.setdefault(point.quantity, []).append(point)
        for name, own in columns.items():
            if len({point.sigma is None for point in own}) > 1:
                cause = f"only some of the points{f' of {name}' * bool(name)} have a sigma."
                raise self._error(cause, "Give one to all, or none.")
        for k, name in self._quantities.items():
            if "" in units[k] and _lacks_its_unit(name, [e.frequency for e in columns[name]]):
                example = "us" if traits_of(name).unit == "s" else "MHz"
                remedy = f"Put it in the heading, as in {name} ({example})."
                raise InputError("missing-unit", f"{name} has no unit.", remedy, self._top)
        is_bare = any("" in units[k] for k in self._frequencies)
        if is_bare and min(point.frequency for point in columns[""]) < _LOWEST_BARE:
            cause, remedy = "the frequencies have no unit.", "Head them like frequency (GHz)."
            raise InputError("missing-unit", cause, remedy, self._top)
        settings = []
        for k in self._values:
            name, unit = self._headings[k]
            if len(units[k]) > 1:
                raise self._error(f"the values of {name} have different units.", "Give them one.")
            scale = self._measure("1", unit, None).value
            settings.append(SettingColumn(name, next(iter(units[k])), scale))
        return Measurements(self._top.source, tuple(settings), points, tuple(self._warnings()))

    def _warnings(self) -> Iterator[Notice]:
        if self._failed:
            lines = f"line{'s' * (len(self._failed) > 1)} {name_list([*map(str, self._failed)])}"
            first = next(iter(self._failed.values()))
            text = f"{self._top.source} has a spreadsheet's error, {first}, on"
            yield Notice("skipped-rows", f"{text} {lines}. Those points are left out.")
        names = [shorten(self._headings[k].name) for k in self._ignored]
        if not names:
            return
        cause = f"the netlist has no parameter {name_list(names, word='or')}"
        columns = ({self._cell(row, k) for row in self._rows} for k in self._ignored)
        if not self._values and any(len(c) > 1 and all(map(cells.is_number, c)) for c in columns):
            remedy = "Head the swept column with a parameter or a key, such as L1.flux."
            raise InputError("unknown-parameter", f"{cause}.", remedy, self._top)
        hint = "".join(f" {each.message} {each.remedy}" for each in self._mistakes[:1])
        yield Notice("ignored-columns", f"Columns of the data are ignored, since {cause}.{hint}")

    @staticmethod
    def _cell(row: Row, column: int | None) -> str:
        cell = row.cells[column] if column is not None and column < len(row.cells) else ""
        return "" if _MISSING.fullmatch(cell) else cell

    def _points(self, row: Row, units: dict[int, set[str]]) -> Iterator[Measurement]:
        if any(row.cells[len(self._headings) :]):
            cause = f"this row has more cells than the {len(self._headings)} headings."
            raise self._error(cause, "Give each column a heading, and use decimal points.", row)
        for column in (k for k in self._measured if self._cell(row, k)):
            needed = (k for k in (*self._values, column, self._sigmas.get(column)) if k is not None)
            texts = (row.cells[k] for k in needed if k < len(row.cells))
            if failed := next(filter(cells.is_failed_formula, texts), None):
                self._failed[row.location.line or 0] = failed
                continue
            value, *margin = _PLUS_MINUS.split(self._cell(row, column), maxsplit=1)
            measures = {k: self._read(row, k, self._cell(row, k)) for k in self._values}
            measures[column] = self._read(row, column, value)
            for k, measure in measures.items():
                units[k].add(symbol(measure.dimension))
            quantity = self._quantities.get(column, "")
            found, sigma = self._value(row, column, value, quantity), None
            if margin:
                sigma = self._value(row, column, margin[0], quantity, is_sigma=True)
            elif (own := self._sigmas.get(column)) is not None:
                # A bare sigma is in the value's unit.
                unit = self._headings[column].unit
                if quantity and (written := _UNIT_IN_CELL.search(value)):
                    unit = written[0]
                sigma = self._value(row, own, self._cell(row, own), quantity, unit, is_sigma=True)
            setting = tuple(measures[k].value for k in self._values)
            transition = None if quantity else self._transition_of(row, column)
            yield Measurement(setting, found, transition, sigma, row.location.line or 0, quantity)

    def _transition_of(self, row: Row, column: int) -> Transition | None:
        cell = self._cell(row, self._transition)
        if not cell.strip("?"):
            return transition_in_heading(self._headings[column].name)
        if (transition := read_transition(cell)) is None:
            remedy = "Write two levels, like 0-1, or 0-2/2 for two photons; or leave it empty."
            raise self._error(f"{quote(cell)} is not a transition.", remedy, row)
        return transition

    def _value(
        self,
        row: Row,
        column: int,
        cell: str,
        quantity: str,
        unit: str = "",
        is_sigma: bool = False,
    ) -> float:
        value, dimension = self._read(row, column, cell, unit)[:2]
        if quantity:
            traits = traits_of(quantity)
            if dimension not in (dimension_of_unit(traits.unit), NUMBER):
                wanted = f"in {traits.unit}" if traits.unit else "a pure number"
                cause = f"{quantity} is {wanted}, but this value is in {symbol(dimension)}."
                raise InputError("wrong-unit", cause, "Correct the unit.", row.location)
            # Noise may take a small rate or coupling below zero, but no level or lifetime.
            is_time = quantity.partition("(")[0] in TIMES and not is_formula(quantity)
            if value <= 0 and (is_sigma or is_time or (traits.is_level and traits.is_positive)):
                cause = f"{quote(cell)} is not a positive {'sigma' if is_sigma else quantity}."
                raise self._error(cause, "Correct it, or empty the cell.", row)
        elif dimension not in (HERTZ, NUMBER) or not 0 < value < math.inf:
            cause = f"{quote(row.cells[column])} is not a positive {self._headings[column].name}."
            raise self._error(cause, "Give it in hertz or a multiple, or remove the row.", row)
        return value

    def _read(self, row: Row, column: int, cell: str, unit: str = "") -> Measure:
        if not cell:
            cause = f"this row has no {self._headings[column].name}."
            raise self._error(cause, "Fill it in, or remove the row.", row)
        return self._measure(cell, self._headings[column].unit or unit, row)

    def _measure(self, cell: str, unit: str, row: Row | None) -> Measure:
        digits = cells.with_decimal_point(cell, self._mark)
        digits, unit = _as_meant(digits), _as_meant(unit)
        try:
            measure = read_literal(digits)
            if measure is None and (raised := read_with_power(digits)):
                return raised
            if measure and not digits[-1].isalpha() and not _QUANTA.fullmatch(unit):
                measure = read_literal(digits + unit) or read_with_power(digits + unit)
                cell = cell if measure else f"{cell} {unit}"
        except InputError as error:
            error.location = row.location if row else self._top
            raise
        if measure is None:
            raise self._error(
                f"{quote(cell)} is not a value.", "Write it like 5.1 or 5.1 GHz.", row
            )
        return measure
