"""How a type of element is written in a netlist.

Each class of element declares that once, with `@declared`. The readers of lines and mappings, the
writer, `-p` and the JSON schema all work from the declaration.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeVar

from cqz.circuit.dimensions import NUMBER, Dimension


class Wiring(NamedTuple):
    """A key that lists from `fewest` to `most` nodes, ports, or names of other elements."""

    name: str
    holds: Literal["nodes", "ports", "elements"]
    fewest: int
    most: int | None = None


class Key(NamedTuple):
    """A key that takes a number, and gives factor x number, or if `inverse` factor / number."""

    name: str
    dimension: Dimension = NUMBER
    #: For editors, through the schema.
    meaning: str = ""
    #: The argument of the class that it sets, if that has another name.
    sets: str | None = None
    factor: float = 1.0
    inverse: bool = False
    #: An energy must be written with its unit.
    energy: bool = False
    #: Where the argument is a list: the entry that this key sets.
    place: int | None = None
    #: If a mapping may give it a list of two: the key that takes the second.
    then: str | None = None

    @property
    def field(self) -> str:
        return self.sets or self.name


class MatrixKey(NamedTuple):
    """A key that takes a matrix. `-p` can set one that `is_main`, as long as it is 1 x 1."""

    name: str
    dimension: Dimension = NUMBER
    required: bool = False
    is_main: bool = False

    @property
    def entry(self) -> Key:
        return Key(self.name, self.dimension)


class ListKey(NamedTuple):
    """A key that takes a list of mappings, each with `keys` that `make` takes."""

    name: str
    noun: str
    make: Callable[..., Any]
    keys: tuple[Key | MatrixKey, ...]
    example: str

    @property
    def required_names(self) -> list[str]:
        return [key.name for key in self.keys if isinstance(key, Key) or key.required]

    @property
    def value_keys(self) -> Mapping[str, Key | MatrixKey]:
        return {key.name: key for key in self.keys}


AnyKey = Key | MatrixKey | ListKey


@dataclass(frozen=True, eq=False)
class ElementType:
    name: str
    wiring: tuple[Wiring, ...]
    #: Exactly one of these is needed. A line's bare value is the first.
    main: tuple[Key, ...] = ()
    optional: tuple[Key, ...] = ()
    #: Further keys such as EJ2, EJ3 and so on, which are too many to list in messages.
    numbered: Mapping[str, Key] = field(default_factory=dict)
    #: Keys that only a mapping can hold.
    structured: tuple[MatrixKey | ListKey, ...] = ()
    #: Keys that the type's own reader takes, such as the name of a file.
    special: tuple[str, ...] = ()
    #: A line, if the type can be written as one. Its first letter stands for the type.
    example: str = ""

    @property
    def numbers(self) -> tuple[Key, ...]:
        return self.main + self.optional

    @cached_property
    def number_keys(self) -> Mapping[str, Key]:
        """By their own spelling, and in lower case."""
        keys = {key.name: key for key in self.numbers} | dict(self.numbered)
        return keys | {name.casefold(): key for name, key in keys.items()}

    @cached_property
    def value_keys(self) -> Mapping[str, AnyKey]:
        return {**self.number_keys, **{key.name: key for key in self.structured}}

    @cached_property
    def key_names(self) -> tuple[str, ...]:
        keys: tuple[Wiring | AnyKey, ...] = (*self.wiring, *self.numbers, *self.structured)
        return ("name", "type", *(key.name for key in keys), *self.special)

    @cached_property
    def required_names(self) -> tuple[str, ...]:
        """Those that have no alternative: the wiring, and some matrices."""
        matrices = (key for key in self.structured if isinstance(key, MatrixKey) and key.required)
        return (*(key.name for key in self.wiring), *(key.name for key in matrices))

    def alternatives(self, key: Key) -> tuple[Key, ...]:
        """The keys that give the same quantity as `key`, such as C and EC, with `key` itself."""
        if key in self.main:
            return self.main
        return tuple(each for each in self.optional if each.field == key.field) or (key,)

    def wired(self, wiring: tuple[Any, ...]) -> tuple[Any, ...]:
        """The value of each wiring key, from an entry's wiring, which nests only several."""
        return wiring if len(self.wiring) > 1 else (wiring,)


#: By the name of the type, and for those that can be lines, by their letter in either case.
ELEMENT_TYPES: dict[str, ElementType] = {}
TYPE_OF_LETTER: dict[str, ElementType] = {}
CLASS_OF_TYPE: dict[str, Callable[..., Any]] = {}

_Class = TypeVar("_Class", bound=type)


def register(element_type: ElementType) -> None:
    ELEMENT_TYPES[element_type.name] = element_type
    if letter := element_type.example[:1]:
        TYPE_OF_LETTER[letter] = TYPE_OF_LETTER[letter.lower()] = element_type


def declared(element_type: ElementType) -> Callable[[_Class], _Class]:
    """For a class that takes its name, then its wiring, and then each key's field by keyword."""

    def declare(element_class: _Class) -> _Class:
        register(element_type)
        CLASS_OF_TYPE[element_type.name] = element_class
        return element_class

    return declare
