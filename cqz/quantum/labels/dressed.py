"""What a spectrum's labelled levels give: their texts, f01, anharmonicities and shifts."""

from collections.abc import Sequence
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

    present = {name for state in holding for name, _ in state}
    found = ((name, energy(f"f01({name})", (name, 1))) for name in place if name in present)
    f01 = dict(sorted(((n, f) for n, f in found if f is not None), key=lambda pair: pair[1]))
    modes, shifts = [], []
    for name, f in f01.items():
        quantity, (p, ladder) = f"anharmonicity({name})", place[name]
        second = energy(quantity, (name, 2))
        if second is not None:
            rungs = (choices[level[frozenset([(name, n)])], p] for n in (1, 2))
            if reason := parts[p].undriven(ladder, *rungs):
                withheld.append(Withheld(quantity, reason))
                second = None
        modes.append(DressedMode(name, f, None if second is None else second - 2 * f))
    for a, b in combinations(f01, 2):
        is_linear = any(parts[p].ladders[k].is_resonator for p, k in (place[a], place[b]))
        both = energy(f"{'chi' if is_linear else 'zz'}({a}, {b})", (a, 1), (b, 1))
        if both is not None:
            shifts.append(
                PairShift(a, b, "dispersive" if is_linear else "zz", both - f01[a] - f01[b])
            )
    return Dressed(
        tuple("" if state is None else as_text(state) for state in states),
        tuple(tuple((as_text(state), weight) for state, weight in parts) for parts in components),
        tuple(modes),
        tuple(shifts),
        tuple(withheld),
    )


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
