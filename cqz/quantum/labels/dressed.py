"""What a spectrum's labelled levels give: their texts, f01, anharmonicities and shifts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from cqz.arrays import Array, Real
from cqz.errors import name_list
from cqz.quantum.labels.climb import DISTORTION, Labelled, as_text
from cqz.quantum.results import DressedMode, PairShift, Withheld

#: The excited modes by name, each with its number of quanta.
State = frozenset[tuple[str, int]]


class Dressed(NamedTuple):
    labels: tuple[str, ...]
    components: tuple[tuple[tuple[str, float], ...], ...]
    modes: tuple[DressedMode, ...]
    shifts: tuple[PairShift, ...]
    withheld: tuple[Withheld, ...]
    states: tuple[State | None, ...]
    #: The level of each state of one or two quanta, under the names of their modes in either order.
    levels: Mapping[tuple[str, ...], int]

    def second_rungs(self) -> list[tuple[int, int]]:
        """The levels of one and of two quanta, for each mode that has both."""
        names = [mode.label for mode in self.modes if (mode.label,) * 2 in self.levels]
        return [(self.levels[name,], self.levels[name, name]) for name in names]

    def at(
        self, energies: Sequence[float]
    ) -> tuple[tuple[DressedMode, ...], tuple[PairShift, ...]]:
        """The modes and shifts, if the same levels had other energies."""

        def energy(*names: str) -> float:
            return energies[self.levels[names]]

        def shift(a: str, b: str) -> float:
            return energy(a, b) - (energy(a) + energy(b))

        return (
            tuple(
                DressedMode(name, energy(name), None if known is None else shift(name, name))
                for name, _, known in self.modes
            ),
            tuple(PairShift(a, b, kind, shift(a, b)) for a, b, kind, _ in self.shifts),
        )


def dressed(parts: Sequence[Labelled], choices: Array, energies: Real) -> Dressed:
    """Level k is the product of level `choices[k, p]` of each part p."""
    excited = [[(parts[p], k) for p, k in enumerate(row) if k] for row in choices.tolist()]
    states = [_label(factors) for factors in excited]
    components = [_components(factors) for factors in excited]
    level = {state: k for k, state in enumerate(states) if state is not None}
    place = {
        each.name: (p, k) for p, part in enumerate(parts) for k, each in enumerate(part.ladders)
    }
    holding: dict[State, list[int]] = {}
    for k, leading in enumerate(components):
        for state, _ in leading:
            holding.setdefault(state, []).append(k)
    withheld: list[Withheld] = []

    def energy(quantity: str, *excitations: tuple[str, int]) -> float | None:
        state = frozenset(excitations)
        if state in level:
            return float(energies[level[state]])
        holders = holding.get(state, [])
        numbers = name_list(list(map(str, holders)), most=3)
        where = f"is mixed with other states, in level{'s' * (len(holders) > 1)} {numbers}"
        reason = where if holders else f"is not among these {len(energies)} levels"
        withheld.append(Withheld(quantity, f"{as_text(excitations)} {reason}", not holders))
        return None

    def shift(quantity: str, first: str, second: str) -> float | None:
        both = energy(quantity, *Counter([first, second]).items())
        (p, a), (other, b) = place[first], place[second]
        if both is not None and p == other and (reason := parts[p].doubt((min(a, b), max(a, b)))):
            withheld.append(Withheld(quantity, reason))
            return None
        return None if both is None else both - (f01[first] + f01[second])

    present = {name for state in holding for name, _ in state}
    found = ((name, energy(f"f01({name})", (name, 1))) for name in place if name in present)
    f01 = dict(sorted(((n, f) for n, f in found if f is not None), key=lambda pair: pair[1]))
    modes = [DressedMode(n, f, shift(f"anharmonicity({n})", n, n)) for n, f in f01.items()]
    shifts = []
    for a, b in combinations(f01, 2):
        is_linear = any(parts[p].ladders[k].is_resonator for p, k in (place[a], place[b]))
        if (value := shift(f"{'chi' if is_linear else 'zz'}({a}, {b})", a, b)) is not None:
            shifts.append(PairShift(a, b, "dispersive" if is_linear else "zz", value))
    return Dressed(
        tuple("" if state is None else as_text(state) for state in states),
        tuple(tuple((as_text(state), weight) for state, weight in parts) for parts in components),
        tuple(modes),
        tuple(shifts),
        tuple(withheld),
        tuple(states),
        {names: k for state, k in level.items() for names in _quanta(state)},
    )


def _quanta(state: State) -> list[tuple[str, ...]]:
    names = tuple(name for name, count in state for _ in range(count))
    return [names, names[::-1]] if len(names) <= 2 else []


def _label(factors: list[tuple[Labelled, int]]) -> State | None:
    pairs: list[tuple[str, int]] = []
    for part, level in factors:
        if (quanta := part.label(level)) is None:
            return None
        pairs += part.named(quanta)
    return frozenset(pairs)


def _components(factors: list[tuple[Labelled, int]]) -> list[tuple[State, float]]:
    leading: list[tuple[State, float]] = [(frozenset(), 1.0)]
    for part, level in factors:
        products = (
            (state | set(part.named(quanta)), weight * own)
            for state, weight in leading
            for quanta, own in part.components[level]
        )
        leading = sorted((p for p in products if p[1] > DISTORTION), key=lambda p: -p[1])[:2]
    return leading
