"""The numbers of a data file, with the line of each and the rounding of its digits."""

import re
from dataclasses import dataclass, field

import numpy as np

from cqz.arrays import Complex, Real
from cqz.circuit.base import LARGEST_VALUE
from cqz.errors import InputError, quote
from cqz.netlist.decoding import Text
from cqz.netlist.limits import too_large
from cqz.passive.data import FOR_TRACES

#: A file may hold this many frequencies, and this many numbers: some five seconds of reading.
MOST_POINTS, MOST_NUMBERS = 200_000, 10_000_000
#: The digits of this many numbers are counted.
_COUNTED = 600
_NUMBER = re.compile(r"[-+]?([0-9]*)\.?([0-9]*)(?:[eE]([-+]?[0-9]{1,4}))?")
#: Decibels beyond this would overflow, and are no wave's.
MOST_DECIBELS = 1000
#: The hertz in each unit of frequency, which data files spell in any case.
HERTZ_IN = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}


@dataclass
class Numbers:
    text: Text
    values: list[float] = field(default_factory=list)
    #: For each line of numbers: how many came before it, and its place in the file.
    starts: list[int] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    words: list[str] = field(default_factory=list)

    def add(self, words: list[str], line: int) -> None:
        self.starts.append(len(self.values))
        self.lines.append(line)
        self.values += read_numbers(words, self.text, line)
        self.words += words[: max(_COUNTED - len(self.words), 0)]
        if len(self.values) > MOST_NUMBERS:
            raise too_large("numbers", MOST_NUMBERS, self.text.at(line))

    def error(self, index: int, cause: str, remedy: str) -> InputError:
        line = self.lines[int(np.searchsorted(self.starts, index, side="right")) - 1]
        return InputError("bad-data", cause, remedy, self.text.at(line))

    def table(self, width: int, count: int, is_sorted: bool = True) -> Real:
        """The first `count` rows of that many numbers, each of which starts with its frequency."""
        if count > MOST_POINTS:
            raise too_large("frequencies", MOST_POINTS, self.text.at(self.lines[0]))
        table = np.array(self.values[: width * count]).reshape(count, width)
        steps = np.diff(table[:, 0], prepend=0.0) if is_sorted else table[:, 0]
        if (steps < 0).any():
            row = int((steps < 0).argmax())
            limit = "the one before" if row and is_sorted else "zero"
            remedy = "Sort the rows, and check the number of ports."
            raise self.error(
                width * row,
                f"the frequency {table[row, 0]:g} is below {limit}.",
                f"{remedy} {FOR_TRACES}" if is_sorted else "Check the number of ports.",
            )
        return table

    def pairs(self, table: Real, form: str) -> tuple[Complex, Real]:
        """The complex entries of each row, in the form "ri", "ma" or "db", and their rounding."""
        first, second = table[:, 1::2], table[:, 2::2]
        first_step, second_step = (self._last_places(table, start) for start in (1, 2))
        if form == "ri":
            return np.asarray(first + 1j * second, complex), np.hypot(first_step, second_step) / 2
        if form == "db" and (first > MOST_DECIBELS).any():
            index = table.shape[1] * int(first.max(axis=1).argmax())
            raise self.error(index, f"{first.max():g} dB is no wave.", "Check the option line.")
        size = 10 ** (first / 20) if form == "db" else first
        size_step = size * first_step * np.log(10) / 20 if form == "db" else first_step
        rounding = np.hypot(size_step, size * np.radians(second_step)) / 2
        return np.asarray(size * np.exp(1j * np.radians(second)), complex), rounding

    def _last_places(self, table: Real, start: int) -> Real:
        """A file has a fixed count of decimals or of digits, but may drop zeros at the end."""
        width, digits, decimals = table.shape[1], 0, 0
        for index, word in enumerate(self.words):
            column, match = index % width, _NUMBER.fullmatch(word)
            if match and column and column % 2 == start % 2:
                digits = max(digits, len((match[1] + match[2]).lstrip("0")))
                decimals = max(decimals, len(match[2]) - int(match[3] or 0))
        sizes = np.abs(table[:, start::2]).clip(min=1 / LARGEST_VALUE)
        by_digits = 10.0 ** (np.floor(np.log10(sizes)) + 1 - digits)
        # Values with hardly any digits, such as 0 and 180, are meant exactly.
        return np.asarray(np.maximum(by_digits, 10.0 ** -min(decimals, 300)) * (digits > 2))


def read_numbers(words: list[str], text: Text, line: int) -> list[float]:
    try:
        values = list(map(float, words))
        if all(-LARGEST_VALUE <= value <= LARGEST_VALUE for value in values):
            return values
    except ValueError:
        pass
    if len(words) > 1:
        return [value for word in words for value in read_numbers([word], text, line)]
    if words[0].casefold() in ("-inf", "-infinity"):
        # The decibels of a zero.
        return [-LARGEST_VALUE]
    remedy = "Write a decimal point." if "," in words[0] else "Start a comment with !."
    raise InputError(
        "bad-data", f"{quote(words[0])} is not a finite number.", remedy, text.at(line)
    )
