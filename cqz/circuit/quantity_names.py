"""The vocabulary of quantities, such as "zz(J1, J2)", for every command and for `expect:`."""

import re
from typing import NamedTuple

from cqz.accuracy import SHARE_OF_A_SHIFT, allowed_error
from cqz.defaults import TIME_TOLERANCE, DefaultTolerance, RelativeTolerance, Tolerance
from cqz.errors import InputError, name_list

#: What an argument may be. A branch is a mode in its level 0 or 1, as J1:0.
MODE, STATE, BRANCH = "mode", "state", "branch"
ELEMENT, DRIVE, LEVEL = "element", "drive", "level"
_EXAMPLES = {
    MODE: ("J1", "J2"),
    STATE: ("J1:1", "J1:2"),
    BRANCH: ("J1:0",),
    ELEMENT: ("J1",),
    DRIVE: ("xy",),
    LEVEL: ("1",),
}


class Kind(NamedTuple):
    """What the commands need to know of a kind of quantity, or of a formula."""

    #: Each way to write its arguments. Those with no state come first.
    signatures: tuple[tuple[str, ...], ...]
    #: In its `unit`, for the prefix of a column. A first value is no guide: a ZZ can start at zero.
    usual_size: float
    #: "" for a pure number.
    unit: str = "Hz"
    #: Whether it is the frequency of a level or a mode, and not a shift, a coupling or a width.
    is_level: bool = False
    #: Whether it matters which of two modes comes first. Of two states it never does.
    is_ordered: bool = False
    #: Whether it is never negative.
    is_positive: bool = True
    #: Whether it is no difference of levels, even if it is in hertz. A rate spans many decades.
    is_rate: bool = False
    #: No tolerance asks for less than this share of it, or for less than this error.
    least_share: float = 0.0
    least_error: float = 0.0

    @property
    def follows_tolerance(self) -> bool:
        """Whether its error is about the tolerance in hertz to which the levels are solved."""
        return self.unit == "Hz" and not self.is_rate

    @property
    def is_whole(self) -> bool:
        return self.least_error >= 1

    @property
    def is_refinable(self) -> bool:
        """Whether a finer tolerance is sure to ask for more of it."""
        return not (self.least_share or self.is_whole)

    def allowed_share(self, tolerance: Tolerance) -> float:
        """For a unit other than the hertz, of which a tolerance in hertz says nothing."""
        share = tolerance.share if isinstance(tolerance, RelativeTolerance) else SHARE_OF_A_SHIFT
        return max(share, self.least_share)

    def allowed_error(self, tolerance: Tolerance, value: float) -> float:
        """The largest error of a converged value, in its unit."""
        if self.unit != "Hz":
            return max(self.allowed_share(tolerance) * abs(value), self.least_error)
        allowed = allowed_error(tolerance, value, is_level=self.is_level)
        if self.least_share and isinstance(tolerance, DefaultTolerance):
            return max(allowed, self.least_share * abs(value))
        return allowed


_ONE_MODE, _TWO_MODES = ((MODE,),), ((MODE, MODE),)
_TIME = Kind(_ONE_MODE, 1e-6, "s", least_share=TIME_TOLERANCE)
#: A forbidden element is zero, and one of 1e-6 drives 1e-12 of an allowed transition's rate.
_MATRIX_ELEMENT = Kind(((ELEMENT, STATE, STATE),), 1.0, "", least_error=1e-6)
KINDS = {
    "f01": Kind(_ONE_MODE, 1e9, is_level=True),
    "anharmonicity": Kind(_ONE_MODE, 1e6, is_positive=False),
    "zz": Kind(_TWO_MODES, 1e3, is_positive=False),
    "chi": Kind(_TWO_MODES, 1e6, is_positive=False),
    "g": Kind(((MODE, MODE), (STATE, STATE)), 1e6),
    "charge_dispersion": Kind(_ONE_MODE, 1e3),
    "level": Kind(((LEVEL,),), 1e9, is_level=True),
    "frequency": Kind(_ONE_MODE, 1e9, is_level=True),
    "linewidth": Kind(((MODE,), (MODE, STATE)), 1e3, is_rate=True),
    "T1": _TIME,
    "T2": _TIME,
    "T2echo": _TIME,
    "energy": Kind(((STATE,),), 1e9, is_level=True),
    "charge": _MATRIX_ELEMENT,
    "phase": _MATRIX_ELEMENT,
    "g3": Kind(_ONE_MODE, 1e6),
    "resonance": Kind(((DRIVE, STATE, STATE),), 1e9),
    "rabi": Kind(((DRIVE, STATE, STATE),), 1e6),
    "stark": Kind(((DRIVE, MODE),), 1e6, is_positive=False),
    "zx": Kind(((DRIVE, MODE, MODE),), 1e6, is_ordered=True),
    # It rests on a linewidth, as a time does.
    "photons": Kind(((DRIVE, MODE),), 1.0, "", least_share=TIME_TOLERANCE),
    "n_crit": Kind(((MODE, MODE), (BRANCH, MODE)), 1.0, "", is_ordered=True, least_error=1.0),
}
TIMES = tuple(name for name, kind in KINDS.items() if kind.unit == "s")
#: The quantities of a circuit that is driven, or filled with photons.
DRIVEN = ("resonance", "rabi", "stark", "zx", "photons", "n_crit")
_SPELLING = {kind.casefold(): kind for kind in KINDS}
_USUAL_WORDS = {"alpha": "anharmonicity", "f": "f01", "f10": "f01", "e01": "f01", "j": "g"}
_USUAL_WORDS |= {"kappa": "linewidth", "t2*": "T2", "tphi": "T2"}
_USUAL_WORDS |= {"ncrit": "n_crit", "nbar": "photons", "e": "energy"}
#: No more digits than this make a mode's or a level's number.
_NUMBER = re.compile(r"[0-9]{1,9}")
_ENDS_IN_LEVEL = re.compile(r": ?[0-9]+$")


