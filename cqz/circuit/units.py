"""Numbers with units, such as 80 fF. Energies are held as E/h in hertz."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from cqz.circuit.constants import BOLTZMANN, ELEMENTARY_CHARGE, PLANCK
from cqz.circuit.dimensions import (
    AMPERE,
    BASE_UNITS,
    FARAD,
    FARAD_PER_METRE,
    HENRY,
    HENRY_PER_METRE,
    HERTZ,
    KELVIN,
    METRE,
    METRE_PER_SECOND,
    NUMBER,
    OHM,
    SECOND,
    VOLT,
    WATT,
    Dimension,
)
from cqz.errors import InputError, quote


class Quantity(NamedTuple):
    """A value in SI units (an energy as E/h), with its unit: "F", "Hz", or "" for none."""

    value: float
    unit: str


class Measure(NamedTuple):
    """A value and its dimension. It is `loose` if a bare factor in it may hide a unit."""

    value: float
    dimension: Dimension = NUMBER
    loose: bool = False
    #: Its powers of values written in rad/s, and of pi, which tell whether 2 pi has been lost.
    angular: float = 0
    pis: float = 0
    #: The suffix of a literal, if it is one of `_PREFIX_OR_UNIT`.
    letter: str = ""

    def loosened(self) -> "Measure":
        return self if self.loose else Measure(self.value, self.dimension, True, *self[3:])

    @property
    def lacks_two_pi(self) -> bool:
        """Whether a value in rad/s is in it as hertz, with no pi to turn it back."""
        return self.angular not in (0, self.pis)


class _Wording(NamedTuple):
    symbol: str
    noun: str
    plural: str
    usual_prefix: str


KINDS = {
    NUMBER: _Wording("", "a pure number", "a number with no unit", ""),
    FARAD: _Wording("F", "a capacitance", "farads", "f"),
    HENRY: _Wording("H", "an inductance", "henries", "n"),
    HERTZ: _Wording("Hz", "an energy or frequency", "Hz, rad/s, J or eV", "G"),
    OHM: _Wording("ohm", "a resistance", "ohms", ""),
    AMPERE: _Wording("A", "a current", "amperes", "n"),
    VOLT: _Wording("V", "a voltage", "volts", "u"),
    WATT: _Wording("W", "a power", "dBm or watts", "p"),
    SECOND: _Wording("s", "a time", "seconds", "u"),
    METRE: _Wording("m", "a length", "metres", "u"),
    KELVIN: _Wording("K", "a temperature", "kelvin", "m"),
    METRE_PER_SECOND: _Wording("m/s", "a velocity", "metres per second", ""),
    FARAD_PER_METRE: _Wording("F/m", "a capacitance per length", "farads per metre", "p"),
    HENRY_PER_METRE: _Wording("H/m", "an inductance per length", "henries per metre", "n"),
}
#: A formula of these kinds keeps its kind although a bare number is in it. 50 / 5 GHz, though, is
#: as likely to be an inductance as a time.
FIRM_KINDS = KINDS.keys() - {SECOND}
DIMENSION_OF = {kind.symbol: dimension for dimension, kind in KINDS.items()}

_PER_RADIAN = 1 / (2 * math.pi)
_HERTZ_PER_KELVIN = BOLTZMANN / PLANCK
#: Energies of circuits lie between a megahertz and a thousand gigahertz.
_LEAST_HERTZ, _MOST_GIGAHERTZ = 1e6, 1e3
#: Alone, these letters are the prefixes milli and kilo, unless a length or temperature is wanted.
_PREFIX_OR_UNIT = {"m": -3, "K": 3}
#: A bare temperature of this many kelvin or more was probably meant in millikelvin.
_WARM = 1.0
#: A bare power is in watts only between zero and this. Any other was probably meant in dBm.
_MOST_BARE_WATTS = 1e-3
#: A power is spelt in dBm if this many decimals give it exactly.
_DBM_DECIMALS = 9

_UNITS: dict[str, tuple[float, Dimension]] = {
    **{symbol: (1.0, dimension) for symbol, dimension in DIMENSION_OF.items()},
    "rad/s": (_PER_RADIAN, HERTZ),
    "J": (1 / PLANCK, HERTZ),
    "eV": (ELEMENTARY_CHARGE / PLANCK, HERTZ),
    **dict.fromkeys(["Ohm", "ohms", "Ohms", "\u03a9", "\u2126"], (1.0, OHM)),
}
_PREFIXES = {"": 0, "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3}
_PREFIXES |= {"k": 3, "M": 6, "G": 9, "T": 12}
PREFIX_OF = {power: prefix for prefix, power in _PREFIXES.items()}
_PREFIXES |= {"\xb5": -6, "\u03bc": -6, "meg": 6}

DIGITS = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_LITERAL = re.compile(
    rf"([-+]?{DIGITS})(?:[eE]([-+]?[0-9]{{1,9}}))?\s*"
    r"([^\W\d_]*(?:/[sS]|(?<=[FH])/[mu\xb5\u03bc]?m)?)"
)


@lru_cache(maxsize=256)
def read_suffix(suffix: str) -> tuple[int, float, Dimension]:
    """The power of ten, the further factor and the dimension that a suffix such as fF means."""
    if suffix in _PREFIX_OR_UNIT:
        return _PREFIX_OR_UNIT[suffix], 1.0, NUMBER
    if suffix.endswith("m") and suffix[-3:-2] == "/":
        power, factor, dimension = read_suffix(f"{suffix[:-2]}m")
        return power - _PREFIXES[suffix[-2]], factor, dimension
    if suffix == "cm":
        return -2, 1.0, METRE
    for prefix, power in _PREFIXES.items():
        if suffix.startswith(prefix) and suffix[len(prefix) :] in _UNITS:
            return power, *_UNITS[suffix[len(prefix) :]]
    readings = {
        (power, *meaning): prefix + unit
        for unit, meaning in reversed(_UNITS.items())
        for prefix, power in _PREFIXES.items()
        if (prefix + unit).casefold() == suffix.casefold()
        # In Mhz, the capital cannot be an accident of the shift key.
        and not (prefix == "m" and suffix[0] == "M" and not suffix.isupper())
    }
    if len(readings) == 1:
        return next(iter(readings))
    if readings:
        milli, mega = (readings[key] for key in sorted(readings))
        raise InputError(
            "ambiguous-unit",
            f"{quote(suffix)} could be {milli} (milli) or {mega} (mega).",
            f"Write {milli} or {mega}.",
        )
    if suffix.casefold() == "db":
        remedy = "Write a power in dBm. A loss in dB may follow one in a formula: {P - 20 dB}."
        raise InputError("unknown-unit", "dB alone is not a unit.", remedy)
    raise InputError(
        "unknown-unit",
        f"{quote(suffix)} is not a unit.",
        "Use F, H, Hz, rad/s, J, eV, A, V, W, ohm, s, m or K, after one of a f p n u m k M G T.",
    )


def scaled(digits: str, power: int) -> float:
    """digits x 10^power, rounded once, so that 0.08 pF and 80 fF are the same double."""
    value = float(f"{digits}e{power}")
    if math.isinf(value):
        raise not_finite(f"{digits}e{power}")
    return value


def shifted(value: float, power: int) -> float:
    """value x 10^power, as if it had been typed so."""
    digits, _, exponent = repr(value).partition("e")
    return scaled(digits, power + int(exponent or 0)) if power else value


def from_decibels(decibels: float, power: int = 0) -> float:
    """10^(decibels / 10 + power)."""
    try:
        value = float(10 ** (decibels / 10 + power))
    except OverflowError:
        raise not_finite(f"{decibels:g} dB") from None
    return value


def from_dbm(dbm: float) -> float:
    return from_decibels(dbm, -3)


def in_dbm(watts: float) -> float:
    return 10 * math.log10(watts) + 30 if watts > 0 else -math.inf


def is_in_dbm(text: str) -> bool:
    return "dbm" in text.casefold()


def read_literal(text: str, shift: int = 0) -> Measure | None:
    """The number and unit that `text` spells, times 10^shift, or None if it has another form."""
    match = _LITERAL.fullmatch(text)
    if match is None:
        return None
    digits, exponent, suffix = match.groups()
    if suffix.casefold() == "dbm":
        return Measure(from_decibels(scaled(digits, int(exponent or 0)), shift - 3), WATT)
    power, factor, dimension = read_suffix(suffix)
    value = scaled(digits, power + shift + int(exponent or 0)) * factor
    if math.isinf(value):
        raise not_finite(text)
    loose = dimension == NUMBER and bool(exponent or suffix)
    letter = suffix if suffix in _PREFIX_OR_UNIT else ""
    return Measure(value, dimension, loose, 1 if factor == _PER_RADIAN else 0, letter=letter)


def with_letter_as_unit(measure: Measure, wanted: Dimension) -> Measure:
    """4K as four kelvin, or 2m as two metres, if that is the kind wanted."""
    if measure.letter and DIMENSION_OF[measure.letter] == wanted:
        return Measure(shifted(measure.value, -_PREFIX_OR_UNIT[measure.letter]), wanted)
    return measure


def not_finite(text: str) -> InputError:
    return InputError("bad-value", f"{quote(text)} is not a finite number.", "Give a finite value.")


def symbol(dimension: Dimension) -> str:
    if dimension in KINDS:
        return KINDS[dimension].symbol
    powers = zip(BASE_UNITS, dimension, strict=True)
    return " ".join(unit if power == 1 else f"{unit}^{power:g}" for unit, power in powers if power)


def noun(dimension: Dimension) -> str:
    return KINDS[dimension].noun if dimension in KINDS else f"in {symbol(dimension)}"


def energy_remedy(value: float, text: str) -> str:
    """What to write for an energy that `text` gives with no unit."""
    literal = _LITERAL.fullmatch(text)
    suffix = literal[3] if literal else ""
    if suffix == "K":
        return f"An energy cannot be given in kelvin: 1 K is {_HERTZ_PER_KELVIN / 1e9:.6g}GHz."
    if abs(value) >= _LEAST_HERTZ:
        return f"Write {spell(float(f'{value:.12g}'), 'Hz')}, or use Hz, rad/s, J or eV."
    if not suffix and abs(value) < _MOST_GIGAHERTZ:
        return f"Write {value:.12g}GHz or {value:.12g}MHz, or use Hz, rad/s, J or eV."
    if not suffix:
        return f"Write {value:.12g}MHz, or use Hz, rad/s, J or eV."
    return "End it with Hz, rad/s, J or eV, as in 15GHz."


def as_kind(measure: Measure, wanted: Dimension, text: str, user: str, energy: bool) -> float:
    """The value of `measure`, which was written as `text`, if `user` can take it."""
    value, dimension, loose = with_letter_as_unit(measure, wanted)[:3]
    if dimension == wanted:
        return value
    if dimension == NUMBER and wanted == KELVIN and value >= _WARM:
        cause = f"{quote(text)} has no unit, but {user} needs one. In a formula, K alone is kilo."
        raise InputError("missing-unit", cause, "Write it like 15mK, or 4000mK.")
    if dimension == NUMBER and wanted == WATT and not 0 <= value < _MOST_BARE_WATTS:
        cause = f"{quote(text)} has no unit, but {user} needs one."
        raise InputError("missing-unit", cause, f"Write {value:.12g}dBm, or use W, as in 1pW.")
    if dimension == NUMBER and energy and value != 0:
        raise InputError(
            "missing-unit",
            f"{quote(text)} has no unit, but {user} is an energy and needs one.",
            energy_remedy(value, text),
        )
    if dimension == NUMBER or (loose and dimension not in FIRM_KINDS and not energy):
        return value
    needs, remedy = symbol(wanted), "Check the formula, and give each value in it its unit."
    if wanted in KINDS:
        unit, _, needs, prefix = KINDS[wanted]
        if literal := _LITERAL.fullmatch(text):
            remedy = f"Write {literal[1]}{prefix}{unit}, if that is what you mean."
    cause = f"{quote(text)} is {noun(dimension)}, but {user} needs {needs}."
    raise InputError("wrong-unit", cause, remedy)


def in_units_of(value: float, power: int) -> str:
    """The digits of value / 10^power, exactly."""
    from decimal import Decimal

    number = Decimal(repr(float(value))).scaleb(-power).normalize()
    return f"{number:f}" if abs(number.adjusted()) < 9 else f"{number:e}"


def spell(value: float, unit: str = "", gap: str = "") -> str:
    """The shortest text that reads back as exactly `value`, in engineering units if it has one."""
    if not unit or value == 0 or not math.isfinite(value):
        return repr(float(value)).removesuffix(".0") + (gap + unit if unit else "")
    if unit == "W" and value > 0 and from_dbm(dbm := round(in_dbm(value), _DBM_DECIMALS)) == value:
        return f"{spell(dbm + 0.0)}{gap}dBm"
    power = int(f"{value:.15e}".partition("e")[2]) // 3 * 3
    # Alone, the letter would be read as a prefix.
    power = -3 if power == 0 and unit in _PREFIX_OR_UNIT else power
    if power not in PREFIX_OF:
        return f"{float(value)!r}{gap}{unit}"
    return f"{in_units_of(value, power)}{gap}{PREFIX_OF[power]}{unit}"
