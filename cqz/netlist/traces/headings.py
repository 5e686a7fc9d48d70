"""What the heading of a column in a trace says: its entry of S, and its form or unit."""

import re
from typing import NamedTuple

from cqz.netlist.tables.columns import Heading
from cqz.netlist.touchstone.numbers import HERTZ_IN

_FREQUENCY = re.compile(
    r"(?i)(?:\w{1,12}[ _])?(?:f|freq\.?|frequenc(?:y|ies)|stimulus)(?:[kmgt]?hz)?"
)
_ENTRY = re.compile(
    r"(?i)(?<![a-z])(?:re|im|db|mag|ang)?s[ _]?"
    r"(?:([1-9])([1-9])|[(\[]([0-9]{1,2})(?:,|\]\[)([0-9]{1,2})[)\]])(?![0-9])"
)
#: The first of these forms that has a word in the heading counts, so units come before names.
_WORDS = {
    "deg": "deg degs degree degrees °",
    "rad": "rad rads radian radians",
    "phase": "phase phases pha ang angle arg phi theta",
    "db": "db dbm log logmag logm mlog",
    "re": "re real i",
    "im": "im imag imaginary q",
    "lin": "lin linear linmag mlin",
    "size": "mag magnitude amp amplitude abs |",
}
#: Such a column holds a setting of the sweep, although it may be in dB.
_SETTINGS = {"attenuation", "att", "atten", "source", "drive", "input", "err", "error", "std"}
#: So does this, unless the heading also names an entry of S.
_POWER = {"power", "pwr"}


class TraceColumn(NamedTuple):
    #: A key of `_WORDS`, or "" for a column that is no part of S.
    form: str
    ports: tuple[int, int] | None


def names_frequency(column: Heading) -> bool:
    return bool(_FREQUENCY.fullmatch(column.name))


def is_frequency(column: Heading) -> bool:
    """By its name, or by a unit that stands alone."""
    return names_frequency(column) or column.name.casefold() in HERTZ_IN


def frequency_unit(column: Heading) -> str:
    """As it is written, or "" if the heading has none."""
    ending = re.search(r"(?i)[kmgt]?hz$", column.name)
    return column.unit or (ending[0] if ending else "")


def meaning(column: Heading) -> TraceColumn:
    """Such as "S21(DB)", "re:Trc1_S21", "arg(S[2][1]) (deg.)" or "phase_rad"."""
    text = f"{column.name}({column.unit})"
    entry = _ENTRY.search(text)
    numbers = [int(each) for each in entry.groups() if each] if entry else []
    text = re.sub(r"(?i)s[0-9]{2}", " ", text)
    words = set(re.findall(r"[a-z]+|[°|]", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()))
    form = next((form for form, own in _WORDS.items() if words & set(own.split())), "")
    is_setting = bool(words & _SETTINGS or (words & _POWER and not entry)) or is_frequency(column)
    return TraceColumn("" if is_setting else form, (numbers[0], numbers[1]) if numbers else None)
