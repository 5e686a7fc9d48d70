"""How much of each level of one well lies beyond the barriers, and what that says of its band.

The stiff solver keeps each cosine at its top beyond the barrier. If a level has the weight P there,
Herring's formula gives the hopping t = 2 (V - E) P to each of the two next wells, where V - E is at
most the cosine's rise 2 EJ. The band is 4 t wide. A magnetic field only makes it narrower, since it
gives the paths between the wells different phases.
"""

from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.quantum.hamiltonian.remainders import Potential
from cqz.quantum.levels import Levels
from cqz.quantum.product_basis.space import ProductSpace

#: A band's width over EJ P, by the formula above.
WIDTH = 16.0
#: The true cosine lowers a level by its mean fall beyond the top, to first order. The tail grows
#: into that fall, which this factor is for.
SHIFT_MARGIN = 4.0


class Spill(NamedTuple):
    """In hertz, for each level: the width of its band, and how far that may lie from the level."""

    widths: Real
    shifts: Real


def spill(potential: Potential, levels: Levels) -> Spill:
    space, own = levels.space, potential.remainders
    assert isinstance(space, ProductSpace)
    grid = space.grid
    assert grid is not None
    amplitudes = grid.sampled(np.ascontiguousarray(levels.vectors[:, : len(levels.energies)]))
    off_grid = tuple(np.flatnonzero(np.equal(grid.values.shape, 1)).tolist())
    weights = (np.abs(amplitudes) ** 2).sum(axis=off_grid).reshape(grid.values.size, -1)
    phases = grid.positions(np.arange(grid.values.size)) @ potential.rates.T
    distances, heights = np.abs(phases - own.centres), np.abs(own.amplitudes).sum(axis=1)
    # A tail falls steeply between points of the grid, so the last before the barrier counts too.
    steps = [np.diff(points).mean() if len(points) > 1 else 0.0 for points in grid.points]
    reaches = np.minimum(own.reaches, distances.max(axis=0))
    starts = reaches - (np.abs(potential.rates) * steps).max(axis=1)
    beyond = (distances - own.reaches).clip(0.0, np.pi)
    return Spill(
        WIDTH * ((distances > starts) & np.isfinite(own.reaches)) @ heights @ weights,
        SHIFT_MARGIN * (1 - np.cos(beyond)) @ heights @ weights,
    )
