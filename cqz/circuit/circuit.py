"""A whole circuit: flat, with every value known."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import islice
from numbers import Real
from typing import Any, cast

from cqz.circuit.arguments import number_of
from cqz.circuit.base import Element
from cqz.circuit.declaration import Key
from cqz.circuit.dimensions import HERTZ
from cqz.circuit.elements import Inductor, Mutual, PhaseSlip
from cqz.circuit.expectations import Expectations
from cqz.circuit.noise import QUIET, Noise
from cqz.errors import InputError, Location, Notice, name_list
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
    #: The netlist and parameters that it was loaded with. A changed copy has none.
    origin: tuple[Any, Any] | None = field(default=None, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "elements", tuple(self.elements))
        own = (notice for each in self.elements for notice in getattr(each, "warnings", ()))
        object.__setattr__(
            self, "warnings", (*self.warnings, *(e for e in own if e not in self.warnings))
        )
        if isinstance(self.max_frequency, str):
            highest = number_of(self.max_frequency, Key("max_frequency", HERTZ, energy=True))
            object.__setattr__(self, "max_frequency", highest)
        errors = list(islice(self._errors(), _MOST_ERRORS))
        if errors:
            errors[0].others = tuple(errors[1:])
            raise errors[0]

    def __repr__(self) -> str:
        return (
            f"<Circuit {self.name!r} of {name_list([ascii(e.name)[1:-1] for e in self.elements])}>"
        )

    def _repr_svg_(self) -> str | None:
        """A notebook shows the diagram, if the extra "plot" is installed."""
        return cast("str | None", display().diagram_svg(self))

    def _errors(self) -> Iterator[InputError]:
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
        by_name: dict[str, Element] = {}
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
    copy = object.__new__(Circuit)
    vars(copy).update(vars(circuit), elements=tuple(elements), origin=None)
    return copy
