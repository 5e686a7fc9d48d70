"""Writing any netlist as a cqz netlist."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import yaml

from cqz.circuit.declaration import TYPE_OF_LETTER, AnyKey, ElementType, Key, MatrixKey
from cqz.circuit.dimensions import Dimension
from cqz.circuit.formulas import read_quantity
from cqz.circuit.formulas.powers import spell_with_power
from cqz.circuit.noise import NOISE
from cqz.circuit.units import KINDS, PREFIX_OF, in_units_of, spell, symbol
from cqz.errors import Notice
from cqz.netlist.description import (
    Block,
    Entry,
    ExpectBlock,
    Parameter,
    Values,
    WrittenMatrix,
    WrittenTarget,
    called,
    leaves,
)
from cqz.netlist.netlist import Netlist
from cqz.netlist.parameters.overrides import Override
from cqz.netlist.values.expressions import Expression, Scalar

#: Safe without quotes, both in a line and inside YAML's brackets.
_WORD = re.compile(r"[\w.][\w.+/$!<>-]*")
_WIDTH = 100


def to_yaml(netlist: Netlist, overrides: Mapping[str, Override], warnings: Iterable[Notice]) -> str:
    """A cqz netlist that builds the same circuit, with `warnings` as comments.

    The caller has built that circuit, so the values are known to be sound.
    """
    from textwrap import wrap

    description = netlist.overridden(overrides)
    lines = []
    for code, message in warnings:
        printable = "".join(letter if letter.isprintable() else "?" for letter in message)
        lines += [f"# {line}" for line in wrap(f"{code}: {printable}", _WIDTH - 2)]
    lines.append(f"name: {_text(netlist.name.encode(errors='replace').decode())}")
    if description.max_frequency is not None:
        lines.append(f"max_frequency: {_scalar(description.max_frequency.value, 'Hz')}")
    lines += _params(description.top.params)
    if description.subcircuits:
        lines.append("subcircuits:")
    for block in description.subcircuits.values():
        body = [f"ports: {_nested(block.ports)}", *_params(block.params), *_elements(block)]
        lines += [f"  {_text(block.name)}:", *(f"    {line}" for line in body)]
    lines += _elements(description.top)
    for entry in (each for each in description.top.entries if each.type == "noise" and each.values):
        lines += ["noise:", *(f"  {pair}" for pair in _values(NOISE.value_keys, entry.values))]
    lines += _drives(description.top)
    if description.expect is not None:
        lines += _expect(description.expect)
    return "\n".join(lines) + "\n"


def _text(text: str) -> str:
    if all(map(_WORD.fullmatch, text.split(" "))):
        return text
    return yaml.dump(text, default_style='"', width=math.inf).strip()


def _nested(names: Any) -> str:
    return _text(names) if isinstance(names, str) else f"[{', '.join(map(_nested, names))}]"


def _scalar(value: Scalar, unit: str, in_line: bool = False) -> str:
    if isinstance(value, Expression):
        return value.braced if in_line else _text(value.braced)
    return spell(value, unit, "" if in_line else " ")


def _parameter(parameter: Parameter, in_line: bool = False) -> str:
    value: Any = parameter.value
    if isinstance(value, Expression):
        return _scalar(value, "", in_line)
    if value.letter == "K":
        return f"{in_units_of(value.value, 3)}K"
    return _scalar(value.value, _unit(value.dimension), in_line)


def _unit(dimension: Dimension) -> str:
    """None for a kind that has no name, since a bare number is in SI units."""
    return symbol(dimension) if dimension in KINDS else ""


def _params(params: Mapping[str, Parameter]) -> list[str]:
    lines = [f"  {parameter.name}: {_parameter(parameter)}" for parameter in params.values()]
    return ["params:", *lines] if lines else []


def _elements(block: Block) -> Iterator[str]:
    entries = [(k, entry) for k, entry in enumerate(block.entries) if entry.is_element]
    yield "elements:" if entries else "elements: []"
    written = 0
    for position, entry in entries:
        if position < written:
            continue
        if junctions := block.junctions_of(position):
            yield from _eigenmodes(entry, junctions)
            written = position + 1 + len(junctions)
            continue
        if line := _line(entry):
            yield f"  - {line}"
            continue
        pairs = list(_pairs(entry))
        in_braces = f"  - {{{', '.join(pairs)}}}"
        if len(in_braces) <= _WIDTH:
            yield in_braces
        else:
            yield f"  - {pairs[0]}"
            for pair in pairs[1:]:
                yield from (f"    {line}" for line in _row_by_row(pair, entry.declaration))


def _eigenmodes(entry: Entry, junctions: tuple[Entry, ...]) -> Iterator[str]:
    """With the solver's numbers inline, and the LJ that it had where the junction has another."""

    def row(values: Iterable[float], unit: str = "") -> str:
        return f"[{', '.join(_scalar(each, unit) for each in values)}]"

    modes = dict(entry.values)
    yield from (f"  - name: {_text(entry.name)}", "    type: eigenmodes")
    yield f"    frequencies: {row(modes['frequencies'], 'Hz')}"
    yield from [f"    Q: {row(modes['qualities'])}"] * any(modes["qualities"])
    yield "    junctions:"
    for own, (name, LJ, participations) in zip(junctions, modes["junctions"], strict=True):
        pairs = list(_values(own.declaration.value_keys, own.values))
        pairs += [f"LJ_simulated: {_scalar(LJ, 'H')}"] * (("LJ", LJ) not in own.values)
        yield f"      {_text(name)}: {{{', '.join(pairs)}, participations: {row(participations)}}}"


