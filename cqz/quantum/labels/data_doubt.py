"""How far fitted data leaves a level open.

That is by the fit's error, and by the zero-point phase of the modes above the band, of which the
fit is only a guess. They average each cosine, so its height is in doubt by half their variance.
"""

from collections.abc import Sequence

import numpy as np

from cqz.arrays import Real
from cqz.assembly.network import Band
from cqz.modes.bare import BareModes
from cqz.quantum.line_models import SPREAD_OUT

#: As a share of the qubits' frequency: 100 MHz.
USUAL_DETUNING = 0.02


class DataDoubt:
    """Each method takes the bare modes that are excited, and an energy, and gives hertz."""

    def __init__(self, band: Band, bare: BareModes) -> None:
        assert band.data is not None
        normal, network = bare.normal, bare.normal.network
        variances = np.abs(normal.phase_coefficients()) ** 2
        self._error, self._frequencies = band.frequency_doubt, bare.shapes.frequencies
        self._shares = variances[:, normal.frequencies > band.data[1]].sum(axis=1) / 2
        branches = [element.branch for element in network.nonlinear]
        self._participation = np.abs(bare.shapes.shares()[branches])
        heights = np.array([element.height for element in network.nonlinear])
        # A phase that leaves its well moves a level by the cosine's height, however low the level.
        # It also feels modes far above those that the fit has guessed.
        is_loose = variances.sum(axis=1) > SPREAD_OUT
        self._fixed = heights * (3 * self._shares + self._error) * is_loose

    def of_level(self, modes: Sequence[int], energy: float) -> float:
        felt = self._felt(modes)
        return float(abs(energy) * (self._error + self._shares @ felt) + self._fixed @ felt)

    def of_shift(self, modes: Sequence[int], shift: float) -> float:
        """A coupling or a Kerr term is the cosines' own, however little of the modes they hold."""
        share = self._error + self._shares.max(initial=0.0)
        return float(abs(shift) * share + self._fixed @ self._felt(modes, jointly=True))

    def of_exchange(self, modes: Sequence[int]) -> float:
        """The g of two qubits is a small entry of S, and so has the fit's whole error."""
        return float(self._error * self._frequencies[list(modes)].max(initial=0.0) / 2)

    def of_zz(self, modes: Sequence[int], zz: float) -> float:
        """What that does to their ZZ, which is about g^2 over their detuning from a collision."""
        g, f = self.of_exchange(modes), self._frequencies[list(modes)].max(initial=1.0)
        return float(2 * g * np.sqrt(abs(zz) / (USUAL_DETUNING * f)))

    def _felt(self, modes: Sequence[int], *, jointly: bool = False) -> Real:
        if not modes:
            return np.ones(len(self._shares))
        own = self._participation[:, list(modes)].clip(max=1.0)
        return np.asarray(own.min(axis=1) if jointly else own.max(axis=1))
