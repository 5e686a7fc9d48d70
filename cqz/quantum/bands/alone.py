"""Bands that no well holds, in the place of a subsystem's levels. They have no states or labels."""

from typing import Any

import numpy as np

from cqz.accuracy import BAND_WIDTH, FLUX_FRACTION
from cqz.quantum.bands.pair import ConjugatePair
from cqz.quantum.eigensystem.exact import ExactLevels
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.levels import Levels
from cqz.quantum.model.model import Model
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.solver_choice import MAGNETIC_BANDS


class _Unlabelled:
    """Answers for `Labelled`: no state has a part in any level but the lowest."""

    def __init__(self, count: int) -> None:
        self.components: list[list[Any]] = [[] for _ in range(count)]

    def label(self, level: int) -> tuple[()] | None:
        return None if level else ()


class BandsAlone(ExactLevels):
    """`levels` are the lower edges, and each band's width is part of its level's error."""

    def __init__(self, model: Model, pair: ConjugatePair, effort: Effort, count: int) -> None:
        if (bands := pair.bands(count, effort.tolerance, effort.memory)) is None:
            raise pair.too_large()
        low = bands.low[:count]
        widths = np.maximum(bands.high[:count] - low, bands.high[0])
        terms = {BAND_WIDTH: widths, FLUX_FRACTION: bands.flux_errors[:count]}
        errors, no_states = bands.errors[:count] + widths, np.empty((0, count))
        self.levels = Levels(low, errors, no_states, ProductSpace([], []), other_errors=terms)
        self.bands, self.method = bands, MAGNETIC_BANDS
        self.subbands = [each - edge for each, edge in zip(bands.subbands, low, strict=False)]
        self._model, self._identity = model, object()
        vars(self)["labelled"] = _Unlabelled(count)