def _drives(block: Block) -> list[str]:
    lines = []
    for entry in (each for each in block.entries if each.type == "drive"):
        way, target, _ = entry.wiring
        pairs = [f"{way}: {_text(target)}", *_values(entry.declaration.value_keys, entry.values)]
        lines.append(f"  {_text(entry.name)}: {{{', '.join(pairs)}}}")
    return ["drives:", *lines] if lines else []


def _row_by_row(pair: str, element_type: ElementType) -> list[str]:
    key, _, value = pair.partition(": ")
    if key == "poles" and len(pair) > _WIDTH and '"' not in value:
        return [f"{key}:", *(f"  - {{{pole}}}" for pole in value[2:-2].split("}, {"))]
    is_matrix = key == "matrix" or isinstance(element_type.value_keys.get(key), MatrixKey)
    if len(pair) <= _WIDTH // 2 or not is_matrix:
        return [pair]
    return [f"{key}:", *(f"  - [{row}]" for row in value[2:-2].split("], ["))]


def _line(entry: Entry) -> str | None:
    """The element as a line, if its name and nodes allow one."""
    words = [entry.name, *leaves(entry.wiring)]
    if TYPE_OF_LETTER.get(entry.name[0]) is not entry.declaration or not entry.values:
        return None
    if entry.type == "instance":
        subcircuit, params = called(entry)
        words.append(subcircuit)
        values = [f"{each.name}={_parameter(each, in_line=True)}" for each in params.values()]
    else:
        values = [_assignment(entry, i) for i in range(len(entry.values))]
    return " ".join(words + values) if all(map(_WORD.fullmatch, words)) else None


def _assignment(entry: Entry, position: int) -> str:
    name, value = entry.values[position]
    key = entry.declaration.number_keys[name]
    text = _scalar(value, symbol(key.dimension), in_line=True)
    bare = position == 0 and key in entry.declaration.main[:1] and not key.energy
    return text if bare else f"{name}={text}"


def _pairs(entry: Entry) -> Iterator[str]:
    yield f"name: {_text(entry.name)}"
    yield f"type: {entry.type}"
    element_type = entry.declaration
    for key, wiring in zip(element_type.wiring, element_type.wired(entry.wiring), strict=True):
        yield f"{key.name}: {_nested(wiring)}"
    if entry.type == "instance":
        subcircuit, params = called(entry)
        yield f"subcircuit: {_text(subcircuit)}"
        yield f"params: {{{', '.join(f'{p.name}: {_parameter(p)}' for p in params.values())}}}"
    elif entry.type == "capacitance_matrix":
        yield from _capacitances(**dict(entry.values[:3]))
        yield from _values(element_type.value_keys, entry.values[3:])
    else:
        yield from _values(element_type.value_keys, entry.values)


def _values(keys: Mapping[str, AnyKey], values: Values) -> Iterator[str]:
    for name, value in values:
        key = keys[name]
        if isinstance(key, Key):
            yield f"{name}: {_scalar(value, _unit(key.dimension))}"
        elif isinstance(key, MatrixKey):
            yield f"{name}: {_matrix(value)}"
        else:
            items = (f"{{{', '.join(_values(key.value_keys, item))}}}" for item in value)
            yield f"{name}: [{', '.join(items)}]"


def _matrix(matrix: WrittenMatrix, power: int = 0) -> str:
    def cell(value: Scalar) -> str:
        if isinstance(value, Expression) or not power:
            return _scalar(value, "")
        return in_units_of(value, power) if value else "0"

    return f"[{', '.join('[' + ', '.join(map(cell, row)) + ']' for row in matrix)}]"


def _capacitances(matrix: WrittenMatrix, form: str | None, power: int) -> Iterator[str]:
    if not any(isinstance(cell, Expression) for cell in leaves(matrix)):
        power = -15
    if form is not None:
        yield f"form: {form}"
    yield f"unit: {PREFIX_OF[power]}F"
    yield f"matrix: {_matrix(matrix, power)}"


def _expect(block: ExpectBlock) -> Iterator[str]:
    yield "expect:"
    yield f"  rtol: {spell(block.rtol)}"
    if block.sectors is not None:
        yield f"  sectors: {{{', '.join(f'{name}: {count}' for name, count in block.sectors)}}}"
    for key, targets in block.targets.items():
        is_mapping = key == "quantities"
        yield f"  {key}:" if targets else f"  {key}: {'{}' if is_mapping else '[]'}"
        for target in targets:
            yield f"    {_text(target.name) + ':' if is_mapping else '-'} {_target(target)}"


def _target(target: WrittenTarget) -> str:
    unit = read_quantity(target.name).unit if target.name else "Hz"

    def part(value: Scalar) -> str:
        return value.braced if isinstance(value, Expression) else spell_with_power(value, unit)

    text = f"{target.bound} {part(target.value)}".lstrip()
    if target.tolerance is not None:
        margin: Any = target.tolerance
        text += f" +- {in_units_of(margin, -2)}%" if target.relative else f" +- {part(margin)}"
    text = _text(text) if "{" in text or target.bound else text
    return f"[{target.modes[0]}, {target.modes[1]}, {text}]" if target.modes else text
