"""Labels of levels by their excitations, and the dressed quantities that follow from them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from cqz.arrays import Real
from cqz.quantum.canonical import Canonical
from cqz.quantum.levels import Levels
from cqz.quantum.problem import Problem
from cqz.quantum.results import DressedMode, PairShift

#: A level takes the label of a product state that holds this share of it: twice all the others.
DOMINANT = 2 / 3

#: The excited sites, each with its level, by name; None where there is no telling.
Excitations = tuple[tuple[str, int], ...] | None


def excitations(form: Canonical, problem: Problem, levels: Levels) -> list[Excitations]:
    count = len(levels.energies)
    names = [form.names[member] for member in problem.members]
    if any(site.entangled for site in problem.sites):
        # Variables that share a cosine are one qubit, with one ladder, unless more is attached.
        if not all(site.felt for site in problem.sites):
            return [(), *[None] * (count - 1)]
        return [(), *((("+".join(names), level),) for level in range(1, count))]
    weights = np.abs(levels.vectors[:, :count]) ** 2
    states = levels.space.occupations(weights.argmax(axis=0)).tolist()
    found: list[Excitations] = [
        tuple((name, n) for name, n in zip(names, state, strict=True) if n)
        if weight > DOMINANT
        else None
        for state, weight in zip(states, weights.max(axis=0), strict=True)
    ]
    return [(), *(entry or None for entry in found[1:])]


def joined(parts: Sequence[Excitations]) -> Excitations:
    if None in parts:
        return None
    return tuple(
        sorted((pair for part in parts for pair in part or ()), key=lambda p: p[0].casefold())
    )


def as_text(state: Excitations) -> str:
    return "" if state is None else " ".join(f"{name}:{n}" for name, n in state) or "ground"


def dressed_quantities(
    states: Sequence[Excitations], energies: Real, linear: Sequence[str]
) -> tuple[tuple[DressedMode, ...], tuple[PairShift, ...]]:
    energy = dict(zip(states, energies.tolist(), strict=True))
    f01 = {state[0][0]: energy[state] for state in states if state and [n for _, n in state] == [1]}
    modes = tuple(
        DressedMode(name, f, energy[((name, 2),)] - 2 * f if ((name, 2),) in energy else None)
        for name, f in f01.items()
    )
    shifts = []
    for first, second in combinations(f01, 2):
        both = joined([((first, 1),), ((second, 1),)])
        if both in energy:
            kind = "dispersive" if first in linear or second in linear else "zz"
            shifts.append(PairShift(first, second, kind, energy[both] - f01[first] - f01[second]))
    return modes, tuple(shifts)
