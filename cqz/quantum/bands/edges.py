"""The edges of bands at any flux, from the subbands of the fractions p / q about it.

A band holds one state for each cell, so the edges between bands lie at whole fillings. By Streda's
formula, the filling under a gap with the Hall number t changes by t times the change of the flux.
If t is 0, the gap stays between the same two bands. Otherwise it passes a whole filling at just one
fraction, and on either side of that the two bands meet on one side of the gap.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cqz.arrays import Index, Real
from cqz.quantum.bands.zone import Subbands
from cqz.quantum.hamiltonian.lattice import RATIO_ROUNDING


class Bands(NamedTuple):
    """In hertz above the bottom of the lowest, with an entry for each band."""

    low: Real
    high: Real
    #: The errors of the edges: from the fractions' own, and from the flux being none of them.
    basis_errors: Real
    flux_errors: Real
    #: The most that each band's width is at the fractions on either side.
    widest: Real
    #: For each band, a row of two edges for each subband of the nearest fraction.
    subbands: list[Real]
    fraction: Fraction
    basis_size: int

    @property
    def errors(self) -> Real:
        return self.basis_errors + self.flux_errors


class _Edges(NamedTuple):
    """At one fraction, as they are on one side of it. Each has a row for the bands' lower edges
    and one for the upper.
    """

    energies: Real
    errors: Real
    #: The width of the subband that has the edge, and how fast that edge moves, in such widths.
    widths: Real
    rates: Real
    #: Whether the edge is at a gap that is known to have no Hall number.
    is_steady: Real
    #: Half the gap, or the overlap of two bands, where the edge may be on either side of that.
    unsure: Real


def _edges(found: Subbands, flux: float) -> _Edges:
    """A flux that was typed as the fraction, to six digits, takes that fraction's own edges."""
    q, (lows, highs) = found.flux.denominator, found.edges
    below = np.arange(q - 1, len(lows) - 1, q)
    gaps, hall = lows[below + 1] - highs[below], np.nan_to_num(found.hall)
    is_known = (gaps > 0) & np.isfinite(found.hall)
    if is_meant := abs(flux - found.flux) <= RATIO_ROUNDING * flux:
        hall = 0 * hall
    # Where the filling under the gap has risen past the whole number, the bands meet below it.
    drift = np.sign(hall * is_known * float(flux - found.flux))
    rows = np.array([[0, *(drift > 0)[:-1]], drift >= 0], dtype=np.intp)
    places = np.array([[0, *(below + 1 - (drift > 0))[:-1]], below + (drift < 0)])

    def of_edges(of_gaps: Real, bottom: float) -> Real:
        return np.array([[bottom, *of_gaps[:-1]], of_gaps])

    energies, widths = found.edges[rows, places] - lows[0], (highs - lows)[places]
    halves = of_edges(np.where(is_known | is_meant, 0.0, gaps / 2), 0.0)
    sizes = of_edges(np.abs(gaps).clip(min=np.finfo(float).tiny ** 0.5), np.inf)
    return _Edges(
        energies + halves * [[-1], [1]],
        found.errors[rows, places] + found.errors[0, 0],
        widths,
        1 + of_edges(np.abs(hall) * is_known, 0.0) + widths / sizes,
        of_edges(is_known & (np.nan_to_num(found.hall) == 0), True),
        np.abs(halves),
    )


