"""What a list of levels says of the modes: the labels, and each f01, anharmonicity and shift."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from itertools import combinations
from typing import Any

from cqz.arrays import Array
from cqz.design.definitions import DEFINITIONS
from cqz.errors import name_list
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.exact import FOUND
from cqz.quantum.eigensystem.labels import DISTORTION, as_text
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.eigensystem.questions import Question
from cqz.quantum.estimates import unless_too_wide
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.results import DressedMode, PairShift, Withheld

#: The excited modes by name, each with its number of quanta.
State = frozenset[tuple[str, int]]
#: A quantity's kind, and the names of its modes.
Name = tuple[str, ...]


def _state(quanta: Iterable[Ladder]) -> State:
    return frozenset(Counter(each.name for each in quanta).items())


class Listing:
    """The levels of `lowest` that are products of level `choices[k, p]` of each subsystem p.

    A quantity is given if these levels hold its states, and `cqz quantities` would give it.
    """

    def __init__(self, lowest: LowestLevels, choices: Array) -> None:
        """It keeps no hold on `lowest`, whose states may be large."""
        rows = choices.tolist()
        self._ladders = {each.name: each for each in lowest.model.ladders}
        quanta = map(lowest.quanta, rows)
        self.labels = tuple("" if each is None else as_text(_state(each)) for each in quanta)
        leading = [_components(lowest, row) for row in rows]
        self.components = tuple(tuple((as_text(s), w) for s, w in each) for each in leading)
        #: The levels among whose two leading components each state is.
        self._holding: dict[State, list[int]] = {}
        for level, own in enumerate(leading):
            for state, _ in own:
                self._holding.setdefault(state, []).append(level)
        self._withheld: list[Withheld] = []
        self.values: dict[Name, float] = {}
        self._read_all(lowest)
        self.withheld = tuple(self._withheld)

    def values_in(self, eigensystem: Eigensystem) -> dict[Name, Any]:
        """The same quantities in the eigensystem of similar circuits."""
        return {
            name: DEFINITIONS[name[0]](eigensystem, *map(self._ladders.get, name[1:])).value
            for name in self.values
        }

    def modes(self, values: Mapping[Name, float]) -> tuple[DressedMode, ...]:
        return tuple(
            DressedMode(name, values["f01", name], values.get(("anharmonicity", name)))
            for name in self._by_frequency
        )

    def shifts(self, values: Mapping[Name, float]) -> tuple[PairShift, ...]:
        return tuple(
            PairShift(name[1], name[2], "dispersive" if name[0] == "chi" else "zz", value)
            for name, value in values.items()
            if len(name) == 3
        )

    @cached_property
    def _by_frequency(self) -> list[str]:
        names = (name[1] for name in self.values if name[0] == "f01")
        return sorted(names, key=lambda name: self.values["f01", name])

    def _read_all(self, lowest: LowestLevels) -> None:
        read = partial(self._read, lowest)
        present = {name for state in self._holding for name, _ in state}
        for name, ladder in self._ladders.items():
            if name in present and lowest.model.absence(ladder) is None:
                read("f01", [ladder], [ladder])
        modes = [self._ladders[name] for name in self._by_frequency]
        for ladder in modes:
            read("anharmonicity", [ladder], [ladder, ladder])
        for a, b in combinations(modes, 2):
            read("chi" if a.is_resonator or b.is_resonator else "zz", [a, b], [a, b])

    def _read(
        self, lowest: LowestLevels, kind: str, modes: list[Ladder], top: list[Ladder]
    ) -> None:
        """`top` are the quanta of the highest state that the quantity needs."""
        name, state = (kind, *(each.name for each in modes)), as_text(_state(top))
        written, holders = f"{kind}({', '.join(name[1:])})", self._holding.get(_state(top), [])
        found = DEFINITIONS[kind](lowest.eigensystem, *modes) if holders else None
        found = found and unless_too_wide(found, lowest.tolerance, is_level=kind == "f01")
        if found and found.value is not None:
            self.values[name] = found.value
        elif found and state in self.labels:
            self._withheld.append(Withheld(written, found.reason or ""))
        elif found and lowest.parts[top[0].subsystem].share_found(Question(top)) > FOUND:
            where = f"level{'s' * (len(holders) > 1)} {name_list([*map(str, holders)], most=3)}"
            self._withheld.append(
                Withheld(written, f"{state} is mixed with other states, in {where}")
            )
        else:
            reason = (
                f"{state} is not {'wholly ' * bool(found)}among these {len(self.labels)} levels"
            )
            self._withheld.append(Withheld(written, reason, needs_levels=True))


def _components(lowest: LowestLevels, choice: list[int]) -> list[tuple[State, float]]:
    """A level's two leading states, with their weights."""
    leading: list[tuple[State, float]] = [(frozenset(), 1.0)]
    for part, level in zip(lowest.parts, choice, strict=True):
        if level:
            products = (
                (state | set(part.labelled.named(quanta)), weight * own)
                for state, weight in leading
                for quanta, own in part.labelled.components[level]
            )
            leading = sorted((p for p in products if p[1] > DISTORTION), key=lambda p: -p[1])[:2]
    return leading
