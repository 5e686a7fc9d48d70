"""Plain-text layout. All that cqz itself writes is ASCII, so it reads the same in any locale."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cqz.circuit.quantity_names import Kind

#: Fixed, so that a pipe gets the same lines as a terminal.
WIDTH = 80
GAP = "  "

HERTZ_PER_UNIT = {
    "Hz": 1.0,
    "kHz": 1e3,
    "MHz": 1e6,
    "GHz": 1e9,
    "THz": 1e12,
    "rad/s": 1 / (2 * math.pi),
}
#: One kilohertz in five gigahertz, which is finer than any chip is built.
FREQUENCY_DIGITS = 7
#: Anharmonicities and shifts are leading-order terms, or small differences of levels.
SHIFT_DIGITS = 5
#: No loss or noise is known to more.
TIME_DIGITS = 4
#: A pure number has no prefix to place it, and often starts with zeros.
NUMBER_DIGITS = 6
#: An error estimate is good for its size, not for its digits.
ERROR_DIGITS = 2
#: All that a double holds.
_MOST_DIGITS = 15
#: A circuit this slow is written in natural units (L = C = 1), where one thinks in rad/s.
_NATURAL_UNITS_HZ = 100.0
_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnum", "", *"kMGT"], strict=True))


def printable(text: str) -> str:
    """`text` on one line, with anything that could steer a terminal spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


class Table(list[str]):
    """Lines that remember their cells, of which the first row has the headings."""

    rows: Sequence[Sequence[str]]
    align: str


class Page(str):
    """Text that remembers its groups of lines, so that it can be laid out again as HTML."""

    parts: Sequence[Sequence[str]]


