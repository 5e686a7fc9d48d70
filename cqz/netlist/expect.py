"""The `expect:` block."""

import re

from cqz.circuit.expectations import DEFAULT_RTOL
from cqz.errors import InputError, Location
from cqz.netlist.description import ExpectBlock, Target
from cqz.netlist.document import Node
from cqz.netlist.kinds import plain_key
from cqz.netlist.problems import quote
from cqz.netlist.shapes import Reading, as_list, as_map, as_text, wrong_shape
from cqz.netlist.units import HERTZ, NUMBER, read_literal

EXPECTED = plain_key("an expected value", HERTZ)
_LISTS = ("frequencies", "anharmonicities", "cross_kerr", "levels")
_SECTORS = ("oscillators", "free", "nondynamical")
_PLUS_MINUS = re.compile(r"\+/?-|±")


def read_expect(node: Node, reading: Reading) -> ExpectBlock:
    mapping = as_map("expect", node, "{frequencies: [5.39 GHz]}")
    sectors, rtol, targets = None, DEFAULT_RTOL, {}
    keys = ("sectors", *_LISTS, "rtol")
    for key, (value, line) in reading.fields(mapping, keys, "expect").items():
        with reading.reporting(line, "expect"):
            if key == "sectors":
                counts = as_map(key, value, "{oscillators: 2}")
                fields = reading.fields(counts, _SECTORS, key, "expect")
                sectors = tuple((name, _count(name, count)) for name, (count, _) in fields.items())
            elif key == "rtol":
                rtol = _share(as_text(key, value))
            else:
                targets[key] = _read_targets(key, value, reading)
    return ExpectBlock(sectors, targets, rtol)


def _count(key: str, node: Node) -> int:
    if isinstance(node, str) and re.fullmatch("[0-9]{1,9}", node):
        return int(node)
    raise wrong_shape(key, node, "a whole number", "Write 0, 1, 2 and so on.")


def _share(text: str) -> float:
    """A relative tolerance, such as 1e-6 or 0.1%."""
    share = read_literal(text.removesuffix("%").strip(), -2 if text.endswith("%") else 0)
    if share is None or share.dimension != NUMBER or share.value < 0:
        cause = f"{quote(text)} is not a relative tolerance."
        raise InputError("bad-value", cause, "Write a positive number, such as 1e-6 or 0.1%.")
    return share.value


def _read_targets(key: str, node: Node, reading: Reading) -> tuple[Target, ...]:
    example = "[[0, 1, -1.4 MHz]]" if key == "cross_kerr" else "[5.39 GHz +- 20 MHz]"
    targets = []
    for item, line in as_list(key, node, example):
        with reading.reporting(line, key):
            modes: tuple[int, ...] = ()
            if key == "cross_kerr":
                row = as_list("a row", item, example).items
                if len(row) != 3:
                    cause = f"a row has {len(row)} items, but needs two modes and a value."
                    raise InputError("bad-structure", cause, f"Write it like {example}.")
                modes, item = (_count("a mode", row[0]), _count("a mode", row[1])), row[2]
            target = _read_target(as_text("an item", item), reading.text.at(line))
            targets.append(target._replace(modes=modes))
    return tuple(targets)


def _read_target(text: str, location: Location) -> Target:
    value, *rest = _PLUS_MINUS.split(text, maxsplit=1)
    if not rest:
        return Target(EXPECTED.read(value), None, False, location)
    margin = rest[0].strip()
    if margin.endswith("%"):
        return Target(EXPECTED.read(value), _share(margin), True, location)
    # In "5.39 +- 0.02 GHz" or "5 GHz +- 0.1", a bare number is hardly meant as hertz.
    key = EXPECTED._replace(name="a value with a tolerance", energy=not _both_bare(value, margin))
    return Target(key.read(value), key.read(margin), False, location)


def _both_bare(*texts: str) -> bool:
    literals = [read_literal(text.strip()) for text in texts]
    return all(literal and literal.dimension == NUMBER for literal in literals)
