"""Headings that name a quantity, such as "chi(J1, Lr) (MHz)", or the uncertainty of one."""

import re
from collections.abc import Callable
from contextlib import suppress

from cqz.circuit.formulas import read_quantity
from cqz.circuit.quantity_names import KINDS
from cqz.errors import InputError
from cqz.netlist.tables import cells
from cqz.netlist.tables.columns import Heading, heading

#: The words for an uncertainty.
ERROR = "(?:sigma|\u03c3|err|error|uncertainty|std|stdev|stderr)"
#: Before a quantity's name, it makes the name of the column of its uncertainties.
SIGMA_OF = "sigma of "
#: No formula is longer, with its unit.
_LONGEST = 1100
_KIND = rf"(?<![^\W_])(?:{'|'.join(KINDS)})"
_CALL = re.compile(rf"(?i){_KIND} ?\(([^()]{{1,200}})\)")
_UNIT = r"(?:[kmgt]?hz|[munpµμ]?s(?:ec)?)"
#: What stands in the brackets of "f01(GHz)" or "T1(us)", which name no mode.
_NO_MODE = re.compile(rf"(?i) ?(?:{_UNIT}|[kmgt]?rad/{_UNIT}|a\.? ?u\.?|-) ?")
_WITH_UNIT = re.compile(
    rf"(?i)(.+?)(?: ?\(([^()]*)\)| ?\[([^][]*)\]|(?: ?/ ?| in |[_ ])({_UNIT}(?:\^[0-9])?))"
)
_SIGMAS = [
    re.compile(rf"(?i){form}")
    for form in (rf"{ERROR}(?: of |[ _])(.+)", rf"{ERROR} ?\((.+)\)", rf"(.+?)[ _.]?{ERROR}")
]
_OPERATOR = re.compile(rf"(?i)(?<=\)) [-+*/] | [-+*/] (?=\(|(?:abs|{_KIND})\()")
#: Stand-ins from Unicode's private area, which no delimiter splits.
_COMMA, _SPACE = "\ue000", "\ue001"


def split_headings(line: str, delimiter: str) -> list[str]:
    """As `cells.in_place`, but a quantity stays in one piece even without quotes.

    A spreadsheet that has split it at its comma saves its own delimiter and quotes there.
    """

    def whole(call: re.Match[str]) -> str:
        return re.sub('"?[,;\t]"?', _COMMA, call[0]).replace(" ", _SPACE)

    if all(_NO_MODE.fullmatch(inside) for inside in _CALL.findall(line)):
        return cells.in_place(line, delimiter)
    line = _CALL.sub(whole, _OPERATOR.sub(lambda sign: sign[0].replace(" ", _SPACE), line))
    return [e.replace(_COMMA, ",").replace(_SPACE, " ") for e in cells.in_place(line, delimiter)]


def read_heading(cell: str, is_known: Callable[[str], object]) -> Heading:
    """A quantity is spelt as results spell it. `is_known` tells the names of the netlist."""
    cell = " ".join(cell.split())
    if len(cell) > _LONGEST or not _CALL.search(cell):
        return heading(cell)
    # A remark, as in "f01 (measured)", stands apart and is no name of the netlist.
    call = _CALL.fullmatch(cell)
    if call and " (" in cell and "," not in call[1] and not is_known(call[1].strip()):
        return heading(cell)
    readings = [(cell, "")]
    if match := _WITH_UNIT.fullmatch(cell):
        readings.append((match[1], match[match.lastindex or 0].strip()))
    for text, unit in readings:
        if name := quantity_in(text):
            return Heading(name, unit)
        for sigma in filter(None, (pattern.fullmatch(text) for pattern in _SIGMAS)):
            if name := quantity_in(sigma[1]):
                return Heading(SIGMA_OF + name, unit)
    # Its arguments are no unit, even if the quantity has a mistake.
    return Heading(cell, "") if call and "," in call[1] else heading(cell)


def quantity_in(text: str) -> str | None:
    """The quantity or formula that is all of `text`."""
    insides = _CALL.findall(text[:_LONGEST])
    if insides and not any(map(_NO_MODE.fullmatch, insides)):
        with suppress(InputError):
            return str(read_quantity(text))
    return None


def mistake_in(column: Heading) -> InputError | None:
    """Why a heading that looks like a quantity, such as "kappa(Lr) (MHz)", is none."""
    if re.fullmatch(r"[\w*]+\([^()]+\)(?: ?[-+*/].*)?", column.name[:_LONGEST]):
        try:
            read_quantity(column.name)
        except InputError as error:
            error.remedy = error.remedy.replace(", in quotes on a command line", "")
            return error
    return None
