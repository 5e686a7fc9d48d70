"""The errors of a circuit that was given by some of its modes, and not by all."""

import math
from collections.abc import Sequence

from cqz.accuracy import MISSING_MODES
from cqz.modes.distributed.missing import MissingEffects
from cqz.quantum.model.correction import Correction, Shift
from cqz.quantum.model.ladders import Ladder


class UnsolvedModes(Correction):
    """It moves no value, and only adds to the errors."""

    term = MISSING_MODES

    def __init__(self, effects: MissingEffects) -> None:
        self._effects = effects
        self._shares = effects.quantum / effects.frequencies

    def _share(self, modes: Sequence[int]) -> float:
        return float(self._shares[list(modes) or slice(None)].max(initial=0.0))

    def of_level(self, energy: float) -> Shift:
        return Shift(error=abs(energy) * self._share(()))

    def of_quantum(self, ladder: Ladder, f01: float) -> Shift:
        if len(ladder.modes) != 1:
            return self.of_level(f01)
        return Shift(error=float(self._effects.quantum[ladder.modes[0]]))

    def of_interaction(self, first: Ladder, second: Ladder, interaction: float | None) -> Shift:
        size = interaction or 0.0
        errors = [
            self._effects.of_interaction(a, b, size) for a in first.modes for b in second.modes
        ]
        return Shift(error=max(errors)) if errors else self.of_level(4 * size)

    def of_coupling(self, first: Ladder, second: Ladder, g: float) -> Shift:
        errors = [self._effects.of_coupling(a, b, g) for a in first.modes for b in second.modes]
        return Shift(error=max(errors)) if errors else self.of_level(g)

    def dispersion_error(self, ladder: Ladder, width: float) -> float:
        return max((self._effects.of_dispersion(m, width) for m in ladder.modes), default=0.0)

    def rate_error(self, ladder: Ladder, f01: float, rate: float, radiated: float) -> float:
        errors = (self._effects.of_linewidth(m, rate / math.tau) for m in ladder.modes)
        return math.tau * max(errors, default=0.0)
