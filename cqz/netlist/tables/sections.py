"""Finding the capacitances in a file that may hold other matrices, or a solver's whole log."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from cqz.errors import InputError, quote
from cqz.netlist.decoding import Text
from cqz.netlist.limits import too_large
from cqz.netlist.tables.cells import numbers_in_a_row
from cqz.netlist.tables.headings import CAPACITANCE, OTHER_QUANTITY, says_inverse, says_mutual

_EDGE = r'[ \t",;#%|]*+'
#: A quantity after up to three words, and then nothing that would make it a sentence or a setting.
_TITLE = re.compile(
    rf"(?im)^{_EDGE}(?:[a-z]++ ){{0,3}}?(?:{CAPACITANCE}|{OTHER_QUANTITY})"
    r"(?:[ _]?matri(?:x|ces)\b| coefficients?\b| (?:in|at|of|for) "
    r"|[ \t]*+(?:$|[,;(\[\"]|:(?! *[-0-9.])))"
)
_FASTERCAP = re.compile(rf"(?im)^{_EDGE}Capacitance{_EDGE}matrix{_EDGE}is:")
_FASTCAP = re.compile(rf"(?m)^{_EDGE}(?:PARTIAL )?CAPACITANCE MATRIX, ?.{{0,40}}farads")
_DIMENSION = re.compile(rf"(?i){_EDGE}Dimension{_EDGE}([0-9]{{1,9}}){_EDGE}x")
#: Far more titles than any export has.
_MOST_TITLES = 1000


class Section(NamedTuple):
    """Lines are counted from 1, and the table lies between `first` and `last`."""

    first: int
    last: int
    #: Where the text that describes this table begins.
    heading: int
    #: The settings at the top of a file of several sections.
    settings: str = ""
    #: "FastCap" or "FasterCap", if the file is the output of one of them.
    solver: str = ""


def capacitance_section(text: Text, form: str | None) -> Section:
    """`form` is the one that the netlist states, which decides if the file has both."""
    if passes := _lines_matching(_FASTERCAP, text):
        return _last_pass(text, passes[-1])
    if titles := _lines_matching(_FASTCAP, text):
        _refuse_second(titles, text)
        return _fastcap(text, titles[0])
    sections = list(_titled_sections(text))
    if not sections:
        return Section(1, text.line_count, 1)
    wanted = [each for each in sections if _holds_capacitances(text.lines[each.first - 1])]
    if not wanted:
        location = text.at(sections[0].first)
        title = quote(location.text.strip(' \t",;#%|'))
        cause = f"this file has {title}, but no capacitance matrix."
        raise InputError("bad-matrix", cause, "Export the capacitances.", location)

    def rank(section: Section) -> tuple[bool, bool]:
        title = text.lines[section.first - 1]
        return says_inverse(title), says_mutual(title) != (form == "mutual")

    best = min(map(rank, wanted))
    wanted = [each for each in wanted if rank(each) == best]
    _refuse_second([each.first for each in wanted], text)
    if len(sections) == 1:
        return wanted[0]._replace(heading=1)
    return wanted[0]._replace(settings="\n".join(text.lines[: sections[0].heading - 1]))


def _holds_capacitances(title: str) -> bool:
    return bool(re.search(f"(?i){CAPACITANCE}", title)) and not re.search(
        "(?i)coupling (?:coef|factor)", title
    )


def _refuse_second(titles: list[int], text: Text) -> None:
    if len(titles) > 1:
        cause = "a second capacitance matrix starts here."
        remedy = "Export one variation, at one frequency, to each file."
        raise InputError("bad-matrix", cause, remedy, text.at(titles[1]))


def _lines_matching(pattern: re.Pattern[str], text: Text) -> list[int]:
    lines, line, position = [], 1, 0
    for match in islice(pattern.finditer(text.content), _MOST_TITLES + 1):
        line, position = line + text.content.count("\n", position, match.start()), match.start()
        lines.append(line)
    if len(lines) > _MOST_TITLES:
        raise too_large("titles of matrices", _MOST_TITLES, text.at(line))
    return lines


def _titled_sections(text: Text) -> Iterator[Section]:
    """A title with no rows of its own describes the next table, or at the end the last one."""
    titles = [n for n in _lines_matching(_TITLE, text) if numbers_in_a_row(text.lines[n - 1]) < 2]
    if not titles:
        return
    ends = [*(title - 1 for title in titles[1:]), text.line_count]
    pieces = list(zip([1, *titles], [titles[0] - 1, *ends], strict=True))
    widths = [_width_up_to_two(text.lines[first - 1 : last]) for first, last in pieces]
    # A lone number is a row only in a file of 1 x 1 matrices.
    least = max(widths) or 1
    filled = [piece for piece, width in zip(pieces, widths, strict=True) if width >= least]
    if widths[0] > 1 and _is_one_table(text, filled):
        return
    filled = filled[1:] if widths[0] >= least else filled
    heading = titles[0]
    for first, last in filled:
        yield Section(first, text.line_count if first == filled[-1][0] else last, heading)
        heading = last + 1


def _width_up_to_two(lines: list[str]) -> int:
    """The most numbers in a row on any line. It stops at two, and so at a table's first row."""
    most = 0
    for line in lines:
        most = max(most, numbers_in_a_row(line))
        if most > 1:
            return 2
    return most


def _is_one_table(text: Text, pieces: list[tuple[int, int]]) -> bool:
    """Whether rows that begin before any title are all of one table, with remarks among them."""
    widths = [numbers_in_a_row(line) for a, b in pieces for line in text.lines[a - 1 : b]]
    return len(pieces) == 1 or sum(width > 1 for width in widths) <= max(widths)


def _filled_lines(text: Text, after: int) -> Iterator[int]:
    lines = enumerate(islice(text.lines, after, None), start=after + 1)
    return (number for number, line in lines if line.strip(' \t",;'))


def _last_pass(text: Text, title: int) -> Section:
    """FasterCap prints its matrix again after each refinement of the mesh."""
    if flat := _lines_matching(re.compile("2D Solver Engine"), text):
        cause = "FasterCap solved a cross-section, so its capacitances are per unit length."
        remedy = "Solve the three-dimensional layout, or multiply the entries by the length."
        raise InputError("wrong-unit", cause, remedy, text.at(flat[0]))
    for line in islice(_filled_lines(text, title), 2):
        if size := _DIMENSION.match(text.lines[line - 1]):
            rows = list(islice(_filled_lines(text, line), int(size[1])))
            return Section(line + 1, max([line, *rows]), title, _remarks(text), solver="FasterCap")
    return Section(title, text.line_count, 1)


def _fastcap(text: Text, title: int) -> Section:
    """The line below the title numbers the columns. Timings may follow the table."""
    lines = _filled_lines(text, title)
    header = next(lines, title)
    rows = list(islice(lines, numbers_in_a_row(text.lines[header - 1])))
    last = max(rows, default=text.line_count)
    return Section(title, last, title, _remarks(text), solver="FastCap")


def _remarks(text: Text) -> str:
    """The comments that someone has added to a log, such as its unit."""
    return "\n".join(line for line in text.lines if line.lstrip(' \t"').startswith("#"))
