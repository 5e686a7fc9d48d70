"""The vocabulary of quantities, such as "zz(J1, J2)", for every command and for `expect:`."""

import re
from typing import NamedTuple

from cqz.errors import InputError, name_list


class Kind(NamedTuple):
    #: How many modes it names. `level` takes a number instead.
    modes: int
    #: In its `unit`, for the prefix of a column. A first value is no guide: a ZZ can start at zero.
    usual_size: float
    unit: str = "Hz"
    #: Whether it is the frequency of a level or a mode, and not a shift, a coupling or a width.
    is_level: bool = False
    #: Whether a state of the qubits may follow its modes.
    takes_state: bool = False


KINDS = {
    "f01": Kind(1, 1e9, is_level=True),
    "anharmonicity": Kind(1, 1e6),
    "zz": Kind(2, 1e3),
    "chi": Kind(2, 1e6),
    "g": Kind(2, 1e6),
    "charge_dispersion": Kind(1, 1e3),
    "level": Kind(1, 1e9, is_level=True),
    "frequency": Kind(1, 1e9, is_level=True),
    "linewidth": Kind(1, 1e3, takes_state=True),
    "T1": Kind(1, 1e-6, "s"),
    "T2": Kind(1, 1e-6, "s"),
    "T2echo": Kind(1, 1e-6, "s"),
}
TIMES = tuple(name for name, kind in KINDS.items() if kind.unit == "s")
_SPELLING = {kind.casefold(): kind for kind in KINDS}
_USUAL_WORDS = {"alpha": "anharmonicity", "f": "f01", "f10": "f01", "e01": "f01", "j": "g"}
_USUAL_WORDS |= {"kappa": "linewidth", "t2*": "T2", "tphi": "T2"}
#: No more digits than this make a mode's or a level's number.
_NUMBER = re.compile(r"[0-9]{1,9}")


class QuantityName(NamedTuple):
    kind: str
    arguments: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(self.arguments)})"

    @property
    def unit(self) -> str:
        return KINDS[self.kind].unit

    @property
    def state(self) -> str | None:
        """The state of the qubits that it is asked in, if it names one."""
        return self.arguments[-1] if len(self.arguments) > KINDS[self.kind].modes else None

    @property
    def key(self) -> tuple[str, ...]:
        """Equal for all the ways to write one quantity with the same names of modes."""
        if self.state is not None:
            levels = sorted(f"{folded(mode)}:{n}" for mode, n in parse_state(self.state) if n)
            return self.kind, folded(self.arguments[0]), " ".join(levels)
        return ("zz" if self.kind == "chi" else self.kind, *sorted(map(folded, self.arguments)))


def folded(name: str) -> str:
    return "".join(name.split()).casefold()


def as_number(argument: str) -> int | None:
    return int(digits) if _NUMBER.fullmatch(digits := folded(argument)) else None


def parse_state(text: object) -> list[tuple[str, int]]:
    """The modes and levels of "J1:1 J2:2", or none for "ground"."""
    words = re.sub(r"\s*:\s*", ":", text).split() if isinstance(text, str) else []
    if [word.casefold() for word in words] == ["ground"]:
        return []
    parts = [word.rpartition(":") for word in words]
    levels = [
        (mode, n) for mode, _, digits in parts if mode and (n := as_number(digits)) is not None
    ]
    if not words or len(levels) < len(words):
        remedy = 'Write each qubit with its level, as J1:1 or "J1:1 J2:1", or write ground.'
        raise InputError("unknown-state", f'"{str(text)[:80]}" is not a state.', remedy)
    return levels


def parse_quantity(text: object) -> QuantityName:
    """Case and spaces are ignored."""
    match = re.fullmatch(r"([^(]*)\((.*)\)\s*", text, re.DOTALL) if isinstance(text, str) else None
    kind = folded(match[1] if match else str(text))
    kind = _SPELLING.get(kind, kind)
    if kind not in KINDS:
        remedy = f"Choose among {name_list(list(KINDS), len(KINDS))}."
        if usual := _USUAL_WORDS.get(kind):
            remedy = f"Write {usual}({match[2][:80]})." if match else f"Write {_example(usual)}."
        raise _unknown(text, "is not a quantity", remedy)
    arguments = tuple(" ".join(each.split()) for each in match[2].split(",")) if match else ()
    remedy = f"Write it like {_example(kind)}, in quotes on a command line."
    if kind == "level" and (len(arguments) != 1 or as_number(arguments[0]) is None):
        raise _unknown(text, "needs the number of a level", remedy)
    if KINDS[kind].takes_state and len(arguments) == KINDS[kind].modes + 1 and all(arguments):
        parse_state(arguments[-1])
    elif len(arguments) != (count := KINDS[kind].modes) or not all(arguments):
        raise _unknown(text, f"needs {'one mode' if count == 1 else 'two modes'}", remedy)
    return QuantityName(kind, arguments)


def _example(kind: str) -> str:
    return (
        "level(1)"
        if kind == "level"
        else str(QuantityName(kind, ("J1", "J2")[: KINDS[kind].modes]))
    )


def _unknown(text: object, fault: str, remedy: str) -> InputError:
    return InputError("unknown-quantity", f'"{str(text)[:80]}" {fault}.', remedy)
