"""The levels of a circuit with a long array, in which the array's own modes are not excited."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cqz.arrays import Index
from cqz.quantum.levels import Levels, Request
from cqz.quantum.stiff.fluctuations import with_fluctuations
from cqz.quantum.subsystems import Subsystem

#: The sites that are solved for get this share of the tolerance.
SOLVED_SHARE = 0.3
#: One level more is solved for, since the dark modes may mix it with the last that is wanted.
SPARE = 1
#: At most this many times more levels are solved for than are listed.
MOST_LEVELS_PER_LISTED = 4


def array_levels(
    subsystem: Subsystem, request: Request, solve: Callable[[Request], Levels]
) -> Levels:
    """`solve` gives the lowest levels without the dark modes. There may be fewer than requested."""
    potential, dark = subsystem.potential, subsystem.dark
    assert potential is not None
    assert dark is not None
    count = request.levels + SPARE
    while True:
        levels = solve(replace(request, levels=count, tolerance=SOLVED_SHARE * request.tolerance))
        lacking = request.levels - len(_unexcited(levels, dark.bright))
        if lacking <= 0 or count > MOST_LEVELS_PER_LISTED * request.levels:
            break
        count += 2 * lacking + SPARE
    levels = with_fluctuations(levels, potential, dark, request.tolerance)
    kept = _unexcited(levels, dark.bright)
    kept = kept[np.argsort(levels.energies[kept], kind="stable")][: request.levels]
    return Levels(levels.energies[kept], levels.errors[kept], levels.vectors[:, kept], levels.space)


def _unexcited(levels: Levels, bright: list[int]) -> Index:
    """The levels that have under half a quantum more in the bright modes than the ground state."""
    quanta = levels.space.occupations(np.arange(len(levels.vectors)))[:, bright].sum(axis=1)
    means = quanta @ np.abs(levels.vectors[:, : len(levels.energies)]) ** 2
    return np.flatnonzero(means < means[0] + 1 / 2)
