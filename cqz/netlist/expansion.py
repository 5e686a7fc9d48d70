"""From a description to a circuit: evaluate the values and flatten the subcircuits."""

from collections.abc import Callable, Mapping
from typing import Any

from cqz.circuit import Circuit, Drive, Element, Expectations, Expected, Noise, is_ground, node_key
from cqz.circuit.arguments import set_field
from cqz.circuit.declaration import CLASS_OF_TYPE, AnyKey, Key, ListKey, MatrixKey
from cqz.circuit.eigenmodes.network import ModeNetwork
from cqz.circuit.expectations import ExpectedQuantity
from cqz.circuit.noise import QUIET
from cqz.circuit.units import symbol
from cqz.errors import InputError, shorten
from cqz.netlist.description import Block, Description, Entry, Values, WrittenTarget
from cqz.netlist.error_list import AlreadyReported, ErrorList
from cqz.netlist.native.expect import expected_key
from cqz.netlist.parameters.scope import Scope
from cqz.netlist.values.keys import is_huge
from cqz.netlist.values.missing_prefix import missing_prefixes


def expand(description: Description, name: str, source: str, errors: ErrorList) -> Circuit:
    """The circuit. Raises the errors that it finds, with those already in `errors`."""
    return Expansion(description, errors).circuit(name, source)


class Expansion:
    """The state of one description while it is made into a circuit."""

    def __init__(self, description: Description, errors: ErrorList) -> None:
        self._description = description
        self.errors = errors
        self.top = Scope(description.top.params, errors).evaluated()
        self.elements: list[Element] = []
        self.warnings = list(description.warnings)
        self.huge: list[str] = []
        self.noise = QUIET
        self.drives: list[Drive] = []

    def circuit(self, name: str, source: str) -> Circuit:
        description, errors = self._description, self.errors
        self.add(description.top, self.top, "", {})
        expect, highest = self.expectations(), self.max_frequency()
        if description.built:
            made, *elements = description.built
            expect, highest = made.expect, made.max_frequency
            self.elements += elements
        incomplete = bool(errors)
        warnings = [*self.warnings, *errors.warnings.values()]
        warnings += missing_prefixes(self.huge, self.elements)
        try:
            result = Circuit(
                self.elements,
                name,
                source=source,
                expect=expect,
                warnings=warnings,
                noise=self.noise,
                max_frequency=highest,
                drives=self.drives,
                # Its parameters have been checked. The netlist puts itself in this place.
                recipe=() if any(each.parameter for each in self.drives) else None,
            )
        except InputError as error:
            for each in (error, *error.others):
                # Other complaints may be about elements that were left out for their own errors.
                if each.code == "duplicate-name" or not incomplete:
                    errors.add(InputError(each.code, each.message, each.remedy, each.location))
        errors.raise_any()
        return result

    def add(self, block: Block, scope: Scope, prefix: str, nodes: dict[str, str]) -> None:
        """Add the elements of `block`. `nodes` maps its node keys to the circuit's nodes."""
        for entry in block.entries:
            name, wiring = entry.name, entry.wiring
            if prefix:
                name = prefix + name
            if prefix and wiring:
                names_elements = entry.declaration.wiring[0].holds == "elements"
                wiring = (
                    tuple(prefix + n for n in wiring)
                    if names_elements
                    else _wire(wiring, prefix, nodes)
                )
            if entry.type == "instance":
                inner = self._description.block_of(entry)
                ports = dict(zip(map(node_key, inner.ports), wiring, strict=True))
                inside = scope.inside(entry, inner).evaluated()
                self.add(inner, inside, name + ".", ports)
                continue
            try:
                if entry.type == "noise":
                    self.noise = self.noise_of(entry, scope)
                elif entry.type == "drive":
                    self.add_drive(entry)
                else:
                    self.add_element(entry, name, wiring, scope)
            except InputError as error:
                self.errors.add(error, entry.location, name)
            except AlreadyReported:
                pass

    def add_element(self, entry: Entry, name: str, wiring: tuple[Any, ...], scope: Scope) -> None:
        self.elements.append(self.element(entry, name, wiring, scope))

    def add_drive(self, entry: Entry) -> None:
        way, target, _ = entry.wiring
        fields: dict[str, Any] = {way: target, **self.drive_numbers(entry)}
        self.drives.append(Drive(entry.name, **fields, location=entry.location))

    def drive_numbers(self, entry: Entry) -> dict[str, float]:
        keys = entry.declaration.number_keys
        return {name: float(self.top.number(value, keys[name])) for name, value in entry.values}

    def noise_of(self, entry: Entry, scope: Scope) -> Noise:
        fields = _fields(entry.declaration.value_keys, entry.values, scope, [])
        return Noise(**fields) if fields else QUIET

    def element(self, entry: Entry, name: str, wiring: tuple[Any, ...], scope: Scope) -> Element:
        if entry.type == "capacitance_matrix":
            from cqz.netlist.native.matrix_element import build_matrix_element

            return build_matrix_element(
                entry._replace(name=name, wiring=wiring), scope, self.warnings
            )
        if entry.type == "eigenmodes":
            return ModeNetwork(name, **dict(entry.values), location=entry.location)
        huge: list[str] = []
        element_type = entry.declaration
        fields = _fields(element_type.value_keys, entry.values, scope, huge)
        if huge:
            self.huge += (f"{shorten(name)} has {value}" for value in huge)
        make: Callable[..., Element] = CLASS_OF_TYPE[entry.type]
        return make(name, *element_type.wired(wiring), **fields, location=entry.location)

    def expectations(self) -> Expectations | None:
        block = self._description.expect
        if block is None:
            return None
        lists: dict[str, Any] = {}
        for key, targets in block.targets.items():
            lists[key] = tuple(_entry(target, self._expected(key, target)) for target in targets)
        return Expectations(block.sectors, rtol=block.rtol, **lists)

    def max_frequency(self) -> float | None:
        target = self._description.max_frequency
        found = target and self._expected("max_frequency", target)
        return found.value if found else None

    def _expected(self, key: str, target: WrittenTarget) -> Expected | None:
        kind = expected_key(target.name)
        try:
            value = self.top.number(target.value, kind)
            if target.tolerance is None:
                return Expected(value)
            tolerance = self.top.number(target.tolerance, kind)
            if tolerance < 0:
                raise InputError("bad-value", "the tolerance is negative.", "Drop its sign.")
            return Expected(value, tolerance * abs(value) if target.relative else tolerance)
        except InputError as error:
            self.errors.add(error, target.location, key)
        except AlreadyReported:
            pass
        return None


