"""The integer lattice of tunnelling events: those that change a conserved charge, and loops."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cqz.arrays import Index, Mask
from cqz.assembly import Network, Statics
from cqz.assembly.elimination import tracked, untracked
from cqz.errors import RefusalError, name_list

#: Periods in a ratio with a larger denominator count as incommensurate: the charge basis would
#: grow by that factor, and any irrational number lies close to such a fraction.
LARGEST_DENOMINATOR = 32
#: A ratio typed to six digits lies this close to the fraction that it stands for.
RATIO_ROUNDING = 5e-6


class Lattice(NamedTuple):
    """Row k of `events` counts the tunnellings through each element in basis event k.

    The first `periodic` events change conserved charges, and the others are loops. The matrix is
    unimodular, and row j of its `inverse` expands one tunnelling through element j.
    """

    events: Index
    inverse: Index
    periodic: int
    #: Whether the first two loops are conjugate to each other. All others commute.
    has_pair: bool = False

    @property
    def pair(self) -> slice:
        return slice(self.periodic, self.periodic + 2 * self.has_pair)

    @property
    def in_pair(self) -> Mask:
        """For each element, whether its phase has a part in the conjugate pair."""
        return np.asarray(self.inverse[:, self.pair].any(axis=1))


def find_lattice(network: Network, opened: Statics) -> Lattice:
    """`opened` has junctions open and phase slips shorted, so its efforts on them are the changes
    that a tunnelling makes to each conserved charge.
    """
    index = {element.branch: k for k, element in enumerate(network.nonlinear)}
    rows = [
        tracked(
            {index[b]: x / network.nonlinear[index[b]].unit for b, x in row.items() if b in index}
        )
        for row in opened.reaching_nonlinear()
    ]
    heights = [element.height for element in network.nonlinear]
    # The strongest cosines get a variable of their own, in which they are solved exactly.
    rank = np.argsort(np.argsort(np.negative(heights), kind="stable")).tolist()
    solved = opened.eliminator.solve(rows, lambda k, value: (-rank[k], abs(value)))
    steps = [[0] * len(solved) for _ in heights]
    for column, (pivot, row) in enumerate(sorted(solved.items())):
        ratios = {k: _as_fraction(network, -value, pivot, k) for k, value in untracked(row).items()}
        common = math.lcm(*(ratio.denominator for ratio in ratios.values()))
        for k, ratio in {pivot: Fraction(1), **ratios}.items():
            steps[k][column] = int(ratio * common)
    return reduced(
        np.array(steps, dtype=np.intp).reshape(len(heights), len(solved)), sorted(solved)
    )


def _as_fraction(network: Network, ratio: float, first: int, second: int) -> Fraction:
    size = min(abs(ratio), 1 / abs(ratio))
    fraction = Fraction(size).limit_denominator(LARGEST_DENOMINATOR)
    if abs(fraction - size) > RATIO_ROUNDING * size:
        names = [network.nonlinear[k].name for k in sorted((first, second))]
        raise RefusalError(
            "incommensurate-periods",
            f"the periods of {name_list(names)} are incommensurate: they act on one variable in "
            f"the ratio {abs(ratio):.7g}, so its charge has no lattice, and there are no levels.",
            f"Use a ratio of whole numbers up to {LARGEST_DENOMINATOR}, or add the inductance that "
            "a real transformer has. cqz analyze gives the modes of the lowest well.",
            network.owners[network.nonlinear[second].branch].location,
        )
    return (fraction if abs(ratio) <= 1 else 1 / fraction) * (1 if ratio > 0 else -1)


def reduced(steps: Index, preferred: Sequence[int | None]) -> Lattice:
    """Euclid's algorithm on the rows, column by column, with the row operations recorded.

    The rows that still change some column come first. Of equal pivots, each column takes the one
    that is `preferred`.
    """
    events, inverse = np.eye(len(steps), dtype=np.intp), np.eye(len(steps), dtype=np.intp)
    remaining, periodic = list(range(len(steps))), []
    for column, favourite in enumerate(preferred):
        while active := [k for k in remaining if steps[k, column]]:
            pivot = min((abs(steps[k, column]), k != favourite, k) for k in active)[2]
            for k in (k for k in active if k != pivot):
                times = steps[k, column] // steps[pivot, column]
                steps[k] -= times * steps[pivot]
                events[k] -= times * events[pivot]
                inverse[:, pivot] += times * inverse[:, k]
            if len(active) == 1:
                remaining.remove(pivot)
                periodic.append(pivot)
    order = periodic + remaining
    return Lattice(events[order], inverse[:, order], len(periodic))
