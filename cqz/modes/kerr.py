"""Kerr terms: the quartic term at first order, and the cubic term at second.

With phi_j = sum_m (c_jm a_m + h.c.) and p = |c|^2, the quartic term gives chi_mn = sum_j U4_j p_jm
p_jn. In the cubic term, two modes drive the linear circuit at their sum and difference frequencies
and at rest, and each drive w lowers the energy by w^+ X(f) w, where X is the phases' response.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cqz.arrays import Array, Real
from cqz.symplectic.antisymmetric import DEGENERATE

#: Maps drives, a column each, and their frequencies to the response X(f) w in radians.
Response = Callable[[Array, Real], Array]

#: A cubic coefficient below this share of the quartic one is what rounding leaves of a zero.
NEGLIGIBLE_CUBIC = 1e-9


@dataclass
class ModeSum:
    """The response as a sum over all modes. `strongest` records the largest mixing amplitude met,
    with the mode that was driven.
    """

    frequencies: Real
    coefficients: Array
    slaved: Real | None
    strongest: tuple[float, int] = field(default=(0.0, 0), init=False)

    def __call__(self, drives: Array, frequencies: Real) -> Array:
        c, own = self.coefficients, self.frequencies[:, None]
        detuning = own - frequencies
        overlap = c.conj().T @ drives
        # At an exact resonance the series has no term; `strongest` reports it.
        resonant = np.abs(detuning) <= DEGENERATE * own
        amplitude = overlap / np.where(resonant, DEGENERATE * own, detuning)
        if frequencies.any():
            mode, drive = np.unravel_index(np.abs(amplitude).argmax(), amplitude.shape)
            found = float(abs(amplitude[mode, drive])), int(mode)
            self.strongest = max(self.strongest, found)
        amplitude[resonant] = 0
        response = c @ amplitude + c.conj() @ (c.T @ drives / (own + frequencies))
        return np.asarray(response if self.slaved is None else response + self.slaved @ drives)


def cubic_cosines(cubic: Real, quartic: Real) -> Array:
    """Which cosines have a cubic term."""
    return np.flatnonzero(np.abs(cubic) > NEGLIGIBLE_CUBIC * np.abs(quartic))


def quartic_kerr(weights: Real, quartic: Real) -> Real:
    """chi_mn from p = `weights`; the diagonal holds twice the anharmonicity."""
    chi = weights.T @ (quartic[:, None] * weights)
    return np.asarray((chi + chi.T) / 2)


def cubic_kerr(frequencies: Real, c: Array, cubic: Real, response: Response) -> Real:
    """The cubic terms' share of chi_mn, with twice the anharmonicity on the diagonal."""
    count = len(frequencies)
    static = cubic[:, None] * np.abs(c) ** 2
    chi = -(static.T @ response(static, np.zeros(count))).real
    # On the diagonal, the drive at the difference frequency is the static one again.
    chi[np.diag_indices(count)] *= 2
    for m in range(count):
        own = (cubic * c[:, m])[:, None]
        drives = np.hstack([own * c[:, : m + 1], own * c[:, :m].conj()])
        at = frequencies[m] + np.concatenate([frequencies[: m + 1], -frequencies[:m]])
        shifts = (drives.conj() * response(drives, at)).real.sum(axis=0)
        chi[m, : m + 1] -= shifts[: m + 1]
        chi[m, :m] -= shifts[m + 1 :]
    return np.asarray(np.tril(chi) + np.tril(chi, -1).T)
