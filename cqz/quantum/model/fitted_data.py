"""The errors of a circuit that holds a network fitted to S parameters.

They have two causes. One is the fit's own error. The other is the modes above the data's band, of
which the fit is only a guess. Their zero-point motion turns a cosine's height EJ into
EJ exp(-<phi^2> / 2), so that height is unsure by the share <phi^2> / 2.
"""

import math
from collections.abc import Sequence

import numpy as np

from cqz.accuracy import FITTED_DATA
from cqz.arrays import Real
from cqz.assembly.network import Band
from cqz.modes.bare import BareModes
from cqz.modes.distributed.bands import band_notices
from cqz.quantum.model.correction import Correction, Shift
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.lines import SPREAD_OUT
from cqz.quantum.model.loss import LossCorrection

#: As a share of the qubits' frequency: 100 MHz.
USUAL_DETUNING = 0.02


class FittedData(Correction):
    """It moves no value, and only adds to the errors."""

    term = FITTED_DATA

    def __init__(self, band: Band, bare: BareModes, loss: LossCorrection | None) -> None:
        assert band.data is not None
        normal, network = bare.normal, bare.normal.network
        self._band, self._loss, self._shapes = band, loss, loss.shapes if loss else bare.shapes
        self.notices = band_notices(loss.shapes if loss else normal)
        variances = np.abs(normal.phase_coefficients()) ** 2
        self._error, self._frequencies = band.frequency_error, bare.shapes.frequencies
        self._shares = variances[:, normal.frequencies > band.data[1]].sum(axis=1) / 2
        branches = [element.branch for element in network.nonlinear]
        self._participation = np.abs(bare.shapes.shares()[branches])
        heights = np.array([element.height for element in network.nonlinear])
        # A phase that leaves its well moves a level by the cosine's height, however low the level.
        # It also feels modes far above those that the fit has guessed.
        is_loose = variances.sum(axis=1) > SPREAD_OUT
        self._fixed = heights * (3 * self._shares + self._error) * is_loose

    def of_level(self, energy: float, modes: Sequence[int] = ()) -> Shift:
        felt = self._felt(modes)
        error = abs(energy) * (self._error + self._shares @ felt) + self._fixed @ felt
        return Shift(error=float(error))

    def of_quantum(self, ladder: Ladder, f01: float) -> Shift:
        return self.of_level(f01, ladder.modes)

    def of_interaction(self, first: Ladder, second: Ladder, interaction: float | None) -> Shift:
        """A ZZ is about g^2 over a detuning, so an error dg changes it by 2 dg sqrt(ZZ / that)."""
        size, (dg, f) = abs(interaction or 0.0), self._between_qubits(first, second)
        through_g = 2 * dg * math.sqrt(size / (USUAL_DETUNING * f))
        return Shift(error=self._through_cosines(first, second, size) + through_g)

    def of_coupling(self, first: Ladder, second: Ladder, g: float) -> Shift:
        dg, _ = self._between_qubits(first, second)
        return Shift(error=self._through_cosines(first, second, g) + dg)

    def rate_error(self, ladder: Ladder, f01: float, rate: float, radiated: float) -> float:
        width = self._band.linewidth_error(f01, radiated / math.tau, not ladder.is_resonator)
        return math.tau * width + rate * self.of_quantum(ladder, f01).error / f01

    def absence(self, ladder: Ladder) -> str | None:
        mode = self._loss.partner(ladder) if self._loss else next(iter(ladder.modes), None)
        is_known = mode is None or self._shapes.are_known()[mode]
        return None if is_known else f"{ladder.name} lies outside the data's band"

    def _through_cosines(self, first: Ladder, second: Ladder, size: float) -> float:
        """A coupling or a Kerr term is the cosines' own, however little of the modes they hold."""
        felt = self._felt([*first.modes, *second.modes], jointly=True)
        return float(size * (self._error + self._shares.max(initial=0.0)) + self._fixed @ felt)

    def _between_qubits(self, first: Ladder, second: Ladder) -> tuple[float, float]:
        """The error of two qubits' g, and their frequency. That g is a small entry of S, and so has
        the fit's whole error. Any other pair has none of this kind.
        """
        f = float(self._frequencies[[*first.modes, *second.modes]].max(initial=1.0))
        are_two = first.name != second.name and not (first.is_resonator or second.is_resonator)
        return are_two * self._error * f / 2, f

    def _felt(self, modes: Sequence[int], *, jointly: bool = False) -> Real:
        """Each cosine's participation in any of the modes, or in all of them."""
        if not modes:
            return np.ones(len(self._shares))
        own = self._participation[:, list(modes)].clip(max=1.0)
        return np.asarray(own.min(axis=1) if jointly else own.max(axis=1))
