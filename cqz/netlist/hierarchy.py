"""Checks of subcircuits that need no expansion: names, ports, recursion and size."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from cqz.errors import InputError, Location, name_list, quote, shorten
from cqz.netlist import limits
from cqz.netlist.description import Block, Description, Entry, called, leaves
from cqz.netlist.error_list import LONGEST_LINE, ErrorList, suggest
from cqz.netlist.values.expressions import Expression


class _Size(NamedTuple):
    elements: int
    instances: int
    #: Characters of names plus the number of values, which bounds time and memory.
    weight: int
    depth: int


def checked(description: Description, source: str, errors: ErrorList) -> Description:
    """`description` without its faulty instances, whose errors are put on the list."""
    top = _without_bad_calls(description.top, description, errors)
    if len(top.entries) > limits.MAX_ELEMENTS:
        raise limits.too_large("elements", limits.MAX_ELEMENTS, Location(source))
    blocks = {
        key: _without_bad_calls(block, description, errors)
        for key, block in description.subcircuits.items()
    }
    if blocks and not any(entry.is_element for entry in top.entries) and not errors:
        calls = (e for block in blocks.values() for e in block.entries if e.type == "instance")
        inner = {called(entry)[0].casefold() for entry in calls}
        if outermost := [
            (each.name, each.ports) for key, each in blocks.items() if key not in inner
        ]:
            raise never_called(outermost, "under elements: at the top level", source)
    description = replace(description, top=top, subcircuits=blocks)
    if blocks:
        _check_size(_Sizes(description).of(top, ()), Location(source))
    return description


def _without_bad_calls(block: Block, description: Description, errors: ErrorList) -> Block:
    bad = set()
    names: dict[str, Entry] = {}
    for entry in [entry for entry in block.entries if entry.type == "instance"]:
        try:
            _check_call(entry, description)
            first = names.setdefault(entry.name.casefold(), entry)
            if first is not entry:
                cause = f"this name is already used on line {first.location.line}."
                raise InputError("duplicate-name", cause, "Give each instance its own name.")
        except InputError as error:
            errors.add(error, entry.location, entry.name)
            bad.add(id(entry))
    if not bad:
        return block
    return replace(block, entries=tuple(e for e in block.entries if id(e) not in bad))


def unknown_subcircuit(name: str, known: Iterable[str]) -> InputError:
    remedy = suggest(name, known, "Define it, and write its name after the nodes.")
    return InputError("unknown-subcircuit", f"there is no subcircuit {quote(name)}.", remedy)


def never_called(
    outermost: list[tuple[str, tuple[str, ...]]], where: str, source: str
) -> InputError:
    """For a file of subcircuits alone. `outermost` has the names and ports of the uncalled."""
    name, ports = outermost[-1]
    call = shorten(" ".join(["X1", *ports, name]), LONGEST_LINE)
    names = name_list([shorten(name) for name, _ in outermost])
    return InputError(
        "empty-circuit",
        f"the file defines {names}, but nothing calls a subcircuit, so there is no circuit.",
        f"To analyze {shorten(name)}, add the instance `{call}` {where}. That leaves its ports "
        "open; write 0 for one that is grounded.",
        Location(source),
    )


def wrong_node_count(nodes: int, subcircuit: str, ports: int) -> InputError:
    cause = f"it has {nodes} nodes, but {subcircuit} has {ports} ports."
    return InputError("bad-nodes", cause, "Give one node for each port, in their order.")


def recursive(loop: list[str], location: Location) -> InputError:
    cause = f"the subcircuits are recursive, so they never end: {' -> '.join([*loop, loop[0]])}."
    remedy = "A subcircuit cannot contain itself. Remove this instance."
    return InputError("recursive-subcircuit", cause, remedy, location)


def _check_call(entry: Entry, description: Description) -> None:
    name, params = called(entry)
    block = description.subcircuits.get(name.casefold())
    if block is None:
        raise unknown_subcircuit(name, (block.name for block in description.subcircuits.values()))
    if len(entry.wiring) != len(block.ports):
        raise wrong_node_count(len(entry.wiring), block.name, len(block.ports))
    for key, parameter in params.items():
        if key not in block.params:
            names = (known.name for known in block.params.values())
            raise InputError(
                "unknown-parameter",
                f"{block.name} has no parameter {quote(parameter.name)}.",
                suggest(key, names, "Declare it, with a default, in the subcircuit."),
            )


def _weight(items: object) -> int:
    return sum(
        len(item.steps) if isinstance(item, Expression) else len(item) if type(item) is str else 1
        for item in leaves(items)
    )


class _Sizes:
    def __init__(self, description: Description) -> None:
        self._subcircuits = description.subcircuits
        self._known: dict[str, _Size] = {}

    def of(self, block: Block, callers: tuple[str, ...]) -> _Size:
        elements = instances = depth = 0
        weight = _weight([*block.ports, *(p.value for p in block.params.values())])
        for entry in block.entries:
            weight += _weight((entry.name, entry.wiring, entry.values))
            if entry.type != "instance":
                elements += 1
                continue
            inner = self._of_call(entry, callers)
            elements += inner.elements
            instances += inner.instances + 1
            weight += inner.weight + (inner.elements + inner.instances) * (len(entry.name) + 1)
            weight += _weight([p.value for p in called(entry)[1].values()])
            depth = max(depth, inner.depth + 1)
            if not callers:
                _check_size(_Size(elements, instances, weight, depth), entry.location)
        return _Size(elements, instances, weight, depth)

    def _of_call(self, entry: Entry, callers: tuple[str, ...]) -> _Size:
        key = called(entry)[0].casefold()
        if key in callers:
            loop = callers[callers.index(key) :]
            raise recursive([self._subcircuits[each].name for each in loop], entry.location)
        if len(callers) > limits.MAX_NESTING:
            raise limits.too_deep("subcircuits", entry.location)
        if key not in self._known:
            self._known[key] = self.of(self._subcircuits[key], (*callers, key))
        return self._known[key]


def _check_size(size: _Size, location: Location) -> None:
    if size.depth > limits.MAX_NESTING:
        raise limits.too_deep("subcircuits", location)
    for count, limit, what in (
        (size.elements, limits.MAX_ELEMENTS, "elements"),
        (size.instances, limits.MAX_ELEMENTS, "instances"),
        (size.weight, limits.MAX_EXPANDED_SIZE, "values and characters of names"),
    ):
        if count > limit:
            raise limits.too_large(f"{what} once subcircuits are expanded", limit, location)
