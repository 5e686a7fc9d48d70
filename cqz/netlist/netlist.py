"""A netlist that has been read, ready to give a circuit for any values of its parameters."""

import gc
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

from cqz.circuit import Circuit, Mutual
from cqz.circuit.declaration import Key
from cqz.circuit.units import Quantity, symbol
from cqz.errors import InputError, Location, Notice
from cqz.netlist.description import Description
from cqz.netlist.error_list import ErrorList
from cqz.netlist.expansion import expand
from cqz.netlist.parameters.overrides import Override, apply, enter, find, parameter_dimension

NO_OVERRIDES: Mapping[str, Override] = MappingProxyType({})


@contextmanager
def bulk_allocation(source: str) -> Iterator[None]:
    """Pause the cycle collector, which would scan a million new objects again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    except MemoryError:
        cause = "there is not enough memory to read this file."
        remedy = "Raise this process's limit on memory: a million elements need about 1.5 GB."
        raise InputError("too-large", cause, remedy, Location(source)) from None
    finally:
        if collecting:
            gc.enable()


@dataclass(frozen=True, eq=False)
class Netlist:
    """Holds all that it needs, so it can be sent to a machine that lacks its files."""

    name: str
    source: str
    description: Description = field(repr=False)
    #: The file as it was saved, unless it is large.
    original: bytes | str | None = field(default=None, repr=False)

    def circuit(self, overrides: Mapping[str, Override]) -> Circuit:
        """As `build`, for a circuit whose values may later be swept or fitted."""
        circuit = self.build(overrides)
        object.__setattr__(circuit, "origin", (self, dict(overrides)))
        object.__setattr__(circuit, "recipe", circuit.origin)
        return circuit

    def build(
        self,
        overrides: Mapping[str, Override] = NO_OVERRIDES,
        idle: tuple[Notice, ...] | None = None,
    ) -> Circuit:
        """The circuit, with `overrides` for parameters (`Cg`) or element keys (`X1.J1.flux`).

        A float is in SI units, with energies as E/h in hertz. Text is read as in a netlist.
        A caller that builds many times finds `idle` once, with `idle_warnings`.
        """
        with bulk_allocation(self.source):
            description = self.overridden(overrides)
            if idle := self.idle_warnings(overrides) if idle is None else idle:
                description = replace(description, warnings=(*description.warnings, *idle))
            circuit = expand(description, self.name, self.source, ErrorList())
        # Only a drive needs the netlist, which may be large and must travel with the circuit.
        if circuit.recipe is not None:
            object.__setattr__(circuit, "recipe", (self, dict(overrides)))
        return circuit

    def idle_warnings(
        self,
        fixed: Mapping[str, Override],
        swept: Mapping[str, Override] = NO_OVERRIDES,
        spread: Collection[str] = (),
    ) -> tuple[Notice, ...]:
        """A warning if any of these names reaches no element."""
        if not (fixed or swept or spread):
            return ()
        from cqz.netlist.parameters.unused_overrides import idle_overrides

        overridden = self.overridden({**fixed, **swept})
        return idle_overrides(self.description, overridden, fixed, swept, spread)

    def overridden(self, overrides: Mapping[str, Override]) -> Description:
        return apply(self.description, overrides, self.source) if overrides else self.description

    def unit_of(self, name: str, overrides: Mapping[str, Override] = NO_OVERRIDES) -> str:
        """That of `value_of`, also for a key that has no value."""
        with suppress(InputError):
            if key := find(self.description, name).key:
                return symbol(key.dimension)
        return self.value_of(name, overrides).unit

    def value_of(self, name: str, overrides: Mapping[str, Override] = NO_OVERRIDES) -> Quantity:
        """The value of a parameter or an element's key, in the unit that goes with that name."""
        description, errors = self.overridden(overrides), ErrorList()
        try:
            path, item, key = find(self.description, name)
        except InputError as error:
            error.location = Location(self.source)
            raise
        place = enter(description, path, errors)
        errors.raise_any()
        if key is None:
            dimension = parameter_dimension(place, str(item))
            return Quantity(place.scope.lookup(str(item)).value, symbol(dimension))
        entry = place.block.entries[int(item)]
        circuit = self.build(overrides, ())
        elements = {
            "noise": circuit.noise,
            **{each.name.casefold(): each for each in circuit.elements},
            **{each.name.casefold(): each for each in circuit.drives},
        }
        written = dict(entry.values).get(key.name)
        if type(written) is tuple:
            ((written,),) = written  # A 1 x 1 matrix.
        if written is not None:
            return Quantity(float(place.scope.number(written, key)), symbol(key.dimension))
        value = _derived(elements[(place.prefix + entry.name).casefold()], key, elements)
        return Quantity(value, symbol(key.dimension))


def _derived(element: Any, key: Key, elements: Mapping[str, Any]) -> float:
    """The value of a key that is not written, such as LJ where EJ is."""
    if isinstance(element, Mutual):
        full = math.sqrt(math.prod(elements[name.casefold()].L for name in element.inductors))
        return (element.k or 0.0) * full if key.name == "M" else (element.M or 0.0) / full
    if key.place is not None:
        entries = getattr(element, key.field)
        return float(entries[key.place]) if key.place < len(entries) else 0.0
    value: float | None = getattr(element, key.field)
    if value is None:
        cause = f"{getattr(element, 'name', 'noise')} has no {key.name}."
        raise InputError("bad-value", cause, "Write one in the file, or set it with -p.")
    if not key.inverse:
        return value / key.factor
    if value == 0:
        cause = f"its {key.field} is zero, so {key.name} has no finite value."
        raise element.error(
            "bad-value", cause, f"Use {key.field}, or write {key.name} in the file."
        )
    return key.factor / value
