"""SPICE's lossless transmission line, the T card."""

from sys import intern

from cqz.errors import InputError
from cqz.netlist.description import Entry
from cqz.netlist.native.element_lines import split_assignments
from cqz.netlist.spice.context import Context, Parts
from cqz.netlist.spice.lines import WORD, Card

#: SPICE 2 spells the impedance with the letter O.
_KEYS = {"z0": "Z0", "zo": "Z0", "td": "TD", "f": "F", "freq": "F", "nl": "NL"}


def add_transmission_line(card: Card, parts: Parts, context: Context) -> None:
    head, pairs = split_assignments(card.text)
    name, *nodes = WORD.findall(head)
    # JoSIM has this word before the values.
    nodes = nodes[:4] if [each.casefold() for each in nodes[4:]] == ["lossless"] else nodes
    if len(nodes) != 4 or not pairs:
        cause = "a line needs four nodes, and then its values."
        raise InputError("bad-line", cause, "Write it like T1 a 0 b 0 Z0=50 TD=35p.")
    settings = context.settings(pairs, " ".join(_KEYS), "ic", "this line")
    values = {_KEYS[key]: context.value(text) for key, text in settings.items()}
    if len(values) < len(settings):
        raise InputError("duplicate-key", "a value is given under two names.", "Keep one of them.")
    wiring = tuple(map(intern, nodes))
    parts.entries.append(Entry(name, "line", wiring, tuple(values.items()), card.location))
