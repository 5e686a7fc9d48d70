"""The reader of scqubits circuit files."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cqz.circuit.constants import EL_TIMES_L
from cqz.circuit.declaration import ELEMENT_TYPES, Key
from cqz.circuit.dimensions import HERTZ, NUMBER
from cqz.circuit.elements import MAX_HARMONIC
from cqz.circuit.units import Measure, noun, read_literal, shifted, spell, symbol
from cqz.errors import InputError, Location, Notice, name_list, quote
from cqz.netlist.decoding import Text
from cqz.netlist.description import Block, Description, Entry, Parameter, unused_name
from cqz.netlist.error_list import AlreadyReported, ErrorList, suggest
from cqz.netlist.limits import MAX_EXPRESSION
from cqz.netlist.native.element_lines import check_parameter_name
from cqz.netlist.native.yaml_shapes import Reading, as_list, as_names
from cqz.netlist.native.yaml_tree import Map, Node, read_document
from cqz.netlist.scqubits.loops import closing_edges
from cqz.netlist.values.expressions import NAME, Expression, Scalar, parse_expression

#: A junction whose ECJ is at least this (1e6 GHz) has under 0.02 aF: it stands for none.
_NO_CAPACITANCE = 1e15
_FOR_NO_CAPACITANCE = "For no capacitance, give an EC of 1e15."
#: scqubits calls the fluxes Φ1, Φ2 and so on. In lower case, and as typed without Greek:
_FLUX_STEMS = ("φ", "phi")
_EXAMPLE = "[JJ, 1, 0, EJ = 15, 0.3]"
_INDENTED = re.compile(r"(?im)^[ \t]*+(?:(-)[ \t]*+(?=\[)|(?=branches *:))")
_COMMA_AFTER_BRANCH = re.compile(r"(?m)^(- \[[^\]\n]*+\])[ \t]*+,(?=[ \t]*+(?:#|$))")

_JUNCTION, _INDUCTOR, _MUTUAL = (
    ELEMENT_TYPES[name].number_keys for name in ("junction", "inductor", "mutual")
)
_EML = Key("EML", HERTZ, sets="M")
#: The keys that a value in each place may stand for. Its unit picks one.
_EC, _EL = (_JUNCTION["EC"], _JUNCTION["C"]), (_INDUCTOR["EL"], _INDUCTOR["L"])
_EJ = _JUNCTION["EJ"], _JUNCTION["LJ"], _JUNCTION["Ic"]
_QUALITY = {"capacitor": "Q_cap", "junction": "Q_cap", "inductor": "Q_ind"}
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9.]{1,30}(?:[eE][-+]?[0-9]{1,3})?")
_TYPES = {
    "C": ("C", "capacitor", _EC),
    "L": ("L", "inductor", _EL),
    "ML": ("K", "mutual", (_EML, _MUTUAL["M"])),
}


class _Branch(NamedTuple):
    name: str
    type: str
    ends: tuple[int, int]
    #: For each value: the keys that it may stand for, and its text.
    values: list[tuple[tuple[Key, ...], str]]
    line: int
    #: Its Q_cap or Q_ind.
    Q: float | None


def read_scqubits(text: Text, errors: ErrorList) -> Description:
    # scqubits reads line by line, so indentation is free and a comma may follow a branch.
    flush = _INDENTED.sub(lambda match: "- " if match[1] else "", text.content)
    flush = _COMMA_AFTER_BRANCH.sub(r"\1 ", flush)
    flow = re.search(r"(?im)^[ \t]*+- \[", flush) is not None
    reading = Reading(text, errors)
    root = read_document(Text(flush, text.source) if flow else text, errors)
    return _Reader(reading).read(root)


class _Reader:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._counts: Counter[str] = Counter()
        self._noise: list[str] = []
        #: By scqubits' case-sensitive names.
        self._defined: dict[str, tuple[Measure | None, Location]] = {}
        self._renamed: dict[str, str] = {}
        self._params: dict[str, Parameter] = {}
        self._aliases: dict[str, str] = {}

    def read(self, root: Node) -> Description:
        branches = []
        for row, line in self._rows(root):
            with self._reading.reporting(line):
                branches.append(self._branch(as_names("a branch", row), line))
        physical = [branch for branch in branches if branch.type != "mutual"]
        complete = not self._reading.errors
        entries = {}
        for branch in branches:
            with self._reading.reporting(branch.line, branch.name), suppress(AlreadyReported):
                if complete or branch.type != "mutual":
                    entries[branch.name] = self._entry(branch, physical)
        for number, branch in enumerate(_closure_branches(physical), start=1):
            if branch.name in entries:
                entries[branch.name] = self._with_flux(entries[branch.name], number)
        if self._noise:
            names = name_list(list(dict.fromkeys(self._noise)))
            read = "a number as Q_cap on a C or JJ, and as Q_ind on an L"
            self._warn("ignored-parameters", f"cqz ignores {names}. It reads only {read}.")
        top = Block(tuple(entries.values()), self._params)
        return Description(top, warnings=tuple(self._reading.warnings), aliases=self._aliases)

    def _warn(self, code: str, message: str) -> None:
        self._reading.warnings.append(Notice(code, message))

    def _rows(self, root: Node) -> Iterator[tuple[Node, int]]:
        if isinstance(root, Map):
            # Early versions also gave the number of nodes.
            fields = self._reading.fields(root, ("branches", "nodes"), "a scqubits file")
            root = fields["branches"][0] if "branches" in fields else ""
        return iter(as_list("branches", root, f"- {_EXAMPLE}, one to a line"))

    def _branch(self, items: tuple[str, ...], line: int) -> _Branch:
        if len(items) < 4 or not all(re.fullmatch("[0-9]{1,9}", item) for item in items[1:3]):
            cause = "a branch needs a type, two whole numbers for its nodes, and its values."
            raise InputError("bad-line", cause, f"Write it like {_EXAMPLE}.")
        word, texts = items[0].upper(), items[3:]
        letter, type_name, places = self._places(word, len(texts), line)
        for text in texts[: len(places)]:
            self._define(text, line)
        extra = texts[len(places) :]
        if len(texts) < len(places) or (extra and "=" not in extra[0]):
            names = name_list([keys[0].name for keys in places])
            cause = f"{word} takes {names}, but this branch has {len(texts)} values."
            remedy = f"Use a decimal point in numbers. {_FOR_NO_CAPACITANCE}"
            raise InputError("bad-line", cause, remedy)
        Q = self._quality(type_name, [text for text in extra if "=" in text])
        self._counts[letter] += 1
        ends, values = (int(items[1]), int(items[2])), list(zip(places, texts, strict=False))
        return _Branch(f"{letter}{self._counts[letter]}", type_name, ends, values, line, Q)

    def _quality(self, type_name: str, settings: list[str]) -> float | None:
        """The branch's own Q, if a setting gives it as a number. The others are noted."""
        Q = None
        for name, _, text in (map(str.strip, setting.partition("=")) for setting in settings):
            value = read_literal(text) if _PLAIN_NUMBER.fullmatch(text) else None
            if name == _QUALITY.get(type_name) and value is not None:
                Q = value.value
            else:
                self._noise.append(name)
        return Q

    def _places(self, word: str, given: int, line: int) -> tuple[str, str, list[tuple[Key, ...]]]:
        if word in _TYPES:
            letter, type_name, keys = _TYPES[word]
            return letter, type_name, [keys]
        junction = re.fullmatch("JJ([1-9][0-9]{0,2})?", word)
        if junction is None or int(junction[1] or 1) > MAX_HARMONIC:
            cause = f"{quote(word)} is not a type of branch that cqz can read."
            remedy = "Use C, L, JJ, JJ2, JJ3 and so on, or ML. A sawtooth (JJs) needs harmonics."
            raise InputError("unknown-type", cause, remedy)
        higher = [(_JUNCTION[f"EJ{k}"], *_EJ[1:]) for k in range(2, int(junction[1] or 1) + 1)]
        if word == "JJ2" and given == 2:
            message = (
                f"line {line}: JJ2 has two values, so it is cos(2 phi) alone, as in scqubits 3."
            )
            self._warn("assumed-dialect", message)
            return "J", "junction", [*higher, _EC]
        return "J", "junction", [_EJ, *higher, _EC]

    def _define(self, text: str, line: int) -> None:
        name, equals, number = (part.strip() for part in text.partition("="))
        if not equals:
            return
        check_parameter_name(name)
        known = name in self._defined
        first, location = self._defined.setdefault(name, (None, self._reading.text.at(line)))
        value = _literal(number)
        if known and first not in (None, value):
            cause = f"{name} already has another value, on line {location.line}."
            raise InputError("duplicate-key", cause, "Set it once, and elsewhere write its name.")
        self._defined[name] = value, location

    def _value(self, text: str) -> tuple[Measure, str | None]:
        """The value, and its name if it has one."""
        name = text.partition("=")[0].strip()
        if not NAME.fullmatch(name):
            return _literal(text), None
        if name not in self._defined:
            remedy = suggest(name, self._defined, f"Set it once, as in {name} = 10.")
            if name.casefold() in ("inf", "infinity", "none"):
                remedy = _FOR_NO_CAPACITANCE
            raise InputError("unknown-parameter", f"{quote(name)} is given no value.", remedy)
        value = self._defined[name][0]
        if value is None:
            raise AlreadyReported
        return value, name

    def _parameter(self, name: str) -> str:
        if name not in self._renamed:
            new = self._renamed[name] = unused_name(name, self._params)
            self._params[new.casefold()] = Parameter(new, *self._defined[name])
            if new != name:
                self._warn("renamed-parameter", f"names ignore case in cqz, so {name} is {new}.")
        return self._renamed[name]

    def _entry(self, branch: _Branch, physical: list[_Branch]) -> Entry:
        values: dict[str, Scalar] = {}
        negative_EJ: Scalar | None = None
        for keys, text in branch.values:
            value, name = self._value(text)
            key = next((key for key in keys if key.dimension == value.dimension), None)
            if key is None:
                cause = f"{quote(text)} is {noun(value.dimension)}, which cannot be {keys[0].name}."
                raise InputError("wrong-unit", cause, "A value's place fixes what it means.")
            if branch.type == "junction" and key is _EC[0] and value.value >= _NO_CAPACITANCE:
                continue
            scalar = parse_expression(self._parameter(name)) if name else value.value
            if key is _EC[0] and value.value == 0:
                cause = "an EC of zero is an infinite capacitance."
                raise InputError("bad-value", cause, _FOR_NO_CAPACITANCE)
            # -EJ cos(phi) is EJ cos(phi + pi), and that shift turns every odd harmonic over.
            if keys is _EJ and value.value < 0:
                negative_EJ, scalar = scalar, _signed(scalar, scalar)
            elif negative_EJ is not None and (keys[0].place or 0) % 2:
                scalar = _signed(scalar, negative_EJ, symbol(key.dimension))
            if key is _EML:
                values["M"] = _converted(scalar, key._replace(factor=EL_TIMES_L, inverse=True), "H")
            elif keys[0].name[-1].isdigit() and key is not keys[0]:
                values[keys[0].name] = _converted(scalar, key, "Hz")
            else:
                values[key.name] = scalar
        if branch.type == "junction" and not any(key.name in values for key in _EJ):
            values = {"EJ": 0.0, **values}
        # A junction with no capacitance has nothing that its Q_cap could apply to.
        if branch.Q is not None and (branch.type != "junction" or {"C", "EC"} & values.keys()):
            values["Q"] = branch.Q
        if isinstance(negative_EJ, Expression):
            values["flux"] = parse_expression(f"atan2(0, {negative_EJ.text}) / (2*pi)")
        elif negative_EJ is not None:
            values["flux"] = 0.5
        wiring = tuple(
            _coupled(end, physical) if branch.type == "mutual" else str(end) for end in branch.ends
        )
        location = self._reading.text.at(branch.line)
        return Entry(branch.name, branch.type, wiring, tuple(values.items()), location)

    def _with_flux(self, entry: Entry, number: int) -> Entry:
        name = unused_name(f"flux{number}", self._params)
        self._params[name.casefold()] = Parameter(name, Measure(0.0), entry.location)
        self._aliases |= {f"{stem}{number}": name.casefold() for stem in _FLUX_STEMS}
        # scqubits takes a branch's phase from its second node to its first, hence the sign.
        values = dict(entry.values)
        shift = _formula(values["flux"]) if "flux" in values else ""
        values["flux"] = parse_expression(f"{shift} -{name}")
        return entry._replace(values=tuple(values.items()))


