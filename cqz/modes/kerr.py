"""Kerr terms: the quartic term at first order, and the cubic term at second.

With phi_j = sum_m (c_jm a_m + h.c.) and p = |c|^2, the quartic term gives chi_mn = sum_j U4_j p_jm
p_jn. In the cubic term, two modes drive the linear circuit at their sum and difference frequencies
and at rest, and each drive w lowers the energy by w^+ X(f) w, where X is the phases' response.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from cqz.arrays import Array, Index, Real
from cqz.symplectic.antisymmetric import DEGENERATE

#: A cubic coefficient below this share of the quartic one is what rounding leaves of a zero.
NEGLIGIBLE_CUBIC = 1e-9
#: An imaginary part below this share of the largest coefficient enters squared, below rounding.
NEGLIGIBLE_IMAGINARY = 1e-8


class Lowering(NamedTuple):
    """For each drive: w^+ X(f) w, the largest amplitude that it gives a mode, and that mode."""

    energies: Real
    amplitudes: Real
    driven: Index


class CosineResponse(Protocol):
    def static(self, drives: Real) -> Real:
        """X(0) w in radians, for each column w."""

    def lowerings(self, drives: Array, *frequencies: Real) -> Iterator[Lowering]:
        """One for each list of frequencies, which has an entry for each column of `drives`."""


class Mixing(NamedTuple):
    """An amplitude of three-wave mixing, and a row of the table whose mode takes part in it."""

    amplitude: float
    row: int


@dataclass(frozen=True)
class ModeSum:
    """The response as a sum over all modes, and over cosines that no capacitance holds back."""

    frequencies: Real
    coefficients: Array
    slaved: Real | None

    def static(self, drives: Real) -> Real:
        c = self.coefficients
        response = 2 * ((c / self.frequencies) @ (c.conj().T @ drives)).real
        return np.asarray(response if self.slaved is None else response + self.slaved @ drives)

    def lowerings(self, drives: Array, *frequencies: Real) -> Iterator[Lowering]:
        c, own = self.coefficients, self.frequencies
        rotating = np.abs(drives.T @ c.conj())
        counter = np.square(rotating if np.isrealobj(c) else np.abs(drives.T @ c))
        at_once = 0.0
        if self.slaved is not None:
            at_once = (drives.conj() * (self.slaved @ drives)).real.sum(axis=0)
        for f in frequencies:
            detuning = own - f[:, None]
            # At an exact resonance the series has no term; the amplitude reports it.
            resonant = np.abs(detuning) <= DEGENERATE * own
            amplitudes = rotating / np.where(resonant, DEGENERATE * own, detuning)
            driven = np.abs(amplitudes).argmax(axis=1)
            largest = np.abs(amplitudes[range(len(f)), driven])
            amplitudes[resonant] = 0
            energies = (amplitudes * rotating + counter / (own + f[:, None])).sum(axis=1)
            yield Lowering(energies + at_once, largest, driven)


def cubic_cosines(cubic: Real, quartic: Real) -> Array:
    """Which cosines have a cubic term."""
    return np.flatnonzero(np.abs(cubic) > NEGLIGIBLE_CUBIC * np.abs(quartic))


def real_if_possible(c: Array) -> Array:
    """A mode's phase changes no Kerr term, and real coefficients are eight times quicker."""
    largest = c[np.abs(c).argmax(axis=0), range(c.shape[1])]
    turned = c * np.exp(-1j * np.angle(largest))
    is_real = (np.abs(turned.imag) <= NEGLIGIBLE_IMAGINARY * np.abs(largest).max()).all()
    return np.ascontiguousarray(turned.real) if is_real else c


def quartic_kerr(weights: Array, quartic: Real) -> Real:
    """chi_mn from p = `weights`; the diagonal holds twice the anharmonicity.

    With loss p is complex, and the imaginary part of chi would change the linewidths.
    """
    chi = (weights.T @ (quartic[:, None] * weights)).real
    return np.asarray((chi + chi.T) / 2)


def cubic_kerr(
    frequencies: Real, c: Array, cubic: Real, response: CosineResponse, shown: Index
) -> tuple[Real, Mixing]:
    """The cubic terms' share of chi_mn for each mode m of `shown` (ascending) and every mode n,
    and the strongest mixing that spoils a number of those modes.
    """
    f, modes = frequencies, np.arange(len(frequencies))
    row_of = np.full(len(f), -1)
    row_of[shown] = range(len(shown))
    at_rest = cubic[:, None] * np.abs(c) ** 2
    chi = -response.static(at_rest[:, shown]).T @ at_rest
    strongest = Mixing(0.0, 0)
    for row, m in enumerate(shown.tolist()):
        # A pair of shown modes is taken once, in the later one's row.
        partners = np.flatnonzero((modes <= m) | (row_of < 0))
        own, theirs, is_lower = (cubic * c[:, m])[:, None], c[:, partners], partners < m
        sums, differences = f[m] + f[partners], np.abs(f[m] - f[partners])
        if np.isrealobj(c):
            at_sum, at_difference = response.lowerings(own * theirs, sums, differences)
        else:
            beats = np.where(is_lower, own * theirs.conj(), own.conj() * theirs)
            (at_sum,) = response.lowerings(own * theirs, sums)
            (at_difference,) = response.lowerings(beats, differences)
        chi[row, partners] -= at_sum.energies + at_difference.energies
        chi[:row, m] = chi[row, shown[:row]]
        # A mode that is not shown is empty: it can receive a quantum, but has none to give.
        for found, matters in ((at_sum, row_of[partners] >= 0), (at_difference, is_lower)):
            amplitudes = found.amplitudes * matters
            named = int(row_of[found.driven[amplitudes.argmax()]])
            strongest = max(strongest, Mixing(amplitudes.max(), named if named >= 0 else row))
    return chi, strongest
