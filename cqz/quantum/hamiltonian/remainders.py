"""What is left of a stiff cosine once a parabola, which the quadratic terms take, is removed."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from cqz.arrays import Complex, Index, Real


@dataclass(frozen=True)
class Remainders:
    """R(u) = -Re sum_k amplitudes[k - 1] e^(iku) - curvature u^2 / 2 - slope u, a row each.

    A cosine that is kept in its well stays at its top beyond `centres` +- `reaches`, so no basis
    finds a copy of the well there. The others have an infinite reach.
    """

    amplitudes: Complex
    curvatures: Real
    slopes: Real
    centres: Real
    reaches: Real

    def __len__(self) -> int:
        return len(self.curvatures)

    def only(self, rows: Index) -> "Remainders":
        return Remainders(*(field[rows] for field in vars(self).values()))

    def smoothed(self, variances: Real) -> "Remainders":
        """Their averages over Gaussian fluctuations of u, up to a constant."""
        return replace(self, amplitudes=smoothed(self.amplitudes, variances))

    def __call__(self, u: Real) -> Real:
        """The last axis of `u` runs over the cosines."""
        held = np.clip(u, self.centres - self.reaches, self.centres + self.reaches)
        total = -(self.curvatures / 2 * u + self.slopes) * u
        for k, amplitudes in enumerate(self.amplitudes.T, start=1):
            total -= np.abs(amplitudes) * np.cos(k * held + np.angle(amplitudes))
        return np.asarray(total + self.amplitudes.real.sum(axis=1))


def smoothed(amplitudes: Complex, variances: Real) -> Complex:
    """<exp(iku)> = exp(-k^2 variance / 2) on each harmonic."""
    orders = np.arange(1, amplitudes.shape[1] + 1)
    return np.asarray(amplitudes * np.exp(-np.outer(variances, orders**2) / 2))


class Potential(NamedTuple):
    """The sum of the remainders, with u = `rates` @ the positions of a subsystem's sites."""

    remainders: Remainders
    rates: Real


class Tunnelling(Protocol):
    def __call__(self, energies: Real) -> Real:
        """How far leaving their wells could move levels that lie so high above the ground."""


class Wells(NamedTuple):
    """The stiff cosines of a canonical form, whose sites are measured from `origin` in u."""

    #: Of each cosine, an element that has its argument.
    elements: Index
    remainders: Remainders
    origin: Real
    #: For each set of cosines that are kept in their wells, one of its sites.
    tunnelling: dict[int, Tunnelling]
    #: Modes of arrays. The `hidden` ones' levels are not listed, and the `dark` ones among those
    #: are not solved for either.
    internal: Index
    hidden: Index
    dark: Index
    #: How far above the ground state a conjugate pair of loops is free to leave its well.
    barrier: float = math.inf
