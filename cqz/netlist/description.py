"""What every reader makes: a circuit as written, before parameters and subcircuits are expanded."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

from cqz.circuit.declaration import ELEMENT_TYPES, ElementType, MatrixKey, Wiring, register
from cqz.circuit.dimensions import HERTZ, OHM
from cqz.circuit.drives.drive import drive_type
from cqz.circuit.noise import NOISE
from cqz.errors import Location, Notice
from cqz.netlist.values.expressions import Expression, Scalar, Value

WrittenMatrix = tuple[tuple[Scalar, ...], ...]
#: Pairs of a key and its value: a scalar, a grid, a word, or for `poles` more such pairs.
Values = tuple[tuple[str, Any], ...]

# An instance is written as an element is, but no circuit holds one: it becomes its subcircuit's.
register(
    ElementType(
        "instance",
        (Wiring("nodes", "nodes", 0),),
        special=("subcircuit", "params"),
        example="X1 a b cell Cg=4fF",
    )
)
# Nor does a circuit hold this one: it is fitted as it is read, and becomes an admittance.
register(
    ElementType(
        "touchstone",
        (Wiring("ports", "ports", 1),),
        structured=(MatrixKey("band", HERTZ), MatrixKey("reference", OHM)),
        special=("file",),
    )
)


class Entry(NamedTuple):
    """One element. `wiring` holds its nodes, its ports, or its lists of ports, as tuples.

    The `noise:` block is an entry too, and so is each drive, whose wiring is its `Route`. They
    follow the elements of the top level.
    """

    name: str
    type: str
    wiring: tuple[Any, ...]
    values: Values
    location: Location

    @property
    def declaration(self) -> ElementType:
        if self.type == "drive":
            return drive_type(self.wiring[0], self.wiring[2])
        return ELEMENT_TYPES.get(self.type, NOISE)

    @property
    def is_element(self) -> bool:
        """Or an instance."""
        return self.type not in ("noise", "drive")


class Parameter(NamedTuple):
    """`value` is None where it could not be read, which has been reported."""

    name: str
    value: Value | None
    location: Location | None


@dataclass(frozen=True)
class Block:
    """The top level or a subcircuit. `params` is keyed by the names in lower case."""

    entries: tuple[Entry, ...]
    params: Mapping[str, Parameter]
    name: str = ""
    ports: tuple[str, ...] = ()

    @cached_property
    def positions(self) -> Mapping[str, int]:
        return {entry.name.casefold(): i for i, entry in enumerate(self.entries)}

    def junctions_of(self, position: int) -> tuple[Entry, ...]:
        """Those that are written inside the eigenmodes element at `position`. They follow it."""
        entry = self.entries[position]
        count = len(dict(entry.values)["junctions"]) if entry.type == "eigenmodes" else 0
        return self.entries[position + 1 : position + 1 + count]


class WrittenTarget(NamedTuple):
    """A value of `expect:`, or another of the top level.

    Its tolerance is in its unit, or a share of it if `relative`.
    """

    value: Scalar
    tolerance: Scalar | None
    relative: bool
    location: Location
    modes: tuple[int, ...] = ()
    #: Of an entry of `quantities`, and its ">" or "<" if it has one.
    name: str = ""
    bound: str = ""


class ExpectBlock(NamedTuple):
    sectors: tuple[tuple[str, int], ...] | None
    targets: Mapping[str, tuple[WrittenTarget, ...]]
    rtol: float


@dataclass(frozen=True)
class Description:
    """An instance's values are its `subcircuit`, by name, and its `params`, as Parameters."""

    top: Block
    subcircuits: Mapping[str, Block] = field(default_factory=dict)
    name: str = ""
    expect: ExpectBlock | None = None
    warnings: tuple[Notice, ...] = ()
    #: The keys of top-level parameters, by the names that the file's own tool has for them.
    aliases: Mapping[str, str] = field(default_factory=dict)
    max_frequency: WrittenTarget | None = None
    #: For each element that was fitted to data: its name, and the `Fit`.
    fits: tuple[tuple[str, Any], ...] = ()
    #: For a circuit that was made in Python: that circuit, and its elements that are no entries.
    built: tuple[Any, ...] = ()

    @cached_property
    def meanings(self) -> dict[str, Any]:
        """Of the names that have been overridden, which a sweep would look up at every point."""
        return {}

    def block_of(self, entry: Entry) -> Block:
        """The subcircuit that an instance calls."""
        return self.subcircuits[called(entry)[0].casefold()]


def instance(
    name: str,
    nodes: tuple[str, ...],
    subcircuit: str,
    params: Mapping[str, Parameter],
    at: Location,
) -> Entry:
    return Entry(name, "instance", nodes, (("subcircuit", subcircuit), ("params", params)), at)


def called(entry: Entry) -> tuple[str, Mapping[str, Parameter]]:
    """The name of an instance's subcircuit, and the parameters that it sets."""
    (_, subcircuit), (_, params) = entry.values
    return subcircuit, params


def unused_name(name: str, taken: Container[str]) -> str:
    """`name`, numbered if need be, so that its lower case is not in `taken`."""
    candidates = (f"{name}_{n}" if n > 1 else name for n in count(1))
    return next(each for each in candidates if each.casefold() not in taken)


def leaves(tree: Any) -> Iterator[Any]:
    """The names in a wiring, or the keys and scalars in some values."""
    for item in tree:
        if type(item) is tuple:
            yield from leaves(item)
        else:
            yield item


def names_in(values: Iterable[Any]) -> list[str]:
    """The parameters that the expressions among some values refer to."""
    return [name for leaf in leaves(values) if isinstance(leaf, Expression) for name in leaf.names]
