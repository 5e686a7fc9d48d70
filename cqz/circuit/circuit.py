"""A whole circuit: flat, with every value known."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import islice
from numbers import Real
from typing import Any, cast

from cqz.circuit.arguments import number_of
from cqz.circuit.base import Element
from cqz.circuit.declaration import Key
from cqz.circuit.dimensions import HERTZ
from cqz.circuit.drives.drive import Drive
from cqz.circuit.drives.targets import (
    CheckedDrives,
    check_target,
    choose_among,
    drive_errors,
    spelt_as_elements,
)
from cqz.circuit.eigenmodes.network import ModeNetwork
from cqz.circuit.elements import Inductor, Mutual, PhaseSlip
from cqz.circuit.expectations import Expectations
from cqz.circuit.noise import QUIET, Noise
from cqz.errors import InputError, Location, Notice, name_list, quote
from cqz.shown import display

#: A million elements of one name need not make a million errors.
_MOST_ERRORS = 100


@dataclass(frozen=True, repr=False)
class Circuit:
    """Elements wired by node name. `warnings` are those of the reader that made it.

    Args:
        elements: Objects such as `Capacitor` and `Junction`.
        name, source: For results and messages.
        expect, warnings: What a netlist expects, and what its reader warned of.
        noise: A `Noise`.
        max_frequency: Up to here, the modes of lines are listed.
        drives: Objects of the class `Drive`.
        recipe: Set by cqz: the netlist whose parameters a drive may modulate.

    Example:
        >>> qubit = cqz.Circuit([cqz.Junction("J1", ("q", "0"), EJ="12.5 GHz", EC="250 MHz")])
        >>> cqz.analyze(qubit).frequencies.round(-3)
        array([5.e+09])
    """

    elements: Sequence[Element]
    name: str = "circuit"
    _: KW_ONLY
    source: str = "<circuit>"
    expect: Expectations | None = None
    warnings: Sequence[Notice] = ()
    noise: Noise = QUIET
    #: In hertz: up to here, the modes of a circuit with lines are listed. None is 20 GHz.
    max_frequency: float | None = None
    drives: Sequence[Drive] = ()
    #: A netlist, and the mappings of values that it was built with, of which the later prevail.
    #: A changed copy keeps it, so it holds only while it gives the same elements.
    recipe: tuple[Any, ...] | None = field(default=None, compare=False, repr=False)
    #: The netlist and parameters that it was loaded with. A changed copy has none.
    origin: tuple[Any, Any] | None = field(default=None, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        # An element such as `Eigenmodes` stands for several.
        parts = (part for each in self.elements for part in getattr(each, "parts", (each,)))
        object.__setattr__(self, "elements", tuple(parts))
        own = (notice for each in self.elements for notice in getattr(each, "warnings", ()))
        object.__setattr__(
            self, "warnings", (*self.warnings, *(e for e in own if e not in self.warnings))
        )
        if isinstance(self.max_frequency, str):
            highest = number_of(self.max_frequency, Key("max_frequency", HERTZ, energy=True))
            object.__setattr__(self, "max_frequency", highest)
        if not isinstance(self.drives, tuple):
            is_many = isinstance(self.drives, Iterable) and not isinstance(
                self.drives, str | Mapping
            )
            object.__setattr__(self, "drives", tuple(self.drives) if is_many else (self.drives,))
        by_name: dict[str, Element] = {}
        errors = list(islice(self._errors(by_name), _MOST_ERRORS))
        if errors:
            errors[0].others = tuple(errors[1:])
            raise errors[0]
        if self.drives and not isinstance(self.drives, CheckedDrives):
            object.__setattr__(self, "drives", spelt_as_elements(self.drives, by_name))

    def drive(self, name: str) -> Drive:
        """The drive of this name, in any case."""
        folded = name.strip().casefold()
        for drive in self.drives:
            if drive.name.casefold() == folded:
                target = drive.port or drive.charge
                if target and not any(each.name == target for each in self.elements):
                    try:
                        check_target(drive, {each.name.casefold(): each for each in self.elements})
                    except InputError as error:
                        raise drive.error(error.code, error.message, error.remedy) from None
                return drive
        remedy = choose_among(name, [each.name for each in self.drives]) or (
            "Add one to the netlist, as in drives: {xy: {port: Rd, power: -90 dBm}}."
        )
        if any(code == "resistors-removed" for code, _ in self.warnings):
            remedy = f"A drive by a port goes with its resistor: leave out --resistors. {remedy}"
        cause = f"there is no drive {quote(name)}."
        raise InputError("unknown-drive", cause, remedy, Location(self.source))

    def __repr__(self) -> str:
        return (
            f"<Circuit {self.name!r} of {name_list([ascii(e.name)[1:-1] for e in self.elements])}>"
        )

    def _repr_svg_(self) -> str | None:
        """A notebook shows the diagram, if the extra "plot" is installed."""
        return cast("str | None", display().diagram_svg(self))

    def _errors(self, by_name: dict[str, Element]) -> Iterator[InputError]:
        """Fills `by_name` on the way."""
        if not self.elements:
            yield InputError(
                "empty-circuit",
                "the circuit has no elements.",
                "List some, such as C1 a 0 80fF.",
                Location(self.source),
            )
        if not isinstance(self.noise, Noise):
            cause = f"noise is {self.noise!r}, not a Noise."
            yield InputError("bad-argument", cause, "Write it like cqz.Noise(Q_cap=1e6).")
        highest = self.max_frequency
        if highest is not None and not (isinstance(highest, Real) and 0 < highest < math.inf):
            cause = f"max_frequency is {highest!r}."
            yield InputError(
                "bad-value", cause, "Give a positive frequency.", Location(self.source)
            )
        for element in self.elements:
            if not isinstance(element, Element) or not isinstance(element.name, str):
                yield InputError(
                    "bad-element",
                    f"{element!r} is not a named element.",
                    'Use classes such as cqz.Capacitor("C1", ("a", "0"), 80e-15).',
                )
                return
            key = element.name.casefold()
            if key in by_name:
                first = by_name[key].location
                where = f" on line {first.line}" if first and first.line else ""
                yield element.error(
                    "duplicate-name",
                    f"this name is already used{where} (names ignore case).",
                    "Give each element its own name.",
                )
            by_name.setdefault(key, element)
        if not isinstance(self.drives, CheckedDrives):
            yield from drive_errors(self.drives, by_name, self.recipe is not None)
        for network in (each for each in self.elements if isinstance(each, ModeNetwork)):
            yield from network.flux_errors(by_name)
        coupled: dict[frozenset[str], str] = {}
        for mutual in (element for element in self.elements if isinstance(element, Mutual)):
            for name in mutual.inductors:
                target = by_name.get(name.casefold())
                if not (isinstance(target, Inductor | PhaseSlip) and target.L):
                    yield mutual.error(
                        "bad-mutual",
                        f"there is no inductor named {name}.",
                        "Name two inductors of this circuit, not their nodes.",
                    )
            pair = frozenset(name.casefold() for name in mutual.inductors)
            if coupled.setdefault(pair, mutual.name) != mutual.name:
                yield mutual.error(
                    "bad-mutual",
                    f"{coupled[pair]} already couples these inductors.",
                    "Keep one mutual for each pair.",
                )


def with_values(circuit: Circuit, changes: Mapping[int, Element]) -> Circuit:
    """A copy with other values in the elements at some positions, made in microseconds.

    Each new element must have the type, name and wiring of the old one, since the checks of
    those are not repeated.
    """
    elements = list(circuit.elements)
    for position, element in changes.items():
        elements[position] = element
    if PhaseSlip in map(type, changes.values()):
        # Whether a mutual inductance may name one depends on its L.
        return replace(circuit, elements=elements)
    return with_fields(circuit, elements=tuple(elements))


def with_fields(circuit: Circuit, **fields: Any) -> Circuit:
    """As `dataclasses.replace`, for fields that are known to be sound and of their final type."""
    copy = object.__new__(Circuit)
    vars(copy).update(vars(circuit), origin=None, **fields)
    return copy
