"""Bare modes: the normal modes, but with those that the nonlinearity remixes put back on the
elements that they are called after.

Two equal transmons have an even and an odd normal mode, however weakly they are coupled. Their
states of two quanta are nonetheless |20>, |11> and |02> of the single transmons.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.modes.naming import name_modes, remixed_sets
from cqz.modes.shapes import Shapes

#: Anchors that leave less than this amplitude to some mode of their set do not tell it apart.
INDEPENDENT = 0.2


@dataclass(frozen=True)
class BareModes:
    """Bare mode k has the label of normal mode k, and is b_k = sum_m rotation[k, m] a_m."""

    normal: Shapes
    labels: tuple[str, ...]
    rotation: Array

    @cached_property
    def shapes(self) -> Shapes:
        frequencies = np.abs(self.rotation) ** 2 @ self.normal.frequencies
        efforts = self.normal.efforts @ self.rotation.conj().T
        return replace(self.normal, frequencies=frequencies, efforts=efforts)

    def closest_normal(self, mode: int) -> int:
        """The normal mode that holds most of a bare one."""
        return int(np.abs(self.rotation[mode]).argmax())


def bare_modes(shapes: Shapes) -> BareModes:
    shares = shapes.shares()
    labels, anchors = name_modes(shapes, shares)
    f, inductive = shapes.frequencies, shapes.network.is_inductive
    rotation = np.eye(len(f), dtype=shapes.efforts.dtype)
    sets = remixed_sets(shapes, shares) if len(f) > 1 else np.arange(len(f))
    for lowest in np.flatnonzero(np.bincount(sets) > 1).tolist():
        modes = np.flatnonzero((sets == lowest) & (anchors >= 0))
        if len(modes) < 2:
            continue
        # The flux across each anchor, which for a capacitor is its voltage over the frequency.
        root: Real = np.sqrt(f[modes])
        fluxes: Complex = shapes.efforts[np.ix_(anchors[modes], modes)]
        fluxes = fluxes * np.where(inductive[anchors[modes], None], root, 1 / root)
        left, sizes, right = np.linalg.svd(fluxes / np.linalg.norm(fluxes, axis=1, keepdims=True))
        if sizes.min() > INDEPENDENT:
            rotation[np.ix_(modes, modes)] = left @ right
    return BareModes(shapes, labels, rotation)
