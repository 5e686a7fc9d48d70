"""Finding the overrides that change nothing, because they reach no element."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from cqz.errors import Notice, name_list, shorten
from cqz.netlist.description import Block, Description, names_in
from cqz.netlist.error_list import ErrorList
from cqz.netlist.parameters.overrides import Address, find
from cqz.netlist.parameters.scope import Scope

#: A parameter's key, inside the instances at some positions.
_Located = tuple[tuple[int, ...], str]


def _used_parameters(description: Description, names: Iterable[str]) -> Iterator[_Located]:
    """The parameters that the elements depend on, or that `names` do, as they are met."""
    top = Scope(description.top.params, ErrorList())
    paths: dict[Scope, tuple[int, ...]] = {top: ()}
    seen: set[tuple[Scope, str]] = set()

    def reached(scope: Scope, keys: Iterable[str]) -> Iterator[_Located]:
        pending = [(owner, key) for key in keys if (owner := scope.owner(key))]
        while pending:
            owner, key = found = pending.pop()
            if found not in seen:
                seen.add(found)
                pending += owner.needs(key)
                yield paths[owner], key

    def walk(block: Block, scope: Scope) -> Iterator[_Located]:
        for position, entry in enumerate(block.entries):
            if entry.type == "instance":
                subcircuit = description.block_of(entry)
                inner = scope.inside(entry, subcircuit)
                paths[inner] = (*paths[scope], position)
                yield from walk(subcircuit, inner)
            elif formulas := [value for _, value in entry.values if type(value) is not float]:
                yield from reached(scope, names_in(formulas))

    yield from reached(top, [*names, *names_in(description.max_frequency or ())])
    yield from walk(description.top, top)


def _unused(wanted: set[_Located], description: Description, also: Iterable[str]) -> set[_Located]:
    """Those that are not used. The search ends with the last one, which is usually at once."""
    used = _used_parameters(description, also)
    while wanted and (found := next(used, None)):
        wanted.discard(found)
    return wanted


def is_used(description: Description, address: Address) -> bool:
    """Whether any entry depends on what lies at `address`."""
    path, item, _ = address
    return not isinstance(item, str) or not _unused({(path, item)}, description, ())


def _slot(description: Description, address: Address) -> tuple[Any, ...]:
    """The same for names that set one thing, such as J1, J1.EJ and J1.LJ."""
    path, item, key = address
    if key is None:
        return path, item
    block = description.top
    for position in path:
        block = description.block_of(block.entries[position])
    return path, item, block.entries[int(item)].declaration.alternatives(key)


def idle_overrides(
    nominal: Description,
    overridden: Description,
    fixed: Collection[str],
    swept: Collection[str],
    spread: Collection[str],
) -> tuple[Notice, ...]:
    """`overridden` has `fixed` and `swept` written in it, in that order.

    A spread is drawn around the value that the others give it, so it replaces nothing. A fixed
    parameter may serve `expect:` alone.
    """
    addresses = {name: find(nominal, name) for name in (*fixed, *swept, *spread)}
    last = {_slot(nominal, addresses[name]): name for name in (*fixed, *swept)}
    lists = overridden.expect.targets.values() if overridden.expect else ()
    expected = names_in((t.value, t.tolerance) for targets in lists for t in targets)
    parameters = {
        name: (path, item) for name, (path, item, _) in addresses.items() if isinstance(item, str)
    }
    varied = {parameters[name] for name in (*swept, *spread) if name in parameters}
    unused = _unused(set(parameters.values()) - varied, overridden, expected)
    unused |= _unused(varied, overridden, ())
    idle = [
        shorten(name)
        for name, address in addresses.items()
        if parameters.get(name) in unused
        or (name not in spread and last[_slot(nominal, address)] != name)
    ]
    if not idle:
        return ()
    message = (
        f"no element depends on {name_list(idle)}, so the value given changes nothing. It is "
        "unused, hidden by a subcircuit's own parameter (set that as X1.NAME), or replaced by "
        "another value that you set."
    )
    return (Notice("unused-parameter", message),)
