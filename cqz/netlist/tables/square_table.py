"""Square tables of numbers, as programs and spreadsheets save them."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqz.circuit.units import shifted
from cqz.errors import InputError, Location, quote
from cqz.netlist.decoding import Text
from cqz.netlist.error_list import ErrorList
from cqz.netlist.limits import MAX_MATRIX_ROWS, too_large
from cqz.netlist.tables import cells
from cqz.netlist.tables.annotated_rows import find_annotated_rows
from cqz.netlist.tables.cells import Lines

#: MATLAB and Octave print a factor that all entries share on a line above them.
_COMMON_FACTOR = re.compile(
    r"\s*+(?:1\.0*+e([-+][0-9]{1,3}) *+\*|Common scale factor is 1\.?0*+e([-+][0-9]{1,3}))\s*+"
)
_BLANK = ' \t,;|"-=_:'
#: Titles and notes around a table are short, so a file with many more lines holds none.
_MOST_LINES = 2 * MAX_MATRIX_ROWS


class SquareTable(NamedTuple):
    values: NDArray[np.float64]
    #: The names of the rows, or none.
    names: tuple[str, ...]
    #: The unit that is written after each number, or "".
    unit: str
    #: The line of the first row.
    line: int
    #: All the text that is not an entry: titles, headings, names, notes and comments.
    remarks: list[str]


class _Row(NamedTuple):
    line: int
    text: str
    name: str | None
    width: int


def read_table(text: Text, first: int = 1, last: int | None = None) -> SquareTable:
    """The one table between two lines. A title, a header, names and notes may come with it."""
    lines = _significant(text, first, last)
    factors = {number: _COMMON_FACTOR.fullmatch(line) for number, line in lines}
    lines = [(number, line) for number, line in lines if not factors[number]]
    try:
        table = _plain_table(lines, text)
    except InputError as error:
        annotated = _annotated_table(lines, text) if error.code == "bad-matrix" else None
        if annotated is None:
            raise
        table = annotated
    rows = set([number for number, _ in lines if number >= table.line][: len(table.values)])
    for number, line in enumerate(text.lines[first - 1 : last], start=first):
        table.remarks.extend(cells.split_comment(line)[1:] if number in rows else [line])
    for number, factor in factors.items():
        if factor and number < table.line:
            table = table._replace(
                values=shifted_entries(table.values, int(factor[1] or factor[2]))
            )
    return table


def shifted_entries(values: NDArray[np.float64], power: int) -> NDArray[np.float64]:
    """values x 10^power, as if each had been typed so."""
    return np.array([[shifted(x, power) for x in row] for row in values.tolist()])


def _annotated_table(lines: Lines, text: Text) -> SquareTable | None:
    for delimiter in cells.DELIMITERS:
        used = delimiter == " " or any(delimiter in line for _, line in lines)
        if used and (found := find_annotated_rows(lines, delimiter)):
            rows = [_Row(number, row, None, len(found.rows)) for number, row in found.rows]
            mark = cells.find_decimal_mark(found.rows, found.delimiter, text)
            values, unit = _read_values(rows, found.delimiter, mark, text)
            return SquareTable(values, tuple(found.names), unit, rows[0].line, found.remarks)
    return None


def _plain_table(lines: Lines, text: Text) -> SquareTable:
    """A table whose rows hold nothing but numbers, perhaps after one name."""
    delimiter = cells.find_delimiter(lines)
    rows, above = _find_rows(lines, delimiter, text)
    mark = cells.find_decimal_mark([(row.line, row.text) for row in rows], delimiter, text)
    values, unit = _read_values(rows, delimiter, mark, text)
    header = cells.split(above.text, delimiter) if above else []
    a_row_short = len(rows) + 1 == rows[0].width and not _is_index(values[:, 0])
    if above and a_row_short and 0 < sum(map(cells.is_number, header)) < len(header):
        raise _not_numbers(above, delimiter, text)
    values, names = _squared(values, rows, header, text)
    # Otherwise a title that ends in a number could pass for the table, and the table for remarks.
    for number, line in lines:
        outside = not rows[0].line <= number <= rows[-1].line
        if outside and cells.numbers_in_a_row(line) > len(values):
            raise _not_numbers(_Row(number, line, None, 0), delimiter, text)
    remarks = [row.name for row in rows if row.name]
    return SquareTable(values, tuple(names), unit, rows[-len(values)].line, remarks)


def _squared(
    values: NDArray[np.float64], rows: list[_Row], header: list[str], text: Text
) -> tuple[NDArray[np.float64], list[str]]:
    """The matrix and its names, without a row or column that only numbers the others."""
    names = [row.name for row in rows if row.name is not None]
    count, width = values.shape
    location = text.at(rows[0].line)
    if count == width:
        return _aligned(values, names, header, location)
    if count == width + 1 and not names and np.array_equal(values[0], np.arange(width)):
        return values[1:], []
    if count + 1 == width and len(header) >= count and not names and _is_index(values[:, 0]):
        names = [f"{number:.0f}" for number in values[:, 0]]
        # A first row with a mistyped number must not pass for a header.
        numbered = [cell for cell in header if cells.is_number(cell)]
        if not numbered or sorted(numbered) == sorted(names):
            return _aligned(values[:, 1:], names, header, location)
    # COMSOL numbers its rows, under a header that is a comment.
    commented = not header and cells.split_comment(text.lines[max(rows[0].line - 2, 0)])[:-1] == [
        ""
    ]
    if commented and width == count + 1 and np.array_equal(values[:, 0], np.arange(1, width)):
        return values[:, 1:], names or [str(number) for number in range(1, width)]
    raise InputError(
        "bad-matrix",
        f"the table that starts here has {count} rows of {width} numbers, so it is not square.",
        "Check for a missing row, or a mistyped number in the line above.",
        location,
    )


def _significant(text: Text, first: int, last: int | None) -> Lines:
    lines = []
    for number, line in enumerate(text.lines[first - 1 : last], start=first):
        line = cells.split_comment(line)[0]
        if line.strip(_BLANK):
            lines.append((number, line))
            if len(lines) > _MOST_LINES or sum(map(line.count, ",;\t")) > 2 * _MOST_LINES:
                raise too_large("rows or columns in a matrix", MAX_MATRIX_ROWS, text.at(number))
    return lines


def _find_rows(lines: Lines, delimiter: str, text: Text) -> tuple[list[_Row], _Row | None]:
    """The rows of numbers, and the line above them."""
    rows = [_as_row(number, line, delimiter, text) for number, line in lines]
    widest = max((row.width for row in rows), default=0)
    if not widest:
        cause = "there is no table of numbers here."
        for number, line in lines:
            if any(map(cells.is_number, cells.split(line, delimiter)[1:])):
                raise _not_numbers(_Row(number, line, None, 0), delimiter, text)
        remedy = "Write a row of the matrix on each line, with commas or spaces between numbers."
        raise InputError("bad-matrix", cause, remedy, Location(text.source))
    start, end = _extent(rows, widest, delimiter)
    errors = ErrorList()
    for row in rows[start : end + 1]:
        if not row.width:
            errors.add(_not_numbers(row, delimiter, text))
        elif row.width != widest:
            errors.add(_uneven(row, text, f"has {row.width} numbers, but another has {widest}"))
    errors.raise_any()
    return rows[start : end + 1], rows[start - 1] if start else None


def _extent(rows: list[_Row], width: int, delimiter: str) -> tuple[int, int]:
    """The first and last row of the table, with any faulty rows that seem to belong to it."""
    full = [i for i, row in enumerate(rows) if row.width == width]
    start, end = full[0], max(full[-1], min(full[0] + width - 2, len(rows) - 1))
    # One line of bare numbers above the table gives its size or numbers its columns.
    bare = [i for i, row in enumerate(rows) if row.width and row.name is None]
    if len(bare) > 1 and bare[1] < start:
        start = bare[0]
    end = max([end, *bare[-1:]])
    if end + 1 < len(rows) and end + 1 - start < width:
        following = cells.split(rows[end + 1].text, delimiter)
        if any(map(cells.is_number, following)):
            end += 1
    return start, end


def _as_row(number: int, line: str, delimiter: str, text: Text) -> _Row:
    found = cells.split(line, delimiter)
    if len(found) > MAX_MATRIX_ROWS + 1:
        raise too_large("rows or columns in a matrix", MAX_MATRIX_ROWS, text.at(number))
    if not cells.is_row(found) or line.count('"') % 2:
        return _Row(number, line, None, 0)
    if cells.is_number(found[0]):
        return _Row(number, line, None, len(found))
    return _Row(number, line, found[0], len(found) - 1)


def _uneven(row: _Row, text: Text, cause: str) -> InputError:
    remedy = "Give every entry of the matrix, zeros too."
    return InputError("bad-matrix", f"this row {cause}.", remedy, text.at(row.line))


def _not_numbers(row: _Row, delimiter: str, text: Text) -> InputError:
    found = cells.split(row.text, delimiter)
    named = len(found) > 1 and not all(map(cells.is_number, found[1:]))
    entries = found[1:] if named else found
    cell = next((cell for cell in entries if not cells.is_number(cell)), row.text)
    cause = f"{quote(cell)} is not a real number." if cell else "a cell of this row is empty."
    remedy = "Keep one table in the file, with a number in every cell between its names and notes."
    return InputError("bad-matrix", cause, remedy, text.at(row.line))


def _read_values(
    rows: list[_Row], delimiter: str, mark: str, text: Text
) -> tuple[NDArray[np.float64], str]:
    values = np.empty((len(rows), rows[0].width))
    units: set[str] = set()
    for i, row in enumerate(rows):
        try:
            values[i], found = cells.read_numbers(
                cells.split(row.text, delimiter)[-row.width :], mark
            )
            units |= found if values[i].any() else set()
            if not np.isfinite(values[i]).all():
                raise InputError(
                    "bad-value", "this row holds NaN or infinity.", "Give finite numbers."
                )
            if len(units) > 1:
                raise InputError(
                    "bad-matrix", "the numbers differ in their units.", "Use one unit."
                )
        except InputError as error:
            error.location = text.at(row.line)
            raise
    return values, units.pop() if units else ""


def _is_index(column: NDArray[np.float64]) -> bool:
    return bool((column == np.abs(column).round()).all()) and len(set(column)) == len(column)


def _aligned(
    values: NDArray[np.float64], names: list[str], header: list[str], location: Location
) -> tuple[NDArray[np.float64], list[str]]:
    """Put the columns in the order of the rows, and take the names from whichever has them."""
    size = len(values)
    columns = (
        [cells.net_name(cell) for cell in header[-size:]] if len(header) - size in (0, 1) else []
    )
    if not names:
        return values, [] if cells.is_title(header) else columns
    if len(names) != size:
        cause = "some rows of this table have a name, and some do not."
        raise InputError("bad-matrix", cause, "Name all of them, or none.", location)
    names = [cells.net_name(name) for name in names]
    position = {name.casefold(): i for i, name in enumerate(columns)}
    order = [position.get(name.casefold(), -1) for name in names]
    if sorted(order) == list(range(size)):
        return values[:, order], names
    if max(order) >= 0:
        cause = "the names of the rows do not match those of the columns."
        raise InputError("bad-matrix", cause, "List the same nets in both.", location)
    return values, names
