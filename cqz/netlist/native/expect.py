"""The `expect:` block."""

import math
import re
from functools import lru_cache

from cqz.circuit.declaration import Key
from cqz.circuit.dimensions import NUMBER
from cqz.circuit.expectations import DEFAULT_RTOL, SECTORS
from cqz.circuit.formulas import read_quantity
from cqz.circuit.formulas.powers import dimension_of_unit, read_with_power
from cqz.circuit.units import DIMENSION_OF, read_literal, spell
from cqz.errors import InputError, quote
from cqz.netlist.description import ExpectBlock, WrittenTarget
from cqz.netlist.native.yaml_shapes import Reading, as_list, as_map, as_text, wrong_shape
from cqz.netlist.native.yaml_tree import Node
from cqz.netlist.values.expressions import Scalar
from cqz.netlist.values.keys import checked_number, read_scalar

_LISTS = ("frequencies", "linewidths", "anharmonicities", "cross_kerr", "levels")
_PLUS_MINUS = re.compile(r"\+/?-|±")
_BOUND = re.compile(r"(?s)(?:([<>])=?)?(.*)")


def expected_key(quantity: str = "") -> Key:
    """What a value of `expect:` must be: for a quantity by name, or else in a list."""
    unit = read_quantity(quantity).unit if quantity else "Hz"
    return Key("an expected value", dimension_of_unit(unit))


def read_expect(node: Node, reading: Reading) -> ExpectBlock:
    mapping = as_map("expect", node, "{frequencies: [5.39 GHz]}")
    sectors, rtol, targets = None, DEFAULT_RTOL, {}
    keys = ("sectors", *_LISTS, "quantities", "rtol")
    for key, (value, line) in reading.fields(mapping, keys, "expect").items():
        with reading.reporting(line, "expect"):
            if key == "sectors":
                counts = as_map(key, value, "{oscillators: 2}")
                fields = reading.fields(counts, SECTORS, key, "expect")
                sectors = tuple((name, _count(name, count)) for name, (count, _) in fields.items())
            elif key == "rtol":
                rtol = parse_share(as_text(key, value))
            elif key == "quantities":
                targets[key] = _read_quantities(value, reading)
            else:
                targets[key] = _read_targets(key, value, reading)
    for key in ("frequencies", "levels"):
        _check_order(key, targets.get(key, ()), rtol, reading)
    return ExpectBlock(sectors, targets, rtol)


def _check_order(
    key: str, targets: tuple[WrittenTarget, ...], rtol: float, reading: Reading
) -> None:
    """Formulas are left to the comparison: in a sweep, they may well cross."""
    floor, highest = -math.inf, 0.0
    for value, tolerance, relative, location, *_ in targets:
        share = rtol if tolerance is None else tolerance
        if not isinstance(value, float) or not isinstance(share, float):
            continue
        margin = abs(share * value if relative or tolerance is None else share)
        if value + margin < floor:
            later, earlier = (spell(float(f"{each:.12g}"), "Hz", " ") for each in (value, highest))
            cause = f"they must ascend, but {later} comes after {earlier}."
            error = InputError("bad-value", cause, "List them from the lowest, each with its unit.")
            reading.errors.add(error, location, key)
            return
        if value - margin > floor:
            floor, highest = value - margin, value


def _count(key: str, node: Node) -> int:
    if isinstance(node, str) and re.fullmatch("[0-9]{1,9}", node):
        return int(node)
    raise wrong_shape(key, node, "a whole number", "Write 0, 1, 2 and so on.")


def parse_share(text: str) -> float:
    """A relative tolerance, such as 1e-6 or 0.1%."""
    share = read_literal(text.removesuffix("%").strip(), -2 if text.endswith("%") else 0)
    if share is None or share.dimension != NUMBER or share.value < 0:
        cause = f"{quote(text)} is not a relative tolerance."
        raise InputError("bad-value", cause, "Write a positive number, such as 1e-6 or 0.1%.")
    return share.value


def _read_targets(key: str, node: Node, reading: Reading) -> tuple[WrittenTarget, ...]:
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
            wanted = _read_target(as_text("an item", item), expected_key())
            targets.append(WrittenTarget(*wanted, reading.text.at(line), modes))
    return tuple(targets)


def _read_quantities(node: Node, reading: Reading) -> tuple[WrittenTarget, ...]:
    targets = []
    for key, item, line in as_map("quantities", node, "{f01(J1): 5 GHz +- 50 MHz}"):
        with reading.reporting(line, "quantities"):
            name, match = str(read_quantity(key)), _BOUND.fullmatch(as_text(key, item))
            assert match is not None
            bound, wanted = match[1] or "", _read_target(match[2], expected_key(name))
            if bound and wanted[1] is not None:
                cause = f"{name} has both a bound and a tolerance."
                raise InputError("bad-value", cause, 'Write "> 5 GHz", or 5 GHz +- 50 MHz.')
            targets.append(WrittenTarget(*wanted, reading.text.at(line), name=name, bound=bound))
    return tuple(targets)


@lru_cache(maxsize=256)
def _read_target(text: str, key: Key) -> tuple[Scalar, Scalar | None, bool]:
    """The value, its tolerance, and whether that is relative. A batch repeats these texts."""
    value, *rest = _PLUS_MINUS.split(text, maxsplit=1)
    if not rest:
        return _scalar(key, value), None, False
    margin = rest[0].strip()
    if margin.endswith("%"):
        return _scalar(key, value), parse_share(margin), True
    # In "5.39 +- 0.02 GHz" or "5 GHz +- 0.1", a bare number is hardly meant as hertz.
    needs_unit = key.dimension != NUMBER and not _both_bare(value, margin)
    key = key._replace(name="a value with a tolerance", energy=needs_unit)
    return _scalar(key, value), _scalar(key, margin), False


def _scalar(key: Key, text: str) -> Scalar:
    """In 5 MHz^2, the power is the unit's alone."""
    if key.dimension not in DIMENSION_OF.values() and (raised := read_with_power(text)):
        return checked_number(key, raised, text.strip())
    return read_scalar(key, text)


def _both_bare(*texts: str) -> bool:
    literals = [read_literal(text.strip()) for text in texts]
    return all(literal and literal.dimension == NUMBER for literal in literals)
