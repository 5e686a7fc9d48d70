"""From subcircuits to blocks. Only what the circuit uses is translated, or can be at fault."""

from dataclasses import dataclass, field
from typing import NamedTuple

from cqz.circuit import is_ground, node_key
from cqz.circuit.constants import (
    BOLTZMANN,
    ELEMENTARY_CHARGE,
    FLUX_QUANTUM,
    HBAR,
    REDUCED_FLUX_QUANTUM,
    SPEED_OF_LIGHT,
    VACUUM_PERMEABILITY,
)
from cqz.circuit.units import Measure
from cqz.errors import InputError, Location
from cqz.netlist import limits
from cqz.netlist.description import (
    Block,
    Parameter,
    instance,
    names_in,
    unused_name,
)
from cqz.netlist.error_list import ErrorList
from cqz.netlist.hierarchy import recursive, unknown_subcircuit, wrong_node_count
from cqz.netlist.shorts import MergedNodes
from cqz.netlist.spice import passives
from cqz.netlist.spice.context import Context, Parts
from cqz.netlist.spice.deck import Assignment, Deck, Definition, words_and_settings
from cqz.netlist.spice.instance_settings import InstanceSettings
from cqz.netlist.spice.junctions import Junctions
from cqz.netlist.spice.lines import Card
from cqz.netlist.spice.shunts import shunt_parameter, shunts_for
from cqz.netlist.spice.transmission import add_transmission_line
from cqz.netlist.values.expressions import Expression, parse_expression

_PREDEFINED = {
    "PHI_ZERO": FLUX_QUANTUM,
    "HBAR": HBAR,
    "EV": ELEMENTARY_CHARGE,
    "BOLTZMANN": BOLTZMANN,
    "MU0": VACUUM_PERMEABILITY,
    "EPS0": 1 / (VACUUM_PERMEABILITY * SPEED_OF_LIGHT**2),
}
#: In another tool's deck, these names are more likely parameters that were never set.
_PREDEFINED_IN_JOSIM = _PREDEFINED | {"C": SPEED_OF_LIGHT, "SIGMA": REDUCED_FLUX_QUANTUM}
#: HSPICE's name for ground, which turns up in decks for other tools.
_GLOBAL_GROUND = "gnd!"
_ADDERS = {
    **dict.fromkeys("CLR", passives.add_passive),
    "K": passives.add_mutual,
    **dict.fromkeys("VIP", passives.add_source),
}


class Translated(NamedTuple):
    block: Block
    #: For each port as written, and each global node: the port that it has become, or ground.
    outer_nodes: tuple[str, ...]
    #: The parameters that it takes from whichever subcircuit calls it.
    inherited: tuple[str, ...]


@dataclass
class _Calls:
    """The state of one subcircuit while its instances are translated."""

    definition: Definition
    callers: tuple[Definition, ...]
    parts: Parts
    needed: list[str] = field(default_factory=list)


