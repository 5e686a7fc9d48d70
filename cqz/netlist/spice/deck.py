"""A deck's cards, sorted into subcircuits, each with its own parameters and models."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from cqz.errors import InputError, Location, Notice, quote
from cqz.netlist.limits import MAX_ERRORS, MAX_NESTING, too_deep
from cqz.netlist.native.element_lines import check_parameter_name, split_assignments
from cqz.netlist.native.yaml_shapes import Reading
from cqz.netlist.spice.context import Context
from cqz.netlist.spice.lines import ALTERATIONS, WORD, Card
from cqz.netlist.values.arithmetic import FUNCTIONS

_NO_CIRCUIT = """ac backanno check checkall dc disto end file four fourier ic iv loadbias loadstate
meas measure monte neb net nodeset noise op plot print probe pz save savebias savestate sens sp
spread stop table tf title tran wave width"""
_IGNORED = {f".{word}" for word in _NO_CIRCUIT.split()}
_OPTIONS = (".opt", ".option", ".options")
_CONDITIONALS = (".if", ".elif", ".elseif", ".else", ".endif")


class Assignment(NamedTuple):
    """A parameter as written. It is only read if the circuit needs it."""

    name: str
    text: str
    location: Location


class ModelCard(NamedTuple):
    name: str
    type: str
    text: str
    location: Location


@dataclass(eq=False)
class Definition:
    """The top level or a .subckt. Its tables are keyed by names in lower case."""

    name: str = ""
    ports: tuple[str, ...] = ()
    parent: "Definition | None" = None
    location: Location | None = None
    cards: list[Card] = field(default_factory=list)
    params: dict[str, Assignment] = field(default_factory=dict)
    models: dict[str, ModelCard] = field(default_factory=dict)
    children: "dict[str, Definition]" = field(default_factory=dict)

    def outwards(self) -> "Iterator[Definition]":
        current: Definition | None = self
        while current is not None:
            yield current
            current = current.parent

    def inwards(self) -> "Iterator[Definition]":
        yield self
        for child in self.children.values():
            yield from child.inwards()

    def calls(self) -> list[str]:
        """The texts of its own X cards."""
        return [card.text for card in self.cards if card.text[0] in "Xx"]

    def parameter_keys(self) -> set[str]:
        """Its own, and those of every subcircuit defined inside it."""
        return {key for each in self.inwards() for key in each.params}

    def subcircuit(self, name: str) -> "Definition | None":
        key = name.casefold()
        return next((each.children[key] for each in self.outwards() if key in each.children), None)


class Deck(NamedTuple):
    top: Definition
    global_nodes: tuple[str, ...]


def words_and_settings(text: str) -> tuple[list[str], list[tuple[str, str]]]:
    """Split a .subckt or X card. The word `params:` may stand between the two parts."""
    head, pairs = split_assignments(re.sub(r"(?i)\bparams?:", " ", text))
    # A bracket after the first word, as in cell(a), opens the list of nodes.
    return WORD.findall(re.sub(r"^(\s*+[^\s(]++)\(", r"\1 (", head)), pairs


def collect(cards: list[Card], reading: Reading, context: Context) -> Deck:
    top = current = Definition()
    global_nodes: dict[str, str] = {}
    for card in cards:
        if card.text[0] != ".":
            current.cards.append(card)
            if "$" in card.text:
                # LTspice makes a node global by its name.
                global_nodes |= {
                    n.casefold(): n for n in card.text.split() if n[:3].upper() == "$G_"
                }
            continue
        word = card.name.lower()
        rest = card.text[len(card.name) :].strip()
        try:
            if word == ".global":
                global_nodes |= {node.casefold(): node for node in rest.split()}
            elif not _simulator_setting(word, rest, card, context):
                current = _command(word, rest, current, card.location, reading)
        except InputError as error:
            reading.errors.add(error, card.location)
    if current is not top:
        cause = f"the subcircuit {current.name} has no end."
        raise InputError("bad-line", cause, "Close it with .ends.", current.location)
    return Deck(top, tuple(global_nodes.values()))


def _simulator_setting(word: str, rest: str, card: Card, context: Context) -> bool:
    """Act on a dot card if it belongs to no subcircuit, and say whether it does so."""
    if word in _OPTIONS:
        for option in context.options.read(rest, card.location, card.in_script):
            context.note("ignored", option)
    elif word == ".temp":
        context.options.has_temperature = True
    elif word == ".step" or (card.in_script and word in ALTERATIONS):
        context.note("varied", f"{word.lstrip('.')} on line {card.location.line}")
    elif word == ".func":
        if (name := re.split(r"[\s(]", rest)[0]).casefold() in FUNCTIONS:
            cause = f"this redefines {name}, but cqz reads no .func and would use its own."
            raise InputError(
                "unsupported-command", cause, "Write the formula out where it is used."
            )
    else:
        return word in _IGNORED
    return True


def _command(
    word: str, rest: str, current: Definition, at: Location, reading: Reading
) -> Definition:
    """Act on a dot card, and give the definition that the next card belongs to."""
    if word == ".subckt":
        return _open(rest, current, at, reading)
    if word == ".ends":
        if current.parent is None:
            remedy = "Restore the .subckt line above it, or remove it if it is one too many."
            raise InputError("bad-line", "this .ends closes no .subckt.", remedy)
        return current.parent
    if word in (".param", ".params"):
        head, pairs = split_assignments(rest)
        if head and (pairs or len(head.split()) != 2):
            raise InputError("bad-line", "this sets no parameter.", "Write .param name=value.")
        _set(current, pairs or [(head.split()[0], head.split()[1])] if rest else [], at, reading)
    elif word == ".model":
        _add_model(rest, current, at)
    elif word in _CONDITIONALS:
        cause = f"cqz does not read conditionals such as {word}."
        remedy = "Keep the lines of the branch that applies, and delete the rest of the block."
        raise InputError("unsupported-command", cause, remedy)
    else:
        cause = f"cqz does not know {quote(word)}, which might change the circuit."
        remedy = (
            "Put * before it if it leaves the circuit as it is, or else write out what it does."
        )
        raise InputError("unsupported-command", cause, remedy)
    return current


def _open(rest: str, parent: Definition, at: Location, reading: Reading) -> Definition:
    words, pairs = words_and_settings(rest)
    if not words:
        raise InputError("bad-line", "the subcircuit has no name.", "Write .subckt cell a b.")
    if sum(1 for _ in parent.outwards()) > MAX_NESTING:
        raise too_deep("subcircuits")
    child = Definition(words[0], tuple(words[1:]), parent, at)
    try:
        _set(child, pairs, at, reading)
        first = parent.children.setdefault(child.name.casefold(), child)
        if first.location != at:
            cause = f"the subcircuit {child.name} is defined twice."
            raise InputError("duplicate-name", cause, "Keep one definition.")
    except InputError as error:
        reading.errors.add(error, at)
    return child


def _set(owner: Definition, pairs: list[tuple[str, str]], at: Location, reading: Reading) -> None:
    for name, text in pairs:
        check_parameter_name(name)
        old = owner.params.get(name.casefold())
        if old is not None and old.text != text and len(reading.warnings) < MAX_ERRORS:
            message = (
                f"{name} is set more than once; the value on line {at.line} replaces the first."
            )
            reading.warnings.append(Notice("redefined-parameter", message))
        owner.params[name.casefold()] = Assignment(name, text, at)


def _add_model(rest: str, owner: Definition, at: Location) -> None:
    match = re.fullmatch(r"(\S+)\s+([^\s(]+)(.*)", rest)
    if match is None:
        raise InputError(
            "bad-line", "a model needs a name and a type.", "Write .model jj1 jj(...)."
        )
    text = match[3].strip()
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    model = ModelCard(match[1], match[2].lower(), text, at)
    if owner.models.setdefault(model.name.casefold(), model).text != text:
        cause = f"the model {model.name} is defined twice, in different ways."
        raise InputError("duplicate-name", cause, "Keep one definition.")
