"""What every table is read with: its comments, its cells, and numbers in any local spelling."""

import csv
import re
from collections.abc import Sequence

from cqz.errors import InputError, quote
from cqz.netlist.decoding import Text
from cqz.netlist.limits import MAX_MATRIX_ROWS

#: Pairs of a line's number and its text.
Lines = Sequence[tuple[int, str]]

DELIMITERS = (";", "\t", "|", ",", " ")
#: Enough of a table to tell which delimiter it uses.
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 100_000
_NUMBER = re.compile(
    r"([-+]?(?:[0-9]++(?:[.,][0-9]*+)?(?:[.,][0-9]++)*+|[.,][0-9]++)(?:[ed][-+]?[0-9]++)?|[-+]?nan"
    r"|[-+]?inf(?:inity)?) ?([afpnuµμm]?F)?",
    re.IGNORECASE,
)
_ANY_DELIMITER = re.compile(r'[\s",;|\[\]]++')
_TITLE = re.compile(r"(?i)\b(?:matrix|capacitances?|units?|in [afpn]?F)\b|[:=]")
_MARK_OF_THOUSANDS = {".": ",", ",": "."}
#: A unit stays with the word or number before it.
_SPACED_CELL = re.compile(
    r'"[^"]*+"|\S++(?: (?:\([^()]*+\)|\[[^][]*+\]|(?:[kMGT]?Hz|[munµμ][VA])\b))?'
)
#: What a spreadsheet writes for a formula that failed, in any language: #DIV/0!, #NAME?, #N/A.
FAILED_FORMULA = r"#[¡¿]?[A-ZÀ-Þ][A-ZÀ-Þ0-9/]{1,11}[!?]|#N/?[ADV]\b|Err:[0-9]{3}"
_COMMENT = re.compile(rf'(?:^[ \t"]*+(?=[#%!])|[ \t](?=#))(?!{FAILED_FORMULA}).')


def split_comment(line: str) -> list[str]:
    """The line without its comment, and then that comment if there is one."""
    has_mark = "#" in line or "%" in line or "!" in line
    return _COMMENT.split(line, maxsplit=1) if has_mark else [line]


def is_failed_formula(cell: str) -> bool:
    return re.fullmatch(FAILED_FORMULA, cell) is not None


def in_place(line: str, delimiter: str) -> list[str]:
    """The cells of `line`, each in the place of its column, empty ones too."""
    if re.match(r"\s*+\[++\s*+[-+.0-9'\"]", line) or line.endswith("]]"):
        line = line.replace("[", " ").replace("]", " ")
    line = line.strip(" ")
    if delimiter == " ":
        return [cell.strip("\"'") for cell in _SPACED_CELL.findall(line.rstrip().removesuffix(";"))]
    line = line.strip("|") if delimiter == "|" else line
    cells = line.split(delimiter)
    if '"' in line and max(map(len, cells)) < csv.field_size_limit():
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip(" \t'") for cell in cells]