class Translator:
    def __init__(self, deck: Deck, context: Context, errors: ErrorList) -> None:
        self._context = context
        self._errors = errors
        self._junctions = Junctions(deck.top, context)
        self._settings = InstanceSettings(deck.top, context)
        self._constants = _PREDEFINED_IN_JOSIM if context.dialect == "josim" else _PREDEFINED
        usual = "global" if context.dialect == "wrspice" else "local"
        self._callers_override = (context.options.parhier or usual) == "global"
        self._cshunt = shunt_parameter(deck.top, context)
        self._globals = tuple(node for node in deck.global_nodes if not is_ground(node))
        self._done: dict[Definition, Translated] = {}
        self._needed_at_top: list[str] = []
        self._size = 0
        self._passed, self._local = _local_names(deck.top)
        self.blocks: dict[str, Block] = {}

    def translate(
        self, definition: Definition, callers: tuple[Definition, ...], at: Location
    ) -> Translated:
        if definition in callers:
            raise recursive([each.name for each in callers[callers.index(definition) :]], at)
        if len(callers) > limits.MAX_NESTING:
            raise limits.too_deep("subcircuits", at)
        if definition not in self._done:
            parts = Parts(f"{definition.name}/" if callers else "")
            state = _Calls(definition, (*callers, definition), parts)
            self._add_cards(state)
            self._done[definition] = self._finish(state)
        return self._done[definition]

    def _add_cards(self, state: _Calls) -> None:
        parts, seen = state.parts, set()
        for card in state.definition.cards:
            letter, before = card.text[0].upper(), len(parts.entries)
            try:
                # A file that is included twice brings the very same cards again.
                if id(card) in seen:
                    raise InputError("duplicate-name", "it is included twice.", "Include it once.")
                seen.add(id(card))
                if letter == "X":
                    self._add_instance(card, state)
                elif letter == "B":
                    self._junctions.add(card, parts, state.definition)
                elif letter in "TO":
                    add_transmission_line(card, parts, self._context, state.definition)
                else:
                    _ADDERS.get(letter, passives.refuse)(card, parts, self._context)
            except InputError as error:
                self._errors.add(error, card.location, card.name)
            self._size += len(parts.entries) - before if letter != "X" else len(self._globals)
            if self._size > limits.MAX_ELEMENTS:
                raise limits.too_large("elements", limits.MAX_ELEMENTS, card.location)

    def _add_instance(self, card: Card, state: _Calls) -> None:
        words, pairs = words_and_settings(card.text)
        callee, nodes = _find_callee(words[1:], state.definition)
        callee, pairs = self._settings.with_components_set(callee, pairs)
        block, outer_nodes, inherited = self.translate(callee, state.callers, card.location)
        ports: dict[str, str] = {"0": "0"}
        for port, node in zip(outer_nodes, (*nodes, *self._globals), strict=True):
            if ports.setdefault(node_key(port), node) != node:
                state.parts.shorts.append((ports[node_key(port)], node))
        params = {key: Parameter(key, parse_expression(key), card.location) for key in inherited}
        for name, text in pairs:
            key = name.casefold()
            if key in block.params:
                params[key] = self._parameter(Assignment(name, text, card.location))
            else:
                self._settings.check_unused(words[0], name, text, callee)
        for key in block.params if self._callers_override else ():
            if any(key in caller.params for caller in state.callers):
                params[key] = Parameter(key, parse_expression(key), card.location)
        state.needed += names_in(parameter.value for parameter in params.values())
        wiring = tuple(ports[node_key(port)] for port in block.ports)
        state.parts.entries.append(instance(words[0], wiring, block.name, params, card.location))

    def _parameter(self, setting: Assignment) -> Parameter:
        name, text, location = setting
        try:
            value = self._context.value(text)
        except InputError as error:
            self._errors.add(error, location, name)
            return Parameter(name, None, location)
        return Parameter(name, value if isinstance(value, Expression) else Measure(value), location)

    def _finish(self, state: _Calls) -> Translated:
        definition, parts = state.definition, state.parts
        is_top = definition.parent is None
        written = () if is_top else (*definition.ports, *self._globals)
        merged = MergedNodes(written, [("0", _GLOBAL_GROUND), *parts.shorts])
        outer_nodes = tuple(map(merged.name, written))
        ports = {node_key(node): node for node in outer_nodes if not is_ground(node)}
        entries = tuple(map(merged.rewired, parts.entries))
        if self._cshunt is not None:
            entries += shunts_for(self._cshunt, parts.own_nodes(written), merged, entries)
        state.needed += names_in(value for entry in entries for _, value in entry.values)
        if is_top:
            state.needed += self._needed_at_top
        params, inherited = self._params(definition, state.needed)
        name = unused_name(definition.name, self.blocks)
        block = Block(entries, params, name, tuple(ports.values()))
        if not is_top:
            self.blocks[name.casefold()] = block
        return Translated(block, outer_nodes, inherited)

    def _params(
        self, definition: Definition, needed: list[str]
    ) -> tuple[dict[str, Parameter], tuple[str, ...]]:
        """The parameters of `definition` that `needed` leads to, and those that it inherits."""
        found: dict[str, Parameter] = {}
        inherited = []
        for key in needed:
            if key in found:
                continue
            if key in definition.params:
                found[key] = self._parameter(definition.params[key])
                needed += (names := names_in([found[key].value]))
                self._needed_at_top += [key] if key in names else []
            elif definition.parent is None:
                if constant := self._constants.get(key.upper()):
                    found[key] = Parameter(key.upper(), Measure(constant), None)
            elif self._is_inherited(key, definition):
                # Every instance sets it, so the default is never used.
                found[key] = Parameter(key, Measure(0.0), definition.location)
                inherited.append(key)
            else:
                self._needed_at_top.append(key)
        in_order = {key: found[key] for key in definition.params if key in found}
        return in_order | found, tuple(inherited)

    def _is_inherited(self, key: str, definition: Definition) -> bool:
        """SPICE looks a name up in the callers, where cqz would go straight to the top level."""
        if key in self._junctions.owners:
            return self._junctions.owners[key].parent is not None
        if self._context.dialect == "josim" and key not in self._passed:
            return any(key in each.params for each in definition.outwards() if each.parent)
        return key in self._passed or key in self._local


def _local_names(top: Definition) -> tuple[set[str], set[str]]:
    """The parameters that instances set, and those of subcircuits that have instances."""
    passed: set[str] = set()
    local: set[str] = set()
    for definition in top.inwards():
        calls = definition.calls()
        passed.update(name.casefold() for call in calls for name, _ in words_and_settings(call)[1])
        local.update(definition.params if calls and definition is not top else ())
    return passed, local


def _find_callee(words: list[str], caller: Definition) -> tuple[Definition, list[str]]:
    """The subcircuit and the nodes. Its name comes last, or in JoSIM perhaps first."""
    options = [(words[-1], words[:-1]), (words[0], words[1:])] if words else []
    found = [(callee, nodes) for name, nodes in options if (callee := caller.subcircuit(name))]
    for callee, nodes in found:
        if len(nodes) == len(callee.ports):
            return callee, nodes
    if found:
        raise wrong_node_count(len(found[0][1]), found[0][0].name, len(found[0][0].ports))
    known = (child.name for each in caller.outwards() for child in each.children.values())
    raise unknown_subcircuit(words[-1] if words else "", known)
