"""A table with a heading over each column, as programs, instruments and spreadsheets save it."""

import re
from collections.abc import Callable
from typing import NamedTuple

from cqz.errors import InputError, Location
from cqz.netlist.decoding import Text
from cqz.netlist.limits import too_large
from cqz.netlist.tables import cells

#: The headings lie among this many lines at the top, and within this many characters.
_FIRST_LINES, _LONGEST_HEADINGS = 200, 1_000_000
#: A longer cell is no heading with a unit.
_LONGEST_HEADING = 200
_WITH_UNIT = re.compile(
    r"(?i)(.+?)(?: ?\(([^()]*)\)| ?\[([^][]*)\]|(?: ?/ ?| in |[_ ])([kmgt]?hz))"
)
#: A number, or what stands where one is missing.
_STARTS_A_ROW = re.compile(
    rf"""[\s"',;|\[]*+(?:[-+]?\.?[0-9]|(?i:nan|n/?a|none|null)\b|{cells.FAILED_FORMULA})"""
)
_RULE = re.compile(r"[-=+:|\s]+")


class Heading(NamedTuple):
    name: str
    unit: str


class Row(NamedTuple):
    location: Location
    cells: list[str]


class Columns(NamedTuple):
    headings: list[Heading]
    rows: list[Row]
    #: The place of the headings.
    top: Location
    decimal_mark: str = "."
    #: Whether spaces part the cells, so that an empty one leaves no trace.
    is_spaced: bool = False


def heading(cell: str) -> Heading:
    """Such as "frequency (GHz)", "bias [V]" or "f_GHz"."""
    cell = " ".join(cell.split())
    match = _WITH_UNIT.fullmatch(cell) if len(cell) <= _LONGEST_HEADING else None
    return Heading(match[1], match[match.lastindex or 0].strip()) if match else Heading(cell, "")


def _plain_headings(line: str, delimiter: str) -> list[Heading]:
    return [*map(heading, cells.in_place(line, delimiter))]


def read_columns(
    text: Text,
    is_frequency: Callable[[Heading], bool],
    most_rows: int,
    remedy: str,
    headings_in: Callable[[str, str], list[Heading]] = _plain_headings,
) -> Columns:
    """The table that has a column of frequencies. `remedy` is for a file with no such heading."""
    lines = [(k, line) for k, line in enumerate(text.lines, start=1) if line.strip(' \t,;|"')]
    if (found := _find_headings(lines, is_frequency, headings_in)) is None:
        where = text.at(lines[0][0]) if lines else Location(text.source)
        raise InputError("bad-data", "no column is headed frequency.", remedy, where)
    start, headings = found
    body = [
        (k, cells.split_comment(line)[0])
        for k, line in lines[start + 1 :]
        if line != lines[start][1]
    ]
    body = [(k, line) for k, line in body if line.strip() and not _RULE.fullmatch(line)]
    if len(body) > most_rows:
        raise too_large("points", most_rows, Location(text.source))
    # The headings may have another delimiter, as when they were typed into numpy's savetxt.
    delimiter = cells.find_delimiter(body, len(headings))
    mark = cells.find_decimal_mark(body, delimiter, text)
    rows = [Row(text.at(k), cells.in_place(line, delimiter)) for k, line in body]
    rows = [row for row in rows if not _repeats(row.cells, headings)]
    if rows and _are_units(rows[0].cells):
        units = (*rows.pop(0).cells, *[""] * len(headings))
        pairs = zip(headings, units, strict=False)
        headings = [Heading(each.name, each.unit or unit.strip("()[]")) for each, unit in pairs]
    return Columns(headings, rows, text.at(lines[start][0]), mark, delimiter == " ")


def _find_headings(
    lines: cells.Lines,
    is_frequency: Callable[[Heading], bool],
    headings_in: Callable[[str, str], list[Heading]],
) -> tuple[int, list[Heading]] | None:
    """The last line above the numbers that names a frequency. It may be a comment."""
    found: tuple[int, list[Heading]] | None = None
    for place, (_, line) in enumerate(lines[:_FIRST_LINES]):
        if found and _STARTS_A_ROW.match(line):
            break
        bare = line[:_LONGEST_HEADINGS].lstrip("#%! ")
        splits = (headings_in(bare, each) for each in cells.DELIMITERS)
        if headings := next((own for own in splits if any(map(is_frequency, own))), None):
            is_prose = found is not None and len(headings) > len(found[1]) and line != bare
            found = found if is_prose else (place, headings)
    return found


def _repeats(row: list[str], headings: list[Heading]) -> bool:
    """Tables that were joined have their headings again."""
    return len(row) == len(headings) and all(
        heading(cell) == each for cell, each in zip(row, headings, strict=True)
    )


def _are_units(row: list[str]) -> bool:
    # A letter such as s may be a remark, if it stands beside numbers.
    others = "" if any(map(cells.is_number, row)) else "|[munµμ]?s|dbm"
    return any(re.fullmatch(rf"(?i)[(\[]?(?:[kmgt]?hz{others})[)\]]?", cell) for cell in row)
