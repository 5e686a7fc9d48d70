"""The settings on an X card that are not parameters.

JoSIM lets `X1 cell a L1=5n` replace the value of the component L1 in that instance.
"""

import re
from dataclasses import replace
from functools import cached_property

from cqz.errors import InputError, quote
from cqz.netlist.error_list import suggest
from cqz.netlist.spice.context import Context
from cqz.netlist.spice.deck import Definition
from cqz.netlist.spice.lines import Card

Pairs = list[tuple[str, str]]

_USED_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*+(?!\s*+=)")
_FOURTH_WORD = re.compile(r"^((?:\S++\s++){3})\S++")
_JUNCTION_SIZE = re.compile(r"(?i)(\s(?:area|ic)\s*+=\s*+)\S++")
#: cqz reads no value of a source.
_WITHOUT_VALUE = "VIP"


class InstanceSettings:
    def __init__(self, top: Definition, context: Context) -> None:
        self._top, self._context = top, context
        self._components: dict[Definition, set[str]] = {}
        self._copies: dict[tuple[Definition, frozenset[tuple[str, str]]], Definition] = {}

    def with_components_set(self, callee: Definition, pairs: Pairs) -> tuple[Definition, Pairs]:
        """The subcircuit with its components' new values, and the settings that are left."""
        values = {name.casefold(): text for name, text in pairs if self._sets_value(name, callee)}
        if not values:
            return callee, pairs
        key = callee, frozenset(values.items())
        if key not in self._copies:
            cards = [_with_value(card, values.get(card.name.casefold())) for card in callee.cards]
            self._copies[key] = replace(callee, cards=cards)
        return self._copies[key], [pair for pair in pairs if pair[0].casefold() not in values]

    def check_unused(self, instance: str, name: str, text: str, callee: Definition) -> None:
        """Raises unless a setting that reaches no capacitor, inductor or junction is harmless."""
        key = name.casefold()
        if key in callee.params:
            return
        if self._is_component(key, callee):
            cause = f"{name} is a component of {callee.name}, and only JoSIM sets those this way."
            remedy = "Use --from josim, or else give the subcircuit a parameter for that value."
            raise InputError("ambiguous-dialect", cause, remedy)
        if key == "m" and self._context.value(text) != 1:
            cause = "cqz does not read the multiplier m on an instance."
            raise InputError("unknown-key", cause, "Write each copy as its own instance.")
        if key != "m" and key not in self._used_names:
            known = [setting.name for setting in callee.params.values()]
            remedy = suggest(name, known, "Remove it, or use it in a value of the subcircuit.")
            raise InputError("unknown-key", f"{callee.name} has no use for {quote(name)}.", remedy)
        self._context.note("ignored", f"{instance}.{name}")

    def _is_component(self, key: str, callee: Definition) -> bool:
        if callee not in self._components:
            self._components[callee] = {card.name.casefold() for card in callee.cards}
        return key in self._components[callee]

    def _sets_value(self, name: str, callee: Definition) -> bool:
        key, dialect = name.casefold(), self._context.dialect
        if key in callee.params or not self._is_component(key, callee):
            return False
        return dialect == "josim" or (dialect is None and key not in self._used_names)

    @cached_property
    def _used_names(self) -> set[str]:
        """Every word in a subcircuit or a model that could refer to a parameter."""
        texts = [model.text for each in self._top.inwards() for model in each.models.values()]
        for definition in self._top.inwards():
            if definition is not self._top:
                texts += (setting.text for setting in definition.params.values())
                texts += ("".join(card.text.split(None, 3)[3:]) for card in definition.cards)
        return {name.casefold() for text in texts for name in _USED_NAME.findall(text)}


def _with_value(card: Card, value: str | None) -> Card:
    letter = card.text[0].upper()
    if value is None or letter in _WITHOUT_VALUE:
        return card
    place = _JUNCTION_SIZE if letter == "B" else _FOURTH_WORD
    text, count = place.subn(lambda match: match[1] + value, card.text)
    if not count or letter not in "BCKLR":
        cause = f"{card.name} has no value that an instance could replace."
        remedy = "JoSIM replaces that of a C, L, R or K card, or a junction's area= or ic=."
        raise InputError("unknown-key", cause, remedy)
    return card._replace(text=text)