def at_flux(solved: list[Subbands], flux: float) -> Bands:
    """From that very fraction, or from the two beside it and two more."""
    count = len(solved[0].hall)
    every = [_edges(each, flux) for each in solved]
    energies, errors, flux_errors = every[0].energies, every[0].errors, np.zeros((2, count))
    if len(solved) > 1:
        energies, errors, flux_errors = _interpolated(solved, every, flux)
        flux_errors += flux_errors[0, 0]
    low, high = np.sort(energies, axis=0).clip(min=0.0)
    near = min(range(len(solved)), key=lambda k: abs(solved[k].flux - flux))
    nearest, (firsts, lasts) = solved[near], every[near].energies
    q, parts = nearest.flux.denominator, nearest.edges.T - nearest.edges[0, 0]
    if len(solved) == 1:
        within = list(parts[:-1].reshape(count, q, 2))
        inner = nearest.errors[:, :-1].max(axis=0).reshape(count, q).max(axis=1)
        errors = np.maximum(errors, inner)
    else:
        within = [
            _within(parts, k * q, q, (firsts[k], lasts[k]), (low[k], high[k])) for k in range(count)
        ]
    size = max(each.size for each in solved)
    widths = [
        np.ptp(own.energies, axis=0)
        + own.unsure.sum(axis=0)
        + each.width_errors[:-1].reshape(count, -1).max(axis=1)
        for own, each in zip(every[:2], solved, strict=False)
    ]
    widest = np.max(widths, axis=0)
    return Bands(low, high, errors.max(0), flux_errors.max(0), widest, within, nearest.flux, size)


def _within(
    parts: Real, first: int, q: int, edges: tuple[float, float], moved: tuple[float, float]
) -> Real:
    """The q subbands from `first` on, with any part of their two neighbours that lies between the
    band's `edges`, and stretched to where those have `moved`.
    """
    own = parts[max(first - 1, 0) : first + q + 1]
    is_own = np.isin(np.arange(len(own)) - (first > 0), range(q))
    is_in = (own[:, 1] >= edges[0]) & (own[:, 0] <= edges[1])
    gaps_beside = np.array([own[0, 1] < own[1, 0], own[-2, 1] < own[-1, 0]])
    is_own[[0, -1]] |= is_in[[0, -1]] & gaps_beside
    stretched = np.interp(own[is_own], sorted(edges), moved)
    stretched[0, 0], stretched[-1, 1] = moved
    return np.asarray(stretched)


def _interpolated(solved: list[Subbands], every: list[_Edges], flux: float) -> Real:
    """The edges at `flux`, and their two errors. It lies between the first two fractions.

    A steady edge is smooth but for a kink at each fraction, and takes the cubic through all four,
    whose error is the difference between two parabolas. Any other edge is a staircase, and takes
    the line through two, whose difference is its error. The kinks add to both: a further flux d
    splits a subband of width W into Landau levels that lie up to pi q^2 d W apart.
    """
    x = np.array([float(each.flux) for each in solved])
    energies, errors = (np.array(field) for field in list(zip(*every, strict=True))[:2])
    (a, b), order = every[:2], np.argsort(x)

    def through(nodes: Index) -> tuple[Real, Real]:
        """By Lagrange's formula."""
        weights = np.zeros(len(x))
        for k in nodes:
            others = x[nodes[nodes != k]]
            weights[k] = np.prod((flux - others) / (x[k] - others))
        return np.tensordot(weights, energies, 1), np.tensordot(np.abs(weights), errors, 1)

    t = (flux - x[0]) / (x[1] - x[0])
    steps = 4 * t * (1 - t) * np.abs(a.energies - b.energies)
    # The gap above m Landau levels passes the filling n at the flux n / m.
    fillings = np.arange(a.energies.shape[1]) + np.array([[0], [1]])
    below, above = solved[0].flux, solved[1].flux
    is_passed = [(n // above + 1) * below < n for n in fillings.ravel().tolist()]
    steps += np.reshape(is_passed, (2, -1)) * 4 * t * (1 - t) * solved[1].cyclotron
    bends = np.abs(through(np.array([0, 1, 2]))[0] - through(np.array([0, 1, 3]))[0])
    is_steady = a.is_steady * b.is_steady
    found = np.where(is_steady, [*through(order), bends], [*through(np.arange(2)), steps])
    for k, (own, weight) in enumerate(((a, 1 - t), (b, t))):
        spacing = math.pi * solved[k].flux.denominator ** 2 * own.rates
        kink = own.widths * np.minimum(spacing * abs(flux - x[k]), 1.0)
        if k in order[[0, -1]]:
            # On one side of a kink, the parabolas have the first two orders in that spacing.
            kink *= np.where(is_steady, np.minimum(spacing * (x[1] - x[0]), 1.0) ** 2, 1.0)
        found[2] += weight * (kink + own.unsure)
    return np.asarray(found)
