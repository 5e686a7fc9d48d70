"""What a diagram shows of a circuit: a symbol or a box for each part, its words, and its nodes."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from cqz.circuit import Element, Line, Mutual, is_ground, node_key
from cqz.circuit.declaration import CLASS_OF_TYPE, ELEMENT_TYPES
from cqz.circuit.units import symbol
from cqz.errors import Location, RefusalError, shorten
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.description import Block, Description, Entry, called
from cqz.netlist.error_list import ErrorList
from cqz.netlist.parameters.scope import Scope
from cqz.report.text import prefix_for, printable

#: Beyond this many elements, subcircuits are boxes; and beyond the second, a page takes minutes.
MOST_OPENED, MOST_PARTS = 30, 5000
#: Characters in a line of a label, and its lines.
LONGEST_WORDS, MOST_LINES = 26, 7
#: A capacitance matrix of more rows is shown without them.
MOST_ROWS = 4
GROUND = "0"
#: These have a symbol. Any other part is a box.
SYMBOLS = ("capacitor", "inductor", "resistor", "junction", "phase_slip", "line")
#: The value of one of these needs no key beside its symbol.
_EVIDENT = {"capacitor": "C", "inductor": "L", "resistor": "R"}


class Pin(NamedTuple):
    #: In the spelling under which equal nodes are equal.
    node: str
    #: What a box has written beside it, such as the number of a port.
    tag: str = ""


class Part(NamedTuple):
    kind: str
    #: Its name first.
    words: list[str]
    pins: list[Pin]
    #: Whether it is a junction with its own capacitance, or an inductor that has a mutual.
    is_marked: bool = False
    #: The names of its mutual inductances.
    mutuals: tuple[str, ...] = ()

    @property
    def nodes(self) -> list[str]:
        """Those but ground, once each."""
        return [*dict.fromkeys(pin.node for pin in self.pins if pin.node != GROUND)]


def parts_of(design: Adjustable, most: int = MOST_PARTS) -> tuple[list[Part], dict[str, str]]:
    """The parts, and the name of each node as it was first written."""
    circuit, description = design.build({}), design.netlist.overridden(design.fixed)
    top = Scope(description.top.params, ErrorList()).evaluated()
    is_large = len(circuit.elements) > MOST_OPENED
    boxed = [each for each in description.top.entries if is_large and each.type == "instance"]
    hidden = tuple(f"{each.name}." for each in boxed)
    elements = [each for each in circuit.elements if not each.name.startswith(hidden)]
    if len(elements) + len(boxed) > most:
        cause = f"a diagram of {len(elements) + len(boxed):,} parts could not be read."
        remedy = f"Draw a piece of up to {most:,}, or group the elements in subcircuits."
        raise RefusalError("too-large", cause, remedy, Location(circuit.source))
    values = dict(_written_values(description, description.top, top, "", not is_large))
    mutuals: dict[str, dict[str, str]] = {}
    for each in (e for e in circuit.elements if isinstance(e, Mutual) and e.name in values):
        for mine, other in (each.inductors, each.inductors[::-1]):
            words = f"{each.name}: {values[each.name][0]} to {other}"
            mutuals.setdefault(mine.casefold(), {})[each.name] = words
    parts = [
        _part(each, values, mutuals.get(each.name.casefold(), {}))
        for each in elements
        if not isinstance(each, Mutual)
    ]
    parts += [_box(description, each, top) for each in boxed]
    names = {node_key(pin.node): pin.node for part in reversed(parts) for pin in part.pins}
    tidy = [
        part._replace(
            words=[_tidy(line) for line in part.words[:MOST_LINES]],
            pins=[Pin(node_key(node), _tidy(tag)) for node, tag in part.pins],
        )
        for part in parts
    ]
    return tidy, {key: _tidy(name) for key, name in names.items()}


def _tidy(words: str) -> str:
    return shorten(printable(words), LONGEST_WORDS)


def _spelt(value: float, unit: str) -> str:
    scale, name = prefix_for(value, unit)
    return f"{value / scale:.5g} {name.replace('ohm', 'Ω')}".rstrip()


def _written_values(
    description: Description, block: Block, scope: Scope, prefix: str, opens: bool
) -> Iterator[tuple[str, list[str]]]:
    """Under the keys that the netlist uses, such as EC."""
    for entry in block.entries:
        if entry.type != "instance":
            keys = entry.declaration.number_keys
            own = ((keys[name], value) for name, value in entry.values if name in keys)
            lines = [
                f"{key.name} = " * (key.name != _EVIDENT.get(entry.type))
                + _spelt(scope.number(value, key), symbol(key.dimension))
                for key, value in own
            ]
            yield prefix + entry.name, lines
        elif opens:
            inner = description.block_of(entry)
            inside = scope.inside(entry, inner).evaluated()
            yield from _written_values(description, inner, inside, f"{prefix}{entry.name}.", True)


def _part(element: Element, values: Mapping[str, list[str]], mutuals: Mapping[str, str]) -> Part:
    """`mutuals` has the words for each of its mutual inductances, by name."""
    kind = next(name for name, made in CLASS_OF_TYPE.items() if isinstance(element, made))  # type: ignore[arg-type]
    own: Any = element
    words = values.get(element.name, [f"R = {_spelt(own.R, 'ohm')}"] if hasattr(own, "R") else [])
    nodes = getattr(own, "nodes", ())
    if isinstance(element, Line) and len(nodes) == 4 and all(map(is_ground, nodes[1::2])):
        nodes = nodes[::2]
    if kind in SYMBOLS and len(nodes) == len(set(map(node_key, nodes))) == 2:
        is_marked = bool(own.C) if kind == "junction" else bool(mutuals)
        lines = [element.name, *words, *mutuals.values()]
        return Part(kind, lines, [*map(Pin, nodes)], is_marked, tuple(mutuals))
    lines = [element.name, *_about(own, kind, words), *mutuals.values()]
    return Part("box", lines, _pins(own, kind), mutuals=tuple(mutuals))


def _about(element: Any, kind: str, values: list[str]) -> list[str]:
    """What a box is, and what it is made of."""
    if getattr(element, "fit_error", None) is not None:
        return ["network data"]
    lines = [kind.replace("_", " "), *values]
    lines += [f"mode at {_spelt(f, 'Hz')}" for f in sorted(getattr(element, "frequencies", ()))]
    if poles := getattr(element, "poles", ()):
        lines += [f"pole at {_spelt(each.frequency, 'Hz')}" for each in poles]
    lines += [key for key in ("at_zero", "at_infinity", "constant") if getattr(element, key, None)]
    rows = getattr(element, "turns", None) or getattr(element, "S", ())
    if 0 < len(matrix := getattr(element, "matrix", ())) <= MOST_ROWS:
        scale, unit = prefix_for(max(map(max, matrix)), "F")
        lines, rows = (
            [f"{lines[0]}, {unit}", *lines[1:]],
            [[c / scale for c in row] for row in matrix],
        )
    lines += [f"[{', '.join(f'{entry:.3g}' for entry in row)}]" for row in rows]
    return lines + ["1 → 2 → ... → 1"] * (kind == "circulator")


def _pins(element: Any, kind: str) -> list[Pin]:
    """A port's second node has a prime, unless it is ground."""
    if kind == "line" and len(nodes := element.nodes) == 4:
        sides = {"": [nodes[:2], nodes[2:]]}
    elif kind == "coupled_lines":
        ends = (zip(line, "ab", strict=True) for line in element.lines)
        return [Pin(node, f"{end}{k}") for k, both in enumerate(ends, 1) for node, end in both]
    elif hasattr(element, "nodes"):
        numbered = [Pin(node, str(k)) for k, node in enumerate(element.nodes, start=1)]
        return numbered + [Pin(GROUND)] * (kind not in SYMBOLS)
    else:
        wiring = ELEMENT_TYPES[kind].wiring
        sides = {f"{key.name} " * (len(wiring) > 1): getattr(element, key.name) for key in wiring}
    return [
        Pin(node, "" if is_ground(node) and mark else f"{side}{number}{mark}")
        for side, ports in sides.items()
        for number, port in enumerate(ports, start=1)
        for node, mark in zip(port, ("", "'"), strict=True)
    ]


def _box(description: Description, instance: Entry, top: Scope) -> Part:
    inner = description.block_of(instance)
    inside, given = top.inside(instance, inner).evaluated(), called(instance)[1]
    found = ((each.name, inside.lookup(key)) for key, each in given.items())
    values = [f"{name} = {_spelt(each.value, symbol(each.dimension))}" for name, each in found]
    return Part(
        "box", [instance.name, inner.name, *values], [*map(Pin, instance.wiring, inner.ports)]
    )