def split(line: str, delimiter: str) -> list[str]:
    """The cells of `line`, without the empty ones at its ends."""
    cells = in_place(line.strip(delimiter + " \t"), delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells[next((i for i, cell in enumerate(cells) if cell), 0) :]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_row(cells: list[str]) -> bool:
    """Whether these are numbers, perhaps after a name."""
    return bool(cells) and all(map(_NUMBER.fullmatch, cells[1:] or cells))


def run_of_numbers(cells: list[str]) -> range:
    """The places of the longest unbroken run of numbers."""
    longest, start = range(0), 0
    for place, cell in enumerate([*cells, ""]):
        if not _NUMBER.fullmatch(cell):
            longest, start = max(longest, range(start, place), key=len), place + 1
    return longest


def numbers_in_a_row(line: str) -> int:
    """How many follow each other, whatever sets them apart. Comments and settings have none."""
    if not split_comment(line)[0] or re.search(r":\s", line):
        return 0
    return len(run_of_numbers(_ANY_DELIMITER.split(line, MAX_MATRIX_ROWS + 2)))


def is_title(cells: list[str]) -> bool:
    """Whether the line above a table describes it, and does not name its columns."""
    return _TITLE.search(" ".join(cells)) is not None


def net_name(heading: str) -> str:
    """The name in a heading such as "pad (fF)", or Palace's "C[i][2] (F)"."""
    if terminal := re.search(r"(?i)\[i\]\[([0-9]+)\]", heading):
        return terminal[1]
    return re.sub(r"(?i)[(\[](?:1/)?\w?F[)\]]$", "", heading).strip() or heading


def find_delimiter(lines: Lines, columns: int = 0) -> str:
    """The one that gives most rows that many `columns`, if that is known, and then most numbers."""
    sample, size = [], 0
    for _, line in lines[:_SAMPLE_LINES]:
        if size < _SAMPLE_CHARACTERS:
            sample.append(line[:_SAMPLE_CHARACTERS])
            size += len(line)

    def score(delimiter: str) -> tuple[int, ...]:
        if delimiter != " " and not any(delimiter in line for line in sample):
            return (-1,)
        if columns:
            rows = [in_place(line, delimiter) for line in sample]
            fitting = sum(min(columns, 2) <= len(row) and not any(row[columns:]) for row in rows)
            return fitting, sum(is_number(cell) for row in rows for cell in row[:columns])
        rows = [split(line, delimiter) for line in sample]
        numbers = [sum(map(is_number, row)) for row in rows]
        in_rows = [n for n, row in zip(numbers, rows, strict=True) if is_row(row)]
        wide = sum(n > 1 for n in in_rows)
        # Spaces also split at tabs, and would find a number more in a name such as "pad 1".
        return wide, wide > 1 and delimiter == "\t", sum(in_rows), sum(numbers)

    return max(DELIMITERS, key=score)


def _grouped(mark: str) -> re.Pattern[str]:
    """Numbers whose decimal mark is `mark`, with the other one between thousands or absent."""
    group = re.escape(_MARK_OF_THOUSANDS[mark])
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})++(?![0-9eEdD])|[0-9]*+)"
    return re.compile(rf"[-+]?{whole}(?:{re.escape(mark)}[0-9]*+)?[^.,]*+")


def find_decimal_mark(rows: Lines, delimiter: str, text: Text) -> str:
    """The one decimal mark that fits every number in `rows`."""
    if not any("," in line and (delimiter != "," or '"' in line) for _, line in rows):
        return "."
    fitting = {mark: _grouped(mark) for mark in ".,"}
    first_comma = None
    for number, line in rows:
        for cell in filter(is_number, split(line, delimiter)):
            fitting = {
                mark: pattern for mark, pattern in fitting.items() if pattern.fullmatch(cell)
            }
            if not fitting:
                cause = f"{quote(cell)} does not fit the decimal mark of the numbers before it."
                remedy = "Use a decimal point throughout, and no marks between thousands."
                raise InputError("ambiguous-number", cause, remedy, text.at(number))
            if first_comma is None and "," in cell:
                first_comma = cell, number
    if first_comma is None:
        return "."
    if len(fitting) == 1:
        return next(iter(fitting))
    if delimiter == ";" and not any("." in line for _, line in rows):
        return ","
    cell, number = first_comma
    raise InputError(
        "ambiguous-number",
        f"the comma in {quote(cell)} could be a decimal mark or stand between thousands.",
        "Save the table with decimal points, and no marks between thousands.",
        text.at(number),
    )


def with_decimal_point(number: str, mark: str) -> str:
    """A number whose decimal mark is `mark`, as Python spells it."""
    return number.replace(_MARK_OF_THOUSANDS[mark], "").replace(mark, ".")


def read_numbers(cells: list[str], mark: str) -> tuple[list[float], set[str]]:
    """The values of cells that are numbers, and the units that follow them ("" for none)."""
    if mark == ".":
        try:
            return list(map(float, cells)), {""}
        except ValueError:
            pass
    values, units = [], set()
    for match in filter(None, map(_NUMBER.fullmatch, cells)):
        digits = with_decimal_point(match[1], mark)
        try:
            values.append(float(digits.lower().replace("d", "e")))
        except ValueError:
            cause = f"{quote(match[0])} is not a number."
            raise InputError("bad-matrix", cause, "Write it like -1.5e-3.") from None
        if values[-1]:
            units.add(match[2] or "")
    return values, units
