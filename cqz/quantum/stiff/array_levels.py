"""The levels of a circuit with a long array, in which the array's own modes are not excited."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cqz.accuracy import ARRAY_MODES
from cqz.arrays import Index
from cqz.quantum.levels import Levels, Request
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.stiff.fluctuations import with_fluctuations
from cqz.quantum.subsystems import Subsystem

#: The sites that are solved for get this share of the tolerance.
SOLVED_SHARE = 0.3
#: A first pass solves to this share of the lowest dark mode's frequency. Another follows if the
#: error can be made smaller by this factor.
ROUGHLY, WORTH_A_PASS = 2e-6, 1.5
#: One level more is solved for, since the dark modes may mix it with the last that is wanted.
SPARE = 1
#: At most this many times more levels are solved for than are listed.
MOST_LEVELS_PER_LISTED = 4
#: For the dark modes' shifts, which are small, a linear site drops the states that hold less than
#: this weight, but for so many: those shifts go through a quantum or two more.
UNREACHED, BEYOND = 1e-5, 2


def array_levels(
    subsystem: Subsystem, request: Request, solve: Callable[[Request], Levels]
) -> Levels:
    """`solve` gives the lowest levels without the dark modes. There may be fewer than requested."""
    potential, dark = subsystem.potential, subsystem.dark
    assert potential is not None
    assert dark is not None
    count, wanted = request.levels + SPARE, SOLVED_SHARE * request.tolerance
    tolerance = max(wanted, ROUGHLY * float(dark.frequencies.min()))
    while True:
        solved = solve(replace(request, levels=count, tolerance=tolerance))
        lacking = request.levels - len(_unexcited(solved, dark.bright))
        if lacking > 0 and count <= MOST_LEVELS_PER_LISTED * request.levels:
            count += 2 * lacking + SPARE
            continue
        levels = with_fluctuations(_trimmed(solved, subsystem), potential, dark, tolerance)
        kept = _unexcited(levels, dark.bright)
        kept = kept[np.argsort(levels.energies[kept], kind="stable")][: request.levels]
        # No basis removes the dark modes' own error, so it sets how far to go.
        added = (levels.errors - solved.errors)[kept]
        inherent = added[1:]
        wanted = max(wanted, SOLVED_SHARE * float(np.median(inherent)) if len(inherent) else 0.0)
        if tolerance <= WORTH_A_PASS * wanted:
            break
        tolerance = wanted
    listed = Levels(
        levels.energies[kept], solved.errors[kept], levels.vectors[:, kept], levels.space
    )
    return listed.with_errors(ARRAY_MODES, added)


def _trimmed(levels: Levels, subsystem: Subsystem) -> Levels:
    """The same energies, with the states in bases that leave out what they hardly reach."""
    space, vectors = levels.space, levels.vectors[:, : len(levels.energies)]
    assert isinstance(space, ProductSpace)
    weights = (np.abs(vectors) ** 2).sum(axis=1).reshape(space.shape)
    bases = list(space.bases)
    for k, site in enumerate(subsystem.variables):
        if not site.all_cosines:
            own = np.moveaxis(weights, k, 0).reshape(space.shape[k], -1).sum(axis=1)
            reached = int(np.count_nonzero(np.cumsum(own[::-1]) > UNREACHED))
            bases[k] = bases[k].resized(min(reached + BEYOND, space.shape[k]))
    smaller = ProductSpace(subsystem.terms, bases, subsystem.potential)
    return Levels(levels.energies, levels.errors, smaller.carried(space, vectors), smaller)


def _unexcited(levels: Levels, bright: list[int]) -> Index:
    """The levels that have under half a quantum more in the bright modes than the ground state."""
    quanta = levels.space.occupations(np.arange(len(levels.vectors)))[:, bright].sum(axis=1)
    means = quanta @ np.abs(levels.vectors[:, : len(levels.energies)]) ** 2
    return np.flatnonzero(means < means[0] + 1 / 2)
