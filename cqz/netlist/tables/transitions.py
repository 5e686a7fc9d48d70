"""The names of transitions between levels, as people write them and spreadsheets change them."""

import re
from typing import NamedTuple

_LETTERS = "gefh"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_PREFIX = r"(?:(?:f|freq|frequency|w|omega|e)[ _]?(?=[0-9(]))?"
_LEVEL = rf"\|?([0-9]{{1,2}}|[{_LETTERS}])[>\u27e9]?"
_PHOTONS = r"(?: ?/ ?([1-9]))?"
_PAIRS = (
    # This comes first, since f_01 could also be read as the levels f and 1.
    re.compile(rf"{_PREFIX}([0-9])([0-9]){_PHOTONS}"),
    re.compile(rf"{_PREFIX}\(?{_LEVEL} ?(?:->|<->|[-_,:\u2013\u2192 ]|to) ?{_LEVEL}\)?{_PHOTONS}"),
    re.compile(rf"(?:f_?)?([{_LETTERS}])([{_LETTERS}]){_PHOTONS}"),
)


class Transition(NamedTuple):
    """Its frequency is (E_upper - E_lower) / photons."""

    lower: int
    upper: int
    photons: int = 1

    def __str__(self) -> str:
        return f"{self.lower}-{self.upper}" + (f"/{self.photons}" if self.photons > 1 else "")


def read_transition(cell: str) -> Transition | None:
    """Such as 0-1, 01, 1->2, ge or 0-2/2. A spreadsheet turns 01 into 1, and 1-2 into 2-Jan."""
    text = cell.strip().casefold().removesuffix(".0")
    if re.fullmatch("[1-9]", text):
        return Transition(0, int(text))
    for number, month in enumerate(_MONTHS, start=1):
        text = text.replace(month, str(number))
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _PAIRS)), None)
    if match is None:
        return None
    lower, upper = sorted(int(s) if s.isdecimal() else _LETTERS.index(s) for s in match.group(1, 2))
    return Transition(lower, upper, int(match[3] or 1)) if lower < upper else None


def transition_in_heading(heading: str) -> Transition | None:
    """That of a column of frequencies which is headed like f01 or 0-2."""
    return (
        read_transition(heading)
        if re.match(r"(?i)f|w|omega|e[0-9]|[0-9]+ ?[->]", heading)
        else None
    )
