"""A bound on the shift of a level by phase slips, which a solution in one well leaves out.

A transmon's level m has the charge dispersion eps_m = eps_0 (16 / s)^m / m!, where s = <phi^2> and
eps_0 = 16 f exp(-4 / s) / sqrt(2 pi s) (Koch et al., Phys. Rev. A 76, 042319, Eq. 2.5). A junction
of a larger circuit is taken as a transmon with its own s, to which each mode adds its share.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cqz.arrays import Array, Real

#: Anharmonicity fits up to this many times more quanta under a level than the linear modes would.
SOFTENING = 1.2
#: No mode is given more quanta than this; long before, the bound has reached the frequency.
MOST_QUANTA = 200


@dataclass(frozen=True)
class PhaseSlipBound:
    """`variances[j, m]` is the part of <phi^2> of cosine j that mode m gives. `tilts` are the
    cosines' arguments at the equilibrium, measured from their own minima.
    """

    frequencies: Real
    variances: Real
    tilts: Real
    #: Modes from this frequency up stay in their ground state.
    ceiling: float = math.inf

    def only(self, rows: Array) -> "PhaseSlipBound":
        return replace(self, variances=self.variances[rows], tilts=self.tilts[rows])

    @property
    def spreads(self) -> Real:
        """<phi^2> of each cosine."""
        return np.asarray(self.variances.sum(axis=1).clip(min=np.finfo(float).tiny))

    @property
    def actions(self) -> Real:
        """The tunnelling exponent (4 / s) (1 - |tilt| / pi)^2: a tilt brings the barrier closer."""
        return np.asarray(4 * (1 - np.abs(self.tilts) / math.pi) ** 2 / self.spreads)

    def dispersions(self, energies: Real) -> Real:
        """For each cosine (a row), the largest eps that a level at each of `energies` can have."""
        spreads = self.spreads
        typical = self.variances @ self.frequencies / spreads
        gains = np.array([self._gains(row, energies) for row in range(len(spreads))])
        exponents = np.minimum(gains.reshape(-1, len(energies)) - self.actions[:, None], 0.0)
        return np.asarray(
            (16 * typical / np.sqrt(2 * math.pi * spreads))[:, None] * np.exp(exponents)
        )

    def __call__(self, energies: Real) -> Real:
        """At the worst offset charges the slips of all the junctions add up."""
        return np.asarray(self.dispersions(energies).sum(axis=0))

    def _gains(self, row: int, energies: Real) -> Real:
        """The largest log(eps / eps_0) that each energy allows.

        The n-th quantum of mode m multiplies eps by 16 s_m / (n s^2), where s_m is the mode's part
        of s. The energy is spent on the quanta that gain most for their frequency.
        """
        budgets = SOFTENING * energies
        factors = 16 * self.variances[row] / self.variances[row].sum() ** 2
        useful = (factors > 1) & (self.frequencies < min(self.ceiling, budgets.max()))
        f, quanta = self.frequencies[useful, None], np.arange(1, MOST_QUANTA)
        gains = np.log(factors[useful, None] / quanta).clip(min=0.0)
        order = np.argsort(-(gains / f), axis=None, kind="stable")
        costs = np.broadcast_to(f, gains.shape).ravel()[order]
        spent, gained = np.cumsum([0, *costs]), np.cumsum([0, *gains.ravel()[order]])
        return np.asarray(np.interp(budgets, spent, gained))