def columns(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Lines with the cells in columns; `align` has "<" or ">" for each."""
    padded = []
    for cells, side in zip(zip(*rows, strict=True), align, strict=True):
        pad = str.ljust if side == "<" else str.rjust
        joined = "".join(cells)
        if joined.isascii() and joined.isprintable():
            widest = max(map(len, cells))
            padded.append([pad(cell, widest) for cell in cells])
        else:
            safe = list(map(printable, cells))
            widest = max(map(width, safe))
            padded.append([pad(cell, widest + len(cell) - width(cell)) for cell in safe])
    table = Table(GAP.join(cells).rstrip() for cells in zip(*padded, strict=True))
    table.rows, table.align = rows, align
    return table


def fill(pieces: Iterable[str], joint: str = " ", room: int = WIDTH, indent: str = "") -> list[str]:
    """`pieces` on as few lines as hold them, with `indent` before all but the first."""
    lines: list[str] = []
    end = joint.rstrip()
    for piece in map(printable, pieces):
        if not lines:
            lines.append(piece)
        elif width(lines[-1]) + len(joint) + width(piece) + len(end) <= room:
            lines[-1] += joint + piece
        else:
            lines[-1] += end
            lines.append(indent + piece)
    return lines


def paragraph(text: str) -> list[str]:
    if len(text) <= WIDTH and text.isascii():
        return [printable(text)]
    return fill(text.split(" "), indent="  ")


def leading(term: str) -> str:
    """A term such as "+ 2 x" or "- 2 x", as it is written at the start of a sum."""
    return "-" + term[2:] if term.startswith("- ") else term.removeprefix("+ ")


def equation(left: str, terms: Sequence[str]) -> list[str]:
    return fill([f"  {left} = {leading(terms[0]) if terms else 0}", *terms[1:]], indent=" " * 8)


def blocks(*parts: Sequence[str]) -> Page:
    """Groups of lines, with an empty line between those that have any."""
    page = Page("\n\n".join("\n".join(lines) for lines in parts if lines) + "\n")
    page.parts = [lines for lines in parts if lines]
    return page


def title(name: str, source: str) -> list[str]:
    return fill([name, f"({source})"], indent="  ")


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def prefix_for(value: float, unit: str) -> tuple[float, str]:
    """The scale and name of the multiple of `unit` in which `value` is between 1 and 1000."""
    if unit in ("", "dBm") or " " in unit or "^" in unit or value == 0 or not math.isfinite(value):
        return 1.0, unit
    power = math.floor(math.log10(abs(value)) / 3) * 3
    if power not in _PREFIXES or (unit == "Hz" and power < 0):
        # Millihertz would be misread as megahertz.
        return 1.0, unit
    return 10.0**power, _PREFIXES[power] + unit


def frequency_unit(hertz: float, unit: str | None) -> tuple[float, str]:
    return prefix_for(hertz, "Hz") if unit is None else (HERTZ_PER_UNIT[unit], unit)


def table_unit(chosen: str | None, highest: float) -> str | None:
    """The unit for a whole table, or None for each number to take its own."""
    return chosen or ("rad/s" if 0 < highest < _NATURAL_UNITS_HZ else None)


def number(value: float, digits: int) -> str:
    """With trailing zeros, so that columns line up."""
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else "-"
    return f"{value:#.{digits}g}".removesuffix(".").replace(".e", "e")


@lru_cache(maxsize=256)
def traits(quantity: str) -> "Kind":
    """Of a quantity by its name or its kind. Any other word is a frequency's, as a JSON key is."""
    from cqz.circuit.formulas import traits_of
    from cqz.circuit.quantity_names import KINDS, Kind

    if "(" in quantity or quantity in KINDS:
        return traits_of(quantity)
    is_level = quantity.startswith(("frequency", "dressed", "energy", "level"))
    return Kind((), 1.0, is_level=is_level, is_rate=quantity.startswith("linewidth"))


def is_level(quantity: str) -> bool:
    """Whether a quantity is a frequency, and not a shift."""
    return traits(quantity).is_level


def digits_for(quantity: str) -> int:
    own = traits(quantity)
    if own.least_share:
        return TIME_DIGITS
    return FREQUENCY_DIGITS if own.is_level else SHIFT_DIGITS if own.unit else NUMBER_DIGITS


def standing_digits(value: float, error: float) -> int:
    """How many of a value's digits lie above an error, but two where one would round by more."""
    digits = sum(abs(value) > error * 10.0**place for place in range(_MOST_DIGITS))
    return digits + (digits == 1 and abs(float(f"{value:.0e}") - value) > error)


def frequency(hertz: float, unit: str | None, digits: int = FREQUENCY_DIGITS) -> str:
    if hertz == 0 or not math.isfinite(hertz):
        return number(hertz, digits)
    scale, name = frequency_unit(hertz, unit)
    if unit is None:
        # Or 250 Hz to two digits would take an exponent.
        digits = max(digits, len(f"{abs(hertz) / scale:.0f}")) if abs(hertz) < 1e15 else digits
    return f"{number(hertz / scale, digits)} {name}"


def time_unit(seconds: float) -> tuple[float, str]:
    """Nobody counts in kiloseconds."""
    return prefix_for(min(abs(seconds), 1.0), "s")


def duration(seconds: float, digits: int = TIME_DIGITS) -> str:
    if seconds == 0 or not math.isfinite(seconds):
        return "infinite" if math.isinf(seconds) else number(seconds, digits)
    scale, name = time_unit(seconds)
    whole = len(f"{abs(seconds) / scale:.0f}")
    return f"{number(seconds / scale, max(digits, min(whole, TIME_DIGITS)))} {name}"


def scale_for(size: float, unit: str, chosen: str | None) -> tuple[float, str]:
    """The multiple of a quantity's unit that suits this size. `chosen` is the user's for hertz."""
    base, _, exponent = unit.partition("^")
    if exponent:
        scale, name = scale_for(abs(size) ** (1 / int(exponent)), base, chosen)
        return scale ** int(exponent), f"{f'({name})' if '/' in name else name}^{exponent}"
    if unit == "Hz":
        return frequency_unit(size, chosen)
    return time_unit(size) if unit else (1.0, "")


def measure(quantity: str, value: float, unit: str | None, digits: int) -> str:
    """A value of that quantity, with its own unit. `unit` is the user's for hertz."""
    own = traits(quantity)
    if math.isinf(value) and (own.unit != "Hz" or own.least_share):
        return "infinite"
    if own.unit in ("Hz", "s"):
        return frequency(value, unit, digits) if own.unit == "Hz" else duration(value, digits)
    if own.is_whole and float(value).is_integer():
        return f"{value:.0f}"
    scale, name = scale_for(value, own.unit, unit)
    # Or 250 to two digits would take an exponent.
    whole = len(f"{abs(value) / scale:.0f}")
    shown = number(value / scale, max(digits, whole) if whole <= NUMBER_DIGITS else digits)
    return f"{shown} {name}".rstrip() if value and math.isfinite(value) else shown


def as_shown(value: float, unit: str) -> float:
    """A value in SI units, in which it stays unless `unit` is dBm."""
    if unit != "dBm":
        return value
    # Rounding keeps 1 mW from being shown as 4e-15 dBm.
    return round(10 * math.log10(value) + 30, 9) + 0.0 if value > 0 else -math.inf


def quantity(value: float, unit: str) -> str:
    """A parameter's value, such as "5.2 fF" or "-90 dBm"."""
    if unit == "W" and value > 0:
        return f"{as_shown(value, 'dBm'):.{FREQUENCY_DIGITS}g} dBm"
    scale, name = prefix_for(value, unit)
    return f"{value / scale:.{FREQUENCY_DIGITS}g} {name}".rstrip()
