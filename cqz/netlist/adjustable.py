"""A circuit whose values can be changed by name, wherever it came from."""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import reduce
from typing import Any

from cqz.circuit import Circuit, CoupledLines, Drive, Element
from cqz.circuit.declaration import CLASS_OF_TYPE, ELEMENT_TYPES, ElementType
from cqz.circuit.noise import NOISE
from cqz.circuit.units import DIGITS, Quantity, read_literal
from cqz.errors import CqzError, InputError, Location
from cqz.netlist.decoding import Text
from cqz.netlist.description import Block, Description, Entry, Values, called
from cqz.netlist.drives.routes import with_drives
from cqz.netlist.loading import read_netlist
from cqz.netlist.netlist import Netlist
from cqz.netlist.parameters.overrides import Override, merged
from cqz.netlist.values.expressions import Expression
from cqz.netlist.variants import Variants

#: What the library's functions take: a circuit, or the path of a netlist.
CircuitOrPath = Circuit | str | os.PathLike[str]
#: Keys that count things, or that are not made in fabrication.
_NOT_MADE = ("N", "temperature")
_IN_WATTS = re.compile(rf"(?<![\w.]){DIGITS}(?:[eE][-+]?[0-9]{{1,2}})? ?[afpnu\xb5\u03bcm]?W\b")


@dataclass(frozen=True)
class Adjustable:
    """A netlist, and the values that were set from outside when it was loaded."""

    netlist: Netlist
    fixed: Mapping[str, Override]

    @classmethod
    def of(cls, circuit: "CircuitOrPath | Adjustable") -> "Adjustable":
        if isinstance(circuit, Adjustable):
            return circuit
        if isinstance(circuit, str | os.PathLike):
            return cls(read_netlist(circuit), {})
        if not isinstance(circuit, Circuit):
            cause = f"expected a Circuit or a path, not {type(circuit).__name__}."
            raise InputError("bad-argument", cause, "Make one with cqz.load(path).")
        if circuit.origin:
            return cls(*circuit.origin)
        if any(each.parameter for each in circuit.drives) and (design := cls.behind(circuit)):
            return design._as_changed_to(circuit)
        return cls(netlist_of(circuit, circuit.drives), {})

    @classmethod
    def behind(cls, circuit: Circuit) -> "Adjustable | None":
        """The netlist that the circuit was built from, if that still gives its elements."""
        if not circuit.recipe:
            return None
        netlist, *settings = circuit.recipe
        design = cls(netlist, reduce(merged, settings))
        is_intact = circuit.origin or design.build({}).elements == circuit.elements
        return design if is_intact else None

    def _as_changed_to(self, circuit: Circuit) -> "Adjustable":
        """For a copy that has these elements, and so these parameters, but all else of its own."""
        written = self.netlist.overridden(self.fixed)
        entries = (*(each for each in written.top.entries if each.is_element), _noise_of(circuit))
        top, built = replace(written.top, entries=entries), (circuit, *written.built[1:])
        description = replace(written, top=top, built=built, expect=None, max_frequency=None)
        driven = with_drives(description, circuit.drives, circuit.source)
        return Adjustable(Netlist(circuit.name, circuit.source, driven), {})

    def overrides(self, values: Mapping[str, Override]) -> dict[str, Override]:
        return merged(self.fixed, values)

    def build(self, values: Mapping[str, Override]) -> Circuit:
        """With no warning of names that reach no element."""
        return self.netlist.build(self.overrides(values), ())

    def build_each(
        self, values: Mapping[str, Override], settings: Sequence[Mapping[str, Override]]
    ) -> list[Circuit]:
        """With `values` and then each of the `settings`, but with nothing expected of them.

        The elements that the settings do not change are the same objects in all the circuits.
        """
        written = replace(self.netlist.overridden(self.overrides(values)), expect=None)
        variants = Variants(replace(self.netlist, description=written), {})
        return [variants.build(setting) for setting in settings]

    def value_of(self, name: str) -> Quantity:
        return self.netlist.value_of(name, self.fixed)

    def lookup(self, name: str) -> Quantity | None:
        try:
            return self.value_of(name)
        except CqzError:
            return None

    def is_in_dbm(self, name: str) -> bool:
        """Whether `name` is a power, and one that the file does not spell in watts."""
        if self.netlist.unit_of(name, self.fixed) != "W":
            return False
        written, text = self.netlist.value_of(name).value, Text(self.netlist.original or "", "")
        in_watts = map(read_literal, _IN_WATTS.findall(text.content))
        return not any(each and each.value == written for each in in_watts)

    def numbers(self, drives: Collection[str] = ()) -> Iterator[str]:
        """The name of each number in the netlist that is not worked out from others.

        Of the drives, only those named count, since the others change nothing.
        """
        description, wanted = self.netlist.description, {each.casefold() for each in drives}
        top = description.top
        entries = (e for e in top.entries if e.type != "drive" or e.name.casefold() in wanted)
        return _numbers(description, replace(top, entries=tuple(entries)), "", {})


def _numbers(
    description: Description, block: Block, prefix: str, given: Mapping[str, Any]
) -> Iterator[str]:
    for parameter in {**block.params, **given}.values():
        if not (isinstance(parameter.value, Expression) and parameter.value.names):
            yield prefix + parameter.name
    for entry in block.entries:
        if entry.type == "instance":
            inner = description.block_of(entry)
            yield from _numbers(description, inner, f"{prefix}{entry.name}.", called(entry)[1])
            continue
        keys = [k for k, v in entry.values if isinstance(v, float) and k not in _NOT_MADE]
        keys = [key for key in keys if key in entry.declaration.number_keys]
        is_alone = len(keys) == len(entry.values) == 1 and entry.declaration.main[:1] != ()
        for key in keys:
            is_main = is_alone and key == entry.declaration.main[0].name and key != "EJ"
            yield prefix + entry.name + ("" if is_main else f".{key}")


def netlist_of(circuit: Circuit, drives: Sequence[Drive]) -> Netlist:
    """Elements that are given by numbers become entries, and the others stay as they are."""
    type_of = {make: ELEMENT_TYPES[name] for name, make in CLASS_OF_TYPE.items()}
    entries, built = [], list[Element]()
    location = Location(circuit.source)
    for element in circuit.elements:
        kind = type_of.get(type(element))
        if kind is None or not (kind.example or isinstance(element, CoupledLines)):
            built.append(element)
        else:
            wiring = tuple(getattr(element, kind.wiring[0].name))
            entries.append(Entry(element.name, kind.name, wiring, _values(element, kind), location))
    entries.append(_noise_of(circuit))
    description = Description(Block(tuple(entries), {}), name=circuit.name, built=(circuit, *built))
    return Netlist(circuit.name, circuit.source, with_drives(description, drives, circuit.source))


def _noise_of(circuit: Circuit) -> Entry:
    return Entry("noise", "noise", (), _values(circuit.noise, NOISE), Location(circuit.source))


def _values(holder: Any, kind: ElementType) -> Values:
    defaults = {each.name: each.default for each in fields(holder)}
    own = ((key.name, getattr(holder, key.name)) for key in kind.numbers if not key.sets)
    harmonics = enumerate(getattr(holder, "harmonics", ()), start=2)
    matrices = ((key.name, getattr(holder, key.name)) for key in kind.structured)
    return (
        *((name, matrix) for name, matrix in matrices if matrix),
        *((name, float(value)) for name, value in own if value != defaults[name]),
        *((f"EJ{k}", float(energy)) for k, energy in harmonics),
    )
