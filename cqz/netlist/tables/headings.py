"""What the words around a table say of its numbers: their quantity, their unit and their form."""

import re
from typing import NamedTuple

from cqz.circuit.dimensions import FARAD
from cqz.circuit.units import read_suffix
from cqz.errors import InputError, quote

CAPACITANCE = r"(?<![a-z])(?:capacitance|elastance)s?"
OTHER_QUANTITY = (
    r"(?<![a-z])(?:(?:induct|resist|conduct|imped|admitt|reluct|suscept|react)ance"
    r"|coupling (?:coefficient|factor)|flux linkage|charging energ(?:y|ie))s?"
)
#: Such as "L matrix", "ACL =", "M_ij" and "L11". A hint only: these could be the names of nets.
_OTHER_SYMBOL = r"(?<![^\W_])(?:[AD]C)?[LMRZ](?:[ _]?(?i:matrix)|(?= = *+$)|_?(?:ij|11)\b)"

_IN_WORDS = {"atto": "a", "femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}
_PREFIX_WORD = f"(?:{'|'.join(_IN_WORDS)})"
_SPELT_FARAD = rf"(?i:(?:{_PREFIX_WORD}[ -]?)?farads?)"
_LENGTH = rf"(?:[nuµμmck]?m|(?:{_PREFIX_WORD}|centi)?met(?:er|re)s?|microns?|mils?|inch|length)\b"
_MINUS_ONE = r"(?:(?:\^|\*\*)?[({]?-1[)}]?|⁻¹)"
_TEN_TO_THE = r"(?:1(?:\.0*+)?e|10\^|10\*\*)[({]?"


def _unit_after(lead: str, farad: str, ending: str = "") -> re.Pattern[str]:
    """A unit such as fF, 1e-15 F, 1/fF, F^-1 or pF/m."""
    return re.compile(
        rf"(?im){lead}(?P<whole>(?:[x×*]? ?{_TEN_TO_THE}(?P<exponent>[-+]?[0-9]{{1,2}})[)}}]? ?)?"
        rf"(?P<over>1 ?/ ?|inverse |per )?(?P<farad>{farad}|{_SPELT_FARAD})(?![^\W_])"
        rf"(?P<inverted>{_MINUS_ONE})?"
        rf"(?P<per>/[^\W\d]++|[)\]]? ?(?:/ ?|per (?:unit )?)(?:[0-9]++ ?)?{_LENGTH}"
        rf"|[ *·.]{_LENGTH}{_MINUS_ONE})?)"
        rf"{ending}"
    )


_BREAK = r'[:=\s",;]{1,9}'
_ANY_CASE = "[afpnuµμm]?f"
_UNIT_OF_CAPACITANCE = r"\b(?:C|capacitances?)\s{1,9}units?"
#: What comes before the unit in "unit: fF", "(fF)", "in fF" and "C / fF".
_ANNOUNCED = rf"(?:\bunits?(?: of| is| are)?{_BREAK}|[(\[] ?|\bin |\bC ?/ ?)"
#: Ansys's "C Units: fF", which holds for the whole file.
_DECLARED = _unit_after(_UNIT_OF_CAPACITANCE + _BREAK, _ANY_CASE)
_STATED = _unit_after(_ANNOUNCED, _ANY_CASE, r"(?= *+(?:[^\w ]|$))")
#: After a number it is a value, as in Cj='2 fF', and gives no unit.
_MENTIONED = _unit_after(r"(?<![^\W_])(?<![0-9] )(?<![0-9.])", "(?-i:[afpnuµμ]F|F(?=/[mcu]))")

#: The unit of another quantity. One letter, such as H, counts only where it is announced.
_FOREIGN = re.compile(
    rf"(?m)(?:(?i:{_ANNOUNCED})(?:1/)?(?P<unit>[afpnuµμmkMG]?(?:H|Hz|S|Sie|mho|[Oo]hms?|Ω|Wb)"
    r"|rad/s)(?= *+(?:[^\w ]|$)))"
    rf"|(?P<word>(?<![^\W_])(?<![0-9] )(?:[fpnuµμ]H|Wb/A|(?i:{_PREFIX_WORD}?henr(?:y|ys|ies)))\b)"
)
#: Such as "per metre", "C / length" and "p.u.l.".
_PER_LENGTH = re.compile(
    rf"(?i)(?:\bper[ -]|(?:\bC|{CAPACITANCE}) ?/ ?)(?:unit[ -])?{_LENGTH}|\bp\.u\.l\b|\b(?-i:PUL)\b"
)
#: A line that sets the unit, whether or not cqz can read it.
_ANY_UNIT = re.compile(
    rf'(?im)(?:^[ \t"#%]*+units?|{_UNIT_OF_CAPACITANCE}) ?[:=][ \t",;]*+\S[^,\n]*+'
)
#: Such as "x 1e3", "divided by 100" and "normalised".
_FACTOR = re.compile(
    rf"(?i)(?:(?<![0-9a-z])(?<![0-9] )[x×*] ?|\bby )(?:{_TEN_TO_THE}[-+]?[0-9]|10++\b|10[⁻⁰-⁹¹²³])"
    r"[^\s,;)]*+|\bnormali[sz]ed\b|\bevery unit is \S++"
)


class Unit(NamedTuple):
    """10^power farads, or the inverse of that."""

    power: int
    inverse: bool = False


def says_inverse(words: str) -> bool:
    """Said of the matrix, and not of an "inverted chip" or in "not the inverse"."""
    of_the_matrix = r"(?=[ _](?:of|C|capacitances?|matrix|maxwell)\b| ?(?:[^\w ]|$))"
    word = rf"(?<![a-z])(?<!not )(?<!not the )inver(?:se|ted){of_the_matrix}|\belastance"
    symbol = rf"\bC_?inv\b|\binv[_(]?C\b|\b1 ?/ ?C\b|\bC{_MINUS_ONE}(?<!C-1)"
    return re.search(f"(?im){word}|{symbol}", words) is not None


def says_mutual(words: str) -> bool:
    return re.search(r"(?i)\b(?:spice|mutual|lumped)\b", words) is not None


def stated_form(words: str) -> str | None:
    """Only what is never said loosely: many call any matrix "mutual", and Maxwell is a program."""
    if re.search(r"(?i)\bc_m\[|\bspice (?:capacitance|matrix|form)", words):
        return "mutual"
    return "maxwell" if re.search(r"(?i)\bmaxwell (?:capacitance|matrix|form)", words) else None


def read_unit(text: str) -> int:
    """The power of ten of a unit of capacitance."""
    word = re.fullmatch(rf"({_PREFIX_WORD}?)[ -]?farads?", text.casefold())
    power, _, dimension = read_suffix(_IN_WORDS.get(word[1], "") + "F" if word else text)
    if dimension != FARAD:
        cause = f"{quote(text)} is not a unit of capacitance."
        raise InputError("wrong-unit", cause, "Write fF, pF or F.")
    return power


def stated_units(words: str, settings: str) -> dict[Unit, str]:
    """The units that a file gives for a table, each with its spelling.

    `words` stand around that table, and `settings` at the top of a file of several. Raises if the
    numbers are not capacitances, or their inverse.
    """
    both = f"{settings}\n{words}"
    found = [*_DECLARED.finditer(both), *_STATED.finditer(words)]
    found = found or [*_MENTIONED.finditer(words)]
    if not found:
        _refuse_other_quantity(words)
    found = found or [*_STATED.finditer(settings)] or [*_MENTIONED.finditer(settings)]
    per_length = [each["whole"] for each in (*found, *_MENTIONED.finditer(words)) if each["per"]]
    lines = [line for line in both.split("\n") if not re.search(f"(?i){OTHER_QUANTITY}", line)]
    if per_length := per_length or _PER_LENGTH.findall("\n".join(lines)):
        raise InputError(
            "wrong-unit",
            f"these values are per unit length ({per_length[0]}), and not capacitances.",
            "Export the three-dimensional layout, or multiply the entries by the length and give "
            "them in fF.",
        )
    return {_unit(match): match["whole"].strip() for match in found}


def _unit(match: re.Match[str]) -> Unit:
    inverse = bool(match["over"] or match["inverted"])
    # 1e12 1/F is the inverse of 1e-12 F.
    exponent = int(match["exponent"] or 0) * (-1 if inverse else 1)
    return Unit(read_unit(match["farad"]) + exponent, inverse)


def _refuse_other_quantity(words: str) -> None:
    lines = [line for line in words.split("\n") if "freq" not in line.casefold()]
    if foreign := _FOREIGN.search("\n".join(lines)):
        raise InputError(
            "wrong-unit",
            f"this matrix is in {foreign['unit'] or foreign['word']}, so it holds no capacitances.",
            "Give the solver's capacitance matrix, such as Palace's terminal-C.csv. Write "
            "inductances as L and K elements.",
        )


def unread_scale(words: str, settings: str, units: dict[Unit, str]) -> str | None:
    """Any text that bears on the numbers' scale or quantity, and is not among `units`."""
    for spelling in units.values():
        words, settings = (text.replace(spelling, "\n") for text in (words, settings))
    found = _ANY_UNIT.search(f"{settings}\n{words}") or _FACTOR.search(words)
    if not found and not units and not re.search(f"(?i){CAPACITANCE}", words):
        found = re.search(f"(?m)(?i:{OTHER_QUANTITY})|{_OTHER_SYMBOL}", words)
    return found[0].strip(' \t"#%') if found else None