def _entry(target: WrittenTarget, expected: Expected | None) -> object:
    if target.name and expected:
        return ExpectedQuantity(target.name, *expected, target.bound, target.location)
    return (*target.modes, expected) if target.modes else expected


def _wire(wiring: tuple[Any, ...], prefix: str, nodes: dict[str, str]) -> tuple[Any, ...]:
    result: list[Any] = []
    for item in wiring:
        if isinstance(item, tuple):
            result.append(_wire(item, prefix, nodes))
            continue
        key = node_key(item)
        if key not in nodes:
            nodes[key] = item if is_ground(item) else prefix + item
        result.append(nodes[key])
    return tuple(result)


def _fields(
    keys: Mapping[str, AnyKey], values: Values, scope: Scope, huge: list[str]
) -> dict[str, Any]:
    """The arguments of the element's class. Values that may lack a prefix are added to `huge`."""
    fields: dict[str, Any] = {}
    for name, value in values:
        key = keys[name]
        if not isinstance(key, Key):
            fields[name] = _structured(key, value, scope)
            continue
        number = value if type(value) is float else scope.number(value, key)
        if is_huge(key, number):
            huge.append(f"{name} = {number:g} {symbol(key.dimension)}")
        set_field(fields, key, float(number))
    return fields


def _structured(key: MatrixKey | ListKey, value: Any, scope: Scope) -> list[Any]:
    if isinstance(key, ListKey):
        return [key.make(**_fields(key.value_keys, item, scope, [])) for item in value]
    entry = key.entry
    return [[scope.number(cell, entry) for cell in row] for row in value]