class QuantityName(NamedTuple):
    kind: str
    arguments: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(self.arguments)})"

    @property
    def unit(self) -> str:
        return self.traits.unit

    @property
    def traits(self) -> Kind:
        return KINDS[self.kind]

    @property
    def parts(self) -> tuple["QuantityName", ...]:
        """As of a formula: the quantities in it."""
        return (self,)

    @property
    def signature(self) -> tuple[str, ...]:
        """What each argument is. It is empty if the kind takes no such number of them."""
        fitting = [each for each in KINDS[self.kind].signatures if len(each) == len(self.arguments)]
        # A mode may be called "ground", so only a level tells a state from a mode.
        has_state = any(map(_ENDS_IN_LEVEL.search, self.arguments))
        return fitting[-1 if has_state else 0] if fitting else ()

    def _of(self, *roles: str) -> tuple[str, ...]:
        pairs = zip(self.signature, self.arguments, strict=True)
        return tuple(argument for role, argument in pairs if role in roles)

    @property
    def states(self) -> tuple[str, ...]:
        """The arguments that are states, a branch among them."""
        return self._of(STATE, BRANCH)

    @property
    def state(self) -> str | None:
        """The state of the qubits that a mode's linewidth is asked in, if it names one."""
        return self.arguments[-1] if self.signature == (MODE, STATE) else None

    @property
    def drive(self) -> str | None:
        return next(iter(self._of(DRIVE)), None)

    @property
    def modes(self) -> tuple[str, ...]:
        """Every mode that it names, alone or in a state."""
        in_states = (mode for state in self.states for mode, _ in parse_state(state))
        return (*self._of(MODE), *in_states)

    @property
    def key(self) -> tuple[str, ...]:
        """Equal for all the ways to write one quantity with the same names of modes."""
        modes = [folded(each) for each in self._of(MODE, BRANCH)]
        return (
            "zz" if self.kind == "chi" else self.kind,
            *map(folded, self._of(DRIVE, ELEMENT, LEVEL)),
            *(modes if KINDS[self.kind].is_ordered else sorted(modes)),
            *sorted(map(_state_key, self._of(STATE))),
        )


def _state_key(state: str) -> str:
    return " ".join(sorted(f"{folded(mode)}:{n}" for mode, n in parse_state(state) if n))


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
    name = QuantityName(kind, arguments)
    remedy = f"Write it like {_example(kind)}, in quotes on a command line."
    if not (name.signature and all(arguments)):
        raise _unknown(text, f"needs {_needs(kind)}", remedy)
    for role, argument in zip(name.signature, arguments, strict=True):
        if role == STATE:
            parse_state(argument)
        elif role == LEVEL and as_number(argument) is None:
            raise _unknown(text, f"needs {_needs(kind)}", remedy)
        elif role == BRANCH and [n for _, n in parse_state(argument)] not in ([0], [1]):
            raise _unknown(text, "follows one qubit, from its level 0 or 1", remedy)
    return name


def _needs(kind: str) -> str:
    """Such as "a drive and two states"."""
    signature = KINDS[kind].signatures[0]
    if len(signature) == 1 and signature != (LEVEL,):
        return f"one {signature[0]}"
    roles = dict.fromkeys(signature)
    return " and ".join(f"two {e}s" if signature.count(e) == 2 else _one(e) for e in roles)


def _one(role: str) -> str:
    return {LEVEL: "the number of a level", ELEMENT: "an element"}.get(role, f"a {role}")


def _example(kind: str) -> str:
    signature = KINDS[kind].signatures[0]
    arguments = (_EXAMPLES[role][signature[:k].count(role)] for k, role in enumerate(signature))
    return str(QuantityName(kind, tuple(arguments)))


def _unknown(text: object, fault: str, remedy: str) -> InputError:
    return InputError("unknown-quantity", f'"{str(text)[:80]}" {fault}.', remedy)
