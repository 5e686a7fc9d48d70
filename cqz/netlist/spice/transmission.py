"""SPICE's transmission lines, the T and O cards, where they have no loss.

A line is given by Z0 and its delay, or by l and c for each unit of its length `len`:
Z0 = sqrt(l / c) and TD = len sqrt(l c). Its values stand on the card, in a model, or in both.
"""

from itertools import takewhile
from sys import intern

from cqz.errors import InputError, name_list, quote
from cqz.netlist.description import Entry
from cqz.netlist.error_list import suggest
from cqz.netlist.native.element_lines import split_assignments
from cqz.netlist.spice.context import Context, Parts
from cqz.netlist.spice.deck import Definition
from cqz.netlist.spice.lines import WORD, Card
from cqz.netlist.spice.values import combined
from cqz.netlist.values.expressions import Expression, Scalar

#: SPICE 2 spells the impedance with the letter O.
_KEYS = {"z0": "Z0", "zo": "Z0", "td": "TD", "delay": "TD", "f": "F", "freq": "F", "nl": "NL"}
_KEYS |= {"l": "l", "c": "c", "len": "len", "length": "len", "r": "r", "g": "g"}
#: These steer a simulator's steps in time, the last six as bare words.
_FLAGS = "nosteplimit nocontrol lininterp mixedinterp truncnr truncdontcut"
_IGNORED = f"ic level rel abs compactrel compactabs {_FLAGS}"
#: For each pair of keys that is enough, the formulas for Z0 and TD, in that pair and then len.
_FORMULAS = {
    ("l", "c"): ("sqrt({0} / {1})", "{2} * sqrt({0} * {1})"),
    ("Z0", "l"): ("{0}", "{2} * {1} / {0}"),
    ("Z0", "c"): ("{0}", "{2} * {1} * {0}"),
    ("TD", "l"): ("{2} * {1} / {0}", "{0}"),
    ("TD", "c"): ("{0} / ({2} * {1})", "{0}"),
}


def add_transmission_line(card: Card, parts: Parts, context: Context, user: Definition) -> None:
    head, pairs = split_assignments(card.text)
    name, *words = WORD.findall(head)
    # JoSIM has the word "lossless" before the values.
    nodes, models = words[:4], [each for each in words[4:] if each.casefold() != "lossless"]
    if len(nodes) != 4 or len(models) > 1 or not (pairs or models):
        cause = "a line needs four nodes, and then its values or a model."
        raise InputError("bad-line", cause, "Write it like T1 a 0 b 0 Z0=50 TD=35p.")
    values = (_of_model(models[0], user, context) if models else {}) | _values(pairs, context)
    if lossy := [key for key in "rg" if values.pop(key, 0) != 0]:
        cause = f"with {name_list(lossy)}, this is a lossy line, which cqz does not model."
        remedy = "Set r=0 and g=0. A line in a cqz netlist takes a Q."
        raise InputError("unsupported-element", cause, remedy)
    wiring = tuple(map(intern, nodes))
    parts.entries.append(Entry(name, "line", wiring, _by_impedance(values), card.location))


def _values(pairs: list[tuple[str, str]], context: Context) -> dict[str, Scalar]:
    def without_flags(text: str) -> str:
        return " ".join(word for word in text.split() if word.casefold() not in _FLAGS.split())

    settings = context.settings(pairs, " ".join(_KEYS), _IGNORED, "this line")
    values = {_KEYS[key]: context.value(without_flags(text)) for key, text in settings.items()}
    if len(values) < len(settings):
        raise InputError("duplicate-key", "a value is given under two names.", "Keep one of them.")
    return values


def _of_model(name: str, user: Definition, context: Context) -> dict[str, Scalar]:
    inner = list(takewhile(lambda each: name.casefold() not in each.models, user.outwards()))
    owner = inner[-1].parent if inner else user
    if owner is None:
        known = [model.name for each in inner for model in each.models.values()]
        remedy = suggest(name, known, "Define one, as in .model cpw ltra l=0.4u c=160p len=4m.")
        raise InputError("unknown-model", f"there is no model {quote(name)}.", remedy)
    model = owner.models[name.casefold()]
    if model.type not in ("ltra", "tra"):
        cause = f"{model.name} is not a model of a line."
        raise InputError("unknown-model", cause, "Its type must be ltra or tra.", model.location)
    values = _values(split_assignments(model.text)[1], context)
    used = {n for each in values.values() if isinstance(each, Expression) for n in each.names}
    # The values become the line's own, and would take a subcircuit's parameter for the model's.
    if hidden := sorted(used.intersection(key for each in inner for key in each.params)):
        cause = f"the model {model.name} uses {hidden[0]}, which this subcircuit sets again."
        raise InputError("duplicate-name", cause, "Rename one, or move the model inside.")
    return values


def _by_impedance(values: dict[str, Scalar]) -> tuple[tuple[str, Scalar], ...]:
    length = values.pop("len", 1.0)
    if values.keys().isdisjoint("lc"):
        return tuple(values.items())
    if "F" in values and "TD" not in values:
        values["TD"] = combined("{} / {}", values.pop("NL", 0.25), values.pop("F"))
    for pair, formulas in _FORMULAS.items():
        if values.keys() == set(pair):
            Z0, TD = (combined(each, *(values[key] for key in pair), length) for each in formulas)
            return ("Z0", Z0), ("TD", TD)
    code = "missing-key" if len(values) < 2 else "duplicate-key"
    cause = f"a line needs two of Z0, a delay, l and c, but has {name_list(list(values))}."
    raise InputError(code, cause, "Write it like l=0.4u c=160p len=4m.")
