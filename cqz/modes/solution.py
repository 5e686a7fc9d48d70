"""What the dense and the sparse path both deliver."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Index, Real
from cqz.errors import Notice
from cqz.modes.shapes import Shapes
from cqz.symplectic import Sectors
from cqz.symplectic.antisymmetric import degenerate_groups


class Solution(NamedTuple):
    shapes: Shapes
    #: c_jm for each nonlinear element and mode.
    coefficients: Array
    #: Cross-Kerr terms, with twice the anharmonicity on the diagonal.
    chi: Real
    #: The dressed frequencies less the bare ones.
    shifts: Real
    #: <phi^2> over all modes, for each entry of `Network.parallel`.
    variances: Real
    method: str
    notices: list[Notice]
    sectors: Sectors | None
    free_particles: list[str]
    #: Of a selection, whose modes keep the names that they have among all the modes.
    labels: tuple[str, ...] = ()


def some_shapes(shapes: Shapes, kept: Index) -> Shapes:
    frequencies, efforts = shapes.frequencies[kept], shapes.efforts[:, kept]
    damping = None if shapes.damping is None else shapes.damping.some(kept)
    return replace(shapes, frequencies=frequencies, efforts=efforts, damping=damping)


def nearest_indices(frequencies: Real, count: int, target: float | None) -> Index:
    """The `count` modes closest to the target, or the lowest; of equal ones, the first."""
    levelled = frequencies.copy()
    for group in degenerate_groups(frequencies):
        levelled[group] = frequencies[group.start]
    distances = np.abs(levelled - min(target or 0.0, frequencies.max(initial=0.0)))
    return np.sort(np.argsort(distances, kind="stable")[:count])
