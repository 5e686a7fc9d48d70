"""Labels on a map, of which none is printed over another or over a dot."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cqz.arrays import Real

#: Where a label may stand beside a dot. Of two that are as free, the earlier is taken.
DIRECTIONS = np.array([(0, 1), (1, 1), (-1, 1), (1, -1), (-1, -1), (0, -1), (1, 0), (-1, 0)], float)
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)
#: In points: the size of the text, and the room round it. Text grows unevenly with the resolution.
FONT, CLEARANCE = 7, 1.5
_POINTS_PER_INCH = 72


class Labels:
    """The axes must have their final size. A label for which there is no room is left out."""

    def __init__(self, axes: Any, dots: Real, dot_size: float) -> None:
        self._axes, self._reach = axes, dot_size / 2 + 2 * CLEARANCE
        self._pixels = axes.figure.dpi / _POINTS_PER_INCH
        centres, radius = axes.transData.transform(dots), self._pixels * dot_size / 4
        #: What is taken, as rows of left, bottom, right and top in pixels.
        self._taken = np.hstack([centres - radius, centres + radius])

    def beside(self, place: Real, wordings: Sequence[str], directions: Real) -> None:
        """The first of the wordings that fits, in the first of the directions in which it does."""
        for words in wordings:
            for direction in directions:
                x, y = np.sign(direction).astype(int)
                sides = {"ha": ("center", "left", "right")[x], "va": ("center", "bottom", "top")[y]}
                offset = {"xytext": self._reach * direction, "textcoords": "offset points"}
                if self._kept(self._axes.annotate(words, place, size=FONT, **sides, **offset)):
                    return

    def on(self, places: Sequence[Real], words: str) -> None:
        """At the first of the places that is free, hiding the line that runs there."""
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        for place in places:
            if self._kept(
                self._axes.text(*place, words, ha="center", va="center", size=FONT, bbox=box)
            ):
                return

    def _kept(self, label: Any) -> bool:
        own, room = (
            label.get_window_extent().padded(CLEARANCE * self._pixels).extents,
            self._axes.bbox.extents,
        )
        is_inside = (own[:2] >= room[:2]).all() and (own[2:] <= room[2:]).all()
        covers = ((own[:2] < self._taken[:, 2:]) & (own[2:] > self._taken[:, :2])).all(axis=1)
        if is_free := bool(is_inside and not covers.any()):
            self._taken = np.vstack([self._taken, own])
        else:
            label.remove()
        return is_free
