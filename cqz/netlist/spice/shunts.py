"""The option cshunt, which puts a capacitor from every node to ground."""

from contextlib import suppress

from cqz.circuit import is_ground
from cqz.errors import InputError
from cqz.netlist.description import Entry, unused_name
from cqz.netlist.shorts import MergedNodes
from cqz.netlist.spice.context import Context
from cqz.netlist.spice.deck import Assignment, Definition
from cqz.netlist.values.expressions import parse_expression


def shunt_parameter(top: Definition, context: Context) -> Assignment | None:
    """Make the option cshunt a parameter of the top level, unless it is absent or zero."""
    if context.options.cshunt is None:
        return None
    text, location = context.options.cshunt
    with suppress(InputError):  # It is reported with its line once the parameter is read.
        if context.value(text) == 0:
            return None
    name = unused_name("cshunt", top.parameter_keys())
    return top.params.setdefault(name, Assignment(name, text, location))


def shunts_for(
    cshunt: Assignment, nodes: list[str], merged: MergedNodes, others: tuple[Entry, ...]
) -> tuple[Entry, ...]:
    """A capacitor to ground for each of `nodes`. Those that are shorted together add up."""
    taken = {entry.name.casefold() for entry in others}
    values = (("C", parse_expression(cshunt.name)),)
    shunts = []
    for node in (node for node in nodes if not is_ground(merged.name(node))):
        name = unused_name(f"Cshunt_{node}", taken)
        taken.add(name.casefold())
        shunts.append(Entry(name, "capacitor", (merged.name(node), "0"), values, cshunt.location))
    return tuple(shunts)
