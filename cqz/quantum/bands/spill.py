"""How much of each level of one well lies beyond the barriers, and what that says of its band.

The stiff solver keeps each cosine at its top beyond the barrier. If a level has the weight P there,
Herring's formula gives the hopping t = 2 (V - E) P to each of the two next wells, where V - E is at
most the cosine's rise 2 EJ. The band is 4 t wide. A magnetic field only makes it narrower, since it
gives the paths between the wells different phases.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.levels import Levels
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.solver_choice import GroupBasis
from cqz.quantum.subsystems import Term

#: A band's width over EJ P, by the formula above.
WIDTH = 16.0
#: The true cosine lowers a level by its mean fall beyond the top, to first order. The tail grows
#: into that fall, which this factor is for.
SHIFT_MARGIN = 4.0


class Spill(NamedTuple):
    """In hertz, for each level: the width of its band, and how far that may lie from the level."""

    widths: Real
    shifts: Real


def spill(levels: Levels) -> Spill | None:
    """None if the levels' basis does not tell, as that of a long array does not."""
    space = levels.space
    if isinstance(space, ProductSpace) and space.potential is not None:
        return Spill._make(_matrix(kind, levels).diagonal().real for kind in (0, 1))
    groups = [
        place
        for place, basis in enumerate(space.bases)
        if isinstance(basis, GroupBasis) and getattr(basis.levels.space, "potential", None)
    ]
    if not groups:
        return None
    terms = ([Term(1.0, ((place, key),)) for place in groups] for key in _OF_A_GROUP)
    return Spill._make(levels.between(each).diagonal().real for each in terms)


def _matrix(kind: int, levels: Levels) -> Array:
    """Between the levels: the operator whose mean is that field of `Spill`."""
    space = levels.space
    assert isinstance(space, ProductSpace)
    grid, potential = space.grid, space.potential
    assert grid is not None
    assert potential is not None
    own, vectors = potential.remainders, levels.vectors[:, : len(levels.energies)]
    phases = grid.positions(np.arange(grid.values.size)) @ potential.rates.T
    distances, heights = np.abs(phases - own.centres), np.abs(own.amplitudes).sum(axis=1)
    if kind:
        values = SHIFT_MARGIN * (1 - np.cos((distances - own.reaches).clip(0.0, np.pi)))
    else:
        # A tail falls steeply between points of the grid, so the last before the top counts too.
        steps = [np.diff(points).mean() if len(points) > 1 else 0.0 for points in grid.points]
        starts = np.minimum(own.reaches, distances.max(axis=0))
        starts -= (np.abs(potential.rates) * steps).max(axis=1)
        values = WIDTH * ((distances > starts) & np.isfinite(own.reaches))
    amplitudes = grid.sampled(np.ascontiguousarray(vectors))
    image = amplitudes * (values @ heights).reshape(*grid.values.shape, 1)
    return np.asarray(amplitudes.reshape(vectors.shape).conj().T @ image.reshape(vectors.shape))


_OF_A_GROUP = [partial(_matrix, kind) for kind in (0, 1)]