def _formula(value: Scalar, unit: str = "") -> str:
    return value.text if isinstance(value, Expression) else spell(value, unit)


def _signed(value: Scalar, negative_EJ: Scalar, unit: str = "") -> Scalar:
    """`value` times the sign of EJ, which -p can still change if it has a name."""
    if isinstance(negative_EJ, Expression):
        return parse_expression(f"{_formula(value, unit)} * cos(atan2(0, {negative_EJ.text}))")
    return parse_expression(f"-{value.text}") if isinstance(value, Expression) else -value


def _literal(text: str) -> Measure:
    value = read_literal(text) if len(text) <= MAX_EXPRESSION else None
    if value is None or (value.dimension == NUMBER and text[-1].isalpha()):
        remedy = "Write a number in GHz, a number with its unit (10nH), NAME = 10, or NAME."
        raise InputError("bad-value", f"{quote(text)} is not a value.", remedy)
    return Measure(shifted(value.value, 9), HERTZ) if value.dimension == NUMBER else value


def _converted(value: Scalar, key: Key, unit: str) -> Scalar:
    """`value` in `unit`, where cqz has no key that takes it as it is written."""
    if isinstance(value, Expression):
        one, factor = spell(1.0, symbol(key.dimension), " "), spell(key.factor, unit, " ")
        ratio = f"{one} / {value.text}" if key.inverse else f"{value.text} / {one}"
        return parse_expression(f"{factor} * {ratio}")
    if key.inverse and value == 0:
        raise InputError("bad-value", f"{key.name} is zero.", "Give a value, or drop the branch.")
    return key.factor / value if key.inverse else key.factor * value


def _coupled(index: int, physical: list[_Branch]) -> str:
    if index >= len(physical) or physical[index].type != "inductor":
        raise InputError(
            "bad-mutual",
            f"branch {index} is not an inductor.",
            "ML names two L branches, counted from 0 without the ML lines.",
        )
    return physical[index].name


def _closure_branches(branches: list[_Branch]) -> list[_Branch]:
    inductive = [branch for branch in branches if branch.type != "capacitor"]
    return [inductive[i] for i in closing_edges([branch.ends for branch in inductive])]
